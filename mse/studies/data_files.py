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

from mse.biology.species_file import load_species
from mse.errors import InputError
from mse.numerics.arrays import Floats
from mse.studies.uncertainty import Distribution
from mse.tables import (
    BycatchSeries,
    Column,
    Surveys,
    TableFile,
    read_abundance,
    read_bycatch,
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


class StudyFiles:
    """Files relative to `folder`. `notes` gathers what the user should hear about them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes: dict[str, None] = {}
        self.species = functools.cache(
            lambda name: load_species(name, folder, self.notes.setdefault)
        )
        self.bycatch = functools.cache(self._bycatch)
        self.surveys = functools.cache(self._surveys)
        self._column = functools.cache(self._read_column)
        self._conditionings: dict[str, Conditioning] = {}
        self._remembered: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._remembered_bytes = 0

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

    def _surveys(self, name: TableFile) -> list[Surveys]:
        series = read_abundance(name.within(self.folder, "survey.history"))
        for one in series:
            self.notes.update(dict.fromkeys(f"{name}: {note}" for note in one.notes))
            area = f" for {one.area}" if one.area else ""
            latest = f"{one.estimates[-1]:,.0f} (CV {one.cvs[-1]:.3g}) in {one.years[-1]}"
            self.notes[f"{name}: the latest estimate{area} is {latest}"] = None
        return series

    def _bycatch(self, name: TableFile) -> list[BycatchSeries]:
        path = name.within(self.folder, "bycatch.history")
        series = read_bycatch(path)
        if len({(one.years[0], one.years[-1]) for one in series}) > 1:
            spans = "; ".join(f"{one.area}: {one.years[0]}–{one.years[-1]}" for one in series)
            raise InputError(f"{path}: every area must cover the same years ({spans})")
        for one in series:
            self.notes.update(dict.fromkeys(f"{name}: {note}" for note in one.notes))
        areas = f", areas in the order {', '.join(str(one.area) for one in series)}"
        total = sum(one.bycatch.sum() for one in series)
        note = f"{name}: read {total:,.0f} animals in {series[0].years[0]}–{series[0].years[-1]}"
        self.notes[note + (areas if len(series) > 1 else "")] = None
        return series

    def _read_column(self, file: TableFile, column: str) -> Floats:
        named = file.within(self.folder, "file")
        named = named.model_copy(update={"columns": {column: [column]} | file.columns})
        table = read_table(named, [Column(column)])
        self.notes.update(dict.fromkeys(f"{file}: {note}" for note in table.notes))
        return np.asarray(table[column], dtype=float)

    def samples(self, key: str, distribution: Distribution) -> Floats | None:
        """The samples to draw from, if the distribution is a list of them."""
        if distribution.distribution != "samples":
            return None
        given = np.array(
            distribution.values or self._column(distribution.file, distribution.column)
        )
        kept = distribution.kept(given)
        if len(kept) == 0:
            raise InputError(f"uncertain.{key}: no sample lies between min and max")
        if len(kept) < len(given):
            dropped = f"{len(given) - len(kept):,} of {len(given):,} samples"
            self.notes[f"uncertain.{key}: min and max leave out {dropped}"] = None
        return kept

    def assessment_warnings(self) -> list[str]:
        fits = self._conditionings.items()
        return [
            f"assessment {source}: {warning}" for source, fit in fits for warning in fit.warnings
        ]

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
