"""Names for the kinds of array that recur."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
"""One bit in each element."""
Bytes = NDArray[np.uint8]
Cells = NDArray[np.complex64]
"""Cells, carriers or samples."""
Mask = NDArray[np.bool_]
Reals = NDArray[np.float64]
