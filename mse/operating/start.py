"""The expected numbers at age with which a subpopulation starts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mse.biology.dynamics import Dynamics, by_sex, pick
from mse.numerics.arrays import Floats, Rows
from mse.numerics.roots import roots_above_zero


@dataclass(frozen=True, kw_only=True)
class Depletion(Dynamics):
    """A subpopulation that stood at K, then bore a history of bycatch without noise."""

    capacity: Floats
    vulnerability: Floats
    calf_abandonment: bool
    pattern: Floats  # the removals of each past year, before scaling
    female_vulnerability: Floats | None = None  # with it, the model holds both sexes

    def __len__(self) -> int:
        females = 1 if self.female_vulnerability is None else len(self.female_vulnerability)
        return max(super().__len__(), len(self.capacity), females)

    @property
    def sexes(self) -> int:
        return 1 if self.female_vulnerability is None else 2

    def without_history(self, status: Floats) -> Floats:
        """Numbers at the stable ages for `status`: Winship & Hammond's second set of trials."""
        return by_sex(self.stable_at(status) * self.capacity[:, None], self.sexes)

    def after(
        self, scale: Floats, rows: Rows | None = None, numbers: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Numbers at age after `scale` times the pattern, and each year's real removals.

        Those fall short when an age has fewer animals than its share (Eq 31). Given `numbers`
        for the rows, the history carries on from them, and not from K.
        """
        rows = np.arange(max(len(self), len(scale))) if rows is None else rows
        size, rates = len(rows), self.rates
        if size == 1:  # NumPy would add up a lone column in another order, and move its last digits
            rows = rows.repeat(2)

        def across(values: Floats) -> Floats:
            """As age × row, which makes each step one long loop."""
            return np.ascontiguousarray(pick(values, rows).T)

        at_capacity = across(rates.ages_at_capacity) * pick(self.capacity, rows)
        room = at_capacity[1:].sum(axis=0)
        ages, years = len(at_capacity), len(self.pattern)
        # Cohorts stay where they are, and each year's ages are a window that slides back.
        cohorts = np.empty((self.sexes, years + ages, len(rows)))
        alive = cohorts[:, years:]
        if numbers is None:
            alive[:] = at_capacity / self.sexes
        else:
            alive[:] = numbers.T.reshape(self.sexes, ages, size)
        breeding, crowded, gain = map(across, (rates.breeding, rates.survival, rates.survival_gain))
        risk = np.repeat(across(self.vulnerability)[None], self.sexes, axis=0)
        if self.female_vulnerability is not None:
            risk[0] *= pick(self.female_vulnerability, rows)
        responds, response = gain.any(), self.response(rows)
        total = np.add.reduce  # `sum`, without its overhead
        relief, birth_rate = response(total(alive[:, 1:], (0, 1)) / room)
        removed = np.zeros((years, len(rows)))
        for year, removals in enumerate(self.pattern):
            survival = crowded + gain * relief if responds else crowded
            if not self.bycatch_first:
                alive *= survival
            if removals > 0:
                caught = alive * risk
                caught *= scale * removals / np.maximum(total(caught, (0, 1)), 1e-200)
                np.minimum(caught, alive, out=caught)
                removed[year] = total(caught, (0, 1))
                if self.calf_abandonment:
                    orphans = birth_rate * total(caught[0] * breeding)  # of each sex
                    spared = 1.0 - caught[:, 0] / np.maximum(alive[:, 0], 1e-200)
                    caught[:, 0] = np.minimum(caught[:, 0] + spared * orphans, alive[:, 0])
                alive -= caught
            if self.bycatch_first:
                alive *= survival
            if rates.plus_group:
                alive[:, -2] += alive[:, -1]
            alive = cohorts[:, years - year - 1 :][:, :ages]
            relief, birth_rate = response(total(alive[:, 1:], (0, 1)) / room)
            alive[:, 0] = birth_rate * total(alive[0, 1:] * breeding[1:])
        by_row = np.ascontiguousarray(alive.reshape(-1, len(rows)).T)
        return by_row[:size], np.ascontiguousarray(removed.T[:size])

    def rough_scale(self, status: Floats) -> Floats:
        """The multiple of the pattern that would leave `status` if the animals never recovered."""
        return np.asarray(self.capacity * (1.0 - status) / self.pattern.sum())

    def scale_for(self, status: Floats) -> Floats:
        """The multiple of the pattern that leaves `status`, or NaN where none does."""
        count = max(len(self), len(status))
        capacity, wanted = np.broadcast_to(self.capacity, count), np.broadcast_to(status, count)
        if not self.pattern.any():
            return np.where(wanted == 1, 0.0, np.nan)

        def excess(scale: Floats, rows: Rows) -> Floats:
            numbers = self.after(scale, rows)[0]
            return self.status(numbers, rows) / capacity[rows] - wanted[rows]

        most = capacity / self.pattern.max()
        return roots_above_zero(excess, 1.0 - wanted, self.rough_scale(wanted), most)
