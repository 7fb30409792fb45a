"""The local map projection of a 2D study."""

from dataclasses import dataclass

import numpy as np
import pyproj

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.geometry.grids import Box

LARGEST_RADIUS = 1500e3
"""At this distance from the centre, the projection stretches lengths by 0.9%."""


@dataclass(frozen=True)
class Projection:
    """Azimuthal equidistant about the middle of a box, on WGS84."""

    box: Box

    def __post_init__(self) -> None:
        west, east, south, north = self.box
        radius = np.linalg.norm(self.to_metres(np.array([[west, south], [east, north]])), axis=1).max()
        if not radius <= LARGEST_RADIUS or east - west > 90:
            raise InputError(
                f"The area reaches {radius / 1e3:.0f} km from its centre; the flat projection is limited to "
                f"{LARGEST_RADIUS / 1e3:.0f} km. Use a smaller box."
            )

    def _proj(self) -> pyproj.Proj:
        west, east, south, north = self.box
        return pyproj.Proj(proj="aeqd", lon_0=(west + east) / 2, lat_0=(south + north) / 2, ellps="WGS84")

    def to_metres(self, lonlat: Array) -> Array:
        return np.stack(self._proj()(lonlat[..., 0], lonlat[..., 1]), axis=-1)

    def to_degrees(self, points: Array) -> Array:
        lon, lat = self._proj()(points[..., 0], points[..., 1], inverse=True)
        return np.stack([self.box.unwrap(lon), lat], axis=-1)
