"""The 2011 tsunami at DART buoy 21418: python scripts/tohoku_dart.py DATA FIGURE.png [CROSSING_TIME]

DATA holds bathymetry/etopo1min139E147E34N41N.asc, bathymetry/etopo20.cdf, faults/tohoku_ucsb.txt and
dart/21418_notide.txt. Nothing is tuned to the record.
"""

import sys
from pathlib import Path

import numpy as np

from tsunami_ldt import load_scenario
from tsunami_ldt.report import style
from tsunami_ldt.waves.objectives import peak

SHAKING_ENDS = 1200.0


def main(data: Path, figure: Path, crossing_time: float) -> None:
    overrides = {
        "bathymetry.grid": [data / "bathymetry" / name for name in ("etopo1min139E147E34N41N.asc", "etopo20.cdf")],
        "bathymetry.box": [140, 151, 34, 42.5],
        "bathymetry.shore_depth": 200,
        "mesh.crossing_time": crossing_time,
        "fault.table": data / "faults" / "tohoku_ucsb.txt",
        "gauge.centre": [148.694, 38.711],
        "gauge.radius": 2000,
        "time.end": 3600,
    }
    scenario = load_scenario(Path(__file__).with_name("tohoku.toml"), overrides)
    signal = scenario.forward("dolfinx").signal(scenario.site.fault.slip)[0]
    model = peak(signal, scenario.problem.dt)
    times, heights = np.loadtxt(data / "dart" / "21418_notide.txt").T
    top = np.argmax(np.where(times > SHAKING_ENDS, heights, -np.inf))
    print(f"{len(scenario.site.mesh.cells)} triangles. Record: {heights[top]:.3f} m at {times[top]:.0f} s.")
    print(
        f"Model: {model.value:.3f} m ({model.value / heights[top] - 1:+.1%}) at {model.time:.0f} s "
        f"({model.time / times[top] - 1:+.1%})."
    )

    canvas, axes = style.figure(height=3.8)
    axes.axvspan(0, SHAKING_ENDS, color=style.ROCK, alpha=0.5, linewidth=0, label="Shaking in the record")
    axes.plot(times, heights, ".", color=style.INK, markersize=4, label="DART 21418, detided (NOAA)")
    axes.plot(scenario.problem.times, signal, color=style.BLUE, label="tsunami-ldt, UCSB slip")
    axes.set(xlim=(0, 3600), ylim=(-2.3, 2.6))
    style.label(axes, "Time after the earthquake (s)", "Height (m)")
    axes.legend(frameon=False, loc="upper right")
    style.save(canvas, figure)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]) if len(sys.argv) > 3 else 25.0)
