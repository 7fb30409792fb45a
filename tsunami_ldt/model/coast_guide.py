"""The guide: linear waves, for which an earthquake costs a matrix product."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.source.ruptures import RuptureSlip

STILL = 1e-3
"""Until a site's response has moved by this share of its largest, the wave has not come."""

LEAST_SLIP = 1e-9
"""In metres. Less counts as none, since products that underflow in single precision are very slow."""


@dataclass(frozen=True, eq=False)
class Guide:
    """One zone's waves at every site."""

    responses: Sequence[Array]  # for each site, the surface for a metre of slip, [time, subfault]

    @classmethod
    def from_responses(cls, responses: Sequence[Array]) -> "Guide":
        return cls([_single(without_the_wait(response), 1e-15) for response in responses])

    def at(self, site: int) -> "Guide":
        return Guide([self.responses[site]])

    def heights(self, slips: Array) -> Array:
        """The highest surface, [site, earthquake]."""
        by_subfault = _single(slips, LEAST_SLIP).T
        return np.array([(response @ by_subfault).max(axis=0) for response in self.responses])


def without_the_wait(response: Array) -> Array:
    """Drops the times at which a site only waits, which are most of them across an ocean."""
    change = np.abs(response - response[0]).max(axis=1)
    waiting = int(np.argmax(change > STILL * change.max()))
    return response[max(waiting - 1, 0) :]


def _single(values: Array, least: float) -> Array:
    return np.where(np.abs(values) < least, 0, values).astype(np.float32)


class GuideEvent:
    """An `EventMap`: the guide's height at one site. `parameters` gives the slip on each subfault, in metres."""

    def __init__(self, response: Array, slip_model: RuptureSlip) -> None:
        self.dimension = slip_model.dimension
        self._response, self._slip_model = np.asarray(response, float), slip_model

    def parameters(self, xi: Array) -> Array:
        return self._slip_model.slip(checked_point(xi, self.dimension))

    def all_parameters(self, batch: Array) -> Array:
        return self._slip_model.slips(np.asarray(batch, float).reshape(-1, self.dimension))

    def value(self, xi: Array) -> float:
        return float((self._response @ self.parameters(xi)).max())

    def values(self, batch: Array) -> Array:
        batch = np.asarray(batch, float).reshape(-1, self.dimension)
        blocks = np.array_split(batch, len(batch) // 1024 + 1)
        return np.concatenate([(self._slip_model.slips(block) @ self._response.T).max(axis=1) for block in blocks])

    def value_and_gradient(self, xi: Array) -> tuple[float, Array]:
        slip, pull = self._slip_model.linearised(checked_point(xi, self.dimension))
        series = self._response @ slip
        return float(series.max()), pull(self._response[series.argmax()])

    def gradient(self, xi: Array) -> Array:
        return self.value_and_gradient(xi)[1]

    def hessian_action(self, xi: Array, direction: Array) -> Array:
        """With the time of the peak held, as it is between two of the response's samples."""
        row = self._response[(self._response @ self.parameters(xi)).argmax()]
        step = 1e-4 / max(float(np.linalg.norm(direction)), 1e-300)
        ahead, behind = (self._slip_model.linearised(xi + s * np.asarray(direction))[1](row) for s in (step, -step))
        return (ahead - behind) / (2 * step)


def checked_point(xi: Array, dimension: int) -> Array:
    xi = np.asarray(xi, float)
    if xi.shape != (dimension,) or not np.isfinite(xi).all():
        raise InputError(f"ξ must be {dimension} finite numbers; it has the shape {xi.shape}.")
    return xi
