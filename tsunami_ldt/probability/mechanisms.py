"""The search for every design point that matters."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import SimulationError
from tsunami_ldt.probability.design import DesignPoint, Optimiser, descend, first_start
from tsunami_ldt.probability.distributions import hazard
from tsunami_ldt.probability.maps import Model
from tsunami_ldt.probability.spectrum import Curvature, Eigensolver, curvature

NEGLIGIBLE_RATE = 9.0
"""A point whose rate exceeds the least by this is 8000 times less likely, before curvature."""

MOST_MECHANISMS = 16
SADDLE = 1.02
"""Eigenvalues between 1 and this count as degenerate; the search's tolerance cannot tell them from 1."""

WIDEST = 2.5
"""The largest factor by which curvature may widen a sampler."""


@dataclass(frozen=True, eq=False)
class Mechanism(DesignPoint):
    """A design point, its curvature, and its share of the probability."""

    curvature: Curvature
    share: float = np.nan

    @property
    def eigenvalues(self) -> Array:
        return self.curvature.eigenvalues

    @property
    def bends(self) -> Array:
        """The boundary's principal curvatures: it lies at β - ½ Σ bend · y² along the normal."""
        return self.eigenvalues / self.beta

    @property
    def widths(self) -> Array:
        """The spread of the probability along each eigenvector, by Hohenbichler's form of SORM."""
        return np.maximum(1 - hazard(self.beta) * self.bends, WIDEST**-2) ** -0.5

    @property
    def log_guess(self) -> float:
        """A second-order probability that stays finite at any curvature."""
        return float(log_ndtr(-self.beta) + np.log(self.widths).sum())

    def reach(self, points: Array, bends: Array) -> Array:
        """The β of the paraboloid with these bends that passes through each point."""
        return points @ self.normal + (points @ self.curvature.eigenvectors) ** 2 @ bends / 2


