"""From a mesh of triangles to the pixels of a regular grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.caches import cached_kernel


@dataclass(frozen=True)
class PixelGrid:
    """Rows run from north to south, as in an image."""

    west: float
    north: float
    width: float  # of a pixel
    height: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, points: Array, width: float, height: float) -> "PixelGrid":
        (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return cls(west, north, width, height, math.ceil((north - south) / height), math.ceil((east - west) / width))

    @classmethod
    def in_degrees(cls, lonlat: Array, pixels: int) -> "PixelGrid":
        """With `pixels` along the longer side, square in the middle of the area."""
        squeeze = math.cos(math.radians(lonlat[:, 1].min() + lonlat[:, 1].max()) / 2)
        height = float((np.ptp(lonlat, axis=0) * [squeeze, 1]).max()) / pixels
        return cls.covering(lonlat, height / squeeze, height)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north."""
        return self.west, self.west + self.columns * self.width, self.north - self.rows * self.height, self.north

    @property
    def centres(self) -> Array:
        """[row, column, (x, y)]"""
        x = self.west + self.width * (np.arange(self.columns) + 0.5)
        return np.stack(np.meshgrid(x, self.north - self.height * (np.arange(self.rows) + 0.5)), axis=-1)


@dataclass(frozen=True, eq=False)
class Rasteriser:
    grid: PixelGrid
    points: Array  # the vertices, in the grid's coordinates
    cells: Indices

    @property
    def owners(self) -> Indices:
        """[row, column]: the cell at each pixel's centre, or -1."""
        return self._found[0]

    def smooth(self, values: Array) -> Array:
        """An image of values by cell, without the cells' edges. NaN off the mesh, and in a cell of NaN."""
        known, count = np.isfinite(values), len(self.points)
        corners = self.cells[known].ravel()
        at_vertices = np.bincount(corners, np.repeat(values[known], 3), count)
        at_vertices /= np.maximum(np.bincount(corners, minlength=count), 1)
        return np.where(known[self.owners], self.interpolate(at_vertices), np.nan)

    def interpolate(self, values: Array) -> Array:
        """An image of values at the vertices; NaN off the mesh."""
        image = np.einsum("rck,rck->rc", values[self.cells][self.owners], self._found[1])
        return np.where(self.owners >= 0, image, np.nan)

    @cached_property
    def _found(self) -> tuple[Indices, Array]:
        grid = self.grid
        pixels = (self.points - [grid.west, grid.north]) / [grid.width, -grid.height] - 0.5
        owners, weights = np.full((grid.rows, grid.columns), -1), np.zeros((grid.rows, grid.columns, 3), np.float32)
        _scan(pixels[self.cells], owners, weights)
        return owners, weights


@cached_kernel(nogil=True, error_model="numpy")
def _scan(corners: Array, owners: Indices, weights: Array) -> None:
    """Fill in the cell and the barycentric weights of every pixel that a triangle covers."""
    for cell in range(len(corners)):
        x0, y0, x1, y1 = corners[cell, 0, 0], corners[cell, 0, 1], corners[cell, 1, 0], corners[cell, 1, 1]
        x2, y2 = corners[cell, 2, 0], corners[cell, 2, 1]
        area = (x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0)
        for row in range(max(0, int(min(y0, y1, y2))), min(owners.shape[0], int(max(y0, y1, y2)) + 1)):
            for column in range(max(0, int(min(x0, x1, x2))), min(owners.shape[1], int(max(x0, x1, x2)) + 1)):
                b = ((column - x0) * (y2 - y0) - (x2 - x0) * (row - y0)) / area
                c = ((x1 - x0) * (row - y0) - (column - x0) * (y1 - y0)) / area
                if min(b, c, 1 - b - c) >= -1e-9:
                    owners[row, column] = cell
                    weights[row, column, 0], weights[row, column, 1], weights[row, column, 2] = 1 - b - c, b, c
