"""An output folder that belongs to one scenario and one process at a time."""

import errno
import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tsunami_ldt.errors import InputError, TsunamiError

FORMAT = 1
MANIFEST = "study.json"
RESERVED = ("results.json", "results.csv", "restart.log", "report.html", "fields.npz", "figures")


def write_error(path: Path, error: OSError) -> TsunamiError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    advice = " Finished work is saved: make room and repeat the command to resume." if full else ""
    return TsunamiError(f"Cannot write {path}: {error.strerror or error}.{advice}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` once it is written whole."""
    temporary = path.with_name(f".partial-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with open(temporary, "rb") as file:
            os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def read_json(path: Path, newest: int) -> dict[str, Any]:
    """One of our own files, whose format must be no newer than `newest`."""
    from tsunami_ldt.formats.textfiles import read_text

    try:
        content = json.loads(read_text(path))
        version = int(content["format"])
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or was not written by tsunami-ldt.") from error
    if version > newest:
        raise InputError(f"{path} has format {version}, and needs a newer tsunami-ldt.")
    return content


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system releases the lock however the process ends, so none is ever stale."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = open(folder / ".lock", "a")  # noqa: SIM115
    except OSError as error:
        raise write_error(folder, error) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another run is using {folder}. Wait for it, or choose another folder with --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"The file system of {folder} has no locks ({error.strerror}). Choose another with --out."
            ) from error
        yield


def claim(folder: Path, identity: dict[str, Any]) -> None:
    """Mark a locked folder as this study's, unless it holds another's results."""
    identity = json.loads(json.dumps(identity))
    if (folder / MANIFEST).exists():
        earlier = read_json(folder / MANIFEST, FORMAT).get("identity", {})
        if changed := sorted(key for key in {*earlier, *identity} if earlier.get(key) != identity.get(key)):
            raise InputError(
                f"{folder} holds the results of another scenario (it differs in {', '.join(changed[:6])}). "
                "Choose another folder with --out, or delete this one."
            )
    elif taken := [name for name in RESERVED if (folder / name).exists()]:
        raise InputError(f"{folder} holds {taken[0]} from something else. Choose another folder with --out.")
    else:
        write_text(folder / MANIFEST, json.dumps({"format": FORMAT, "identity": identity}, indent=1))
