"""Guided sampling: search and adapt on a cheap guide, then correct it with a few runs of the model.

With p the predicted chance that the model reaches the threshold at ξ,

    P = E[p] + E[1(F ≥ z) - p].

The first term needs only the guide. The second is sampled with runs that took no part in the prediction, so the
estimate is unbiased however poor that is; and the better it is, the fewer runs are needed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from tsunami_ldt.arrays import Array
from tsunami_ldt.probability import guard
from tsunami_ldt.probability.annealing import anneal
from tsunami_ldt.probability.chains import Excess, Particles, resample
from tsunami_ldt.probability.correction import Correction, KnownRuns
from tsunami_ldt.probability.importance import adapt
from tsunami_ldt.probability.maps import Model
from tsunami_ldt.probability.outcomes import LARGEST_TRUSTED_ERROR, Outcome, Task
from tsunami_ldt.probability.pool import Pool, chances
from tsunami_ldt.probability.sampling import BATCH_NUMBERS, log_normal
from tsunami_ldt.probability.subset import climb
from tsunami_ldt.probability.survey import Hits, spread_for

BATCH = 16
"""The model is run in multiples of this, which fill the vector lanes of the wave solvers."""

LESSON = 2 * BATCH
"""Runs in one round of fitting the correction."""

LEAST_NEAR = 8
"""The correction is not believed until this many runs lie near the threshold."""

MOST_LESSONS = 6
MOST_ATTEMPTS = 3
"""If the correcting runs show the prediction to be poor, it is fitted to them too and the sampling starts again."""

LEAST_CHECKS_VOUCHED, LEAST_CHECKS_BLIND = 2 * BATCH, 6 * BATCH
MOST_CHECKS = 8000
"""A guide that needs more correcting runs than this saves nothing."""

OPTIMISM = 2.0
"""The guide's samplers aim at all points that are predicted within this many standard deviations of the event."""

PARTICLES = 800
"""In each level of a sampler on the guide."""

POOL_ERROR = 0.4
"""The guide's own sampling error, as a share of the target. It then takes a sixth of the variance."""

FIRST_LOOK = 0.1
"""The share of the usual survey that is made at first. The rest follows if the guide fails to rank its runs."""


@dataclass(frozen=True, eq=False)
class Guided:
    outcome: Outcome
    correction: Correction
    particles: Particles
    centres: Array  # of the parts of the event


