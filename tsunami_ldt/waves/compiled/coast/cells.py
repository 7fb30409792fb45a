"""One Euler stage of one cell, in every lane. Each cell gathers its own fluxes, so threads need no locks.

Branches skip work that no lane needs, and each lane then takes its own result by a mask. So no lane's result depends
on the others, to the last bit.
"""

from typing import NamedTuple

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.waves.compiled import fluxes as f
from tsunami_ldt.waves.compiled.coast import shore
from tsunami_ldt.waves.compiled.coast.layout import (
    BEYOND,
    BUFFER,
    FAR_A,
    FAR_B,
    FINISH,
    FIRST,
    HELD,
    KIND,
    MIDDLE,
    START,
    VERTEX,
)
from tsunami_ldt.waves.compiled.coast.shore import TINY, Nodes, choose, mean_water
from tsunami_ldt.waves.compiled.fluxes import BETWEEN, OPEN, Triple, minus, plus, set_water, times, water_at
from tsunami_ldt.waves.compiled.simd import (
    Vector,
    every,
    filled,
    inlined,
    larger,
    load,
    smaller,
    to_bits,
    to_mask,
    where,
)

NX, NY, SPEED_A, SPEED_B, EDGE_GRAVITY, QUARTER, REST = range(7)
"""Fields of `Tables.edges`: `Layout`'s normal, penalties and gravity, a quarter of the edge's length, and the depth at
rest of the opposite corner."""

RATE, PUSH, ROUGHNESS, PACE, GRAVITY, CALM_DEPTH, CALM_DISCHARGE = range(7)
"""Fields of `Tables.cells`. The first four are per unit of the run's time step: the factors of the residual, the
surface's slope and the friction, and the Courant number of a unit speed."""

WILD, FLAT, DRY = 0, 16, 32
"""Where the lanes' bits for each condition start in a cell's flags."""

FLAT_COURANT = 0.6
"""The weight of a flat cell's Courant number. First-order cells are stable and positive up to 0.7, not 0.33."""

RUNAWAY_COURANT = 0.45
"""A sloping cell whose water suddenly gets this fast is flat until the time step has shortened."""

MOST_DRAG = 0.5
"""The share of the discharge that friction may take in a stage. Only films reach it, and more would reverse them."""


class Tables(NamedTuple):
    links: Indices
    edges: Array
    cells: Array
    dry_depth: float


class Water(NamedTuple):
    """Vectors, but for the flags. The copies START, MIDDLE and HELD follow one another in `state` and `flags`."""

    state: Array  # [node, 3]
    flags: Indices  # [cell]
    floor: Array  # [vertex, 1]: its depth below sea level, after the uplift
    mean_floor: Array  # [cell, 1]


@inlined
def nodes_of(water: Water, row: int) -> Nodes:
    return water_at(water.state, 3 * row), water_at(water.state, 3 * row + 1), water_at(water.state, 3 * row + 2)


@inlined
def set_nodes(water: Water, row: int, nodes: Nodes) -> None:
    set_water(water.state, 3 * row, nodes[0])
    set_water(water.state, 3 * row + 1, nodes[1])
    set_water(water.state, 3 * row + 2, nodes[2])


@inlined
def at_corners(t: Tables, field: Array, cell: int) -> Triple:
    v = t.links
    return load(field, v[cell, 0, VERTEX], 0), load(field, v[cell, 1, VERTEX], 0), load(field, v[cell, 2, VERTEX], 0)


@inlined
def _midway(a: Nodes, b: Nodes) -> Nodes:
    return times(0.5, plus(a[0], b[0])), times(0.5, plus(a[1], b[1])), times(0.5, plus(a[2], b[2]))


@inlined
def _depths(nodes: Nodes, floors: Triple) -> Triple:
    return nodes[0][0] + floors[0], nodes[1][0] + floors[1], nodes[2][0] + floors[2]


