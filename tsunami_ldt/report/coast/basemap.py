"""The sea floor behind the report's map, as bands of depth. It comes from the mesh, so the page needs no tiles."""

from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array, Indices

DEPTHS = (0, 50, 200, 1000, 2000, 4000, 6000, 8000)
"""Each band covers all the water deeper than one of these, and is painted over the last."""

UNITS_A_DEGREE = 1000
"""Whole numbers of these place a vertex within 100 m."""


def basemap(lonlat: Array, cells: Indices, elevation: Array) -> dict[str, Any]:
    """The box [west, east, south, north], and each band as an SVG path of longitude and latitude in those units."""
    from matplotlib.figure import Figure

    axes: Any = Figure().subplots()
    bands = []
    for depth in DEPTHS:
        if elevation.min() < -depth:
            (path,) = axes.tricontourf(lonlat[:, 0], lonlat[:, 1], cells, -elevation, levels=[depth, 1e5]).get_paths()
            starts = np.flatnonzero(path.codes == path.MOVETO)
            bands.append({"depth": depth, "path": "".join(map(_ring, np.split(np.asarray(path.vertices), starts[1:])))})
    (west, south), (east, north) = lonlat.min(axis=0).tolist(), lonlat.max(axis=0).tolist()
    return {"box": [west, east, south, north], "units": UNITS_A_DEGREE, "bands": bands}


def _ring(points: Array) -> str:
    whole = np.round(points * UNITS_A_DEGREE).astype(int)
    steps = np.diff(whole, axis=0)
    steps = steps[steps.any(axis=1)]
    return f"M{whole[0, 0]} {whole[0, 1]}l{' '.join(map(str, steps.ravel()))}z" if len(steps) > 2 else ""
