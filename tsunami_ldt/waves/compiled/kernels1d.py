"""The 1D scheme and its discrete adjoint in Numba.

The line of cells is cut into strips, one for each vector lane. An array is indexed by
[row, field, lane], so the next cell is in the next row; HALO rows at each end repeat the neighbouring
strips. A state's fields are the height e and discharge q at the left (L) and right (R) node. Beyond
each end of the mesh lie ghost cells with no time step: a wall's ghost mirrors the water inside, and
an open end's ghost is water at rest.

With the mass matrix inverted by hand, a flux f with numerical flux f* changes the nodes by
    dL = (-Δf + 4 l + 2 r) dt/dx,    dR = (-Δf - 2 l - 4 r) dt/dx,
where Δf = fR - fL, and l and r are f* - f at the left and right face.
"""

from typing import NamedTuple

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.waves.compiled.processor import FLUSH_SUBNORMALS, swap_mode
from tsunami_ldt.waves.compiled.simd import Vector, all_positive, inlined, kernel, load, rotate, store

HALO = 3
EL, ER, QL, QR = range(4)
DEPTH, SPEED, STEP, VISCOSITY = range(4)
"""Fields of the table: depth below sea level and penalty speed at a cell's left face, dt/dx, and ε/dx."""


class Setting(NamedTuple):
    gravity: float
    viscous: bool
    ends: Indices  # for each end: the flat index of the height at the last node and at its ghost; 1 if a wall
    gauge_nodes: Indices  # flat indices
    gauge_weights: Array


@inlined
def _fill_halo(s: Array) -> None:
    rows = len(s) - 2 * HALO
    for row in range(HALO):
        for field in range(4):
            store(s, row, field, rotate(load(s, rows + row, field), 1))
            store(s, HALO + rows + row, field, rotate(load(s, HALO + row, field), -1))


@inlined
def _set_ghosts(s: Array, ends: Indices) -> None:
    flat, to_discharge = s.reshape(-1), QL * s.shape[2]
    for end in range(2):
        inner, ghost, wall = ends[end, 0], ends[end, 1], ends[end, 2]
        flat[ghost], flat[ghost + to_discharge] = wall * flat[inner], -wall * flat[inner + to_discharge]
    _fill_halo(s)


