"""Uplift as a GeoClaw dtopo file of type 3."""

import io

import numpy as np

from tsunami_ldt.arrays import Array


def dtopo_text(x: Array, y: Array, uplift: Array) -> str:
    """From `uplift[j, i]` on evenly spaced ascending axes. The floor is level at 0 s and has moved at 1 s."""
    header = {"mx": len(x), "my": len(y), "mt": 2, "xlower": x[0], "ylower": y[0], "t0": 0.0}
    header |= {"dx": x[1] - x[0], "dy": y[1] - y[0], "dt": 1.0}
    text = io.StringIO()
    text.writelines(f"{value:.12g}  {key}\n" for key, value in header.items())
    np.savetxt(text, np.vstack([np.zeros_like(uplift), uplift[::-1]]), "%.5g")
    return text.getvalue()
