"""Whole commands: their time, memory and scaling."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

BIN = Path(sys.executable).parent

MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
"""A child's peak memory starts at its parent's size, so a small process must stand in between."""


def _run(*arguments: str, ranks: int = 0) -> tuple[float, float, str]:
    """Seconds, the largest process's peak memory in MB, and the output."""
    command = [*([str(BIN / "mpirun"), "-n", str(ranks)] if ranks else []), str(BIN / "tsunami-ldt"), *arguments]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", MEASURE, *command], cwd=folder, stdout=subprocess.PIPE, text=True, check=True
        )
        return time.perf_counter() - began, float(done.stdout.split()[-1]) / 1e3, done.stdout


def whole_studies() -> Iterator[str]:
    _run("run", "paper", "--set=mesh.cells=200", "--set=analysis.multipliers=20")  # compiles
    yield "| Command | Seconds | Largest process (MB) |\n|---|---|---|"
    for arguments, ranks in ((["--help"], 0), (["run", "paper"], 0), (["run", "japan-trench"], 0), (["run", "bay"], 0)):
        spent, memory, _ = _run(*arguments, ranks=ranks)
        yield f"| `{'mpirun -n 2 ' * bool(ranks)}tsunami-ldt {' '.join(arguments)}` | {spent:.3g} | {memory:.0f} |"


def scaling() -> Iterator[str]:
    keys = ("multipliers=30", "sampling=false", "mesh_error=false")
    options = [f"--set=analysis.{key}" for key in (*keys, "methods=monte-carlo", "monte_carlo_samples=600")]
    times = []
    for extra, ranks in ((["--threads=1"], 0), ([], 2)):
        first, last = map(
            float,
            re.findall(
                r"\[ *(\d+) s\] (?:z =|Monte Carlo with)", _run("run", "paper", *options, *extra, ranks=ranks)[2]
            ),
        )
        times.append(last - first)
    yield (
        f"600 samples of paper: {times[0]:.0f} s on one core, {times[1]:.0f} s on two ranks: "
        f"{times[0] / times[1]:.2f} times as fast."
    )
    one, two = (
        _run("run", "bay", "--engine=dolfinx", *(f"--set=analysis.{key}" for key in keys[1:]), ranks=ranks)[0]
        for ranks in (1, 2)
    )
    yield (
        f"The SORM point of bay: {one:.0f} s on one rank, {two:.0f} s on two that share the mesh: "
        f"{one / two:.2f} times as fast."
    )
