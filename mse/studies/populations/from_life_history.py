"""A population that the study describes itself."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from mse.biology.density import vital_rates
from mse.biology.species import SPECIES
from mse.biology.species_file import life_history_from, with_room_for
from mse.errors import InputError
from mse.numerics.arrays import Floats
from mse.operating.model import PastSurveys
from mse.operating.start import Depletion
from mse.studies.data_files import StudyFiles
from mse.studies.populations.run_in import Sight
from mse.studies.populations.source import PopulationSource, Start, Values
from mse.studies.populations.subpopulation import Subpopulation
from mse.studies.real_stock import SURVEY_ERRORS, RealStock
from mse.studies.scenarios import Scenario
from mse.studies.settings import SETTINGS

_SURVEY_SIGHT = ("survey.centre", "survey.counts", "survey.exponent")


class FromLifeHistory(PopulationSource):
    """A species, its K or its abundance, and an initial status or a real bycatch history."""

    stock: RealStock

    def __init__(self, scenario: Scenario, inputs: StudyFiles) -> None:
        keys, bycatch, areas = (
            scenario.settings.population,
            scenario.settings.bycatch,
            scenario.settings.areas,
        )
        self.stock = RealStock(scenario.settings, inputs)
        surveyed = len(self.stock.areas)
        self._size = "carrying_capacity"  # the key that sets the number of animals
        if scenario.gives("population.abundance") or surveyed:
            self._size = "abundance" if scenario.gives("population.abundance") else "survey.history"
        self.real = self._size != "carrying_capacity"
        self._stocks = np.size(keys.abundance or keys.carrying_capacity)
        if self._size == "survey.history":
            self._stocks = len(areas.survey_share or areas.bycatch_share or self.stock.areas)
        apart = surveyed == self._stocks and not (areas.survey_share or areas.bycatch_share)
        super().__init__(scenario, inputs, self._stocks, apart=apart)
        self.area_names = self.stock.names
        self.names = self.names or (self.area_names if apart else None)
        for key in ("initial_status", "dispersal"):
            given = getattr(keys, key)
            if isinstance(given, list) and len(given) != self._stocks:
                raise InputError(
                    f"population.{key}: has {len(given)} values, but {self._size} makes "
                    f"{self._stocks} subpopulation{'s' * (self._stocks > 1)}"
                )
        species = keys.species or (None if keys.survival else "common-dolphin")
        try:
            base = inputs.species(keys.species) if keys.species else SPECIES.get(species or "")
        except InputError as error:
            raise InputError(f"population.species: {error}") from None
        try:
            life = life_history_from(keys, base, base.name if base else "this life history")
        except ValueError as error:
            raise InputError(f"population.{error}") from None
        self.species_name = base.name if base else None
        risks = bycatch.vulnerability or life.vulnerability or (1.0,)
        self._life = with_room_for(life, risks)
        self.classes = len(self._life.survival)
        self._risks = self._vulnerability(risks)
        self._history = self.stock.bycatch
        self._check_areas()
        self.history_years = keys.history_years if self._history is None else self._history.shape[1]
        if self._size == "survey.history":
            self._apportioning = self.stock.apportioning(self.survey_share)
            self.also_reads = (*SURVEY_ERRORS, *_SURVEY_SIGHT, "areas.survey_share")
        if self._history is not None:
            self.also_reads += ("bycatch.history_reported",)
        self.varies = self._size == "survey.history" or any(
            SETTINGS[key].affects == "start" or key in self.also_reads for key in scenario.uncertain
        )
        self._check_processes()
        self._depleted_to_order = self._history is None or scenario.gives(
            "population.initial_status"
        )
        self.settled = {
            "population.species": species,
            "population.plus_group": life.plus_group,
            "population.birth_rate_cap": life.birth_rate_cap,
            "population.history_years": self.history_years,
            "areas.survey_share": self.survey_share.tolist(),
            "areas.bycatch_share": self.bycatch_share.tolist(),
        }
        if not scenario.gives("population.max_birth_rate"):
            self.settled["population.max_growth_rate"] = life.max_growth_rate
        if not scenario.gives("population.mnpl"):
            self.settled["population.density_shape"] = keys.density_shape or 1.0
        if self._depleted_to_order:
            self.settled["population.initial_status"] = keys.initial_status or 0.99
        if self.real:
            self.settled["population.carrying_capacity"] = None

    def _check_processes(self) -> None:
        scenario = self._scenario
        in_part = self._history is not None and scenario.departs("bycatch.history_reported")
        if in_part and scenario.gives("population.initial_status"):
            raise InputError(
                "bycatch.history_reported: with bycatch.history, this and "
                "population.initial_status each say how much was really killed. Give one of them"
            )
        mixed = ((self.survey_share > 0).sum(axis=0) > 1).any()
        if self._size == "survey.history" and mixed and scenario.departs("survey.exponent"):
            raise InputError(
                "survey.exponent: where subpopulations share an area, its real survey cannot tell "
                "how far each has fallen. Give population.abundance"
            )

    def _check_areas(self) -> None:
        areas = self.bycatch_share.shape[1]
        tables = {
            "survey": self.stock.areas,
            "bycatch": () if self._history is None else self._history,
        }
        for key, table in tables.items():
            if len(table) not in (0, areas):
                raise InputError(
                    f"{key}.history: {getattr(self._scenario.settings, key).history} has "
                    f"{len(table)} area{'s' * (len(table) > 1)}, but the study has {areas}"
                )
        if (
            self._history is not None
            and (self._history.any(axis=1) & ~self.bycatch_share.any(axis=0)).any()
        ):
            raise InputError(
                f"bycatch.history: {self._scenario.settings.bycatch.history} has bycatch in an "
                "area where bycatch_share puts no animals"
            )

    def contents(self) -> dict[str, Any]:
        life = dataclasses.replace(self._life, name="", source="", vulnerability=None)
        contents: dict[str, Any] = {"population.species": (vars(life), self._risks)}
        if self._history is not None:  # which the areas share out among the subpopulations
            contents["bycatch.history"] = self._history, self.bycatch_share
        if self.stock.areas:
            contents["survey.history"] = [vars(surveys) for surveys in self.past_surveys()]
        return contents

    def past_surveys(self) -> tuple[PastSurveys, ...]:
        return self.stock.past_surveys()

    def reported(self, start: Start, share: Floats) -> Floats:
        if self._history is not None:
            return self._history[None]
        invented = super().reported(start, share)
        return invented[..., :0] if self.stock.areas else invented  # real data, or none

    def start(self, values: Values, replicates: range, seed: int) -> Start:
        def by_stock(key: str) -> Floats:
            given = values(f"population.{key}")
            return np.broadcast_to(given.reshape(len(given), -1), (len(given), self._stocks))

        depletion = self._depletion(values)
        status = by_stock("initial_status") if self._depleted_to_order else None
        reported = np.ones(1) if self._history is None else values("bycatch.history_reported")
        if not reported.all():
            raise InputError(
                "bycatch.history_reported: must be above 0, since bycatch.history reports some"
            )
        sees = Sight()
        if self._size == "survey.history":
            sees = Sight(self._scenario.settings.survey.counts, values("survey.exponent"))
            sizes = self._apportioning @ [area.surveys.estimates[-1] for area in self.stock.areas]
            counts = self.stock.true_numbers(values, replicates, seed) @ self._apportioning.T
        else:
            counts = by_stock(self._size)
            counts = counts / status if self.real and status is not None else counts
            sizes = counts[0]
        starts: list[tuple[Floats, ...]] = []
        for stock in range(self._stocks):
            pattern = self._pattern(stock, sizes)
            own = self._subpopulation(stock, dataclasses.replace(depletion, pattern=pattern), sees)
            wanted = None if status is None else status[:, stock]
            if self._size == "survey.history" or (self.real and status is None):
                if replicates[0] == 0 and self._history is not None:
                    level = own.recorded_status(sizes[stock], float(np.median(reported)), wanted)
                    self.recorded_status = min(level, self.recorded_status or 1.0)
                # A stock that bore 1 / s times the history is 1 / s times one that bore it.
                capacity, numbers, none = own.from_count(counts[:, stock] * reported, wanted)
                starts.append((capacity / reported, numbers / reported[:, None], none))
                continue
            capacity = counts[:, stock]
            if self.real and wanted is not None and depletion.status_counts != "all":
                capacity = capacity * wanted / own.share_left(wanted)
            starts.append(own.from_capacity(capacity, wanted, reported, noted=not self.varies))
            uncounted = self.history_years == 0 and depletion.status_counts == "all"
            if self.real and uncounted and wanted is not None and not self.varies:
                own.note(
                    f"with history_years = 0, initial_status counts non-calves, so at "
                    f"{wanted[0]:g} {own.who} starts with {starts[-1][1].sum():,.0f} animals"
                )
        capacity, numbers, removals = (np.stack(part, axis=1) for part in zip(*starts, strict=True))
        return Start(
            rates=depletion.rates,
            density_shape=depletion.shape,
            birth_rate_cap=self._life.birth_rate_cap,
            capacity=capacity,
            dispersal=by_stock("dispersal"),
            vulnerability=self._risks,
            numbers=numbers,
            removals=removals,
        )

    def _depletion(self, values: Values) -> Depletion:
        """The biology and the fishery of the run-in, for a K of 1."""
        settings, gives = self._scenario.settings, self._scenario.gives
        pace = "max_birth_rate" if gives("population.max_birth_rate") else "max_growth_rate"
        females = values("bycatch.female_vulnerability") if self.sexes == 2 else None
        try:
            depletion = Depletion(
                rates=vital_rates(
                    self._life,
                    density_dependence=settings.population.density_dependence,
                    **{pace: values(f"population.{pace}")},
                ),
                shape=values("population.density_shape"),
                allee_status=values("population.allee_status"),
                bycatch_first=settings.bycatch.timing == "before-survival",
                status_counts=settings.population.status_counts,
                capacity=np.ones(1),
                vulnerability=self._risks,
                female_vulnerability=females,
                calf_abandonment=settings.bycatch.calf_abandonment,
                pattern=np.ones(self.history_years),
            )
            if gives("population.mnpl"):
                shape = depletion.shape_for(values("population.mnpl"))
                depletion = dataclasses.replace(depletion, shape=shape)
        except ValueError as error:
            raise InputError(f"population.{error}") from None
        if depletion.allee_status.any():
            rows = np.arange(len(depletion))
            if depletion.steady(np.full(len(rows), 0.999), rows)[1].min() <= 0:
                raise InputError(
                    f"population.allee_status: at {depletion.allee_status.max():g}, this "
                    "population would decline even just below K. Lower it, or raise the growth "
                    "rate or density_shape"
                )
        return depletion

    def _pattern(self, stock: int, sizes: Floats) -> Floats:
        """Past bycatch. An area's falls on the subpopulations in it, by their sizes."""
        if self._history is None:
            return np.ones(self.history_years)
        present = self.bycatch_share * (sizes / sizes.sum())[:, None]
        return np.asarray(present[stock] / np.maximum(present.sum(axis=0), 1e-300) @ self._history)

    def _subpopulation(self, stock: int, depletion: Depletion, sees: Sight) -> Subpopulation:
        who = f"'{self.names[stock]}'" if self.names else f"subpopulation {stock}"
        surveyed = self._size == "survey.history"
        return Subpopulation(
            who=who if self._stocks > 1 else "the population",
            depletion=depletion,
            recorded_until=None if self._history is None else self.first_year,
            survey_age=self.stock.survey_age(self.survey_share[stock]) if surveyed else 0,
            sees=sees,
            notes=self._inputs.notes,
        )
