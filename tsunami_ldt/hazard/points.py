"""The entries of `points` in results.json."""

from typing import Any

import numpy as np

from tsunami_ldt.errors import SimulationError
from tsunami_ldt.hazard.context import Context
from tsunami_ldt.model.event import TsunamiEvent
from tsunami_ldt.probability import log_form, log_sorm
from tsunami_ldt.probability.mechanisms import Mechanism
from tsunami_ldt.probability.recommended import Estimate
from tsunami_ldt.probability.sampling import Probability

Point = dict[str, Any]

FIELDS = "multiplier threshold rate iterations slip peak_time eigenvalues form sorm probability interval"

RICHARDSON = 4 / 3
"""The scheme is of second order, so halving the cells removes three quarters of the error."""

LEAST_SHARE = 0.1
"""Of a mechanism whose model errors are measured."""


def empty_point(**known: Any) -> Point:
    """A point with every fixed field, for a level that gave no result."""
    return (
        dict.fromkeys(FIELDS.split()) | {"trusted": False, "method": "failed", "mechanisms": [], "warnings": []} | known
    )


def mechanism_fields(event: TsunamiEvent, mechanism: Mechanism) -> Point:
    return {
        "multiplier": mechanism.multiplier,
        "rate": mechanism.rate,
        "iterations": mechanism.iterations,
        "xi": mechanism.xi,
        "slip": mechanism.parameters,
        "peak_time": event.peak_time(mechanism.xi),
        "eigenvalues": mechanism.eigenvalues,
        "form": np.exp(log_form(mechanism)),
        "sorm": np.exp(log_sorm(mechanism, mechanism.curvature)),
    }


def probability_fields(result: Probability) -> Point:
    return {
        "probability": result.probability,
        "log_probability": result.log_probability,
        "interval": result.interval,
        "relative_error": result.relative_error,
    }


def earthquake_fields(event: TsunamiEvent, threshold: float, mechanisms: tuple[Mechanism, ...]) -> Point:
    """The most likely earthquake: the dominant design point, or the median if that reaches the threshold."""
    listed = [{"share": m.share} | mechanism_fields(event, m) for m in mechanisms]
    origin = np.zeros(event.dimension)
    if listed:
        return mechanism_fields(event, mechanisms[0]) | {"mechanisms": listed}
    if event.value(origin) < threshold:
        return {}
    median = {"xi": origin, "slip": event.parameters(origin), "peak_time": event.peak_time(origin)}
    return {"multiplier": 0.0, "rate": 0.0, "iterations": 0, "eigenvalues": []} | median


def describe(event: TsunamiEvent, result: Estimate) -> Point:
    return (
        empty_point(
            threshold=result.threshold, method=result.method, trusted=result.trusted, warnings=list(result.warnings)
        )
        | probability_fields(result)
        | earthquake_fields(event, result.threshold, result.design_points)
        | {"evaluations": result.evaluations, "sampling_runs": result.sampling_runs}
    )


def add_model_errors(context: Context, point: Point, slope: float) -> None:
    """Re-solve the main mechanisms on other models. `slope` is -d log P / d log z at the point."""
    if point["slip"] is None:
        return
    scenario = context.scenario
    main = [m for m in point["mechanisms"] if m["share"] >= LEAST_SHARE]
    peaks = [point["peak_time"], *(m["peak_time"] for m in main)]
    if scenario.problem.ends_too_soon(max(peaks)):
        point["trusted"] = False
        point["warnings"].append(
            "The wave is still rising when the run ends, so the probability is too low. Raise time.end."
        )
    if not context.analysis.mesh_error:
        return
    shares, slips = [m["share"] for m in main] or [1.0], [m["slip"] for m in main] or [point["slip"]]
    base = context.heights("base", slips)
    for name, variant, scale in (("mesh_error", "fine", RICHARDSON), ("viscosity_error", "inviscid", 1.0)):
        if variant == "inviscid" and not scenario.problem.viscosity:
            continue
        try:
            change = scale * np.average(context.heights(variant, slips) / base - 1, weights=shares)
        except SimulationError as error:
            point["warnings"].append(
                f"The {name.replace('_', ' ')} is unknown: the run that measures it failed. {error}"
            )
        else:
            point[name] = {"height": change, "probability_factor": np.exp(np.minimum(700, slope * change))}


def model_warnings(points: list[Point], target_error: float) -> list[str]:
    """One sentence for each model error that exceeds the sampling error anywhere."""
    warnings = []
    for name, subject, remedy in (
        ("mesh_error", "A converged mesh", "Raise mesh.cells or lower mesh.crossing_time."),
        ("viscosity_error", "Removing the artificial viscosity", "Lower physics.viscosity."),
    ):
        measured = [p for p in points if name in p and np.isfinite(p[name]["probability_factor"])]
        sizes = [abs(np.log(p[name]["probability_factor"])) for p in measured]
        errors = [np.nan_to_num(p.get("relative_error", np.nan), nan=target_error) for p in measured]
        if dominated := [(size, p) for size, error, p in zip(sizes, errors, measured, strict=True) if size > error]:
            worst = max(dominated, key=lambda pair: pair[0])[1]
            warnings.append(
                f"The {name.replace('_', ' ')} exceeds the sampling error at {len(dominated)} of "
                f"{len(points)} heights, and the "
                f"intervals leave it out. {subject} would change the height at {worst['threshold']:.3g} m by "
                f"{worst[name]['height']:+.2%}, and its probability by a factor of "
                f"{worst[name]['probability_factor']:.3g}. {remedy}"
            )
    return warnings
