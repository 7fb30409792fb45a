"""Subfault tables: CSV, and the UCSB finite-fault format."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import metres_in, read_columns, read_text
from tsunami_ldt.source.globe import moved
from tsunami_ldt.source.subfaults import MOST_SUBFAULTS, Subfaults

REFERENCES = {
    "centroid": (0, 0),
    "top-centre": (0, 0.5),
    "bottom-centre": (0, -0.5),
    "top-corner": (0.5, 0.5),
    "sift": (0, -0.5),
}
"""From the point that a row names to the centroid, in lengths along strike and widths down dip."""

PASCALS = {"pa": 1.0, "gpa": 1e9, "dyne": 0.1, "dyne/cm2": 0.1}
_REQUIRED = {
    "longitude": ("longitude", "lon", "long"),
    "latitude": ("latitude", "lat"),
    **{name: (name,) for name in ("depth", "strike", "dip", "rake", "length", "width")},
}


def read_subfaults(path: Path, reference: str | None, units: Mapping[str, str], datum: float = 0.0) -> Subfaults:
    """Units come from the headings or from `units`. The UCSB format fixes its units and names centroids."""
    text = read_text(path)
    fault = _ucsb(path, text) if re.search(r"fault_segment", text, re.I) else _csv(path, reference, units)
    fault = replace(fault, depths=fault.depths - datum)
    if len(fault.depths) > MOST_SUBFAULTS:
        raise InputError(f"{path} has {len(fault.depths)} subfaults; the limit is {MOST_SUBFAULTS}.")
    for bad, cause in (
        (np.abs(fault.centres[:, 1]) > 90, "has a latitude beyond 90°"),
        ((fault.dips < 0) | (fault.dips > 90), "needs a dip from 0° to 90°"),
        (np.minimum(fault.lengths, fault.widths) <= 0, "needs a positive length and width"),
        (
            fault.depths - fault.half_heights < -1e-3 * fault.widths,
            "reaches above the datum; check the depths' unit and fault.reference",
        ),
        (fault.depths > 800e3, "is deeper than 800 km; check the depths' unit"),
    ):
        if bad.any():
            raise InputError(f"Subfault {np.argmax(bad) + 1} in {path} {cause}.")
    if len(np.unique(np.column_stack([fault.centres, fault.depths, fault.rakes]), axis=0)) < len(fault.depths):
        raise InputError(f"{path} lists the same subfault twice.")
    return replace(fault, depths=np.maximum(fault.depths, fault.half_heights))


def _csv(path: Path, reference: str | None, units: Mapping[str, str]) -> Subfaults:
    columns = read_columns(path, _REQUIRED, {"slip": ("slip",), "rigidity": ("rigidity", "mu")})
    if reference is None:
        raise InputError(
            f"Say which point of a subfault the rows of {path} name: set fault.reference to one of "
            f"{', '.join(REFERENCES)}."
        )
    values = {name: column.values for name, column in columns.items()}
    for name in ("depth", "length", "width", "slip", "rigidity"):
        if name not in columns:
            continue
        unit = (columns[name].unit or units.get(name, "")).lower()
        if not unit or (name == "rigidity" and unit not in PASCALS):
            example = "gpa" if name == "rigidity" else "m"
            raise InputError(
                f"The {name} in {path} has no known unit. Head the column {name}_{example}, or set fault.units.{name}."
            )
        if not units.get(name, unit).lower().startswith(unit):
            raise InputError(f"The {name} in {path} is headed {unit}, but fault.units.{name} is {units[name]}.")
        values[name] = values[name] * (
            PASCALS[unit] if name == "rigidity" else metres_in(unit, f"The {name} in {path}")
        )
    along, down = REFERENCES[reference]
    down_dip, dips = down * values["width"], np.radians(values["dip"])
    named = np.column_stack([values["longitude"], values["latitude"]])
    centres = moved(named, values["strike"], along * values["length"], down_dip * np.cos(dips))
    return Subfaults(
        centres,
        values["depth"] + (-down_dip if reference == "sift" else down_dip) * np.sin(dips),
        values["strike"],
        values["dip"],
        values["rake"],
        values["length"],
        values["width"],
        values.get("slip"),
        values.get("rigidity"),
    )


def _ucsb(path: Path, text: str) -> Subfaults:
    """Rows of latitude, longitude, depth (km), slip (cm), rake, strike, dip, three times and rigidity (dyne/cm²)."""
    rows, size, expected = [], None, 0
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.search(
            r"nx.*?=\s*(\d+)\s+Dx\s*=\s*([\d.]+)\s*km\s+ny.*?=\s*(\d+)\s+Dy\s*=\s*([\d.]+)\s*km", line, re.I
        ):
            size, expected = (
                [1e3 * float(header[2]), 1e3 * float(header[4])],
                expected + int(header[1]) * int(header[3]),
            )
        words = line.split()
        if len(words) <= 3 or words[0][0] in "#%" or not size:
            continue
        try:
            row = [float(word) for word in words]
        except ValueError:
            row = []
        if len(row) not in (7, 11) or not np.isfinite(row).all():
            raise InputError(f"{path}, line {number}: a subfault's row needs 7 or 11 numbers.")
        rows.append([*row[:7], row[10] if len(row) == 11 else np.nan, *size])
    if not rows or len(rows) != expected:
        raise InputError(f"{path} has {len(rows)} subfaults, but its segment headers (nx, Dx, ny, Dy) name {expected}.")
    lat, lon, depth, slip, rake, strike, dip, rigidity, length, width = np.array(rows).T
    pascals = None if np.isnan(rigidity).any() else rigidity / 10
    return Subfaults(np.column_stack([lon, lat]), 1e3 * depth, strike, dip, rake, length, width, slip / 100, pascals)
