"""Do the intervals hold the truth far in the tail of log-normal slip? python -m benchmarks.tail_coverage --help

The event is a wave of a given height from a Mw 9 earthquake on the `japan-trench` slice. The truth shares no sampling
code with `estimate`. Splitting divides the earthquakes into strata by their linear height, each half as likely as the
last, and the nonlinear waves are run on a plain sample of every stratum that could matter. Independent repeats of all
this give its error.
"""

import argparse
import time
from collections.abc import Iterator

import numpy as np

from tsunami_ldt import estimate, load_scenario
from tsunami_ldt.arrays import Array
from tsunami_ldt.model.event import TsunamiEvent

PARTICLES, MOVES, STEP = 40_000, 3, 0.35
"""Of the splitting, and the Crank-Nicolson moves after each halving."""

STRATA = range(14, 25)
"""Stratum k has a probability of 2^-(k + 1). These reach from 3e-5 to 3e-8, and the last takes all that is rarer."""

REPEATS = 10


def strata(event: TsunamiEvent, random: np.random.Generator) -> Iterator[Array]:
    """The earthquakes of each of STRATA."""

    def linear(points: Array) -> Array:
        return np.concatenate([event.linear_waves.values(part) for part in np.array_split(points, 40)])

    points = random.normal(size=(PARTICLES, event.dimension))
    heights = linear(points)
    for level in range(STRATA[-1]):
        lower, upper = np.split(np.argsort(heights), 2)
        if level in STRATA:
            yield points[lower]
        bar, points, heights = heights[upper[0]], points[np.tile(upper, 2)], heights[np.tile(upper, 2)]
        for _ in range(MOVES):
            moved = np.sqrt(1 - STEP**2) * points + STEP * random.normal(size=points.shape)
            moved_heights = linear(moved)
            accepted = moved_heights >= bar
            points[accepted], heights[accepted] = moved[accepted], moved_heights[accepted]
    yield points


def truth(event: TsunamiEvent, height: float, runs: int) -> tuple[float, float, Array]:
    """The probability, its relative standard error, and the share of each stratum that reaches the height."""
    masses = 0.5 ** np.minimum(np.array(STRATA) + 1, STRATA[-1])
    random, totals = np.random.default_rng(2024), []
    hits, tried = np.zeros((2, len(STRATA)))
    for _ in range(REPEATS):
        # Neyman's allocation, from the earlier repeats.
        guess = (hits + 0.1) / (tried + 0.2)
        needs = masses * np.sqrt(guess * (1 - guess)) if tried.any() else np.ones(len(STRATA))
        counts = np.ceil(runs / REPEATS * needs / needs.sum()).astype(int) + 8
        samples = [random.permutation(points)[:n] for points, n in zip(strata(event, random), counts, strict=True)]
        found = np.array([np.count_nonzero(event.values(sample) >= height) for sample in samples])
        totals.append(masses @ (found / counts))
        hits, tried = hits + found, tried + counts
    return float(np.mean(totals)), float(np.std(totals, ddof=1) / np.mean(totals) / np.sqrt(REPEATS)), hits / tried


def coverage(cells: int = 200, height: float = 18.2, runs: int = 12_000, seeds: int = 60) -> Iterator[str]:
    event = load_scenario("japan-trench", {"mesh.cells": cells}).event_map(magnitude=9.0)
    exact, error, shares = truth(event, height, runs)
    yield f"{cells} cells, {height} m: the truth is {exact:.3e} ± {error:.1%}."
    yield f"Share of each stratum that reaches it: {np.array2string(shares, precision=3, suppress_small=True)}"
    if shares[:2].any() or not shares[-3]:
        yield "The strata do not span this height, so the truth is in doubt. Choose one with a probability near 1e-6."
    began = time.process_time()
    results = [estimate(event, height, seed=seed) for seed in range(seeds)]
    ratios, calls = np.array([r.probability for r in results]) / exact, [r.evaluations for r in results]
    yield f"{sum(r.interval[0] <= exact <= r.interval[1] for r in results)} of {seeds} intervals hold it."
    yield f"{sum(r.trusted for r in results)} are trusted."
    yield f"The estimates over the truth are {ratios.mean():.3f} ± {ratios.std():.3f}."
    yield f"The largest stated error is {max(r.relative_error for r in results):.1%}."
    yield f"Calls of the nonlinear waves: {np.median(calls):.0f} at the median, {max(calls)} at most."
    yield f"One estimate takes {(time.process_time() - began) / seeds:.1f} s of CPU."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=200, help="the scenario's own mesh has 593")
    parser.add_argument("--height", type=float, default=18.2, help="in metres")
    parser.add_argument("--runs", type=int, default=12_000, help="of the nonlinear waves, for the truth")
    parser.add_argument("--seeds", type=int, default=60)
    for line in coverage(**vars(parser.parse_args())):
        print(line, flush=True)
