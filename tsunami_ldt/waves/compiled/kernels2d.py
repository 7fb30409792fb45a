"""Pointwise fluxes on triangles and their transposes, for real or complex (tangent-carrying) fields."""

from typing import Any, NamedTuple

import numba
import numpy as np

from tsunami_ldt.arrays import Array, Indices

BETWEEN, WALL, OPEN = range(3)
NEAR = 0.5 + 0.5 / np.sqrt(3)
"""The weight of the nearer end of an edge at each of its two Gauss points."""

kernel: Any = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=True)
inlined: Any = numba.njit(forceinline=True, error_model="numpy", fastmath=True)

Number = Any
Triple = tuple[Number, Number, Number]


class Operators(NamedTuple):
    edges: Indices  # two inside nodes, two outside nodes (the same on the boundary), and the kind
    metrics: Array  # a quarter of the length times: the outward normal, and the speed at each end
    moments: Array  # [cell, node, axis]: the integral of each basis function's gradient
    inverse_mass: Array  # times dt
    weights: Array  # g dt / area
    gravity: float


@inlined
def _inverse(x: Number) -> Number:
    """1 / x, given that the square of its imaginary part is negligible."""
    r = 1.0 / x.real
    return r + (x.conjugate() - x.real) * (r * r)


@inlined
def _trace(field: Array, a: int, b: int) -> tuple[Triple, Triple]:
    """A field's three components at both Gauss points of the edge from node a to node b."""
    e, x, y = field[a, 0] - field[b, 0], field[a, 1] - field[b, 1], field[a, 2] - field[b, 2]
    e, x, y = (1 - NEAR) * e, (1 - NEAR) * x, (1 - NEAR) * y
    return (field[a, 0] - e, field[a, 1] - x, field[a, 2] - y), (field[b, 0] + e, field[b, 1] + x, field[b, 2] + y)


@inlined
def _pair(a: Number, b: Number) -> tuple[Number, Number]:
    """From the ends to the Gauss points. It is its own transpose."""
    shift = (1 - NEAR) * (a - b)
    return a - shift, b + shift


@inlined
def _lift(field: Array, a: int, b: int, first: Triple, second: Triple) -> None:
    """The transpose of `_trace`, added to `field`."""
    for c in range(3):
        at_a, at_b = _pair(first[c], second[c])
        field[a, c] += at_a
        field[b, c] += at_b


@inlined
def _ghost(water: Triple, nx: float, ny: float, kind: int) -> Triple:
    """The water beyond a boundary. The map is symmetric, so it also folds duals back."""
    e, x, y = water
    if kind == OPEN:
        return 0.0 * e, 0.0 * x, 0.0 * y
    normal = (x * nx + y * ny) * (2 / (nx * nx + ny * ny))
    return e, x - normal * nx, y - normal * ny


@inlined
def _flux(
    inside: Triple, outside: Triple, d: Number, nx: float, ny: float, speed: float, g: float
) -> tuple[Triple, Triple]:
    """What one Gauss point adds to the residual on each side."""
    (e, x, y), (f, p, q) = inside, outside
    flow_in, flow_out = x * nx + y * ny, p * nx + q * ny
    u, v = flow_in * _inverse(d + e), flow_out * _inverse(d + f)
    mass = flow_in + flow_out + speed * (e - f)
    along_x, along_y = x * u + p * v + speed * (x - p), y * u + q * v + speed * (y - q)
    pressure = g * (d + 0.5 * (e + f)) * (e - f)
    px, py = pressure * nx, pressure * ny
    return (-mass, px - along_x, py - along_y), (mass, px + along_x, py + along_y)


