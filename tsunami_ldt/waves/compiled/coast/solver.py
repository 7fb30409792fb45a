"""Runs on a shore: a batch of earthquakes in the vector lanes, or one earthquake on several threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.errors import SimulationError
from tsunami_ldt.waves.checkpointing import split
from tsunami_ldt.waves.coast import CoastProblem, CoastRun, Extremes, Motion
from tsunami_ldt.waves.compiled.coast import kernels as k
from tsunami_ldt.waves.compiled.coast import shore
from tsunami_ldt.waves.compiled.coast.cells import Tables, Water
from tsunami_ldt.waves.compiled.coast.layout import Layout, step_lengths
from tsunami_ldt.waves.compiled.simd import aligned, batch_vectors, lane_count, packed
from tsunami_ldt.waves.problem import GRAVITY

CHUNK = 64
"""Steps between looks at the lanes' clocks."""

SHORTEST_STEP = 1 / 200
"""Of the planned step. Water that needs less moves at kilometres a second, and the run is given up."""

LEAST_CELLS_A_THREAD = 3000
"""With fewer, the threads would mostly wait for each other."""

NO_CELLS: Indices = np.zeros(0, np.int64)


class CoastSolver:
    """The nonlinear waves with wetting and drying, in single precision. One solver serves many threads."""

    def __init__(self, problem: CoastProblem, precision: type = np.float32) -> None:
        self.problem, self.precision = problem, precision
        self.lanes = lane_count(batch_vectors())

    @cached_property
    def layout(self) -> Layout:
        problem, mesh = self.problem, self.problem.mesh
        deepest = np.maximum(-mesh.elevation[mesh.cells].min(axis=1), 0)
        return Layout.plan(mesh, np.sqrt(GRAVITY * deepest + problem.surge_speed**2), problem.courant, problem.end)

    @property
    def cell_steps(self) -> float:
        """Of a run whose time step does not shorten."""
        return self.layout.cell_steps * self.problem.end / self.layout.step

    @cached_property
    def tables(self) -> Tables:
        layout, mesh = self.layout, self.problem.mesh
        order, share, rest = layout.order, layout.shares, -mesh.elevation[layout.vertices]
        areas, weights = mesh.volumes[order], mesh.area_weights[order]
        quarters = np.linalg.norm(layout.normals, axis=2)
        edges = np.dstack([layout.normals, layout.penalties, layout.edge_gravity, quarters, rest])
        shallowest = rest.min(axis=1)
        never_calm = shallowest < np.maximum(2 * shore.THINNEST_CORNER * rest.mean(axis=1), 2 * self.problem.dry_depth)
        cells = [
            12 * share / (weights * areas),
            2 * GRAVITY * share / areas,
            share * self.problem.roughness[order],
            share / (weights * step_lengths(mesh)[order]),
            GRAVITY * weights,
            np.where(never_calm, -1, shore.CALM * shallowest),
            shore.CALM**2 * GRAVITY * weights * shallowest**3,
        ]
        real = self.precision
        return Tables(
            layout.links, edges.astype(real), np.column_stack(cells).astype(real), real(self.problem.dry_depth)
        )

    def run(self, motions: Sequence[Motion], watched: Indices = NO_CELLS) -> list[CoastRun | SimulationError]:
        """Each earthquake's waves, or why its run failed, with the extremes in the `watched` cells.

        `lanes` earthquakes cost as much as one, and none affects another's result.
        """
        vectors = packed(self.precision, self.lanes)
        batches = (_Batch(self, motions[a:b], vectors, watched) for a, b in split(0, len(motions), self.lanes))
        return [run for batch in batches for run in batch.run()]

    def run_one(
        self, motion: Motion, threads: int = 1, frames: int = 0, progress: Callable[[float], None] = lambda share: None
    ) -> CoastRun:
        """As fast as one run can be, with the extremes in every cell and about `frames` pictures of the surface."""
        count = len(self.problem.mesh.cells)
        batch = _Batch(self, [motion], packed(self.precision, 1), np.arange(count))
        (run,) = batch.run(max(1, min(threads, count // LEAST_CELLS_A_THREAD)), frames, progress)
        if isinstance(run, SimulationError):
            raise run
        return run


def _uplift_at(motion: Motion, time: float) -> Array:
    times, uplifts = motion.times, motion.uplifts
    after = int(np.searchsorted(times, time, side="right"))
    if after in (0, len(times)):
        return uplifts[-1] * (after > 0)
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return (1 - share) * uplifts[after - 1] + share * uplifts[after]


class _Batch:
    """The buffers of one run. The spare lanes start with their clocks at the end."""

    def __init__(self, solver: CoastSolver, motions: Sequence[Motion], vectors: np.dtype, watched: Indices) -> None:
        problem, layout, real = solver.problem, solver.layout, solver.precision
        self.problem, self.layout, self.tables = problem, layout, solver.tables
        self.motions, self.vectors, self.watched = motions, vectors, watched
        sites, cells, vertices = problem.sites, len(layout.order), len(problem.mesh.points)
        self.plan = k.Plan(
            layout.passes,
            real(layout.step),
            real(problem.end),
            sites.indptr.astype(np.int64),
            layout.nodes(sites.indices.astype(np.int64)),
            sites.data.astype(real),
            layout.places[watched],
            (problem.mesh.area_weights[watched] ** -0.5).astype(real),
        )
        self.water = Water(
            aligned((9 * cells, 3), vectors),
            np.zeros(3 * cells, np.int64),
            aligned((vertices, 1), vectors),
            aligned((cells, 1), vectors),
        )
        self.clock, self.extremes = aligned((3, 1), vectors), aligned((len(watched), 5), vectors)
        self.times, self.steps = self.clock["lanes"][k.TIME, 0], self.clock["lanes"][k.STEP, 0]
        self.times[len(motions) :], self.steps[:] = problem.end, layout.step
        self.extremes["lanes"][:, [k.SURFACE, k.ARRIVAL]] = np.nan
        self.uplifts, self.moving = np.zeros((len(motions), vertices)), set(range(len(motions)))
        self.grounds: list[list[Array]] = [[] for _ in motions]
        self.failures: dict[int, SimulationError] = {}
        self._fill()

    def run(
        self, threads: int = 1, frames: int = 0, progress: Callable[[float], None] = lambda share: None
    ) -> list[CoastRun | SimulationError]:
        team = k.Team(threads, np.zeros(1, np.int64), aligned((threads, 1), self.vectors))
        volumes, end = self._volumes(), self.plan.end
        self._move_floor(0.0)
        series = [aligned((1, 1 + self.problem.sites.shape[0]), self.vectors)]
        k.read_sites(self.plan, self.water, series[0], 0)
        pictures: list[tuple[float, Array]] = []
        chunk = max(1, round(end / self.layout.step / frames)) if frames else CHUNK
        with ThreadPoolExecutor(threads) as pool:
            while self.times.min() < end:
                if frames and self.times[0] >= len(pictures) * end / frames:
                    pictures.append((float(self.times[0]), self._picture()))
                stepwise = self._move_floor(0.5) | self._let_wave_in()
                series.append(aligned((1 if stepwise else chunk, series[0].shape[1]), self.vectors))
                arguments = self.tables, self.plan, self.water, self.clock, series[-1], self.extremes, team
                others = [pool.submit(k.advance, *arguments, member) for member in range(1, threads)]
                k.advance(*arguments, 0)
                for other in others:
                    other.result()
                self._stop_runaways(series[-1]["lanes"])
                progress(float(self.times.min() / end))
        rows, changes = np.concatenate([part["lanes"] for part in series]), self._volumes() - volumes
        return [self._record(lane, rows[:, :, lane], pictures, changes[lane]) for lane in range(len(self.motions))]

    def _fill(self) -> None:
        """The water before the earthquake. A cell on the shoreline holds what is above its mean floor."""
        mesh, tank, vertices = self.problem.mesh, self.problem.tank, self.layout.vertices
        self.water.floor["lanes"][:, 0] = -mesh.elevation[:, None]
        rest = np.zeros((len(mesh.points), 3))
        if tank.surface is not None:
            rest[:, 0] = tank.surface
        if tank.velocity is not None:
            depths = np.maximum(rest[:, 0] - mesh.elevation, 0) / mesh.vertex_scales
            rest[:, 1:] = tank.velocity * depths[:, None]
        self.water.state["lanes"][: vertices.size] = rest[vertices.ravel(), :, None]
        k.lift(self.tables, self.water, aligned(self.water.floor.shape, self.vectors), 2 ** len(self.times) - 1)

    def _move_floor(self, ahead: float) -> bool:
        """Bring each floor to where it is `ahead` of a step from now. Returns whether any had yet to come to rest."""
        if not self.moving:
            return False
        rise, lanes = aligned(self.water.floor.shape, self.vectors), sum(1 << lane for lane in self.moving)
        for lane in sorted(self.moving):
            motion, time = self.motions[lane], self.times[lane] + ahead * self.steps[lane]
            uplift = _uplift_at(motion, time)
            rise["lanes"][:, 0, lane] = uplift - self.uplifts[lane]
            self.water.floor["lanes"][:, 0, lane] = -self.problem.mesh.elevation - uplift
            self.uplifts[lane] = uplift
            self.grounds[lane].append(self.problem.vertex_sites @ uplift)
            if time >= motion.times[-1] or self.times[lane] >= self.plan.end:
                self.moving.remove(lane)
        k.lift(self.tables, self.water, rise, lanes)
        return True

    def _let_wave_in(self) -> bool:
        if incoming := self.problem.tank.incoming:
            self.clock["lanes"][k.INCOMING, 0] = np.interp(self.times + self.steps / 2, *incoming, right=0)
        return bool(incoming)

    def _stop_runaways(self, series: Array) -> None:
        for lane in range(len(self.motions)):
            crawling = self.times[lane] < self.plan.end and not self.steps[lane] > SHORTEST_STEP * self.layout.step
            if crawling or not np.isfinite(series[:, :, lane]).all():
                self._fail(lane)

    def _fail(self, lane: int) -> None:
        self.times[lane] = self.plan.end
        self.failures[lane] = SimulationError(
            f"The water became too fast to follow, after an uplift of up to {np.abs(self.uplifts[lane]).max():.3g} m. "
            "Check the units of the slip and the depths; if they are right, lower time.courant."
        )

    def _means(self) -> tuple[Array, Array]:
        """Each cell's surface and depth, [cell, lane], in the layout's order."""
        count = len(self.layout.order)
        surface = self.water.state["lanes"][: 3 * count, 0].reshape(count, 3, -1).mean(axis=1, dtype=float)
        return surface, surface + self.water.mean_floor["lanes"][:, 0]

    def _volumes(self) -> Array:
        mesh = self.problem.mesh
        return (mesh.volumes * mesh.area_weights)[self.layout.order] @ self._means()[1]

    def _picture(self) -> Array:
        surface, depth = (field[self.layout.places, 0] for field in self._means())
        return np.where(depth > k.WET * self.problem.dry_depth, surface, np.nan).astype(np.float32)

    def _record(
        self, lane: int, rows: Array, pictures: list[tuple[float, Array]], volume_change: float
    ) -> CoastRun | SimulationError:
        if not np.isfinite(volume_change):
            self._fail(lane)
        if lane in self.failures:
            return self.failures[lane]
        rows = rows[: np.argmax(rows[:, 0] >= self.plan.end) + 1].astype(float)
        grounds = np.array(self.grounds[lane])
        return CoastRun(
            rows[:, 0],
            rows[:, 1:],
            grounds[np.minimum(np.arange(len(rows)), len(grounds) - 1)],
            Extremes(self.watched, *self.extremes["lanes"][:, :, lane].T.copy()),
            np.array([picture for _, picture in pictures]),
            np.array([time for time, _ in pictures]),
            float(volume_change),
        )