@inlined
def stage(t: Tables, water: Water, cell: int, step: int, dt: Vector, incoming: Vector) -> Vector:
    """Take the pass `step` on a cell. Returns the Courant number of the lanes in which it is wild."""
    count, buffer = len(t.cells), t.links[cell, 0, BUFFER]
    finishing = step == FINISH or (step != FIRST and not buffer)
    source = (START if step == FIRST else MIDDLE) * count
    target = (MIDDLE if step == FIRST else START if finishing else HELD) * count
    other = HELD * count if finishing and buffer else source
    if _stays_dry(t, water, cell, source, target, other):
        return filled(dt, 0.0)

    floors = at_corners(t, water.floor, cell)
    nodes, jump = _euler(t, water, cell, source, floors, dt, incoming)
    if to_bits(jump > 0.0):
        nodes = _limit_bores(t, water, cell, source, nodes, jump)
    if finishing:
        if buffer:
            nodes = _midway(nodes, nodes_of(water, other + cell))
        nodes = _midway(nodes, nodes_of(water, target + cell))
    nodes, flags, courant = settle(t, cell, nodes, floors, water.mean_floor, dt)
    set_nodes(water, target + cell, nodes)
    water.flags[target + cell] = flags
    return courant


@inlined
def _stays_dry(t: Tables, water: Water, cell: int, source: int, target: int, other: int) -> bool:
    """Whether no water is near in any lane, and the target holds the result already."""
    flags, v = water.flags, t.links
    if not flags[source + cell] >> DRY:
        return False
    shared = flags[source + cell] & flags[target + cell] & flags[other + cell]
    shared &= flags[source + v[cell, 0, BEYOND]] & flags[source + v[cell, 1, BEYOND]]
    shared &= flags[source + v[cell, 2, BEYOND]]
    ground = load(water.state, 3 * (source + cell), 0)
    same = (ground == load(water.state, 3 * (target + cell), 0)) & (ground == load(water.state, 3 * (other + cell), 0))
    return every(to_mask(ground, shared >> DRY) & same)


@inlined
def _euler(
    t: Tables, water: Water, cell: int, source: int, floors: Triple, dt: Vector, incoming: Vector
) -> tuple[Nodes, Vector]:
    """The cell's water after an Euler step, and the largest jump in the surface at its wild edges."""
    nodes, flags, n = nodes_of(water, source + cell), water.flags[source + cell], t.edges
    flat = to_mask(dt, flags >> FLAT)
    if to_bits(flat):
        level = load(water.mean_floor, cell, 0)
        floors = choose(flat, (level, level, level), floors)
    w0, w1, w2 = nodes
    h0, h1, h2 = _depths(nodes, floors)
    h0, h1, h2 = larger(h0, TINY), larger(h1, TINY), larger(h2, TINY)
    mean = times(1 / 3, plus(plus(w0, w1), w2))
    loss = filled(dt, 0.0)
    if t.cells[cell, ROUGHNESS]:
        depth = larger((h0 + h1 + h2) * (1 / 3), t.dry_depth)
        loss = smaller(dt * f.drag(t.cells[cell, ROUGHNESS], mean[1], mean[2], depth), MOST_DRAG)
    friction = 0.0 * loss, loss * mean[1], loss * mean[2]

    at1, at2, jump0 = _edge(t, water, cell, 0, source, w1, w2, floors[1], floors[2], incoming)
    to2, at0, jump1 = _edge(t, water, cell, 1, source, w2, w0, floors[2], floors[0], incoming)
    to0, to1, jump2 = _edge(t, water, cell, 2, source, w0, w1, floors[0], floors[1], incoming)
    r0, r1, r2 = plus(at0, to0), plus(at1, to1), plus(at2, to2)
    net = plus(plus(r0, r1), r2)

    momentum = times(1 / 3, plus(plus(f.momentum_flux(w0, h0), f.momentum_flux(w1, h1)), f.momentum_flux(w2, h2)))
    # The inverse mass matrix is 3 (4 I - 1 1ᵀ) / area, and a basis function's gradient integrates to -2 `normals`.
    rate, shared = dt * t.cells[cell, RATE], times(0.25, net)
    rise1, rise2, push = w1[0] - w0[0], w2[0] - w0[0], dt * t.cells[cell, PUSH]
    push_x = push * (n[cell, 1, NX] * rise1 + n[cell, 2, NX] * rise2)
    push_y = push * (n[cell, 1, NY] * rise1 + n[cell, 2, NY] * rise2)

    def moved(j: int, own: Triple, residual: Triple, depth: Vector) -> Triple:
        inner = f.divergence(n[cell, j, NX], n[cell, j, NY], mean, momentum)
        e, x, y = plus(own, times(rate, minus(minus(residual, times(2.0, inner)), shared)))
        return e, x + depth * push_x - friction[1], y + depth * push_y - friction[2]

    new = moved(0, w0, r0, h0), moved(1, w1, r1, h1), moved(2, w2, r2, h2)
    if to_bits(flat):
        level_water = minus(plus(w0, times(rate * (1 / 12), net)), friction)
        new = choose(flat, level_water, new[0]), choose(flat, level_water, new[1]), choose(flat, level_water, new[2])
    return new, where(flat, 0.0, larger(larger(jump0, jump1), jump2))


