"""The tsunami's event map: standard normals → slip → waves → height at the gauge."""

from functools import cached_property

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.source.slip import GaussianSlip, SlipModel

RATE_MARGIN = 8.0
"""A candidate whose linearised rate exceeds the least by more than this, after ALLOWANCE, is dropped."""

ALLOWANCE = 1.3
"""The factor by which nonlinearity might lower one candidate's rate against another's."""

SAME_DIRECTION = 0.9
"""Candidates whose directions have this cosine are one mechanism."""


class TsunamiEvent:
    """An `EventMap`. `parameters` gives the slip on each patch, in metres."""

    def __init__(self, slip_model: SlipModel, workers: Workers, variant: str = "base") -> None:
        self.dimension = slip_model.dimension
        self._slip_model, self._workers, self._variant = slip_model, workers, variant
        self._readings: dict[bytes, Array] = {}  # that came with gradients

    def parameters(self, xi: Array) -> Array:
        xi = np.asarray(xi, float)
        if xi.shape != (self.dimension,) or not np.isfinite(xi).all():
            raise InputError(f"ξ must be {self.dimension} finite numbers; it has the shape {xi.shape}.")
        return self._slip_model.slip(xi)

    def value(self, xi: Array) -> float:
        return float(self._reading(xi)[0])

    def peak_time(self, xi: Array) -> float:
        return float(self._reading(xi)[1])

    def values(self, batch: Array) -> Array:
        results = self._workers.map(self._variant, "value", [(self.parameters(xi),) for xi in batch])
        return np.array([result[0][0] for result in results])

    def gradient(self, xi: Array) -> Array:
        return self._slip_gradient(xi) @ self._slip_model.jacobian(np.asarray(xi, float))

    def hessian_action(self, xi: Array, direction: Array) -> Array:
        xi, direction = np.asarray(xi, float), np.asarray(direction, float)
        slip, jacobian = self.parameters(xi), self._slip_model.jacobian
        action = self._workers.call(self._variant, "hessian_action", slip, jacobian(xi) @ direction)[0] @ jacobian(xi)
        if isinstance(self._slip_model, GaussianSlip) or not direction.any():
            return action
        step = 1e-5 / np.abs(direction).max()
        return action + self._slip_gradient(xi) @ (
            jacobian(xi + step * direction) - jacobian(xi - step * direction)
        ) / (2 * step)

    def starts(self, threshold: float | None, multiplier: float | None = None) -> list[Array]:
        """The design points of the linearised signal f(t) + g(t)·ξ, one for each peak time that might matter."""
        signal, gradients = self._linearised
        norms = np.maximum(np.linalg.norm(gradients, axis=1), 1e-100)
        if multiplier is None:
            assert threshold is not None
            distances = np.maximum(threshold - signal, 0) / norms
            rates = distances**2 / 2
            limit = ALLOWANCE * (rates.min() + RATE_MARGIN)
        else:
            distances = multiplier * norms
            rates = -multiplier * signal - distances**2 / 2
            limit = rates.min() + 0.4 * abs(rates.min())
        padded = np.pad(rates, 1, constant_values=np.inf)
        candidates = np.flatnonzero((rates <= padded[:-2]) & (rates <= padded[2:]) & (rates <= limit))
        directions, chosen = gradients / norms[:, None], list[int]()
        for i in candidates[np.argsort(rates[candidates], kind="stable")]:
            if (directions[chosen] @ directions[i] < SAME_DIRECTION).all():
                chosen.append(i)
        return [distances[i] * directions[i] for i in chosen]

    @cached_property
    def _linearised(self) -> tuple[Array, Array]:
        response, origin = self._workers.call(self._variant, "response")[0], np.zeros(self.dimension)
        if not np.abs(response).max() > 1e-9:
            raise InputError("No wave reaches the gauge before time.end. Raise it.")
        return response @ self._slip_model.slip(origin), response @ self._slip_model.jacobian(origin)

    def _slip_gradient(self, xi: Array) -> Array:
        slip = self.parameters(xi)
        self._readings[slip.tobytes()], gradient = self._workers.call(self._variant, "gradient", slip)
        return gradient

    def _reading(self, xi: Array) -> Array:
        slip = self.parameters(xi)
        known = self._readings.get(slip.tobytes())
        return self._workers.call(self._variant, "value", slip)[0] if known is None else known
