"""Depth profiles along a line, and the 1D meshes on them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import metres_in, read_columns

HEADROOM = 8.0
"""m/s added to the wave speed when cells are graded. It leaves shallow cells room for the wave's own speed."""


def grading_speed(elevation: Array) -> Array:
    return np.sqrt(9.81 * np.maximum(-elevation, 0)) + HEADROOM


@dataclass(frozen=True, eq=False)
class Profile:
    """Elevation, linear between ascending distances; both in metres."""

    distance: Array
    elevation: Array

    def at(self, x: Array | float) -> Array:
        return np.asarray(np.interp(x, self.distance, self.elevation))

    def stretches(self, depth: float) -> list[tuple[float, float]]:
        """The intervals in which the water is at least `depth` deep."""
        x, excess = self.distance, -self.elevation - depth
        wet = excess >= 0
        i = np.flatnonzero(wet[:-1] != wet[1:])
        crossings = x[i] + (x[i + 1] - x[i]) * excess[i] / (excess[i] - excess[i + 1])
        ends = np.concatenate([x[:1][wet[:1]], crossings, x[-1:][wet[-1:]]])
        return [(float(a), float(b)) for a, b in ends.reshape(-1, 2) if b > a]

    def between(self, start: float, stop: float) -> "Profile":
        x = np.concatenate([[start], self.distance[(self.distance > start) & (self.distance < stop)], [stop]])
        return Profile(x, self.at(x))

    def crossing_times(self) -> tuple[Array, Array]:
        """Distances on a fine grid, and the time to reach each at the grading speed."""
        x = np.union1d(self.distance, np.linspace(self.distance[0], self.distance[-1], 20_001))
        return x, np.append(0, np.cumsum(np.diff(x) / grading_speed(self.at((x[1:] + x[:-1]) / 2))))

    def graded_vertices(self, cells: int) -> Array:
        """Vertices of cells that a wave crosses in equal times."""
        x, times = self.crossing_times()
        return np.interp(np.linspace(0, times[-1], cells + 1), times, x)


def read_profile(path: Path) -> Profile:
    """A table of distance, and elevation (positive up) or depth (positive down). Headings may carry units."""
    columns = read_columns(
        path, {"distance": ("distance", "dist", "x"), "elevation": ("elevation", "elev", "z", "height", "depth")}
    )
    x, z = (c.values * metres_in(c.unit or "m", f"The {key} in {path}") for key, c in columns.items())
    if columns["elevation"].heading == "depth" and np.median(z) > 0:
        z = -z
    order = np.argsort(x, kind="stable")
    x, z = x[order], z[order]
    repeated = np.diff(x) == 0
    if (repeated & (np.diff(z) != 0)).any():
        raise InputError(f"{path} gives two elevations at the distance {x[1:][repeated & (np.diff(z) != 0)][0]:g}.")
    x, z = x[np.append(True, ~repeated)], z[np.append(True, ~repeated)]
    if len(x) < 2:
        raise InputError(f"{path} needs at least two rows.")
    for key, size, least in (("distance", np.ptp(x), 3000), ("elevation", np.abs(z).max(), 12)):
        if size < least and not columns[key].unit:
            raise InputError(
                f"The {key}s in {path} span only {size:g}, so they may be in kilometres. "
                f"Put the unit in the heading: {key}_km or {key}_m."
            )
    if -z.min() < z.max() and columns["elevation"].heading != "depth" and np.median(z) > 0:
        raise InputError(
            f"{path} is mostly above sea level. If it holds depths, positive down, head the column 'depth'."
        )
    spikes = (z == -9999) & (np.maximum(np.append(z[1:], z[-2]), np.append(z[1], z[:-1])) > -7000)
    if (odd := (np.abs(z) > 11_500) | spikes).any():
        raise InputError(
            f"{path} has the elevation {z[odd][0]:g} at the distance {x[odd][0]:g}, which looks like a "
            "missing value. Remove the row."
        )
    return Profile(x, z)


def profile_csv(profile: Profile, decimals: int = 2) -> str:
    rows = (f"{x:.{decimals}f},{z:.{decimals}f}\n" for x, z in zip(profile.distance, profile.elevation, strict=True))
    return "distance,elevation\n" + "".join(rows)
