"""A scenario joined to the workers that run it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.model.event import TsunamiEvent
from tsunami_ldt.model.forward import Forward
from tsunami_ldt.probability import estimate
from tsunami_ldt.probability.recommended import Estimate
from tsunami_ldt.runtime.display import Display
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario import Scenario
from tsunami_ldt.source.magnitudes import MagnitudeBin

T = TypeVar("T")

LEAST_CELLS_A_RANK = 2000
"""Below this, exchanging ghost cells costs more than sharing a mesh saves."""


def model_variants(scenario: Scenario, engine: str, fine: bool = False, verify: bool = False) -> dict[str, Forward]:
    """The model, and the variants that measure its errors."""
    base = scenario.forward(engine)
    models = {"base": base}
    if fine:
        models["fine"] = scenario.refined.forward(engine)
    if fine and base.problem.viscosity:
        models["inviscid"] = replace(base, problem=replace(base.problem, viscosity=0.0))
    if verify and scenario.settings.dimension == 1:
        models["other"] = replace(base, engine=scenario.engine("dolfinx" if engine == "compiled" else "compiled"))
    elif verify:
        models["other"] = replace(base, assemble=True)
    return models


def group_size(scenario: Scenario, engine: str, workers: Workers, asked: int | None) -> int:
    """The ranks that share a mesh. By default, as many as a 2D mesh keeps busy."""
    ranks, cells = workers.ranks.size if workers.ranks else 1, len(scenario.site.mesh.cells)
    if asked is None:
        most = cells // LEAST_CELLS_A_RANK if scenario.settings.dimension == 2 else 1
        return max(n for n in range(1, max(1, min(most, ranks)) + 1) if ranks % n == 0)
    if ranks % asked or (asked > 1 and engine != "dolfinx") or asked > max(1, cells // 8):
        raise InputError(
            f"--ranks-per-mesh {asked} needs the dolfinx engine, a number of ranks that it divides (there "
            f"are {ranks}), "
            "and at least 8 cells a rank."
        )
    return asked


class Context:
    def __init__(self, scenario: Scenario, workers: Workers, display: Display) -> None:
        self.scenario, self.workers, self.display = scenario, workers, display
        self.analysis = scenario.settings.analysis
        self._threads = ThreadPoolExecutor(workers.size + 2)

    def event(self, magnitudes: MagnitudeBin | None = None) -> TsunamiEvent:
        return TsunamiEvent(self.scenario.slip_model(magnitudes), self.workers)

    def later(self, task: Callable[..., T], *arguments: Any) -> "Future[T]":
        """Run a task beside the others. Tasks mostly wait for workers, and together they keep all of them busy."""
        return self._threads.submit(task, *arguments)

    def seed(self, purpose: str, *numbers: float) -> list[int]:
        """Independent streams, named by what they are for and not by the order of the work."""
        return [self.analysis.seed, *purpose.encode(), *(round(abs(number) * 1e6) for number in numbers)]

    def estimate(self, event: TsunamiEvent, threshold: float, **options: Any) -> Estimate:
        """With the scenario's options, where `options` does not replace them."""
        a = self.analysis
        own: dict[str, Any] = {"target_error": a.target_error, "budget": a.budget if a.sampling else 0}
        return estimate(event, threshold, optimiser=a.optimiser, eigensolver=a.eigensolver, **(own | options))

    def heights(self, variant: str, slips: list[Array]) -> Array:
        """The event values on a variant of the model."""
        return np.array([result[0][0] for result in self.workers.map(variant, "value", [(slip,) for slip in slips])])
