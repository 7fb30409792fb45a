"""An Euler stage of the smooth model on triangles.

The fields may be real, complex (to carry tangents), or vectors with an earthquake in each lane.
"""

from typing import NamedTuple

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.waves.compiled import fluxes as f
from tsunami_ldt.waves.compiled.fluxes import BETWEEN, Triple, plus, set_water, times, water_at
from tsunami_ldt.waves.compiled.processor import FLUSH_SUBNORMALS, swap_mode
from tsunami_ldt.waves.compiled.simd import filled, inlined, kernel, load, prefetch, smaller, store, to_bits

BLOCK = 16
"""Cells that are finished together, while the residuals that their edges left are still in the cache."""

AHEAD = 6
"""Edges. Their arithmetic takes about as long as a fetch from memory."""


class Operators(NamedTuple):
    edges: Indices  # two inside nodes, two outside nodes (the same on the boundary), and the kind; by inside cell
    metrics: Array  # a quarter of the length times the outward normal and the speed at each Gauss point; then gravity
    edge_stops: Indices  # for each block of cells, where the edges that it needs end
    moments: Array  # [cell, node, axis]: the integral of each basis function's gradient
    inverse_mass: Array  # times dt
    weights: Array  # g dt / area
    roughness: Array  # times dt

    def in_single_precision(self) -> "Operators":
        parts: list[Array] = [part.astype(np.float32) if part.dtype == float else part for part in self]
        return Operators(*parts)


@inlined
def lift(field: Array, a: int, b: int, first: Triple, second: Triple) -> None:
    """The transpose of `trace`, added to `field`."""
    at_a, at_b = f.pairs(first, second)
    set_water(field, a, plus(water_at(field, a), at_a))
    set_water(field, b, plus(water_at(field, b), at_b))


@inlined
def solve(op: Operators, cell: int, j: int, r0: Triple, r1: Triple, r2: Triple) -> Triple:
    """Node j of dt times the inverse mass matrix, applied to a cell's three residuals."""
    a, b, c = op.inverse_mass[cell, j, 0], op.inverse_mass[cell, j, 1], op.inverse_mass[cell, j, 2]
    return plus(plus(times(a, r0), times(b, r1)), times(c, r2))


@inlined
def _add_edge(op: Operators, i: int, state: Array, depth: Array, residual: Array) -> None:
    a, b, oa, ob, kind = op.edges[i, 0], op.edges[i, 1], op.edges[i, 2], op.edges[i, 3], op.edges[i, 4]
    nx, ny, g = op.metrics[i, 0], op.metrics[i, 1], op.metrics[i, 4]
    (in0, in1), (out0, out1) = f.trace(state, a, b), f.trace(state, oa, ob)
    if kind != BETWEEN:
        out0, out1 = f.ghost(in0, nx, ny, kind), f.ghost(in1, nx, ny, kind)
    d0, d1 = f.pair(load(depth, a, 0), load(depth, b, 0))
    c0, c1 = op.metrics[i, 2], op.metrics[i, 3]
    in0, out0 = f.flux(in0, out0, d0, nx, ny, c0, g)
    in1, out1 = f.flux(in1, out1, d1, nx, ny, c1, g)
    lift(residual, a, b, in0, in1)
    if kind == BETWEEN:
        lift(residual, oa, ob, out0, out1)