@inlined
def _edge(
    t: Tables,
    water: Water,
    cell: int,
    j: int,
    source: int,
    a: Triple,
    b: Triple,
    da: Vector,
    db: Vector,
    incoming: Vector,
) -> tuple[Triple, Triple, Vector]:
    """What the edge opposite corner j adds to the residuals at its ends, and the jump in the surface if it is wild."""
    beyond, kind, edges = t.links[cell, j, BEYOND], t.links[cell, j, KIND], t.edges
    nx, ny, g = edges[cell, j, NX], edges[cell, j, NY], edges[cell, j, EDGE_GRAVITY]
    own, theirs = water.flags[source + cell], water.flags[source + beyond]
    (in0, in1), (d0, d1) = f.pairs(a, b), f.pair(da, db)
    if kind == BETWEEN:
        out0, out1 = f.trace(water.state, 3 * source + t.links[cell, j, FAR_A], 3 * source + t.links[cell, j, FAR_B])
    elif kind == OPEN:
        inward = incoming * (-edges[cell, j, SPEED_A] / edges[cell, j, QUARTER] ** 2)
        out0, out1 = (
            (larger(incoming, -d0), inward * nx, inward * ny),
            (larger(incoming, -d1), inward * nx, inward * ny),
        )
    else:
        out0, out1 = f.ghost(in0, nx, ny, kind), f.ghost(in1, nx, ny, kind)

    wild, jump = to_mask(da, (own | theirs) >> WILD), filled(da, 0.0)
    r0 = r1 = (jump, jump, jump)
    if not every(wild):
        r0 = f.flux(in0, out0, d0, nx, ny, edges[cell, j, SPEED_A], g)[0]
        r1 = f.flux(in1, out1, d1, nx, ny, edges[cell, j, SPEED_B], g)[0]
    if to_bits(wild):
        v, level, flat = t.links, load(water.mean_floor, beyond, 0), to_mask(da, theirs >> FLAT)
        ends = load(water.floor, v[cell, (j + 1) % 3, VERTEX], 0), load(water.floor, v[cell, (j + 2) % 3, VERTEX], 0)
        far0, far1 = f.pair(ends[0], ends[1])
        far0, far1 = where(flat, level, far0), where(flat, level, far1)
        dry, quarter = (to_mask(da, own >> DRY), to_mask(da, theirs >> DRY)), edges[cell, j, QUARTER]
        if kind == OPEN:
            dry = dry[0], out0[0] + far0 < t.dry_depth
        s0, step0 = shore.shore_flux(in0, out0, (d0, far0), dry, nx, ny, quarter, g)
        s1, step1 = shore.shore_flux(in1, out1, (d1, far1), dry, nx, ny, quarter, g)
        r0, r1, jump = choose(wild, s0, r0), choose(wild, s1, r1), where(wild, 0.5 * (step0 + step1), 0.0)
    at_a, at_b = f.pairs(r0, r1)
    return at_a, at_b, jump


