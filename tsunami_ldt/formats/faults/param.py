"""Finite-fault models in the format of UCSB and Caltech, and USGS's .param files.

Each segment has a header with its subfaults' count and size, often an outline, and then rows of latitude, longitude,
depth (km), slip (cm), rake, strike and dip. Rupture time, two rise times and a last column may follow. That column is
the rigidity (dyne/cm²) in UCSB's files, and the moment (dyne cm) in USGS's.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.faults.table import REFERENCES, FaultTable, rigidity_from, row_of, subfaults
from tsunami_ldt.formats.textfiles import numbered_lines, numbers_in
from tsunami_ldt.geometry.longitudes import unwrap

_SIZE = r"=\s*(\d{1,9})\s+D[xy]\s*=\s*(\d+\.?\d*)\s*km"
_SEGMENT = re.compile(rf"nx[^=]*{_SIZE}\s+ny[^=]*{_SIZE}", re.IGNORECASE)

LEAST_MOMENT = 1e15
"""In dyne cm. No rigidity in dyne/cm² comes near it, and no model's largest subfault is below it."""


@dataclass
class _Segment:
    count: int
    size: tuple[float, float]
    outline: list[list[float]] = field(default_factory=list)  # longitude, latitude, depth
    rows: list[list[float]] = field(default_factory=list)


def read_param(path: Path) -> FaultTable:
    segments = _segments(path)
    table = np.vstack([_at_centroids(segment) for segment in segments])
    values = dict(zip(("latitude", "longitude", "depth", "slip", "rake", "strike", "dip"), table.T, strict=False))
    values["length"], values["width"] = np.repeat([s.size for s in segments], [s.count for s in segments], axis=0).T
    values |= {"depth": 1e3 * values["depth"], "slip": values["slip"] / 100}
    if table.shape[1] >= 10:
        values |= {"rupture_time": table[:, 7], "rise_time": table[:, 8] + table[:, 9]}
    if table.shape[1] == 11 and (last := table[:, 10]).any():
        values |= rigidity_from(1e-7 * last, values) if last.max() > LEAST_MOMENT else {"rigidity": last / 10}
    return FaultTable(subfaults(values, REFERENCES["centroid"]), "centroid")


def _segments(path: Path) -> list[_Segment]:
    segments: list[_Segment] = []
    counts: tuple[int, ...] = (7, 10, 11)
    promised = 0
    for number, line in numbered_lines(path):
        if total := re.search(r"number of fault_segments\s*=\s*(\d{1,9})", line, re.IGNORECASE):
            promised = int(total[1])
        elif header := _SEGMENT.search(line):
            segments.append(_Segment(int(header[1]) * int(header[3]), (1e3 * float(header[2]), 1e3 * float(header[4]))))
        elif not segments or line.lstrip(' "')[0] in "#%":
            continue
        elif len(corner := numbers_in(line)) == 3:
            segments[-1].outline.append(corner)
        elif corner or len(line.split()) > 3:
            segments[-1].rows.append(row_of(path, number, line, counts))
            counts = (len(segments[-1].rows[-1]),)
    if not segments or len(segments) < promised:
        raise InputError(f"{path} has {len(segments)} segment headers (nx, Dx, ny, Dy), but needs {promised or 1}.")
    for number, segment in enumerate(segments, 1):
        if len(segment.rows) != segment.count or not segment.rows:
            raise InputError(
                f"Segment {number} of {path} has {len(segment.rows)} subfaults, but its nx and ny name {segment.count}."
            )
    return segments


def _at_centroids(segment: _Segment) -> Array:
    """USGS's inversion fills a subfault with point sources, and many of its files give the first, near a corner.

    Then the first row is also a corner of the outline, which runs through the outermost points. Centring the rows on
    the outline moves each to its centroid.
    """
    rows = np.array(segment.rows)
    if len(segment.outline) < 4:
        return rows
    corners, places = np.array(segment.outline[:4])[:, [1, 0, 2]], rows[:, :3].copy()
    corners[:, 1], places[:, 1] = unwrap(corners[:, 1], places[0, 1]), unwrap(places[:, 1], places[0, 1])
    shift = corners.mean(axis=0) - places.mean(axis=0)
    kilometres = np.linalg.norm(shift * [111, 111 * np.cos(np.radians(places[0, 0])), 1])
    if np.abs(corners[0] - places[0]).max() < 1e-3 and 1e3 * kilometres < np.hypot(*segment.size):
        rows[:, :3] += shift
    return rows
