"""The dolfinx engine's solver."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyadjoint
from mpi4py import MPI

from tsunami_ldt.arrays import Array
from tsunami_ldt.waves.checkpointing import split
from tsunami_ldt.waves.fem.assembled import AssembledStep
from tsunami_ldt.waves.fem.blocks import Field, InitialBlock, ObjectiveBlock, SegmentBlock
from tsunami_ldt.waves.fem.operators import OperatorStep
from tsunami_ldt.waves.fem.partition import Partition
from tsunami_ldt.waves.fem.stepping import Stepper
from tsunami_ldt.waves.objectives import Objective, Reading
from tsunami_ldt.waves.problem import WaveProblem


class DolfinxSolver:
    """See `Solver`. Hessian actions are exact. Construction is collective, and one thread may use it at a time.

    The mesh is shared over `comm`, by default this rank alone.
    Inviscid 2D problems use operators assembled once, unless `assemble` asks for the forms at every stage.
    """

    def __init__(self, problem: WaveProblem, comm: Any = None, assemble: bool = False) -> None:
        self.problem = problem
        partition = Partition(problem.mesh, MPI.COMM_SELF if comm is None else comm)
        assemble = assemble or problem.mesh.dimension == 1 or problem.viscosity > 0
        euler = AssembledStep(problem, partition) if assemble else OperatorStep(problem, partition)
        self.stepper = Stepper(problem, partition, euler)
        self._latest: tuple[tuple[bytes, Objective], pyadjoint.ReducedFunctional] | None = None

    def signal(self, uplift: Array) -> Array:
        whole = SegmentBlock(self.stepper, 0, self.problem.steps)
        return np.append(0, whole.forward(self.stepper.initial(uplift), uplift)[1])

    def surfaces(self, uplift: Array, every: int) -> Iterator[Array]:
        stepper = self.stepper
        state, depth = stepper.initial(uplift), stepper.depth(uplift)
        yield stepper.partition.gather(state[:, :, 0])
        for stop in range(every, self.problem.steps + 1, every):
            state = stepper.advance(state, depth, stop - every, stop)[0]
            yield stepper.partition.gather(state[:, :, 0])

    def tape(self, uplift: Array, objective: Objective) -> tuple[Reading, pyadjoint.ReducedFunctional]:
        """Run, and tape the steps that the event value depends on near this uplift."""
        stepper, control = self.stepper, Field(uplift.copy())
        blocks = [SegmentBlock(stepper, *span) for span in split(0, self.problem.steps, stepper.plan.segment)]
        states, parts = [Field(stepper.initial(uplift))], []
        for block in blocks:
            state, part = block.forward(states[-1].array, uplift)
            states.append(Field(state))
            parts.append(Field(part))
        signal = np.concatenate([[0], *parts])
        reading = objective(signal, self.problem.dt)
        horizon = reading.horizon
        blocks = [block for block in blocks if block.start < horizon]
        value = pyadjoint.AdjFloat(reading.value)
        with pyadjoint.set_working_tape() as tape:
            InitialBlock(stepper).record(tape, [control], states[:1])
            for i, block in enumerate(blocks):
                block.record(tape, [states[i], control], [states[i + 1], parts[i]])
            last = ObjectiveBlock(objective, self.problem.dt, signal[blocks[-1].stop + 1 :])
            last.record(tape, parts[: len(blocks)], [value])
            return reading, pyadjoint.ReducedFunctional(value, pyadjoint.Control(control), tape=tape)

    def gradient(self, uplift: Array, objective: Objective) -> tuple[Reading, Array]:
        self._latest = None
        reading, functional = self.tape(uplift, objective)
        gradient = functional.derivative().array.copy()
        self._latest = (uplift.tobytes(), objective), functional
        return reading, gradient

    def hessian_action(self, uplift: Array, direction: Array, objective: Objective) -> Array:
        if self._latest is None or self._latest[0] != (uplift.tobytes(), objective):
            self.gradient(uplift, objective)
        assert self._latest is not None
        return self._latest[1].hessian(Field(direction)).array.copy()

    def sensitivities(self, every: int) -> Iterator[Array]:
        stepper, gauge = self.stepper, self.problem.vertex_gauge
        rest, depth = np.zeros(stepper.shape), stepper.depth(np.zeros_like(gauge))
        dual, unused = np.zeros_like(rest), np.zeros_like(depth)
        stepper.force(dual, 1.0)
        for step in range(self.problem.steps + 1):
            if step % every == 0:
                yield stepper.partition.sum_at_vertices(dual[:, :, 0]) - gauge
            dual = stepper.step_back(rest, rest, depth, dual, unused)
