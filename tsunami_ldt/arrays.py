"""Array types for annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Of floats, or of complex numbers where they carry tangents."""

Indices = NDArray[np.integer[Any]]
