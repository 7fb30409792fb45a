"""Line sampling around several mechanisms, shaped by their curvature.

Space is split between the mechanisms: a point belongs to the one whose tangent plane it is farthest
beyond, so nothing counts twice. Each mechanism draws lines along its normal, spread as its curvature
predicts. A line's share is the normal tail beyond the point where it enters the event, found in two
or three runs. That needs the line to stay inside the event, which random audits check.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.probability.maps import Model
from tsunami_ldt.probability.mechanisms import Mechanism
from tsunami_ldt.probability.sampling import Probability, log_normal

WIDE_SHARE = 0.1
"""The share of lines that guard against what the curvature misses."""

STRETCH = 2.2
"""A guard line is spread no narrower than the distribution, and this much wider along one or two eigenvectors."""

BRIDGE_SHARE = 0.2
"""The share of lines placed on the way to neighbouring mechanisms, since a ridge of probability may join them."""

ROOT_ERROR = 1e-3
"""The relative error allowed in one line's probability. It is also the floor of the reported error."""

MOST_RUNS_A_LINE = 30
GOLDEN = (5**0.5 - 1) / 2
"""Steps of this size, modulo 1, deal each kind of line its share more evenly than chance."""


@dataclass(frozen=True)
class LineResult:
    estimate: Probability
    shares: Array
    problem: str | None  # a broken assumption
    settled: bool  # enough lines, and none of them dominant


class _Family:
    """The lines of one mechanism."""

    def __init__(self, mechanism: Mechanism, others: list[Mechanism]) -> None:
        self.mechanism, self.others = mechanism, others
        self.weights = np.empty(0)
        self.offset = 0.0  # what the curvature's prediction of the roots has missed so far
        normal, arcs = (
            mechanism.normal,
            [(t, o.xi) for o in others if o.normal @ mechanism.normal > -0.5 for t in (0.25, 0.5)],
        )
        bridges = np.array([(1 - t) * mechanism.xi + t * xi for t, xi in arcs]).reshape(-1, len(normal))
        bridges *= mechanism.beta / np.linalg.norm(bridges, axis=1, keepdims=True)
        self.bridges = bridges - np.outer(bridges @ normal, normal)
        shares = [WIDE_SHARE, *(BRIDGE_SHARE / len(arcs) for _ in arcs)]
        self.shares = np.array([1 - sum(shares), *shares])  # as predicted, guards, and each bridge

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array, Array, Array]:
        """Each line's foot on the plane through the origin, log weight, predicted root and first own point."""
        m, normal, vectors = self.mechanism, self.mechanism.normal, self.mechanism.curvature.eigenvectors
        kinds = np.searchsorted(self.shares.cumsum()[:-1], (random.random() + GOLDEN * np.arange(count)) % 1)
        broad, chance = np.maximum(m.widths, 1), min(0.5, 1.5 / max(1, len(m.widths)))
        guard = broad * np.where(random.random((count, len(broad))) < chance, STRETCH, 1)
        feet = random.normal(size=(count, len(normal)))
        feet -= np.outer(feet @ normal, normal)
        feet += (feet @ vectors * (np.where(kinds[:, None] == 1, guard, m.widths) - 1)) @ vectors.T
        feet[kinds > 1] += self.bridges[kinds[kinds > 1] - 2]

        def log_ratio(y: Array, widths: Array) -> Array:
            return y**2 * (1 - widths**-2.0) / 2 - np.log(widths)

        y, shifts = feet @ vectors, np.vstack([np.zeros(len(normal)), self.bridges])
        stretched = np.logaddexp(
            np.log1p(-chance) + log_ratio(y, broad), np.log(chance) + log_ratio(y, STRETCH * broad)
        )
        shaped = [feet @ c - c @ c / 2 + log_ratio(y - c @ vectors, m.widths).sum(axis=1) for c in shifts]
        log_weights = -special.logsumexp(
            [shaped[0], stretched.sum(axis=1), *shaped[1:]], axis=0, b=self.shares[:, None]
        )
        first = np.full(count, -9.0)
        for other in self.others:
            border = (feet @ other.normal - other.beta + m.beta) / max(1 - normal @ other.normal, 1e-12)
            first = np.maximum(first, border)
        return feet, log_weights, m.beta - y**2 @ m.bends / 2 + self.offset, first


