"""Bathymetry file formats, told apart by their content. Each gives its coordinates and reads blocks on demand."""

import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import first_bytes, open_text, read_columns

LONGITUDES, LATITUDES = ("longitude", "lon", "long", "x"), ("latitude", "lat", "y")
HEIGHTS = ("elevation", "z", "elev", "height", "altitude", "topo", "topography", "rose", "band", "depth", "bathymetry")


@dataclass(frozen=True)
class Raster:
    """Cell centres in the file's order. `read(rows, columns)` gives NaN for missing cells."""

    lon: Array
    lat: Array
    read: Callable[[slice, slice], Array]
    name: str = ""
    unit: str = ""
    positive: str = ""
    suspect: bool = True  # whether -9999 might stand for a missing cell


@contextmanager
def open_raster(path: Path, variable: str | None, wanted: Callable[[Array, Array], np.ndarray]) -> Iterator[Raster]:
    """`wanted(lon, lat)` picks the points to keep from a file that has no index."""
    head = first_bytes(path, 8)
    try:
        if head.startswith((b"CDF", b"\x89HDF")):
            import xarray

            with xarray.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
                yield _netcdf(path, dataset, variable)
        elif head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
            import rasterio

            with rasterio.open(path) as image:
                yield _geotiff(path, image)
        else:
            yield _ascii(path) or _xyz(path, wanted)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}") from error


def _netcdf(path: Path, dataset: Any, variable: str | None) -> Raster:
    grids = {str(name): v.squeeze() for name, v in dataset.data_vars.items() if v.squeeze().ndim == 2}
    names = [variable] if variable else [n for n in grids if n.lower().rstrip("1") in HEIGHTS] or list(grids)
    if len(names) != 1 or names[0] not in grids:
        raise InputError(
            f"Name the variable to read from {path}. Its two-dimensional variables are: {', '.join(grids) or 'none'}."
        )
    field = grids[names[0]]

    def axis(titles: tuple[str, ...], compass: str) -> Any:
        for name, v in dataset.variables.items():
            said = f"{v.attrs.get('units', '')} {v.attrs.get('standard_name', '')}".lower()
            if (
                v.ndim == 1
                and v.dims[0] in field.dims
                and (str(name).lower() in titles or compass in said or titles[0] in said)
            ):
                return v
        raise InputError(f"{path} has no {titles[0]} axis for {names[0]}. A longitude-latitude grid is needed.")

    lon, lat = axis(LONGITUDES, "east"), axis(LATITUDES, "north")
    for v in (lon, lat):
        if str(v.attrs.get("units", "")).lower().startswith(("m", "k")):
            raise _projected(path)
    # The library reads zeros from beyond the end of a classic file.
    stored = sum(v.size * np.dtype(v.encoding.get("dtype", v.dtype)).itemsize for v in dataset.variables.values())
    if first_bytes(path, 3) == b"CDF" and path.stat().st_size < stored:
        raise InputError(f"{path} is cut short: it should hold {stored} bytes of data. Download it again.")

    def read(rows: slice, columns: slice) -> Array:
        block = field.isel({lat.dims[0]: rows, lon.dims[0]: columns}).transpose(lat.dims[0], lon.dims[0])
        return np.asarray(block, float)

    declared = any(key in field.encoding for key in ("_FillValue", "missing_value"))
    unit, positive = (str(field.attrs.get(key, "")) for key in ("units", "positive"))
    return Raster(np.asarray(lon, float), np.asarray(lat, float), read, names[0], unit, positive.lower(), not declared)


