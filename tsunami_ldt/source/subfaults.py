"""A fault of rectangular subfaults on the globe."""

from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.source.okada import displacement

EARTH_RADIUS = 6371e3


@dataclass(frozen=True, eq=False)
class Subfaults:
    """One entry a subfault, in metres and degrees.

    The fault dips to the right of the strike; a rake of 90° is a thrust.
    """

    centres: Array  # longitude and latitude of the centroids
    depths: Array  # of the centroids, below the surface of the half-space
    strikes: Array
    dips: Array
    rakes: Array
    lengths: Array
    widths: Array
    slip: Array | None = None
    rigidity: Array | None = None

    @property
    def half_heights(self) -> Array:
        return self.widths / 2 * np.sin(np.radians(self.dips))

    @property
    def deepest(self) -> float:
        return float((self.depths + self.half_heights).max())

    @property
    def positions(self) -> Array:
        """Coordinates along the mean strike, and down dip, for correlations."""
        strike = np.degrees(np.angle(np.exp(1j * np.radians(self.strikes)).sum()))
        along, across = _offsets(self.centres[len(self.centres) // 2], self.centres, strike)
        dip = np.radians(self.dips.mean())
        return np.column_stack([along, self.depths * np.sin(dip) - across * np.cos(dip)])

    @property
    def outlines(self) -> Array:
        """[subfault, corner, (longitude, latitude)] in plan."""
        along, down = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])[:, :, None] / 2
        corners = moved(
            self.centres, self.strikes, along * self.lengths, down * self.widths * np.cos(np.radians(self.dips))
        )
        return corners.transpose(1, 0, 2)

    def uplift(self, lonlat: Array) -> Array:
        """Vertical displacement per metre of slip, (points, subfaults)."""
        result, bottoms = np.empty((len(lonlat), len(self.depths))), self.depths + self.half_heights
        for i, (dip, rake) in enumerate(zip(self.dips, np.radians(self.rakes), strict=True)):
            along, left = _offsets(self.centres[i], lonlat, self.strikes[i])
            x, y = along + self.lengths[i] / 2, left + self.widths[i] / 2 * np.cos(np.radians(dip))
            unit = displacement(x, y, bottoms[i], dip, self.lengths[i], self.widths[i])
            result[:, i] = np.cos(rake) * unit["strike"][2] + np.sin(rake) * unit["dip"][2]
        return result


def moved(lonlat: Array, strikes: Array, along: Array, right: Array) -> Array:
    """Points a short way along strike and to its right."""
    shift = (along + 1j * right) * np.exp(1j * np.radians(strikes)) / EARTH_RADIUS
    north, east = np.degrees(shift.real), np.degrees(shift.imag)
    return lonlat + np.stack([east / np.cos(np.radians(lonlat[:, 1] + north / 2)), north], axis=-1)


def _offsets(origin: Array, lonlat: Array, strike: float) -> tuple[Array, Array]:
    """Great-circle distances from `origin`, resolved along strike and to its left."""
    lat0, lat, turn = np.radians(origin[1]), np.radians(lonlat[:, 1]), np.radians(lonlat[:, 0] - origin[0])
    north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(turn)
    east = np.cos(lat) * np.sin(turn)
    arc = np.arctan2(np.hypot(north, east), np.sin(lat0) * np.sin(lat) + np.cos(lat0) * np.cos(lat) * np.cos(turn))
    bearing = np.arctan2(east, north) - np.radians(strike)
    return EARTH_RADIUS * arc * np.cos(bearing), -EARTH_RADIUS * arc * np.sin(bearing)
