"""Maps written as GeoTIFF."""

from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.geometry.rasters import PixelGrid

LONGITUDE_LATITUDE = "EPSG:4326"


def write_map(path: Path, grid: PixelGrid, crs: Any, image: Array, description: str, unit: str) -> None:
    """One band in single precision. NaN marks the pixels that have no value."""
    import rasterio

    transform = rasterio.Affine(grid.width, 0, grid.west, 0, -grid.height, grid.north)
    layout = {"width": grid.columns, "height": grid.rows, "count": 1, "dtype": "float32", "nodata": np.nan}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=crs, transform=transform, compress="deflate", **layout) as file:
            file.write(image.astype(np.float32), 1)
            file.descriptions, file.units = (description,), (unit,)
            file.update_tags(format=1)
        path.write_bytes(memory.read())  # GDAL would not raise an error on a full disk.