class GuidedSampler:
    """All thresholds learn from the same `known` runs. A map `vouches` for a guide of its own, which needs no guard."""

    def __init__(self, guide: Model, vouches: bool, known: KnownRuns | None = None) -> None:
        self.guide, self.vouches = guide, vouches
        self.known = known or KnownRuns(np.empty((0, guide.dimension)), np.empty(0))

    def estimate(self, task: Task) -> Guided | str:
        """The result, or why the guide was set aside."""
        if len(self.known) < LESSON:
            # Wide enough to show the trend towards a tail, and not so wide that runs fail.
            self._run(task, spread_for(0) * task.random.normal(size=(LESSON, self.guide.dimension)))
        for attempt in range(MOST_ATTEMPTS):
            learnt = self._learn(task)
            if isinstance(learnt, str):
                return learnt
            correction, particles = learnt
            pool = self._pool(task, correction, particles)
            if pool is None:
                return "its own probability could not be sampled"
            outcome = self._correct(task, pool, last=attempt == MOST_ATTEMPTS - 1)
            if outcome:
                break
        else:
            return "it predicts the model too poorly"
        if not self.vouches and not (outcome := self._guarded(task, outcome, correction, pool)):
            return "it misses a part of the event"
        return Guided(outcome, correction, pool.particles, np.array([c.mean for c in pool.mixture.components]))

    def _run(self, task: Task, points: Array) -> Array:
        values = task.model.optional_values(points)
        self.known = self.known.extended(points, values)
        return values

    def _learn(self, task: Task) -> tuple[Correction, Particles] | str:
        """Run the model where the event is predicted, and fit again, until more of that would save no runs."""
        lessons = int(min(MOST_LESSONS, task.left / 2 / LESSON))
        last_cost, unreached = np.inf, 0
        for lesson in range(lessons + 1):
            try:
                correction = Correction(self.guide, self.known, task.threshold)
            except ValueError:
                return "it fails, or it or the model is constant, on the first runs"
            climbed = climb(_hopeful(correction), self.guide.dimension, self._size, np.inf, task.random)
            particles, unreached = climbed.particles, unreached + (not len(climbed.points))
            if not len(particles):
                if unreached > 1 or lesson == lessons:
                    return "it does not reach the threshold"
                self._run(task, climbed.highest[resample(np.ones(len(climbed.highest)), LESSON, task.random)])
                continue
            cost, tested = self._outlook(correction, particles, task.target_error)
            if lesson == lessons or (tested and (cost < 1.5 * LESSON or cost > last_cost - LESSON)):
                break
            last_cost = cost if tested else np.inf
            distinct = np.unique(particles.points, axis=0)
            self._run(task, task.random.permutation(distinct)[:LESSON])
        return correction, particles

    @property
    def _size(self) -> int:
        return int(np.clip(BATCH_NUMBERS // self.guide.dimension, 64, PARTICLES))

    def _outlook(self, correction: Correction, particles: Particles, target_error: float) -> tuple[float, bool]:
        """The correcting runs that the target would take, and whether enough runs lie near the threshold to tell."""
        prediction = correction.predict(particles.points)
        chance = chances(prediction)
        cost = (np.sqrt(chance * (1 - chance)).mean() / chance.mean() / target_error) ** 2
        reach = 2 * np.quantile(np.abs(prediction.margin), 0.9)
        near = np.abs(correction.margins(self.known.values)) < reach
        return float(cost), bool(near.sum() >= LEAST_NEAR)

    def _pool(self, task: Task, correction: Correction, particles: Particles) -> Pool | None:
        """The guide may have jumps and mixed units as well, so annealing adds its particles to the climbed ones."""
        excess, random = _hopeful(correction), task.random
        radius = np.linalg.norm(particles.points.mean(axis=0)) or 1.0
        spread = spread_for(max(radius, 3.0))
        wide = spread * random.normal(size=(4 * self._size, self.guide.dimension))
        hits = Hits(wide[excess(wide) >= 0], len(wide), spread)
        if len(hits.points) and len((annealed := anneal(excess, hits, self._size, random)).points):
            particles = Particles.joined([particles, annealed.particles], [1, 1])
        mixture, _ = adapt(excess, particles, 4 * self._size, random)
        pool = Pool.draw(correction, mixture, POOL_ERROR * task.target_error, random)
        return pool if pool.estimate.relative_error < task.target_error else None

    def _correct(self, task: Task, pool: Pool, last: bool) -> Outcome | None:
        """None if it is cheaper to start again from a better prediction, or without the guide."""
        choice, chance = pool.choice(), chances(pool.prediction)
        stakes = np.divide(pool.weights, choice, out=np.zeros_like(choice), where=choice > 0)
        tally = _Corrections(pool, expected_variance=float(pool.weights * stakes @ (chance * (1 - chance))))
        count = LEAST_CHECKS_VOUCHED if self.vouches else LEAST_CHECKS_BLIND
        count = min(count, max(BATCH, BATCH * (task.left // BATCH)))
        while count:
            chosen = task.random.choice(len(choice), count, p=choice)
            tally.add(stakes[chosen], chance[chosen], self._run(task, pool.points[chosen]) - task.threshold)
            more = tally.runs_for(task.target_error) - len(tally.terms)
            if more <= 0:
                break
            # A new attempt costs a lesson or two and new checks.
            surprised = more > 4 * len(tally.terms) + 4 * LESSON and tally.surprising
            if task.left > 8 * LESSON and ((surprised and not last) or min(more, task.left) > MOST_CHECKS):
                return None
            count = BATCH * int(min(np.ceil(more / BATCH), len(tally.terms) / BATCH, max(0, task.left) // BATCH))
        return tally.outcome()

    def _guarded(self, task: Task, outcome: Outcome, correction: Correction, pool: Pool) -> Outcome | None:
        """With the survey's word on what the guide misses; None if that matters."""
        survey, known = task.survey, outcome.estimate.log_probability
        survey.aim(-special.ndtri_exp(min(known, -1.0)))
        draws = guard.survey_draws(task)
        for count in (max(4 * BATCH, FIRST_LOOK * draws), draws):
            before = task.model.evaluations
            survey.extend_to(BATCH * int(count // BATCH))
            task.search_runs += min(4 * BATCH, task.model.evaluations - before)
            if not _has_outliers(survey.values, correction.values(survey.points)):
                break
        particles = pool.particles
        usual_spread = particles.weights @ pool.prediction.spread
        heaviest = known + np.log(pool.draws * task.target_error / 2)

        def explains(points: Array) -> Array:
            """Whether the point is predicted in or near the event, and the pool reaches it."""
            near = correction.predict(points).margin >= -4 * usual_spread
            return near & (pool.mixture.log_weights(points) < heaviest)

        excess, hits = guard.unexplained_part(task, explains)
        if not len(hits.points):
            return outcome
        pilot = guard.rough_look(task, excess, hits, known)
        return None if guard.matters(task, pilot, known) else guard.with_negligible(outcome, pilot)


def _hopeful(correction: Correction) -> Excess:
    def excess(points: Array) -> Array:
        prediction = correction.predict(points)
        return prediction.margin + OPTIMISM * prediction.spread

    return excess


def _has_outliers(values: Array, predicted: Array) -> bool:
    """Whether any run ranks far higher than predicted, against the usual disagreement. Ranks are free of units."""
    good = ~np.isnan(values)
    scores = [special.ndtri(stats.rankdata(v[good]) / (good.sum() + 1)) for v in (values, predicted)]
    rises = scores[0] - scores[1]
    return not len(rises) or bool(rises.max() > 10 * np.median(np.abs(rises)) + 0.5)


class _Corrections:
    """The correcting runs so far. Each term is an estimate of the pool's relative bias."""

    def __init__(self, pool: Pool, expected_variance: float) -> None:
        self.pool, self.expected_variance = pool, expected_variance
        self.terms, self.failed = np.empty(0), 0.0

    def add(self, stakes: Array, chance: Array, excess: Array) -> None:
        """A run that failed keeps its prediction, and its stake is put in doubt."""
        self.terms = np.append(self.terms, np.where(np.isnan(excess), 0.0, stakes * ((excess >= 0) - chance)))
        self.failed += float(stakes[np.isnan(excess)].sum())

    @property
    def factor(self) -> float:
        return 1 + float(self.terms.mean())

    @property
    def surprising(self) -> bool:
        return bool(self.terms.var() > 3 * self.expected_variance)

    def error(self, count: float) -> float:
        """The relative error that `count` runs like these would give.

        Terms that are all zero do not mean that there is no error. So the variance is at least what the predictions
        expect, and it allows for one unseen run as far off as the whole probability, or as the worst that was seen.
        """
        variance = max(float(self.terms.var(ddof=1)), self.expected_variance)
        unseen = max(1.0, float(np.abs(self.terms).max())) / count
        return float(
            np.sqrt(variance / count + unseen**2 + self.pool.estimate.relative_error**2) / max(self.factor, 0.1)
        )

    def runs_for(self, target_error: float) -> float:
        count = float(len(self.terms))
        while self.error(count) > target_error and count < 1e9:
            count *= 1.1
        return count

    def outcome(self) -> Outcome:
        count, log_guided = len(self.terms), self.pool.estimate.log_probability
        error = self.error(count)
        estimate = log_normal(log_guided + np.log(max(self.factor, 0.1)), error, special.stdtrit(count - 1, 0.975))
        doubts = []
        if error > LARGEST_TRUSTED_ERROR or self.factor < 0.3:
            doubts.append("The estimate cannot be trusted: too few runs corrected the guide. Raise the budget.")
        log_failed = log_guided + float(np.log(self.failed / count)) if self.failed else -np.inf
        return Outcome(estimate, "guided sampling", doubts=tuple(doubts), log_failed=log_failed)
