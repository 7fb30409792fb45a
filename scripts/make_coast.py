"""Write the files of the bundled scenario `coast`, all made up from formulas: python scripts/make_coast.py

The coast runs north along 0°E. It has a bay with a harbour and a low plain at its head, a cape, a narrow inlet and a
wide shelf in the south. A trench lies 170 km out, with a normal fault beyond it.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from scipy.optimize import brentq

from tsunami_ldt.arrays import Array
from tsunami_ldt.formats.spreadsheet import table_text
from tsunami_ldt.scenario.loading import BUNDLED

DEGREE = 111.19  # km
BAY, CAPE, INLET, BANK = 20.0, -45.0, 95.0, -115.0  # km north


def bell(y: Array, middle: float, width: float) -> Array:
    return np.exp(-(((y - middle) / width) ** 2))


def shoreline(y: Array) -> Array:
    """In km east."""
    return -22 * bell(y, BAY, 17) + 16 * bell(y, CAPE, 16) - 14 * bell(y, INLET, 10) + 2.5 * np.sin(y / 21)


def trench(y: Array) -> Array:
    return 170 - (y / 55) ** 2


def terrain(lon: Array, lat: Array) -> Array:
    """In metres above the sea."""
    x, y = DEGREE * lon, DEGREE * lat
    offshore = x - shoreline(y)
    shelf = 42 + 25 * bell(y, BANK, 45)
    on_shelf = np.interp(offshore, [0, 1.5, 6, 20, 70], [0, -12, -45, -110, -220])
    down_slope = np.clip((x - shelf) / (trench(y) - shelf), 0, 1)
    beyond = np.clip((x - trench(y)) / 45, 0, 1)
    sea = on_shelf - 6300 * down_slope**1.3 + 1400 * beyond * (2 - beyond)
    # The plain rises 1 in 400 behind a dune, for 5 km. Elsewhere the hills start at the shore.
    inland, plain = np.maximum(-offshore, 0), bell(y, BAY, 9)
    dune = 2.0 * bell(inland, 0.35, 0.18)
    land = 2.5 * inland + plain * dune + 300 * np.tanh(np.maximum(inland - 5 * plain, 0) / 12)
    return np.where(offshore > 0, sea, land)


def slab(lon: Array, lat: Array) -> Array:
    """In km and negative down, as in Slab2. It dips 7° at the trench and 20° at 45 km."""
    landward = trench(DEGREE * lat) - DEGREE * lon
    return np.where(landward >= 0, -(7.5 + 0.12 * landward + 0.0008 * landward**2), np.nan)


def write_grid(path: Path, values: Callable[[Array, Array], Array], box: list[float], step: float, digits: int) -> None:
    west, east, south, north = box
    lon, lat = np.arange(west, east + step / 2, step), np.arange(north, south - step / 2, -step)
    grid = values(*np.meshgrid(lon, lat)).round(digits).astype(np.float32)
    corner = from_origin(west - step / 2, north + step / 2, step, step)
    layout = {"width": len(lon), "height": len(lat), "count": 1, "dtype": "float32", "nodata": np.nan}
    with rasterio.open(path, "w", crs="EPSG:4326", transform=corner, compress="deflate", **layout) as file:
        file.write(grid, 1)


def site(name: str, y: float, depth: float) -> dict[str, str | float]:
    x = brentq(lambda x: terrain(np.array(x / DEGREE), np.array(y / DEGREE)) + depth, -40, 100)
    return {"name": name, "longitude": round(x / DEGREE, 4), "latitude": round(y / DEGREE, 4)}


def sites() -> str:
    """From south to north: along the 50 m contour, and four places closer in."""
    named = {BANK: ("bank", 20), CAPE: ("cape", 30), BAY: ("harbour", 15), INLET: ("inlet", 20)}
    plain = {float(y): (f"km-{y + 160}", 50) for y in range(-160, 161, 16) if min(abs(y - n) for n in named) > 5}
    return table_text(site(name, y, depth) for y, (name, depth) in sorted((named | plain).items()))


def outer_rise() -> str:
    """10 by 2 subfaults of a normal fault, dipping 50° towards the trench."""
    dip = np.radians(50)
    return table_text(
        {
            "longitude": round((205 - down * np.cos(dip)) / DEGREE, 4),
            "latitude": round(along / DEGREE, 4),
            "depth_km": round(6 + down * np.sin(dip), 2),
            "strike": 180,
            "dip": 50,
            "rake": -90,
            "length_km": 25,
            "width_km": 20,
        }
        for down in (10.0, 30.0)
        for along in np.arange(-112.5, 113, 25)
    )


def main() -> None:
    write_grid(BUNDLED / "coast-floor.tif", terrain, [-0.5, 2.5, -2.2, 2.2], 1 / 100, 0)
    write_grid(BUNDLED / "coast-harbour.tif", terrain, [-0.27, -0.05, 0.04, 0.32], 1 / 1000, 1)
    write_grid(BUNDLED / "coast-slab.tif", slab, [-0.5, 1.7, -2.2, 2.2], 1 / 25, 2)
    (BUNDLED / "coast-sites.csv").write_text(sites())
    (BUNDLED / "coast-outer-rise.csv").write_text(outer_rise())


if __name__ == "__main__":
    main()
