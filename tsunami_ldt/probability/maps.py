"""Event maps: the seam between a model and the probability methods."""

from collections import Counter
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError, SimulationError
from tsunami_ldt.probability.distributions import Distribution, Gaussian, Independent


class EventMap(Protocol):
    """The event value F(ξ) of independent standard normals ξ.

    A map may also have `starts(threshold, multiplier=None)`, which returns a point near every mechanism that might
    matter, best first. `estimate` then relies on them in place of a blind search. It may have
    `parameters(xi)`, which turns ξ into the model's own parameters.
    """

    dimension: int

    def value(self, xi: Array) -> float: ...

    def values(self, batch: Array) -> Array: ...

    def gradient(self, xi: Array) -> Array: ...

    def hessian_action(self, xi: Array, direction: Array) -> Array: ...


class Model:
    """An event map that counts its runs, refuses non-finite results, and takes differences for missing derivatives."""

    def __init__(self, event: Any) -> None:
        self.event, self.dimension = event, int(event.dimension)
        self.counts: Counter[str] = Counter()
        self.failures: list[str] = []  # of runs that an algorithm could do without
        self._latest: tuple[bytes, float, Array] | None = None

    @property
    def evaluations(self) -> int:
        return self.counts.total()

    def parameters(self, xi: Array) -> Array:
        return self.event.parameters(xi) if hasattr(self.event, "parameters") else xi

    def value(self, xi: Array) -> float:
        return float(self.values(xi[None])[0])

    def values(self, batch: Array) -> Array:
        if not len(batch):
            return np.empty(0)
        self.counts["values"] += len(batch)
        return self._checked(self.event.values(batch), (len(batch),), batch, "value")

    def optional_values(self, batch: Array) -> Array:
        """As `values`, with NaN for each run that fails. The failures are kept for the result's warnings."""
        try:
            return self.values(batch)
        except SimulationError as error:
            if len(batch) > 1:
                return np.concatenate([self.optional_values(xi[None]) for xi in batch])
            self.failures.append(str(error))
            return np.array([np.nan])

    def gradient(self, xi: Array) -> Array:
        return self.value_and_gradient(xi)[1]

    def value_and_gradient(self, xi: Array) -> tuple[float, Array]:
        if self._latest is None or self._latest[0] != xi.tobytes():
            self._latest = (xi.tobytes(), *self._first_order(xi))
        return self._latest[1:]

    def hessian_action(self, xi: Array, direction: Array) -> Array:
        if getattr(self.event, "hessian_action", None):
            self.counts["hessian_actions"] += 1
            return self._checked(self.event.hessian_action(xi, direction), xi.shape, xi, "Hessian action")
        step = (1e-5 if getattr(self.event, "gradient", None) else 1e-3) / max(float(np.linalg.norm(direction)), 1e-300)
        return (self._first_order(xi + step * direction)[1] - self.gradient(xi)) / step

    def _first_order(self, xi: Array) -> tuple[float, Array]:
        if getattr(self.event, "gradient", None):
            self.counts["gradients"] += 1
            gradient = self._checked(self.event.gradient(xi), xi.shape, xi, "gradient")
            return float(self._checked(self.event.value(xi), (), xi, "value")), gradient
        value, step = self.value(xi), 1e-6
        blocks = (np.eye(min(256, len(xi) - first), len(xi), first) for first in range(0, len(xi), 256))
        return value, (np.concatenate([self.values(xi + step * block) for block in blocks]) - value) / step

    def _checked(self, result: Any, shape: tuple[int, ...], points: Array, name: str) -> Array:
        array = np.asarray(result, float)
        if array.size != np.prod(shape):
            raise InputError(f"The model's {name} has shape {array.shape}, where {shape} was expected.")
        array = array.reshape(shape)
        if not np.isfinite(array).all():
            xi = points if points.ndim == 1 else points[np.argmin(np.isfinite(array))]
            where = np.array2string(np.asarray(self.parameters(xi)), precision=4, threshold=8)
            raise SimulationError(f"The model's {name} is not finite at the parameters {where}.")
        return array


