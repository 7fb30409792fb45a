"""The transposed Jacobian of `kernels2d.euler`, for real or complex (tangent-carrying) fields."""

from tsunami_ldt.arrays import Array
from tsunami_ldt.waves.compiled import fluxes as f
from tsunami_ldt.waves.compiled.fluxes import BETWEEN, OPEN, Number, Triple, plus, times, water_at
from tsunami_ldt.waves.compiled.kernels2d import Operators, lift, solve
from tsunami_ldt.waves.compiled.simd import inlined, inverse, kernel
from tsunami_ldt.waves.problem import STILL_DISCHARGE


@kernel
def transpose(
    op: Operators, state: Array, depth: Array, dual: Array, seeds: Array, out: Array, depth_dual: Array
) -> None:
    """`out` is the state's dual, from the result's. The depth's dual is added to `depth_dual`.

    Fields are [node, 3], and depths [node]. `seeds` is room for the residual's dual, and is left at zero.
    """
    for cell in range(len(op.weights)):
        _cell_dual(op, cell, state, depth, dual, seeds, out, depth_dual)
        if op.roughness[cell]:
            _friction_dual(op.roughness[cell], 3 * cell, state, depth, dual, out, depth_dual)
    for edge in range(len(op.edges)):
        _edge_dual(op, edge, state, depth, seeds, out, depth_dual)
    seeds[:] = 0.0


@inlined
def _cell_dual(op: Operators, cell: int, s: Array, d: Array, z: Array, seeds: Array, out: Array, by_d: Array) -> None:
    z0, z1, z2 = water_at(z, 3 * cell), water_at(z, 3 * cell + 1), water_at(z, 3 * cell + 2)
    x = y = xx = xy = yy = slope_x = slope_y = pull_x = pull_y = 0.0 * d[0]
    for j in range(3):
        n = 3 * cell + j
        e, p, q = solve(op, cell, j, z0, z1, z2)
        seeds[n, 0], seeds[n, 1], seeds[n, 2] = e, p, q
        gx, gy = op.moments[cell, j, 0], op.moments[cell, j, 1]
        x, y, xx, xy, yy = x + gx * e, y + gy * e, xx + gx * p, xy + gy * p + gx * q, yy + gy * q
        slope_x, slope_y = slope_x + gx * s[n, 0], slope_y + gy * s[n, 0]
        pull_x, pull_y = pull_x + (d[n] + s[n, 0]) * z[n, 1], pull_y + (d[n] + s[n, 0]) * z[n, 2]
    for j in range(3):
        n, weight = 3 * cell + j, op.weights[cell]
        third = inverse(d[n] + s[n, 0]) * (1 / 3)
        u, v = s[n, 1] * third, s[n, 2] * third
        by_h = -3.0 * (xx * u * u + xy * u * v + yy * v * v) - weight * (slope_x * z[n, 1] + slope_y * z[n, 2])
        out[n, 0] = z[n, 0] + by_h - weight * (op.moments[cell, j, 0] * pull_x + op.moments[cell, j, 1] * pull_y)
        out[n, 1] = z[n, 1] + x * (1 / 3) + 2.0 * xx * u + xy * v
        out[n, 2] = z[n, 2] + y * (1 / 3) + 2.0 * yy * v + xy * u
        by_d[n] += by_h


@inlined
def _friction_dual(roughness: float, n: int, s: Array, d: Array, z: Array, out: Array, by_d: Array) -> None:
    """Every node of the cell loses drag(mean water) times the mean discharge."""
    e, x, y = times(1 / 3, plus(plus(water_at(s, n), water_at(s, n + 1)), water_at(s, n + 2)))
    _, zx, zy = times(1 / 3, plus(plus(water_at(z, n), water_at(z, n + 1)), water_at(z, n + 2)))
    h = e + (d[n] + d[n + 1] + d[n + 2]) * (1 / 3)
    loss = f.drag(roughness, x, y, h)
    work = loss * (zx * x + zy * y)
    by_size, by_h = work * inverse(x * x + y * y + STILL_DISCHARGE**2), 7 / 3 * work * inverse(h)
    for node in range(n, n + 3):
        out[node, 0] += by_h
        out[node, 1] -= loss * zx + by_size * x
        out[node, 2] -= loss * zy + by_size * y
        by_d[node] += by_h


@inlined
def _edge_dual(op: Operators, i: int, s: Array, d: Array, seeds: Array, out: Array, by_d: Array) -> None:
    a, b, oa, ob, kind = op.edges[i, 0], op.edges[i, 1], op.edges[i, 2], op.edges[i, 3], op.edges[i, 4]
    nx, ny, g = op.metrics[i, 0], op.metrics[i, 1], op.metrics[i, 4]
    (in0, in1), (out0, out1) = f.trace(s, a, b), f.trace(s, oa, ob)
    (a0, a1), (b0, b1) = f.trace(seeds, a, b), f.trace(seeds, oa, ob)
    if kind != BETWEEN:
        out0, out1 = f.ghost(in0, nx, ny, kind), f.ghost(in1, nx, ny, kind)
        b0 = b1 = f.ghost(a0, nx, ny, OPEN)
    (d0, d1), (c0, c1) = f.pair(d[a], d[b]), (op.metrics[i, 2], op.metrics[i, 3])
    in0, out0, d0 = _flux_dual(in0, out0, a0, b0, d0, nx, ny, c0, g)
    in1, out1, d1 = _flux_dual(in1, out1, a1, b1, d1, nx, ny, c1, g)
    if kind != BETWEEN:
        out0, out1 = f.ghost(out0, nx, ny, kind), f.ghost(out1, nx, ny, kind)
    lift(out, a, b, in0, in1)
    lift(out, oa, ob, out0, out1)
    # Half to each side, so that an edge between two ranks counts once.
    d0, d1 = f.pair(0.5 * d0, 0.5 * d1)
    by_d[a] += d0
    by_d[b] += d1
    by_d[oa] += d0
    by_d[ob] += d1


@inlined
def _flux_dual(
    inside: Triple, outside: Triple, a: Triple, b: Triple, d: Number, nx: float, ny: float, speed: float, g: float
) -> tuple[Triple, Triple, Number]:
    """The duals of both sides' water and of the depth, from the duals a and b of `flux`."""
    seed = f.minus(b, a)
    force = g * ((a[1] + b[1]) * nx + (a[2] + b[2]) * ny)
    by_inside, first = _side_dual(inside, d + inside[0], seed, nx, ny, speed, force)
    by_outside, second = _side_dual(outside, d + outside[0], seed, nx, ny, -speed, -force)
    return by_inside, by_outside, first + second + force * (inside[0] - outside[0])


@inlined
def _side_dual(
    water: Triple, h: Number, seed: Triple, nx: float, ny: float, speed: float, force: Number
) -> tuple[Triple, Number]:
    (_, x, y), (mass, along_x, along_y) = water, seed
    per_depth = inverse(h)
    u, by_flow = (x * nx + y * ny) * per_depth, (along_x * x + along_y * y) * per_depth
    by_depth = -by_flow * u
    by_flow, u = by_flow + mass, u + speed
    return (speed * mass + by_depth + force * h, by_flow * nx + along_x * u, by_flow * ny + along_y * u), by_depth
