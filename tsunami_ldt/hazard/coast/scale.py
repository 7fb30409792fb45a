"""The scale on which heights are compared, and the grid of levels on which curves are computed.

It is logarithmic above a few centimetres, so a difference is a relative error. It is linear below, so that zero and
negative heights have a place.
"""

from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array, Indices

KNEE = 0.01
"""In metres."""

STEP = 0.02
LEVELS = STEP * np.arange(540)
"""From 0 to 240 m, 2% apart."""


def to_level(heights: Any) -> Any:
    return np.arcsinh(heights / KNEE)


def to_height(levels: Any) -> Any:
    return KNEE * np.sinh(levels)


def cells(levels: Array) -> Indices:
    """How many of `LEVELS` each level reaches."""
    return np.clip(np.floor(levels / STEP) + 1, 0, len(LEVELS)).astype(int)


def sum_above(reached: Indices, weights: Array) -> Array:
    """For each of `LEVELS`, the weights of what reaches it. `reached` comes from `cells`."""
    return np.bincount(reached, weights, len(LEVELS) + 1)[:0:-1].cumsum()[::-1]


def nearest(level: float) -> int:
    return int(np.clip(round(level / STEP), 0, len(LEVELS) - 1))
