"""Subset simulation (Au and Beck, 2001), which needs no geometry and no derivatives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.probability.maps import Model, event_map
from tsunami_ldt.probability.sampling import Probability, binomial, log_normal, monte_carlo

CHAIN = 8
"""Each level keeps the best eighth of its points and grows a chain of eight from each."""

PILOT = 400
MOST_LEVELS = 60


@dataclass(frozen=True)
class SubsetResult:
    estimate: Probability
    levels: int
    points: Array  # inside the event; none if it was not reached


def subset_simulation(
    model: Any,
    threshold: float,
    *,
    distribution: Any = None,
    target_error: float = 0.05,
    budget: int = 100_000,
    seed: Any = 0,
) -> SubsetResult:
    """A small run sizes the main one, which is independent of it. With one level this is plain Monte Carlo.

    If the event is not reached, the estimate is 0 and the interval ends at the last level's probability.
    """
    event, random = event_map(model, distribution), np.random.default_rng(seed)
    before, size = event.evaluations, int(np.clip(budget // 10, 4 * CHAIN, PILOT))
    pilot = _run(event, threshold, size, budget, random)
    cost, reached = event.evaluations - before, bool(len(pilot.points))
    if (pilot.levels > 1 and not reached) or pilot.estimate.relative_error <= target_error / 2:
        return pilot
    left, p = budget - cost, pilot.estimate.probability
    # If the model was flat on every sample, the error is infinite and only more samples can help.
    wanted = max(size, 1.3 * size * (pilot.estimate.relative_error / target_error) ** 2)
    plain = max(size, 1.3 * (1 - p) / p / target_error**2) if p else np.inf
    if plain <= min(left, 2 * wanted * cost / size):
        result = SubsetResult(monte_carlo(event, int(plain), seed=random).at(threshold), 1, pilot.points)
    else:
        larger = int(min(wanted, left * size / cost / 1.2, 5e7 / event.dimension))
        result = _run(event, threshold, larger, left, random) if larger >= size else pilot
    return result if result.estimate.log_probability > -np.inf or not reached else pilot


def _run(model: Model, threshold: float, size: int, budget: int, random: np.random.Generator) -> SubsetResult:
    points = random.normal(size=(size, model.dimension))
    values, ancestors = model.values(points), np.arange(size)
    log_probability, spent, step = 0.0, size, 0.6
    for level in range(1, MOST_LEVELS + 1):
        bar = np.sort(values)[-(len(values) // CHAIN) - 1]
        inside, above = values >= threshold, values > bar
        if bar >= threshold or not (above & ~inside).any() or spent + size > budget or level == MOST_LEVELS:
            break
        log_probability += np.log(above.mean())
        points, values, step = _chains(model, points[above], values[above], bar, size // above.sum(), step, random)
        ancestors, spent = np.resize(ancestors[above], len(values)), spent + len(values) - above.sum()
    if level == 1:
        return SubsetResult(binomial(int(inside.sum()), size), 1, points[inside])
    if not inside.any():
        return SubsetResult(Probability(-np.inf, np.inf, (-np.inf, float(log_probability))), level, points[:0])
    # Points with different first-level ancestors are nearly independent, so the spread of the ancestors'
    # shares gives the error, correlation between levels included (Chan and Lai, 2013).
    shares = np.bincount(ancestors[inside]) / inside.sum()
    error = float(np.sqrt(shares @ shares - 1 / size))
    return SubsetResult(log_normal(float(log_probability + np.log(inside.mean())), error), level, points[inside])


def _chains(
    model: Model, points: Array, values: Array, bar: float, length: int, step: float, random: np.random.Generator
) -> tuple[Array, Array, float]:
    """Preconditioned Crank-Nicolson chains above `bar`, with the step tuned towards 40% acceptance."""
    all_points, all_values = [points], [values]
    for _ in range(length - 1):
        proposals = np.sqrt(1 - step**2) * points + step * random.normal(size=points.shape)
        proposed = model.values(proposals)
        accepted = proposed > bar
        points, values = np.where(accepted[:, None], proposals, points), np.where(accepted, proposed, values)
        all_points.append(points)
        all_values.append(values)
        step = min(1.0, step * float(np.exp(accepted.mean() - 0.4)))
    return np.vstack(all_points), np.concatenate(all_values), step
