"""When a height cannot be trusted, and what a whole study should warn of."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.hazard.coast.causes import Witness
from tsunami_ldt.hazard.coast.evidence import Evidence
from tsunami_ldt.hazard.coast.results import ReturnLevel, SiteHazard
from tsunami_ldt.hazard.coast.scale import KNEE, nearest, to_level
from tsunami_ldt.hazard.coast.site_curve import Height, SiteCurve
from tsunami_ldt.source.rates import GutenbergRichter

LATE_SHARE, FAILED_SHARE = 0.2, 0.05
"""Of the rate near a height. More than these could move it by several percent."""

MESH_WARNING, MESH_DOUBT = 0.05, 0.25

LEAST_HEIGHT = 3 * KNEE
"""Below this the scale of levels is not logarithmic, so relative errors come out too small."""

CUT_SHARE = 0.1
"""If the least magnitudes have this share of a height's rate, smaller ones would have added to it."""

TOO_COMMON = "The zones have fewer earthquakes than that: lower the least magnitude."
NO_WAVE = "No wave comes before time.end: the site is too far, cut off from the zones, or stays dry."
TOO_RARE = "Too few runs are this high: name the site in analysis.focus, or raise analysis.budget."
IMPRECISE = "The standard error is over twice the target: raise analysis.budget."
STILL_RISING = "The wave is still rising at the end: raise time.end."
FAILED = "Runs of about this height failed."
COARSE = f"The mesh error is over {MESH_DOUBT:.0%}: lower mesh.crossing_time."
TOO_LOW = f"It is under {LEAST_HEIGHT:g} m, too low for its errors to be measured."
UNRESOLVED = "The mesh is too coarse for the sea floor there: lower mesh.crossing_time, or move the site offshore."


def doubts(
    curve: SiteCurve, height: Height, seen: Witness, mesh_error: float | None, target_error: float
) -> tuple[str, ...]:
    if seen.arrival is None and seen.failed <= FAILED_SHARE:
        return (NO_WAVE,)
    sampled = bool(curve.well_sampled[nearest(height.level)])
    reasons = {
        TOO_RARE: not sampled,
        IMPRECISE: sampled and height.error > 2 * target_error,
        STILL_RISING: seen.late > LATE_SHARE,
        FAILED: seen.failed > FAILED_SHARE,
        COARSE: abs(mesh_error or 0) > MESH_DOUBT,
        TOO_LOW: height.level < to_level(LEAST_HEIGHT),
    }
    return tuple(reason for reason, holds in reasons.items() if holds)


def at_fault(levels: Sequence[ReturnLevel], heights: Array) -> np.ndarray:
    """For each height of a curve, whether the waves themselves are in doubt at the nearest return period."""
    reached = [level for level in levels if TOO_COMMON not in level.doubts]
    if not reached:
        return np.zeros(len(heights), bool)
    faulty = np.array([bool(set(level.doubts) - {TOO_RARE, IMPRECISE}) for level in reached])
    return faulty[np.abs(heights[:, None] - [level.height for level in reached]).argmin(axis=1)]


def study_warnings(sites: Sequence[SiteHazard], evidence: Sequence[Evidence], failures: Sequence[str]) -> list[str]:
    levels = [level for site in sites for level in site.levels]
    reasons = Counter(reason for level in levels for reason in level.doubts)
    warnings = [f"{count} of {len(levels)} heights cannot be trusted. {reason}" for reason, count in reasons.items()]
    if failures:
        warnings.append(f"{len(failures)} full runs failed, and the guide stands in for them. {failures[0]}")
    mesh_errors = [abs(level.mesh_error) for level in levels if level.mesh_error is not None]
    if mesh_errors and np.median(mesh_errors) > MESH_WARNING:
        warnings.append(f"The mesh error is {np.median(mesh_errors):.0%} at the median site: lower mesh.crossing_time.")
    for number, zone in enumerate(evidence):
        source, arrivals = zone.catalogue.zone, zone.judged.arrivals
        if (silent := np.isnan(arrivals).all(axis=0)).any() and np.isfinite(zone.judged.heights).any():
            warnings.append(
                f"No wave from {source.name} reaches {silent.sum()} of the sites before time.end. "
                "Raise it, unless land lies between."
            )
        cut = [level.years for level in levels if level.shares and level.shares[number].by_magnitude[0] > CUT_SHARE]
        if cut and isinstance(source.rates, GutenbergRichter):
            warnings.append(
                f"{len(cut)} heights, of up to {max(cut):g} years, owe over {CUT_SHARE:.0%} of their rate to the least "
                f"magnitudes of {source.name}. Smaller earthquakes would raise them: lower magnitudes.range."
            )
    return warnings
