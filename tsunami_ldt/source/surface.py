"""Coordinates on a fault's own surface: along strike and down dip, however it bends."""

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.geometry.globe import east_north, in_space, offsets

NEIGHBOURS = 8
FLAT = np.radians(3)
"""Below this dip, a change of depth says too little about the distance down dip."""


def surface_coordinates(centres: Array, depths: Array, strikes: Array, dips: Array, widths: Array) -> Array:
    """[subfault, (along strike, down dip)] in metres, from an arbitrary origin.

    A curved fault is unrolled: the steps between neighbours are measured on the surface, and the coordinates are
    those that fit all steps best.
    """
    if (plane := plane_coordinates(centres, depths, strikes, dips, widths)) is not None:
        return plane
    first, second = _links(in_space(centres, depths))
    return _fitted(first, second, _steps(centres, depths, strikes, dips, first, second), len(depths))


def plane_coordinates(centres: Array, depths: Array, strikes: Array, dips: Array, widths: Array) -> Array | None:
    """The same for a fault that is one plane, and None for any other."""
    strike = np.degrees(np.angle(np.exp(1j * np.radians(strikes)).sum()))
    along, left = offsets(centres[len(centres) // 2], centres, strike)
    dip = np.radians(dips.mean())
    off_the_plane = depths * np.cos(dip) + left * np.sin(dip)
    if np.ptp(strikes) == np.ptp(dips) == 0 and np.ptp(off_the_plane) < 0.1 * widths.mean():
        return np.column_stack([along, depths * np.sin(dip) - left * np.cos(dip)])
    return None


def separations(centres: Array, depths: Array, dips: Array, down_dip: Array) -> tuple[Array, Array]:
    """Between every two subfaults, the distances along strike and down dip of LeVeque and others (2016).

    No one pair of coordinates gives them all, since a curved surface cannot be laid flat. `down_dip` is the coordinate
    that serves where the fault is nearly level.
    """
    from scipy.spatial.distance import cdist

    points, dip = in_space(centres, depths), np.radians(np.add.outer(dips, dips)) / 2
    distance, drop = cdist(points, points), np.subtract.outer(depths, depths)
    down = np.where(dip >= FLAT, drop / np.sin(np.maximum(dip, FLAT)), np.subtract.outer(down_dip, down_dip))
    down = np.minimum(np.abs(down), distance)
    return np.sqrt(distance**2 - down**2), down


def _links(points: Array) -> tuple[Indices, Indices]:
    """Pairs of neighbours, and the shortest further pairs that join separate segments into one fault."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    count = len(points)
    nearest = KDTree(points).query(points, min(count, NEIGHBOURS + 1))[1]
    first, second = np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()
    segments, labels = connected_components(coo_array((np.ones(len(first)), (first, second))), directed=False)
    joined = labels == 0
    for _ in range(segments - 1):
        inside, outside = np.flatnonzero(joined), np.flatnonzero(~joined)
        gaps, partners = KDTree(points[inside]).query(points[outside])
        closest = np.argmin(gaps)
        first, second = np.append(first, inside[partners[closest]]), np.append(second, outside[closest])
        joined |= labels == labels[outside[closest]]
    return first[first != second], second[first != second]


def _steps(centres: Array, depths: Array, strikes: Array, dips: Array, first: Indices, second: Indices) -> Array:
    """[pair, (along strike, down dip)]. Down dip is Δdepth / sin dip, as in LeVeque and others (2016)."""
    east, north = east_north(centres[first], centres[second]).T
    drop = depths[second] - depths[first]
    distance = np.sqrt(east**2 + north**2 + drop**2)
    headings = np.exp(1j * np.radians(strikes))
    plan = (north + 1j * east) * np.exp(-1j * np.angle(headings[first] + headings[second]))
    along, right = plan.real, plan.imag
    dip = np.radians(dips[first] + dips[second]) / 2
    down = np.where(dip >= FLAT, drop / np.sin(np.maximum(dip, FLAT)), right).clip(-distance, distance)
    # Side by side, what is not down dip is along strike. One above the other, that remainder is mostly rounding.
    side_by_side = np.abs(down) < distance / 2
    return np.column_stack([np.where(side_by_side, np.copysign(np.sqrt(distance**2 - down**2), along), along), down])


def _fitted(first: Indices, second: Indices, steps: Array, count: int) -> Array:
    """Least squares in the relative error of each step, with the first subfault at the origin."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    weights, rows = 1 / np.maximum(np.linalg.norm(steps, axis=1), 100.0), np.tile(np.arange(len(first)), 2)
    differences = csc_array((np.append(-weights, weights), (rows, np.append(first, second))), (len(first), count))[
        :, 1:
    ]
    solved = splu((differences.T @ differences).tocsc()).solve(differences.T @ (weights[:, None] * steps))
    return np.vstack([[0.0, 0.0], solved])
