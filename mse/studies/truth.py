"""From a scenario's settings to the operating model of any batch of its replicates."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mse.errors import InputError, placed
from mse.files.toml_schema import Effect, validated
from mse.messages import Key
from mse.numerics.arrays import Floats, Replicates, Rows
from mse.operating.model import OperatingModel
from mse.studies.data_files import StudyFiles, digest
from mse.studies.populations.from_assessment import FromAssessment
from mse.studies.populations.from_life_history import FromLifeHistory
from mse.studies.populations.source import PopulationSource, Start
from mse.studies.scenarios import Place, Stated, changed, set_aside_by
from mse.studies.settings import SETTINGS, Settings
from mse.studies.study_file import MAX_REPLICATES, StudyKeys
from mse.studies.values import Label

_BATCH = 512  # replicates; enough to fill the vector units, few enough to stay in cache
_BATCH_VALUES = 2_000_000  # for each array of a batch


def _gathered(batches: Sequence[Any], rows: Sequence[Rows]) -> Any:
    """Some rows of each batch, joined. An array with a single row serves its whole batch."""
    first = batches[0]
    if isinstance(first, np.ndarray):
        pairs = zip(batches, rows, strict=True)
        return np.concatenate([values[some * (len(values) > 1)] for values, some in pairs])
    if not dataclasses.is_dataclass(first) or isinstance(first, type):
        return first
    fields = {name: _gathered([vars(one)[name] for one in batches], rows) for name in vars(first)}
    return dataclasses.replace(first, **fields)


class Truth:
    """What a scenario simulates, with the files that it names read and its defaults settled."""

    def __init__(self, scenario: Stated, seed: int, inputs: StudyFiles) -> None:
        self.stated, self.seed, self._inputs = scenario, seed, inputs
        self.name, self.settings = scenario.name, scenario.settings
        with placed(*self.stated.place):
            self._samples = {
                key: inputs.remember(("samples", key), functools.partial(self._hashed_samples, key))
                for key in scenario.uncertain
            }
            assessed = self.settings.population.assessment is not None
            self.population: PopulationSource = (FromAssessment if assessed else FromLifeHistory)(
                scenario, inputs
            )

    def _hashed_samples(self, key: str) -> tuple[Floats | None, str]:
        distribution = self.stated.uncertain[key]
        samples = self._inputs.samples(key, distribution)
        return samples, digest(distribution.model_dump() if samples is None else samples)

    def moved(self, keys: StudyKeys, changes: dict[str, Any], label: Label, place: Place) -> Truth:
        """The same scenario of the study with these `keys`, with some further changes."""
        own = self.stated
        void = set_aside_by(changes, keys)
        kept = {key: value for key, value in own.changes.items() if key not in void}
        scenario = changed(keys, kept | changes, label, own.change, place)
        return Truth(scenario, self.seed, self._inputs)

    def can_move(self, key: str) -> bool:
        """Whether `model` can give each replicate of a batch a value of its own."""
        if not SETTINGS[key].drawable or key in self.population.also_reads:
            return False
        return SETTINGS[key].affects != "start" or not self.population.varies

    def setting(self, key: str) -> Any:
        """The value in force, default or not; None if it is drawn or does not apply."""
        if key in self.stated.uncertain:
            return None
        return self.population.settled.get(key, self.stated.get(key))

    @functools.cached_property
    def resolved(self) -> dict[str, Any]:
        """Every setting that has one value in force."""
        return {key: value for key in SETTINGS if (value := self.setting(key)) is not None}

    def is_default(self, key: str) -> bool:
        return key not in self._samples and self.setting(key) in (SETTINGS[key].default, None)

    @functools.cached_property
    def _departures(self) -> dict[str, Any]:
        values = {key: x for key, x in self.resolved.items() if x != SETTINGS[key].default}
        values |= self.population.contents()
        return values | {key: hashed for key, (_, hashed) in self._samples.items()}

    def identity(self, effect: Effect) -> dict[str, Any]:
        """The settings with this effect that are not at their defaults. Files count by content."""
        return {
            key: value
            for key, value in self._departures.items()
            if effect == ("start" if key in self.population.also_reads else SETTINGS[key].affects)
        }

    @functools.cached_property
    def start_key(self) -> str:
        return digest(self.identity("start"))

    @functools.cached_property
    def unfished_key(self) -> str:
        """Names everything that determines the run without bycatch."""
        return digest(self.seed, self.start_key, self.identity("nature"))

    @functools.cached_property
    def key(self) -> str:
        """Names everything but the procedure that determines a run."""
        return digest(self.unfished_key, self.identity("management"), self.population.first_year)

    @functools.cached_property
    def batch_size(self) -> int:
        """Replicates in a batch: fewer for a model so large that memory would suffer."""
        places, years = max(self.population.survey_share.shape), self.settings.years
        classes = self.population.classes * self.population.sexes
        values = places * (years + self.population.history_years + 4 * classes)
        return max(min(_BATCH, _BATCH_VALUES // values // 8 * 8), 8)

    def batches(self, replicates: int) -> Iterator[range]:
        size = self.batch_size
        return (range(start, min(start + size, replicates)) for start in range(0, replicates, size))

    def values(self, key: str, replicates: Replicates) -> Floats:
        """A numeric setting for each replicate, or once if they share it."""
        if key not in self._samples:
            return np.array([self.resolved.get(key)], dtype=float)
        from mse.numerics.streams import one_uniform_each

        levels = one_uniform_each(self.seed, key, replicates)
        return self.stated.uncertain[key].quantiles(levels, self._samples[key][0])

    def _start(self, replicates: range) -> Start:
        def build() -> Start:
            with placed(*self.stated.place):
                return self.population.start(
                    lambda key: self.values(key, replicates), replicates, self.seed
                )

        batch = replicates if self.population.varies else None
        return self._inputs.remember((self.start_key, batch), build)

    def _chosen(self, build: Callable[[range], Any], replicates: Replicates, total: int) -> Any:
        """Starts are slow to build, so a choice of replicates is taken from whole batches."""
        if isinstance(replicates, range) or not self.population.varies:
            return build(replicates if isinstance(replicates, range) else range(1))
        size = self.batch_size
        firsts = (np.unique(replicates // size) * size).tolist()
        rows = np.split(replicates % size, np.searchsorted(replicates, firsts[1:]))
        return _gathered([build(range(first, min(first + size, total))) for first in firsts], rows)

    def _start_at(self, key: str, values: Floats) -> Start:
        """The start for each of these values. Solving for several costs no more than for one."""
        distinct, rows = np.unique(values, return_inverse=True)

        def build() -> Start:
            with placed(*self.stated.place):
                return self.population.start(
                    lambda asked: distinct if asked == key else self.values(asked, range(1)),
                    range(len(distinct)),
                    self.seed,
                )

        start: Start = _gathered(
            [self._inputs.remember((self.start_key, key, *distinct), build)], [rows]
        )
        return start

    def model(
        self, replicates: Replicates, total: int = 0, moved: tuple[str, Floats] | None = None
    ) -> OperatingModel:
        """The model of a range of replicates, or of some chosen from the first `total`.

        `moved` is a setting that it `can_move`, with a value for each of those replicates.
        """

        def values(key: str) -> Floats:
            return moved[1] if moved and key == moved[0] else self.values(key, replicates)

        if moved and SETTINGS[moved[0]].affects == "start":
            start = self._start_at(*moved)
        else:
            start = self._chosen(self._start, replicates, total)
        with placed(*self.stated.place):
            past_surveys = self.population.past_surveys()
        return OperatingModel(
            settings={
                key: values(key) if declared.drawable else self.resolved.get(key)
                for key, declared in SETTINGS.items()
                if declared.affects != "reading"
            },
            survey_share=self.population.survey_share,
            bycatch_share=self.population.bycatch_share,
            history=self.population.reported(start, values("bycatch.history_reported")),
            past_surveys=past_surveys,
            first_year=self.population.first_year or 0,
            **{k: v for k, v in vars(start).items() if k != "removals"},
        )

    def mnpl(self, replicates: Replicates, total: int = 0) -> Floats:
        """The maximum net productivity level of each replicate."""
        return np.broadcast_to(self._chosen(self._mnpl, replicates, total), len(replicates))

    def _mnpl(self, replicates: range) -> Floats:
        level = self._inputs.remember(
            ("mnpl", self.start_key, replicates if self.population.varies else None),
            lambda: self.model(replicates).dynamics.mnpl(),
        )
        if np.isnan(level).any():
            raise InputError(
                "this population grows too slowly to have an MNPL", place=self.stated.place
            )
        return level

    def verify(self, replicates: int) -> None:
        """Refuse a scenario that some replicate could not run."""
        place, stocks = self.stated.place, len(self.population.survey_share)
        if replicates * stocks > MAX_REPLICATES:
            raise InputError(
                f"the most is {MAX_REPLICATES // stocks:,} for {stocks} subpopulations",
                place=(*place, Key("replicates")),
            )
        for key in self._samples:
            table, _, name = key.partition(".")
            draws = self.values(key, range(replicates))
            for extreme in (draws.min(), draws.max()):
                try:
                    validated(Settings, {table: {name: float(extreme)}})
                except InputError as error:
                    (fault,) = error.within(*place, "a draw of [uncertain]").messages
                    text = (*fault.text, ". Give the distribution a min and a max.")
                    raise InputError.of(dataclasses.replace(fault, text=text)) from None
        if self.population.ready:
            first = next(self.batches(replicates))
            with placed(*place):
                self.population.review(lambda key: self.values(key, first), self.start_key)
            for batch in self.batches(replicates if self.population.varies else 1):
                self.model(batch)
