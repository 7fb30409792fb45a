"""Samples of a slice run in single precision."""

import numpy as np
import pytest

import tsunami_ldt as ldt


@pytest.mark.parametrize(("name", "cells"), [("paper", 203), ("japan-trench", 60), ("japan-trench", 20)])
def test_samples_agree_with_exact_values(name, cells):
    event = ldt.load_scenario(name, {"mesh.cells": cells}).event_map()
    batch = 1 + np.random.default_rng(0).normal(size=(4, event.dimension)) / 4
    exact = [event.value(xi) for xi in batch]
    assert event.values(batch).tolist() == exact
    assert event.attempts(batch) == pytest.approx(exact, rel=1e-5)


def test_a_sample_that_runs_dry_says_where():
    event = ldt.load_scenario("paper", {"mesh.cells": 200}).event_map()
    good, bad = event.attempts(np.array([np.ones(20), np.full(20, 5000.0)]))
    with pytest.raises(ldt.SimulationError) as exact:
        event.value(np.full(20, 5000.0))
    assert good > 0 and str(bad) == str(exact.value)
