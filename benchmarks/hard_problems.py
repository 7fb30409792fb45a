"""Events with exact probabilities that design points alone get wrong: python -m benchmarks.hard_problems [SEEDS]"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

from tsunami_ldt import estimate
from tsunami_ldt.arrays import Array
from tsunami_ldt.probability import Gaussian, GaussianCopula, UntrustedEstimateWarning
from tsunami_ldt.probability.estimator import Estimate

NORMAL = stats.norm()
tail = NORMAL.sf


@dataclass(frozen=True)
class Problem:
    function: Callable[[Array], Array]  # vectorised
    threshold: float
    distribution: Any  # or the number of standard normals
    probability: float
    options: dict[str, Any] = field(default_factory=dict)

    def solve(self, **options: Any) -> Estimate:
        law = [NORMAL] * self.distribution if isinstance(self.distribution, int) else self.distribution
        return estimate(self.function, self.threshold, distribution=law, vectorized=True, **(self.options | options))


def jump(dimension: int, **options: Any) -> Problem:
    """A load of 1.5 is added beyond 2.8 standard deviations, in axes that are turned at random."""
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(dimension, 2)))[0].T
    exact = tail(4.2) * tail(-2.8) + tail(2.7) * tail(2.8)
    return Problem(lambda x: axes[0] @ x + 1.5 * (axes[1] @ x > 2.8), 4.2, dimension, exact, options)


def redundant_group(**options: Any) -> Problem:
    """One member in series with four in parallel, whose margins are in units a thousand times smaller."""
    exact = 1 - tail(-4.2) * (1 - tail(1.4) ** 4)
    return Problem(lambda x: np.maximum(x[0] - 4.2, 1e3 * (x[1:].min(axis=0) - 1.4)), 0.0, 5, exact, options)


def series(members: int) -> Problem:
    units = np.logspace(-3, 3, members)[:, None]
    return Problem(lambda x: (units * (x - 4.5)).max(axis=0), 0.0, members, 1 - tail(-4.5) ** members)


def plane(output: Callable[[Array], Array]) -> Problem:
    return Problem(lambda x: output(20 + x.sum(axis=0) / 4), 24.5, 16, tail(4.5))


def curved(guide: Callable[[Array], Array]) -> Problem:
    """The probability is by Gauss-Hermite quadrature over the second variable."""
    y, weights = np.polynomial.hermite_e.hermegauss(100)
    exact = weights @ tail(4.5 - 0.05 * y**2) / weights.sum()
    return Problem(lambda x: x[0] + 0.05 * x[1] ** 2, 4.5, 8, exact, {"guide": guide})


PROBLEMS = {
    "a jump, 3 dimensions": jump(3),
    "a jump, 60 dimensions": jump(60),
    "a redundant group": redundant_group(),
    "40 members in mixed units": series(40),
    "yes or no": Problem(lambda x: x.sum(axis=0) > 12, 1.0, 9, tail(4)),
    "variances 30 orders apart": Problem(
        lambda x: x[0] / 1e9 + x[1] / 1e-6, 6.0, Gaussian(0.0, np.diag([1e18, 1e-12])), tail(6 / np.sqrt(2))
    ),
    "a plane": plane(lambda f: f),
    "a plane in single precision": plane(lambda f: f.astype(np.float32)),
    "a plane to 4 decimals": plane(lambda f: f.round(4)),
    "a plane with noise of 1e-3": plane(lambda f: f + 1e-3 * np.sin(1e11 * f)),
    "a plane capped at the threshold": plane(lambda f: np.minimum(f, 24.5)),
    "infinite after collapse": Problem(
        lambda x: np.where(x[2] < -3.6, np.inf, x[0]), 4.0, 4, 1 - tail(-4) * tail(-3.6)
    ),
    "runs fail far out": Problem(lambda x: x[0] + 0 * np.sqrt(5.5 - x[1]), 4.0, 3, tail(4)),
    "a copula": Problem(
        lambda x: x[0] * x[1], np.exp(7), GaussianCopula([stats.lognorm(1)] * 2, [[1, 0.5], [0.5, 1]]), tail(7 / 3**0.5)
    ),
    "Poisson counts": Problem(lambda x: x.sum(axis=0), 22, [stats.poisson(2)] * 3, stats.poisson(6).sf(21)),
    "a good guide, in other units": curved(lambda x: 50 * np.exp(x[0])),
    "a guide that points elsewhere": curved(lambda x: x[3]),
    "a guide without the jump": jump(3, guide=lambda x: x.sum(axis=0)),
    "a guide without the group": redundant_group(guide=lambda x: x[0]),
}


def table(seeds: int = 20) -> Iterator[str]:
    """A result is wrong if it is over four of its own standard errors from the truth."""
    warnings.simplefilter("ignore", UntrustedEstimateWarning)
    yield "| Problem | Exact | Wrong but trusted | Right and trusted | Interval holds | Error | Calls |"
    yield "|---" * 7 + "|"
    for name, problem in PROBLEMS.items():
        results, exact = [problem.solve(seed=seed) for seed in range(seeds)], problem.probability
        right = [abs(r.probability - exact) <= 4 * r.standard_error for r in results if r.trusted]
        held = sum(r.interval[0] <= exact <= r.interval[1] for r in results)
        error, calls = np.median([(r.relative_error, r.evaluations) for r in results], axis=0)
        counts = f"{len(right) - sum(right)} | {sum(right)} | {held}"
        yield f"| {name} | {exact:.1e} | {counts} | {error:.1%} | {calls:.0f} |"


if __name__ == "__main__":
    for line in table(*map(int, sys.argv[1:])):
        print(line, flush=True)
