"""Write the files of the bundled scenario `town`, all made up from formulas: python -m scripts.make_town

The town lies on the plain at the head of `coast`'s bay. It has a harbour basin behind a breakwater, a river that cuts
the dune, and a hill. Its terrain and friction are in UTM, as a survey's would be.
"""

from collections.abc import Callable

import numpy as np
import pyproj

from scripts.make_coast import BAY, DEGREE, bell, shoreline, terrain
from tsunami_ldt.arrays import Array
from tsunami_ldt.formats.geotiff_maps import write_map
from tsunami_ldt.formats.spreadsheet import table_text
from tsunami_ldt.geometry.rasters import PixelGrid
from tsunami_ldt.scenario.loading import BUNDLED

CRS, SPACING = "EPSG:32630", 40.0
AREA = np.array([[-0.228, 0.158], [-0.164, 0.202]])

SITES = {
    "quay": (0.2, 0.55),
    "school": (1.2, -0.6),
    "station": (2.2, 0.3),
    "hospital": (3.3, -0.9),
    "shrine": (2.0, 1.05),
}
"""In km inland, and north of the bay's middle."""


def town_axes(lon: Array, lat: Array) -> tuple[Array, Array]:
    return shoreline(DEGREE * lat) - DEGREE * lon, DEGREE * lat - BAY


def town_terrain(lon: Array, lat: Array) -> Array:
    inland, north = town_axes(lon, lat)
    ground = terrain(lon, lat) + 22 * bell(inland, 2.0, 0.45) * bell(north, 1.05, 0.35)
    river = bell(north, -0.1 + 0.15 * np.sin(2.5 * inland), 0.08) * (inland > -0.3) * bell(inland.clip(0), 0, 2.6)
    basin = np.exp(-((inland / 0.3) ** 6) - ((north - 0.9) / 0.25) ** 6)
    breakwater = np.exp(-(((inland + 0.45) / 0.07) ** 2) - ((north - 0.9) / 0.45) ** 6)
    for share, level in ((river, -2.5), (basin, -5.0), (breakwater, 3.0)):
        ground = ground + share * (level - ground)
    return ground


def town_friction(lon: Array, lat: Array) -> Array:
    """Manning's coefficient: open water, fields, and the built-up middle."""
    inland, north = town_axes(lon, lat)
    built = np.hypot((inland - 1.2) / 1.0, north / 1.1) < 1
    return np.where(town_terrain(lon, lat) < 0, 0.025, np.where(built, 0.06, 0.03))


def write_grid(name: str, values: Callable[[Array, Array], Array], description: str, unit: str) -> None:
    projection = pyproj.Proj(CRS)
    grid = PixelGrid.covering(np.column_stack(projection(*AREA.T)).round(-2), SPACING, SPACING)
    image = values(*projection(*np.moveaxis(grid.centres, -1, 0), inverse=True))
    write_map(BUNDLED / name, grid, CRS, image, description, unit)


def sites() -> str:
    rows = [{"name": "harbour", "longitude": round(float(shoreline(np.array(BAY)) + 2) / DEGREE, 4), "latitude": 0.18}]
    for name, (inland, north) in SITES.items():
        east = float(shoreline(np.array(BAY + north))) - inland
        rows.append({"name": name, "longitude": round(east / DEGREE, 5), "latitude": round((BAY + north) / DEGREE, 5)})
    return table_text(rows)


def main() -> None:
    write_grid("town-terrain.tif", lambda lon, lat: np.round(16 * town_terrain(lon, lat)) / 16, "elevation", "m")
    write_grid("town-friction.tif", town_friction, "Manning's coefficient", "")
    (BUNDLED / "town-sites.csv").write_text(sites())


if __name__ == "__main__":
    main()
