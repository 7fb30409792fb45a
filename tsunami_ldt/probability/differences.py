"""Steps for finite differences that suit a model's noise: rounding, single precision or a solver's tolerance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array

PROBE = np.array([0.0, 0.113, 0.271, 0.409, 0.593, 0.701, 0.887, 1.0])
"""Places along a short line. They are uneven, so that rounding errors cannot fall in step with them."""

SPANS = (2e-3, 0.06, 1.0)
"""Lengths of that line in standard deviations. A longer one is tried if rounding hides all change on a shorter."""

ASIDE = 0.02
"""The line starts this far from the point, which may be a kink or give round numbers."""

CLEAN = 3e-12
"""Below this blur, forward differences with a step of 1e-6 are good to the search's tolerance."""


def measure_noise(values: Callable[[Array], Array], xi: Array) -> tuple[float, float]:
    """The scatter of the values about a cubic on a short line near ξ, and a rough slope (after Moré and Wild, 2011)."""
    direction = np.random.default_rng(0).normal(size=len(xi))
    for span in SPANS:
        found = values(xi + np.outer(ASIDE + span * PROBE, direction))
        if not np.isfinite(found).all():
            break
        if len(np.unique(found)) >= len(PROBE) - 2 or (span == SPANS[-1] and np.ptp(found)):
            change = found - found[0]
            misfit = change - np.polyval(np.polyfit(PROBE, change, 3), PROBE)
            return float(np.hypot.reduce(misfit) / np.sqrt(len(PROBE) - 4)), float(np.ptp(found) / span)
    return 0.0, 0.0


@dataclass(frozen=True)
class Steps:
    """`blur` is the noise over the slope: how far, in standard deviations, noise moves the event's boundary."""

    blur: float
    dimension: int
    exact_gradient: bool

    @property
    def central(self) -> bool:
        return self.blur > CLEAN

    @property
    def gradient(self) -> float:
        """The cube root balances the noise against the third derivative, in a central difference."""
        return min(0.3, 3 * self.blur ** (1 / 3)) if self.central else 1e-6

    @property
    def gradient_error(self) -> float:
        """Relative. A model's own gradient is taken to be as noisy as its value."""
        if not self.central:
            return 0.0
        return self.blur if self.exact_gradient else self.blur * np.sqrt(self.dimension / 2) / self.gradient

    @property
    def hessian(self) -> float:
        """Long for a noisy model: the mean curvature over a standard deviation is all that a sampler needs."""
        clean = 1e-5 if self.exact_gradient else 1e-3
        return float(np.clip(30 * np.sqrt(self.gradient_error), clean, 1.0))

    @property
    def tolerance(self) -> float:
        """The least residual that a search for a design point can count on reaching."""
        return 5 * max(self.gradient_error, self.blur)
