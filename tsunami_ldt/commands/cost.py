"""A forecast of a study's time and memory."""

from tsunami_ldt.runtime.display import duration
from tsunami_ldt.scenario import Scenario

SECONDS_A_CELL_STEP = {"compiled": 4e-9, "forms 1": 1.2e-6, "operators": 1.4e-7, "forms 2": 2e-6}
"""Measured on one core; see docs/performance.md."""

BASE_MEMORY = 350e6


def forecast(scenario: Scenario, engine: str, workers: int, ranks_per_mesh: int) -> str:
    problem, analysis, dimension = scenario.problem, scenario.settings.analysis, scenario.settings.dimension
    cells = len(problem.mesh.cells)
    kind = "operators" if dimension == 2 and not problem.viscosity else f"forms {dimension}"
    one_run = SECONDS_A_CELL_STEP[engine if engine == "compiled" else kind] * cells * problem.steps / ranks_per_mesh
    # In forward runs: about two mechanisms, each with 6 gradients and 6 Hessian actions.
    search = (60 if engine == "compiled" else 170) + analysis.mesh_error * 2 ** (dimension + 1)
    sampling = analysis.sampling * min(analysis.budget, 60 + 0.1 / analysis.target_error**2)
    if scenario.settings.slip.distribution == "lognormal":  # Its boundary curves in more directions.
        search, sampling = 5 * search, min(5 * sampling, analysis.budget)
    sampling += ("importance-sampling" in analysis.methods) * analysis.importance_samples
    points = 40 if scenario.bins else len(analysis.multipliers or analysis.thresholds or [])
    plain = bool({"monte-carlo", "prefactor"} & set(analysis.methods)) * analysis.monte_carlo_samples + 400 * len(
        scenario.bins
    )
    seconds = one_run * (points * search / min(workers, max(1, points)) + (points * sampling + plain) / workers)

    state = cells * (dimension + 1) ** 2 * (8 if engine == "compiled" else 16)
    stored = min(problem.memory, 4 * state * problem.steps / (20 if engine == "compiled" else 1) + 5e6)
    process = BASE_MEMORY + (1 + 2**dimension * analysis.mesh_error) * 8 * len(problem.mesh.points) * len(
        scenario.site.fault.depths
    )
    memory = workers * stored + process * (1 if engine == "compiled" else workers * ranks_per_mesh)
    return (
        f"Expect about {duration(seconds + 3)} and {memory / 1e9:.1f} GB, give or take a factor of 3 in time. "
        f"One run takes about {one_run:.2g} s."
    )
