"""Whole commands: their time, memory and scaling."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

BIN = Path(sys.executable).parent

MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
"""A child's peak memory starts at its parent's size, so a small process must stand in between."""

AVX2 = {"NUMBA_CPU_NAME": "znver2", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
"""Numba then compiles for a processor without AVX-512, as most laptops' are."""


def _run(*arguments: str, ranks: int = 0, variables: Mapping[str, str] | None = None) -> tuple[float, float, str]:
    """Seconds, the largest process's peak memory in MB, and the output."""
    command = [*([str(BIN / "mpirun"), "-n", str(ranks)] if ranks else []), str(BIN / "tsunami-ldt"), *arguments]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", MEASURE, *command],
            cwd=folder,
            env={**os.environ, **(variables or {})},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
        return time.perf_counter() - began, float(done.stdout.split()[-1]) / 1e3, done.stdout


def _compile_slices(variables: Mapping[str, str] | None = None) -> None:
    _run("run", "paper", "--set=mesh.cells=200", "--set=analysis.multipliers=20", variables=variables)


def whole_studies() -> Iterator[str]:
    _compile_slices()
    yield "| Command | Seconds | Largest process (MB) |\n|---|---|---|"
    for arguments in (["--help"], ["run", "paper"], ["run", "japan-trench"], ["run", "bay"]):
        spent, memory, _ = _run(*arguments)
        yield f"| `tsunami-ldt {' '.join(arguments)}` | {spent:.3g} | {memory:.0f} |"


def avx2() -> Iterator[str]:
    _compile_slices(AVX2)
    spent, memory, _ = _run("run", "paper", variables=AVX2)
    yield f"Compiled for AVX2, `tsunami-ldt run paper` takes {spent:.0f} s and {memory:.0f} MB."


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
