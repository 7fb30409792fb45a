from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.zones import plane_ruptures
from tsunami_ldt.source.magnitudes import moment
from tsunami_ldt.source.rates import GutenbergRichter
from tsunami_ldt.source.ruptures import ALONG, RuptureSlip, fixed_magnitude
from tsunami_ldt.source.scaling import LAWS

TREE = GutenbergRichter(7.5, np.array([8.8, 9.2]), np.array([0.8, 1.1]), np.array([0.1, 0.2]), np.array([0.3, 0.7]))
LIMITS = [{}, {"peak_slip": 25.0}, {"peak_ratio": 3.0}, {"peak_slip": 25.0, "peak_ratio": 4.0}]


def draws(ruptures, count, spread=1.0):
    return spread * np.random.default_rng(0).normal(size=(count, ruptures.dimension))


@pytest.mark.parametrize(
    ("law", "length", "width"), [("strasser", 614, 189), ("blaser", 468, 178), ("allen-hayes", 589, 195)]
)
def test_median_sizes_at_magnitude_9(law, length, width):
    assert LAWS[law].length.metres(np.array(9.0)) == pytest.approx(1e3 * length, rel=2e-3)
    assert LAWS[law].width.metres(np.array(9.0)) == pytest.approx(1e3 * width, rel=2e-3)


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("size", [25e3, 200e3])
def test_every_rupture_keeps_its_moment_and_its_limit(limit, size):
    ruptures = replace(plane_ruptures(800e3, 200e3, size), **limit)
    magnitudes = np.linspace(5, 9.2, 300)
    slip = ruptures.slip(magnitudes, draws(ruptures, 300, spread=3))
    np.testing.assert_allclose(slip @ ruptures.moments, moment(magnitudes), rtol=1e-10)
    assert slip.min() >= 0
    assert (slip.max(axis=1) <= ruptures.limits(magnitudes) * (1 + 1e-12)).all()


def test_the_slip_has_the_size_and_place_of_its_outline():
    ruptures = plane_ruptures(1500e3, 300e3, 15e3, alpha=1e-3)
    xi, magnitudes = draws(ruptures, 200), np.full(200, 8.3)
    outlines, slip = ruptures.outlines(magnitudes, xi), ruptures.slip(magnitudes, xi)
    shares = slip / slip.sum(axis=1, keepdims=True)
    middle = shares @ ruptures.along
    length = np.sqrt(12 * (shares @ ruptures.along**2 - middle**2))
    np.testing.assert_allclose(middle, outlines.middle, atol=3e3)
    np.testing.assert_allclose(length, outlines.length, rtol=0.06)
    assert np.log10(length).std() == pytest.approx(0.18, rel=0.15)
    assert stats.kstest(outlines.start / (1500e3 - outlines.length), "uniform").pvalue > 0.01


def test_a_rupture_follows_the_edge_of_a_skewed_zone():
    straight = plane_ruptures(400e3, 150e3, 25e3)
    skewed = replace(straight, positions=straight.positions @ [[1, 0.5], [0, 1]])
    xi, magnitudes = draws(straight, 20), np.full(20, 8.0)
    np.testing.assert_allclose(skewed.slip(magnitudes, xi), straight.slip(magnitudes, xi), rtol=1e-8)


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("law", [TREE.exceeded_by, fixed_magnitude(8.9)])
def test_the_jacobian_matches_differences(limit, law):
    model = RuptureSlip(replace(plane_ruptures(600e3, 150e3, 50e3), **limit), law)
    xi, direction = draws(model.ruptures, 2)
    xi[0], xi[ALONG] = 2.3, 0.4
    differences = (model.slip(xi + 1e-4 * direction) - model.slip(xi - 1e-4 * direction)) / 2e-4
    np.testing.assert_allclose(model.jacobian(xi) @ direction, differences, atol=1e-5 * np.abs(differences).max())
