"""The uniform or normal number at an address of a stream, for kernels."""

from __future__ import annotations

import math

import numpy as np

from mse.numerics.compilation import inner
from mse.numerics.streams import GOLDEN
from mse.numerics.vector_hints import polynomial

# Taylor's series in x², the highest power first, of artanh(x) / x and sin(x) / x.
_ARTANH = tuple(1.0 / (2 * k + 1) for k in range(10, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))


@inner()
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner()
def address(year: int, step: int, stock: int, place: int, age: int) -> np.uint64:
    """Where a draw is used. Steps, stocks and places run to 255, and ages to 1,023."""
    packed = (((year * 256 + step) * 256 + stock) * 256 + place) * 1024 + age
    return _mix(np.uint64(packed + 1) * GOLDEN)


@inner()
def uniform(key: np.uint64, where: np.uint64) -> float:
    """A draw strictly between 0 and 1."""
    # 52 random bits under the exponent of 1. Before AVX-512, integers convert only one at a time.
    bits = _mix(key + where) >> np.uint64(12) | np.uint64(0x3FF0000000000000)
    return float(np.uint64(bits).view(np.float64)) - (1.0 - 2.0**-53)


@inner(forceinline=True)
def split(x: float) -> tuple[float, float]:
    """(m, n) with x = m · 2^n, n whole and m from 1 to 2. It needs x > 0."""
    bits = np.float64(x).view(np.int64)
    mantissa = np.int64((bits & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000).view(np.float64)
    exponent = np.int64((bits >> 52 & 0x7FF) | 0x4330000000000000).view(np.float64)  # plus 2^52
    return float(mantissa), float(exponent) - (2.0**52 + 1023)


@inner(forceinline=True)
def normal(key: np.uint64, where: np.uint64) -> float:
    """A standard normal draw, by Box and Muller's transform.

    Its logarithm and cosine are series, as calls to the maths library would not vectorise.
    """
    mantissa, exponent = split(uniform(key, where))
    if mantissa > math.sqrt(2.0):
        mantissa, exponent = 0.5 * mantissa, exponent + 1.0
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    log = exponent * math.log(2.0) + 2.0 * ratio * polynomial(_ARTANH, ratio * ratio)
    angle = 2.0 * math.pi * (abs(uniform(key, where + GOLDEN) - 0.5) - 0.25)
    cosine: float = angle * polynomial(_SINE, angle * angle)  # of 2π times that uniform number
    return math.sqrt(-2.0 * log) * cosine