def sample_lines(
    model: Model,
    threshold: float,
    mechanisms: list[Mechanism],
    random: np.random.Generator,
    target_error: float,
    budget: int,
    least_lines: int,
) -> LineResult:
    """Add lines until the relative error meets the target, an assumption breaks, or `budget` runs are spent."""
    guesses = np.array([m.log_guess for m in mechanisms])
    scale = float(special.logsumexp(guesses))
    expected = np.exp(guesses - scale)
    families = [_Family(m, [other for other in mechanisms if other is not m]) for m in mechanisms]
    spent_before, problem = model.evaluations, None
    wanted = np.maximum(4, np.ceil(least_lines * np.sqrt(expected))).astype(int)
    while True:
        for family, count in zip(families, wanted, strict=True):
            if count and not problem:
                problem = _add_lines(model, threshold, family, random, int(count), scale)
        if problem:
            return LineResult(log_normal(scale, np.inf), expected, problem, False)
        counts = np.array([len(f.weights) for f in families])
        means, spreads = np.array([(f.weights.mean(), f.weights.std(ddof=1)) for f in families]).T
        # n lines can miss a kind of line that is rarer than 1 in n, so allow for one more that is 100% off.
        total, variances = means.sum(), spreads**2 / counts + (np.maximum(means, expected * means.sum()) / counts) ** 2
        variances += np.array([_unseen_tail(f.weights) for f in families]) ** 2
        error = float(np.hypot(np.sqrt(variances.sum()) / total, ROOT_ERROR)) if total else np.inf
        heaviest = max(f.weights.max() / len(f.weights) - f.weights.mean() / len(f.weights) for f in families)
        # Skewed weights make an early variance too small, so they need more lines (Cochran's rule).
        skew = sum(((f.weights - f.weights.mean()) ** 3).sum() / len(f.weights) ** 3 for f in families)
        lopsided = error > target_error / 3 and skew > 0.25 * variances.sum() ** 1.5
        settled = bool(total > 0 and heaviest <= 0.1 * total)
        spent = model.evaluations - spent_before
        affordable = int((budget - spent) * counts.sum() / spent / 1.2)
        if (error <= target_error and settled and not lopsided) or affordable < len(families):
            break
        growth = np.clip((error / target_error) ** 1.5 - 1, 0.1, 1.0)
        more = min(affordable, max(8, int(growth * counts.sum())), max(8, 4_000_000 // model.dimension))
        need = np.sqrt(variances * counts) + 1e-300
        deficit = ((counts.sum() + more) * need / need.sum() - counts).clip(0)
        wanted = np.ceil(more * deficit / deficit.sum() - 0.5).astype(int)
        wanted[np.argmax(deficit)] += not wanted.any()
    if not total:
        return LineResult(log_normal(scale, np.inf), expected, "no line met the event", False)
    freedom = (variances.sum() ** 2 + 1e-200) / ((variances**2 / (counts - 1)).sum() + 1e-206)
    estimate = log_normal(scale + float(np.log(total)), error, float(special.stdtrit(freedom, 0.975)))
    return LineResult(estimate, means / total, None, settled)


def _unseen_tail(weights: Array) -> float:
    """What unseen, larger weights might add to the mean, from Hill's estimate of the tail's Pareto index."""
    top = np.sort(weights)[-int(2 * np.sqrt(len(weights))) :]
    index = min(0.8, float(np.log(top[1:] / top[0]).mean())) if top[0] > 0 else 0.8
    return float(2 * top[-1] / len(weights) * index / (1 - index))


def _add_lines(
    model: Model, threshold: float, family: _Family, random: np.random.Generator, count: int, scale: float
) -> str | None:
    normal = family.mechanism.normal
    feet, log_weights, predicted, first = family.draw(random, count)
    # Beyond `last` a line holds under a millionth of the expected probability.
    last = -special.ndtri_exp(np.minimum(scale - log_weights - 14, -0.1))
    slope = float(np.linalg.norm(family.mechanism.gradient))
    roots = _roots(
        lambda lines, t: model.values(feet[lines] + np.outer(t, normal)) - threshold, predicted, first, last, slope
    )
    if np.isnan(roots).any():
        return "the event's boundary could not be located on some lines"
    weights = np.exp(special.log_ndtr(-roots) + log_weights - scale)
    crossed = np.isfinite(roots) & (roots > first)
    if crossed.any():
        family.offset += float(np.median((roots - predicted)[crossed]))
    audited = np.flatnonzero(weights > 0.05 * weights.mean())[::4]
    depths = -special.ndtri_exp(special.log_ndtr(-roots[audited]) - random.uniform(0.3, 5, len(audited)))
    if (model.values(feet[audited] + np.outer(depths, normal)) < threshold).any():
        return "some lines leave the event again after entering it"
    family.weights = np.append(family.weights, weights)
    return None


def _roots(excess: Callable[[Indices, Array], Array], start: Array, first: Array, last: Array, slope: float) -> Array:
    """Where each line enters the event, by secant steps inside a bracket, all lines in step.

    The result is `first` if the line is inside there, infinity if it is outside at `last`, and NaN on failure.
    """
    roots = np.where(first >= last, np.inf, np.nan)
    t = np.clip(start, first, last)
    low, high = np.full((2, len(t)), [[-np.inf], [np.inf]])
    previous_t, previous_f = np.full((2, len(t)), np.nan)
    for run in range(MOST_RUNS_A_LINE):
        i = np.flatnonzero(np.isnan(roots))
        if not len(i):
            break
        here, f = t[i], excess(i, t[i])
        low[i], high[i] = np.where(f < 0, here, low[i]), np.where(f < 0, high[i], here)
        with np.errstate(all="ignore"):
            secant = (f - previous_f[i]) / (here - previous_t[i])
            step = -f / np.where(secant > 0, secant, slope)
            middle = (low[i] + high[i]) / 2
        rising, reach = secant > 0, 1.5**run
        if run:
            step = np.where(rising, step, np.where(f < 0, reach, -reach))
        proposal = here + step.clip(-2 * reach, 2 * reach)
        within = (proposal >= low[i]) & (proposal <= high[i])
        bisect = np.isfinite(middle) & (~within | (run >= 6 and run % 2 == 0))
        proposal = np.where(bisect, middle, proposal).clip(first[i], last[i])
        # A secant step's error is about the product of its distances from the two points behind it.
        tolerance = ROOT_ERROR / np.maximum(1, np.abs(here))
        error = np.abs(step) * np.abs(here + step - previous_t[i])
        done = rising & within & ~bisect & (error < tolerance) & (np.abs(here - previous_t[i]) < 1)
        done |= (high[i] - low[i] < tolerance) | (not run) & (np.abs(step) < tolerance / 10)
        found = np.where(done, proposal, np.nan)
        found = np.where((f >= 0) & (here <= first[i]), first[i], found)
        roots[i] = np.where((f < 0) & (here >= last[i]), np.inf, found)
        previous_t[i], previous_f[i], t[i] = here, f, proposal
    return roots
