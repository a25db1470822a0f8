"""A population that the study describes itself."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np

from mse.biology.density import vital_rates
from mse.biology.life_history import SEALS_GROW_FASTER_THAN, LifeHistory
from mse.biology.species import SPECIES
from mse.biology.species_file import life_history_from, with_room_for
from mse.errors import InputError, placed
from mse.messages import Cure, Key, Message, tell
from mse.numerics.arrays import Floats
from mse.operating.model import PastSurveys
from mse.operating.start import Depletion
from mse.studies.data_files import StudyFiles, digest
from mse.studies.populations import assumptions
from mse.studies.populations.run_in import Sight
from mse.studies.populations.source import PopulationSource, Start, Values, fault
from mse.studies.populations.subpopulation import Subpopulation
from mse.studies.real_stock import SURVEY_ERRORS, RealStock
from mse.studies.scenarios import Stated
from mse.studies.settings import SETTINGS

_SURVEY_SIGHT = ("survey.centre", "survey.counts", "survey.exponent")
_USUAL_SPECIES, _USUAL_STATUS = "common-dolphin", 0.99

SizeKey = Literal["population.carrying_capacity", "population.abundance", "survey.history"]


class Review(NamedTuple):
    recorded_statuses: tuple[float, ...]
    notes: list[Message]


class FromLifeHistory(PopulationSource):
    """A species, its K or its abundance, and an initial status or a real bycatch history."""

    stock: RealStock

    def __init__(self, scenario: Stated, inputs: StudyFiles) -> None:
        keys, areas = scenario.settings.population, scenario.settings.areas
        self.stock = RealStock(scenario.settings, inputs)
        self._history = self.stock.bycatch
        self._sized_by = _size_key(scenario, self.stock)
        self._surveyed = self._sized_by == "survey.history"
        self.real = self._sized_by != "population.carrying_capacity"
        if self._surveyed:
            self._stocks = len(areas.survey_share or areas.bycatch_share or self.stock.areas)
        else:
            self._stocks = np.size(keys.abundance or keys.carrying_capacity)
        has_shares = bool(areas.survey_share or areas.bycatch_share)
        apart = len(self.stock.areas) == self._stocks and not has_shares
        super().__init__(scenario, inputs, self._stocks, apart=apart)
        self.area_names = self.stock.names
        if apart and not self.names:
            self.names = self.area_names
        self._check_lists()

        life = self._life_history()
        risks = scenario.settings.bycatch.vulnerability or life.vulnerability or (1.0,)
        self._life = with_room_for(life, risks)
        self.classes = len(self._life.survival)
        self._risks = self._vulnerability(risks)

        self._check_areas()
        self.history_years = keys.history_years if self._history is None else self._history.shape[1]
        if self._surveyed:
            self._apportioning = self.stock.apportioning(self.survey_share)
        self._check_processes()
        self._status_given = self._history is None or scenario.gives("population.initial_status")
        self.also_reads = self._other_settings_read()
        self.varies = self._surveyed or any(
            SETTINGS[key].affects == "start" or key in self.also_reads for key in scenario.uncertain
        )
        self.settled = self._settled()

    @property
    def _species(self) -> str | None:
        """A study that gives its own survival needs no species."""
        keys = self._scenario.settings.population
        if keys.species or keys.survival:
            return keys.species
        return _USUAL_SPECIES

    @property
    def is_seal(self) -> bool:
        return (self._usual_growth or 0.0) > SEALS_GROW_FASTER_THAN

    def _life_history(self) -> LifeHistory:
        """The species', with whatever the study changes in it."""
        keys = self._scenario.settings.population
        base = SPECIES.get(self._species or "")
        if keys.species:
            with placed(Key("population.species")):
                base = self._inputs.species(keys.species)
        self.species_name = base.name if base else None
        self._usual_growth = base.max_growth_rate if base else self._scenario.base_growth
        with _keys_of_the_population():
            return life_history_from(keys, base, self.species_name or "this life history")

    def _other_settings_read(self) -> tuple[str, ...]:
        keys: list[str] = []
        if self._surveyed:
            keys += [*SURVEY_ERRORS, *_SURVEY_SIGHT, "areas.survey_share"]
        if self._history is not None:
            keys.append("bycatch.history_reported")
        return tuple(keys)

    def _settled(self) -> dict[str, Any]:
        keys, gives = self._scenario.settings.population, self._scenario.gives
        settled: dict[str, Any] = {
            "population.species": self._species,
            "population.plus_group": self._life.plus_group,
            "population.birth_rate_cap": self._life.birth_rate_cap,
            "population.history_years": self.history_years,
            "areas.survey_share": self.survey_share.tolist(),
            "areas.bycatch_share": self.bycatch_share.tolist(),
        }
        if not gives("population.max_birth_rate"):
            settled["population.max_growth_rate"] = self._life.max_growth_rate
        if not gives("population.mnpl"):
            settled["population.density_shape"] = keys.density_shape or 1.0
        if self._status_given:
            settled["population.initial_status"] = keys.initial_status or _USUAL_STATUS
        if self.real:
            settled["population.carrying_capacity"] = None
        return settled

    def _check_lists(self) -> None:
        for key in ("population.initial_status", "population.dispersal"):
            given = self._scenario.get(key)
            if isinstance(given, list) and len(given) != self._stocks:
                neighbour = self._sized_by.removeprefix("population.")
                made = _counted(self._stocks, "subpopulation")
                raise fault(key, f"has {len(given)} values, but {neighbour} makes {made}")

    def _check_processes(self) -> None:
        scenario = self._scenario
        in_part = self._history is not None and scenario.departs("bycatch.history_reported")
        if in_part and scenario.gives("population.initial_status"):
            raise fault(
                "bycatch.history_reported",
                "with ",
                Key("bycatch.history"),
                ", this and ",
                Key("population.initial_status"),
                " each say how much was really killed. Give one of them",
            )
        mixed = ((self.survey_share > 0).sum(axis=0) > 1).any()
        if self._surveyed and mixed and scenario.departs("survey.exponent"):
            raise fault(
                "survey.exponent",
                "where subpopulations share an area, its real survey cannot tell how far each has "
                "fallen",
                cures=(Cure("Give the number of animals in each", Key("population.abundance")),),
            )

    def _check_areas(self) -> None:
        areas = self.bycatch_share.shape[1]
        found = {"survey.history": len(self.stock.areas)}
        if self._history is not None:
            found["bycatch.history"] = len(self._history)
        for key, count in found.items():
            if count not in (0, areas):
                table = self._scenario.get(key)
                raise fault(
                    key, f"{table} has {_counted(count, 'area')}, but the study has {areas}"
                )
        if self._history is None:
            return
        if (self._history.any(axis=1) & ~self.bycatch_share.any(axis=0)).any():
            raise fault(
                "bycatch.history",
                f"{self._scenario.settings.bycatch.history} has bycatch in an area where ",
                Key("areas.bycatch_share"),
                " puts no animals",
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

    def review(self, values: Values, start_key: str) -> None:
        self.recorded_statuses, notes = self._inputs.remember(
            ("review", start_key), lambda: self._review(values)
        )
        tell(*notes)

    def _review(self, values: Values) -> Review:
        if self._from_count and self._history is not None:
            return self._review_history(values)
        # These notes give the figures of a start, so they need one that all replicates share.
        by_non_calves = self._scenario.settings.population.status_counts == "all"
        unasked_size = self.real and self.history_years == 0 and by_non_calves
        if self.varies or not (self._history is not None or unasked_size):
            return Review((), [])
        start, status = self.start(values, range(1), seed=0), self._status(values)
        notes = []
        for stock, own in enumerate(self._subpopulations(values)):
            numbers = start.numbers[:, stock]
            if status is None:
                left = own.depletion.status(numbers, np.arange(1))[0] / start.capacity[0, stock]
                notes.append(assumptions.history_leaves(own, left))
            elif self._history is not None:
                multiple = start.removals[:, stock].sum() / max(own.depletion.pattern.sum(), 1e-300)
                notes.append(assumptions.history_scaled(own, status[0, stock], multiple))
            else:
                notes.append(assumptions.start_size(own, status[0, stock], numbers.sum()))
        return Review((), notes)

    def _review_history(self, values: Values) -> Review:
        """Where a real history alone would leave each subpopulation, given its count."""
        describe = assumptions.history_sets_status
        if self._status_given:
            describe = assumptions.history_alone_would_leave
        subpopulations, sizes = self._subpopulations(values), self._sizes(values)
        reported = float(np.median(self._share_reported(values)))
        levels = [
            self._inputs.remember(  # scenarios that differ only in the status assumed share it
                ("recorded status", digest(dataclasses.asdict(own), size, reported)),
                functools.partial(own.recorded_status, size, reported),
            )
            for own, size in zip(subpopulations, sizes, strict=True)
        ]
        return Review(tuple(levels), list(map(describe, subpopulations, levels)))

    @property
    def _from_count(self) -> bool:
        """Whether K is to be found from a count of the animals and the bycatch before it."""
        return self._surveyed or (self.real and not self._status_given)

    def _by_stock(self, values: Values, key: str) -> Floats:
        given = values(key)
        return np.broadcast_to(given.reshape(len(given), -1), (len(given), self._stocks))

    def _status(self, values: Values) -> Floats | None:
        return self._by_stock(values, "population.initial_status") if self._status_given else None

    def _share_reported(self, values: Values) -> Floats:
        if self._history is None:
            return np.ones(1)
        reported = values("bycatch.history_reported")
        if not reported.all():
            raise fault(
                "bycatch.history_reported",
                "must be above 0, since ",
                Key("bycatch.history"),
                " reports some",
            )
        return reported

    def _given_sizes(self, values: Values) -> Floats:
        """Each K where the study implies it, and otherwise each abundance that it gives."""
        sizes, status = self._by_stock(values, self._sized_by), self._status(values)
        return sizes / status if self.real and status is not None else sizes

    def _sizes(self, values: Values) -> Floats:
        """One size for each subpopulation, by which they share an area's past bycatch."""
        if self._surveyed:
            latest = [area.surveys.estimates[-1] for area in self.stock.areas]
            return np.asarray(self._apportioning @ latest)
        return np.asarray(self._given_sizes(values)[0])

    def start(self, values: Values, replicates: range, seed: int) -> Start:
        subpopulations = self._subpopulations(values)
        depletion = subpopulations[0].depletion
        status, reported = self._status(values), self._share_reported(values)
        if self._surveyed:
            counts = self.stock.true_numbers(values, replicates, seed) @ self._apportioning.T
        else:
            counts = self._given_sizes(values)
        starts: list[tuple[Floats, ...]] = []
        for stock, own in enumerate(subpopulations):
            wanted = None if status is None else status[:, stock]
            if self._from_count:
                # A stock that bore 1 / s times the history is 1 / s times one that bore it.
                capacity, numbers, none = own.from_count(counts[:, stock] * reported, wanted)
                starts.append((capacity / reported, numbers / reported[:, None], none))
                continue
            capacity = counts[:, stock]
            if self.real and wanted is not None and depletion.status_counts != "all":
                capacity = capacity * wanted / own.share_left(wanted)
            starts.append(own.from_capacity(capacity, wanted, reported))
        capacity, numbers, removals = (np.stack(part, axis=1) for part in zip(*starts, strict=True))
        return Start(
            rates=depletion.rates,
            density_shape=depletion.shape,
            birth_rate_cap=self._life.birth_rate_cap,
            capacity=capacity,
            dispersal=_dispersal(values("population.dispersal"), capacity),
            vulnerability=self._risks,
            numbers=numbers,
            removals=removals,
        )

    def _depletion(self, values: Values) -> Depletion:
        """The biology and the fishery of the run-in, for a K of 1."""
        settings, gives = self._scenario.settings, self._scenario.gives
        pace = "max_birth_rate" if gives("population.max_birth_rate") else "max_growth_rate"
        females = values("bycatch.female_vulnerability") if self.sexes == 2 else None
        with _keys_of_the_population():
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
        if depletion.allee_status.any():
            rows = np.arange(len(depletion))
            if depletion.steady(np.full(len(rows), 0.999), rows)[1].min() <= 0:
                raise fault(
                    "population.allee_status",
                    f"at {depletion.allee_status.max():g}, this population would decline even just "
                    "below K. Lower it, or raise the growth rate or density_shape",
                )
        return depletion

    def _pattern(self, stock: int, sizes: Floats) -> Floats:
        """Past bycatch. An area's falls on the subpopulations in it, by their sizes."""
        if self._history is None:
            return np.ones(self.history_years)
        present = self.bycatch_share * (sizes / sizes.sum())[:, None]
        return np.asarray(present[stock] / np.maximum(present.sum(axis=0), 1e-300) @ self._history)

    def _subpopulations(self, values: Values) -> list[Subpopulation]:
        depletion, sizes = self._depletion(values), self._sizes(values)
        sees = Sight()
        if self._surveyed:
            sees = Sight(self._scenario.settings.survey.counts, values("survey.exponent"))
        return [
            Subpopulation(
                index=stock,
                who=self._who(stock),
                depletion=dataclasses.replace(depletion, pattern=self._pattern(stock, sizes)),
                recorded_until=None if self._history is None else self.first_year,
                survey_age=self.stock.survey_age(shares) if self._surveyed else 0,
                sees=sees,
            )
            for stock, shares in enumerate(self.survey_share)
        ]

    def _who(self, stock: int) -> str:
        if self._stocks == 1:
            return "the population"
        return f"'{self.names[stock]}'" if self.names else f"subpopulation {stock}"


def _dispersal(rates: Floats, capacity: Floats) -> Floats:
    """One rate is that of the smallest subpopulation. The others send as many animals at K.

    Each then gets back what it sends, and so settles at its own K. A list is taken as it is.
    """
    if rates.ndim > 1:
        return rates
    return np.asarray(rates[:, None] * capacity.min(axis=1, keepdims=True) / capacity)


def _size_key(scenario: Stated, stock: RealStock) -> SizeKey:
    """The setting that says how many animals there are."""
    if scenario.gives("population.abundance"):
        return "population.abundance"
    return "survey.history" if stock.areas else "population.carrying_capacity"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


@contextmanager
def _keys_of_the_population() -> Iterator[None]:
    """Biology names its keys as a species file does. A study has them under [population]."""
    try:
        yield
    except InputError as error:
        raise error.in_table("population") from None
