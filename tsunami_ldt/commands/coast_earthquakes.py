"""The chosen sites' most likely earthquakes, as files for other programs and for `simulate`."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.formats.dtopo import dtopo_text
from tsunami_ldt.hazard.coast.results import CoastHazard
from tsunami_ldt.report.coast.layers import years_label
from tsunami_ldt.runtime.folder import write_text
from tsunami_ldt.scenario.exports import area_axes, area_uplift
from tsunami_ldt.scenario.zones import ZoneScenario


def write_earthquakes(folder: Path, scenario: ZoneScenario, hazard: CoastHazard) -> dict[tuple[int, int], str]:
    """Each confirmed earthquake's uplift and slip. Returns the uplifts' paths in the folder, by site and period."""
    for stale in (folder / "earthquakes").glob("*-years.*"):  # of an earlier run, with other rates or sites
        if stale.suffix in (".tt3", ".txt"):
            stale.unlink()

    @cache
    def exporter(zone: int) -> Callable[[Array], str]:
        lon, lat = area_axes(scenario.zones[zone].fault, scenario.coast.lonlat[:, 0].mean())
        uplift = area_uplift(scenario.settings, scenario.sources[zone], lon, lat)
        return lambda slip: dtopo_text(lon, lat, uplift(slip))

    written = {}
    for site, (stem, answers) in enumerate(zip(_stems(scenario.coast.sites.names), hazard.sites, strict=True)):
        for period, level in enumerate(answers.levels):
            if (earthquake := level.likeliest) and earthquake.confirmed is not None:
                path = f"earthquakes/{stem}-{years_label(level.years)}-years"
                write_text(folder / f"{path}.tt3", exporter(earthquake.zone)(earthquake.slip))
                slips = [np.zeros(source.patches) for source in scenario.sources]
                slips[earthquake.zone] = earthquake.slip
                write_text(folder / f"{path}.txt", "".join(f"{slip:.6f}\n" for slip in np.concatenate(slips)))
                written[site, period] = f"{path}.tt3"
    return written


def _stems(names: Sequence[str]) -> list[str]:
    """Safe and distinct in any file system. A site whose name is not gets its number too."""
    stems = [re.sub(r"\W+", "-", name).strip("-").lower()[:40] for name in names]
    counts = Counter(stems)
    return [stem if stem and counts[stem] == 1 else f"{stem}+{number}" for number, stem in enumerate(stems, 1)]
