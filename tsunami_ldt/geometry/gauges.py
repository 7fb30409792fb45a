"""Gauges: weights that average a field, linear in each cell, over a region of the mesh.

They are all zero for a region that covers none of it.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from tsunami_ldt.arrays import Array
from tsunami_ldt.geometry.mesh import Mesh, sample_weights

SUBDIVISIONS = 24
"""A triangle under a gauge is integrated on this many parts squared."""

NEAR_CELLS = 64
"""A point is looked for in the triangles with the nearest centres. So many allow for long, thin ones."""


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
    barycentric = sample_weights(SUBDIVISIONS)
    corners = mesh.points[mesh.cells]
    weights = np.zeros(mesh.cells.shape)
    for cell in np.flatnonzero(((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)):
        weights[cell] = barycentric[contains(barycentric @ corners[cell])].sum(axis=0) * mesh.volumes[cell]
    return weights / (weights.sum() or 1.0)


def point_gauges(mesh: Mesh, points: Array) -> tuple[csr_array, np.ndarray]:
    """The weights [point, 3 · cell + corner] that interpolate at each point, and whether the point is on the mesh."""
    corners = mesh.points[mesh.cells]
    near = KDTree(corners.mean(axis=1)).query(points, list(range(1, min(NEAR_CELLS, len(corners)) + 1)))[1]
    offsets = points[:, None, None] - corners[near].mean(axis=2, keepdims=True)
    weights = 1 / 3 - np.sum(offsets * mesh.edge_normals[near], axis=3) / (2 * mesh.volumes[near, None])
    rows, best = np.arange(len(points)), weights.min(axis=2).argmax(axis=1)
    weights, nodes = weights[rows, best], 3 * near[rows, best, None] + np.arange(3)
    matrix = csr_array((weights.ravel(), (np.repeat(rows, 3), nodes.ravel())), (len(points), mesh.cells.size))
    return matrix, weights.min(axis=1) > -1e-6
