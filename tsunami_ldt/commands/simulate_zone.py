"""The `simulate` command for a scenario with zones: one earthquake in one of them."""

from pathlib import Path

import numpy as np

from tsunami_ldt.commands.simulate import simulate_coast
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import metres_in, read_columns
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario.coasts import whole_coast
from tsunami_ldt.scenario.earthquakes import Earthquake
from tsunami_ldt.scenario.zones import ZoneScenario


def simulate_zone(scenario: ZoneScenario, slip_file: Path | None, folder: Path, workers: Workers) -> None:
    """By default, the median rupture of the first zone's largest magnitude."""
    if slip_file:
        number, earthquake = _from_file(scenario, slip_file)
    else:
        number = 0
        earthquake = Earthquake("the first zone's largest median rupture", scenario.zones[0].largest_median_slip())
    coast = whole_coast(scenario.settings, scenario.sources)
    simulate_coast(scenario.settings, coast, scenario.sources[number], earthquake, folder, workers)


def _from_file(scenario: ZoneScenario, path: Path) -> tuple[int, Earthquake]:
    """It has a slip for each subfault of every zone, as `ruptures` and `run` write them."""
    column, sizes = read_columns(path, {"slip": ("slip",)})["slip"], [source.patches for source in scenario.sources]
    if len(column.values) != sum(sizes):
        raise InputError(f"{path} has {len(column.values)} slips, but the zones have {sum(sizes)} subfaults in all.")
    slips = np.split(column.values * metres_in(column.unit or "m", f"The slip in {path}"), np.cumsum(sizes)[:-1])
    moving = [number for number, slip in enumerate(slips) if slip.any()]
    if len(moving) != 1:
        raise InputError(f"{path} has slip in {len(moving)} zones. An earthquake lies in just one.")
    return moving[0], Earthquake("slip from the file", slips[moving[0]])
