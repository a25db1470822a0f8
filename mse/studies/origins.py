"""Where a scenario's population comes from: the study's own settings, or an assessment."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.biology.density import VitalRates, birth_rate_for, shape_for, vital_rates
from mse.biology.leslie import Floats
from mse.biology.species_file import life_history_from, padded
from mse.errors import InputError
from mse.operating.model import PastSurveys
from mse.operating.start import Depletion, stable_start
from mse.studies.inputs import Inputs
from mse.studies.scenarios import SETTING_KEYS, Scenario

if TYPE_CHECKING:
    from mse.assessment.conditioning import Conditioning

Values = Callable[[str], Floats]
_POPULATION = tuple(key for key in SETTING_KEYS if key.startswith("population."))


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
    notes: tuple[str, ...] = ()


class Origin(ABC):
    """Errors start with the key at fault."""

    classes: int
    history_years: int
    settled: dict[str, Any]  # the values in force, where the file's do not tell
    varies: bool  # between replicates

    def __init__(self, scenario: Scenario, inputs: Inputs, stocks: int) -> None:
        self._scenario, self._inputs = scenario, inputs
        areas = scenario.settings.areas
        survey, bycatch = areas.survey_share, areas.bycatch_share
        for key, rows in (("survey_share", survey), ("bycatch_share", bycatch)):
            if rows is not None and len(rows) != stocks:
                raise InputError(
                    f"areas.{key}: needs a row for each of the {stocks} subpopulations, but "
                    f"has {len(rows)}"
                )
        self.survey_share = np.array(survey or [[1.0]] * stocks)
        self.bycatch_share = np.array(bycatch or [[1.0]] * stocks)
        if self.survey_share.shape != self.bycatch_share.shape:
            raise InputError(
                f"areas: survey_share has {self.survey_share.shape[1]} areas and bycatch_share has "
                f"{self.bycatch_share.shape[1]}. Give both, with a column for each area"
            )

    @property
    def ready(self) -> bool:
        """Whether a start can be built without fitting anything."""
        return True

    @abstractmethod
    def identity(self) -> Any:
        """Plain data that determine `start`, apart from the draws of uncertain settings."""

    @abstractmethod
    def start(self, values: Values, replicates: range) -> Start:
        """The start of a batch, given a function for its numeric settings."""

    def reported(self, start: Start) -> Floats:
        """Past bycatch as each area knows it: a subpopulation's falls where it is fished."""
        fished = np.maximum(self.bycatch_share.sum(axis=1, keepdims=True), 1e-300)
        return (start.removals[:, :, None] * (self.bycatch_share / fished)[:, :, None]).sum(axis=1)

    def past_surveys(self) -> tuple[PastSurveys, ...]:
        return ()

    def _vulnerability(self, risks: Sequence[float]) -> Floats:
        if len(risks) > self.classes:
            raise InputError(
                f"bycatch.vulnerability: has {len(risks)} ages, but the population has "
                f"{self.classes}"
            )
        if not any(risks):
            raise InputError("bycatch.vulnerability: is zero at every age")
        return np.array([padded(risks, self.classes)]) / max(risks)


