"""The case that all three codes solve, and the record of what each made of it."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.formats.faults import read_fault

GRID, FAULT = "bathymetry/etopo1min139E147E34N41N.asc", "faults/tohoku_ucsb.txt"
"""In the data folder."""

BOX = (140.0, 146.0, 35.0, 40.8666)
END, MANNING = 5400.0, 0.025
SITES = {"Sendai": (141.35, 38.1), "Kamaishi": (142.097, 39.259), "Kinkasan": (141.684, 38.233), "Deep": (145.0, 38.5)}
REFERENCE = np.array([16.3, 7.05, 16.6, 4.78])
"""The sites' peaks in metres, from a staggered-grid solver on 15″ cells that is none of the three."""

SOURCE, SLOPE, SHELF = (141.5, 145.3, 36.2, 40.2), (140.6, 143.2, 37.0, 39.9), (140.8, 142.3, 37.6, 39.5)
"""West, east, south and north. The peers get fine cells only here, where the four sites need them."""

WORK = Path(__file__).resolve().parents[2] / "build" / "peers"
"""Holds GeoClaw's build and each code's latest measurements."""

HEADER = (
    f"| Code | Setting | {' | '.join(SITES)} | Greatest error | Mean error | CPU time (s) |\n"
    + "|---" * (len(SITES) + 5)
    + "|"
)


@dataclass(frozen=True)
class Measurement:
    code: str
    setting: str
    peaks: list[float]  # of the surface, at each site
    seconds: float  # of one core, for one earthquake

    @property
    def errors(self) -> Array:
        return np.abs(self.peaks / REFERENCE - 1)

    @property
    def row(self) -> str:
        peaks = " | ".join(f"{peak:.2f}" for peak in self.peaks)
        errors = f"{self.errors.max():.1%} | {self.errors.mean():.1%}"
        return f"| {self.code} | {self.setting} | {peaks} | {errors} | {self.seconds:.3g} |"


def uplift(data: Path, lonlat: Array) -> Array:
    """Of the UCSB model: all at once, vertical only, with depths from sea level."""
    fault = read_fault(data / FAULT).fault
    return fault.total_uplift(lonlat, fault.slip)


def record(name: str, measurements: Iterable[Measurement]) -> Iterator[str]:
    """The table's lines. The measurements are kept, so that a peer need not run again for each comparison."""
    WORK.mkdir(parents=True, exist_ok=True)
    kept = []
    yield HEADER
    for measurement in measurements:
        kept.append(asdict(measurement))
        (WORK / f"{name}.json").write_text(json.dumps(kept))
        yield measurement.row


def recorded(name: str) -> list[Measurement]:
    path = WORK / f"{name}.json"
    return [Measurement(**fields) for fields in json.loads(path.read_text())] if path.exists() else []
