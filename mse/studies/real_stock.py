"""The real surveys and bycatch that a scenario names, laid out by its areas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from mse.errors import InputError, placed, suggestion
from mse.messages import Cure, Key
from mse.numerics.arrays import Floats
from mse.numerics.streams import one_uniform_each
from mse.operating.model import PastSurveys
from mse.stock.areas import AreaData, place
from mse.studies.data_files import StudyFiles
from mse.studies.settings import Settings
from mse.tables import BycatchSeries, Surveys, name_key

SURVEY_ERRORS = ("survey.bias", "survey.cv_bias")  # which part a real estimate from the truth


class RealStock:
    """What `survey.history` and `bycatch.history` hold.

    Attributes:
        areas: Each area's surveys with its bycatch; empty without `survey.history`.
        bycatch: By area and year, if there is a history.
        names: The areas' names, if the study or the tables give them.
        first_year: The calendar year of year 0, which `mse limit` gives the limit for.
    """

    def __init__(self, settings: Settings, files: StudyFiles) -> None:
        self.areas: list[AreaData] = []
        self.bycatch: Floats | None = None
        self.names = settings.areas.names
        self._settings, self._files = settings, files
        self._centre = settings.survey.centre
        self.first_year: int | None = None
        surveys, bycatch = settings.survey.history, settings.bycatch.history
        species = settings.population.species
        histories: Sequence[BycatchSeries] = ()
        if surveys is not None:
            areas = files.stock(surveys, bycatch, species).areas
            with placed(Key("survey.history")):
                self.areas = [areas[index] for index in self._order([a.surveys for a in areas])]
            with placed(Key("bycatch.history")):
                self.first_year = max(area.observations().year for area in self.areas)
            histories = [area.bycatch for area in self.areas if area.bycatch]
        elif bycatch is not None:
            series = files.bycatch(bycatch, species)
            with placed(Key("bycatch.history")):
                histories = [series[index] for index in self._order(series)]
        if histories:
            self.bycatch = np.array([one.bycatch for one in histories], dtype=float)
            self.first_year = int(histories[0].years[-1]) + 1
        named = [one.area for one in self.areas or histories if one.area]
        self.names = self.names or named or None

    def _order(self, series: Sequence[Surveys | BycatchSeries]) -> list[int]:
        """The places of a table's areas in the order of the study's names, or its first table's."""
        if series[0].area is None:
            return list(range(len(series)))
        found = {name_key(str(one.area)): index for index, one in enumerate(series)}
        key = Key("areas.names")
        if self._areas_are_subpopulations(set(found)):
            self.names, key = self._settings.population.names, Key("population.names")
        if self.names is None:
            return [found[name] for name in self._files.in_first_order(list(found))]
        for one in series:
            if name_key(str(one.area)) not in map(name_key, self.names):
                cure = suggestion(str(one.area), self.names)
                raise InputError(key, f" has no such area. {cure}", place=(place(one),))
        for name in self.names:
            if name_key(name) not in found:
                raise InputError(f"has no rows for the area '{name}'", place=(series[0].file,))
        return [found[name_key(name)] for name in self.names]

    def _areas_are_subpopulations(self, areas: set[str]) -> bool:
        """Whether the areas go by the names of the subpopulations, and so must take their order.

        Unless the study has shares, each area is a subpopulation. Then only two lists of the
        user's own with no name in common, `population.names` and `areas.names`, pair by position.
        """
        own, shares = self._settings.population.names, self._settings.areas
        if own is None or len(own) == 1 or len(areas) == 1:
            return False
        names = set(map(name_key, own))
        if shares.survey_share or shares.bycatch_share:
            return self.names is None and names == areas
        return self.names is None or bool(names & areas)

    def past_surveys(self) -> tuple[PastSurveys, ...]:
        return tuple(
            PastSurveys(
                years=area.surveys.years - (self.first_year or 0),
                estimates=area.surveys.estimates,
                cvs=area.surveys.cvs,
            )
            for area in self.areas
        )

    def apportioning(self, share: Floats) -> Floats:
        """The animals of each subpopulation (rows) that one seen in each area stands for."""
        latest = np.array([area.surveys.estimates[-1] for area in self.areas])
        numbers, _, rank, _ = np.linalg.lstsq(share.T, latest, rcond=None)
        where = (Key("survey.history"),)
        cures = (Cure("Give the number of animals in each", Key("population.abundance")),)
        if rank < len(share):
            cause = "these areas cannot tell the subpopulations apart"
            raise InputError(cause, place=where, cures=cures)
        if numbers.min() < 1e-6:
            who = "the population" if len(share) == 1 else f"subpopulation {numbers.argmin()}"
            raise InputError(
                f"the latest estimates leave no animals in {who}. Check them",
                place=where,
                cures=(Cure("Check the shares", Key("areas.survey_share")), *cures),
            )
        present = share * numbers[:, None]
        return present / np.maximum(present.sum(axis=0), 1e-300) / share.sum(axis=1, keepdims=True)

    def true_numbers(self, values: Callable[[str], Floats], replicates: range, seed: int) -> Floats:
        """A draw of the animals in each area (columns) at its latest survey, for each replicate."""
        bias, cv_bias = map(values, SURVEY_ERRORS)
        drawn = []
        for index, area in enumerate(self.areas):
            spread = np.sqrt(np.log1p((area.surveys.cvs[-1] * cv_bias) ** 2))
            levels = one_uniform_each(seed, f"abundance {index}", replicates).tolist()
            error = np.array([*map(NormalDist().inv_cdf, levels)])
            error = error + spread / 2 if self._centre == "mean" else error
            drawn.append(area.surveys.estimates[-1] / bias * np.exp(spread * error))
        return np.transpose(drawn)

    def survey_age(self, shares: Floats) -> int:
        """Years from the latest survey of a subpopulation, with these shares, to year 0."""
        surveys = zip(self.past_surveys(), shares, strict=True)
        return int(min(-past.years[-1] for past, share in surveys if share > 0))

    def record(self) -> list[dict[str, Any]]:
        """The data of each area, for the manifest."""
        return [
            {
                "area": self.names[index] if self.names else None,
                "survey_years": area.surveys.years.tolist(),
                "estimates": area.surveys.estimates.tolist(),
                "cvs": area.surveys.cvs.tolist(),
                "bycatch_years": area.bycatch.years.tolist() if area.bycatch else [],
                "bycatch": area.bycatch.bycatch.tolist() if area.bycatch else [],
            }
            for index, area in enumerate(self.areas)
        ]
