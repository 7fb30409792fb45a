"""COMCOT's faults, in metres and degrees.

comcot.ctl holds the first segment as `label: value` lines, and fault_multi.ctl beside it holds the others. With 999
fault planes, it names a file of bare rows instead. Faulting option 0 places a segment by its centroid, and option 9 by
its top centre.
"""

import re
from pathlib import Path

import numpy as np

from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.faults.table import REFERENCES, FaultTable, row_of, subfaults
from tsunami_ldt.formats.textfiles import numbered_lines, numbers_in

_LABELS = {
    "planes": r"flt planes",
    "rupture_time": r"rupture.*time",
    "option": r"faulting option",
    "depth": r"focal depth",
    "length": r"^length",
    "width": r"^width",
    "slip": r"^dislocation",
    "strike": r"^strike",
    "dip": r"^dip",
    "rake": r"^slip.*angle|^rake",
    "latitude": r"^epicent.*lat",
    "longitude": r"^epicent.*lon",
}
_ROW = ("rupture_time", "longitude", "latitude", "length", "width", "depth", "strike", "dip", "rake", "slip")
_OPTIONS = {0: "centroid", 9: "top-centre"}
ROWS_IN_A_FILE = 999

Segment = dict[str, float]


def read_comcot(path: Path) -> FaultTable:
    segments, data_file = _segments(path)
    notes = []
    if not segments:
        segments = _rows(path, 0)
        notes.append(f"{path.name} was read as COMCOT's rows of centroids: {', '.join(_ROW)}.")
    elif (planes := segments[0].get("planes", 0)) == ROWS_IN_A_FILE:
        segments = _rows(path.parent / data_file, segments[0].get("option", 0))
    elif planes > 1:
        others = path.with_name("fault_multi.ctl")
        segments = (segments + (_segments(others)[0] if len(segments) < planes else []))[: int(planes)]
        if len(segments) < planes:
            raise InputError(f"{path} names {planes:g} fault planes, but with {others.name} there are {len(segments)}.")
    elif not planes and "option" in segments[0]:
        notes.append(f"COMCOT keeps the first segment in comcot.ctl. To include it, name that file, not {path.name}.")

    for number, segment in enumerate(segments, 1):
        if segment.get("option", 0) not in _OPTIONS:
            raise InputError(f"Segment {number} of {path} takes its uplift from a file. Name that in fault.uplift.")
        if missing := [name for name in _ROW[1:] if name not in segment]:
            raise InputError(f"Segment {number} of {path} lacks its {', '.join(missing)}.")
    values = {name: np.array([segment.get(name, 0.0) for segment in segments]) for name in (*_ROW, "rise_time")}
    references = [_OPTIONS[int(segment.get("option", 0))] for segment in segments]
    return FaultTable(subfaults(values, np.array([REFERENCES[r] for r in references])), references[0], tuple(notes))


def _segments(path: Path) -> tuple[list[Segment], str]:
    """The labelled segments, and the name of the data file."""
    segments: list[Segment] = []
    inside, data_file = True, ""
    for number, line in numbered_lines(path):
        label, _, value = (part.strip() for part in line.rpartition(":"))
        if line.lstrip().startswith("#"):
            if re.search(r"parameters? for|configurations? for", line, re.IGNORECASE):
                inside = "fault" in line.lower()  # Landslides and grids have lengths and widths too.
            continue
        if inside and "file name" in label.lower():
            data_file = data_file or value
        name = next((name for name, pattern in _LABELS.items() if re.search(pattern, label.lower())), None)
        if not (inside and name):
            continue
        if not (numbers := numbers_in(value.partition("!")[0])):
            raise InputError(f"{path}, line {number}: {value!r} is not a number.")
        if not segments or name in segments[-1]:
            segments.append({})
        segments[-1][name] = numbers[0]
        if name == "rupture_time" and len(numbers) > 1:
            segments[-1]["rise_time"] = numbers[1]
    return segments, data_file


def _rows(path: Path, option: float) -> list[Segment]:
    rows = [row_of(path, number, line, (10,)) for number, line in numbered_lines(path) if line.lstrip()[0] != "#"]
    if not rows:
        raise InputError(f"{path} has no fault segments.")
    return [dict(zip(_ROW, row, strict=True), option=option) for row in rows]
