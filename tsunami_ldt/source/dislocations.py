"""The displacement that many subfaults cause at many points of the globe."""

import math
from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.geometry.globe import EARTH_RADIUS, METRES_PER_DEGREE, in_space, local_axes
from tsunami_ldt.geometry.longitudes import unwrap
from tsunami_ldt.source import okada

FAR = 5.0
"""In diagonals of a subfault. From here on it counts as a point, which is wrong by under 0.03% of its peak."""

NODES = np.cos(np.pi * (np.arange(5) + 0.5) / 5)
"""Chebyshev's points across a tile, between which the field of distant subfaults is interpolated."""

CLEARANCE = 2.0
"""In radii of a tile: the distance from its centre at which a subfault's field is smooth enough for NODES."""

DIRECT_PAIRS = 50_000
"""A tile with fewer pairs of point and subfault costs more to split than to sum."""


@dataclass(frozen=True, eq=False)
class Dislocations:
    """Subfaults, in the form that the compiled loop reads."""

    axes: Array  # [subfault, (along strike, left of it, up), xyz]
    shapes: Array  # [subfault, (centroid's depth, length, width, sin dip, cos dip, cos rake, sin rake)]

    @classmethod
    def of(
        cls, centres: Array, depths: Array, lengths: Array, widths: Array, strikes: Array, dips: Array, rakes: Array
    ) -> "Dislocations":
        east, north, up = local_axes(centres).transpose(1, 0, 2)
        strike, dip, rake = np.radians(strikes)[:, None], np.radians(dips), np.radians(rakes)
        along = np.sin(strike) * east + np.cos(strike) * north
        shapes = [depths, lengths, widths, np.sin(dip), np.cos(dip), np.cos(rake), np.sin(rake)]
        return cls(np.stack([along, np.cross(up, along), up], axis=1), np.column_stack(shapes))

    def __getitem__(self, chosen: Indices | slice) -> "Dislocations":
        return Dislocations(self.axes[chosen], self.shapes[chosen])

    def each(self, lonlat: Array, directions: Array, exact: bool = False) -> Array:
        """[point, subfault]: the displacement per metre of slip, dotted with each point's (east, north, up)."""
        directions = np.ascontiguousarray(directions[:, None, :])
        return _displace(local_axes(lonlat), directions, self.axes, self.shapes, np.inf if exact else FAR)[:, 0]

    def vectors(self, lonlat: Array) -> Array:
        """[point, (east, north, up), subfault]: the displacement per metre of slip."""
        return _displace(local_axes(lonlat), np.tile(np.eye(3), (len(lonlat), 1, 1)), self.axes, self.shapes, FAR)

    def summed(self, lonlat: Array, directions: Array, slips: Array) -> Array:
        """`each(lonlat, directions) @ slips`, in a time that grows with points plus subfaults, not their product.

        The points are split into ever smaller tiles. A subfault well clear of a tile is evaluated at its nodes only.
        """
        result = np.zeros((len(lonlat), slips.shape[1]))
        if not len(lonlat):
            return result
        lonlat = np.column_stack([unwrap(lonlat[:, 0], lonlat[0, 0]), lonlat[:, 1]])
        centroids = self.axes[:, 2] * (EARTH_RADIUS - self.shapes[:, :1])
        radii = np.hypot(self.shapes[:, 1], self.shapes[:, 2]) / 2

        def visit(points: Indices, near: Indices, tile: _Tile, distant: Array) -> None:
            """`distant` is [node, component, case]: the field of all subfaults but the `near` ones."""
            if len(points) <= 4 * len(distant) or len(points) * len(near) <= DIRECT_PAIRS:
                result[points] = self[near].each(lonlat[points], directions[points]) @ slips[near]
                weights = tile.weights(lonlat[points])[:, :, None] * directions[points, None, :]
                result[points] += weights.reshape(len(points), -1) @ distant.reshape(-1, slips.shape[1])
                return
            order = np.argsort(lonlat[points, tile.longer_axis])
            for half in np.array_split(points[order], 2):
                inner = _Tile.around(lonlat[half])
                gaps = np.linalg.norm(centroids[near] - in_space(inner.centre[None]), axis=1) - radii[near]
                clear = gaps > CLEARANCE * inner.radius
                field = np.tensordot(tile.weights(inner.nodes), distant, 1)
                visit(half, near[~clear], inner, field + self[near[clear]].vectors(inner.nodes) @ slips[near[clear]])

        nothing = np.zeros((len(NODES) ** 2, 3, slips.shape[1]))
        visit(np.arange(len(lonlat)), np.flatnonzero(slips.any(axis=1)), _Tile.around(lonlat), nothing)
        return result


