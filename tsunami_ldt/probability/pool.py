"""A large importance sample of the corrected guide, from which the few runs of the model are chosen."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tsunami_ldt.arrays import Array
from tsunami_ldt.probability.chains import Particles
from tsunami_ldt.probability.correction import Correction, Prediction
from tsunami_ldt.probability.importance import weighted_error
from tsunami_ldt.probability.mixtures import Mixture
from tsunami_ldt.probability.sampling import BATCH_NUMBERS, Probability, log_normal

FIRST_DRAWS, MOST_DRAWS = 8000, 1_000_000

CAUTION = 1.25
"""A prediction's spread is taken as this much larger. Too much confidence costs more runs than too little."""

CHECKING_SHARE = 0.35
"""Of the model's runs, those that go wherever the probability lies, however sure the prediction is there."""


def chances(prediction: Prediction) -> Array:
    """That the model reaches the threshold."""
    return special.ndtr(prediction.margin / (CAUTION * prediction.spread))


@dataclass(frozen=True, eq=False)
class Pool:
    """`estimate` is the probability if the predicted chances were right. The rest is of the first draws."""

    estimate: Probability
    draws: int
    mixture: Mixture
    points: Array
    prediction: Prediction
    weights: Array  # each point's probability, over the estimate

    @classmethod
    def draw(cls, correction: Correction, mixture: Mixture, error: float, random: np.random.Generator) -> "Pool":
        """Until the estimate has the relative `error`."""
        rows = max(64, BATCH_NUMBERS // correction.dimension)
        points = mixture.draw(random, min(4 * FIRST_DRAWS, rows, max(FIRST_DRAWS, int(4 / error**2))))
        prediction, log_weights = correction.predict(points), mixture.log_weights(points)
        log_terms = _log_terms(log_weights, prediction)
        while (estimate := _mean(log_terms)).relative_error > error and len(log_terms) < MOST_DRAWS:
            needed = len(log_terms) * ((estimate.relative_error / error) ** 2 - 1)
            more = mixture.draw(random, int(min(max(needed, FIRST_DRAWS / 4), len(log_terms), rows)))
            log_terms = np.append(log_terms, _log_terms(mixture.log_weights(more), correction.predict(more)))
        weights = np.exp(np.minimum(log_weights - estimate.log_probability, 300)) / len(points)
        return cls(estimate, len(log_terms), mixture, points, prediction, weights)

    @property
    def particles(self) -> Particles:
        weights = self.weights * chances(self.prediction)
        return Particles(self.points, weights / weights.sum(), np.arange(len(weights)))

    def choice(self) -> Array:
        """The chance of each point to get a run of the model.

        Most go where the outcome is in doubt, which minimises the variance if the predictions are honest. The others
        check that they are: evenly over the predicted event, and ever more thinly over the probability below it.
        """
        chance = chances(self.prediction)
        doubtful = self.weights * np.sqrt(chance * (1 - chance))
        order = np.argsort(-self.prediction.margin)
        higher = np.empty(len(order))
        higher[order] = np.cumsum(self.weights[order])  # the probability of a prediction at least as high
        checking = self.weights / np.maximum(1, higher) ** 2
        if doubtful.sum() < 1e-3:  # So few points are in doubt that the same ones would be run again and again.
            return checking / checking.sum()
        return (1 - CHECKING_SHARE) * doubtful / doubtful.sum() + CHECKING_SHARE * checking / checking.sum()


def _log_terms(log_weights: Array, prediction: Prediction) -> Array:
    return log_weights + special.log_ndtr(prediction.margin / (CAUTION * prediction.spread))


def _mean(log_terms: Array) -> Probability:
    error = weighted_error(special.softmax(log_terms), len(log_terms))
    return log_normal(float(special.logsumexp(log_terms) - np.log(len(log_terms))), error)
