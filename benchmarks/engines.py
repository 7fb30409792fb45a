"""The cost of runs and derivatives on both engines."""

import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.timing import one_core, seconds
from tsunami_ldt import load_scenario

HEADER = "| Case | One run (s) | ns a cell-step | Gradient (runs) | Hessian action (runs) |\n|---|---|---|---|---|"
BATCH = 16


def _row(name: str, source: str, engine: str, overrides: dict[str, Any], repeats: int) -> str:
    scenario = load_scenario(source, overrides)
    model, slip = scenario.forward(engine), np.full(len(scenario.site.fault.depths), 5.0)
    run = seconds(lambda _: model.value(slip), repeats)
    gradient = seconds(lambda call: model.gradient(slip + (repeats - call) / 100), repeats)
    hessian = seconds(lambda _: model.hessian_action(slip, slip), repeats)
    cost = run / len(scenario.site.mesh.cells) / scenario.problem.steps * 1e9
    return f"| {name} | {run:.3g} | {cost:.3g} | {gradient / run:.1f} | {hessian / run:.1f} |"


def compiled() -> Iterator[str]:
    with one_core():
        yield HEADER
        yield _row("`paper`", "paper", "compiled", {}, 15)
        yield _row("`paper`, 200 patches", "paper", "compiled", {"fault.patches": 200}, 15)
        yield _row("`paper`, no viscosity", "paper", "compiled", {"physics.viscosity": 0}, 15)
        yield _row("`paper`, ending at the peak", "paper", "compiled", {"time.end": 1200}, 15)
        yield _batch_row("paper", 5)


def triangles() -> Iterator[str]:
    with one_core():
        yield HEADER
        yield _row("`bay`", "bay", "compiled", {}, 1)
        yield _batch_row("bay", 3)


def _batch_row(name: str, repeats: int) -> str:
    """Through the public interface, so that it runs on earlier versions too."""
    scenario = load_scenario(name)
    event = scenario.event_map()
    batch = np.random.default_rng(0).normal(size=(BATCH, event.dimension))
    each = seconds(lambda _: event.values(batch), repeats) / BATCH
    cost = each / len(scenario.site.mesh.cells) / scenario.problem.steps * 1e9
    return f"| `{name}`, each of a batch of {BATCH} | {each:.3g} | {cost:.3g} | | |"


def dolfinx() -> Iterator[str]:
    with one_core():
        yield HEADER
        yield _row(
            "`paper`, 500 cells, ending at the peak", "paper", "dolfinx", {"mesh.cells": 500, "time.end": 1200}, 3
        )
        yield _row("`bay`", "bay", "dolfinx", {}, 3)


def memory() -> Iterator[str]:
    """A large γ makes the adjoint cover every step. The dolfinx run is cut short to keep the wait to minutes."""
    yield "| Engine | Cells | Steps | Peak of one gradient (MB) |\n|---|---|---|---|"
    for engine, cells, end in (("compiled", 2000, 2500), ("compiled", 20_000, 2500), ("dolfinx", 20_000, 100)):
        keys = {"mesh.cells": cells, "time.end": end, "objective.gamma": 1.0}
        scenario = load_scenario("paper", keys)
        model = scenario.forward(engine)
        load_scenario("paper", {"mesh.cells": 20}).forward(engine).gradient(np.ones(20))
        tracemalloc.start()
        model.gradient(np.full(20, 10.0))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"| {engine} | {cells} | {scenario.problem.steps} | {peak / 1e6:.0f} |"