@inlined
def _nodes(s: Array, table: Array, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    """The depth and discharge at both nodes."""
    hl, hr = load(s, i, EL) + load(table, i, DEPTH), load(s, i, ER) + load(table, i + 1, DEPTH)
    return hl, hr, load(s, i, QL), load(s, i, QR)


@inlined
def _velocities(s: Array, table: Array, i: int) -> tuple[Vector, Vector]:
    hl, hr, ql, qr = _nodes(s, table, i)
    return ql / hl, qr / hr


@inlined
def _slopes(across: Vector, left: Vector, right: Vector) -> tuple[Vector, Vector]:
    """dx times the auxiliary variable u_x at both nodes, from the jumps in u and the central flux."""
    return across + 2.0 * left - right, across + 2.0 * right - left


@inlined
def _flux(
    s: Array, table: Array, i: int, ul: Vector, ur: Vector, left: Vector, right: Vector, viscous: bool
) -> tuple[Vector, Vector]:
    """q u - ε h u_x at the nodes, given the jumps in u at both faces."""
    hl, hr, ql, qr = _nodes(s, table, i)
    if not viscous:
        return ql * ul, qr * ur
    slope_l, slope_r = _slopes(ur - ul, left, right)
    viscosity = load(table, i, VISCOSITY)
    return ql * ul - viscosity * hl * slope_l, qr * ur - viscosity * hr * slope_r


@inlined
def _face(s: Array, table: Array, flux_jump: Vector, g: float, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    """At the left face of cell i, 2 (f* - f) for the cell behind and 2 (f - f*) for this one: mass, then momentum."""
    ahead, behind, speed = load(s, i, EL), load(s, i - 1, ER), load(table, i, SPEED)
    height, discharge = ahead - behind, load(s, i, QL) - load(s, i - 1, QR)
    push = flux_jump + (g * height) * (load(table, i, DEPTH) + behind + 0.5 * height)
    return discharge - speed * height, discharge + speed * height, push - speed * discharge, push + speed * discharge


@inlined
def _sweep(s: Array, base: Array, out: Array, table: Array, g: float, viscous: bool, mean: bool) -> None:
    # The velocities run three cells ahead and the fluxes one, so that no result is needed at once.
    (_, u0), (u1, u2), (u3, u4) = (
        _velocities(s, table, HALO - 2),
        _velocities(s, table, HALO - 1),
        _velocities(s, table, HALO),
    )
    (ul, ur), (next_ul, next_ur) = _velocities(s, table, HALO + 1), _velocities(s, table, HALO + 2)
    left = ul - u4
    behind = _flux(s, table, HALO - 1, u1, u2, u1 - u0, u3 - u2, viscous)[1]
    fl, fr = _flux(s, table, HALO, u3, u4, u3 - u2, left, viscous)
    _, mass_l, _, push_l = _face(s, table, fl - behind, g, HALO)
    for i in range(HALO, len(s) - HALO):
        right = next_ul - ur
        next_fl, next_fr = _flux(s, table, i + 1, ul, ur, left, right, viscous)
        ul, ur, left = next_ul, next_ur, right
        next_ul, next_ur = _velocities(s, table, i + 3)
        mass_r, next_mass, push_r, next_push = _face(s, table, next_fl - fr, g, i + 1)
        k, el, er = load(table, i, STEP), load(s, i, EL), load(s, i, ER)
        hl, hr, ql, qr = _nodes(s, table, i)
        mass, push, slope = qr - ql, fr - fl, g * (er - el)
        el = el + k * (mass_r - (2.0 * mass_l + mass))
        er = er + k * (mass_l - (2.0 * mass_r + mass))
        ql = ql + k * (push_r - (2.0 * push_l + (push + hl * slope)))
        qr = qr + k * (push_l - (2.0 * push_r + (push + hr * slope)))
        if mean:
            el, er = 0.5 * (el + load(base, i, EL)), 0.5 * (er + load(base, i, ER))
            ql, qr = 0.5 * (ql + load(base, i, QL)), 0.5 * (qr + load(base, i, QR))
        store(out, i, EL, el)
        store(out, i, ER, er)
        store(out, i, QL, ql)
        store(out, i, QR, qr)
        fl, fr, mass_l, push_l = next_fl, next_fr, next_mass, next_push


@inlined
def _stage(s: Array, base: Array, out: Array, table: Array, setting: Setting, mean: bool) -> None:
    """An Euler step from `s`, averaged with `base` if `mean`."""
    _set_ghosts(s, setting.ends)
    if setting.viscous:
        _sweep(s, base, out, table, setting.gravity, True, mean)
    else:
        _sweep(s, base, out, table, setting.gravity, False, mean)


@kernel
def failing_row(s: Array, table: Array, g: float, limit: float) -> int:
    """The first row with a cell that is dry, not finite or past the Courant number `limit`, or -1."""
    for i in range(HALO, len(s) - HALO):
        hl, hr, ql, qr = _nodes(s, table, i)
        k, depth = load(table, i, STEP), 0.5 * (hl + hr)
        drift, wave = 0.5 * k * (ql + qr) / depth, g * depth * k * k
        # |drift| + √wave < limit, squared twice.
        room = limit * limit - drift * drift - wave
        stable = all_positive(room) & all_positive(room * room - 4.0 * drift * drift * wave)
        if not (stable & all_positive(hl) & all_positive(hr)):
            return i
    return -1


@kernel
def advance(states: Array, table: Array, setting: Setting, signal: Array, limit: float, every: int) -> int:
    """Take len(signal) steps from `states[0]`, recording the gauge after each; return the steps taken.

    `states` is a ring: after j stages the state is `states[j % len(states)]`. Two entries suffice,
    and 2 len(signal) + 1 keep every stage for the adjoint. It stops early if a cell fails.
    """
    ring, taken, mode = len(states), len(signal), swap_mode(FLUSH_SUBNORMALS)
    for step in range(len(signal)):
        start, middle, out = states[2 * step % ring], states[(2 * step + 1) % ring], states[(2 * step + 2) % ring]
        _stage(start, start, middle, table, setting, False)
        _stage(middle, start, out, table, setting, True)
        flat, total = out.reshape(-1), 0.0
        for j, node in enumerate(setting.gauge_nodes):
            total += setting.gauge_weights[j] * flat[node]
        signal[step] = total
        if step % every == every - 1 and failing_row(out, table, setting.gravity, limit) >= 0:
            taken = step + 1
            break
    swap_mode(mode)
    return taken


@inlined
def _face_duals(dual: Array, table: Array, i: int, field: int) -> tuple[Vector, Vector]:
    """Duals of the jump in a flux and of its penalty at the left face of cell i."""
    ahead = load(table, i, STEP) * (load(dual, i, field + 1) - 2.0 * load(dual, i, field))
    behind = load(table, i - 1, STEP) * (load(dual, i - 1, field) - 2.0 * load(dual, i - 1, field + 1))
    return ahead + behind, load(table, i, SPEED) * (ahead - behind)


@inlined
def _jump_duals(s: Array, dual: Array, table: Array, g: float, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    """At the left face of cell i, duals of the height behind and ahead, and of the jumps in q and its flux."""
    mass, damp_height = _face_duals(dual, table, i, EL)
    push, damp_discharge = _face_duals(dual, table, i, QL)
    depth, force = load(table, i, DEPTH), g * push
    behind, ahead = force * (depth + load(s, i - 1, ER)), force * (depth + load(s, i, EL))
    return damp_height + behind, damp_height + ahead, mass + damp_discharge, push


@kernel
def _slope_duals(s: Array, dual: Array, table: Array, work: Array) -> None:
    """Duals of dx u_x at the nodes."""
    left = _face_duals(dual, table, 1, QL)[0]
    for i in range(1, len(s) - 1):
        right = _face_duals(dual, table, i + 1, QL)[0]
        both = load(table, i, STEP) * (load(dual, i, QL) + load(dual, i, QR))
        hl, hr, _, _ = _nodes(s, table, i)
        viscosity = load(table, i, VISCOSITY)
        store(work, i, 0, viscosity * hl * (0.0 - both - left))
        store(work, i, 1, viscosity * hr * (both + right))
        left = right


@inlined
def _inverse_depths(s: Array, table: Array, i: int) -> tuple[Vector, Vector]:
    hl, hr, _, _ = _nodes(s, table, i)
    return 1.0 / hl, 1.0 / hr


@inlined
def _sweep_adjoint(
    s: Array, dual: Array, out: Array, table: Array, work: Array, floor: Array, g: float, viscous: bool, mean: bool
) -> None:
    _, height_l, discharge_l, push_l = _jump_duals(s, dual, table, g, HALO)
    inverse_l, inverse_r = _inverse_depths(s, table, HALO)
    jump_l = load(s, HALO, QL) * inverse_l - _velocities(s, table, HALO - 1)[1]
    from_behind = 2.0 * load(work, HALO - 1, 1) - load(work, HALO - 1, 0)
    pending = 0.0 * push_l
    for i in range(HALO, len(s) - HALO):
        height_r, next_height, discharge_r, push_r = _jump_duals(s, dual, table, g, i + 1)
        next_inverse_l, next_inverse_r = _inverse_depths(s, table, i + 1)
        hl, hr, ql, qr = _nodes(s, table, i)
        ul, ur, k = ql * inverse_l, qr * inverse_r, load(table, i, STEP)
        el, er, dual_l, dual_r = load(dual, i, EL), load(dual, i, ER), load(dual, i, QL), load(dual, i, QR)
        seed_l, seed_r, mass = k * dual_l, k * dual_r, k * (el + er)
        flux_l, flux_r = seed_l + seed_r + push_l, 0.0 - (seed_l + seed_r) - push_r
        fall, weight = g * (load(s, i, EL) - load(s, i, ER)), g * (hl * seed_l + hr * seed_r)
        # by_ul is the dual of the velocity, over the depth; by_hl is the dual of the depth.
        by_ul, by_ur, by_hl, by_hr = flux_l * ul, flux_r * ur, fall * seed_l, fall * seed_r
        ql, qr = dual_l + mass + discharge_l + by_ul, dual_r - mass - discharge_r + by_ur
        if viscous:
            a, b = load(work, i, 0), load(work, i, 1)
            from_ahead = load(work, i + 1, 1) - 2.0 * load(work, i + 1, 0)
            by_ul = by_ul + (a - 2.0 * b + from_behind) * inverse_l
            by_ur = by_ur + (2.0 * a - b + from_ahead) * inverse_r
            jump_r = load(s, i + 1, QL) * next_inverse_l - ur
            slope_l, slope_r = _slopes(ur - ul, jump_l, jump_r)
            viscosity = load(table, i, VISCOSITY)
            by_hl, by_hr = by_hl - viscosity * slope_l * flux_l, by_hr - viscosity * slope_r * flux_r
            jump_l, from_behind = jump_r, 2.0 * b - a
        by_hl, by_hr = by_hl - by_ul * ul, by_hr - by_ur * ur
        el, er, ql, qr = el + by_hl + weight + height_l, er + by_hr - weight - height_r, ql + by_ul, qr + by_ur
        if mean:
            el, er = 0.5 * (el + load(out, i, EL)), 0.5 * (er + load(out, i, ER))
            ql, qr = 0.5 * (ql + load(out, i, QL)), 0.5 * (qr + load(out, i, QR))
        store(out, i, EL, el)
        store(out, i, ER, er)
        store(out, i, QL, ql)
        store(out, i, QR, qr)
        store(floor, i, 0, load(floor, i, 0) + by_hl + pending)
        pending = by_hr + (next_height - height_r)
        height_l, discharge_l, push_l = next_height, discharge_r, push_r
        inverse_l, inverse_r = next_inverse_l, next_inverse_r
    store(floor, HALO, 0, load(floor, HALO, 0) + rotate(pending, 1))


@inlined
def _stage_adjoint(
    s: Array, dual: Array, out: Array, table: Array, work: Array, floor: Array, setting: Setting, mean: bool
) -> None:
    """The transposed Jacobian of the Euler step at `s`, applied to `dual`; averaged with `out` if `mean`."""
    _fill_halo(dual)
    if setting.viscous:
        _slope_duals(s, dual, table, work)
        _sweep_adjoint(s, dual, out, table, work, floor, setting.gravity, True, mean)
    else:
        _sweep_adjoint(s, dual, out, table, work, floor, setting.gravity, False, mean)
    flat, to_discharge = out.reshape(-1), QL * s.shape[2]
    for end in range(2):
        inner, ghost, wall = setting.ends[end, 0], setting.ends[end, 1], setting.ends[end, 2]
        flat[inner] += wall * flat[ghost]
        flat[inner + to_discharge] -= wall * flat[ghost + to_discharge]
        flat[ghost] = flat[ghost + to_discharge] = 0.0


@kernel
def reverse(
    states: Array, duals: Array, table: Array, work: Array, floor: Array, setting: Setting, weights: Array
) -> None:
    """Carry `duals[0]` back over the stages in the ring `states`, forced at the gauge by `weights`.

    Twice the dual of the table's depth adds up in `floor`.
    """
    dual, middle, flat = duals[0], duals[1], duals[0].reshape(-1)
    mode = swap_mode(FLUSH_SUBNORMALS)
    for step in range(len(weights) - 1, -1, -1):
        for j, node in enumerate(setting.gauge_nodes):
            flat[node] += weights[step] * setting.gauge_weights[j]
        _stage_adjoint(states[(2 * step + 1) % len(states)], dual, middle, table, work, floor, setting, False)
        _stage_adjoint(states[2 * step % len(states)], middle, dual, table, work, floor, setting, True)
    swap_mode(mode)
