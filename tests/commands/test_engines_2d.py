"""Which solvers a 2D command uses and compares."""

import numpy as np
import pytest

import tsunami_ldt as ldt
from tests.support import basin_problem
from tsunami_ldt.commands.models import model_variants
from tsunami_ldt.model.forward import Forward
from tsunami_ldt.model.runs import Runs
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.waves.objectives import peak


def basin_runs(threads):
    problem, uplift = basin_problem()
    workers = Workers(threads=threads)
    workers.load({"base": Forward(problem, np.column_stack([uplift, uplift[::-1]]), peak, "compiled")})
    return Runs(workers)


def test_heights_do_not_depend_on_their_batch():
    runs, slips = basin_runs(2), np.random.default_rng(0).normal(size=(37, 2))
    together = runs.heights(slips)
    assert runs.workers.width("base", "sample") >= 8
    assert together.tolist() == [basin_runs(1).heights([slip])[0] for slip in slips]
    assert together == pytest.approx([runs.peak(slip).height for slip in slips], abs=1e-5)  # of 3 m of uplift

    before, failed, after = runs.workers.submit("base", "sample", [(slips[0],), (np.array([500.0, 0]),), (slips[1],)])
    assert [before.result()[0][0], after.result()[0][0]] == together[:2].tolist()
    assert isinstance(failed.exception(), ldt.SimulationError)


@pytest.mark.dolfinx
@pytest.mark.parametrize("engine", ["compiled", "dolfinx"])
def test_the_kernels_are_verified_against_assembled_forms(engine):
    models = model_variants(ldt.load_scenario("bay"), engine, verify=True)
    assert (models["base"].assemble, models["other"].engine, models["other"].assemble) == (False, "dolfinx", True)


@pytest.mark.dolfinx
def test_with_viscosity_no_solver_is_compared_with_itself():
    assert "other" not in model_variants(ldt.load_scenario("bay", {"physics.viscosity": 1}), "dolfinx", verify=True)
