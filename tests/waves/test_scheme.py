"""The 1D scheme against exact solutions, on both engines."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import ENGINES, fitted_rate, slope_problem
from tsunami_ldt import SimulationError
from tsunami_ldt.geometry.gauges import window_gauge
from tsunami_ldt.geometry.mesh import interval_mesh
from tsunami_ldt.waves.problem import WaveProblem
from tsunami_ldt.waves.solver import make_solver


def last_surface(problem, engine, uplift):
    return list(make_solver(problem, engine).surfaces(uplift, problem.steps))[-1]


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    depths=st.lists(st.floats(5, 8000), min_size=5, max_size=40),
    level=st.floats(-1, 1),
    flux=st.sampled_from(["global", "local"]),
)
def test_a_lake_stays_at_rest_on_any_floor(engine, depths, level, flux):
    x = np.cumsum(np.random.default_rng(len(depths)).uniform(500, 2000, len(depths)))
    mesh = interval_mesh(x, -np.array(depths))
    problem = WaveProblem(mesh, window_gauge(mesh, x[0], x[-1]), 100.0, 300.0, flux)
    assert np.abs(last_surface(problem, engine, np.full(len(x), level)) - level).max() < 1e-13


@pytest.mark.parametrize("engine", ENGINES)
def test_walls_conserve_mass(engine):
    problem, uplift = slope_problem(viscosity=500.0, flux="local")
    masses = [s.mean(axis=1) @ problem.mesh.volumes for s in make_solver(problem, engine).surfaces(uplift, 50)]
    assert np.ptp(masses) < 1e-13 * masses[0]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("viscosity", [0.0, 300.0])
def test_second_order_convergence_to_a_standing_wave(engine, viscosity):
    length, depth, height, end, counts, errors = 1e4, 100.0, 1e-6, 200.0, [20, 40, 80], []
    k = 2 * np.pi / length
    decay = viscosity * k**2 / 2
    omega = np.sqrt(9.81 * depth * k**2 - decay**2)
    for cells in counts:
        s = np.linspace(0, 1, cells + 1)
        x = length * (s + 0.05 * np.sin(2 * np.pi * s))
        mesh = interval_mesh(x, np.full(cells + 1, -depth))
        problem = WaveProblem(mesh, window_gauge(mesh, 0, length), end, viscosity)
        exact = (
            height * np.cos(k * x) * np.exp(-decay * end) * (np.cos(omega * end) + decay / omega * np.sin(omega * end))
        )
        error = last_surface(problem, engine, height * np.cos(k * x)) - exact[mesh.cells]
        errors.append(np.sqrt((error**2).mean(axis=1) @ mesh.volumes))
    # The stress-free cell at each wall is a first-order change to the viscous problem.
    assert -fitted_rate(counts, errors) > (0.9 if viscosity else 1.9)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("flux", "viscosity"), [("global", 0.0), ("local", 0.0), ("local", 400.0)])
def test_open_ends_reflect_under_one_percent(engine, flux, viscosity):
    def signal(margin):
        x = np.arange(-margin, 30e3 + margin + 1, 250.0)
        mesh = interval_mesh(x, np.interp(x, [10e3, 20e3], [-50, -400]), (True, True))
        problem = WaveProblem(mesh, window_gauge(mesh, 4e3, 5e3), 1100.0, viscosity, flux)
        return make_solver(problem, engine).signal(np.exp(-(((x - 15e3) / 3e3) ** 2)))

    unbounded = signal(40e3)
    assert np.abs(signal(0) - unbounded).max() < 0.01 * unbounded.max()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("centre", "lift", "flux", "cause"),
    [
        (0.0, 150, "global", r"ran dry at x = [01]\.\d km, t = [1-9].*shore_depth"),
        (25e3, 400, "local", "unstable at x = .*courant"),
    ],
)
def test_a_failed_run_says_where_when_and_what_to_change(engine, centre, lift, flux, cause):
    problem = slope_problem(flux=flux)[0]
    with pytest.raises(SimulationError, match=cause):
        make_solver(problem, engine).signal(lift * np.exp(-(((problem.mesh.points[:, 0] - centre) / 5e3) ** 2)))
