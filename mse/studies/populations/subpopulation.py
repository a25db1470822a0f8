"""One subpopulation's start, from its K or from a count, and the checks on its history."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mse.messages import Cure, Key
from mse.numerics.arrays import Floats
from mse.operating.start import Depletion
from mse.studies.populations.run_in import Sight, seen, through_count
from mse.studies.populations.source import fault
from mse.studies.settings import SETTINGS

_MOST_TAKEN = 0.5  # of a population in one year; a history with more is surely a slip
_NO_REMOVALS = np.zeros((1, 0))


@dataclass(frozen=True, kw_only=True)
class Subpopulation:
    """Each start is its K, its numbers at age and its past removals, by replicate.

    Attributes:
        index: Its place among the subpopulations.
        who: What messages call it.
        depletion: Its biology and its pattern of past bycatch, for a K of 1.
        recorded_until: The calendar year after a real history; None if the pattern is invented.
        survey_age: Years from its latest count to year 0.
        sees: What that count saw.
    """

    index: int
    who: str
    depletion: Depletion
    recorded_until: int | None
    survey_age: int
    sees: Sight

    @property
    def _years(self) -> int:
        return len(self.depletion.pattern)

    def _refuse_unreachable(self, status: Floats, found: Floats) -> None:
        if np.isnan(found).any():
            wanted = np.broadcast_to(status, found.shape)[np.isnan(found)][0]
            raise fault(
                "population.initial_status",
                f"no bycatch in {self._years} past years can leave {wanted:g}, as too few animals "
                "are exposed to it",
                code="status-unreachable",
                cures=(Cure("Give a longer history, or 0", Key("population.history_years")),),
            )

    def share_left(self, status: Floats) -> Floats:
        """All animals over K, when those that status counts stand at `status`."""
        return np.asarray(self.from_capacity(np.ones(1), status, np.ones(1))[1].sum(axis=1))

    def from_capacity(
        self, capacity: Floats, status: Floats | None, reported: Floats
    ) -> tuple[Floats, ...]:
        """With no `status`, the pattern is the share `reported` of the true bycatch."""
        depletion, pattern = replace(self.depletion, capacity=capacity), self.depletion.pattern
        if status is not None and self._years == 0:
            return capacity, depletion.without_history(status), _NO_REMOVALS
        scale = 1 / reported if status is None else depletion.scale_for(status)
        if status is not None:
            self._refuse_unreachable(status, scale)
        numbers, removed = depletion.after(scale)
        short = (removed < pattern * scale[:, None] * (1 - 1e-9)).any(axis=0)
        if status is None and (short.any() or numbers.sum(axis=1).min() < 1):
            year = short.argmax() + 1 if short.any() else len(pattern)
            raise fault(
                "bycatch.history",
                f"by its year {year}, this bycatch would have wiped out a vulnerable age class of "
                f"a population of {capacity.min():,.0f}",
                code="history-wipes-out",
                cures=(
                    Cure("Raise K", Key("population.carrying_capacity")),
                    Cure("Check which ages are caught", Key("bycatch.vulnerability")),
                ),
            )
        return capacity, numbers, removed

    def _split(self, depletion: Depletion, status: Floats | None) -> tuple[Depletion, Floats]:
        """The history before the latest count, and the bycatch since."""
        if self.recorded_until is None:
            return depletion, np.zeros(self.survey_age)
        pattern = np.pad(depletion.pattern, (max(self.survey_age - self._years, 0), 0))
        before, since = np.split(pattern, [len(pattern) - self.survey_age])
        if status is not None and not before.any():  # bycatch before the record depleted it
            before = np.full(SETTINGS["population.history_years"].default, max(pattern.mean(), 1))
        return replace(depletion, pattern=before), since

    def from_count(self, count: Floats, status: Floats | None) -> tuple[Floats, ...]:
        """For a subpopulation that held `count` animals when it was last counted."""
        if status is not None and self._years == 0:
            shares = self.depletion.without_history(status)
            rows = np.arange(max(len(shares), len(count)))
            capacity = count / seen(self.depletion, shares, rows, self.sees)
            return capacity, shares * capacity[:, None], _NO_REMOVALS
        past = through_count(*self._split(self.depletion, status), count, status, self.sees)
        if status is not None:
            self._refuse_unreachable(status, past.capacity)
        return past.capacity, past.numbers, _NO_REMOVALS

    def recorded_status(self, count: float, reported: float) -> float:
        """The status that the history alone leaves. One that does not fit `count` is refused."""
        who, first = self.who, (self.recorded_until or 0) - self._years
        pattern = self.depletion.pattern / reported
        true = replace(self.depletion, pattern=pattern)
        past = through_count(*self._split(true, None), np.array([count]), None, self.sees)
        for year in np.flatnonzero(pattern > _MOST_TAKEN * past.numbers.sum(axis=1).max()):
            until = replace(true, capacity=past.capacity, pattern=pattern[:year])
            alive = until.after(np.ones(1))[0].sum(axis=1).max()
            if pattern[year] > _MOST_TAKEN * alive:
                raise fault(
                    "bycatch.history",
                    f"{who}, counted at {count:,.0f}, could not have borne this "
                    f"history: it would have held about {alive:,.0f} animals in {first + year}, "
                    f"when {pattern[year]:,.0f} were killed. Check that the two tables "
                    "are for the same stock and area, and in animals",
                    code="history-not-borne",
                )
        return float(np.median(past.status))
