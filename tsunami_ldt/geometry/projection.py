"""The maps on which 2D meshes lie."""

from dataclasses import dataclass

import numpy as np
import pyproj

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.geometry.globe import EARTH_RADIUS
from tsunami_ldt.geometry.grids import Box

LARGEST_RADIUS = 1500e3
"""At this distance from its centre, the flat map stretches lengths by 0.9%."""

HIGHEST_LATITUDE = 85.0
"""Mercator's map cannot reach a pole."""


@dataclass(frozen=True)
class FlatMap:
    """Azimuthal equidistant about the middle of a box, on WGS84. The waves take it for a plane."""

    box: Box

    @property
    def is_faithful(self) -> bool:
        west, east, south, north = self.box
        radius = np.linalg.norm(self.to_metres(np.array([[west, south], [east, north]])), axis=1).max()
        return bool(radius <= LARGEST_RADIUS and east - west <= 90)

    def _proj(self) -> pyproj.Proj:
        west, east, south, north = self.box
        return pyproj.Proj(proj="aeqd", lon_0=(west + east) / 2, lat_0=(south + north) / 2, ellps="WGS84")

    def to_metres(self, lonlat: Array) -> Array:
        return np.stack(self._proj()(lonlat[..., 0], lonlat[..., 1]), axis=-1)

    def to_degrees(self, points: Array) -> Array:
        lon, lat = self._proj()(points[..., 0], points[..., 1], inverse=True)
        return np.stack([self.box.unwrap(lon), lat], axis=-1)

    def scales(self, points: Array) -> Array:
        return np.ones(points.shape[:-1])


@dataclass(frozen=True)
class Mercator:
    """The sphere's conformal map, true to scale at the middle of a box. The waves allow for its `scales`."""

    box: Box

    def __post_init__(self) -> None:
        if max(-self.box.south, self.box.north) > HIGHEST_LATITUDE:
            raise InputError(f"The area must lie within {HIGHEST_LATITUDE:g}° of the equator. Use a smaller box.")

    @property
    def corners(self) -> Array:
        """South-west and north-east."""
        return self.to_metres(np.reshape(self.box, (2, 2)).T)

    @property
    def area(self) -> float:
        """Of the box, on the sphere."""
        west, east, south, north = np.radians(self.box)
        return float(EARTH_RADIUS**2 * (east - west) * (np.sin(north) - np.sin(south)))

    @property
    def _radius(self) -> float:
        return float(EARTH_RADIUS * np.cos(np.radians(self.box.south + self.box.north) / 2))

    def to_metres(self, lonlat: Array) -> Array:
        east = np.radians(self.box.unwrap(lonlat[..., 0]) - (self.box.west + self.box.east) / 2)
        return self._radius * np.stack([east, np.arcsinh(np.tan(np.radians(lonlat[..., 1])))], axis=-1)

    def to_degrees(self, points: Array) -> Array:
        lon = np.degrees(points[..., 0] / self._radius) + (self.box.west + self.box.east) / 2
        return np.stack([lon, np.degrees(np.arctan(np.sinh(points[..., 1] / self._radius)))], axis=-1)

    def scales(self, points: Array) -> Array:
        """The map's length for a metre on the sphere."""
        return self._radius / EARTH_RADIUS * np.cosh(points[..., 1] / self._radius)


Projection = FlatMap | Mercator


def walled_projection(box: Box) -> Projection:
    """A walled study is flat where it can be, and on the sphere if it is too large for that."""
    return FlatMap(box) if FlatMap(box).is_faithful else Mercator(box)
