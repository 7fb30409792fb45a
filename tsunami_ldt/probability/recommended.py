"""The recommended estimate: find every mechanism, sample around them, and check the result."""

import warnings as python_warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.probability.asymptotics import log_form
from tsunami_ldt.probability.design import Optimiser
from tsunami_ldt.probability.lines import sample_lines
from tsunami_ldt.probability.maps import Model, event_map
from tsunami_ldt.probability.mechanisms import Mechanism, Search
from tsunami_ldt.probability.sampling import Probability
from tsunami_ldt.probability.spectrum import Eigensolver
from tsunami_ldt.probability.subset import subset_simulation

LEAST_BUDGET = 100
COMMON = 0.25
"""Above this probability, design points say little about the event's shape, and plain samples are cheap."""

SCOUTS = 200
LEAST_LINES_GUIDED, LEAST_LINES_BLIND = 24, 96
"""A map that gives its own starts vouches for its geometry. A blind search needs more lines to see a surprise."""


class UntrustedEstimateWarning(UserWarning):
    """`estimate` returned a result whose assumptions failed."""


@dataclass(frozen=True, eq=False)
class Estimate(Probability):
    """P(F ≥ threshold). If `trusted` is false, the number and its interval may be wrong and `warnings` says why."""

    threshold: float
    method: str  # "line sampling", "subset simulation", "monte carlo" or "sorm"
    trusted: bool
    warnings: tuple[str, ...]
    design_points: tuple[Mechanism, ...]  # by falling share
    evaluations: int  # every model call: values, gradients and Hessian actions
    sampling_runs: int


@dataclass(frozen=True)
class _Outcome:
    estimate: Probability
    method: str
    shares: Array
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def estimate(
    model: Any,
    threshold: float,
    *,
    distribution: Any = None,
    target_error: float = 0.05,
    seed: int | Sequence[int] = 0,
    budget: int = 100_000,
    gradient: Callable[[Array], Array] | None = None,
    hessian_action: Callable[[Array, Array], Array] | None = None,
    vectorized: bool = False,
    starts: Sequence[Array] = (),
    optimiser: Optimiser = "quasi-newton",
    eigensolver: Eigensolver = "lanczos",
) -> Estimate:
    """The probability that the model's value is at least `threshold`.

    `model` is an event map, or a function or `ReducedFunctional` with its `distribution`; see `event_map`.
    Sampling stops at the relative standard error `target_error`, or near `budget` runs. A budget of 0 gives
    the second-order approximation alone. `starts` are extra starting points in ξ. A result that is not
    `trusted` also raises an `UntrustedEstimateWarning`.
    """
    if not np.isfinite(threshold) or not 0.002 <= target_error < 1:
        raise InputError("The threshold must be finite, and target_error at least 0.002 and below 1.")
    if budget and budget < LEAST_BUDGET:
        raise InputError(f"The budget must be at least {LEAST_BUDGET} runs, or 0 for no sampling.")
    event = event_map(model, distribution, gradient=gradient, hessian_action=hessian_action, vectorized=vectorized)
    random, first_run, first_failure = np.random.default_rng(seed), event.evaluations, len(event.failures)

    search, guided = Search(event, threshold, optimiser, eigensolver), hasattr(event.event, "starts")
    if event.value(np.zeros(event.dimension)) >= threshold:
        obstacle: str | None = "the median parameters already reach the threshold"
    else:
        search.follow([*starts, *(event.event.starts(threshold) if guided else ())])
        if not guided:
            search.explore(random, SCOUTS)
        obstacle = search.obstacle()
    searched = event.evaluations

    if not budget:
        outcome = _second_order(search.mechanisms, obstacle)
    else:
        result = obstacle or _by_lines(event, search, random, target_error, budget, guided)
        left = max(LEAST_BUDGET, budget - (event.evaluations - searched))
        outcome = _by_subsets(event, search, random, target_error, left, result) if isinstance(result, str) else result

    notes = list(outcome.notes)
    if budget and 1.2 * target_error < outcome.estimate.relative_error < np.inf:
        notes.append(
            f"The standard error is {outcome.estimate.relative_error:.1%}, above the target of {target_error:.1%}, "
            f"with a budget of {budget} runs."
        )
    if failures := event.failures[first_failure:]:
        notes.append(
            f"{len(failures)} runs failed in the search for design points, so it could not look there. {failures[0]}"
        )
    if outcome.doubts:
        python_warnings.warn(" ".join(outcome.doubts), UntrustedEstimateWarning, stacklevel=2)
    points = [replace(m, share=float(share)) for m, share in zip(search.mechanisms, outcome.shares, strict=True)]
    return Estimate(
        **vars(outcome.estimate),
        threshold=float(threshold),
        method=outcome.method,
        trusted=not outcome.doubts,
        warnings=(*outcome.doubts, *notes),
        design_points=tuple(sorted(points, key=lambda m: -m.share)),
        evaluations=event.evaluations - first_run,
        sampling_runs=event.evaluations - searched,
    )


