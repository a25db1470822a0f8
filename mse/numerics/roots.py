"""The roots of many functions at once, by the secant method inside a bracket.

A root is good to ten digits if the function has a slope there, and to about six if it is flat or
jumps. Each row takes its own steps, so its digits do not depend on the other rows.

SciPy has `optimize.elementwise.find_root`, but importing it takes half a second, and it cannot
use a guess.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mse.numerics.arrays import Floats, Rows

Function = Callable[[Floats, Rows], Floats]  # its values at some points, one in each of some rows

# These are shares of the root. The last step leaves a far smaller error, if its slope was local.
_NARROWEST, _LAST_STEP, _LOCAL = 1e-12, 1e-10, 1e-4
_MOST_STEPS = 3000  # enough to halve a bracket through every exponent of a double


def row_roots(function: Function, low: ArrayLike, high: ArrayLike, count: int) -> Floats:
    """A root of `function(x, rows)` for each of `count` rows, or NaN where none is bracketed."""
    rows = np.arange(count)
    low, high = np.full(count, low, dtype=float), np.full(count, high, dtype=float)
    at_low, at_high = function(low, rows), function(high, rows)
    bracketed = np.sign(at_low) * np.sign(at_high) <= 0
    roots = _search(function, low, np.where(bracketed, at_low, np.nan), high, (low + high) / 2)
    return np.where(at_high == 0, high, roots)


def roots_above_zero(function: Function, at_zero: Floats, guess: Floats, most: ArrayLike) -> Floats:
    """The same, between 0 and `most`, without the cost of finding the values at those ends."""
    high = np.full(len(at_zero), most, dtype=float)
    roots = _search(function, np.zeros(len(high)), at_zero, high, guess)
    return np.where(roots < high * (1 - 2 * _NARROWEST), roots, np.nan)


def _search(function: Function, x: Floats, here: Floats, far: Floats, guess: Floats) -> Floats:
    """`here` is the value at `x`. A row whose sign never changes ends at `far`."""
    roots, rows = np.where(here == 0, x, np.nan), np.arange(len(x))
    step, going = guess - x, np.abs(here) > 0
    older = old = np.full(len(x), np.inf)  # the lengths of the last two steps
    for _ in range(_MOST_STEPS):
        if not going.all():
            rows, x, here, far = rows[going], x[going], here[going], far[going]
            step, old, older = step[going], old[going], older[going]
        if not len(rows):
            break
        # A step that leaves the bracket, or that is slow to shrink, halves it instead.
        share = step / (far - x)
        sound = (share > 0) & (share < 1) & (np.abs(step) < 0.5 * older)
        last, at_last, x = x, here, x + np.where(sound, step, (far - x) / 2)
        older, old, here = old, np.abs(x - last), function(x, rows)
        far = np.where(np.sign(here) == np.sign(at_last), far, last)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            step = (x - last) * here / (at_last - here)
        size = np.abs(x)
        settled = (np.abs(step) <= _LAST_STEP * size) & (old <= _LOCAL * size)
        found = settled | (here == 0) | (np.abs(far - x) <= _NARROWEST * size + 1e-300)
        roots[rows[found]] = np.where(settled, x + step, x)[found]
        going = ~(found | np.isnan(here))
    return roots
