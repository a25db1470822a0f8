"""What every source of a scenario's population provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.biology.density import VitalRates
from mse.biology.species_file import padded
from mse.errors import InputError
from mse.messages import Key, Part
from mse.numerics.arrays import Floats
from mse.operating.model import PastSurveys
from mse.studies.data_files import StudyFiles
from mse.studies.real_stock import RealStock
from mse.studies.scenarios import Stated
from mse.studies.settings import SETTINGS

Values = Callable[[str], Floats]
POPULATION_KEYS = tuple(
    key for key in SETTINGS if key.startswith("population.") and SETTINGS[key].affects == "start"
)


def fault(key: str, *cause: Part, **fields: Any) -> InputError:
    """An error in the setting `key`. `fields` are those of `Message`."""
    return InputError(*cause, place=(Key(key),), **fields)


@dataclass(frozen=True, kw_only=True)
class Start:
    """The biology and first state of a batch. The fields are those of the operating model."""

    rates: VitalRates
    density_shape: Floats
    birth_rate_cap: float
    capacity: Floats
    dispersal: Floats
    vulnerability: Floats
    numbers: Floats
    removals: Floats  # replicate × subpopulation × past year


class PopulationSource(ABC):
    """Errors are placed at the key at fault. The caller says which scenario it is in."""

    classes: int
    history_years: int
    settled: dict[str, Any]  # the values in force, where the file's do not tell
    varies: bool  # between replicates
    species_name: str | None = None  # its own, which a species file's name need not be
    stock: RealStock | None = None  # the tables that the study names
    recorded_statuses: tuple[float, ...] = ()  # where a real history alone leaves each
    real: bool  # whether the start is that of a real stock, in numbers of animals
    also_reads: tuple[str, ...] = ()  # settings that move this start, though they seldom do

    def __init__(
        self, scenario: Stated, inputs: StudyFiles, stocks: int, *, apart: bool = False
    ) -> None:
        """Unless the study has shares, one area holds all, or if `apart` each has its own."""
        self._scenario, self._inputs = scenario, inputs
        self.sexes = 2 if scenario.departs("bycatch.female_vulnerability") else 1
        areas = scenario.settings.areas
        survey, bycatch = areas.survey_share, areas.bycatch_share
        for key, rows in (("survey_share", survey), ("bycatch_share", bycatch)):
            if rows is not None and len(rows) != stocks:
                raise fault(
                    f"areas.{key}",
                    f"needs a row for each of the {stocks} subpopulations, but has {len(rows)}",
                )
        default = np.eye(stocks) if apart else np.ones((stocks, 1))
        self.survey_share = np.array(survey) if survey else default
        self.bycatch_share = np.array(bycatch) if bycatch else default
        if self.survey_share.shape != self.bycatch_share.shape:
            raise fault(
                "areas",
                f"survey_share has {self.survey_share.shape[1]} areas and bycatch_share has "
                f"{self.bycatch_share.shape[1]}. Give both, with a column for each area",
            )
        for key, count in zip(("population", "areas"), self.survey_share.shape, strict=True):
            if (names := scenario.get(f"{key}.names")) and len(names) != count:
                raise fault(f"{key}.names", f"has {len(names)}, but the study needs {count}")
        self.area_names: list[str] | None = areas.names
        self.names: list[str] | None = scenario.settings.population.names

    @property
    def recorded_status(self) -> float | None:
        """The lowest status that a real history leaves, as it is recorded."""
        return min(*self.recorded_statuses, 1.0) if self.recorded_statuses else None

    @property
    def ready(self) -> bool:
        """Whether a start can be built without fitting anything."""
        return True

    @property
    def first_year(self) -> int | None:
        """The calendar year of year 0, if the data tell it."""
        return self.stock.first_year if self.stock else None

    @property
    @abstractmethod
    def is_seal(self) -> bool:
        """As those who choose its rule would know it, whatever a scenario makes of its growth."""

    @abstractmethod
    def contents(self) -> dict[str, Any]:
        """For each setting that names a species or a file, what it holds, as plain data."""

    @abstractmethod
    def review(self, values: Values, start_key: str) -> None:
        """Before any start is built, check the past that it rests on and tell what is assumed.

        `values` are those of the first batch. Scenarios with the same `start_key` share the work.
        """

    @abstractmethod
    def start(self, values: Values, replicates: range, seed: int) -> Start:
        """The start of a batch, given a function for its numeric settings."""

    def reported(self, start: Start, share: Floats) -> Floats:
        """The `share` of past bycatch that each area knows.

        A subpopulation's falls where it is fished.
        """
        fished = np.maximum(self.bycatch_share.sum(axis=1, keepdims=True), 1e-300)
        by_area = start.removals[:, :, None] * (self.bycatch_share / fished)[:, :, None]
        return np.asarray(by_area.sum(axis=1) * share[:, None, None])

    def past_surveys(self) -> tuple[PastSurveys, ...]:
        return ()

    def _vulnerability(self, risks: Sequence[float]) -> Floats:
        if len(risks) > self.classes:
            raise fault(
                "bycatch.vulnerability",
                f"has {len(risks)} ages, but the population has {self.classes}",
            )
        if not any(risks):
            raise fault("bycatch.vulnerability", "is zero at every age")
        return np.array([padded(risks, self.classes)]) / max(risks)
