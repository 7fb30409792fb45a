"""A coast's sites as GeoJSON and NetCDF, for a GIS."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.report.coast.tables import MEASURES, Record
from tsunami_ldt.runtime.folder import replacing, write_text

FORMAT = 1
UNITS = {"height": "metre", "low": "metre", "high": "metre", "arrival_time": "s", "ground": "metre"}
"""GDAL takes a variable in "m" for the vertical axis, and leaves it out of the layer."""


def write_layers(folder: Path, results: Record) -> None:
    write_text(folder / "heights.geojson", json.dumps(_geojson(results), ensure_ascii=False, allow_nan=False) + "\n")
    _write_sites(folder / "heights.nc", results)
    _write_curves(folder / "curves.nc", results)


def _fields(site: Record) -> Record:
    """One for each measure and return period, such as height_2475. A GIS styles a layer by flat fields."""
    return {f"{key}_{years_label(level['return_period'])}": level[key] for level in site["levels"] for key in MEASURES}


def years_label(years: float) -> str:
    return f"{years:.12g}".replace(".", "p").replace("+", "")


def _geojson(results: Record) -> Record:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [site["longitude"], site["latitude"]]},
            "properties": {"site": site["name"], "depth": site["depth"]} | _fields(site),
        }
        for site in results["sites"]
    ]
    return {"type": "FeatureCollection", "format": FORMAT, "features": features}


def _dataset(results: Record, title: str) -> Any:
    import xarray

    def column(key: str, **attributes: str) -> tuple[str, list[Any], dict[str, str]]:
        return "site", [site[key] for site in results["sites"]], attributes

    coordinates = {
        "longitude": column("longitude", standard_name="longitude", units="degrees_east"),
        "latitude": column("latitude", standard_name="latitude", units="degrees_north"),
    }
    attributes = {"Conventions": "CF-1.6", "title": title, "source": "tsunami-ldt", "format": FORMAT}
    depth = column("depth", long_name="depth of the water", units="metre")
    return xarray.Dataset({"name": column("name"), "water_depth": depth}, coordinates, attributes)


def _write_sites(path: Path, results: Record) -> None:
    """GDAL reads CF's points as a layer only under CF-1.6, and if every variable has just the one dimension."""
    dataset = _dataset(results, "Tsunami heights by return period in years")
    dataset.attrs["featureType"] = "point"
    rows = [_fields(site) for site in results["sites"]]
    for field in rows[0]:
        key = field.rpartition("_")[0]
        values = np.array([row[field] for row in rows], np.int8 if key == "trusted" else float)
        dataset[field] = "site", values, {"units": UNITS.get(key, "1")}
    with replacing(path) as temporary:
        dataset.to_netcdf(temporary)


def _write_curves(path: Path, results: Record) -> None:
    dataset, sites = _dataset(results, "Tsunami hazard curves, and heights by return period"), results["sites"]
    dataset = dataset.assign_coords(
        level=("level", results["heights"], {"long_name": "height of the surface", "units": "m"}),
        return_period=("return_period", results["return_periods"], {"long_name": "return period in years"}),
        percentile=("percentile", results["percentiles"], {"long_name": "percentile of the logic tree"}),
    )
    for key in MEASURES:
        values = [[level[key] for level in site["levels"]] for site in sites]
        array = np.array(values, np.int8 if key == "trusted" else float)
        dataset[key] = ("site", "return_period"), array, {"units": UNITS.get(key, "1")}
    for key in ("annual_rate", "low", "high", "percentiles", "trusted"):
        array = np.array([site["curve"][key] for site in sites], np.int8 if key == "trusted" else float)
        axes = ("site", "percentile", "level") if key == "percentiles" else ("site", "level")
        name = key if key == "annual_rate" else f"annual_rate_{key}"
        dataset[name] = axes, array, {"units": "1" if key == "trusted" else "year-1"}
    with replacing(path) as temporary:
        dataset.to_netcdf(temporary)
