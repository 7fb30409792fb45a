"""The map from the guide's level to the judge's, at one site."""

from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array

KNOTS = 6
STIFFNESS = 1.0
"""A bend in the map costs as much as this many runs that miss by the bend's size."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Piecewise linear. Beyond the runs, the judge keeps its ratio to the guide."""

    knots: Array
    shifts: Array  # the judge's level less the guide's
    misses: Array  # of each run, from a fit that leaves that run out, so the fit does not flatter them

    def __call__(self, guide: Array) -> Array:
        return guide + np.interp(guide, self.knots, self.shifts)

    def inverse(self, level: float) -> float:
        return level - float(np.interp(level, np.maximum.accumulate(self.knots + self.shifts), self.shifts))


def calibrate(guide: Array, judge: Array) -> Calibration:
    """From the levels of the same earthquakes on both. A failed run is NaN, and so is its miss."""
    known = np.isfinite(judge)
    x, shift = guide[known], (judge - guide)[known]
    if len(x) < 3:
        return Calibration(np.zeros(1), np.zeros(1), judge - guide)
    # The ends lie inside the runs, so that no single one steers the map beyond them.
    knots = np.unique(np.quantile(x, np.linspace(0.03, 0.97, min(KNOTS, 1 + len(x) // 12))))
    hats = np.column_stack([np.interp(x, knots, unit) for unit in np.eye(len(knots))])
    bends, slopes = (np.diff(np.eye(len(knots)), order, axis=0) for order in (2, 1))
    solve = np.linalg.solve(hats.T @ hats + STIFFNESS * (bends.T @ bends + 0.1 * slopes.T @ slopes), hats.T)
    shifts, leverages = solve @ shift, (hats * solve.T).sum(axis=1)
    misses = np.full(len(guide), np.nan)
    misses[known] = (shift - hats @ shifts) / (1 - leverages)
    return Calibration(knots, shifts, misses)
