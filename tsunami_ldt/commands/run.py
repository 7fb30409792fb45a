"""The `run` command: a whole study, into a folder that it can resume from."""

import hashlib
import warnings
from contextlib import closing
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.commands import pictures
from tsunami_ldt.commands.check import engine_differences
from tsunami_ldt.commands.cost import forecast
from tsunami_ldt.commands.models import group_size, model_variants
from tsunami_ldt.errors import InputError, TsunamiError
from tsunami_ldt.hazard.context import Context
from tsunami_ldt.hazard.curve import exceedance_curve
from tsunami_ldt.hazard.results import Study
from tsunami_ldt.hazard.return_periods import hazard_study
from tsunami_ldt.probability import UntrustedEstimateWarning
from tsunami_ldt.probability.eigensolvers import has_slepc, load_slepc
from tsunami_ldt.report import results as stored
from tsunami_ldt.report.records import Record, study_record
from tsunami_ldt.report.summary import print_summary
from tsunami_ldt.runtime.display import Display, duration
from tsunami_ldt.runtime.folder import claim, locked, replacing
from tsunami_ldt.runtime.journal import Journal
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario import Scenario
from tsunami_ldt.scenario.loading import PATH_KEYS

VERIFIED = 1e-7
"""The relative difference between the engines at which --verify fails."""


@dataclass(frozen=True)
class Verification:
    """The relative differences between two solvers, at the rarest point's earthquake."""

    threshold: float
    value: float
    gradient: float
    passed: bool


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
            display = Display(lambda: workers.finished)
            context = Context(scenario, workers, display.stage)
            _announce(context, display, engine, group)
            study = hazard_study(context) if scenario.bins else exceedance_curve(context)
            verification = _verify(context, study) if verify else None
            results = _heading(scenario, engine) | study_record(study, pictures.write_dtopo(folder, scenario, study))
            if verify:
                results["verification"] = verification and asdict(verification)
            _write(context, folder, study, results)
    print_summary(stored.plain(results))
    display.say(f"{workers.finished} model runs in {duration(display.elapsed)}. The report is {folder / 'report.html'}")
    if failed := [point for point in study.all_points if point.failed]:
        raise TsunamiError(f"{len(failed)} of the results could not be computed. {failed[0].warnings[0]}")
    if verification and not verification.passed:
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


def _announce(context: Context, display: Display, engine: str, group: int) -> None:
    scenario, workers, say = context.scenario, context.workers, display.say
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


def _heading(scenario: Scenario, engine: str) -> Record:
    return {
        "format": stored.FORMAT,
        "name": scenario.name,
        "scenario": scenario.settings.model_dump(mode="json", exclude_none=True),
        "engine": engine,
        "versions": stored.versions(),
        "discretisation": {"cells": len(scenario.site.mesh.cells), "steps": scenario.problem.steps},
        "notes": scenario.site.notes,
    }


def _verify(context: Context, study: Study) -> Verification | None:
    slips = {point.height: point.earthquake.slip for point in study.all_points if point.earthquake}
    if not slips:
        return None
    with context.stage("Verifying", 1) as step:
        value, gradient = engine_differences(context.workers, slips[max(slips)])
        passed = max(value, gradient) <= VERIFIED
        step("verified" if passed else "verification failed")
    return Verification(max(slips), value, gradient, passed)


def _write(context: Context, folder: Path, study: Study, results: Record) -> None:
    from tsunami_ldt.report.page import write_report

    scenario = context.scenario
    fields = pictures.gather_fields(scenario, context.workers, pictures.earthquakes_to_show(study))
    with replacing(folder / "fields.npz") as temporary:
        np.savez_compressed(temporary, **fields)
    if scenario.settings.dimension == 2:
        pictures.write_paraview(folder / "fields.vtu", scenario, fields)
    stored.write_results(folder, results)
    write_report(folder)
