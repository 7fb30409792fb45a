"""Graded meshes of a rectangle, by cutting right triangles in two.

Every triangle has the same good shape, so none shortens the time step. Sizes come in steps of √2, and halving them
all gives exactly the mesh with each triangle cut in four.
"""

from collections.abc import Callable

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.errors import InputError

MOST_TRIANGLES = 2_000_000

FORECAST_FROM = 30_000
"""With this many triangles, their wanted sizes foretell the final count well enough to refuse a hopeless mesh."""

LATTICE = 2**20
"""Corners lie on a lattice with this many points along a starting square, so that shared ones are equal exactly."""


def graded_mesh(low: Array, high: Array, side: float, size_of: Callable[[Array], Array]) -> tuple[Array, Indices]:
    """Vertices and triangles between two corners, starting from squares of about `side`.

    `size_of(corners[triangle, corner, axis])` is the wanted length of each triangle's short sides.
    """
    counts = np.maximum(np.round((high - low) / side), 1).astype(np.int64)
    unit = (high - low) / counts / LATTICE
    fresh, settled, corners = _squares(counts), np.zeros((0, 3, 2), np.int64), np.zeros(0, np.int64)
    while len(fresh):
        points = low + unit * fresh
        excess = np.linalg.norm(points[:, 2] - points[:, 0], axis=1) / size_of(points)
        count = len(fresh) + len(settled)
        if count > MOST_TRIANGLES or (count > FORECAST_FROM and np.sum(excess**2) > 4 * MOST_TRIANGLES):
            raise InputError(f"The mesh would have over {MOST_TRIANGLES:.0e} triangles. Raise mesh.crossing_time.")
        # Cutting divides the size by √2, so it is nearer to the wanted one only if it is now 2^¼ too large.
        too_large = excess > 2**0.25
        triangles = np.vstack([settled, fresh])
        cut = _hanging(triangles, corners) | np.append(np.zeros(len(settled), bool), too_large)
        settled, fresh = triangles[~cut], _halves(triangles[cut])
        corners = np.union1d(corners, _keys(fresh[:, 2]))
    _, first, cells = np.unique(_keys(settled.reshape(-1, 2)), return_index=True, return_inverse=True)
    return low + unit * settled.reshape(-1, 2)[first], cells.reshape(-1, 3)


def _squares(counts: Indices) -> Indices:
    """Two triangles in each, with alternating diagonals. The right angle is each triangle's last corner."""
    origins = np.stack(np.meshgrid(*map(np.arange, counts), indexing="ij"), axis=-1).reshape(-1, 1, 1, 2)
    rising = np.array([[[0, 0], [1, 1], [1, 0]], [[1, 1], [0, 0], [0, 1]]])
    falling = np.array([[[1, 0], [0, 1], [0, 0]], [[0, 1], [1, 0], [1, 1]]])
    return LATTICE * (origins + np.where(origins.sum(axis=3, keepdims=True) % 2, falling, rising)).reshape(-1, 3, 2)


def _halves(triangles: Indices) -> Indices:
    a, b, right = triangles.transpose(1, 0, 2)
    middle = (a + b) // 2
    return np.vstack([np.stack([right, a, middle], axis=1), np.stack([b, right, middle], axis=1)])


def _hanging(triangles: Indices, corners: Indices) -> np.ndarray:
    """Whether a neighbour has put one of the sorted `corners` in the middle of an edge."""
    if not len(corners):
        return np.zeros(len(triangles), bool)
    middles = _keys((triangles + np.roll(triangles, 1, axis=1)) // 2)
    return (corners[np.searchsorted(corners, middles).clip(max=len(corners) - 1)] == middles).any(axis=1)


def _keys(points: Indices) -> Indices:
    return points[..., 0] << 32 | points[..., 1]
