"""A source zone: a fault, its ruptures and their rates."""

from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.source.rates import Rates
from tsunami_ldt.source.ruptures import Ruptures
from tsunami_ldt.source.subfaults import Subfaults


@dataclass(frozen=True, eq=False)
class SourceZone:
    name: str
    fault: Subfaults
    ruptures: Ruptures
    rates: Rates
    nominal: Rates
    """One earthquake a year over the zone's magnitudes, with b = 1. It decides which earthquakes are simulated, so
    that a change of `rates` only weights the same ones anew."""

    def largest_median_slip(self) -> Array:
        """Of a rupture of the largest magnitude, with the scaling law's size, in the middle of the zone."""
        return self.ruptures.slip(np.array([self.rates.high]), np.zeros((1, self.ruptures.dimension)))[0]