@inlined
def _finish_cell(
    op: Operators, cell: int, state: Array, depth: Array, base: Array, mean: bool, residual: Array, out: Array
) -> None:
    n, m = 3 * cell, op.moments
    w0, w1, w2 = water_at(state, n), water_at(state, n + 1), water_at(state, n + 2)
    h0, h1, h2 = load(depth, n, 0) + w0[0], load(depth, n + 1, 0) + w1[0], load(depth, n + 2, 0) + w2[0]
    total = times(1 / 3, plus(plus(w0, w1), w2))
    momentum = times(1 / 3, plus(plus(f.momentum_flux(w0, h0), f.momentum_flux(w1, h1)), f.momentum_flux(w2, h2)))
    r0 = plus(water_at(residual, n), f.divergence(m[cell, 0, 0], m[cell, 0, 1], total, momentum))
    r1 = plus(water_at(residual, n + 1), f.divergence(m[cell, 1, 0], m[cell, 1, 1], total, momentum))
    r2 = plus(water_at(residual, n + 2), f.divergence(m[cell, 2, 0], m[cell, 2, 1], total, momentum))
    push_x = op.weights[cell] * (m[cell, 0, 0] * w0[0] + m[cell, 1, 0] * w1[0] + m[cell, 2, 0] * w2[0])
    push_y = op.weights[cell] * (m[cell, 0, 1] * w0[0] + m[cell, 1, 1] * w1[0] + m[cell, 2, 1] * w2[0])
    loss = 0.0 * h0
    if op.roughness[cell]:
        loss = f.drag(op.roughness[cell], total[1], total[2], (h0 + h1 + h2) * (1 / 3))
    for j in range(3):
        f.expect_water(out, n + j + 3 * BLOCK)
        prefetch(depth, n + j + 3 * BLOCK, 0)
        water = water_at(state, n + j)
        h = load(depth, n + j, 0) + water[0]
        e, x, y = plus(water, solve(op, cell, j, r0, r1, r2))
        water = e, x - h * push_x - loss * total[1], y - h * push_y - loss * total[2]
        set_water(out, n + j, times(0.5, plus(water, water_at(base, n + j))) if mean else water)
        set_water(residual, n + j, (0.0, 0.0, 0.0))


@kernel
def euler(op: Operators, state: Array, depth: Array, base: Array, mean: bool, residual: Array, out: Array) -> None:
    """`out` = `state` + dt · rate, averaged with `base` if `mean`. `residual` is zero before and after.

    Fields are [node, 3], and `depth` is [node, 1]. `out` may be `base`.
    """
    first = 0
    for block, stop in enumerate(op.edge_stops):
        for edge in range(first, stop):
            soon = min(edge + AHEAD, len(op.edges) - 1)
            for node in (op.edges[soon, 2], op.edges[soon, 3]):
                f.expect_water(state, node)
                f.expect_water(residual, node)
            _add_edge(op, edge, state, depth, residual)
        for cell in range(block * BLOCK, min((block + 1) * BLOCK, len(op.weights))):
            _finish_cell(op, cell, state, depth, base, mean, residual, out)
        first = stop


@kernel
def advance(
    op: Operators, state: Array, depth: Array, work: Array, gauge_nodes: Indices, gauge: Array, heights: Array
) -> None:
    """An SSP-RK2 step of vectors for each row of `heights`, which receives the gauge's surface height."""
    middle, residual, mode = work[0], work[1], swap_mode(FLUSH_SUBNORMALS)
    for step in range(len(heights)):
        for second in range(2):
            euler(op, middle if second else state, depth, state, second == 1, residual, state if second else middle)
        height = filled(load(state, 0, 0), 0.0)
        for i, node in enumerate(gauge_nodes):
            height = height + gauge[i] * load(state, node, 0)
        store(heights, step, 0, height)
    swap_mode(mode)


@kernel
def failing_lanes(state: Array, depth: Array, gravity: Array, fastest: Array) -> int:
    """A bit for each lane in which a node is dry or not finite, or a cell's waves are faster than `fastest`."""
    failing = 0
    for cell in range(len(fastest)):
        n = 3 * cell
        w0, w1, w2 = water_at(state, n), water_at(state, n + 1), water_at(state, n + 2)
        h0, h1, h2 = load(depth, n, 0) + w0[0], load(depth, n + 1, 0) + w1[0], load(depth, n + 2, 0) + w2[0]
        (_, x, y), total = plus(plus(w0, w1), w2), h0 + h1 + h2
        speed = np.sqrt(x * x + y * y) / total + np.sqrt(total * (gravity[cell] / 3))
        failing |= to_bits(~((smaller(smaller(h0, h1), h2) > 0.0) & (speed < fastest[cell])))
    return failing