@inlined
def _limit_bores(t: Tables, water: Water, cell: int, source: int, nodes: Nodes, jump: Vector) -> Nodes:
    """The neighbours' means are those before the stage, so that it needs one pass over the cells."""
    own = _mean_surface(water, source + cell)
    strength = shore.bore_strength(jump, own + load(water.mean_floor, cell, 0))
    if not to_bits(strength > 0.0):
        return nodes
    highest = lowest = own
    for j in range(3):
        theirs = _mean_surface(water, source + t.links[cell, j, BEYOND])
        highest, lowest = larger(highest, theirs), smaller(lowest, theirs)
    return shore.limit_bore(nodes, strength, highest - own, own - lowest)


@inlined
def _mean_surface(water: Water, row: int) -> Vector:
    return (load(water.state, 3 * row, 0) + load(water.state, 3 * row + 1, 0) + load(water.state, 3 * row + 2, 0)) * (
        1 / 3
    )


@inlined
def settle(
    t: Tables, cell: int, nodes: Nodes, floors: Triple, mean_floor: Array, dt: Vector
) -> tuple[Nodes, int, Vector]:
    """The water made fit for the next stage, the cell's flags, and its Courant number where it is wild."""
    depths, rest = _depths(nodes, floors), t.edges
    h0, h1, h2 = depths
    change = larger(larger(abs(h0 - rest[cell, 0, REST]), abs(h1 - rest[cell, 1, REST])), abs(h2 - rest[cell, 2, REST]))
    discharge = larger(larger(_size(nodes[0]), _size(nodes[1])), _size(nodes[2]))
    calm = (change < t.cells[cell, CALM_DEPTH]) & (discharge < t.cells[cell, CALM_DISCHARGE])
    if every(calm):
        return nodes, 0, filled(dt, 0.0)

    (e, x, y), level, g = mean_water(nodes), load(mean_floor, cell, 0), t.cells[cell, GRAVITY]
    e = larger(-level, e)  # against round-off
    depth = e + level
    dry = depth < t.dry_depth
    x, y, per_depth = where(dry, 0.0, x), where(dry, 0.0, y), 1.0 / larger(depth, TINY)
    u, v, wave_speed = x * per_depth, y * per_depth, np.sqrt(g * depth)
    limited, shear = shore.limit_velocity(nodes, depths, u, v, shore.SHEAR * wave_speed)
    flow, pace = np.sqrt(u * u + v * v), dt * t.cells[cell, PACE]
    courant = pace * (flow + shear + np.sqrt(g * larger(larger(larger(h0, h1), h2), 0.0)))
    thin = smaller(smaller(h0, h1), h2) < larger(shore.THINNEST_CORNER * depth, t.dry_depth)
    flat = ~calm & (dry | thin | (courant > RUNAWAY_COURANT))
    courant = where(dry | thin, FLAT_COURANT * pace * (flow + wave_speed), courant)
    settled = (
        choose(calm, nodes[0], choose(flat, (e, x, y), limited[0])),
        choose(calm, nodes[1], choose(flat, (e, x, y), limited[1])),
        choose(calm, nodes[2], choose(flat, (e, x, y), limited[2])),
    )
    flags = to_bits(~calm) << WILD | to_bits(flat) << FLAT | to_bits(flat & dry) << DRY
    return settled, flags, where(calm, 0.0, courant)


@inlined
def _size(water: Triple) -> Vector:
    """The discharge, squared."""
    return water[1] * water[1] + water[2] * water[2]
