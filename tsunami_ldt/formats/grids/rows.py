"""The body of a text grid: bare values, row after row, broken into lines anywhere."""

import itertools
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import open_text

_SPELLINGS = str.maketrans({",": ".", "D": "e", "d": "e", "\u2212": "-", "\x1a": None})


def words_in(line: str) -> list[str]:
    """As `float` reads them. A comma within a number is a decimal mark."""
    return line.replace(", ", " ").translate(_SPELLINGS).split()


def check_shape(path: Path, width: float, height: float) -> tuple[int, int]:
    if not (min(width, height) >= 2 and width * height <= path.stat().st_size):
        raise InputError(f"{path} cannot hold the {width:.0f} by {height:.0f} values that its header names.")
    return int(width), int(height)


def read_rows(path: Path, skipped: int, shape: tuple[int, int], rows: slice, columns: slice) -> Array:
    """A block of the (width, height) values after the first `skipped` lines. All are counted, but only these kept."""
    (width, height), kept, pending, row = shape, [], [], 0
    with open_text(path) as file:
        for line in itertools.islice(file, skipped, None):
            pending += words_in(line)
            whole = len(pending) // width
            for i in range(max(0, rows.start - row), min(whole, rows.stop - row)):
                kept.append(np.array(pending[i * width : (i + 1) * width][columns], float))
            del pending[: whole * width]
            row += whole
    if row != height or pending:
        raise InputError(f"{path} holds {row * width + len(pending)} values, but its header names {width} by {height}.")
    return np.array(kept)
