"""The `simulate` command: one earthquake."""

from contextlib import closing
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.commands import pictures
from tsunami_ldt.commands.models import group_size, model_variants
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import metres_in, read_columns
from tsunami_ldt.report.earthquakes import simulation_figure
from tsunami_ldt.report.results import csv_text
from tsunami_ldt.report.style import save
from tsunami_ldt.runtime.display import Display
from tsunami_ldt.runtime.folder import locked, write_text
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario import Scenario
from tsunami_ldt.scenario.earthquakes import unit_moments
from tsunami_ldt.source.magnitudes import magnitude
from tsunami_ldt.waves.objectives import peak


def simulate(scenario: Scenario, slip_file: Path | None, folder: Path, engine: str | None, workers: Workers) -> None:
    engine, display = scenario.engine(engine), Display(lambda: workers.finished)
    label, slip = _choose_slip(scenario, slip_file)
    for note in scenario.site.notes:
        display.say(note)
    with locked(folder):
        with (
            closing(workers),
            display.stage(f"Simulating {scenario.problem.steps} steps on {len(scenario.site.mesh.cells)} cells", 1),
        ):
            models = model_variants(scenario, engine)
            workers.load(models, group_size(scenario, engine, workers, None))
            fields = pictures.gather_fields(scenario, workers, [(label, slip)])
        signal, dt = fields["signals"][0], scenario.problem.dt
        write_text(folder / "gauge.csv", csv_text(["time", "height"], zip(fields["times"], signal, strict=True)))
        save(simulation_figure(fields), folder / "simulation.png")
        if scenario.settings.dimension == 2:
            pictures.write_paraview(folder / "simulation.vtu", scenario, fields)
    moment = abs(float(unit_moments(scenario.settings, scenario.site.fault) @ slip))
    display.say(f"Earthquake: {label}" + (f", Mw {magnitude(moment):.4f}." if moment > 0 else "."))
    top = peak(signal, dt)
    display.say(f"Peak at the gauge: {top.value:.4f} m at {top.time:.1f} s.")
    if scenario.settings.objective.kind == "smooth":
        display.say(f"Smooth maximum: {models['base'].objective(signal, dt).value:.4f} m.")
    if scenario.problem.ends_too_soon(top.time):
        display.say("Warning: the wave is still rising when the run ends. Raise time.end.")
    display.say(f"Wrote gauge.csv and simulation.png in {folder}")


def _choose_slip(scenario: Scenario, path: Path | None) -> tuple[str, Array]:
    fault, model = scenario.site.fault, scenario.slip_model()
    if path is not None:
        column = read_columns(path, {"slip": ("slip",)})["slip"]
        if len(column.values) != len(fault.depths):
            raise InputError(f"{path} has {len(column.values)} slips, but the fault has {len(fault.depths)} patches.")
        return "slip from the file", column.values * metres_in(column.unit or "m", f"The slip in {path}")
    if (table := getattr(fault, "slip", None)) is not None:
        return "the fault table's slip", table
    if (median := model.slip(np.zeros(model.dimension))).any():
        return "the median slip", median
    return "one standard deviation of slip on every patch", np.ones(len(median)) * np.array(scenario.settings.slip.std)
