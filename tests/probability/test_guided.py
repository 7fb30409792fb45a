"""Guides, and lists of thresholds."""

import numpy as np
import pytest

import tsunami_ldt as ldt
from benchmarks.hard_problems import PROBLEMS, curved
from tests.probability.problems import N

pytestmark = pytest.mark.filterwarnings("error")


class Plane:
    dimension = 6

    def values(self, batch):
        return batch[:, 0]


class Dear:
    """Only values, in single precision, and a guide of its own."""

    dimension, guide = 6, Plane()

    def __init__(self):
        self.batches = []

    def values(self, batch):
        self.batches.append(len(batch))
        return (1.1 * batch[:, 0] + 0.2 * batch[:, 1]).astype(np.float32)


def test_a_map_with_its_own_guide_is_run_a_few_times_in_full_batches():
    model = Dear()
    result = ldt.estimate(model, 5.0)
    beta = 5 / np.hypot(1.1, 0.2)
    assert (result.method, result.trusted) == ("guided sampling", True)
    assert abs(result.probability - N.sf(beta)) < 3 * result.standard_error
    assert result.evaluations == sum(model.batches) <= 160
    assert not np.any(np.array(model.batches) % 16)
    assert result.design_points[0].beta == pytest.approx(beta, rel=0.01)


def test_a_good_guide_saves_runs_and_its_intervals_cover():
    problem = PROBLEMS["a good guide, in other units"]
    results = [problem.solve(seed=seed, budget=10_000) for seed in range(12)]
    assert sum(r.interval[0] <= problem.probability <= r.interval[1] for r in results) >= 10
    assert np.median([r.evaluations for r in results]) < problem.solve(budget=10_000, guide=None).evaluations / 2


@pytest.mark.parametrize("guide", [lambda x: 0 * x[0], lambda x: x["depth"]])
def test_a_useless_guide_is_set_aside(guide):
    problem = curved(guide)
    result = problem.solve()
    assert abs(result.probability - problem.probability) < 3 * result.standard_error
    assert "guide was set aside" in result.warnings[-1]


@pytest.mark.parametrize(
    ("function", "exact", "options"),
    [
        (lambda x: x[0], N.sf, {}),
        (lambda x: x[0], N.sf, {"guide": lambda x: x[0] + 0.1 * x[1]}),
        (lambda x: 2 * x.min(axis=0), lambda z: N.sf(z / 2) ** 2, {}),
        (lambda x: (x[0] + 4.5).round(), lambda z: N.sf(np.ceil(z) - 5), {}),
    ],
)
def test_thresholds_share_their_runs(function, exact, options):
    thresholds, options = [3.5, 4.5, 4.0, 3.5], options | {"distribution": [N] * 2, "vectorized": True}
    results = ldt.estimate(function, thresholds, **options)
    assert [result.threshold for result in results] == thresholds
    for result in results:
        assert result.trusted
        assert abs(result.probability - exact(result.threshold)) < 3.5 * result.standard_error
    apart = sum(ldt.estimate(function, z, **options).evaluations for z in thresholds[:3])
    assert sum(result.evaluations for result in results[:3]) < 0.8 * apart