class Stated(Origin):
    """A species, a carrying capacity and an initial status or a real bycatch history."""

    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        keys, bycatch = scenario.settings.population, scenario.settings.bycatch
        self._stocks = np.size(keys.carrying_capacity)
        super().__init__(scenario, inputs, self._stocks)
        for key in ("initial_status", "dispersal"):
            given = getattr(keys, key)
            if isinstance(given, list) and len(given) != self._stocks:
                raise InputError(
                    f"population.{key}: has {len(given)} values, but carrying_capacity makes "
                    f"{self._stocks} subpopulation{'s' * (self._stocks > 1)}"
                )
        species = keys.species or (None if keys.survival else "common-dolphin")
        try:
            base = inputs.species(species) if species else None
        except InputError as error:
            raise InputError(f"population.species: {error}") from None
        try:
            life = life_history_from(keys, base, base.name if base else "this life history")
        except ValueError as error:
            raise InputError(f"population.{error}") from None
        risks = bycatch.vulnerability or life.vulnerability or (1.0,)
        self.classes = max(len(life.survival), len(risks) if life.plus_group else 0)
        self._life = dataclasses.replace(  # a plus group can be split, to suit the vulnerabilities
            life,
            survival=padded(life.survival, self.classes),
            maturity=padded(life.maturity, self.classes),
            max_survival=life.max_survival and padded(life.max_survival, self.classes),
        )
        self._risks = self._vulnerability(risks)
        self._history = self._real_history(bycatch.history) if bycatch.history else None
        self.history_years = keys.history_years if self._history is None else self._history.shape[1]
        self.varies = any(key in scenario.uncertain for key in _POPULATION)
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

    def _real_history(self, file: str) -> Floats:
        try:
            history = self._inputs.history(file)
        except InputError as error:
            raise InputError(f"bycatch.history: {error}") from None
        if len(history) != self.bycatch_share.shape[1]:
            raise InputError(
                f"bycatch.history: {file} has {len(history)} areas, but the study has "
                f"{self.bycatch_share.shape[1]}"
            )
        if (history.any(axis=1) & ~self.bycatch_share.any(axis=0)).any():
            raise InputError(
                f"bycatch.history: {file} has bycatch in an area where bycatch_share puts no "
                "animals"
            )
        return history

    def identity(self) -> Any:
        life = dataclasses.replace(self._life, name="", source="", vulnerability=None)
        keys = {
            key: self.settled.get(key, self._scenario.get(key))
            for key in _POPULATION
            if key != "population.species"
        }
        real = None if self._history is None else (self._history, self.bycatch_share)
        abandonment = self._scenario.settings.bycatch.calf_abandonment
        return dataclasses.asdict(life), keys, self._risks, abandonment, real

    def reported(self, start: Start) -> Floats:
        return super().reported(start) if self._history is None else self._history[None]

    def start(self, values: Values, replicates: range) -> Start:
        def by_stock(key: str) -> Floats:
            given = values(f"population.{key}")
            return np.broadcast_to(given.reshape(len(given), -1), (len(given), self._stocks))

        gives = self._scenario.gives
        pace = "max_birth_rate" if gives("population.max_birth_rate") else "max_growth_rate"
        try:
            rates = vital_rates(
                self._life,
                density_dependence=self._scenario.settings.population.density_dependence,
                **{pace: values(f"population.{pace}")},
            )
            by_level = gives("population.mnpl")
            shape = (
                shape_for(rates, values("population.mnpl"))
                if by_level
                else values("population.density_shape")
            )
        except ValueError as error:
            raise InputError(f"population.{error}") from None
        capacity = by_stock("carrying_capacity")
        status = by_stock("initial_status") if self._depleted_to_order else None
        starts = [
            self._one_start(
                stock, rates, shape, capacity, None if status is None else status[:, stock]
            )
            for stock in range(self._stocks)
        ]
        return Start(
            rates=rates,
            density_shape=shape,
            birth_rate_cap=self._life.birth_rate_cap,
            capacity=capacity,
            dispersal=by_stock("dispersal"),
            vulnerability=self._risks,
            numbers=np.stack([numbers for numbers, _, _ in starts], axis=1),
            removals=np.stack([removals for _, removals, _ in starts], axis=1),
            notes=tuple(note for _, _, note in starts if note),
        )

    def _one_start(
        self,
        stock: int,
        rates: VitalRates,
        shape: Floats,
        capacities: Floats,
        status: Floats | None,
    ) -> tuple[Floats, Floats, str]:
        """A subpopulation's numbers at age, its past removals, and what to tell the user."""
        capacity = capacities[:, stock]
        if status is not None and self.history_years == 0:
            return stable_start(rates, shape, capacity, status), np.zeros((1, 0)), ""
        pattern = np.ones(self.history_years)
        if (
            self._history is not None
        ):  # an area's bycatch falls on those in it, by their numbers at K
            present = self.bycatch_share * (capacities[0] / capacities[0].sum())[:, None]
            pattern = present[stock] / np.maximum(present.sum(axis=0), 1e-300) @ self._history
        depletion = Depletion(
            rates=rates,
            shape=shape,
            capacity=capacity,
            vulnerability=self._risks,
            calf_abandonment=self._scenario.settings.bycatch.calf_abandonment,
            pattern=pattern,
        )
        scale = np.ones(1) if status is None else depletion.scale_for(status)
        if status is not None and np.isnan(scale).any():
            raise InputError(
                f"population.initial_status: no bycatch in {self.history_years} past years can "
                "leave "
                f"{np.broadcast_to(status, scale.shape)[np.isnan(scale)][0]:g}, as too few "
                "animals are "
                "exposed to it. Give a longer history, or set history_years = 0"
            )
        numbers = depletion.after(scale)
        if status is None and numbers.sum(axis=1).min() < 1:
            raise InputError(
                "bycatch.history: this bycatch would have wiped out a population of "
                f"{capacity.min():,.0f}. "
                "Raise population.carrying_capacity"
            )
        note = ""
        if self._history is not None and not self.varies:
            who = f"subpopulation {stock}" if self._stocks > 1 else "the population"
            note = f"the bycatch history leaves {who} at status {numbers.sum() / capacity[0]:.3g}"
            if status is not None:
                note = (
                    f"to leave {who} at status {status[0]:g}, true past bycatch is taken to be "
                    f"{scale[0]:.3g} times the history that the procedures are told"
                )
        return numbers, scale[:, None] * pattern, note


