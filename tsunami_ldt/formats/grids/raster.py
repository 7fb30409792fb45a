"""What every reader of a grid gives."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tsunami_ldt.arrays import Array
from tsunami_ldt.formats.textfiles import read_text

LONGITUDES, LATITUDES = ("longitude", "lon", "long", "x", "easting"), ("latitude", "lat", "y", "northing")
HEIGHTS = ("elevation", "z", "elev", "height", "altitude", "topo", "topography", "rose", "band", "depth", "bathymetry")
UPLIFTS = ("uplift", "dz", "uz", "deformation", "displacement")

DEGREES = "+proj=longlat +ellps=WGS84"


@dataclass(frozen=True)
class Raster:
    """Cell centres in the file's order. `read(rows, columns)` gives NaN for missing cells."""

    x: Array
    y: Array
    read: Callable[[slice, slice], Array]
    name: str = ""
    unit: str = ""
    positive: str = ""
    suspect: bool = True  # whether -9999 might stand for a missing cell
    crs: str | None = None  # as the file states it
    axis_unit: str = ""  # of x and y, if the file gives them as lengths


def crs_beside(path: Path) -> str | None:
    """From the .prj file of the same name, if there is one."""
    sidecars = [path.with_suffix(suffix) for suffix in (".prj", ".PRJ")]
    text = next((read_text(sidecar).strip() for sidecar in sidecars if sidecar.is_file()), None)
    if text and text.lower().startswith("projection"):  # ArcInfo's older form, which GDAL reads and PROJ does not
        import rasterio

        with rasterio.open(path) as image:
            return image.crs.to_wkt() if image.crs else text
    return text
