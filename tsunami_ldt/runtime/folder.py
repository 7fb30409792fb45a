"""An output folder that one process uses at a time, and whose files are written whole or not at all."""

import errno
import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tsunami_ldt.errors import InputError, TsunamiError

MANIFEST = "study.json"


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

    text = read_text(path)
    try:
        content = json.loads(text)
        version = int(content["format"])
    except (ValueError, KeyError, TypeError) as error:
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
            advice = "Wait for it, or choose another folder with --out."
            if os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1":
                advice += " For Slurm's tasks to share one study, start them with mpirun."
            raise InputError(f"Another run is using {folder}. {advice}") from None
        except OSError as error:
            raise InputError(
                f"The file system of {folder} has no locks ({error.strerror}). Choose another with --out."
            ) from error
        yield
