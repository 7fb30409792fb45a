"""Made-up zones, and a cheap pair of guide and judge, for the tests of whole coasts."""

import numpy as np

from tsunami_ldt.source.ruptures import Ruptures
from tsunami_ldt.source.scaling import LAWS
from tsunami_ldt.source.slip import correlation, factor


def plane_ruptures(length, width, size, alpha=0.5):
    axes = (np.arange(size / 2, extent, size) for extent in (length, width))
    positions = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    sizes = np.full(len(positions), size)
    pattern = factor(np.log1p(alpha**2 * correlation(positions, np.array([130e3, 40e3]))))
    return Ruptures(positions, sizes, sizes, 4e10 * sizes**2, LAWS["strasser"], pattern, np.ones(len(sizes)))