class _FunctionMap:
    """A function of θ, composed with its distribution's map."""

    def __init__(
        self, function: Callable[..., Any], distribution: Distribution, gradient: Any, hessian: Any, vectorized: bool
    ) -> None:
        self.dimension, self.parameters = distribution.dimension, distribution.transform
        self._function, self._distribution, self._vectorized = function, distribution, vectorized
        self._derivative, self._hessian = gradient, hessian
        self._latest: tuple[bytes, Array] | None = None
        self.gradient = self._gradient if gradient else None
        self.hessian_action = self._hessian_action if gradient and hessian else None

    def value(self, xi: Array) -> Array:
        return self.values(xi[None])

    def values(self, batch: Array) -> Array:
        theta = self.parameters(batch)
        if self._vectorized:
            return _call(self._function, theta.T)
        return np.array([_call(self._function, point) for point in theta])

    def _dual(self, xi: Array) -> Array:
        if self._latest is None or self._latest[0] != xi.tobytes():
            theta = self.parameters(xi)
            dual = _call(self._derivative, theta)
            if dual.shape != theta.shape:
                raise InputError(f"The gradient has shape {dual.shape}, but the parameters have {theta.shape}.")
            self._latest = xi.tobytes(), dual
        return self._latest[1]

    def _gradient(self, xi: Array) -> Array:
        return self._distribution.pull(xi, self._dual(xi))

    def _hessian_action(self, xi: Array, direction: Array) -> Array:
        law, dual = self._distribution, self._dual(xi)
        action = _call(self._hessian, self.parameters(xi), law.push(xi, direction))
        return law.pull(xi, action) + law.bend(xi, dual, direction)


def _call(function: Callable[..., Any], *arguments: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            return np.asarray(function(*arguments), float)
    except (ArithmeticError, ValueError, RuntimeError) as error:
        where = np.array2string(arguments[0], precision=4, threshold=8)
        raise SimulationError(f"The model failed at the parameters {where}: {error}") from error


def event_map(
    model: Any,
    distribution: Any = None,
    *,
    gradient: Callable[[Array], Array] | None = None,
    hessian_action: Callable[[Array, Array], Array] | None = None,
    vectorized: bool = False,
) -> Model:
    """An event map from a function of the parameters, or a pyadjoint `ReducedFunctional`, and their distribution.

    `distribution` is a list of SciPy marginals, or a `Gaussian`, `GaussianField` or `Exponential`. The
    derivatives are with respect to the parameters. A `vectorized` function takes one point in each column.
    """
    if hasattr(model, "dimension") and hasattr(model, "values"):
        if distribution is not None or gradient or hessian_action:
            raise InputError("An event map has its own distribution and derivatives; pass neither with it.")
        return model if isinstance(model, Model) else Model(model)
    if not callable(model):
        raise InputError("The model must be a function, a pyadjoint ReducedFunctional or an event map.")
    law = as_distribution(distribution)
    if hasattr(model, "controls") and hasattr(model, "derivative"):
        from tsunami_ldt.probability.reduced import FlatFunctional

        flat = FlatFunctional(model, len(law.transform(np.zeros(law.dimension))))
        return Model(_FunctionMap(flat.value, law, flat.gradient, flat.hessian_action, False))
    return Model(_FunctionMap(model, law, gradient, hessian_action, vectorized))


def as_distribution(distribution: Any) -> Distribution:
    if distribution is None:
        raise InputError("A function needs the distribution of its parameters, such as [scipy.stats.norm()] * 2.")
    if isinstance(distribution, Distribution):
        return distribution
    if hasattr(distribution, "cov") and hasattr(distribution, "mean"):
        return Gaussian(distribution.mean, distribution.cov)
    return Independent(distribution if isinstance(distribution, list | tuple) else [distribution])
