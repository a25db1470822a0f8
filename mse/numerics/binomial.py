"""Exact binomial draws by inversion, for a row of replicates at once.

A draw is the binomial quantile of one uniform number. So it moves smoothly with n and p, which
keeps comparisons paired, and it takes no branches, so the processor's vector units can do it.

- With a variance of 1 or more, the quantile is the floor of an asymptotic expansion (the approach
  of Giles and Beentjes), if that lies further from a whole number than its error can reach. It is
  worked out in single precision.
- Otherwise, with a variance below 9, the probabilities are added up from zero.
- In the rare remaining cases the expansion is tried in double precision, and failing that the
  probabilities are added up from the mode.

The tests check the error bound, and every path, against SciPy's distribution function.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from mse.numerics.arrays import Floats, aligned_zeros
from mse.numerics.compilation import inner, kernel
from mse.numerics.streams import Keys
from mse.numerics.variates import split, uniform
from mse.numerics.vector_hints import polynomial, trailing_zeros

LEAST_EXPANDED, MOST_SUMMED = 1.0, 9.0  # variances
DOUBLE_ERROR, SINGLE_ERROR = 3e-7, 4e-6  # of an expansion, over the standard deviation
TAIL = 7.5  # of -log(4u(1 - u)): beyond 3.6 standard deviations the expansion is not used
_UNSETTLED = -1.0
_FUSED = {"contract"}
Real = Any  # a single or a double. numba makes a double of any sum with a plain constant


class Scratch(NamedTuple):
    """Rows for the sampler to work in, in each precision."""

    doubles: Floats
    singles: NDArray[np.float32]


def scratch_for(replicates: int) -> Scratch:
    doubles = aligned_zeros(7, replicates)  # the last holds the uniform numbers
    return Scratch(doubles, doubles[:5].view(np.float32))


def _horner_coefficients(
    function: Callable[[float], float], half_width: float, degree: int
) -> tuple[float, ...]:
    """A polynomial, highest power first, that follows `function` on ±`half_width`."""
    fit = Chebyshev.interpolate(np.vectorize(function), degree, [-half_width, half_width])
    return tuple(fit.convert(kind=Polynomial).coef[::-1].tolist())


def _deviate_ratio(shifted: float) -> float:
    spread = math.sqrt(-math.expm1(-(shifted + TAIL / 2)))
    return NormalDist().inv_cdf(0.5 + spread / 2) / spread


_LOG = _horner_coefficients(lambda shifted: math.log(1.5 + shifted), 0.5, 9)
_DEVIATE = _horner_coefficients(_deviate_ratio, TAIL / 2, 11)
_ARTANH = tuple(1.0 / (2 * k + 1) for k in range(16, -1, -1))
_EXP = tuple(1.0 / math.factorial(k) for k in range(16, -1, -1))


@inner(fastmath=_FUSED, forceinline=True)
def _depth(mantissa: Real, exponent: Real) -> Real:
    """−log(4u(1 − u)), from the mantissa and exponent of its argument."""
    real = type(mantissa)
    return -exponent * real(math.log(2.0)) - polynomial(_LOG, mantissa - real(1.5))


@inner(fastmath=_FUSED, forceinline=True)
def _deviate(centred: Real, depth: Real) -> Real:
    """The normal quantile of u to within 1e-7, from 2u − 1; NaN if u is too far out for that."""
    real = type(depth)
    deviate = centred * polynomial(_DEVIATE, depth - real(TAIL / 2))
    return deviate if depth < real(TAIL) else real(math.nan)


@inner(fastmath=_FUSED, forceinline=True)
def expansion(variance: Real, p: Real, deviate: Real, rounding: Real) -> tuple[Real, Real]:
    """What to add to the mean so that its floor is the quantile, and a bound on the error."""
    real = type(p)
    one, two = real(1.0), real(2.0)
    pq, skew, square = p * (one - p), one - two * p, deviate * deviate
    spread = math.sqrt(variance)
    inverse = one / spread
    first = (two + two * p + skew * square) * real(1 / 6)
    second = deviate * (real(14.0) * pq - two - (one + two * pq) * square) * real(1 / 72)
    third = skew * (two + pq) * ((real(3.0) * square + real(7.0)) * square - real(16.0))
    offset = spread * deviate + first + inverse * (second + inverse * real(1 / 1620) * third)
    bound = (real(0.07) + real(0.002) * square * square * square) * inverse * inverse * inverse
    return offset, bound + rounding * spread


@inner(forceinline=True)
def _variance(n: float, p: float) -> float:
    return n * p * (1.0 - p)


@inner()
def _sum_from_mode(n: float, p: float, u: float) -> float:
    odds = p / (1.0 - p)
    mode = min(np.floor((n + 1.0) * p), n)
    below, term, k = 0.0, 1.0, mode
    while k > 0 and term > 1e-20:
        term *= k / ((n - k + 1.0) * odds)
        below += term
        k -= 1.0
    above, term, k = 0.0, 1.0, mode
    while k < n and term > 1e-20:
        term *= (n - k) * odds / (k + 1.0)
        above += term
        k += 1.0
    # Walk to the quantile, counting from the nearer tail so as to lose no precision.
    total, term, k = below + 1.0 + above, 1.0, mode
    while k > 0 and below >= u * total and term > 1e-20:
        term *= k / ((n - k + 1.0) * odds)
        below -= term
        k -= 1.0
    if k == mode:
        while k < n and above > (1.0 - u) * total and term > 1e-20:
            term *= (n - k) * odds / (k + 1.0)
            above -= term
            k += 1.0
    return k


@inner(fastmath=_FUSED)
def _in_doubles(n: float, p: float, u: float) -> float:
    deviate = _deviate(2.0 * u - 1.0, _depth(*split(4.0 * u * (1.0 - u))))
    offset, bound = expansion(_variance(n, p), p, deviate, DOUBLE_ERROR)
    value, bound = n * p + offset, bound + 1e-15 * n
    draw: float = np.floor(value + bound)
    return draw if value - bound >= draw and 0.0 <= draw <= n else _sum_from_mode(n, p, u)


@inner(fastmath=_FUSED)
def _by_expansion(n: Floats, p: Floats, u: Floats, out: Floats, rows: Any) -> int:
    """Settle the draws that single precision can. Returns how many it has marked as unsettled.

    The loops are short, since the processor can overlap many turns of each but few of a long one.
    And one with no doubles in it takes twice as many draws at a time.
    """
    level, centred, chance, variance, part = rows[0], rows[1], rows[2], rows[3], rows[4]
    for r in range(out.size):
        level[r], centred[r] = 4.0 * u[r] * (1.0 - u[r]), 2.0 * u[r] - 1.0
    for r in range(out.size):
        mean = n[r] * p[r]
        chance[r], variance[r], part[r] = p[r], _variance(n[r], p[r]), mean - np.floor(mean)
    for r in range(out.size):
        bits = np.float32(level[r]).view(np.int32)
        mantissa = np.int32(bits & 0x7FFFFF | 0x3F800000).view(np.float32)
        level[r] = _depth(mantissa, np.float32(np.int32((bits >> 23) - 127)))
    for r in range(out.size):
        level[r] = _deviate(centred[r], level[r])
    for r in range(out.size):
        offset, bound = expansion(variance[r], chance[r], level[r], np.float32(SINGLE_ERROR))
        value = part[r] + offset
        above = np.floor(value + bound)
        sure = (variance[r] >= np.float32(LEAST_EXPANDED)) & (value - bound >= above)
        level[r] = above if sure else np.float32(-math.inf)
    unsettled = 0
    for r in range(out.size):
        draw = np.floor(n[r] * p[r]) + level[r]
        sure = (draw >= 0.0) & (draw <= n[r])
        out[r] = draw if sure else _UNSETTLED
        unsettled += not sure
    return unsettled


@inner(fastmath=_FUSED)
def _sum_from_zero(
    count: int, n: Floats, odds: Floats, rest: Floats, term: Floats, out: Floats
) -> None:
    """Invert the first `count` draws. On entry `odds` holds p, at most 0.5, and `rest` holds u."""
    # (1 - p)^n, by series: calls to the maths library would not vectorise.
    for r in range(count):
        term[r] = odds[r] / (2.0 - odds[r])
        odds[r] /= 1.0 - odds[r]
    for r in range(count):
        term[r] = n[r] * term[r] * polynomial(_ARTANH, term[r] * term[r]) * (-2 / 32)
    for r in range(count):
        power = polynomial(_EXP, term[r])
        power = (((power**2) ** 2) ** 2) ** 4
        term[r] = power
        rest[r] -= power
        out[r] = 0.0
    for k in range(0, 72, 3):  # three terms a pass, to touch memory less often
        going = 0
        for r in range(count):
            first = term[r] * odds[r] * (n[r] - k) * (1.0 / (k + 1))
            second = first * odds[r] * (n[r] - (k + 1)) * (1.0 / (k + 2))
            third = second * odds[r] * (n[r] - (k + 2)) * (1.0 / (k + 3))
            passed = (1.0 if rest[r] > 0.0 else 0.0) + (1.0 if rest[r] > first else 0.0)
            out[r] += passed + (1.0 if rest[r] > first + second else 0.0)
            left = rest[r] - (first + second + third)
            rest[r], term[r] = left, third
            going += left > 0.0
        if going == 0:
            break


@inner()
def _sum_whole_row(n: Floats, p: Floats, u: Floats, out: Floats, scratch: Floats) -> None:
    """Settle every draw of small variance where it stands, counting the rarer outcome."""
    trials, chance, level, term, drawn = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for r in range(out.size):
        trials[r] = n[r] if _variance(n[r], p[r]) < MOST_SUMMED else 0.0
    for r in range(out.size):
        chance[r] = min(p[r], 1.0 - p[r])
        level[r] = 1.0 - u[r] if p[r] > 0.5 else u[r]
    _sum_from_zero(out.size, trials, chance, level, term, drawn)
    for r in range(out.size):
        rarer = min(drawn[r], n[r])
        draw = n[r] - rarer if p[r] > 0.5 else rarer
        # Not under an `if`: a masked store is slow on some processors.
        out[r] = max(out[r], draw if _variance(n[r], p[r]) < MOST_SUMMED else _UNSETTLED)


@inner()
def _settle_the_rest(n: Floats, p: Floats, u: Floats, out: Floats, scratch: Floats) -> None:
    """Gather the few draws of small variance into a short row; take the others one by one."""
    trials, chance, level, term, drawn = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    lane, count = scratch[5], 0
    for start in range(0, out.size, 64):
        part, marks = out[start : start + 64], 0  # a bit for each, to save a branch for each
        for index in range(part.size):
            marks |= (part[index] == _UNSETTLED) << index
        while marks:
            r = start + trailing_zeros(marks)
            marks &= marks - 1
            if _variance(n[r], p[r]) < MOST_SUMMED:
                trials[count], lane[count] = n[r], r
                chance[count] = min(p[r], 1.0 - p[r])
                level[count] = 1.0 - u[r] if p[r] > 0.5 else u[r]
                count += 1
            else:
                out[r] = _in_doubles(n[r], p[r], u[r])
    if count == 0:
        return
    padded = min(-(-count // 16) * 16, out.size)  # whole vectors are quicker than a remainder
    for index in range(count, padded):
        trials[index], chance[index], level[index] = 0.0, 0.0, 0.0
    _sum_from_zero(padded, trials, chance, level, term, drawn)
    for index in range(count):
        r = int(lane[index])
        rarer = min(drawn[index], n[r])
        out[r] = n[r] - rarer if p[r] > 0.5 else rarer


@kernel(inline="always")
def quantiles(n: Floats, p: Floats, u: Floats, out: Floats, scratch: Scratch) -> None:
    """Set `out` to the binomial quantiles at `u`. `out` must be none of the other arrays."""
    tiny = small = 0
    for r in range(out.size):
        tiny += _variance(n[r], p[r]) < LEAST_EXPANDED
        small += _variance(n[r], p[r]) < MOST_SUMMED
    summing = 4 * tiny > out.size  # then gathering those draws would cost more than it saves
    if summing and small == out.size:
        out.fill(_UNSETTLED)
        unsettled = 0
    else:
        unsettled = _by_expansion(n, p, u, out, scratch.singles)
    if summing:
        _sum_whole_row(n, p, u, out, scratch.doubles)
    if unsettled > 0:
        _settle_the_rest(n, p, u, out, scratch.doubles)


@kernel()
def binomial(
    keys: Keys, where: np.uint64, n: Floats, p: Floats, out: Floats, scratch: Scratch
) -> None:
    """Set `out` to each replicate's binomial draw at the address `where`."""
    u = scratch.doubles[-1]
    for r in range(keys.size):
        u[r] = uniform(keys[r], where)
    quantiles(n, p, u, out, scratch)
