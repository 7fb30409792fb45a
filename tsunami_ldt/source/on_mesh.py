"""A source's uplift as one continuous, piecewise linear field on a mesh of triangles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.geometry.mesh import Mesh
from tsunami_ldt.source.elements import Elements, Quadrature, factorised
from tsunami_ldt.source.slip import MOST_PATCHES
from tsunami_ldt.source.source import Source
from tsunami_ldt.source.subfaults import Subfaults, upward
from tsunami_ldt.source.uplift_grid import UpliftGrid

BLOCK = 4_000_000
"""Pairs of point and subfault that are held at a time."""

FRAME_TIME, MOST_FRAMES = 4.0, 80
"""In 4 s a wave travels under 1 km, so closer frames would show it nothing new."""

RESOLVED, MOST_DIVISIONS = 0.25, 5
"""A cell smaller than this share of the uplift's smoothness needs no samples but its vertices. Others are divided."""


@dataclass(frozen=True, eq=False)
class FloorMotion:
    """The uplift so far: linear between frames, and constant after the last."""

    times: Array  # (frames,), ascending from 0
    uplifts: Array  # (frames, vertices)


@dataclass(frozen=True, eq=False)
class MeshUplift:
    """With `projected`, the field is the closest to the true uplift in the mean square, and so keeps its volume.
    Without, it takes the true values at the vertices."""

    source: Source
    mesh: Mesh
    lonlat: Array  # of the vertices
    projected: bool
    fast: bool = False  # to approximate the far field, which a projected field or a large fault always does

    @cached_property
    def basis(self) -> Array:
        """Per metre of slip, (vertices, patches)."""
        fault = self.source.fault
        if isinstance(fault, UpliftGrid):
            return self.total(np.ones(1))[:, None]
        basis = np.empty((len(self.lonlat), self.source.patches))
        count = max(8, BLOCK // len(self._points))
        for start in range(0, self.source.patches, count):
            some = slice(start, start + count)
            basis[:, some] = self._field(fault.dislocations[some].each(self._points, self._directions, self._exact))
        return basis

    def total(self, slip: Array) -> Array:
        """The final uplift, (vertices,). It needs no basis."""
        fault = self.source.fault
        if isinstance(fault, UpliftGrid):
            return self._field(fault.sample(self._points)) @ slip
        return self._of_slips(fault, slip[:, None])[:, 0]

    def motion(self, slip: Array) -> FloorMotion:
        """A single frame at time 0, unless the source has `timing`."""
        fault = self.source.fault
        if not self.source.timing:
            return FloorMotion(np.zeros(1), self.total(slip)[None])
        if isinstance(fault, UpliftGrid):
            times = fault.times - min(0.0, fault.times[0])
            uplifts = slip[0] * self._field(fault.sample(self._points, slice(None)))
            if times[0] > 0:  # The floor lies still, and then jumps to the first frame.
                times, uplifts = np.append([0, 0.999 * times[0]], times), np.pad(uplifts, ((0, 0), (2, 0)))
        else:
            times, shares = _progress(fault, slip != 0)
            uplifts = self._of_slips(fault, slip[:, None] * shares)
        return FloorMotion(times, np.ascontiguousarray(uplifts.T))

    def _of_slips(self, fault: Subfaults, slips: Array) -> Array:
        if not self._exact:
            return self._field(fault.dislocations.summed(self._points, self._directions, slips))
        parts = np.array_split(np.arange(len(self._points)), 1 + len(self._points) * len(slips) // BLOCK)
        blocks = (fault.dislocations.each(self._points[part], self._directions[part], exact=True) for part in parts)
        return self._field(np.vstack([block @ slips for block in blocks]))

    @property
    def _exact(self) -> bool:
        """Whether to do without the far field's approximations, so that `total` is `basis @ slip` to rounding."""
        return not (self.projected or self.fast) and self.source.patches <= MOST_PATCHES

    def _field(self, samples: Array) -> Array:
        """From values at `_points` to the field at the vertices, for several cases at once."""
        field = self._mass_solver(self._quadrature.loads @ samples) if self.projected else samples
        if self.source.kajiura:
            for _ in range(2):
                field = self._kajiura_solver(self._elements.mass @ field)
        return field

    @cached_property
    def _elements(self) -> Elements:
        return Elements(self.mesh.cells, self.lonlat)

    @cached_property
    def _mass_solver(self) -> Any:
        return factorised(self._elements.mass)

    @cached_property
    def _kajiura_solver(self) -> Any:
        """Kajiura's filter is 1 / cosh kh. Two passes of 1 / (1 + k²h²/4) are within 0.017 of it at every k."""
        depths = np.maximum(-self.mesh.elevation, 0)[self.mesh.cells].mean(axis=1)
        return factorised(self._elements.mass + self._elements.stiffness(depths**2 / 4))

    @cached_property
    def _quadrature(self) -> Quadrature:
        sizes = np.sqrt(2 * self._elements.areas)
        smoothness = self.source.smoothness(self.lonlat)[self.mesh.cells].min(axis=1)
        ratios = sizes / np.maximum(smoothness - sizes / 2, 1.0)
        return self._elements.quadrature(np.where(ratios < RESOLVED, 0, np.ceil(ratios).clip(1, MOST_DIVISIONS)))

    @property
    def _points(self) -> Array:
        return self._quadrature.lonlat if self.projected else self.lonlat

    @cached_property
    def _directions(self) -> Array:
        """The water rises by the displacement dotted with (-∂z/∂east, -∂z/∂north, 1) (Tanioka and Satake, 1996)."""
        directions = upward(len(self._points))
        if self.source.horizontal:
            slopes = self._elements.gradient(np.minimum(self.mesh.elevation, 0))  # Hills lift no water.
            directions[: len(self.lonlat), :2] = -self._elements.at_vertices(slopes)
            if self.projected:
                directions[len(self.lonlat) :, :2] = -slopes[self._quadrature.cells]
        return directions

    def __getstate__(self) -> dict[str, Any]:
        """Factorisations cannot be sent to a worker, which makes its own if it needs them."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


def _progress(fault: Subfaults, slipping: Array) -> tuple[Array, Array]:
    """Times, and [subfault, time] the share of its slip done. Slip grows at a steady rate through the rise time."""
    assert fault.rupture_times is not None and fault.rise_times is not None
    starts, durations = fault.rupture_times, np.maximum(fault.rise_times, 1e-3)
    times = np.unique(np.concatenate([[0.0], starts[slipping], (starts + durations)[slipping]]))
    if len(times) > MOST_FRAMES:
        times = np.linspace(0, times[-1], min(MOST_FRAMES, 1 + int(np.ceil(times[-1] / FRAME_TIME))))
    return times, ((times - starts[:, None]) / durations[:, None]).clip(0, 1)
