"""GMT's native binary grids. Its NetCDF grids are in netcdf.py."""

from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.formats.grids.raster import Raster
from tsunami_ldt.formats.textfiles import first_bytes

HEADER = 892
"""Bytes: the width, height and registration, ten numbers, and texts. Rows follow from north to south."""


def read_gmt(path: Path) -> Raster:
    head, size = first_bytes(path, HEADER), path.stat().st_size - HEADER
    order = "<" if size in np.frombuffer(head, "<u4", 2).astype(float).prod() * np.array([2, 4, 8]) else ">"
    width, height, in_cells = np.frombuffer(head, order + "i4", 3).tolist()
    west, _, south, _, least, greatest, dx, dy, scale, offset = np.frombuffer(head, order + "f8", 10, 12)
    kind = {2: "i2", 4: "f4", 8: "f8"}[size // (width * height)]
    values = np.memmap(path, order + kind, "r", HEADER, (height, width))

    def read(rows: slice, columns: slice) -> Array:
        block = values[rows, columns].astype(float)
        # The header does not tell four-byte integers from floats, as which they would be vanishingly small or NaN.
        if kind == "f4" and greatest - least > 1e-6 and not (np.abs(block) > 1e-30).any() and block.any():
            block = values[rows, columns].view(order + "i4").astype(float)
        return np.where(block == -32768, np.nan, block) * (scale or 1) + offset

    x, y = west + dx * (np.arange(width) + in_cells / 2), south + dy * (np.arange(height) + in_cells / 2)
    return Raster(x, y[::-1], read)
