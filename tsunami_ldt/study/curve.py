"""The exceedance curve of one random earthquake."""

from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from tsunami_ldt.errors import ConvergenceError, SimulationError
from tsunami_ldt.event import TsunamiEvent
from tsunami_ldt.probability import design_point, event_map
from tsunami_ldt.probability.design import DesignPoint
from tsunami_ldt.probability.distributions import hazard
from tsunami_ldt.study.context import Context
from tsunami_ldt.study.points import Point, add_model_errors, describe, empty_point


def _levels(context: Context) -> tuple[str, list[float]]:
    analysis = context.analysis
    return ("multiplier", analysis.multipliers) if analysis.multipliers else ("threshold", analysis.thresholds or [])


def exceedance_curve(context: Context) -> list[tuple[Point, DesignPoint | None]]:
    """In the scenario's order. Each design point starts from the one below, while the others are being sampled."""
    (kind, wanted), event = _levels(context), context.event()
    tasks: dict[float, Future[Point]] = {}
    found: dict[float, DesignPoint | None] = {}
    previous = None
    with context.display.stage("Probabilities", len(set(wanted))) as step:
        for level in sorted(set(wanted)):
            try:
                found[level] = previous = _follow(context, event, kind, level, previous)
                tasks[level] = context.later(_finish, context, event, kind, level, previous, step)
            except (SimulationError, ConvergenceError) as error:
                found[level], tasks[level] = None, context.later(_failed, kind, level, error, step)
        return [(tasks[level].result(), found[level]) for level in wanted]


def _follow(
    context: Context, event: TsunamiEvent, kind: str, level: float, previous: DesignPoint | None
) -> DesignPoint | None:
    """The design point on the curve's main branch. A threshold may have none and still have a probability."""
    threshold, multiplier = (level, None) if kind == "threshold" else (None, level)
    if threshold and event.value(np.zeros(event.dimension)) >= threshold:
        return None
    start = None
    if previous and level < 2 * getattr(previous, kind):
        gap = (level - previous.threshold) / np.linalg.norm(previous.gradient)
        start = previous.xi + gap * previous.normal if threshold else previous.xi * level / previous.multiplier
    model = event_map(event)
    try:
        # On a costly 2D model, the last digits are not worth a gradient each.
        tolerance = 1e-5 if context.scenario.settings.dimension == 1 else 1e-4
        return design_point(
            model,
            threshold,
            multiplier=multiplier,
            start=start,
            optimiser=context.analysis.optimiser,
            tolerance=tolerance,
        )
    except ConvergenceError as error:
        if model.failures:
            raise SimulationError(
                f"The search for a design point was stopped by failed runs. {model.failures[-1]}"
            ) from error
        if multiplier:
            raise
        return None


def _finish(
    context: Context,
    event: TsunamiEvent,
    kind: str,
    level: float,
    branch: DesignPoint | None,
    step: Callable[[str], None],
) -> Point:
    threshold = branch.threshold if branch and kind == "multiplier" else level
    try:
        result = context.estimate(
            event, threshold, seed=context.seed(kind, level), starts=[branch.xi] if branch else []
        )
    except SimulationError as error:
        return _failed(kind, level, error, step)
    point, slope = describe(event, result), np.nan
    for entry, mechanism in zip(point["mechanisms"], result.design_points, strict=True):
        if branch and np.array_equal(mechanism.xi, branch.xi):
            own = {"iterations": branch.iterations, "multiplier": branch.multiplier}
            entry.update(own)
            point.update(own if mechanism is result.design_points[0] else {})
    if result.design_points:
        dominant = result.design_points[0]
        slope = float(hazard(dominant.beta) * threshold / np.linalg.norm(dominant.gradient))
    add_model_errors(context, point, slope)
    step(f"z = {threshold:.4f} m: P = {result.probability:.3e} by {result.method}")
    return point


def _failed(kind: str, level: float, error: Exception, step: Callable[[str], None]) -> Point:
    step(f"{kind} {level:g} failed")
    return empty_point(**{kind: level}, warnings=[str(error)])
