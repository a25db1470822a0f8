"""The closed loop: the population is surveyed, a procedure sets limits, the fishery takes them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mse.evaluation.series import Outcome
from mse.evaluation.statistics import years_of_limits
from mse.numerics.arrays import Floats, Replicates
from mse.numerics.streams import stream_keys
from mse.operating.model import OperatingModel
from mse.operating.observers import estimate_bycatch
from mse.operating.population import Population
from mse.operating.survey import Survey
from mse.procedures.cla.rule import CLA
from mse.procedures.protocol import Luck, Observations, Procedure
from mse.procedures.registry import checked_limits
from mse.procedures.rule import Rule
from mse.procedures.simple import RecentBycatch

if TYPE_CHECKING:
    from mse.procedures.phase_out import PhaseOut


@dataclass(frozen=True, kw_only=True)
class Management:
    """A procedure, and how its limits are put into force.

    Attributes:
        create: Makes a fresh procedure, for one batch in one area.
        lag: Years from a survey to its limit. The first limit applies at once.
        max_change: The largest relative change between limits. A limit of zero does not bind.
        phase_out: Lowers the limit year by year once the latest survey is old.
    """

    create: Callable[[], Procedure]
    lag: int = 0
    max_change: float | None = None
    phase_out: PhaseOut | None = None

    @classmethod
    def of(cls, rule: Rule) -> Management:
        return cls(
            create=rule.create, lag=rule.lag, max_change=rule.max_change, phase_out=rule.phase_out
        )


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    view = values.view()
    view.flags.writeable = False
    return view


class _Area:
    """One area's procedure, with all that it has been told. The records only ever grow."""

    def __init__(
        self, management: Management, model: OperatingModel, luck: Luck, count: int
    ) -> None:
        self._management, self._luck, area = management, luck, luck.area
        self._first_year = model.first_year
        self._procedure = management.create()
        if isinstance(self._procedure, RecentBycatch):
            self._procedure = self._procedure.in_area(area)
        self._real = model["survey.history"] is not None
        self.is_rate = (
            isinstance(self._procedure, RecentBycatch) and self._procedure.held_as == "rate"
        )
        self._past = model.history.shape[-1]
        self._bycatch = np.empty((count, self._past + model.years))
        self._bycatch[:, : self._past] = model.history[:, area]
        real = model.past_surveys[area] if model.past_surveys else None
        surveys = model.years // model["survey.interval"] + 1 + (len(real.years) if real else 0)
        self._survey_years = np.empty(surveys, dtype=np.int64)
        self._estimates, self._cvs = np.empty((count, surveys)), np.empty((count, surveys))
        self._heard = 0
        self._limit: Floats | None = None
        if real:
            for survey in zip(real.years, real.estimates, real.cvs, strict=True):
                self.hear(*survey)

    def hear(self, year: int, estimates: Floats, cvs: Floats) -> None:
        self._survey_years[self._heard] = year
        self._estimates[:, self._heard], self._cvs[:, self._heard] = estimates, cvs
        self._heard += 1

    def hear_bycatch(self, start: int, stop: int, bycatch: Floats) -> None:
        self._bycatch[:, self._past + start : self._past + stop] = bycatch[:, None]

    def set_limit(self, year: int) -> None:
        if self._management.max_change == 0 and self._limit is not None and self._limit.all():
            return  # it cannot move, so a slow procedure need not be asked
        now = self._past + year
        observed = Observations(
            year=self._first_year + year,
            survey_years=_read_only(self._first_year + self._survey_years[: self._heard]),
            estimates=_read_only(self._estimates[:, : self._heard]),
            cvs=_read_only(self._cvs[:, : self._heard]),
            bycatch=_read_only(self._bycatch[:, :now]),
            luck=replace(self._luck),
        )
        if year == 0 and self._real and isinstance(self._procedure, CLA):
            # Every replicate has the real data, so one fit serves, as fine as that of `mse limit`.
            first = {name: getattr(observed, name)[:1] for name in ("estimates", "cvs", "bycatch")}
            real = replace(observed, **first, luck=Luck())
            limit = checked_limits(self._procedure.precise(), real)
            limit = limit.repeat(len(self._bycatch))
        else:
            limit = checked_limits(self._procedure, observed)
        cap, last = self._management.max_change, self._limit
        if cap is not None and last is not None:
            limit = np.where(last > 0, np.clip(limit, last * (1 - cap), last * (1 + cap)), limit)
        self._limit = limit

    def share_in_force(self, year: int) -> float:
        phase_out = self._management.phase_out
        return phase_out.share(year - self._survey_years[self._heard - 1]) if phase_out else 1.0

    def limit_in_force(self, year: int) -> Floats:
        assert self._limit is not None
        return self._limit * self.share_in_force(year)


