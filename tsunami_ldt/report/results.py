"""results.json and its CSV tables."""

import csv
import io
import json
import math
import platform
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.errors import InputError
from tsunami_ldt.runtime.folder import MANIFEST, read_json, write_text

FORMAT = 1
PACKAGES = ("tsunami-ldt", "numpy", "scipy", "numba", "dolfinx-solver-real", "fenics-dolfinx", "pyadjoint-ad", "mpi4py")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def all_points(results: dict[str, Any]) -> list[dict[str, Any]]:
    return [*results["points"], *results.get("hazard", {}).get("return_levels", [])]


def plain(value: Any) -> Any:
    """As strict JSON holds it: lists for arrays, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def without_folders(results: dict[str, Any]) -> dict[str, Any]:
    """Plain results with the scenario's files under their bare names, in warnings too. Reports get passed around."""
    keys = {key: value for key, value in results["scenario"].items() if key != "description"}
    paths = sorted({text for text in _texts(keys) if text.startswith("/")}, key=len, reverse=True)

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cleaned(item) for key, item in value.items()}
        if isinstance(value, list):
            return [cleaned(item) for item in value]
        for path in paths if isinstance(value, str) else ():
            value = value.replace(path, Path(path).name)
        return value

    return cleaned(results)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([f"{cell:.8g}" if isinstance(cell, float) else cell for cell in row] for row in rows)
    return text.getvalue()


def _row(point: dict[str, Any], magnitudes: list[dict[str, float]]) -> dict[str, Any]:
    """Numbers and fixed words only: none of the user's text reaches a spreadsheet."""

    def pair(name: str, key: str) -> dict[str, Any]:
        return dict(zip((f"{name}_low", f"{name}_high"), point.get(key) or (None, None), strict=True))

    def fields(*keys: str) -> dict[str, Any]:
        return {key: point.get(key) for key in keys}

    row = fields("return_period", "height") | pair("height", "height_interval") if "return_period" in point else {}
    row |= fields("threshold")
    if magnitudes:
        row |= fields("annual_rate") | pair("annual_rate", "annual_interval") | fields("magnitude")
    row |= fields("probability") | pair("probability", "interval")
    row |= fields(
        "relative_error", "method", "trusted", "multiplier", "rate", "iterations", "peak_time", "form", "sorm"
    )
    row["mechanisms"] = len(point["mechanisms"])
    for name in ("mesh_error", "viscosity_error"):
        row |= {f"{name}_{key}": value for key, value in point.get(name, {}).items()}
    row |= {name.replace("-", "_"): method["probability"] for name, method in point.get("methods", {}).items()}
    shares = zip(magnitudes, point.get("magnitude_shares", []), strict=False)
    return row | {
        f"share_mw_{m['low']:g}" + (f"_to_{m['high']:g}" if m["high"] > m["low"] else ""): share for m, share in shares
    }


def write_results(folder: Path, results: dict[str, Any]) -> None:
    results = without_folders(plain(results))
    hazard = results.get("hazard", {})
    for name, points in (("results.csv", results["points"]), ("return_periods.csv", hazard.get("return_levels"))):
        if points:
            rows = [_row(point, hazard.get("magnitudes", [])) for point in points]
            header = list(dict.fromkeys(key for row in rows for key in row))
            write_text(folder / name, csv_text(header, ([row.get(key) for key in header] for row in rows)))
    write_text(folder / "results.json", json.dumps(results, indent=1, allow_nan=False) + "\n")


def read_results(folder: Path) -> dict[str, Any]:
    if not (folder / "results.json").is_file():
        unfinished = " Its run has not finished: repeat the run command to resume it." * (folder / MANIFEST).exists()
        raise InputError(f"There is no results.json in {folder}.{unfinished}")
    return read_json(folder / "results.json", FORMAT)
