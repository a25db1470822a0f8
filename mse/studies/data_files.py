"""The other files that a study names, each read once."""

from __future__ import annotations

import functools
import hashlib
import json
import pickle
from collections import OrderedDict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.species_file import load_species
from mse.errors import InputError, placed
from mse.messages import Key, note, tell
from mse.numerics.arrays import Floats
from mse.stock.findings import findings
from mse.stock.reading import read_totals
from mse.stock.stock import Stock, stock_of
from mse.stock.trend import evidence_of
from mse.studies.uncertainty import Distribution
from mse.tables import (
    BycatchSeries,
    Column,
    FisheryTakes,
    TableFile,
    read_abundance,
    read_table,
)

if TYPE_CHECKING:
    from mse.assessment.conditioning import Conditioning

Value = TypeVar("Value")
_MOST_REMEMBERED_BYTES = 100_000_000


def digest(*content: Any) -> str:
    """A short name for plain data and arrays, the same whenever they are."""
    text = json.dumps(content, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _echo(table: TableFile, text: str) -> None:
    """A note that only says what was read, so that the user can check it."""
    tell(note(text, place=(table.place,), code="read"))


class StudyFiles:
    """Files relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._species: dict[str, LifeHistory] = {}
        self._stocks: dict[tuple[TableFile, TableFile | None], Stock] = {}
        self._orders: dict[frozenset[str], list[str]] = {}
        self._takes: dict[TableFile, list[FisheryTakes]] = {}
        self._column = functools.cache(self._read_column)
        self._conditionings: dict[str, Conditioning] = {}
        self._remembered: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._remembered_bytes = 0

    def afresh(self) -> StudyFiles:
        """The same folder, with nothing read yet."""
        return StudyFiles(self.folder)

    def copied_to(self, folder: Path) -> StudyFiles:
        """The very same files in another folder, so that what was worked out from them holds."""
        files = StudyFiles(folder)
        files._remembered, files._remembered_bytes = self._remembered, self._remembered_bytes
        return files

    def remember(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Share a slow result between scenarios, within bounded memory."""
        if key not in self._remembered:
            computed = compute()
            self._remembered[key] = computed, len(pickle.dumps(computed))
            self._remembered_bytes += self._remembered[key][1]
            while self._remembered_bytes > _MOST_REMEMBERED_BYTES and len(self._remembered) > 1:
                self._remembered_bytes -= self._remembered.popitem(last=False)[1][1]
        self._remembered.move_to_end(key)
        value: Value = self._remembered[key][0]
        return value

    def in_first_order(self, areas: list[str]) -> list[str]:
        """These areas as the first table that had them all lists them."""
        return self._orders.setdefault(frozenset(areas), areas)

    def species(self, name: str) -> LifeHistory:
        if name not in self._species:
            self._species[name] = load_species(name, self.folder)
        return self._species[name]

    def stock(self, surveys: TableFile, bycatch: TableFile | None, species: str | None) -> Stock:
        """The tables are checked against the first scenario's species. Others may try another."""
        if (surveys, bycatch) not in self._stocks:
            animal = self._named(species)
            with placed(Key("survey.history")):
                series = read_abundance(
                    surveys.within(self.folder, "survey.history"), species=animal
                )
            takes = self._read_takes(bycatch, species, series[0].subject) if bycatch else []
            with placed(Key("bycatch.history")):
                stock = stock_of(series, takes).with_whole_histories()
                self._check_histories(bycatch, [a.bycatch for a in stock.areas if a.bycatch])
            for area in stock.areas:
                own, where = area.surveys, f" for {area.area}" if area.area else ""
                latest = f"{own.estimates[-1]:,.0f} (CV {own.cvs[-1]:.3g}) in {own.years[-1]}"
                _echo(surveys, f"the latest estimate{where} is {latest}")
                tell(*findings(area, evidence_of(area, None), None))
            self._stocks[surveys, bycatch] = stock
        return self._stocks[surveys, bycatch]

    def bycatch(self, table: TableFile, species: str | None) -> list[BycatchSeries]:
        """The history of a study that has no real surveys."""
        takes = self._read_takes(table, species)
        with placed(Key("bycatch.history")):
            series = [one.series() for one in takes]
            self._check_histories(table, series)
        return series

    def _named(self, species: str | None) -> str | None:
        with placed(Key("population.species")):
            return self.species(species).name if species else None

    def _read_takes(
        self, table: TableFile, species: str | None, surveyed: str | None = None
    ) -> list[FisheryTakes]:
        if table not in self._takes:
            animal = surveyed or self._named(species)
            with placed(Key("bycatch.history")):
                self._takes[table] = read_totals(
                    table.within(self.folder, "bycatch.history"), animal
                )
        return self._takes[table]

    def _check_histories(self, table: TableFile | None, series: list[BycatchSeries]) -> None:
        if table is None:
            return
        if len({(one.years[0], one.years[-1]) for one in series}) > 1:
            spans = "; ".join(f"{one.area}: {one.years[0]}–{one.years[-1]}" for one in series)
            raise InputError(
                f"every area must cover the same years ({spans})", place=(series[0].file,)
            )
        total, years = sum(one.bycatch.sum() for one in series), series[0].years
        text = f"read {total:,.0f} animals in {years[0]}–{years[-1]}"
        if len(series) > 1:
            text += f", areas in the order {', '.join(str(one.area) for one in series)}"
        _echo(table, text)

    def _read_column(self, file: TableFile, column: str) -> Floats:
        named = file.within(self.folder, "file")
        named = named.model_copy(update={"columns": {column: [column]} | file.columns})
        return np.asarray(read_table(named, [Column(column)])[column], dtype=float)

    def samples(self, key: str, distribution: Distribution) -> Floats | None:
        """The samples to draw from, if the distribution is a list of them."""
        if distribution.distribution != "samples":
            return None
        given = np.array(
            distribution.values or self._column(distribution.file, distribution.column)
        )
        kept = distribution.kept(given)
        if len(kept) == 0:
            raise InputError("no sample lies between min and max", place=(Key(f"uncertain.{key}"),))
        if len(kept) < len(given):
            dropped = f"{len(given) - len(kept):,} of {len(given):,} samples"
            tell(note(f"min and max leave out {dropped}", place=(Key(f"uncertain.{key}"),)))
        return kept

    def has_conditioning(self, source: str) -> bool:
        return source in self._conditionings

    def conditioning(
        self, source: str, *, jobs: int | None = None, progress: bool = False
    ) -> Conditioning:
        """An assessment's posterior draws, fitting it if need be."""
        from mse.assessment.conditioning import load_conditioning

        if source not in self._conditionings:
            self._conditionings[source] = load_conditioning(
                source, self.folder, jobs=jobs, progress=progress
            )
        return self._conditionings[source]
