"""One site's answers, read from its curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.hazard.coast.branches import percentile_curves
from tsunami_ldt.hazard.coast.causes import exceeding, witness
from tsunami_ldt.hazard.coast.design import Search, likeliest
from tsunami_ldt.hazard.coast.doubts import NO_WAVE, TOO_COMMON, UNRESOLVED, at_fault, doubts
from tsunami_ldt.hazard.coast.mesh_error import mesh_error
from tsunami_ldt.hazard.coast.results import Curve, ReturnLevel, SiteHazard
from tsunami_ldt.hazard.coast.sampling import Goal
from tsunami_ldt.hazard.coast.scale import LEVELS, nearest, to_height, to_level
from tsunami_ldt.hazard.coast.site_curve import SiteCurve, level_at, rates_at
from tsunami_ldt.model.coast_runs import Readings


@dataclass(frozen=True, eq=False)
class Questions:
    goal: Goal
    heights: Array  # of the curve
    end: float
    refined: Sequence[Readings] | None  # each zone's runs on the finer mesh


def site_hazard(
    curve: SiteCurve, responses: Sequence[Array], questions: Questions, resolved: bool
) -> tuple[SiteHazard, dict[int, Search]]:
    """And the search behind each return period that has an earthquake. `responses` has each zone's guide."""
    percentiles = percentile_curves(curve)
    answers = [
        _return_level(curve, percentiles, responses, years, questions) for years in questions.goal.return_periods
    ]
    searches = {i: search for i, (_, search) in enumerate(answers) if search}
    levels, sampled = [level for level, _ in answers], _sampled(curve, percentiles, questions.heights)
    if not resolved:
        levels = [replace(level, doubts=(*level.doubts, UNRESOLVED)) for level in levels]
    sampled = replace(sampled, trusted=sampled.trusted & ~at_fault(levels, questions.heights))
    return SiteHazard(tuple(levels), sampled), searches


def _return_level(
    curve: SiteCurve, percentiles: Array, responses: Sequence[Array], years: float, questions: Questions
) -> tuple[ReturnLevel, Search | None]:
    height = curve.height(1 / years)
    level, spread = height.level, to_height(np.array([level_at(rates, 1 / years) for rates in percentiles]))
    if sum(zone.body.evidence.catalogue.zone.rates.total for zone in curve.zones) * years <= 1:
        return ReturnLevel(years, 0.0, 0.0, 0.0, 0.0, None, spread, None, None, None, (), None, (TOO_COMMON,)), None

    causes, seen = exceeding(curve, level), witness(curve, level, questions.end)
    from_mesh = mesh_error(curve, questions.refined, level) if questions.refined else None
    reasons = doubts(curve, height, seen, from_mesh, questions.goal.target_error)
    main, search = int(np.argmax([zone.share for zone in causes])), None
    if causes[main].share and NO_WAVE not in reasons:
        aim = curve.zones[main].at(level).calibration.inverse(level)
        search = likeliest(main, causes[main], responses[main], aim)
        search = search if search.reached else None
    answer = ReturnLevel(
        years=years,
        height=height.metres,
        low=height.low,
        high=height.high,
        error=height.error,
        mesh_error=from_mesh,
        percentiles=spread,
        arrival=seen.arrival,
        ground=seen.ground,
        linear_error=seen.linear_error,
        shares=tuple(zone.shares for zone in causes),
        likeliest=search.earthquake() if search else None,
        doubts=reasons,
    )
    return answer, search


def _sampled(curve: SiteCurve, percentiles: Array, heights: Array) -> Curve:
    levels = to_level(heights)
    rates = rates_at(curve.rates, levels)
    reach = np.exp(np.minimum(np.interp(levels, LEVELS, curve.quantiles * curve.errors), 50))
    trusted = curve.well_sampled[[nearest(level) for level in levels]] & (rates > 0)
    high = np.minimum(np.where(rates > 0, rates * reach, np.nan), max(curve.rates[0], rates.max()))
    return Curve(rates, rates / reach, high, np.array([rates_at(row, levels) for row in percentiles]), trusted)
