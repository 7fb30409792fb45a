"""Where each of many lines enters the event: secant steps inside a bracket, all lines in step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array, Indices

ROOT_ERROR = 1e-3
"""The relative error allowed in one line's probability. It is also the floor of the reported error."""

MOST_RUNS_A_LINE = 30
"""Enough to widen a bracket to any root and then halve it down to the tolerance."""

STRIDE_GROWTH = 1.5
"""Until a root is bracketed, each run may go this much farther than the last."""

SECANT_RUNS = 6
"""A smooth line is done by now. From here every other step bisects, so that a jump is located too."""


@dataclass(frozen=True)
class _Step:
    """The next position on each unfinished line, and whether it is good enough to be the root."""

    position: Array
    converged: Array


class _Brackets:
    """What is known of each line: its last run, and the nearest positions outside (`low`) and inside (`high`)."""

    def __init__(self, count: int, slope: float) -> None:
        self.slope = slope  # of the excess along a line, until two runs give a secant
        self.low, self.high = np.full(count, -np.inf), np.full(count, np.inf)
        self.last_position, self.last_excess = np.full(count, np.nan), np.full(count, np.nan)

    def advance(self, lines: Indices, here: Array, excess: Array, run: int) -> _Step:
        """Take in one more run on each of `lines`."""
        low = self.low[lines] = np.where(excess < 0, here, self.low[lines])
        high = self.high[lines] = np.where(excess < 0, self.high[lines], here)
        before = self.last_position[lines]
        with np.errstate(all="ignore"):
            secant = (excess - self.last_excess[lines]) / (here - before)
            middle = (low + high) / 2
        self.last_position[lines], self.last_excess[lines] = here, excess

        rising = secant > 0
        stride = STRIDE_GROWTH**run
        step = -excess / np.where(rising, secant, self.slope)
        if run:
            step = np.where(rising, step, np.where(excess < 0, stride, -stride))
        proposal = here + step.clip(-2 * stride, 2 * stride)
        within = (proposal >= low) & (proposal <= high)
        bisect = np.isfinite(middle) & (~within | (run >= SECANT_RUNS and run % 2 == 0))

        # The normal tail beyond t changes by a share of about t for each unit of t.
        tolerance = ROOT_ERROR / np.maximum(1, np.abs(here))
        # A secant step's error is about the product of its distances from the two points behind it.
        secant_error = np.abs(step) * np.abs(here + step - before)
        converged = rising & within & ~bisect & (secant_error < tolerance) & (np.abs(here - before) < 1)
        converged |= high - low < tolerance
        if not run:
            converged |= np.abs(step) < tolerance / 10  # allows for a slope that is ten times off
        return _Step(np.where(bisect, middle, proposal), converged)


def find_roots(
    excess: Callable[[Indices, Array], Array], start: Array, first: Array, last: Array, slope: float
) -> Array:
    """Where `excess(lines, positions)` turns positive on each line, between its `first` and `last` positions.

    The result is `first` if the line is inside there, infinity if it is outside at `last`, and NaN on failure.
    """
    roots = np.where(first >= last, np.inf, np.nan)
    positions = np.clip(start, first, last)
    brackets = _Brackets(len(start), slope)
    for run in range(MOST_RUNS_A_LINE):
        lines = np.flatnonzero(np.isnan(roots))
        if not len(lines):
            break
        here = positions[lines]
        found = excess(lines, here)
        step = brackets.advance(lines, here, found, run)
        positions[lines] = step.position.clip(first[lines], last[lines])
        inside_at_first = (found >= 0) & (here <= first[lines])
        outside_at_last = (found < 0) & (here >= last[lines])
        roots[lines] = np.select(
            [outside_at_last, inside_at_first, step.converged], [np.inf, first[lines], positions[lines]], np.nan
        )
    return roots
