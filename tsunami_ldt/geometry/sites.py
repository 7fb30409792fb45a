"""The places at which waves are recorded."""

from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np
from scipy import ndimage

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.geometry.coast_mesh import Floor
from tsunami_ldt.geometry.globe import east_north
from tsunami_ldt.geometry.grids import Box
from tsunami_ldt.geometry.projection import Mercator

MOST_SITES = 5000

PIXELS = 1200
"""Along the longer side of the raster on which a contour is traced."""

SHORTEST_CONTOUR = 3
"""In spacings. Shorter pieces go round a shoal or a hollow, and get no sites."""


@dataclass(frozen=True, eq=False)
class Sites:
    names: tuple[str, ...]
    lonlat: Array
    depths: Array  # of the water before the earthquake, from the bathymetry; negative on land

    def __len__(self) -> int:
        return len(self.names)


def listed(names: Any, most: int = 3) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def along_contour(floor: Floor, box: Box, depth: float, spacing: float) -> Sites:
    """Sites `spacing` apart, in a straight line, on the open sea's contour at `depth`. Its longest piece is first."""
    projection = Mercator(box)
    low, high = projection.corners
    shape = np.maximum(np.ceil(PIXELS * (high - low) / (high - low).max()).astype(int), 2)
    pixel = (high - low) / (shape - 1)

    def degrees(pixels: Array) -> Array:
        return projection.to_degrees(low + pixels * pixel)

    def excess(pixels: Array) -> Array:
        return -floor(*np.moveaxis(degrees(pixels), -1, 0)) - depth

    deeper = excess(np.stack(np.meshgrid(*map(np.arange, shape)), axis=-1))
    bodies, count = ndimage.label(deeper > 0)
    sea = bodies == 1 + np.argmax(np.bincount(bodies.ravel())[1:]) if count else bodies > 0
    lines: Any = contourpy.contour_generator(z=np.where(sea, deeper, np.minimum(deeper, -1e-9))).lines(0.0)
    lengths = [_distances(degrees(line[:-1]), degrees(line[1:])).sum() for line in lines]
    kept = [lines[i] for i in np.argsort(lengths)[::-1] if lengths[i] >= min(SHORTEST_CONTOUR * spacing, max(lengths))]
    if not kept:
        raise InputError(f"The sea in the box has no contour at sites.depth, {depth:g} m.")
    if sum(lengths) / spacing > 3 * MOST_SITES:
        raise _too_many()

    # A contour's points lie on the raster's lines, so bisection along those puts them at the depth exactly.
    candidates = np.vstack(kept)
    wet, dry = np.floor(candidates + 1e-9), np.ceil(candidates - 1e-9)
    wet, dry = np.where((excess(wet) > 0)[:, None], (wet, dry), (dry, wet))
    for _ in range(20):
        middle = (wet + dry) / 2
        wet, dry = np.where((excess(middle) > 0)[:, None], (middle, dry), (wet, middle))
    margins = np.minimum(wet * pixel, (shape - 1 - wet) * pixel).min(axis=1) / projection.scales(low + wet * pixel)
    lonlat = _spaced(degrees(wet)[margins >= min(spacing / 2, margins.max())], spacing).round(6)
    names = tuple(f"site-{number:0{len(str(len(lonlat)))}d}" for number in range(1, len(lonlat) + 1))
    return Sites(names, lonlat, -floor(*lonlat.T))


def _spaced(candidates: Array, spacing: float) -> Array:
    """In order, those that are at least `spacing` from all that were taken before."""
    chosen = []
    while len(candidates):
        chosen.append(candidates[0])
        candidates = candidates[_distances(candidates, candidates[:1]) >= spacing]
        if len(chosen) > MOST_SITES:
            raise _too_many()
    return np.array(chosen)


def _too_many() -> InputError:
    return InputError(f"There would be over {MOST_SITES} sites. Raise sites.spacing, which is in metres.")


def _distances(a: Array, b: Array) -> Array:
    """In metres, between nearby points."""
    return np.linalg.norm(east_north(a, b), axis=-1)


def nearest_place(lonlat: Array, candidates: Array) -> str:
    """In words."""
    distances = _distances(candidates, lonlat[None])
    lon, lat = candidates[np.argmin(distances)]
    return f"{distances.min() / 1e3:.1f} km away, at longitude {lon:.4f}, latitude {lat:.4f}"
