"""OpenTURNS's FORM, SORM and importance sampling on the same models."""

import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.timing import one_core
from scripts.reliability_problems import Problem, read_problems
from tsunami_ldt import estimate, load_scenario
from tsunami_ldt.arrays import Array
from tsunami_ldt.probability import curvature, design_point, log_sorm

THRESHOLD = 1.2699


def _sorm(values: Callable[[Array], Array], law: Any, threshold: float, start: Any) -> Any:
    """SORM with the Abdo-Rackwitz solver and OpenTURNS's default finite differences."""
    function = ot.PythonFunction(law.getDimension(), 1, func_sample=lambda x: values(np.array(x))[:, None])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(law)), ot.GreaterOrEqual(), threshold)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(start)
    algorithm = ot.SORM(solver, event)
    algorithm.run()
    return algorithm.getResult()


def compare_sorm() -> Iterator[str]:
    """One SORM point at 1e-15 on the paper's problem, with no earlier point to start from."""
    warm_up = load_scenario("paper", {"mesh.cells": 200}).event_map()  # loads the compiled kernels and SLEPc
    curvature(warm_up, design_point(warm_up, 0.5))
    with one_core():
        began, event = time.perf_counter(), load_scenario("paper", {"objective.kind": "max"}).event_map()
        point = design_point(event, THRESHOLD)
        probability = np.exp(log_sorm(point, curvature(event, point)))
        ours = time.perf_counter() - began
        yield f"tsunami-ldt: {probability:.3e} in {ours:.2f} s."
        # The gradient vanishes at the origin, so OpenTURNS starts one standard deviation out, towards the answer.
        runs: list[int] = []
        began = time.perf_counter()
        result = _sorm(lambda x: runs.append(len(x)) or event.values(x), ot.Normal(20), THRESHOLD, [1.0] * 20)
        probability, theirs = result.getEventProbabilityBreitung(), time.perf_counter() - began
    yield f"OpenTURNS {ot.__version__}: {probability:.3e} in {theirs:.1f} s and {sum(runs)} runs."
    yield f"tsunami-ldt is {theirs / ours:.0f} times as fast."


def _marginal(m: dict[str, Any]) -> Any:
    if m["type"] == "normal":
        return ot.Normal(m["mean"], m["std"])
    if m["type"] == "uniform":
        return ot.Uniform(m["lower"], m["upper"])
    return (
        ot.Exponential(m["rate"])
        if m["type"] == "exponential"
        else ot.LogNormalMuSigma(m["mean"], m["std"]).getDistribution()
    )


def _peer_cells(problem: Problem) -> list[str]:
    """SORM from the mean; then importance sampling at that design point to 5%, or 100,000 runs."""
    law, runs, cells = ot.JointDistribution([_marginal(m) for m in problem.specifications]), [], []

    def report(probability: float, error: float | None = None) -> str:
        with np.errstate(all="ignore"):
            miss = np.expm1(np.log(probability) - problem.log_probability)
        return f"{miss:+.1%}{'' if error is None else f' ± {error:.1%}'} | {sum(runs)}"

    try:
        result = _sorm(lambda x: runs.append(len(x)) or problem.function(x.T), law, 0.0, law.getMean())
    except (RuntimeError, TypeError, ValueError):
        return [f"raises | {sum(runs)}", "– | –"]
    try:
        cells.append(report(result.getEventProbabilityBreitung()))
    except (RuntimeError, TypeError, ValueError):
        cells.append(f"raises | {sum(runs)}")
    ot.RandomGenerator.SetSeed(0)
    sampler = ot.PostAnalyticalImportanceSampling(result)
    sampler.setMaximumCoefficientOfVariation(0.05)
    sampler.setBlockSize(100)
    sampler.setMaximumOuterSampling(1000)
    sampler.run()
    sampled = sampler.getResult()
    return [*cells, report(sampled.getProbabilityEstimate(), max(0.0, sampled.getCoefficientOfVariation()))]


def compare_problems(path: Path) -> Iterator[str]:
    ot.Log.Show(ot.Log.NONE)
    warnings.simplefilter("ignore")
    yield (
        "| Problem | Exact | tsunami-ldt | Runs | Method | OpenTURNS SORM | Runs | OpenTURNS sampling | Runs |\n"
        + "|---" * 9
        + "|"
    )
    for problem in read_problems(path):
        result = estimate(problem.function, 0.0, distribution=problem.marginals, vectorized=True)
        miss = np.expm1(result.log_probability - problem.log_probability)
        ours = f"{miss:+.1%} ± {result.relative_error:.1%}" if result.trusted else "not trusted"
        exact = (
            f"e^{problem.log_probability:.0f}"
            if -np.inf < problem.log_probability < -700
            else f"{np.exp(problem.log_probability):.3g}"
        )
        yield (
            f"| {problem.name} | {exact} | {ours} | {result.evaluations} | {result.method} | "
            f"{' | '.join(_peer_cells(problem))} |"
        )
