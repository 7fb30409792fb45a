"""One zone's hazard curve at one site: the calibrated guide's, corrected by the judge's runs.

Let H be the judge's level, and m the chance that H exceeds z as the calibrated guide and its scatter predict it.
Whether or not they predict well, the rate of exceeding z is

    Σ catalogue w m  +  Σ runs (w / chance) [1(H > z) − m].

Only the few runs close to z enter the second sum, and their absence would pass for certainty. So its steps are
softened: every run near z then says how far m is off, and their spread gives the error. The softened sum is applied as
a share of the softened first sum, which cancels the softening to first order.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tsunami_ldt.arrays import Array
from tsunami_ldt.hazard.coast.calibration import Calibration, calibrate
from tsunami_ldt.hazard.coast.evidence import Evidence
from tsunami_ldt.hazard.coast.scale import LEVELS, STEP, cells, to_height, to_level

SOFTNESS = 0.06
"""The standard deviation of a softened step, as a share of the height."""

NEAR, NEAR_IN_RATE = 0.15, 1.2
"""Runs are near a level if they are within about this in the logarithms of both height and rate."""

AROUND = 0.3
"""The guide's scatter at a level is that of the runs within about this of it."""

_CELLS = STEP * (np.arange(len(LEVELS) + 1) - 0.5)
"""The middles of the cells between the levels."""


@dataclass(frozen=True, eq=False)
class ZoneCurve:
    """The arrays hold a value for each of `LEVELS`."""

    evidence: Evidence
    site: int  # in the evidence
    calibration: Calibration
    rates: Array
    variances: Array
    run_variances: Array  # the part that more runs of the judge would lessen
    nearby: Array  # how many runs lie near the level
    support: Array  # how many are about as rare as it, and so keep its calibration from being an extrapolation

    def catalogue_levels(self) -> Array:
        return self.calibration(to_level(self.evidence.guide[self.site]))

    def guide_height(self, level: float) -> float:
        """What the guide reads when the judge reads this level."""
        return float(to_height(self.calibration.inverse(level)))

    def run_levels(self) -> Array:
        """The judge's, or the calibrated guide's where a run failed."""
        judged = to_level(self.evidence.judged.heights[:, self.site])
        guide = to_level(self.evidence.guide[self.site, self.evidence.selection.indices])
        return np.where(np.isnan(judged), self.calibration(guide), judged)


def calibration_at(evidence: Evidence, site: int) -> Calibration:
    guide = evidence.guide[site, evidence.selection.indices].astype(float)
    return calibrate(to_level(guide), to_level(evidence.judged.heights[:, site]))


def zone_curve(evidence: Evidence, site: int) -> ZoneCurve:
    calibration, weights = calibration_at(evidence, site), evidence.catalogue.rates
    known = np.isfinite(calibration.misses)
    judged, misses = to_level(evidence.judged.heights[known, site]), calibration.misses[known]
    expected = judged - misses
    scatter = _scatter(expected, misses)
    soft_scatter = np.hypot(scatter, SOFTNESS)

    reached = cells(calibration(to_level(evidence.guide[site])))
    filled = np.flatnonzero(np.bincount(reached, weights))
    masses, squares = (np.bincount(reached, w)[filled] for w in (weights, weights**2))
    chances = _steps(_CELLS[filled], scatter[filled])
    predicted = chances @ masses
    soft = _steps(_CELLS[filled], soft_scatter[filled]) @ masses + 1e-300

    surprises = _steps(judged, SOFTNESS) - _steps(expected, soft_scatter[cells(expected)])
    terms = evidence.run_rates[known] * surprises
    # A lone run far from what was predicted says little about a ratio.
    factor = np.clip(1 + terms.sum(axis=1) / soft, 0.1, 10)
    seen = np.sqrt(terms**2 @ (1 - evidence.chances[known])) / soft

    # Few runs may agree by luck, and none agree perfectly. Allow at least for the scatter, averaged over them.
    slope = np.abs(np.gradient(np.log(soft), STEP))
    reach = NEAR_IN_RATE / np.maximum(slope, 1e-9)[:, None]
    nearby = _bells(LEVELS, expected, np.clip(reach, SOFTNESS / 2, NEAR)).sum(axis=1)
    support = _bells(LEVELS, expected, np.clip(reach, SOFTNESS / 2, 1.0)).sum(axis=1)
    relative = np.minimum(np.maximum(seen, slope * scatter[1:] / np.sqrt(1 + nearby)), 100)

    # Above the catalogue's highest earthquake, the scatter's normal tail would be all that is left.
    rates = np.where(np.arange(len(LEVELS)) < filled[-1], predicted * factor, 0.0)
    run_variances = (np.maximum(rates, predicted * (rates > 0)) * relative) ** 2
    variances = run_variances + (rates > 0) * factor**2 * (chances**2 @ squares)
    rates = np.minimum(rates, evidence.catalogue.zone.rates.total)
    return ZoneCurve(evidence, site, calibration, rates, variances, run_variances, nearby, support)


def _scatter(expected: Array, misses: Array) -> Array:
    """The root-mean-square miss around each cell. The mean of all counts as one more run there."""
    if not len(misses):
        return np.ones(len(_CELLS))
    around = _bells(_CELLS, expected, AROUND)
    return np.sqrt((around @ misses**2 + np.mean(misses**2)) / (around.sum(axis=1) + 1) + 1e-12)


def _steps(levels: Array, widths: Array | float) -> Array:
    """The chance that each of these, with normal scatter, exceeds each of `LEVELS`: [level, these]."""
    return special.ndtr((levels - LEVELS[:, None]) / widths)


def _bells(centres: Array, levels: Array, width: Array | float) -> Array:
    return np.exp(-np.minimum(((levels - centres[:, None]) / width) ** 2 / 2, 100))
