import numpy as np
import pytest

from tsunami_ldt import load_scenario
from tsunami_ldt.source.magnitudes import MagnitudeBin, gutenberg_richter, magnitude


@pytest.fixture(scope="module")
def scenario():
    return load_scenario("japan-trench")


def test_lognormal_slip_has_the_stated_moment_taper_and_covariance(scenario):
    model, fault = scenario.slip_model(MagnitudeBin(8.5, 8.5)), scenario.site.fault
    slips = np.array([model.slip(xi) for xi in np.random.default_rng(0).normal(size=(4000, 20))])
    assert slips @ (4e10 * 500e3 * fault.widths) == pytest.approx(10 ** (1.5 * 8.5 + 9.05))
    median, deepest = model.slip(np.zeros(20)), fault.edges[0, 1]
    assert median / median[-1] == pytest.approx(1 - np.exp(20 * (fault.depths - deepest) / deepest), rel=1e-6)
    # Scaling to the moment cancels in a ratio of slips.
    apart = np.log1p(0.25 * np.exp(-5 * fault.widths[10] / 40e3))
    assert np.log(slips[:, 10] / slips[:, 15]).var() == pytest.approx(2 * (np.log(1.25) - apart), rel=0.06)


def test_the_jacobian_includes_the_magnitude(scenario):
    model = scenario.slip_model(scenario.bins[-1])
    xi, direction = np.random.default_rng(1).normal(size=(2, 21))
    difference = (model.slip(xi + 1e-6 * direction) - model.slip(xi - 1e-6 * direction)) / 2e-6
    assert model.jacobian(xi) @ direction == pytest.approx(difference, rel=1e-5)
    assert magnitude(model.moments @ model.slip(xi)) == pytest.approx(model.magnitude(xi))


def test_bins_follow_the_truncated_law():
    bins = gutenberg_richter(7, 9, 0.3, 0.9, 0.3)

    def above(m):
        return 0.3 * (10 ** (-0.9 * m) - 10**-8.1) / (10**-6.3 - 10**-8.1)

    assert (len(bins), sum(b.rate for b in bins)) == (7, pytest.approx(0.3))
    assert above(bins[3].quantile(0.25)) == pytest.approx(0.75 * bins[3].rate + sum(b.rate for b in bins[4:]))
