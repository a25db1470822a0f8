"""The array types that the packages share."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]  # chosen rows of an array
Replicates = range | Rows  # the numbers of the replicates in a batch, rising


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    block = np.zeros(size + 7)
    start = -block.ctypes.data % 64 // 8
    return block[start : start + size].reshape(shape)
