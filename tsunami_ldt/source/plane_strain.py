"""A fault that is infinitely long along strike: Okada's solution in plane strain."""

from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array


@dataclass(frozen=True, eq=False)
class SliceFault:
    """Patches between consecutive `edges`, from the deep end to the shallow end.

    An edge is a distance along the slice and a depth below the surface of the half-space. A rake of
    90° is a thrust: positive slip moves the overriding plate up-dip. Under a vertical fault the
    landward plate counts as overriding.
    """

    edges: Array  # (patches + 1, 2)
    rake: float

    @classmethod
    def along(cls, trace: Array, patches: int, rake: float) -> "SliceFault":
        """Patches of equal down-dip width along a polyline."""
        arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(trace, axis=0), axis=1)))
        marks = np.linspace(0, arc[-1], patches + 1)
        return cls(np.stack([np.interp(marks, arc, column) for column in trace.T], axis=1), rake)

    @property
    def widths(self) -> Array:
        return np.linalg.norm(np.diff(self.edges, axis=0), axis=1)

    @property
    def depths(self) -> Array:
        return (self.edges[1:, 1] + self.edges[:-1, 1]) / 2

    @property
    def deepest(self) -> float:
        return float(self.edges[:, 1].max())

    @property
    def positions(self) -> Array:
        """Each patch's centre along strike, which is zero, and down dip from the shallow end."""
        down_dip = self.widths.sum() - np.cumsum(self.widths) + self.widths / 2
        return np.column_stack([np.zeros_like(down_dip), down_dip])

    def uplift(self, points: Array) -> Array:
        """Vertical displacement per metre of slip, (points, patches). It does not depend on Poisson's ratio."""
        run, rise = (np.diff(self.edges, axis=0) / self.widths[:, None] * [1, -1]).T
        # Each patch is a pair of edge dislocations, with the Burgers vector along the patch.
        offset, depth = points[:, :1] - self.edges[:, 0], self.edges[:, 1]
        squared = offset**2 + depth**2
        angle = np.arctan2(offset, depth)
        inverse = np.divide(depth, squared, out=np.zeros_like(squared), where=squared > 0)
        field = -run * np.diff(-depth * inverse, axis=1) - rise * np.diff(angle + offset * inverse, axis=1)
        overriding = 1.0 if self.edges[-1, 0] >= self.edges[0, 0] else -1.0
        return overriding * np.sin(np.radians(self.rake)) * field / np.pi
