"""Everything that the operating model needs to play one scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.biology.density import VitalRates
from mse.biology.dynamics import Dynamics, count
from mse.numerics.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class PastSurveys:
    """Real surveys of one area, in years counted from the start of the run (0 or less)."""

    years: NDArray[np.int64]
    estimates: Floats
    cvs: Floats


@dataclass(frozen=True, kw_only=True)
class OperatingModel:
    """The true population, fishery and surveys (Winship & Hammond, Table 2).

    Apart from the two share matrices, each array has a leading axis of replicates, of length 1
    when they all share the value. `model["survey.cv"]` is a setting of the study: such an array
    if it can be drawn, and otherwise its plain value.
    """

    settings: Mapping[str, Any]
    rates: VitalRates
    density_shape: Floats  # z
    birth_rate_cap: float
    capacity: Floats  # K, of all ages, by subpopulation
    dispersal: Floats  # δ, by subpopulation
    vulnerability: Floats  # η, by age
    bycatch_share: Floats  # subpopulations × areas
    survey_share: Floats  # subpopulations × areas
    numbers: Floats  # expected at the start, by subpopulation and age (of females, then of males)
    history: Floats  # the bycatch that procedures are told of, by area and past year
    past_surveys: tuple[PastSurveys, ...] = ()  # by area; they replace the survey of year 0
    first_year: int = 0  # what procedures call year 0: its calendar year, if the data tell it

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]

    @property
    def years(self) -> int:
        return int(self["years"])

    @property
    def capacity_slope(self) -> Floats:
        """K's yearly change, as a share of its first value."""
        return np.asarray(self["environment.capacity_change"] / self.years)

    @property
    def subpopulations(self) -> int:
        return int(self.survey_share.shape[0])

    @property
    def areas(self) -> int:
        return int(self.survey_share.shape[1])

    @property
    def sexes(self) -> int:
        return int(self.numbers.shape[2] // self.rates.survival.shape[1])

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(
            rates=self.rates,
            shape=self.density_shape,
            allee_status=self["population.allee_status"],
            bycatch_first=self["bycatch.timing"] == "before-survival",
            status_counts=self["population.status_counts"],
        )

    def capacity_counting(self, what: str) -> Floats:
        """All animals, non-calves or mature animals at the first year's K, by subpopulation."""
        return self.capacity * self.rates.share_at_capacity(what)[:, None]

    @property
    def start_status(self) -> Floats:
        """By subpopulation, before rounding to whole animals."""
        what = self["population.status_counts"]
        return np.round(count(self.rates, what, self.numbers) / self.capacity_counting(what), 9)

    def status(self, counted: Floats) -> Floats:
        """Status by replicate, subpopulation and year: the animals that it counts over each K.

        Year 0 has its intended status, so that the rounding of the start to whole animals does not
        decide an objective set at that very status.
        """
        capacity = self.capacity_counting(self["population.status_counts"])
        slope = self.capacity_slope
        years = np.arange(counted.shape[-1] if slope.any() else 1)
        status = counted / (capacity[:, :, None] * (1.0 + slope[:, None, None] * years))
        status[..., 0] = self.start_status
        return status
