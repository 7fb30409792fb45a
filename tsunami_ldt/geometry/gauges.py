"""Gauges: weights that average a field, linear in each cell, over a region of the mesh."""

from collections.abc import Callable

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.geometry.mesh import Mesh

SUBDIVISIONS = 24
"""A triangle under a gauge is integrated on this many parts squared."""


def window_gauge(mesh: Mesh, start: float, stop: float) -> Array:
    """The exact average over an interval."""
    x = mesh.points[:, 0]
    low, high = (np.clip((edge - x[:-1]) / mesh.volumes, 0, 1) for edge in (start, stop))
    right = (high**2 - low**2) / 2
    return np.stack([high - low - right, right], axis=1) * mesh.volumes[:, None] / (stop - start)


def disc_gauge(mesh: Mesh, centre: Array, radius: float) -> Array:
    """The average over the water within a disc."""
    return _region_gauge(mesh, lambda p: np.linalg.norm(p - centre, axis=1) <= radius, centre - radius, centre + radius)


def polygon_gauge(mesh: Mesh, corners: Array) -> Array:
    """The average over the water within a polygon."""
    from matplotlib.path import Path

    return _region_gauge(mesh, Path(corners).contains_points, corners.min(axis=0), corners.max(axis=0))


def _region_gauge(mesh: Mesh, contains: Callable[[Array], np.ndarray], low: Array, high: Array) -> Array:
    n = SUBDIVISIONS
    centroids = np.array(
        [(i + s, j + s) for s in (1 / 3, 2 / 3) for i in range(n) for j in range(n) if i + j + 2 * s < n]
    )
    barycentric = np.column_stack([n - centroids.sum(axis=1), centroids]) / n
    corners = mesh.points[mesh.cells]
    weights = np.zeros(mesh.cells.shape)
    for cell in np.flatnonzero(((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)):
        weights[cell] = barycentric[contains(barycentric @ corners[cell])].sum(axis=0) * mesh.volumes[cell]
    if not weights.any():
        raise InputError(
            "The gauge covers none of the mesh: it is outside the box, on land, shallower than "
            "bathymetry.shore_depth, or far smaller than a cell. Move it offshore or enlarge it."
        )
    return weights / weights.sum()
