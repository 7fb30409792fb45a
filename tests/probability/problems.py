"""Closed-form events F(ξ) ≥ z on standard normals, with exact probabilities."""

from typing import NamedTuple

import numpy as np
from scipy import integrate, special, stats

from tsunami_ldt.probability import event_map

N = stats.norm()


class Problem(NamedTuple):
    function: object
    dimension: int
    threshold: float
    probability: float
    mechanisms: int | None  # None if the geometry fails

    def event(self):
        return event_map(self.function, [N] * self.dimension, vectorized=True)


def beyond(boundary, density=N.pdf, low=-12.0):
    return integrate.quad(
        lambda y: density(y) * special.ndtr(-boundary(y)), low, 30, points=[0.5], epsabs=0, limit=200
    )[0]


PROBLEMS = {
    "plane": Problem(lambda x: x.sum(axis=0), 9, 24.0, N.sf(8), 1),
    "convex": Problem(lambda x: x[0] + 0.06 * x[1] ** 2, 3, 4.0, beyond(lambda y: 4 - 0.06 * y**2), 1),
    "cubic": Problem(
        lambda x: x[0] - 0.2 * x[1] ** 2 + 0.01 * x[1] ** 3, 2, 3.0, beyond(lambda y: 3 + 0.2 * y**2 - 0.01 * y**3), 1
    ),
    "repeated": Problem(
        lambda x: x[0] - 0.3 * (x[1:4] ** 2).sum(axis=0),
        12,
        3.0,
        beyond(lambda s: 3 + 0.3 * s, stats.chi2(3).pdf, 0),
        1,
    ),
    "saddle": Problem(lambda x: x[0] + 0.25 * x[1] ** 2, 2, 3.0, beyond(lambda y: 3 - 0.25 * y**2), 2),
    "degenerate": Problem(lambda x: x[0] + x[1] ** 2 / 6, 2, 3.0, beyond(lambda y: 3 - y**2 / 6), 1),
    "product": Problem(lambda x: x[0] * x[1], 2, 3.0, 2 * beyond(lambda y: 3 / y, low=0), 2),
    "overlapping": Problem(lambda x: x.max(axis=0), 3, 1.5, 1 - N.cdf(1.5) ** 3, 3),
    "hidden": Problem(lambda x: np.maximum(x[0], 10 * x[1] - 36), 2, 4.0, 1 - N.cdf(4) ** 2, 2),
    "corner": Problem(lambda x: x.min(axis=0), 2, 2.0, N.sf(2) ** 2, None),
    "band": Problem(lambda x: -np.abs(x[0] - 2.7), 2, -0.2, N.sf(2.5) - N.sf(2.9), None),
    "sphere": Problem(lambda x: (x**2).sum(axis=0), 4, 22.0, stats.chi2.sf(22, 4), None),
    "step": Problem(lambda x: 1.0 * (x[0] > 2), 2, 0.5, N.sf(2), None),
    "median exceeds": Problem(lambda x: x[0], 2, -1.0, N.cdf(1), None),
}


class Quadric:
    """F = ξ₀ + ½ Σ hᵢ ξᵢ² over i ≥ 1, in a rotated basis, with exact derivatives."""

    def __init__(self, curvatures):
        self.dimension = len(curvatures) + 1
        self.basis = np.linalg.qr(np.random.default_rng(0).normal(size=(self.dimension,) * 2))[0]
        self.hessian = self.basis * np.append(0, curvatures) @ self.basis.T

    def value(self, xi):
        return xi @ self.basis[:, 0] + xi @ self.hessian @ xi / 2

    def values(self, batch):
        return np.array([self.value(xi) for xi in batch])

    def gradient(self, xi):
        return self.basis[:, 0] + self.hessian @ xi

    def hessian_action(self, xi, direction):
        return self.hessian @ direction