def _geotiff(path: Path, image: Any) -> Raster:
    t = image.transform
    if t.is_identity or t.b or t.d or image.count > 2:
        raise InputError(f"{path} is a picture, or its grid is not placed along longitude and latitude.")
    if image.crs and not image.crs.is_geographic:
        raise _projected(path)

    def read(rows: slice, columns: slice) -> Array:
        block = image.read(1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
        return block.astype(float).filled(np.nan) * image.scales[0] + image.offsets[0]

    lon, lat = t.c + t.a * (np.arange(image.width) + 0.5), t.f + t.e * (np.arange(image.height) + 0.5)
    return Raster(lon, lat, read, image.descriptions[0] or "", image.units[0] or "", suspect=image.nodata is None)


def _projected(path: Path) -> InputError:
    return InputError(
        f"{path} is in projected coordinates. Convert it to longitude and latitude: gdalwarp -t_srs EPSG:4326."
    )


_KEYWORDS = {"mx": "ncols", "my": "nrows", "dx": "cellsize", "nodata": "nodata_value", "nodatavalue": "nodata_value"}


def _ascii_header(path: Path) -> tuple[dict[str, list[float]], int]:
    """The keywords of an ESRI or GeoClaw header, before or after their values, and the lines that it takes."""
    header, length = {}, 0
    with open_text(path) as file:
        for number, line in enumerate(itertools.islice(file, 40), 1):
            words = line[:200].lower().replace(",", ".").replace("=", " ").split()
            keys = [
                w for w in words if re.fullmatch(r"n(cols|rows)|m[xy]|[xy](ll\w*|lower)|cellsize|d[xy]|no_?data\w*", w)
            ]
            values = [w for w in words if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|nan", w)]
            if keys and values:
                header[_KEYWORDS.get(keys[0], keys[0])] = [float(v.replace("d", "e")) for v in values]
                length = number
    return header, length


def _ascii(path: Path) -> Raster | None:
    """ESRI ASCII, and GeoClaw topotypes 2 and 3. Only `llcorner` names a cell's corner; the rest name its centre."""
    header, length = _ascii_header(path)
    if "ncols" not in header:
        return None
    origins = [next((key for key in header if key.startswith(axis + "l")), "") for axis in "xy"]
    if not (all(origins) and {"nrows", "cellsize"} <= header.keys()):
        raise InputError(f"The header of {path} needs ncols, nrows, xll, yll and cellsize. It has {', '.join(header)}.")
    width, height = int(header["ncols"][0]), int(header["nrows"][0])
    if min(width, height) < 2 or width * height > path.stat().st_size:
        raise InputError(f"{path} cannot hold the {width} by {height} values that its header names.")
    sizes = header["cellsize"][0], header.get("dy", header["cellsize"])[-1]
    lon, lat = (
        header[key][0] + size * (np.arange(count) + 0.5 * key.endswith("corner"))
        for key, size, count in zip(origins, sizes, (width, height), strict=True)
    )
    missing = header.get("nodata_value", [-9999.0])[0]

    def read(rows: slice, columns: slice) -> Array:
        kept, pending, row = [], [], 0
        with open_text(path) as file:
            for line in itertools.islice(file, length, None):
                pending += line.replace(", ", " ").replace(",", ".").replace("\x1a", "").split()
                while len(pending) >= width:
                    if rows.start <= row < rows.stop:
                        kept.append(np.array(pending[:width][columns], float))
                    del pending[:width]
                    row += 1
        if row != height or pending:
            raise InputError(
                f"{path} holds {row * width + len(pending)} values, but its header names {width} by {height}."
            )
        block = np.array(kept)
        return block if missing == -9999 else np.where(np.isclose(block, missing, rtol=1e-7, atol=0), np.nan, block)

    return Raster(lon, lat[::-1], read, suspect=missing == -9999)


def _plain_xyz(path: Path, wanted: Callable[[Array, Array], np.ndarray]) -> Array | None:
    """The wanted rows of a file with three bare columns, read in pieces; None if it is not that."""
    parts = []
    with open_text(path) as file:
        while lines := [line for line in itertools.islice(file, 200_000) if line.strip() and line[0] != "#"]:
            try:
                block = np.loadtxt(lines, delimiter="," if "," in lines[0] else None, ndmin=2)
            except ValueError:
                return None
            if block.shape[1] != 3:
                return None
            parts.append(block[wanted(block[:, 0], block[:, 1]) | (np.abs(block[:, 1]) > 90)])
    return np.vstack(parts) if parts else None


def _xyz(path: Path, wanted: Callable[[Array, Array], np.ndarray]) -> Raster:
    """Rows of longitude, latitude and height in any order, which includes GeoClaw's topotype 1."""
    table, name, unit = _plain_xyz(path, wanted), "", ""
    if table is None:
        columns = read_columns(path, {"longitude": LONGITUDES, "latitude": LATITUDES, "elevation": HEIGHTS})
        table = np.column_stack([column.values for column in columns.values()])
        name, unit = columns["elevation"].heading, columns["elevation"].unit
    (lon, i), (lat, j) = (np.unique(table[:, axis].round(7), return_inverse=True) for axis in (0, 1))
    if len(lon) * len(lat) > 10 * len(table):
        raise InputError(f"The points in {path} are scattered, not on a longitude-latitude grid. Grid them first.")
    values = np.full((len(lat), len(lon)), np.nan)
    values[j, i] = table[:, 2]
    return Raster(lon, lat, lambda rows, columns: values[rows, columns], name, unit)
