"""A mesh of intervals or triangles with the sea floor on its vertices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsunami_ldt.arrays import Array, Indices

INVERSE_MASS = 3 * (4 * np.eye(3) - 1)
"""Of linear functions on a triangle of unit area."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Simplices in metres. In 1D the vertices ascend and cell i joins vertices i and i + 1."""

    points: Array  # (vertices, dimension)
    cells: Indices  # (cells, dimension + 1)
    elevation: Array  # at the vertices; negative under water
    open_facets: Indices  # (facets, dimension): the vertices of boundary facets that let waves out
    scales: Array | None = None  # at the vertices of a conformal map: its length for a metre on the sphere

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @cached_property
    def volumes(self) -> Array:
        """Each cell's length or area."""
        corners = self.points[self.cells]
        return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / self.dimension

    @cached_property
    def sizes(self) -> Array:
        """The length that limits each cell's time step: its own, or a triangle's inradius."""
        if self.dimension == 1:
            return self.volumes
        corners = self.points[self.cells]
        return 2 * self.volumes / np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).sum(axis=1)

    @cached_property
    def vertex_scales(self) -> Array:
        return np.ones(len(self.points)) if self.scales is None else self.scales

    @cached_property
    def area_weights(self) -> Array:
        """Each cell's area on the sphere over its area on the map."""
        return self.vertex_scales[self.cells].mean(axis=1) ** -2

    @cached_property
    def edge_normals(self) -> Array:
        """[triangle, corner, axis]: the outward normal of the edge opposite each corner, as long as the edge."""
        corners = self.points[self.cells]
        along = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        turn = np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        return turn[:, None, None] * along[:, :, ::-1] * [1, -1]

    @cached_property
    def cache_order(self) -> Indices:
        """The triangles in an order that keeps neighbours together: that of a front that sweeps the mesh."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        cell, corner = np.nonzero(self.neighbours >= 0)
        links = csr_array((np.ones(len(cell)), (cell, self.neighbours[cell, corner])), (len(self.cells),) * 2)
        return reverse_cuthill_mckee(links, symmetric_mode=True).astype(np.int64)

    @cached_property
    def neighbours(self) -> Indices:
        """[triangle, corner]: the triangle beyond the edge opposite each corner, or -1."""
        keys = edge_keys(cell_edges(self.cells), len(self.points))
        order = np.argsort(keys)
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        one, other = order[shared], order[shared + 1]
        beyond = np.full(len(keys), -1)
        beyond[one], beyond[other] = other // 3, one // 3
        return beyond.reshape(-1, 3)

    def is_open(self, facets: Indices) -> np.ndarray:
        return np.isin(edge_keys(facets, len(self.points)), edge_keys(self.open_facets, len(self.points)))

    def refined(self) -> "Mesh":
        """The same sea floor with every triangle cut in four."""
        count = len(self.points)
        keys, opposite = np.unique(edge_keys(cell_edges(self.cells), count), return_inverse=True)
        ends = np.stack(np.divmod(keys, count), axis=1)
        (a, b, c), (bc, ca, ab) = self.cells.T, count + opposite.reshape(-1, 3).T
        start, end = self.open_facets.T
        middle = count + np.searchsorted(keys, edge_keys(self.open_facets, count))
        return Mesh(
            np.vstack([self.points, self.points[ends].mean(axis=1)]),
            np.hstack([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]).T,
            np.concatenate([self.elevation, self.elevation[ends].mean(axis=1)]),
            np.hstack([[start, middle], [middle, end]]).T,
            None if self.scales is None else np.concatenate([self.scales, self.scales[ends].mean(axis=1)]),
        )


def sample_weights(parts: int) -> Array:
    """[point, corner]: the centres of a triangle's `parts`² equal pieces, in barycentric coordinates."""
    centres = [
        (i + s, j + s) for s in (1 / 3, 2 / 3) for i in range(parts) for j in range(parts) if i + j + 2 * s < parts
    ]
    return np.column_stack([parts - np.sum(centres, axis=1), centres]) / parts


def cell_edges(cells: Indices) -> Indices:
    """The vertex pairs of each triangle's edges; row 3 i + j is opposite corner j of triangle i."""
    return cells[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2)


def boundary_edges(cells: Indices) -> Indices:
    """The edges that belong to one triangle only."""
    edges, counts = np.unique(np.sort(cell_edges(cells), axis=1), axis=0, return_counts=True)
    return edges[counts == 1]


def edge_keys(edges: Indices, vertices: int) -> Indices:
    """One number for each facet, whatever the order of its vertices."""
    return edges.min(axis=1).astype(np.int64) * vertices + edges.max(axis=1)


def interval_mesh(x: Array, elevation: Array, open_ends: tuple[bool, bool] = (False, False)) -> Mesh:
    """A 1D mesh on the ascending vertices `x`."""
    index = np.arange(len(x))
    ends = index[[0, -1]][list(open_ends)]
    return Mesh(x[:, None], np.stack([index[:-1], index[1:]], axis=1), elevation, ends[:, None])
