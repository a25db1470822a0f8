"""Elementary functions of lanes, as polynomials that are fitted when the module loads."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mse.numerics import compilation
from mse.numerics.lanes import (
    Lanes,
    Slim,
    maximum,
    minimum,
    polynomial,
    safe_power,
    split_exponent,
    split_mantissa,
)

# For the functions that take lanes, which stay in registers only if there is no call.
inner = compilation.inner(forceinline=True)


def _fit(
    function: Callable[[float], float], low: float, high: float, terms: int
) -> tuple[float, ...]:
    """The polynomial through the function's values at Chebyshev points."""
    points = (low + high + (high - low) * np.cos(np.pi * (np.arange(terms) + 0.5) / terms)) / 2
    values = [function(point) for point in points]
    return tuple(np.linalg.solve(np.vander(points, increasing=True), values).tolist())


def _scaled_tail(t: float) -> float:
    z = 4 / t - 4
    if z > 30:
        return (1 - z**-2 + 3 * z**-4 - 15 * z**-6) / (z * math.sqrt(2 * math.pi)) / t
    return math.erfc(z / math.sqrt(2)) / 2 * math.exp(z * z / 2) / t


_LOG_2 = math.log(2)
_EXP = _fit(lambda f: 2**f, -0.5, 0.5, 6)
_LOG = _fit(lambda f: math.log1p(f) / f, math.sqrt(0.5) - 1, math.sqrt(2) - 1, 8)
_TAIL = _fit(_scaled_tail, 0, 1, 9)
_FULL_EXP = tuple(_LOG_2**k / math.factorial(k) for k in range(14))
_FULL_LOG = tuple(2 / _LOG_2 / (2 * k + 1) for k in range(10))


@inner
def exp(x: Slim) -> Slim:
    """To two parts in 10⁷, before rounding. The argument is held within ±`safe_power`."""
    most = safe_power(x)
    fraction, power = split_exponent(minimum(maximum(x, -most), most) * (1 / _LOG_2))
    return polynomial(fraction, _EXP) * power


@inner
def log(x: Slim) -> Slim:
    """To four parts in 10⁷, for x > 0."""
    mantissa, power = split_mantissa(x)
    return (mantissa - 1.0) * polynomial(mantissa - 1.0, _LOG) + power * _LOG_2


@inner
def raised(x: Lanes, exponent: float) -> Lanes:
    """x to a positive power, to nearly full precision, for 0 < x ≤ 1."""
    mantissa, power = split_mantissa(x)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    log_2 = power + ratio * polynomial(ratio * ratio, _FULL_LOG)
    fraction, power = split_exponent(maximum(exponent * log_2, -900.0))
    return polynomial(fraction, _FULL_EXP) * power


@inner
def scaled_tail(z: Slim) -> Slim:
    """The normal distribution's upper tail times exp(z² / 2), to one part in 10⁵, for z ≥ 0."""
    t = 4.0 / (4.0 + z)
    return t * polynomial(t, _TAIL)
