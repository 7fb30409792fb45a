"""Longitudes across the date line."""

import numpy as np

from tsunami_ldt.arrays import Array


def unwrap(lon: Array, centre: float) -> Array:
    """The same meridians, within 180° of `centre`."""
    return lon - 360 * np.round((lon - centre) / 360)
