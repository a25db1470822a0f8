"""The past of a subpopulation whose abundance is known in one year, though its K is not."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from mse.biology import dynamics
from mse.numerics.arrays import Floats, Rows
from mse.numerics.roots import roots_above_zero
from mse.operating.start import Depletion


@dataclass(frozen=True)
class Sight:
    """What a count is of: `survey.counts` and `survey.exponent`, or by default every animal."""

    counts: str = "all"
    exponent: Floats = field(default_factory=lambda: np.ones(1))


@dataclass(frozen=True)
class Past:
    """Each array has a leading axis of replicates."""

    capacity: Floats
    numbers: Floats  # at age, in year 0
    scale: Floats  # true bycatch before the count, over the pattern's
    status: Floats


def seen(stock: Depletion, shares: Floats, rows: Rows, sees: Sight) -> Floats:
    """What a survey sees of numbers at age. Both are shares of K."""
    counted = dynamics.count(stock.rates, sees.counts, shares, rows)
    at_capacity = dynamics.pick(stock.rates.share_at_capacity(sees.counts), rows)
    return dynamics.apparent(counted, at_capacity, dynamics.pick(sees.exponent, rows))


def through_count(
    before: Depletion, since: Floats, count: Floats, status: Floats | None, sees: Sight
) -> Past:
    """The run-in from K that passes through `count` animals, and then loses `since` each year.

    `before` has a K of 1, and the pattern of bycatch up to the count. With no `status`, that
    pattern is the true bycatch. With one, it is scaled to leave that status in year 0; bycatch
    since the count may then be scaled down with it, but never up, as that would make the stock
    collapse since it was counted. Where no scale will do, the result is NaN.
    """
    after = dataclasses.replace(before, pattern=since)
    size = max(len(before), len(sees.exponent), len(count), 1 if status is None else len(status))
    count, everyone = np.broadcast_to(count, size), np.arange(size)

    def past(rate: Floats, rows: Rows) -> Past:
        """`rate` is the bycatch for each unit of the pattern, as a share of K."""
        numbers = before.after(rate, rows)[0]
        capacity = count[rows] / np.maximum(seen(before, numbers, rows, sees), 1e-12)
        later = 1 / capacity if status is None else np.minimum(rate, 1 / capacity)
        numbers = after.after(later, rows, numbers)[0]
        return Past(
            capacity, numbers * capacity[:, None], rate * capacity, before.status(numbers, rows)
        )

    if not before.pattern.any():
        return past(np.zeros(size), everyone)
    most = 1 / before.pattern.max()
    if status is None:
        at_capacity = seen(before, before.rates.ages_at_capacity, everyone, sees)
        rate = roots_above_zero(
            lambda x, rows: seen(before, before.after(x, rows)[0], rows, sees) - x * count[rows],
            at_capacity,
            at_capacity / (count + before.pattern.sum()),  # as if the animals never recovered
            most,
        )
    elif not since.size:  # the same for every count
        rate = np.broadcast_to(before.scale_for(status), size)
    else:
        wanted = np.broadcast_to(status, size)
        rate = roots_above_zero(
            lambda x, rows: past(x, rows).status - wanted[rows],
            1.0 - wanted,
            before.rough_scale(wanted),
            most,
        )
    return past(rate, everyone)
