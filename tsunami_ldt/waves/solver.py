"""What an engine offers, and how to get one."""

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any, Protocol

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError, SimulationError
from tsunami_ldt.waves.objectives import Objective, Reading
from tsunami_ldt.waves.problem import WaveProblem


class Solver(Protocol):
    """Uplifts are primal vertex values and gradients are their duals, both on the whole mesh.

    With the dolfinx engine every method is collective and returns the same on all ranks.
    """

    problem: WaveProblem
    lanes: int  # `signals` runs this many earthquakes for the price of one

    def signal(self, uplift: Array) -> Array:
        """The gauge reading at each of `problem.times`."""

    def signals(self, uplifts: Array) -> list[Array | SimulationError]:
        """Each row's signal, or why its run failed. No row affects another."""

    def surfaces(self, uplift: Array, every: int) -> Iterator[Array]:
        """The surface height at each cell's nodes, at time zero and then every `every` steps."""

    def gradient(self, uplift: Array, objective: Objective) -> tuple[Reading, Array]: ...

    def hessian_action(self, uplift: Array, direction: Array, objective: Objective) -> Array: ...

    def sensitivities(self, every: int) -> Iterator[Array]:
        """The gradient of the gauge reading at zero uplift, at time zero and then every `every` steps.

        The linearised problem is the same at all times, so one adjoint run gives them all.
        """


def has_dolfinx() -> bool:
    return find_spec("dolfinx") is not None


def one_by_one(solver: Solver, uplifts: Array) -> list[Array | SimulationError]:
    """`signals`, for a solver with one lane."""
    results: list[Array | SimulationError] = []
    for uplift in uplifts:
        try:
            results.append(solver.signal(uplift))
        except SimulationError as error:
            results.append(error)
    return results


def default_engine(problem: WaveProblem) -> str:
    return "dolfinx" if problem.mesh.dimension == 2 and problem.viscosity else "compiled"


def check_engine(engine: str, problem: WaveProblem) -> None:
    if engine not in ("compiled", "dolfinx"):
        raise InputError(f"There is no engine {engine!r}. Choose compiled or dolfinx.")
    if engine == "compiled" and default_engine(problem) != engine:
        raise InputError("In 2D the compiled engine has no viscosity. Use the dolfinx engine, or no physics.viscosity.")
    if engine == "dolfinx" and not has_dolfinx():
        raise InputError(
            "This needs DOLFINx, which is not installed. pip provides it on Linux x86_64 with Python 3.12 or "
            "newer; elsewhere use conda, Spack or the Docker image. The compiled engine does not need it."
        )


def make_solver(problem: WaveProblem, engine: str, comm: Any = None, assemble: bool = False) -> Solver:
    """A solver on the named engine. `comm` and `assemble` are `DolfinxSolver`'s."""
    check_engine(engine, problem)
    if engine == "compiled" and problem.mesh.dimension == 2:
        from tsunami_ldt.waves.compiled.solver2d import TriangleSolver

        return TriangleSolver(problem)
    if engine == "compiled":
        from tsunami_ldt.waves.compiled.solver1d import CompiledSolver

        return CompiledSolver(problem)
    from tsunami_ldt.waves.fem.solver import DolfinxSolver

    return DolfinxSolver(problem, comm, assemble)
