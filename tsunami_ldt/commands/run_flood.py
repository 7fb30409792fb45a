"""The `run` command for a scenario with [flood]: the hazard at sea, then the maps on land."""

from contextlib import closing
from dataclasses import astuple
from pathlib import Path

import numpy as np

from tsunami_ldt.commands.coast_earthquakes import export_earthquake, file_stems
from tsunami_ldt.commands.run_coast import MOST_VALUES, SECONDS_A_CELL_STEP, run_coast
from tsunami_ldt.errors import InputError
from tsunami_ldt.hazard.flood.results import FloodHazard
from tsunami_ldt.hazard.flood.study import REFINED_RUNS, FloodPlan, Judge, flood_hazard
from tsunami_ldt.model import versions
from tsunami_ldt.model.flood_runs import FloodRuns
from tsunami_ldt.model.flood_waves import FloodWaves
from tsunami_ldt.report.coast.page import redraw
from tsunami_ldt.report.flood.files import clear_maps, write_flood
from tsunami_ldt.report.flood.records import flood_record, summary_lines
from tsunami_ldt.report.flood.section import FOLDER
from tsunami_ldt.report.results import read_results
from tsunami_ldt.runtime.display import Display, duration
from tsunami_ldt.runtime.folder import locked
from tsunami_ldt.runtime.machine import available_cores
from tsunami_ldt.runtime.resume import digest
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario.floods import FloodArea, flood_area
from tsunami_ldt.scenario.zones import ZoneScenario

MEMORY = 500.0
"""The default of solver.memory, in MB, for the maps' statistics."""

LARGEST_STORE = 50e9
"""Bytes of runs on disk."""

SHORE_COST = 2.0
"""A flood's cells are mostly on the shore and its steps shorten, so a cell-step costs this many of a coast's."""


def run_flood(scenario: ZoneScenario, folder: Path, workers: Workers) -> None:
    area, plan = flood_area(scenario.settings, scenario.sources), flood_plan(scenario)
    _check_size(scenario, area, plan)
    run_coast(scenario, folder, workers)
    workers = Workers(workers.ranks, workers.threads)
    display = Display(lambda: workers.finished)
    with locked(folder), closing(workers):
        clear_maps(folder)
        redraw(folder, read_results(folder))  # If the run is stopped, the page must not keep an earlier flood.
        areas = {"flood": area} | ({"finer flood": area.refined()} if scenario.settings.analysis.mesh_error else {})
        judge, *finer = load_judges(scenario, areas, workers, folder / FOLDER / "runs")
        seconds = SHORE_COST * SECONDS_A_CELL_STEP * workers.models["flood"].judge.cell_steps / workers.size
        display.say(
            f"The flood: {plan.runs} runs on {len(area.coast.mesh.cells)} cells. From the start, expect about "
            f"{duration(30 + seconds * (plan.runs + 8 * REFINED_RUNS * len(finer)))}."
        )
        threads = min(workers.size, available_cores())
        hazard = flood_hazard(scenario.zones, judge, next(iter(finer), None), plan, threads, display.stage)
        record = flood_record(scenario, area, hazard, _export(folder, scenario, area, hazard))
        write_flood(folder, area, hazard, record)
        redraw(folder, read_results(folder))
    for line in summary_lines(record):
        display.say(line)
    display.say(f"{workers.finished} flood runs in {duration(display.elapsed)}. The maps are in {folder / FOLDER}")


def flood_plan(scenario: ZoneScenario) -> FloodPlan:
    settings = scenario.settings
    assert settings.flood and settings.analysis.return_periods
    periods, memory = settings.analysis.return_periods, 1e6 * (settings.solver.memory or MEMORY)
    return FloodPlan(periods, settings.flood.runs, settings.analysis.seed, settings.time.end, memory)


def load_judges(scenario: ZoneScenario, areas: dict[str, FloodArea], workers: Workers, store: Path) -> list[Judge]:
    """Gives the workers a model of each area, under its name."""
    workers.load(
        {
            name: FloodWaves(area.coast.problem, list(map(area.coast.uplift, scenario.sources)), cells=area.cells)
            for name, area in areas.items()
        }
    )
    return [
        Judge(area, FloodRuns(workers, name, _identity(scenario, area), len(area.cells), store))
        for name, area in areas.items()
    ]


def _identity(scenario: ZoneScenario, area: FloodArea) -> str:
    """All that decides the flood of a given slip."""
    problem, mesh = area.coast.problem, area.coast.mesh
    faults = [array for zone in scenario.zones for array in astuple(zone.fault)]
    effects = [(source.horizontal, source.kajiura) for source in scenario.sources]
    water = problem.end, problem.courant, 1e3 * np.asarray(problem.manning), problem.starts_dry, problem.local_steps
    shape = mesh.points, mesh.cells, mesh.elevation, mesh.open_facets, area.cells, area.coast.sites.lonlat
    return digest(versions.BEACH_WAVES, *shape, *water, *faults, effects)


def _check_size(scenario: ZoneScenario, area: FloodArea, plan: FloodPlan) -> None:
    if (store := 16 * plan.runs * len(area.cells)) > LARGEST_STORE:
        raise InputError(
            f"The flood runs would take {store / 1e9:.0f} GB of disk; the limit is {LARGEST_STORE / 1e9:.0f} GB. "
            "Lower flood.runs, or raise flood.cell_size."
        )
    vertices = len(area.coast.mesh.points) * (4 if scenario.settings.analysis.mesh_error else 1)
    if (values := vertices * sum(source.patches for source in scenario.sources)) > MOST_VALUES:
        raise InputError(
            f"The uplift on the flood's mesh would hold {values:.1e} values; the limit is {MOST_VALUES:.0e}. Use "
            "larger subfaults or cells, or set analysis.mesh_error = false."
        )


def _export(folder: Path, scenario: ZoneScenario, area: FloodArea, hazard: FloodHazard) -> list[str | None]:
    """Each site's earthquake, as a path in the flood's folder. Sites that share one share its file."""
    paths: dict[bytes, str] = {}
    for stem, earthquake in zip(file_stems(area.sites.names), hazard.earthquakes, strict=True):
        if earthquake and earthquake.slip.tobytes() not in paths:
            paths[earthquake.slip.tobytes()] = f"earthquakes/{stem}.tt3"
            export_earthquake(folder / FOLDER / "earthquakes" / stem, scenario, earthquake.zone, earthquake.slip)
    return [paths[earthquake.slip.tobytes()] if earthquake else None for earthquake in hazard.earthquakes]
