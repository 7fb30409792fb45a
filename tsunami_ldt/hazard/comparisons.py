"""The paper's other estimates, set beside the recommended one."""

from typing import Any

import numpy as np

from tsunami_ldt.errors import InputError, SimulationError
from tsunami_ldt.hazard.context import Context
from tsunami_ldt.hazard.points import Point, probability_fields
from tsunami_ldt.probability import fit_log_prefactor, importance_sampling, log_linearised, log_prefactor, monte_carlo
from tsunami_ldt.probability.design import DesignPoint
from tsunami_ldt.probability.sampling import Samples

CURVE_POINTS = 80


def compare_methods(
    context: Context, solved: list[tuple[Point, DesignPoint | None]], warnings: list[str]
) -> dict[str, Any]:
    """Add `methods` and `prefactors` to each point, and return the sampled methods' curves between the points."""
    analysis, event = context.analysis, context.event()
    chosen, curves = set(analysis.methods), dict[str, list[Point]]()
    points = [point for point, _ in solved if point["probability"] is not None]
    branches = sorted(
        ((p, b) for p, b in solved if b and p["probability"] is not None), key=lambda pair: pair[0]["threshold"]
    )
    if not points:
        return {}
    for point in points:
        point["methods"] = {
            name: {"probability": point[name]} for name in ("form", "sorm") if name in chosen and point[name]
        }
    heights = np.array([point["threshold"] for point in points])
    grid = np.linspace(0.9 * heights.min(), 1.03 * heights.max(), CURVE_POINTS)

    def sampled(name: str, samples: Samples, at: list[Point], span: np.ndarray) -> None:
        for point in at:
            point["methods"][name] = probability_fields(samples.at(point["threshold"])) | {
                "hits": samples.hits(point["threshold"])
            }
        curves.setdefault(name, []).extend(
            {"threshold": z} | probability_fields(samples.at(z)) for z in span if samples.hits(z) >= 3
        )

    if "linearised" in chosen and branches:
        for point, log in zip(points, log_linearised(branches[0][1], heights), strict=True):
            point["methods"]["linearised"] = {"probability": np.exp(log)}
    try:
        if "importance-sampling" in chosen and branches:
            centres = np.array([branch.threshold for _, branch in branches])
            nearest = np.abs(grid[:, None] - centres).argmin(axis=1)
            with context.display.stage("Importance sampling", len(branches)) as step:
                for i, (point, branch) in enumerate(branches):
                    samples = importance_sampling(
                        event, branch, analysis.importance_samples, seed=context.seed("shifted", i)
                    )
                    close = np.abs(grid - branch.threshold) < np.linalg.norm(branch.gradient)
                    sampled("importance-sampling", samples, [point], grid[(nearest == i) & close])
                    step(f"importance sampling at z = {point['threshold']:.4f} m")
        if chosen & {"monte-carlo", "prefactor"}:
            with context.display.stage("Monte Carlo", 1) as step:
                samples = monte_carlo(event, analysis.monte_carlo_samples, seed=context.seed("plain"))
                sampled("monte-carlo", samples, points, grid)
                step(f"Monte Carlo with {len(samples.values)} runs")
        if "prefactor" in chosen:
            rated = [point for point in points if point["rate"]]
            rates, hits = np.array([p["rate"] for p in rated]), np.array([samples.hits(p["threshold"]) for p in rated])
            constant = fit_log_prefactor(rates, hits, len(samples.values))
            for point in rated:
                point["methods"]["prefactor"] = {"probability": np.exp(constant - point["rate"])}
    except (SimulationError, InputError) as error:
        warnings.append(f"A comparison method gave no result. {error}")
    for point in (p for p in points if p["rate"]):
        values = {"recommended": point["probability"]} | {
            name: m["probability"] for name, m in point["methods"].items()
        }
        point["prefactors"] = {
            name: np.exp(log_prefactor(np.log(p), point["rate"])) for name, p in values.items() if p > 0
        }
    return curves
