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
from mse.biology.density import VitalRates
from mse.errors import InputError
from mse.messages import Key
from mse.numerics.arrays import Floats, Rows
from mse.numerics.roots import roots_above_zero, row_roots

SHAPE_RANGE = (0.01, 100.0)
_PEAK_RANGE = (0.0495, 0.9995)  # the densities between which the yield may peak
_STEP = 1e-5  # in density, either side of a point at which the slope of the yield is taken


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

    def _vital_rates(self, density: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """Survival and fecundity by age."""
        rates, (relief, birth_rate) = self.rates, self.response(rows)(density)
        survival = pick(rates.survival, rows) + pick(rates.survival_gain, rows) * relief[:, None]
        return survival, pick(rates.breeding, rows) * birth_rate[:, None]

    def _numbers(self, ages: Floats, density: Floats, rows: Rows) -> Floats:
        """Numbers at age, as shares of K, from each age's share of the population."""
        non_calves = density * pick(self.rates.share_at_capacity("non-calves"), rows)
        return ages * (non_calves / (1.0 - ages[:, 0]))[:, None]

    def growth(self, density: Floats, rows: Rows) -> Floats:
        """The yearly growth factor λ that the rates at `density` would give."""
        rates = self._vital_rates(density, rows)
        return leslie.growth_factor(*rates, plus_group=self.rates.plus_group)

    def steady(self, density: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """The stable ages at `density`, and the yearly bycatch that holds them, as shares of K.

        That bycatch falls on all ages and both sexes alike, so it takes 1 - 1/λ of the animals.
        """
        survival, growth = self._vital_rates(density, rows)[0], self.growth(density, rows)
        ages = leslie.stable_ages(survival, growth, plus_group=self.rates.plus_group)
        numbers = self._numbers(ages, density, rows)
        exposed = numbers if self.bycatch_first else numbers * survival
        return numbers, (1.0 - 1.0 / growth) * exposed.sum(axis=1)

    def steady_under(self, risk: Floats, density: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """The same if bycatch falls on each age by its `risk`, but as a share of the census.

        Both are NaN if killing every animal at risk would leave more than `density`.
        """
        (survival, fecundity), plus = self._vital_rates(density, rows), self.rates.plus_group

        def caught(pressure: Floats) -> Floats:
            return np.minimum(pressure[:, None] * risk, 1.0)

        def excess(pressure: Floats, among: Rows) -> Floats:
            left = survival[among] * (1.0 - caught(pressure))
            return leslie.lotka_sum(left, fecundity[among], 1.0, plus_group=plus) - 1.0

        share = caught(row_roots(excess, -1e-9, 1.0 / risk[risk > 0].min(initial=1.0), len(rows)))
        ages = leslie.stable_ages(survival * (1.0 - share), 1.0, plus_group=plus)
        exposed = ages if self.bycatch_first else ages * survival
        return self._numbers(ages, density, rows), (exposed * share).sum(axis=1)

    def density_at(self, status: Floats, rows: Rows) -> Floats:
        """The density at which the stable ages have `status`."""

        def excess(density: Floats, among: Rows) -> Floats:
            return self.status(self.steady(density, rows[among])[0], rows[among]) - status[among]

        return np.where(status == 1, 1.0, roots_above_zero(excess, -status, status, 1.0))

    def stable_at(self, status: Floats) -> Floats:
        """The stable ages, as shares of K, with non-calves at `status` (Eq 43).

        Where status counts mature animals, it is they that stand at `status`.
        """
        rows = np.arange(max(len(self), len(status)))
        density = pick(status, rows)
        if self.status_counts == "mature":
            density = self.density_at(density, rows)
        return self.steady(density, rows)[0]

    def rise(self, density: Floats, rows: Rows) -> Floats:
        """How the steady yield rises with density, or -1 where there is no yield."""
        sides = np.concatenate([density - _STEP, density + _STEP])
        below, above = self.steady(sides, np.tile(rows, 2))[1].reshape(2, -1)
        return np.where(above > 0, above - below, -1.0)

    def mnpl(self) -> Floats:
        """The status at which the steady yield peaks, or NaN if it has no peak."""
        rows = np.arange(len(self))
        low, high = _PEAK_RANGE
        if self.allee_status.any():  # the yield has a trough as well, so a scan finds the peak
            grid = np.linspace(low, high, 20)
            yields = self.steady(np.tile(grid, len(rows)), np.repeat(rows, len(grid)))[1]
            best = np.clip(yields.reshape(len(rows), -1).argmax(axis=1), 1, len(grid) - 2)
            low, high = grid[best - 1], grid[best + 1]
        density = row_roots(self.rise, low, high, len(rows))
        status = self.status(self.steady(np.nan_to_num(density, nan=1.0), rows)[0], rows)
        return np.where(np.isnan(density), np.nan, status)

    def shape_for(self, mnpl: Floats) -> Floats:
        """The z that puts MNPL at `mnpl`: the one at which the yield is level at that status."""
        everyone = np.arange(max(len(self), len(mnpl)))

        def rise(log_shape: Floats, rows: Rows) -> Floats:
            shape = np.ones(len(everyone))
            shape[rows] = np.exp(log_shape)
            trial = dataclasses.replace(self, shape=shape)
            return trial.rise(trial.density_at(pick(mnpl, rows), rows), rows)

        low, high = np.log(SHAPE_RANGE)
        if self.allee_status.any():  # MNPL first falls with z, then rises. The larger z is wanted
            scan = np.linspace(low, high, 25)
            below = np.array([rise(np.full(len(everyone), z), everyone) < 0 for z in scan])
            last = np.minimum(len(scan) - 1 - below[::-1].argmax(axis=0), len(scan) - 2)
            low, high = scan[last], scan[last + 1]
        shape = np.exp(row_roots(rise, low, high, len(everyone)))
        reached = dataclasses.replace(self, shape=np.nan_to_num(shape, nan=1.0)).mnpl()
        wrong = np.isnan(shape) | ~(np.abs(reached - mnpl) < 1e-5)
        if wrong.any():
            raise InputError(
                f"no density shape puts it at {pick(mnpl, everyone)[wrong][0]:g}. {self._reach()}",
                place=(Key("mnpl"),),
            )
        return np.asarray(shape)

    def _reach(self) -> str:
        if self.allee_status.any():
            return "Give density_shape in its place"
        low, high = (dataclasses.replace(self, shape=np.array([z])).mnpl() for z in SHAPE_RANGE)
        return f"This life history allows {low.max() + 5e-4:.3f} to {high.min() - 5e-4:.3f}"