def _guess(mechanisms: list[Mechanism]) -> tuple[float, Array]:
    logs = np.array([m.log_guess for m in mechanisms])
    total = float(logsumexp(logs)) if mechanisms else np.nan
    return total, np.exp(logs - total)


def _second_order(mechanisms: list[Mechanism], obstacle: str | None) -> _Outcome:
    total, shares = _guess(mechanisms)
    if not obstacle and mechanisms[0].eigenvalues.max(initial=0) > 0.8:
        obstacle = "λ times an eigenvalue is near 1"
    if not obstacle and mechanisms[0].curvature.remainder > 0.1:
        obstacle = "the eigenvalues fall too slowly"
    doubts = (f"The SORM estimate cannot be trusted: {obstacle}. Turn sampling on.",) if obstacle else ()
    note = "Sampling is off: this is a SORM estimate, summed over the mechanisms, and it has no error bar."
    return _Outcome(Probability(float(np.minimum(total, 0)), np.nan, (np.nan, np.nan)), "sorm", shares, doubts, (note,))


def _by_lines(
    model: Model, search: Search, random: np.random.Generator, target_error: float, budget: int, guided: bool
) -> _Outcome | str:
    """The outcome, or why line sampling failed."""
    mechanisms = search.mechanisms
    guess, shares = _guess(mechanisms)
    if guess > np.log(COMMON):
        return "the event is common"
    # The least mechanisms, together well below the target error, keep their second-order values.
    sampled = int(np.count_nonzero(shares[::-1].cumsum() > target_error / 20))
    steepest = max(m.eigenvalues.max(initial=0) for m in mechanisms[:sampled])
    least = (LEAST_LINES_GUIDED if guided else LEAST_LINES_BLIND) * (3 if steepest > 0.8 else 1)
    least = min(least, int(budget / 4 / np.sqrt(shares[:sampled]).sum()))
    lines = sample_lines(model, search.threshold, mechanisms[:sampled], random, target_error, budget, least)
    if lines.problem:
        return lines.problem
    ratio = float(np.exp(lines.estimate.log_probability - guess))
    rest = shares[sampled:].sum() / ratio
    low, high = lines.estimate.log_interval
    result = Probability(
        lines.estimate.log_probability,
        float(np.hypot(lines.estimate.relative_error, rest)),
        (low, min(0.0, high + rest)),
    )
    doubts, notes = [], []
    if steepest > 0.8:
        notes.append(
            f"λ times an eigenvalue is {steepest:.2f}, near 1, so SORM is unreliable here. Sampling does not "
            "depend on it."
        )
    elif not 0.5 < ratio < 2:
        notes.append(f"Sampling gives {ratio:.2g} times the second-order estimate: the boundary is far from quadratic.")
    if ratio > 5:
        return "sampling found far more probability than the design points account for"
    if not lines.settled or result.relative_error > 0.3:
        doubts.append("The estimate cannot be trusted: a few samples carry most of it. Raise the budget.")
    shares = np.append(lines.shares, shares[sampled:] / ratio)
    return _Outcome(result, "line sampling", shares / shares.sum(), tuple(doubts), tuple(notes))


def _by_subsets(
    model: Model, search: Search, random: np.random.Generator, target_error: float, budget: int, reason: str
) -> _Outcome:
    run = subset_simulation(model, search.threshold, target_error=target_error, budget=budget, seed=random)
    method, mechanisms = "subset simulation" if run.levels > 1 else "monte carlo", search.mechanisms
    note = f"{'Subset simulation' if run.levels > 1 else 'Plain Monte Carlo'} was used because {reason}."
    doubts, shares = [], _guess(mechanisms)[1]
    if not len(run.points):
        advice = (
            "Raise the budget."
            if mechanisms or search.stalled
            else "No design point exists, as far as the search can tell."
        )
        doubts.append(
            f"The estimate of 0 cannot be trusted: no run reached the threshold. {advice} The event is impossible "
            f"or rarer than about {run.estimate.interval[1]:.0e}."
        )
        return _Outcome(run.estimate, method, shares, tuple(doubts), (note,))
    if run.estimate.relative_error > 0.3:
        doubts.append(
            "The estimate cannot be trusted: too few independent samples reached the event. Raise the budget."
        )
    if mechanisms:
        owners = np.argmax([run.points @ m.normal - m.beta for m in mechanisms], axis=0)
        shares = np.bincount(owners, minlength=len(mechanisms)) / len(owners)
    for point in (*mechanisms, *search.stalled):
        visited = (run.points @ point.xi).max() >= 1.4 * point.rate
        if run.levels > 1 and not visited and log_form(point) > run.estimate.log_probability - 2:
            doubts.append(
                "The estimate cannot be trusted: the samples missed a part of the event that the search found."
            )
            break
    return _Outcome(run.estimate, method, shares, tuple(doubts), (note,))