@kernel
def euler(op: Operators, state: Array, depth: Array, base: Array, mean: bool, residual: Array, out: Array) -> None:
    """`out` = `state` + dt · rate, averaged with `base` if `mean`. `residual` is zero before and after."""
    s, d, g = state.reshape(-1, 3), depth.reshape(-1), op.gravity
    for i in range(len(op.edges)):
        a, b, oa, ob, kind = op.edges[i, 0], op.edges[i, 1], op.edges[i, 2], op.edges[i, 3], op.edges[i, 4]
        nx, ny = op.metrics[i, 0], op.metrics[i, 1]
        (in0, in1), (out0, out1) = _trace(s, a, b), _trace(s, oa, ob)
        if kind != BETWEEN:
            out0, out1 = _ghost(in0, nx, ny, kind), _ghost(in1, nx, ny, kind)
        (d0, d1), (c0, c1) = _pair(d[a], d[b]), _pair(op.metrics[i, 2], op.metrics[i, 3])
        (in0, out0), (in1, out1) = _flux(in0, out0, d0, nx, ny, c0, g), _flux(in1, out1, d1, nx, ny, c1, g)
        _lift(residual, a, b, in0, in1)
        if kind == BETWEEN:
            _lift(residual, oa, ob, out0, out1)
    for cell in range(len(state)):
        x = y = xx = xy = yy = slope_x = slope_y = 0.0 * d[0]
        for j in range(3):
            n = 3 * cell + j
            e, p, q = s[n, 0], s[n, 1], s[n, 2]
            inverse = _inverse(d[n] + e)
            x, y, xx, xy, yy = x + p, y + q, xx + p * inverse * p, xy + p * inverse * q, yy + q * inverse * q
            slope_x, slope_y = slope_x + op.moments[cell, j, 0] * e, slope_y + op.moments[cell, j, 1] * e
        r0, r1, r2 = (
            _with_cell_term(op, residual, cell, 0, x, y, xx, xy, yy),
            _with_cell_term(op, residual, cell, 1, x, y, xx, xy, yy),
            _with_cell_term(op, residual, cell, 2, x, y, xx, xy, yy),
        )
        for j in range(3):
            n = 3 * cell + j
            weight = op.weights[cell] * (d[n] + s[n, 0])
            e, p, q = _solve(op, cell, j, r0, r1, r2)
            e, p, q = e + s[n, 0], p + s[n, 1] - weight * slope_x, q + s[n, 2] - weight * slope_y
            if mean:
                e, p, q = 0.5 * (e + base[cell, j, 0]), 0.5 * (p + base[cell, j, 1]), 0.5 * (q + base[cell, j, 2])
            out[cell, j, 0], out[cell, j, 1], out[cell, j, 2] = e, p, q
            residual[n, 0] = residual[n, 1] = residual[n, 2] = 0.0


@inlined
def _with_cell_term(
    op: Operators, residual: Array, cell: int, j: int, x: Number, y: Number, xx: Number, xy: Number, yy: Number
) -> Triple:
    gx, gy, n = op.moments[cell, j, 0] / 3, op.moments[cell, j, 1] / 3, 3 * cell + j
    return residual[n, 0] + gx * x + gy * y, residual[n, 1] + gx * xx + gy * xy, residual[n, 2] + gx * xy + gy * yy


@inlined
def _solve(op: Operators, cell: int, j: int, r0: Triple, r1: Triple, r2: Triple) -> Triple:
    a, b, c = op.inverse_mass[cell, j, 0], op.inverse_mass[cell, j, 1], op.inverse_mass[cell, j, 2]
    return a * r0[0] + b * r1[0] + c * r2[0], a * r0[1] + b * r1[1] + c * r2[1], a * r0[2] + b * r1[2] + c * r2[2]


@inlined
def _side_dual(
    water: Triple, h: Number, seed: Triple, nx: float, ny: float, speed: float, force: Number
) -> tuple[Triple, Number]:
    (_, x, y), (mass, along_x, along_y) = water, seed
    inverse = _inverse(h)
    u, by_flow = (x * nx + y * ny) * inverse, (along_x * x + along_y * y) * inverse
    by_depth = -by_flow * u
    by_flow, u = by_flow + mass, u + speed
    return (speed * mass + by_depth + force * h, by_flow * nx + along_x * u, by_flow * ny + along_y * u), by_depth


@inlined
def _flux_dual(
    inside: Triple, outside: Triple, a: Triple, b: Triple, d: Number, nx: float, ny: float, speed: float, g: float
) -> tuple[Triple, Triple, Number]:
    """The duals of both sides' water and of the depth, from the duals a and b of `_flux`."""
    seed = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    force = g * ((a[1] + b[1]) * nx + (a[2] + b[2]) * ny)
    by_inside, first = _side_dual(inside, d + inside[0], seed, nx, ny, speed, force)
    by_outside, second = _side_dual(outside, d + outside[0], seed, nx, ny, -speed, -force)
    return by_inside, by_outside, first + second + force * (inside[0] - outside[0])


