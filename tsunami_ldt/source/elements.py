"""Linear finite elements on triangles of the globe, in true metres: as much as the uplift needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.caches import cached_kernel
from tsunami_ldt.geometry.globe import east_north

_UNIT_MASS = (1 + np.eye(3)) / 12


@dataclass(frozen=True, eq=False)
class Quadrature:
    lonlat: Array  # the vertices, and then the points inside cells
    cells: Indices  # of the points inside cells
    loads: sparse.csr_array  # from a function's values at `lonlat` to its integral with each vertex's hat function


@dataclass(frozen=True, eq=False)
class Elements:
    cells: Indices
    lonlat: Array

    @cached_property
    def _sides(self) -> Array:
        """[cell, the corner opposite, (east, north)] in metres."""
        corners = self.lonlat[self.cells]
        from_first = east_north(corners[:, :1], corners)
        return from_first[:, [2, 0, 1]] - from_first[:, [1, 2, 0]]

    @cached_property
    def _signed_areas(self) -> Array:
        return (self._sides[:, 0, 0] * self._sides[:, 1, 1] - self._sides[:, 0, 1] * self._sides[:, 1, 0]) / 2

    @property
    def areas(self) -> Array:
        return np.abs(self._signed_areas)

    @property
    def _hat_gradients(self) -> Array:
        return self._sides[:, :, ::-1] * [-1, 1] / (2 * self._signed_areas[:, None, None])

    def gradient(self, values: Array) -> Array:
        """[cell, (east, north)] of values at the vertices."""
        return np.einsum("ck,ckx->cx", values[self.cells], self._hat_gradients)

    def at_vertices(self, values: Array) -> Array:
        """[vertex, column]: the mean by area of [cell, column] over the cells around each vertex."""
        owners = np.repeat(np.arange(len(self.cells)), 3)
        shares = sparse.csr_array((self.areas[owners], (self.cells.ravel(), owners)))
        return shares @ values / shares.sum(axis=1)[:, None]

    @cached_property
    def mass(self) -> sparse.csr_array:
        return self._assembled(self.areas[:, None, None] * _UNIT_MASS)

    def stiffness(self, coefficients: Array) -> sparse.csr_array:
        """Of -∇·(coefficient ∇), with one coefficient a cell."""
        gradients = self._hat_gradients
        return self._assembled(np.einsum("c,cix,cjx->cij", coefficients * self.areas, gradients, gradients))

    def _assembled(self, blocks: Array) -> sparse.csr_array:
        rows, columns = np.repeat(self.cells, 3, axis=1), np.tile(self.cells, 3)
        return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (len(self.lonlat),) * 2)

    def quadrature(self, divisions: Array) -> Quadrature:
        """Each cell's sides are cut in `divisions`, with three points in each part. With 0, its vertices serve."""
        loads = [self._assembled((self.areas * (divisions == 0))[:, None, None] * _UNIT_MASS)]
        points, owners = [self.lonlat], [np.zeros(0, int)]
        for count in np.unique(divisions[divisions > 0]):
            chosen, rule = np.flatnonzero(divisions == count), _rule(int(count))
            points.append((rule @ self.lonlat[self.cells[chosen]]).reshape(-1, 2))
            owners.append(owner := np.repeat(chosen, len(rule)))
            weights = np.tile(rule, (len(chosen), 1)) * self.areas[owner, None] / len(rule)
            places = self.cells[owner].ravel(), np.repeat(np.arange(len(owner)), 3)
            loads.append(sparse.csr_array((weights.ravel(), places), (len(self.lonlat), len(owner))))
        return Quadrature(np.vstack(points), np.concatenate(owners), sparse.hstack(loads, format="csr"))


def _rule(divisions: int) -> Array:
    """[point, corner]: barycentric coordinates of points with equal weights, exact for quadratics."""
    upright = np.array([[1, 1], [4, 1], [1, 4]]) / 6
    corners = [(i, j) for i in range(divisions) for j in range(divisions - i)]
    parts = [upright + corner for corner in corners]
    parts += [1 - upright + corner for corner in corners if sum(corner) < divisions - 1]
    points = np.vstack(parts) / divisions
    return np.column_stack([1 - points.sum(axis=1), points])


def factorised(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """A solver of [row, case] for a symmetric, positive definite matrix."""
    from scipy.sparse.linalg import splu

    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    lower, pivots, order = factors.L, factors.U.diagonal(), factors.perm_c
    lower.sort_indices()

    def solve(loads: Array) -> Array:
        values = np.empty(loads.shape)
        values[order] = loads
        _substitute(lower.indptr, lower.indices, lower.data, pivots, values)
        return values[order]

    return solve


@cached_kernel(nogil=True)
def _substitute(starts: Indices, rows: Indices, entries: Array, pivots: Array, values: Array) -> None:
    """Solves L D Lᵀ x = values in place. SuperLU takes one case at a time, and is several times slower for many."""
    for column in range(len(pivots)):
        known = values[column]
        for k in range(starts[column] + 1, starts[column + 1]):
            target, entry = values[rows[k]], entries[k]
            for case in range(len(known)):
                target[case] -= entry * known[case]
    for column in range(len(pivots) - 1, -1, -1):
        target = values[column]
        target /= pivots[column]
        for k in range(starts[column] + 1, starts[column + 1]):
            known, entry = values[rows[k]], entries[k]
            for case in range(len(known)):
                target[case] -= entry * known[case]
