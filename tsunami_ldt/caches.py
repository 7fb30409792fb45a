"""Where compiled code is kept between runs. The package's own folder, and the user's home, may be read-only."""

import ast
import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent


def cache_folder(kind: str, chosen: str | None = None) -> Path | None:
    """The first that can be written: `chosen`, the user's cache, or a private temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if chosen and _writable(folder := Path(chosen)):
        return folder
    if os.path.isabs(home) and _writable(folder := Path(home, "tsunami-ldt", kind)):
        return folder
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"tsunami-ldt-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        found = private.lstat()
        # Code is loaded from it, so nobody else may have made it or be able to write there.
        ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022
        if ours and _writable(private / kind):
            return private / kind
    return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def cached_kernel(**options: Any) -> Any:
    """As `numba.njit(cache=True, ...)`, which fails without a writable folder and misses edits to inlined code."""
    import numba

    def decorate(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        folder, usual = _kernel_folder(Path(function.__code__.co_filename)), config.CACHE_DIR
        config.CACHE_DIR = str(folder or "")  # Numba reads it here, once for each function.
        try:
            return numba.njit(cache=folder is not None, **options)(function)
        finally:
            config.CACHE_DIR = usual

    return decorate


@cache
def _kernel_folder(source: Path) -> Path | None:
    """Named after the code that the module's kernels could inline, so that an upgrade never meets old machine code."""
    code = b"".join(path.read_bytes() for path in sorted(_with_imports(source)))
    root = cache_folder("kernels", os.environ.get("NUMBA_CACHE_DIR"))
    folder = root and root / f"{source.stem}-{hashlib.sha256(code).hexdigest()[:12]}"
    return folder if folder and _writable(folder) else None


def _with_imports(source: Path) -> set[Path]:
    """A module, and all that it imports, however indirectly, from its own top folder of the package."""
    top = next((folder for folder in source.parents if folder.parent == PACKAGE), source.parent)
    found, unread = set[Path](), [source]
    while unread:
        path = unread.pop()
        if path in found or not path.is_relative_to(top) or not path.is_file():
            continue
        found.add(path)
        for statement in ast.parse(path.read_bytes()).body:
            if isinstance(statement, ast.ImportFrom) and statement.module:
                module = PACKAGE.parent.joinpath(*statement.module.split("."))
                unread += [module.with_suffix(".py"), *(module / f"{name.name}.py" for name in statement.names)]
    return found


def place_font_cache() -> None:
    """Before matplotlib is imported. Without folders of its own it warns, and lists the fonts anew in every run."""
    usual = [
        Path(os.environ.get(variable) or os.path.expanduser(default), "matplotlib")
        for variable, default in (("XDG_CACHE_HOME", "~/.cache"), ("XDG_CONFIG_HOME", "~/.config"))
    ]
    wanted = [Path(chosen).absolute()] if (chosen := os.environ.get("MPLCONFIGDIR")) else usual
    if not all(path.is_absolute() and _writable(path) for path in wanted) and (folder := cache_folder("matplotlib")):
        os.environ["MPLCONFIGDIR"] = str(folder)
