"""`simulate` on the 2011 Tohoku and 2010 Chile earthquakes, on one core, as a user runs it."""

import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.formats.faults import read_fault
from tsunami_ldt.scenario.domains import BEACH_CROSSING_TIME

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
TOHOKU_FAULT = "faults/tohoku_ucsb.txt"

NEAR = {"Sendai": (16.3, 2430), "Kamaishi": (7.05, 1400), "Kinkasan": (16.6, 1790), "Deep": (4.78, 320)}
FAR = {"DART 32412": (0.186, 11_970), "DART 21419": (0.56, 5120)}
"""Heights and times from a staggered longitude-latitude grid; docs/2d.md describes it."""


def simulate(scenario: str, keys: dict[str, Any], slip: np.ndarray | None = None) -> tuple[dict[str, Any], float]:
    """simulation.json, and the command's CPU time."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tsunami_ldt", "simulate", str(EXAMPLES / scenario), "--threads", "1"]
        command += [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
        if slip is not None:
            np.savetxt(f"{folder}/slip.txt", slip)
            command += ["--slip", f"{folder}/slip.txt"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([*command, "--out", folder], check=True, capture_output=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return json.loads(Path(folder, "simulation.json").read_text()), seconds


def _row(name: str, summary: dict[str, Any], seconds: float, compared: bool = True) -> str:
    peaks = []
    for site in summary["sites"]:
        height, when = (NEAR | FAR)[site["site"]]
        against = f" ({site['height'] / height - 1:+.1%}, {site['peak_time'] - when:+.0f} s)" * compared
        peaks.append(f"{site['height']:.3g}{against}")
    return f"| {name} | {summary['cells']} | {' | '.join(peaks)} | {seconds:.0f} s |"


def near(data: Path) -> Iterator[str]:
    keys = {"bathymetry.grid": data / "bathymetry/etopo1min139E147E34N41N.asc", "fault.table": data / TOHOKU_FAULT}
    slip, scenario = read_fault(data / TOHOKU_FAULT).fault.slip, "tohoku-2011/tohoku.toml"
    assert slip is not None
    simulate(scenario, keys | {"mesh.crossing_time": 300})  # compiles the kernels
    yield f"| Run | Cells | {' | '.join(NEAR)} | CPU time |\n|---|---|---|---|---|---|---|"
    yield _row("The default mesh", *simulate(scenario, keys))
    yield _row("Three times the slip", *simulate(scenario, keys, 3 * slip), compared=False)
    yield _row("Half the cell size", *simulate(scenario, keys | {"mesh.crossing_time": BEACH_CROSSING_TIME / 2}))


def far(data: Path) -> Iterator[str]:
    yield "| Run | Cells | Peak (m) | CPU time |\n|---|---|---|---|"
    grid = {"bathymetry.grid": data / "bathymetry/etopo10min120W60W60S0S.asc"}
    yield _row("Chile 2010 at DART 32412", *simulate("chile-2010/chile.toml", grid))
    keys = {"bathymetry.grid": data / "bathymetry/nw_pacific_4min.tif", "fault.table": data / TOHOKU_FAULT}
    yield _row("Tohoku 2011 at DART 21419", *simulate("tohoku-2011/pacific.toml", keys))
