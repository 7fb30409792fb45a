"""The flood maps of the bundled town against plain Monte Carlo, and its local time steps against one small step."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsunami_ldt import load_scenario
from tsunami_ldt.arrays import Array
from tsunami_ldt.commands.run_flood import flood_plan, load_judges
from tsunami_ldt.hazard.flood.results import FLOODED
from tsunami_ldt.hazard.flood.selection import densities
from tsunami_ldt.hazard.flood.study import Candidates, FloodPlan, flood_hazard
from tsunami_ldt.model.flood_waves import DEPTH
from tsunami_ldt.probability.sampling import Z95
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario.floods import flood_area
from tsunami_ldt.source.ruptures import RuptureSlip
from tsunami_ldt.waves.compiled.coast.solver import CoastSolver

PLAIN_RUNS = 5000
RATE, MAGNITUDES, BIN = 0.01, (8.2, 9.0), 0.1
"""The town's zone without its small earthquakes, so that 200 of the plain runs reach the 2500-year depth."""

COARSE = {
    "flood.cell_size": 300,
    "mesh.crossing_time": 400,
    "zones.0.magnitudes": {"range": list(MAGNITUDES), "rate": RATE, "b": 1.0},
}

STORE = Path(os.environ.get("FLOOD_RUNS") or Path(tempfile.gettempdir(), "tsunami-ldt-flood-runs"))
"""The runs stay here, so the benchmark resumes."""


def monte_carlo(seeds: int = 3, threads: int | None = None) -> Iterator[str]:
    scenario = load_scenario("town", COARSE)
    area, plan, (zone,) = flood_area(scenario.settings, scenario.sources), flood_plan(scenario), scenario.zones
    model = RuptureSlip(zone.ruptures, zone.rates.exceeded_by)
    xi = np.random.default_rng(1234).normal(size=(PLAIN_RUNS, model.dimension))
    slips, magnitudes = np.array([model.slip(row) for row in xi]), np.array([model.magnitude(row) for row in xi])
    with closing(Workers(threads=threads)) as workers:
        (judge,) = load_judges(scenario, {"flood": area}, workers, STORE)
        rise = judge.runs.rise()
        order = np.argsort(-(slips @ rise.T).max(axis=1))  # Like floods share a batch, which is quicker.
        slips, magnitudes = slips[order], magnitudes[order]
        depths = np.array([flood.read(DEPTH) for flood in judge.runs.run([(0, slip) for slip in slips])])
        studies = [flood_hazard([zone], judge, None, replace(plan, seed=seed), 1) for seed in range(seeds)]

    yield "| Years | Seed | Flooded area (km²) | Monte Carlo | Difference | Pixels within our interval | And its own |"
    yield "|---|---|---|---|---|---|---|"
    for number, period in enumerate(plan.periods[:2]):
        share = 1 / (RATE * period)
        spread = Z95 * np.sqrt(share * (1 - share) / PLAIN_RUNS)
        low, plain, high = np.quantile(depths, [1 - share - spread, 1 - share, 1 - share + spread], axis=0)
        for seed, maps in enumerate(study.maps[number] for study in studies):
            ours, theirs = (area.land_areas @ (depth > FLOODED) for depth in (maps.depth, plain))
            flooded = area.land_areas * (np.maximum(maps.depth, plain) > FLOODED)
            inside = flooded @ ((maps.low <= plain) & (plain <= maps.high)) / flooded.sum()
            # Both have errors, and these add in squares.
            below, above = np.hypot(maps.depth - maps.low, high - plain), np.hypot(maps.high - maps.depth, plain - low)
            agreeing = flooded @ ((maps.depth - below <= plain) & (plain <= maps.depth + above)) / flooded.sum()
            areas = f"{ours / 1e6:.2f} | {theirs / 1e6:.2f} | {ours / theirs - 1:+.1%}"
            yield f"| {period:g} | {seed} | {areas} | {inside:.0%} | {agreeing:.0%} |"

    plain = np.quantile(depths, 1 - 1 / (RATE * 2500), axis=0)
    hits = (depths > plain)[:, (plain > FLOODED) & (area.land_areas > 0)]
    candidates = Candidates.of([zone], rise, 0)
    ratios = by_magnitude(hits, magnitudes, plan) / by_guide(hits, (slips @ rise.T).max(axis=1), candidates, plan)
    low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9])
    yield (
        f"\nAt 2500 years, {plan.runs} runs stratified by magnitude have {median:.0f} times our variance at the median "
        f"flooded cell ({low:.0f} to {high:.0f} at 80% of them)."
    )


def _stratified_variance(hits: Array, strata: Array, rates: Array, runs: float) -> Array:
    """Of a rate estimated from `runs` in each stratum, from the spread of the plain runs that fall in it."""
    shared = [stratum for stratum in np.unique(strata) if np.count_nonzero(strata == stratum) > 1]
    return sum(rates[stratum] ** 2 * hits[strata == stratum].var(axis=0, ddof=1) / runs for stratum in shared)


def by_magnitude(hits: Array, magnitudes: Array, plan: FloodPlan) -> Array:
    """With as many runs in each bin of magnitude."""
    strata = ((magnitudes - MAGNITUDES[0]) / BIN).astype(int)
    rates = RATE * np.bincount(strata) / len(strata)
    return _stratified_variance(hits, strata, rates, plan.runs / len(rates))


def by_guide(hits: Array, heights: Array, candidates: Candidates, plan: FloodPlan) -> Array:
    """With the study's own strata, and the error of its catalogue. Pairs are merged so that each has enough runs."""
    ranking = candidates.ranking
    of_ranks = (np.cumsum(densities(ranking, plan.periods, plan.runs) * ranking.rates) // 2).astype(int)
    strata = of_ranks[np.searchsorted(-ranking.heights, -heights).clip(max=len(of_ranks) - 1)]
    catalogue = ranking.relative_variance(1 / 2500) / 2500**2
    return _stratified_variance(hits, strata, np.bincount(of_ranks, ranking.rates), 2) + catalogue


def local_steps() -> Iterator[str]:
    """The zone's largest median rupture, on the town's own mesh."""
    scenario = load_scenario("town")
    area = flood_area(scenario.settings, scenario.sources)
    motion = area.coast.uplift(scenario.sources[0]).motion(scenario.zones[0].largest_median_slip())
    depths, seconds = [], []
    for local in (True, False):
        start, solver = time.process_time(), CoastSolver(replace(area.coast.problem, local_steps=local))
        depths.append(solver.run_one(motion).extremes.depth[area.cells])
        seconds.append(time.process_time() - start)
    flooded = (area.land_areas > 0) & (depths[1] > FLOODED)
    changes = np.abs(depths[0] - depths[1])[flooded] / depths[1][flooded]
    yield (
        f"Local steps take {seconds[0]:.0f} s, and one small step {seconds[1]:.0f} s. The greatest depths differ by "
        f"{np.median(changes):.2%} at the median flooded cell, by {np.quantile(changes, 0.99):.1%} at the 99th "
        f"percentile, and by at most {np.abs(depths[0] - depths[1])[flooded].max():.2f} m."
    )