@dataclass(frozen=True, eq=False)
class _Tile:
    centre: Array  # longitude and latitude
    half_sides: Array  # in degrees

    @classmethod
    def around(cls, lonlat: Array) -> "_Tile":
        low, high = lonlat.min(axis=0), lonlat.max(axis=0)
        return cls((low + high) / 2, np.maximum((high - low) / 2, 1e-6))

    @property
    def _metres(self) -> Array:
        nearest_the_equator = max(0.0, abs(self.centre[1]) - self.half_sides[1])
        return METRES_PER_DEGREE * self.half_sides * [math.cos(math.radians(nearest_the_equator)), 1]

    @property
    def radius(self) -> float:
        return math.hypot(*self._metres)

    @property
    def longer_axis(self) -> int:
        return int(np.argmax(self._metres))

    @property
    def nodes(self) -> Array:
        return self.centre + self.half_sides * _UNIT_NODES

    def weights(self, lonlat: Array) -> Array:
        """[point, node]: Lagrange's interpolation."""
        x, y = (np.vander(axis, len(NODES)) @ _LAGRANGE for axis in ((lonlat - self.centre) / self.half_sides).T)
        return (x[:, :, None] * y[:, None, :]).reshape(len(lonlat), -1)


_UNIT_NODES = np.array([(x, y) for x in NODES for y in NODES])
_LAGRANGE = np.linalg.inv(np.vander(NODES))


@okada.compiled
def _dot(a: Array, i: int, row: int, b: Array, j: int, other_row: int) -> float:
    return a[i, row, 0] * b[j, other_row, 0] + a[i, row, 1] * b[j, other_row, 1] + a[i, row, 2] * b[j, other_row, 2]


@okada.compiled
def _displace(points: Array, directions: Array, axes: Array, shapes: Array, far: float) -> Array:
    """[point, direction, subfault]. `points` holds local axes, and `directions` is [point, direction, those axes]."""
    result = np.empty((len(points), directions.shape[1], len(axes)))
    for i in range(len(points)):
        sideways = directions[i, :, :2].any()
        for j in range(len(axes)):
            depth, length, width, sin, cos = shapes[j, 0], shapes[j, 1], shapes[j, 2], shapes[j, 3], shapes[j, 4]
            slip = shapes[j, 5], shapes[j, 6]
            x, y = _dot(points, i, 2, axes, j, 0), _dot(points, i, 2, axes, j, 1)
            stretch = EARTH_RADIUS * _arc_over_sine(x * x + y * y, _dot(points, i, 2, axes, j, 2))
            x, y = stretch * x, stretch * y
            if x * x + y * y + depth * depth > far * far * (length * length + width * width):
                along, left, up = okada.point(x, y, depth, sin, cos, length * width, slip)
            else:
                x, y, bottom = x + length / 2, y + width / 2 * cos, depth + width / 2 * sin
                along, left, up = okada.rectangle(x, y, bottom, sin, cos, length, width, slip)
            east = north = 0.0
            if sideways:
                east = along * _dot(points, i, 0, axes, j, 0) + left * _dot(points, i, 0, axes, j, 1)
                north = along * _dot(points, i, 1, axes, j, 0) + left * _dot(points, i, 1, axes, j, 1)
            for k in range(directions.shape[1]):
                result[i, k, j] = east * directions[i, k, 0] + north * directions[i, k, 1] + up * directions[i, k, 2]
    return result


@okada.compiled
def _arc_over_sine(square: float, cosine: float) -> float:
    """θ / sin θ, from sin² θ and cos θ. Within 900 km the arcsine's series is good to 1e-10, and much faster."""
    if square < 0.02 and cosine > 0:
        return 1 + square * (1 / 6 + square * (3 / 40 + square * (5 / 112 + square * 35 / 1152)))
    sine = max(math.sqrt(square), 1e-300)
    return math.atan2(sine, cosine) / sine
