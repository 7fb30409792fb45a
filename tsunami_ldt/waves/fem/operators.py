"""An Euler step for inviscid water on triangles, from operators that DOLFINx assembles once.

The operators are the inverse mass blocks and the integrals of the basis functions' gradients, which
also give each edge's scaled normal. Compiled loops apply them to pointwise fluxes at the forms'
quadrature points, and tests hold the result and its derivatives to the forms.
"""

import numpy as np
import ufl

from tsunami_ldt.arrays import Array
from tsunami_ldt.geometry.mesh import cell_edges, edge_keys
from tsunami_ldt.waves.compiled import kernels2d as k
from tsunami_ldt.waves.fem.assembly import NodalVector, inverse_mass
from tsunami_ldt.waves.fem.partition import Partition
from tsunami_ldt.waves.problem import WaveProblem


class OperatorStep:
    """See `EulerStep`."""

    def __init__(self, problem: WaveProblem, partition: Partition) -> None:
        self._partition = partition
        moments = NodalVector(ufl.div(ufl.TestFunction(partition.space(2))) * ufl.dx, partition)()
        partition.update_ghosts(moments)

        vertices = partition.vertices.ravel()
        nodes = cell_edges(np.arange(len(vertices)).reshape(-1, 3))
        nodes = np.take_along_axis(nodes, np.argsort(vertices[nodes], axis=1), axis=1)
        keys = edge_keys(vertices[nodes], len(problem.mesh.points))
        first = np.unique(keys, return_index=True)[1]
        last = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
        kept = np.argsort(first)[: np.count_nonzero(first < 3 * partition.owned)]
        inside, outside = first[kept], last[kept]

        ends = vertices[nodes[inside]]
        kinds = np.where(inside != outside, k.BETWEEN, np.where(problem.mesh.is_open(ends), k.OPEN, k.WALL))
        normals = -moments.reshape(-1, 2)[inside]
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        speeds = np.where(kinds[:, None] == k.OPEN, problem.rest_speeds[ends], problem.penalty_speeds[ends])
        self._operators = k.Operators(
            np.column_stack([nodes[inside], nodes[outside], kinds]).astype(np.uint32),
            np.column_stack([normals, lengths * speeds]) / 2,
            moments,
            problem.dt * inverse_mass(partition),
            problem.dt * problem.gravity / problem.mesh.volumes[partition.cells],
            float(problem.gravity),
        )
        self._work = {np.dtype(t): np.zeros((len(vertices), 3), t) for t in (float, complex)}

    def apply(self, state: Array, depth: Array, base: Array | None = None) -> Array:
        out, mean = np.empty_like(state), base is not None
        k.euler(self._operators, state, depth, base if mean else state, mean, self._work[state.dtype], out)
        self._partition.update_ghosts(out)
        return out

    def transpose(self, state: Array, depth: Array, dual: Array, depth_dual: Array, base: Array | None = None) -> Array:
        out = np.empty_like(dual)
        k.transpose(self._operators, state, depth, dual, self._work[dual.dtype], out, depth_dual)
        if base is not None:
            out += base
            out *= 0.5
        self._partition.update_ghosts(out)
        return out