class Assessed(Origin):
    """Each replicate takes one draw from an assessment's posterior."""

    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        from mse.assessment.conditioning import describe_source

        self._source = str(scenario.settings.population.assessment)
        for key in (*_POPULATION, "bycatch.history"):
            if key != "population.assessment" and scenario.gives(key):
                raise InputError(f"{key}: leave this out, since it comes from the assessment")
        try:
            stocks, self.classes, self._fitted = inputs.remember(
                ("assessment", self._source), lambda: describe_source(self._source, inputs.folder)
            )
        except InputError as error:
            raise InputError(f"population.assessment: {error}") from None
        super().__init__(scenario, inputs, stocks)
        risks = scenario.settings.bycatch.vulnerability
        self._risks = self._vulnerability(risks) if risks else None
        self.history_years = 100  # only to size the batches
        self.varies = True
        self.settled = dict.fromkeys(_POPULATION) | {"population.assessment": self._source}

    @property
    def ready(self) -> bool:
        return self._fitted or self._inputs.has_conditioning(self._source)

    @property
    def _fit(self) -> Conditioning:
        return self._inputs.conditioning(self._source)

    def identity(self) -> Any:
        return self._fit.fingerprint, self._risks, self._scenario.settings.bycatch.calf_abandonment

    def start(self, values: Values, replicates: range) -> Start:
        fit = self._fit
        draws = np.arange(replicates.start, replicates.stop) % len(fit.survival)
        survival = fit.survival[draws]
        breeding = np.pad(fit.maturity[draws, :-1], ((0, 0), (1, 0)))
        birth_rate = birth_rate_for(survival, breeding, 1.0, False)
        return Start(
            rates=VitalRates(
                survival=survival,
                survival_gain=np.zeros((1, self.classes)),
                breeding=breeding,
                birth_rate=birth_rate,
                birth_gain=fit.max_birth_rate[draws] - birth_rate,
                plus_group=False,
            ),
            density_shape=fit.density_shape[draws],
            birth_rate_cap=max(0.5, float(fit.max_birth_rate.max())),
            capacity=fit.capacity[draws],
            dispersal=fit.dispersal[draws],
            vulnerability=fit.vulnerability[draws] if self._risks is None else self._risks,
            numbers=fit.numbers[draws],
            removals=fit.bycatch_by_subpopulation[draws],
        )

    def past_surveys(self) -> tuple[PastSurveys, ...]:
        """An area's real estimate sums its subpopulations', in years that have them all."""
        fit, areas = self._fit, []
        if not np.isin(self.survey_share, (0, 1)).all():
            raise InputError(
                f"{self._scenario.where}: areas.survey_share: the assessment's surveys count whole "
                "subpopulations, so each share must be 0 or 1"
            )
        for area, members in enumerate(self.survey_share.T):
            inside = members[fit.survey_subpopulation] == 1
            years = [
                y
                for y in np.unique(fit.survey_years)
                if (inside & (fit.survey_years == y)).sum() == members.sum() > 0
            ]
            if not years:
                raise InputError(
                    f"{self._scenario.where}: population.assessment: no real survey covers all "
                    "of area "
                    f"{area} in one year, and the procedures need one to start from"
                )
            counted = (
                np.array([inside & (fit.survey_years == year) for year in years]) * fit.estimates
            )
            totals = counted.sum(axis=1)
            errors = np.sqrt(((counted * fit.cvs) ** 2).sum(axis=1))
            areas.append(
                PastSurveys(
                    years=np.array(years) - fit.start_year, estimates=totals, cvs=errors / totals
                )
            )
        return tuple(areas)
