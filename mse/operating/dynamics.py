"""A subpopulation without chance: its rates at each density, its steady states and its MNPL.

Arrays have a leading axis of draws, of length 1 when all replicates share the value. Numbers run
by age; in a model of both sexes, the females' ages come first and then the males'.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mse.biology import leslie
from mse.biology.density import SHAPE_RANGE, VitalRates, peak_productivity, shape_for
from mse.errors import InputError
from mse.messages import Key
from mse.numerics.arrays import Floats, Rows
from mse.numerics.roots import row_roots


def pick(values: Floats, rows: Rows) -> Floats:
    return values[rows] if len(values) > 1 else values.repeat(len(rows), axis=0)


def by_sex(numbers: Floats, sexes: int) -> Floats:
    """Numbers at age, split evenly between `sexes`."""
    return np.tile(numbers / sexes, sexes)


def count(rates: VitalRates, what: str, numbers: Floats, rows: Rows | None = None) -> Floats:
    """How many of `numbers` are of the ages that `what` names. Ages are the last axis."""
    share = rates.counted(what) if rows is None else pick(rates.counted(what), rows)
    share = np.tile(share, numbers.shape[-1] // share.shape[-1])
    return np.asarray((numbers * (share[:, None] if numbers.ndim == 3 else share)).sum(axis=-1))


def apparent(animals: Floats, capacity: Floats, exponent: Floats) -> Floats:
    """What a survey sees in place of `animals`: K (N / K)^β."""
    return np.where(exponent == 1, animals, capacity * (animals / capacity) ** exponent)


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Density is the number of non-calves over their number at K."""

    rates: VitalRates
    shape: Floats
    allee_status: Floats = field(default_factory=lambda: np.zeros(1))
    bycatch_first: bool = False
    status_counts: str = "all"

    def __len__(self) -> int:
        return max(len(self.rates), len(self.shape), len(self.allee_status))

    def response(self, rows: Rows) -> Callable[[Floats], tuple[Floats, Floats]]:
        """For these rows, the relief from crowding and the birth rate at a density (Eq 35)."""
        shape, allee = pick(self.shape, rows), pick(self.allee_status, rows)
        crowded, gain = pick(self.rates.birth_rate, rows), pick(self.rates.birth_gain, rows)
        has_allee, logistic = self.allee_status.any(), (self.shape == 1).all()

        def at(density: Floats) -> tuple[Floats, Floats]:
            relief = 1.0 - (density if logistic else density**shape)
            birth_rate = crowded + gain * relief
            if has_allee:
                birth_rate *= (1.0 + allee) * density / np.maximum(density + allee, 1e-300)
            return relief, birth_rate

        return at

    def status(self, shares: Floats, rows: Rows) -> Floats:
        """The status of numbers at age that are given as shares of K."""
        at_capacity = pick(self.rates.share_at_capacity(self.status_counts), rows)
        return count(self.rates, self.status_counts, shares, rows) / at_capacity

    def steady(self, density: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """The stable ages at `density`, and the yearly bycatch that holds them, as shares of K.

        That bycatch falls on all ages and both sexes alike.
        """
        relief, birth_rate = self.response(rows)(density)
        survival = self.rates.at(relief, rows)[0]
        fecundity = pick(self.rates.breeding, rows) * birth_rate[:, None]
        growth = leslie.growth_factor(survival, fecundity, plus_group=self.rates.plus_group)
        ages = leslie.stable_ages(survival, growth, plus_group=self.rates.plus_group)
        non_calves = density * pick(self.rates.share_at_capacity("non-calves"), rows)
        numbers = ages * (non_calves / (1.0 - ages[:, 0]))[:, None]
        exposed = numbers if self.bycatch_first else numbers * survival
        return numbers, (1.0 - 1.0 / growth) * exposed.sum(axis=1)

    def stable_at(self, status: Floats) -> Floats:
        """The stable ages, as shares of K, with non-calves at `status` (Eq 43).

        Where status counts mature animals, it is they that stand at `status`.
        """
        size = max(len(self), len(status))
        density = wanted = np.broadcast_to(status, size)
        if self.status_counts == "mature":

            def excess(at: Floats, rows: Rows) -> Floats:
                return self.status(self.steady(at, rows)[0], rows) - wanted[rows]

            density = np.where(wanted == 1, 1.0, row_roots(excess, 0.1 * wanted, 1.0, size))
        return self.steady(density, np.arange(size))[0]

    @property
    def _as_in_the_paper(self) -> bool:
        return not (self.allee_status.any() or self.bycatch_first or self.status_counts != "all")

    def mnpl(self) -> Floats:
        """The status at which the steady yield peaks, or NaN if it has no peak."""
        if self._as_in_the_paper:
            return peak_productivity(self.rates, self.shape)[0]
        return self.peak_status(np.arange(len(self)))

    def peak_status(self, rows: Rows) -> Floats:
        """A coarse scan finds the peak, as an Allee effect gives the yield a trough as well."""
        grid, step = np.linspace(0.0495, 0.9995, 20), 1e-5
        yields = self.steady(np.tile(grid, len(rows)), np.repeat(rows, len(grid)))[1]
        best = np.clip(yields.reshape(len(rows), -1).argmax(axis=1), 1, len(grid) - 2)

        def slope(at: Floats, among: Rows) -> Floats:
            above, below = (self.steady(at + side, rows[among])[1] for side in (step, -step))
            return above - below

        density = row_roots(slope, grid[best - 1], grid[best + 1], len(rows))
        status = self.status(self.steady(np.nan_to_num(density, nan=1.0), rows)[0], rows)
        return np.where(np.isnan(density), np.nan, status)

    def shape_for(self, mnpl: Floats) -> Floats:
        """The z that puts MNPL at `mnpl`."""
        if self._as_in_the_paper:
            return shape_for(self.rates, mnpl)
        size = max(len(self), len(mnpl))

        def excess(log_shape: Floats, rows: Rows) -> Floats:
            shape = np.ones(size)
            shape[rows] = np.exp(log_shape)
            # With too small a z, an Allee effect leaves no growth below K, and so no peak.
            level = dataclasses.replace(self, shape=shape).peak_status(rows)
            return np.nan_to_num(level, nan=0.0) - pick(mnpl, rows)

        everyone = np.arange(size)
        scan = np.log(np.geomspace(*SHAPE_RANGE, num=25))
        below = np.array([excess(np.full(size, z), everyone) < 0 for z in scan])
        last = np.minimum(len(scan) - 1 - below[::-1].argmax(axis=0), len(scan) - 2)
        found = row_roots(excess, scan[last], scan[last + 1], size)
        wrong = np.isnan(found) | (np.abs(excess(np.nan_to_num(found), everyone)) > 1e-5)
        if wrong.any():
            raise InputError(
                f"no density shape puts it at {pick(mnpl, everyone)[wrong][0]:g}. Give "
                "density_shape in its place",
                place=(Key("mnpl"),),
            )
        return np.asarray(np.exp(found))
