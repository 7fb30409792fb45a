"""GeoTIFF grids."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.grids.raster import Raster, crs_beside


@contextmanager
def open_geotiff(path: Path) -> Iterator[Raster]:
    import rasterio

    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        image = rasterio.open(path)
    with image:
        t = image.transform
        if t.is_identity or t.b or t.d or image.count > 2:
            raise InputError(f"{path} is a picture, or its grid is not placed along its map's axes.")

        def read(rows: slice, columns: slice) -> Array:
            block = image.read(1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
            return block.astype(float).filled(np.nan) * image.scales[0] + image.offsets[0]

        x, y = t.c + t.a * (np.arange(image.width) + 0.5), t.f + t.e * (np.arange(image.height) + 0.5)
        name, unit = image.descriptions[0] or "", image.units[0] or ""
        crs = image.crs.to_wkt() if image.crs else crs_beside(path)
        yield Raster(x, y, read, name, unit, suspect=image.nodata is None, crs=crs)
