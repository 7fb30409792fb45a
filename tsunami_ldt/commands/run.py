"""The `run` command: a whole study, into a folder that it can resume from."""

import hashlib
import warnings
from contextlib import closing
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.commands import pictures
from tsunami_ldt.commands.check import engine_differences
from tsunami_ldt.commands.cost import forecast
from tsunami_ldt.errors import InputError, TsunamiError
from tsunami_ldt.hazard.comparisons import compare_methods
from tsunami_ldt.hazard.context import Context, group_size, model_variants
from tsunami_ldt.hazard.curve import exceedance_curve
from tsunami_ldt.hazard.points import model_warnings
from tsunami_ldt.hazard.return_periods import hazard_study
from tsunami_ldt.probability import UntrustedEstimateWarning
from tsunami_ldt.probability.eigensolvers import has_slepc, load_slepc
from tsunami_ldt.report import results as stored
from tsunami_ldt.report.summary import print_summary
from tsunami_ldt.runtime.display import Display, duration
from tsunami_ldt.runtime.folder import claim, locked, replacing
from tsunami_ldt.runtime.journal import Journal
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario import Scenario
from tsunami_ldt.scenario.loading import PATH_KEYS

VERIFIED = 1e-7
"""The relative difference between the engines at which --verify fails."""


def run_study(
    scenario: Scenario, folder: Path, engine: str | None, workers: Workers, verify: bool, ranks_per_mesh: int | None
) -> None:
    """Writes every result that it can, then raises if a point or the verification failed."""
    engine, analysis = scenario.engine(engine), scenario.settings.analysis
    if not (scenario.bins or analysis.multipliers or analysis.thresholds):
        raise InputError("The scenario asks for nothing: give analysis.thresholds or analysis.multipliers.")
    group = group_size(scenario, engine, workers, ranks_per_mesh)
    models = model_variants(scenario, engine, analysis.mesh_error, verify)
    warnings.simplefilter("ignore", UntrustedEstimateWarning)  # Each point carries its own.
    with locked(folder):
        claim(folder, _identity(scenario, engine))
        with closing(Journal(folder / "restart.log")) as journal, closing(workers):
            workers.journal = journal
            workers.load(models, group)
            context = Context(scenario, workers, Display(lambda: workers.finished))
            _announce(context, engine, group)
            results = _solve(context, engine)
            if verify:
                results["verification"] = _verify(context, results)
            _write(context, folder, results)
    print_summary(stored.plain(results))
    context.display.say(
        f"{workers.finished} model runs in {duration(context.display.elapsed)}. The report is {folder / 'report.html'}"
    )
    if failed := [point for point in stored.all_points(results) if point["method"] == "failed"]:
        raise TsunamiError(f"{len(failed)} of the results could not be computed. {failed[0]['warnings'][0]}")
    if verify and results["verification"] and not results["verification"]["passed"]:
        raise TsunamiError("The verification failed: the two solvers disagree.")


def _identity(scenario: Scenario, engine: str) -> dict[str, Any]:
    """What decides the answer. Input files count by what was read from them, so they may move."""
    keys = scenario.settings.model_dump(mode="json", exclude={"description", "solver", "format"}, exclude_none=True)
    flat = {f"{section}.{key}": value for section, table in keys.items() for key, value in table.items()}
    mesh = scenario.site.mesh

    def digest(*arrays: Any) -> str:
        rounded = (np.round(np.asarray(array, float), 4) + 0.0 for array in arrays if array is not None)
        return hashlib.sha256(b"".join(array.tobytes() for array in rounded)).hexdigest()[:16]

    return {key: value for key, value in flat.items() if key not in PATH_KEYS} | {
        "engine": engine,
        "the mesh or its depths": digest(mesh.points, mesh.cells, mesh.elevation, mesh.open_facets),
        "the fault": digest(*astuple(scenario.site.fault)),
    }


def _announce(context: Context, engine: str, group: int) -> None:
    scenario, workers, say = context.scenario, context.workers, context.display.say
    where = (
        f"{workers.ranks.size} ranks, {group} to a mesh"
        if workers.ranks
        else f"{workers.size} thread{'s' * (workers.size > 1)}"
    )
    say(
        f"{scenario.name}: {len(scenario.site.mesh.cells)} cells, {scenario.problem.steps} steps, "
        f"{len(scenario.site.fault.depths)} patches; {engine} engine on {where}."
    )
    for note in scenario.site.notes:
        say(note)
    if has_slepc():
        load_slepc()  # PETSc must start on the main thread.
    else:
        say("SLEPc is not installed, so SciPy's eigensolver takes its place.")
    say(forecast(scenario, engine, workers.size, group))
    if workers.journal:
        say(f"Resuming: {len(workers.journal)} finished model runs are on file.")


def _solve(context: Context, engine: str) -> dict[str, Any]:
    scenario, notes = context.scenario, list[str]()
    if scenario.bins:
        answers = hazard_study(context)
    else:
        solved = exceedance_curve(context)
        answers = {"points": [point for point, _ in solved], "curves": compare_methods(context, solved, notes)}
    notes += model_warnings(stored.all_points(answers), context.analysis.target_error)
    return {
        "format": stored.FORMAT,
        "name": scenario.name,
        "scenario": scenario.settings.model_dump(mode="json", exclude_none=True),
        "engine": engine,
        "versions": stored.versions(),
        "discretisation": {"cells": len(scenario.site.mesh.cells), "steps": scenario.problem.steps},
        "notes": scenario.site.notes,
        "warnings": notes,
    } | answers


def _verify(context: Context, results: dict[str, Any]) -> dict[str, Any] | None:
    points = [point for point in stored.all_points(results) if point["slip"] is not None]
    if not points:
        return None
    rarest = max(points, key=lambda point: point["threshold"])
    with context.display.stage("Verifying", 1) as step:
        value, gradient = engine_differences(context.workers, rarest["slip"])
        step("verified" if max(value, gradient) <= VERIFIED else "verification failed")
    return {
        "threshold": rarest["threshold"],
        "value": value,
        "gradient": gradient,
        "passed": max(value, gradient) <= VERIFIED,
    }


def _write(context: Context, folder: Path, results: dict[str, Any]) -> None:
    from tsunami_ldt.report.page import write_report

    scenario = context.scenario
    fields = pictures.gather_fields(scenario, context.workers, pictures.earthquakes_to_show(results))
    levels = results.get("hazard", {}).get("return_levels", [])
    names = [f"point-{i}" for i in range(1, len(results["points"]) + 1)] + [
        f"{p['return_period']:g}-years" for p in levels
    ]
    pictures.write_dtopo(folder, scenario, stored.all_points(results), names)
    with replacing(folder / "fields.npz") as temporary:
        np.savez_compressed(temporary, **fields)
    if scenario.settings.dimension == 2:
        pictures.write_paraview(folder / "fields.vtu", scenario, fields)
    stored.write_results(folder, results)
    write_report(folder)