def _manage(
    population: Population,
    model: OperatingModel,
    management: Management,
    seed: int,
    replicates: Replicates,
    end: int,
) -> dict[int, Floats]:
    """Live to the year `end`. Returns the limits (area × replicate) by the year that each began."""
    areas = [
        _Area(management, model, Luck(seed, area, replicates), len(replicates))
        for area in range(model.areas)
    ]
    survey = Survey(model, stream_keys(seed, "survey", replicates))
    estimated = model["bycatch.reported"] == "estimate"
    observers = stream_keys(seed, "observers", replicates) if estimated else None
    survey_years = list(range(0, end, model["survey.interval"]))
    limit_years = set(years_of_limits(end, model["survey.interval"], management.lag))
    if model.past_surveys:
        del survey_years[0]
    stops = list(range(end)) if management.phase_out else sorted({*survey_years, *limit_years})
    waiting: list[tuple[int, Floats, Floats]] = []  # surveys made but not yet published
    in_force: dict[int, Floats] = {}
    for year, until in zip(stops, [*stops[1:], end], strict=True):
        if year in survey_years:
            waiting.append((year, *survey.of(population)))
        if year in limit_years:
            if waiting:
                surveyed, estimates, cvs = waiting.pop(0)
                for area, estimate, cv in zip(areas, estimates, cvs, strict=True):
                    area.hear(surveyed, estimate, cv)
            for area in areas:
                area.set_limit(year)
        if year in limit_years or any(
            area.share_in_force(year) != area.share_in_force(year - 1) for area in areas
        ):
            limits = in_force[year] = np.array([area.limit_in_force(year) for area in areas])
        while areas[0].is_rate and population.year < until:  # it follows the animals exposed
            growth = population.exposed(population.year) / np.maximum(population.exposed(0), 1)
            in_force[population.year] = limits * growth
            population.advance(population.year + 1, in_force[population.year])
        population.advance(until, limits)
        for index, area in enumerate(areas):
            if observers is None:
                area.hear_bycatch(year, until, limits[index])
                continue
            for past in range(year, until):
                taken = population.taken(index, past)
                estimate = estimate_bycatch(model, observers, past, index, taken)
                area.hear_bycatch(past, past + 1, estimate)
    return in_force


def replay(
    model: OperatingModel, limits: Floats, years: Sequence[int], seed: int, replicates: Replicates
) -> Outcome:
    """The outcome again, from its limits and the years that they began, with no procedure asked.

    A replicate's luck is fixed by the seed, so the same limits give the very same population.
    """
    population = Population(model, seed, replicates)
    for index, until in enumerate([*years[1:], model.years]):
        population.advance(until, limits[:, :, index].T)
    return _outcome(population, limits, years, model.years)


def simulate(
    model: OperatingModel,
    management: Management | None,
    seed: int,
    replicates: Replicates,
    *,
    years: int | None = None,
) -> Outcome:
    """Play a batch of replicates, for all the model's years or only the first `years`.

    With no management there is no bycatch.
    """
    end = model.years if years is None else years
    population = Population(model, seed, replicates, fished=management is not None)
    in_force: dict[int, Floats] = {}
    if management is None:
        population.advance(end, np.zeros(1))
    else:
        in_force = _manage(population, model, management, seed, replicates, end)
    limits = np.array(list(in_force.values())).reshape(len(in_force), model.areas, len(replicates))
    limits = np.moveaxis(np.ascontiguousarray(limits.swapaxes(0, 1)), -1, 0)
    return _outcome(population, limits, list(in_force), end)


def _outcome(population: Population, limits: Floats, years: Sequence[int], end: int) -> Outcome:
    """The arrays keep the kernels' order in memory, with the replicates side by side."""
    return Outcome(
        abundance=np.moveaxis(population.state.abundance[:, : end + 1], -1, 0),
        counted=np.moveaxis(population.counted[:, : end + 1], -1, 0),
        bycatch=np.moveaxis(population.state.bycatch[:, :end], -1, 0),
        limits=limits,
        limit_years=tuple(years),
    )
