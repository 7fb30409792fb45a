"""Uplift that someone else has computed, on a grid of longitude and latitude."""

from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.geometry.longitudes import unwrap


@dataclass(frozen=True, eq=False)
class UpliftGrid:
    lon: Array  # ascending
    lat: Array  # ascending
    times: Array  # ascending, in seconds
    uplifts: Array  # [time, lat, lon], in metres since before the earthquake

    def sample(self, lonlat: Array, frames: slice = slice(-1, None)) -> Array:
        """[point, frame]: bilinear, and zero outside the grid. By default the last frame alone."""
        from scipy.interpolate import RegularGridInterpolator

        values = self.uplifts[frames].transpose(1, 2, 0)
        lon = unwrap(lonlat[:, 0], (self.lon[0] + self.lon[-1]) / 2)
        return RegularGridInterpolator((self.lat, self.lon), values, "linear", False, 0.0)((lonlat[:, 1], lon))

    @property
    def moving(self) -> Array:
        """The longitudes and latitudes of the nodes that rise or sink by a fiftieth of the most."""
        size = np.abs(self.uplifts[-1])
        rows, columns = np.nonzero(size >= 0.02 * size.max())
        return np.column_stack([self.lon[columns], self.lat[rows]])
