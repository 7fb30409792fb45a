"""The earthquakes behind a height: their zones, magnitudes and places, and what their full runs showed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.hazard.coast.catalogue import Catalogue, strata
from tsunami_ldt.hazard.coast.correction import NEAR
from tsunami_ldt.hazard.coast.results import Shares
from tsunami_ldt.hazard.coast.scale import nearest, to_level
from tsunami_ldt.hazard.coast.site_curve import SiteCurve

STRETCHES = 10
"""Along each zone."""

LATE = 0.98
"""A peak after this share of the simulated time may be a wave that is still rising."""


@dataclass(frozen=True, eq=False)
class Exceeding:
    """A zone's earthquakes that exceed a level, by the calibrated guide."""

    catalogue: Catalogue
    indices: Indices
    weights: Array  # their shares of the zone's rate
    share: float  # the zone's, among the zones

    @cached_property
    def stretches(self) -> Indices:
        along = self.catalogue.middles[self.indices] / self.catalogue.zone.ruptures.zone_length
        return np.minimum((STRETCHES * along).astype(int), STRETCHES - 1)

    @cached_property
    def shares(self) -> Shares:
        starts = [low for low, _ in strata(self.catalogue.zone)]
        stratum = np.searchsorted(starts, self.catalogue.magnitudes[self.indices], side="right") - 1
        parts = self.share * self.weights
        return Shares(
            self.share, np.bincount(stratum, parts, len(starts)), np.bincount(self.stretches, parts, STRETCHES)
        )


def exceeding(curve: SiteCurve, level: float) -> list[Exceeding]:
    """For each zone."""
    found = []
    for zone, share in zip(curve.zones, curve.shares[:, max(nearest(level) - 1, 0)], strict=True):
        part = zone.at(level)
        guide, catalogue = part.evidence.guide[part.site], part.evidence.catalogue
        reaching = np.flatnonzero((guide >= part.guide_height(level)) & (catalogue.rates > 0))
        rates = catalogue.rates[reaching]
        found.append(Exceeding(catalogue, reaching, rates / rates.sum(), float(share) if len(reaching) else 0.0))
    total = max(sum(zone.share for zone in found), 1e-300)
    return [replace(zone, share=zone.share / total) for zone in found]


@dataclass(frozen=True)
class Witness:
    """What the full runs near a level showed, weighted by their rates."""

    arrival: float | None  # the median
    ground: float | None
    linear_error: float | None
    late: float  # the share that peaked as the time ran out
    failed: float  # the share that failed


def witness(curve: SiteCurve, level: float, end: float) -> Witness:
    columns = []
    for zone, share in zip(curve.zones, curve.shares[:, nearest(level)], strict=True):
        part = zone.at(level)
        evidence, levels = part.evidence, part.run_levels()
        # Heavy tails, so that the nearest runs speak when none is near.
        weights = evidence.run_rates / (1 + ((levels - level) / NEAR) ** 2) ** 4
        linear = to_level(evidence.guide[part.site, evidence.selection.indices]) - levels
        readings = (array[:, part.site] for array in evidence.judged.arrays)
        columns.append([share * weights / max(weights.sum(), 1e-300), linear, *readings])
    weights, linear, heights, peak_times, arrivals, ground = np.hstack(columns)
    ran, arrived = np.isfinite(heights) & (weights > 0), np.isfinite(arrivals) & (weights > 0)
    failed = float(weights[np.isnan(heights)].sum())
    if not ran.any():
        return Witness(None, None, None, 0.0, failed)
    arrival = None
    if weights[arrived].sum() > 0.5:
        arrival = float(np.quantile(arrivals[arrived], 0.5, weights=weights[arrived], method="inverted_cdf"))
    return Witness(
        arrival,
        float(np.average(ground[ran], weights=weights[ran])),
        float(np.expm1(np.average(linear[ran], weights=weights[ran]))),
        float(weights[peak_times > LATE * end].sum()),
        failed,
    )
