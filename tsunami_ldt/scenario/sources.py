"""The source of a 2D scenario, from a table of subfaults, a slab or a file of uplift."""

from pathlib import Path

import numpy as np

from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.tables import read_subfaults
from tsunami_ldt.formats.textfiles import metres_in
from tsunami_ldt.geometry.grids import Box, read_window
from tsunami_ldt.scenario.floors import floor_near
from tsunami_ldt.scenario.input_keys import Fault
from tsunami_ldt.scenario.schema import Settings
from tsunami_ldt.source.slabs import Slab, cut_slab
from tsunami_ldt.source.source import Source
from tsunami_ldt.source.subfaults import Subfaults

SUBFAULT_SIZE = (20e3, 20e3)

SLAB_MARGIN = 400e3
"""Metres around the box in which a slab is read: a column of subfaults may enter the box from that far."""


def read_source(settings: Settings, keys: Fault | None = None) -> Source:
    """The source that `keys` describe, by default those of [fault], under the sea floor of `settings`."""
    keys = keys or settings.fault
    assert keys is not None
    datum = 0.0 if keys.datum in (None, "sea-floor") else float(keys.datum or 0)
    if keys.slab:
        assert keys.box and keys.deepest
        rake = 90.0 if keys.rake is None else keys.rake
        fault = slab_subfaults(keys.slab, Box.of(*keys.box), keys.deepest, keys.subfault_size or SUBFAULT_SIZE, rake)
    else:
        assert keys.table is not None
        fault = read_subfaults(keys.table, keys.reference, {str(k): v for k, v in (keys.units or {}).items()}, datum)
        fault = _part(fault, keys)
    notes = []
    if keys.datum == "sea-floor":
        fault, lowered = fault.below_sea_floor(floor_near(settings, Box.around(fault.outlines.reshape(-1, 2))))
        if lowered:
            notes.append(f"{lowered} subfaults would reach above the sea floor, and were lowered to touch it.")
    return Source(fault, bool(keys.horizontal), bool(keys.kajiura), bool(keys.timing), tuple(notes))


def _part(fault: Subfaults, keys: Fault) -> Subfaults:
    """The subfaults of a table whose centroids are in the box and above the deepest depth."""
    kept = fault.depths <= (keys.deepest or np.inf)
    if keys.box:
        kept &= Box.of(*keys.box).holds(fault.centres)
    if not kept.any():
        raise InputError(
            f"No subfault of {keys.table} has its centroid within {' and '.join(keys.given('box', 'deepest'))}."
        )
    return fault[kept]


def slab_subfaults(path: Path, box: Box, deepest: float, size: tuple[float, float], rake: float = 90.0) -> Subfaults:
    """From a grid of a slab's depth, such as Slab2's. The subfaults' depths are from sea level."""
    corners = np.array([[box.west, box.south], [(box.west + box.east) / 2, box.south], [box.east, box.north]])
    raster, grid = read_window(path, Box.around(corners[[1, 0, 2]], SLAB_MARGIN))
    present = grid.elevation[np.isfinite(grid.elevation)]
    if not len(present):
        raise InputError(f"{path} has no slab in or near the box {list(box)}.")
    # No slab is deeper than 1000 km, and every slab is deeper than 1000 m.
    unit = raster.unit or ("km" if np.abs(present).max() < 1000 else "m")
    depths = grid.elevation * np.sign(np.median(present)) * metres_in(unit, str(path))
    try:
        return cut_slab(Slab(grid.lon, grid.lat, depths), box, deepest, size, rake)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
