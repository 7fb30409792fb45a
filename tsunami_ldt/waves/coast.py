"""Waves on a real shore: the problem, and what a run of it records."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.geometry.mesh import Mesh
from tsunami_ldt.waves.problem import COURANT, GRAVITY

FRICTIONLESS_DEPTH = 1000.0
"""In deeper water friction is left out. It would take under 1% from a wave of 0.3 m that crosses the Pacific."""

ARRIVAL_SHARE = 0.1
"""A wave has arrived when the water's depth has changed by this share of its greatest change."""

SURGE = 20.0
"""In m/s. The time steps allow for water this fast on land. Faster water shortens them, everywhere."""


class Motion(Protocol):
    """The floor's uplift at the vertices, `uplifts[frame]`, linear between `times`. There is none before the first."""

    @property
    def times(self) -> Array: ...

    @property
    def uplifts(self) -> Array: ...


@dataclass(frozen=True, eq=False)
class Tank:
    """What a laboratory adds: water that is not at rest at time zero, or a wave that enters by the open sides."""

    surface: Array | None = None  # at the vertices
    velocity: Array | None = None  # [vertex, axis]
    incoming: tuple[Array, Array] | None = None  # times and heights


@dataclass(frozen=True, eq=False)
class CoastProblem:
    """Water at rest at sea level over a mesh that may include land, and the sites that record the waves."""

    mesh: Mesh
    sites: csr_array  # [site, 3 · cell + corner]: weights of nodal values; each row sums to 1
    end: float
    manning: float | Array = 0.0  # one value, or one for each cell
    courant: float = COURANT
    dry_depth: float = 1e-3  # Thinner water does not move. Single precision resolves 4e-6 m on a hill of 50 m.
    surge_speed: float = SURGE
    starts_dry: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # cells below sea level
    local_steps: bool = True  # whether small cells step more often than large ones, or all alike
    tank: Tank = field(default_factory=Tank)

    @cached_property
    def vertex_sites(self) -> csr_array:
        """The sites' weights for a continuous field given at the vertices."""
        cells = self.mesh.cells.ravel()
        corners = csr_array((np.ones(len(cells)), (np.arange(len(cells)), cells)), (len(cells), len(self.mesh.points)))
        return self.sites @ corners

    @cached_property
    def roughness(self) -> Array:
        """For each cell, the factor of |q| q / h^(7/3) in the friction."""
        shallow = self.mesh.elevation[self.mesh.cells].max(axis=1) > -FRICTIONLESS_DEPTH
        return shallow * GRAVITY * np.square(self.manning) / np.sqrt(self.mesh.area_weights)


@dataclass(frozen=True, eq=False)
class Extremes:
    """Of the mean flow in each watched cell. Where a cell stays dry, `surface` and `arrival` are NaN and the rest 0."""

    cells: Indices
    surface: Array
    depth: Array
    speed: Array
    momentum_flux: Array  # h u², in m³/s²
    arrival: Array  # when it was first wet


@dataclass(frozen=True, eq=False)
class CoastRun:
    """One earthquake's waves. Heights are of the surface, above the sea level before the earthquake."""

    times: Array  # unevenly spaced, if the time step had to shorten
    surface: Array  # [time, site]
    ground: Array  # [time, site]: how far the floor has risen
    extremes: Extremes
    frames: Array  # [frame, cell]: the mean surface, or NaN where dry
    frame_times: Array
    volume_change: float  # of all the water, in m³

    @cached_property
    def peaks(self) -> tuple[Array, Array]:
        """Each site's greatest height, and its time."""
        return series_peaks(self.times, self.surface)

    @property
    def heights(self) -> Array:
        return self.peaks[0]

    @property
    def peak_times(self) -> Array:
        return self.peaks[1]

    @property
    def arrivals(self) -> Array:
        return arrival_times(self.times, self.surface - self.ground)


def series_peaks(times: Array, series: Array) -> tuple[Array, Array]:
    """The maximum of each column and its time, from the parabola through the highest sample and its neighbours."""
    top, columns = series.argmax(axis=0), np.arange(series.shape[1])
    middle = top.clip(1, len(times) - 2)
    (t0, t1, t2), (y0, y1, y2) = times[middle + [[-1], [0], [1]]], series[middle + [[-1], [0], [1]], columns]
    before, after = (y1 - y0) / (t1 - t0), (y2 - y1) / (t2 - t1)
    bend = (after - before) / (t2 - t0)
    slope = before + bend * (t1 - t0)
    shift = np.divide(-slope, 2 * bend, out=np.zeros_like(slope), where=(bend < 0) & (top == middle))
    return series[top, columns] + slope * shift / 2, times[top] + shift


def arrival_times(times: Array, changes: Array) -> Array:
    """For each column of changes in depth, when its wave arrives; NaN if none does."""
    sizes = np.abs(changes - changes[0])
    greatest = sizes.max(axis=0)
    return np.where(greatest > 0, times[np.argmax(sizes >= ARRIVAL_SHARE * greatest, axis=0)], np.nan)
