"""The annual hazard curve, and the heights at given return periods."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tsunami_ldt.errors import SimulationError
from tsunami_ldt.hazard.annual import AnnualRate, Hazard
from tsunami_ldt.hazard.context import Context
from tsunami_ldt.hazard.points import Point, add_model_errors, earthquake_fields, empty_point
from tsunami_ldt.probability import monte_carlo
from tsunami_ldt.probability.recommended import Estimate
from tsunami_ldt.probability.sampling import Z95, log_normal
from tsunami_ldt.scenario.earthquakes import unit_moments
from tsunami_ldt.source.magnitudes import magnitude

DEFAULT_HEIGHTS = 10
MOST_REFINEMENTS = 8


def hazard_study(context: Context) -> dict[str, Any]:
    """The `points` and `hazard` entries of results.json."""
    hazard, analysis, display = Hazard(context), context.analysis, context.display
    with display.stage("Magnitudes", len(hazard.bins)) as step:
        for i, magnitudes in enumerate(hazard.bins):
            step(f"Mw {magnitudes.label}: median height {np.median(hazard.samples(i).values):.3g} m")
    rough, periods = _RoughCurve(hazard), analysis.return_periods or []
    heights = analysis.thresholds or rough.heights(max(periods))

    with display.stage("Hazard curve", len(heights) + len(periods)) as step:
        curve = [
            context.later(_guarded, lambda z: _point(hazard, hazard.at(z), rough), z, "threshold", step)
            for z in heights
        ]
        levels = [
            context.later(_guarded, lambda t: _return_level(hazard, t, rough), t, "return_period", step)
            for t in periods
        ]
        points, return_levels = [task.result() for task in curve], [task.result() for task in levels]
    if "monte-carlo" in analysis.methods:
        _plain_check(hazard, [point for point in points + return_levels if point["probability"] is not None])
    bins = [{"low": b.low, "high": b.high, "annual_rate": b.rate} for b in hazard.bins]
    return {"points": points, "hazard": {"magnitudes": bins, "return_levels": return_levels}}


def _guarded(solve: Callable[[float], Point], level: float, kind: str, step: Callable[[str], None]) -> Point:
    try:
        point = solve(level)
    except SimulationError as error:
        point = empty_point(**{kind: level}, warnings=[str(error)])
    done = point["probability"] is not None
    step(
        f"z = {point['threshold']:.4g} m: {point['annual_rate']:.3e} a year"
        if done
        else f"{kind} {level:g} has no result"
    )
    return point


class _RoughCurve:
    """A smooth guess at the curve: a log-normal height for each magnitude, fitted to its first samples."""

    def __init__(self, hazard: Hazard) -> None:
        logs = np.log([hazard.samples(i).values.clip(1e-12) for i in range(len(hazard.bins))])
        self.rates, self.means, self.spreads = hazard.rates, logs.mean(axis=1), logs.std(axis=1) + 1e-3

    def log_rate(self, log_height: float) -> float:
        from scipy.special import log_ndtr, logsumexp

        return float(logsumexp(log_ndtr((self.means - log_height) / self.spreads), b=self.rates))

    def slope(self, height: float) -> float:
        """-d log rate / d log z"""
        return max(1e-3, (self.log_rate(np.log(height) - 0.02) - self.log_rate(np.log(height) + 0.02)) / 0.04)

    def height(self, rate: float) -> float:
        from scipy.optimize import brentq

        return float(np.exp(brentq(lambda y: self.log_rate(y) - np.log(rate), -40, 40)))

    def heights(self, longest_period: float) -> list[float]:
        rates = np.geomspace(self.rates.sum() / 3, min(0.1 / longest_period, self.rates[-1] / 100), DEFAULT_HEIGHTS)
        return sorted({float(f"{self.height(rate):.3g}") for rate in rates})


def _return_level(hazard: Hazard, period: float, rough: _RoughCurve) -> Point:
    """Secant steps on the log-log curve, until the rate is within its own error of 1 / period."""
    if period * hazard.rates.sum() <= 1.001:
        message = (
            f"No height has a return period of {period:g} years: these earthquakes come once in "
            f"{1 / hazard.rates.sum():.3g} years."
        )
        return empty_point(return_period=period, method="none", trusted=True, warnings=[message])
    height, low, high = rough.height(1 / period), 0.0, np.inf
    for _ in range(MOST_REFINEMENTS):
        annual = hazard.at(float(f"{height:.4g}"))
        miss = np.log(max(annual.rate, 1e-300) * period)
        if converged := annual.rate and abs(miss) <= max(annual.relative_error, 0.01):
            break
        low, high = (annual.height, high) if miss > 0 else (low, annual.height)
        height = annual.height * np.exp(np.clip(miss / rough.slope(annual.height), -0.5, 0.5))
        height = height if low < height < high else np.sqrt(low * high)
    point = _point(hazard, annual, rough)
    # The interval takes in what is left of the miss, on its own side.
    bounds = (np.array([min(miss, 0), max(miss, 0)]) + Z95 * annual.relative_error * np.array([-1, 1])) / rough.slope(
        annual.height
    )
    if not converged:
        point["trusted"] = False
        point["warnings"].append(f"The search for the {period:g}-year height did not converge.")
    return {
        "return_period": period,
        "height": annual.height,
        "height_interval": annual.height * np.exp(bounds.clip(-9, 9)),
    } | point


def _point(hazard: Hazard, annual: AnnualRate, rough: _RoughCurve) -> Point:
    """`probability` is for one earthquake of any magnitude. The design point's fields are for the leading magnitude."""
    context, total = hazard.context, hazard.rates.sum()
    shares = annual.contributions / (annual.rate or 1.0)
    leading = int(np.argmax(shares)) if annual.rate else len(shares) - 1
    event, part = hazard.events[leading], annual.parts[leading]
    if not isinstance(part, Estimate):
        part = context.estimate(event, annual.height, budget=0)
    estimates = {i: p for i, p in annual.parts.items() if isinstance(p, Estimate)}
    # A doubt about a magnitude counts if the magnitude could matter.
    relevant = {
        i: p
        for i, p in estimates.items()
        if hazard.rates[i] * p.interval[1] >= context.analysis.target_error / 5 * annual.rate
    }
    point = empty_point(
        threshold=annual.height,
        annual_rate=annual.rate,
        annual_interval=annual.interval,
        probability=annual.rate / total,
        interval=np.minimum(np.array(annual.interval) / total, 1),
        relative_error=annual.relative_error,
        method="sum over magnitudes",
        trusted=all(p.trusted for p in relevant.values()),
        warnings=[
            f"Mw {hazard.bins[i].label}: {text}"
            for i, p in estimates.items()
            for text in p.warnings
            if (i in relevant and (i == leading or not p.trusted)) or "failed" in text
        ],
        magnitude_shares=shares,
        magnitude_methods=[
            getattr(annual.parts[i], "method", "monte carlo") if i in annual.parts else "negligible"
            for i in range(len(shares))
        ],
    ) | earthquake_fields(event, annual.height, part.design_points)
    if point["slip"] is not None:
        scenario = context.scenario
        point["magnitude"] = magnitude(float(unit_moments(scenario.settings, scenario.site.fault) @ point["slip"]))
    add_model_errors(context, point, rough.slope(annual.height))
    return point


def _plain_check(hazard: Hazard, points: list[Point]) -> None:
    """Monte Carlo alone, on samples of its own, shared equally between the magnitudes."""
    context = hazard.context
    count = max(2, context.analysis.monte_carlo_samples // len(hazard.bins))
    with context.display.stage("Monte Carlo", len(hazard.bins)) as step:
        samples = []
        for i, event in enumerate(hazard.events):
            samples.append(monte_carlo(event, count, seed=context.seed("plain", i)))
            step(f"Monte Carlo for Mw {hazard.bins[i].label}")
    for point in points:
        hits = np.array([s.hits(point["threshold"]) for s in samples])
        if hits.any():
            rate, variance = hazard.rates @ hits / count, hazard.rates**2 @ (hits * (1 - hits / count)) / count**2
            result = log_normal(float(np.log(rate / hazard.rates.sum())), float(np.sqrt(variance) / rate))
            check = {"annual_rate": rate, "probability": result.probability, "interval": result.interval}
            point["methods"] = {"monte-carlo": check | {"relative_error": result.relative_error, "hits": hits.sum()}}
