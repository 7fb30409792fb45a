"""Far in the tail of log-normal slip, where the probability lies along curved ridges."""

import pytest

import tsunami_ldt as ldt

TRUTH = 1.004e-6
"""From `python -m benchmarks.tail_coverage`."""


def test_the_linear_waves_guide_a_few_hundred_runs_to_the_truth():
    event = ldt.load_scenario("japan-trench", {"mesh.cells": 200}).event_map(magnitude=9.0)
    result = ldt.estimate(event, 18.2)
    assert (result.method, result.trusted) == ("guided sampling", True)
    assert result.relative_error <= 0.05 and result.evaluations <= 500
    assert result.probability == pytest.approx(TRUTH, rel=3 * result.relative_error)
    assert len(result.design_points) >= 2
