"""Moment magnitudes and their annual rates."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tsunami_ldt.arrays import Array


def moment(magnitude: float) -> float:
    """In N·m, from Mw = ⅔ (log₁₀ M₀ - 9.05)."""
    return 10 ** (1.5 * magnitude + 9.05)


def magnitude(moment: float) -> float:
    return (math.log10(moment) - 9.05) / 1.5


@dataclass(frozen=True)
class MagnitudeBin:
    """Earthquakes from `low` to `high`, with Gutenberg-Richter's density in between. The two may be equal."""

    low: float
    high: float
    rate: float = 1.0  # a year
    b: float = 1.0

    @property
    def label(self) -> str:
        return f"{self.low:g}" if self.low == self.high else f"{self.low:g}–{self.high:g}"

    @property
    def _mass(self) -> float:
        return 1 - 10 ** (-self.b * (self.high - self.low))

    def quantile(self, share: float) -> float:
        return self.low - math.log10(1 - share * self._mass) / self.b

    def quantiles(self, shares: Array) -> Array:
        return self.low - np.log10(1 - shares * self._mass) / self.b

    def density(self, magnitude: float) -> float:
        return self.b * math.log(10) * 10 ** (-self.b * (magnitude - self.low)) / self._mass


def gutenberg_richter(low: float, high: float, rate: float, b: float, width: float) -> list[MagnitudeBin]:
    """The law truncated at both ends, with `rate` earthquakes a year in all, in bins of at most `width`."""
    edges = np.linspace(low, high, max(1, math.ceil((high - low) / width - 1e-9)) + 1).round(6).tolist()
    total = 10 ** (-b * low) - 10 ** (-b * high)
    return [MagnitudeBin(m, n, rate * (10 ** (-b * m) - 10 ** (-b * n)) / total, b) for m, n in pairwise(edges)]
