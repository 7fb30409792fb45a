"""The dolfinx engine in 2D."""

import subprocess
import sys

import numpy as np
import pytest

from tests.support import MPIRUN, ROOT, basin_problem, fitted_rate, rectangle, relative
from tsunami_ldt.geometry.gauges import disc_gauge, polygon_gauge, window_gauge
from tsunami_ldt.geometry.mesh import interval_mesh
from tsunami_ldt.waves.objectives import SmoothPeak, peak
from tsunami_ldt.waves.problem import WaveProblem
from tsunami_ldt.waves.solver import make_solver

pytestmark = pytest.mark.dolfinx


def test_the_operators_match_the_forms():
    problem, uplift = basin_problem()
    fast, forms = make_solver(problem, "dolfinx"), make_solver(problem, "dolfinx", assemble=True)
    assert type(fast.stepper.euler) is not type(forms.stepper.euler)
    assert relative(fast.signal(uplift), forms.signal(uplift)) < 1e-12
    assert relative(fast.gradient(uplift, peak)[1], forms.gradient(uplift, peak)[1]) < 1e-12
    assert relative(*(s.hessian_action(uplift, uplift**2, peak) for s in (fast, forms))) < 1e-11


@pytest.mark.parametrize(("objective", "viscosity"), [(peak, 0.0), (SmoothPeak(0.05), 0.0), (peak, 2000.0)])
def test_taylor_rates(objective, viscosity):
    problem, uplift = basin_problem(viscosity=viscosity)
    solver, direction, steps = (
        make_solver(problem, "dolfinx"),
        np.sin(problem.mesh.points[:, 0] / 2e3),
        0.02 / 2 ** np.arange(3),
    )
    reading, gradient = solver.gradient(uplift, objective)
    curvature = solver.hessian_action(uplift, direction, objective) @ direction
    values = np.array([objective(solver.signal(uplift + h * direction), problem.dt).value for h in steps])
    remainder = values - reading.value - steps * (gradient @ direction)
    assert fitted_rate(steps, remainder) == pytest.approx(2, abs=0.1)
    assert fitted_rate(steps, remainder - steps**2 / 2 * curvature) == pytest.approx(3, abs=0.2)


def test_second_order_convergence_to_a_standing_wave():
    counts, errors, k, end = [8, 16, 32], [], np.pi / np.array([1e4, 4e3]), 150.0
    for n in counts:
        mesh = rectangle(n, n, 1e4, 8e3, lambda x, y: np.full_like(x, -100), jitter=0.2)
        problem = WaveProblem(mesh, disc_gauge(mesh, np.zeros(2), 3e3), end)
        mode = 1e-6 * np.cos(k * mesh.points).prod(axis=1)
        first, last = make_solver(problem, "dolfinx").surfaces(mode, problem.steps)
        error = last - first * np.cos(np.sqrt(9.81 * 100 * (k @ k)) * end)
        errors.append(np.sqrt((error**2).mean(axis=1) @ mesh.volumes))
        assert abs((last - first).mean(axis=1) @ mesh.volumes) < 1e-14 * np.abs(first).mean(axis=1) @ mesh.volumes
    assert -fitted_rate(counts, errors) > 1.9


def test_a_channel_converges_to_the_slice():
    def floor(x, y=0):
        return -60 - x / 100

    def hump(x):
        return 2 * np.exp(-(((x - 12e3) / 2.5e3) ** 2))

    x = np.linspace(0, 20e3, 1281)
    line = interval_mesh(x, floor(x), (False, True))
    problem = WaveProblem(line, window_gauge(line, 2e3, 4e3), 450.0, flux="local")
    expected, counts, errors = make_solver(problem, "compiled").signal(hump(x)), [20, 40, 80], []
    for n in counts:
        mesh = rectangle(n, n // 10, 20e3, 2e3, floor, open_east=True)
        gauge = polygon_gauge(mesh, np.array([[2e3, -1], [4e3, -1], [4e3, 3e3], [2e3, 3e3]]))
        channel = WaveProblem(mesh, gauge, 450.0, flux="local")
        signal = make_solver(channel, "dolfinx").signal(hump(mesh.points[:, 0]))
        errors.append(relative(signal, np.interp(channel.times, problem.times, expected)))
    assert errors[-1] < 0.003
    assert -fitted_rate(counts, errors) > 1.8


@pytest.mark.parametrize("jitter", [0.0, 0.3])
@pytest.mark.parametrize("aspect", [1, 6])
def test_the_time_step_is_stable_for_noise(jitter, aspect):
    mesh = rectangle(6, 6 * aspect, 1e4, 1e4, lambda x, y: np.full_like(x, -100), jitter)
    problem = WaveProblem(mesh, disc_gauge(mesh, np.zeros(2), 3e3), 2000.0)
    noise = 1e-3 * np.random.default_rng(0).normal(size=len(mesh.points))
    first, last = make_solver(problem, "dolfinx").surfaces(noise, problem.steps)
    assert np.abs(last).max() < np.abs(first).max()


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_that_share_a_mesh_agree_with_one(ranks):
    run = [MPIRUN, "-n", str(ranks), sys.executable, "-m", "tests.waves.shared_mesh"]
    done = subprocess.run(run, capture_output=True, text=True, timeout=400, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    differences = [float(word) for word in done.stdout.split()]
    assert len(differences) == 12
    assert max(differences) < 1e-10