@kernel
def transpose(
    op: Operators, state: Array, depth: Array, dual: Array, seeds: Array, out: Array, depth_dual: Array
) -> None:
    """The transposed Jacobian of `euler` applied to `dual`. The depth's dual is added to `depth_dual`."""
    s, d, z, g = state.reshape(-1, 3), depth.reshape(-1), dual.reshape(-1, 3), op.gravity
    result, by_depth = out.reshape(-1, 3), depth_dual.reshape(-1)
    for cell in range(len(state)):
        n = 3 * cell
        z0, z1, z2 = (
            (z[n, 0], z[n, 1], z[n, 2]),
            (z[n + 1, 0], z[n + 1, 1], z[n + 1, 2]),
            (z[n + 2, 0], z[n + 2, 1], z[n + 2, 2]),
        )
        x = y = xx = xy = yy = slope_x = slope_y = pull_x = pull_y = 0.0 * d[0]
        for j in range(3):
            n = 3 * cell + j
            e, p, q = _solve(op, cell, j, z0, z1, z2)
            seeds[n, 0], seeds[n, 1], seeds[n, 2] = e, p, q
            gx, gy = op.moments[cell, j, 0], op.moments[cell, j, 1]
            x, y, xx, xy, yy = x + gx * e, y + gy * e, xx + gx * p, xy + gy * p + gx * q, yy + gy * q
            slope_x, slope_y = slope_x + gx * s[n, 0], slope_y + gy * s[n, 0]
            pull_x, pull_y = pull_x + (d[n] + s[n, 0]) * z[n, 1], pull_y + (d[n] + s[n, 0]) * z[n, 2]
        for j in range(3):
            n, weight = 3 * cell + j, op.weights[cell]
            inverse = _inverse(d[n] + s[n, 0]) * (1 / 3)
            u, v = s[n, 1] * inverse, s[n, 2] * inverse
            by_h = -3.0 * (xx * u * u + xy * u * v + yy * v * v) - weight * (slope_x * z[n, 1] + slope_y * z[n, 2])
            result[n, 0] = z[n, 0] + by_h - weight * (op.moments[cell, j, 0] * pull_x + op.moments[cell, j, 1] * pull_y)
            result[n, 1] = z[n, 1] + x * (1 / 3) + 2.0 * xx * u + xy * v
            result[n, 2] = z[n, 2] + y * (1 / 3) + 2.0 * yy * v + xy * u
            by_depth[n] += by_h
    for i in range(len(op.edges)):
        a, b, oa, ob, kind = op.edges[i, 0], op.edges[i, 1], op.edges[i, 2], op.edges[i, 3], op.edges[i, 4]
        nx, ny = op.metrics[i, 0], op.metrics[i, 1]
        (in0, in1), (out0, out1) = _trace(s, a, b), _trace(s, oa, ob)
        (a0, a1), (b0, b1) = _trace(seeds, a, b), _trace(seeds, oa, ob)
        if kind != BETWEEN:
            out0, out1 = _ghost(in0, nx, ny, kind), _ghost(in1, nx, ny, kind)
            b0 = b1 = _ghost(a0, nx, ny, OPEN)
        (d0, d1), (c0, c1) = _pair(d[a], d[b]), _pair(op.metrics[i, 2], op.metrics[i, 3])
        in0, out0, d0 = _flux_dual(in0, out0, a0, b0, d0, nx, ny, c0, g)
        in1, out1, d1 = _flux_dual(in1, out1, a1, b1, d1, nx, ny, c1, g)
        if kind != BETWEEN:
            out0, out1 = _ghost(out0, nx, ny, kind), _ghost(out1, nx, ny, kind)
        _lift(result, a, b, in0, in1)
        _lift(result, oa, ob, out0, out1)
        # Half to each side, so that an edge between two ranks counts once.
        d0, d1 = _pair(0.5 * d0, 0.5 * d1)
        by_depth[a] += d0
        by_depth[b] += d1
        by_depth[oa] += d0
        by_depth[ob] += d1
    seeds[:] = 0.0
