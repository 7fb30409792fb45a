"""The paper's problem at full size, against the paper's Table 1 and against stored values.

The stored values come from a second code of the same scheme, which is not published. They guard against change.
"""

import numpy as np
import pytest

import tsunami_ldt as ldt
from scripts.paper_table import TABLE_1
from tests.support import relative
from tsunami_ldt.probability import curvature, design_point, log_sorm

pytestmark = pytest.mark.filterwarnings("error")


def paper(kind, **overrides):
    return ldt.load_scenario("paper", {"objective.kind": kind} | overrides).event_map()


def test_single_waves():
    event, ones = paper("max"), np.ones(20)
    assert (event.value(ones), event.peak_time(ones)) == pytest.approx((0.6833, 1162.6), rel=3e-4)
    assert (event.value(-ones), event.peak_time(-ones)) == pytest.approx((0.5533, 1339.8), rel=3e-4)
    assert paper("smooth").value(ones) == pytest.approx(0.6647, rel=3e-4)
    assert paper("max", **{"physics.viscosity": 0}).value(ones) == pytest.approx(0.7597, rel=3e-4)


def test_a_graded_mesh_with_a_local_flux_finds_the_inviscid_peak():
    options = {"physics.viscosity": 0, "mesh.grading": "wave-speed", "mesh.cells": 2000, "time.end": 1300}
    assert paper("max", **options).value(np.ones(20)) == pytest.approx(0.7561, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "multiplier", "threshold", "rate", "sorm", "eigenvalue"),
    [
        ("smooth", 12, 0.2610, 1.705, 4.88e-2, 0.341),
        ("smooth", 48, 1.2503, 31.856, 1.00e-15, 0.453),
        ("max", 12, 0.2801, 1.720, 4.80e-2, 0.346),
        ("max", 48, 1.2699, 31.883, 9.76e-16, 0.453),
    ],
)
def test_design_points(kind, multiplier, threshold, rate, sorm, eigenvalue):
    event = paper(kind)
    point = design_point(event, multiplier=multiplier)
    shape = curvature(event, point)
    ours = np.exp(log_sorm(point, shape))
    assert (point.threshold, point.rate, ours) == pytest.approx((threshold, rate, sorm), rel=3e-3, abs=0)
    assert shape.eigenvalues[0] == pytest.approx(eigenvalue, rel=0.03)
    assert point.iterations <= 12
    printed_threshold, printed_sorm, _ = TABLE_1[kind][multiplier]
    assert point.threshold == pytest.approx(printed_threshold, abs=0.005)
    assert ours == pytest.approx(printed_sorm, rel=0.35, abs=0)


def test_both_mechanisms_count():
    event = paper("max")
    result = ldt.estimate(event, 0.2801)
    assert result.probability == pytest.approx(5.8e-2, rel=0.12)
    assert [event.peak_time(point.xi) for point in result.design_points] == pytest.approx([1162, 1341], abs=2)
    assert result.design_points[1].share == pytest.approx(0.36, abs=0.05)


def test_the_rarest_height_to_two_percent():
    result = ldt.estimate(paper("max"), 1.2699, target_error=0.02)
    assert result.probability == pytest.approx(9.5e-16, rel=0.12, abs=0)
    assert result.relative_error <= 0.02
    assert result.sampling_runs <= 300


@pytest.mark.dolfinx
def test_the_event_maps_of_the_engines_agree():
    scenario = ldt.load_scenario("paper", {"mesh.cells": 100, "time.end": 1500})
    ours, theirs = (scenario.event_map(engine) for engine in ("compiled", "dolfinx"))
    xi, direction = np.ones(20), np.linspace(-1, 1, 20)
    assert ours.value(xi) == pytest.approx(theirs.value(xi), rel=1e-9)
    assert relative(ours.gradient(xi), theirs.gradient(xi)) < 1e-9
    assert relative(ours.hessian_action(xi, direction), theirs.hessian_action(xi, direction)) < 1e-4
