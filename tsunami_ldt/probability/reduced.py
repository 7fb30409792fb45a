"""A pyadjoint `ReducedFunctional` as a function of one flat array."""

from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError


class FlatFunctional:
    """The parameters are the controls' values, one after another. Derivatives are duals: no Riesz map is applied."""

    def __init__(self, functional: Any, size: int) -> None:
        self._functional, self._controls = functional, functional.controls
        self._point, self._value, self._differentiated = b"", np.nan, False
        expected = len(self._flatten([control.tape_value() for control in self._controls]))
        if size != expected:
            raise InputError(f"The functional's controls hold {expected} numbers, but the distribution gives {size}.")

    def value(self, theta: Array) -> float:
        if theta.tobytes() != self._point:
            self._point, self._differentiated = b"", False
            self._value = float(self._functional(self._shaped(theta)))
            self._point = theta.tobytes()
        return self._value

    def gradient(self, theta: Array) -> Array:
        self.value(theta)
        self._differentiated = True
        return self._flatten(self._functional.derivative())

    def hessian_action(self, theta: Array, direction: Array) -> Array:
        # pyadjoint's second-order sweep reads the first-order adjoint values from the tape.
        if theta.tobytes() != self._point or not self._differentiated:
            self.gradient(theta)
        try:
            return self._flatten(self._functional.hessian(self._shaped(direction)))
        except NotImplementedError:
            step = 1e-4  # The direction is the image of a unit vector in ξ, so this is free of units.
            return (self.gradient(theta + step * direction) - self.gradient(theta - step * direction)) / (2 * step)

    def _shaped(self, flat: Array) -> Any:
        values, offset = [], 0
        for control in self._controls:
            value, offset = control.assign_numpy(control.copy_data(), flat, offset)
            values.append(value)
        return self._controls.delist(values)

    def _flatten(self, values: Any) -> Array:
        values = values if isinstance(values, list | tuple) else [values]
        return np.concatenate([np.ravel(c.fetch_numpy(v)) for c, v in zip(self._controls, values, strict=True)])
