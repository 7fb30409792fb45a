"""Whole studies through the command line: their time, memory and errors."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.coasts.cases import Setting

COMMAND = (sys.executable, "-m", "tsunami_ldt")


def bundled(setting: Setting) -> Iterator[str]:
    yield from _study(setting, "coast", "coast")


def japan(setting: Setting) -> Iterator[str]:
    yield from _study(setting, setting.japan(), "japan")
    yield "\nAgain in that folder, with other rates, a logic tree and other return periods:"
    changes = ["zones.0.magnitudes.rate=0.15", "zones.0.logic_tree={b=[0.8,1,1.2],largest=[9.0,9.2]}"]
    yield from _study(setting, setting.japan(), "japan", *changes, "analysis.return_periods=[200,975,5000]")


def many_sites(setting: Setting) -> Iterator[str]:
    """Over ten times the sites of `japan`."""
    yield from _study(setting, setting.japan(), "many-sites", "sites.spacing=1.08e3")


def chile(setting: Setting) -> Iterator[str]:
    path = _from_init(setting, "chile", "etopo10min120W60W60S0S.asc", "--box=-76,-70,-39,-30")
    yield from _study(setting, path, "chile")


def pacific(setting: Setting) -> Iterator[str]:
    """The zone of the 1960 earthquake, at Japan."""
    path = _from_init(setting, "pacific", "etopo20.cdf", "--box=140,146,35,41", "--zone-box=-77,-70,-45,-36")
    yield from _study(setting, path, "pacific")


def _from_init(setting: Setting, name: str, grid: str, *boxes: str) -> Path:
    path = setting.folder / f"{name}.toml"
    path.unlink(missing_ok=True)
    files = ["--grid", setting.data / "bathymetry" / grid, "--slab", setting.data / "slabs/sam_slab2_dep_02.23.18.grd"]
    subprocess.run([*COMMAND, "init", path, *files, *boxes], check=True, stdout=subprocess.DEVNULL)
    return path


def _study(setting: Setting, scenario: Path | str, name: str, *changes: str) -> Iterator[str]:
    folder, began = setting.folder / name, time.perf_counter()
    options = [f"--out={folder}", f"--threads={setting.threads}", *(f"--set={change}" for change in changes)]
    with open(setting.folder / f"{name}.log", "a+") as log:
        child = subprocess.Popen([*COMMAND, "run", scenario, *options], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        log.seek(0)
        output = log.read()
    if status:
        raise SystemExit(output)
    results = json.loads((folder / "results.json").read_text())
    yield (
        f"{len(results['sites'])} sites, {results['cells']} cells, {results['full_runs']} full runs: "
        f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, {time.perf_counter() - began:.0f} s on the clock, "
        f"{usage.ru_maxrss / 1e6:.2f} GB. {output.splitlines()[-1].partition(' in ')[0]} were new."
    )
    for i, years in enumerate(results["return_periods"]):
        levels = [site["levels"][i] for site in results["sites"]]
        height, error, mesh, linear = (
            np.nanmedian(np.abs(np.array([level[key] for level in levels], float)))
            for key in ("height", "standard_error", "mesh_error", "linear_error")
        )
        yield (
            f"{years:6g} years, median site: {height:.2f} m, standard error {error:.1%}, mesh error {mesh:.1%}, "
            f"linear waves off by {linear:.1%}; {sum(level['trusted'] for level in levels)} trusted"
        )
    yield from (f"Warning: {warning}" for warning in results["warnings"])