class Search:
    """Local searches from many starts. Duplicates merge, and a saddle is left along its unstable direction."""

    def __init__(self, model: Model, threshold: float, optimiser: Optimiser, eigensolver: Eigensolver) -> None:
        self.model, self.threshold, self.optimiser, self.eigensolver = model, threshold, optimiser, eigensolver
        self._minima: list[Mechanism] = []
        self._saddles: list[DesignPoint] = []
        self._stalled: list[DesignPoint] = []
        self._exhausted = False
        self._hits = np.empty((0, model.dimension))  # scouts inside the event

    @property
    def mechanisms(self) -> list[Mechanism]:
        """Most probable first."""
        return sorted((m for m in self._minima if self._matters(m.xi)), key=lambda m: -m.log_guess)

    @property
    def stalled(self) -> list[DesignPoint]:
        """Where searches ended near the event's boundary, close enough to matter, without converging."""
        return [p for p in self._stalled if self._matters(p.xi) and not self._near(p.xi, self._minima, 0.5)]

    def obstacle(self) -> str | None:
        """Why sampling around the mechanisms would not be safe, if it would not."""
        if self.stalled:
            return "a search for a design point did not converge, as happens at a corner or with a noisy model"
        if not self._minima:
            return "no design point was found"
        if self._exhausted:
            return "there are too many design points to list"
        best = self.mechanisms[0]
        near = self._hits[(self._hits**2).sum(axis=1) / 2 < best.rate + 6]
        if not np.any([m.reach(near, m.bends.clip(0)) > 0.8 * m.beta - 0.2 for m in self._minima], axis=0).all():
            return "the event has a part that no design point accounts for"
        if best.curvature.remainder > 0.5 or np.log(best.widths).clip(0).sum() > 3.5:
            return "the boundary curves in too many directions"
        return None

    def follow(self, starts: Iterable[Array]) -> bool:
        """Search from each start; true if that found a new mechanism."""
        before, queue = len(self._minima), list(starts)
        while queue and not self._exhausted:
            point = self._descend(queue.pop(0))
            if point is None:
                continue
            shape = curvature(self.model, point, eigensolver=self.eigensolver)
            if shape.eigenvalues.max(initial=0) > SADDLE:
                unstable = shape.eigenvectors[:, np.argmax(shape.eigenvalues)] * max(0.5, point.beta / 3)
                queue[:0] = [point.xi + unstable, point.xi - unstable]
                self._saddles.append(point)
            else:
                self._minima.append(Mechanism(**vars(point), curvature=shape))
            self._exhausted = max(len(self.mechanisms), len(self._saddles)) > MOST_MECHANISMS
        return len(self._minima) > before

    def explore(self, random: np.random.Generator, scouts: int) -> None:
        """Search from the origin, then from scouts that the known mechanisms do not account for.

        Scouts are drawn with a standard deviation of about β/2, so a few percent of them fall beyond any
        plane as near as the best design point, in any dimension.
        """
        self.follow([first_start(self.model)])
        known = self.mechanisms or self._stalled
        beta, dimension = min((abs(p.beta) for p in known), default=4.0), self.model.dimension
        spread = np.hypot(beta, 3) * random.uniform(0.25, 0.7, size=(scouts, 1))
        points = spread * random.normal(size=(scouts, dimension))
        if dimension <= scouts / 4:
            points = np.vstack([points, np.hypot(beta, 4) * np.eye(dimension), -np.hypot(beta, 4) * np.eye(dimension)])
        values = self.model.optional_values(points)
        points, values = points[np.isfinite(values)], values[np.isfinite(values)]
        inside = values >= self.threshold
        self._hits = points[inside]
        # Scouts in the event come first, nearest first; then the highest of the others.
        order = np.lexsort((np.where(inside, np.linalg.norm(points, axis=1), -values), ~inside))
        points, inside = (array[order][: inside.sum() + scouts // 10] for array in (points, inside))
        fruitless = 0
        while len(points) and fruitless < (8 if dimension <= 20 else 4) and not self._exhausted:
            fresh = ~self._accounted_for(points, inside)
            if not fresh.any():
                break
            start, points, inside = points[fresh][0], points[fresh][1:], inside[fresh][1:]
            fruitless = 0 if self.follow([start]) else fruitless + 1
            # Let the next start lie in another direction.
            apart = points @ start < 0.95 * np.linalg.norm(points, axis=1) * np.linalg.norm(start)
            points, inside = points[apart], inside[apart]

    def _accounted_for(self, points: Array, inside: np.ndarray) -> np.ndarray:
        accounted = np.zeros(len(points), bool)
        for m in self._minima:
            accounted |= m.reach(points, m.bends.clip(max=0)) >= np.where(inside, 0.9, 0.3) * m.beta
        return accounted

    def _descend(self, start: Array, retry: bool = True) -> DesignPoint | None:
        known = [*self._minima, *self._saddles]

        def abandon(xi: Array, residual: float) -> bool:
            return self._near(xi, known, 0.05) or (residual < 0.1 and not self._matters(xi))

        limit = 60 if self.optimiser == "quasi-newton" else 300
        try:
            point = descend(self.model, start, self.threshold, None, self.optimiser, 1e-4, limit, abandon)
        except SimulationError as error:
            self.model.failures.append(str(error))
            return None
        # In a flat valley, searches meet their tolerance some way apart.
        flat = [m for m in self._minima if m.eigenvalues.max(initial=0) > 0.95]
        if self._near(point.xi, known, 0.05) or self._near(point.xi, flat, 0.4) or not self._matters(point.xi):
            return None
        # A point whose gradient faces the origin is the far side of the event.
        if point.converged:
            return point if point.multiplier > 0 else None
        if self.threshold - point.threshold < np.linalg.norm(point.gradient):
            if retry:
                # A search can stick on a ridge between two branches. Only a true corner stops it twice.
                nudge = np.random.default_rng(0).normal(size=len(start)) / np.sqrt(len(start))
                return self._descend(point.xi + 0.2 * nudge, retry=False)
            self._stalled.append(point)
        return None

    def _matters(self, xi: Array) -> bool:
        return bool(xi @ xi / 2 < min((m.rate for m in self._minima), default=np.inf) + NEGLIGIBLE_RATE)

    @staticmethod
    def _near(xi: Array, points: Iterable[DesignPoint], distance: float) -> bool:
        return any(np.linalg.norm(xi - p.xi) < distance * max(1.0, p.beta / 2) for p in points)
