"""Reading the tables that an assessment names, and refusing what cannot be true."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.assessment.schema import ALL, ModelSettings
from mse.errors import InputError, suggestion
from mse.files.faults import fault
from mse.messages import File, note, tell
from mse.tables import (
    COUNTS,
    YEAR,
    Column,
    Table,
    TableFile,
    read_abundance,
    read_bycatch,
    read_table,
    words,
)

_WHERE: dict[str, type] = {"year": int, "area": int}
_DEATHS = _WHERE | {"age": int, "deaths": int}
# Each data set once read. `area` is the index of a subpopulation; it and `year` may be ALL.
COLUMNS: dict[str, dict[str, type]] = {
    "abundance": _WHERE | {"estimate": float, "cv": float},
    "bycatch": _WHERE | {"bycatch": float},
    "effort": _WHERE
    | {"fishery": str, "effort": float, "observed_effort": float, "observed_bycatch": float},
    "maturity": {"age": int, "examined": int, "mature": int},
    "pregnancy": _WHERE | {"examined": int, "pregnant": int},
    "natural_deaths": _DEATHS,
    "bycatch_deaths": _DEATHS,
}

_AGE = Column("age", ("ages", "age class"), "count")
_YEAR = replace(YEAR, required=False)
_AREA = Column("area", ("subpopulation", "stock", "region"), "text", required=False)
_SEX = Column("sex", (), "text", required=False)
_CAUSE = Column("cause", ("cause of death", "COD", "bycaught"), "text", False, blank_ok=True)
_EXAMINED = Column("examined", ("sampled", "sample size"), "count", False, vague=("total", "n"))


def data_set(name: str, columns: dict[str, Any] | None = None) -> pd.DataFrame:
    """The data set `name` with its columns in order and typed; empty if none are given."""
    return pd.DataFrame(columns or {}, columns=list(COLUMNS[name])).astype(COLUMNS[name])


@dataclass
class Reader:
    """Reads the data sets of one assessment, whose surveys and bycatch must be of its `species`."""

    model: ModelSettings
    species: str | None = None
    _only_area: str = ""

    def read(self, name: str, path: TableFile) -> pd.DataFrame:
        """The data set `name`, in a fixed order whatever the order of the file's rows."""
        readers: dict[str, Callable[[TableFile], dict[str, Any]]] = {
            "abundance": self._abundance,
            "bycatch": self._bycatch,
            "effort": self._effort,
            "maturity": self._maturity,
            "pregnancy": self._pregnancy,
            "natural_deaths": lambda path: self._deaths(path, "natural"),
            "bycatch_deaths": lambda path: self._deaths(path, "bycatch"),
        }
        table = data_set(name, readers[name](path))
        return table.sort_values(list(table.columns), ignore_index=True)

    def _area(self, name: str, place: File) -> int:
        known = self.model.subpopulations
        if known is None:
            self._only_area = self._only_area or name
            if name.casefold() != self._only_area.casefold():
                raise fault(
                    place,
                    f"the data name both '{self._only_area}' and '{name}'. If these are "
                    "separate subpopulations, list them as subpopulations under [model]. If they "
                    "are parts of one population, add them together",
                )
            return 0
        for index, candidate in enumerate(known):
            if candidate.casefold() == name.casefold():
                return index
        raise fault(place, f"'{name}' is not a subpopulation. {suggestion(name, known)}")

    @property
    def _everywhere(self) -> int:
        return ALL if len(self.model.subpopulations or ()) > 1 else 0

    def _series_area(self, name: str | None, path: TableFile) -> int:
        return self._everywhere if name is None else self._area(name, path.place)

    def _where(self, table: Table, *, shift: int = 0) -> dict[str, Any]:
        """The year and subpopulation of each row."""
        rows = range(len(table))
        years = table["year"] + shift if "year" in table else np.full(len(table), ALL)
        if "area" not in table:
            return {"year": years, "area": [self._everywhere] * len(table)}
        areas = [self._area(str(table["area"][row]), table.place("area", row)) for row in rows]
        return {"year": years, "area": areas}

    def _ages(self, table: Table) -> NDArray[Any]:
        ages = np.floor(table["age"])
        for row in np.flatnonzero(ages > self.model.max_age).tolist():
            raise fault(
                table.place("age", row),
                f"age {ages[row]:g} is past the maximum age, "
                f"{self.model.max_age}. Correct it, or raise max_age under [model]",
            )
        return ages

    def _abundance(self, path: TableFile) -> dict[str, Any]:
        rows = []
        for surveys in read_abundance(path, species=self.species):
            area = self._series_area(surveys.area, path)
            if area == ALL:
                raise InputError(f"{path}: add an 'area' column that names each subpopulation")
            for year, estimate, cv in zip(
                surveys.years, surveys.estimates, surveys.cvs, strict=True
            ):
                if not (estimate > 0 and cv > 0):
                    raise InputError(
                        f"{path}: the survey of {year} needs an estimate and a CV above 0, "
                        "since its error is taken to be lognormal"
                    )
                rows.append((year, area, estimate, cv))
        return dict(zip(COLUMNS["abundance"], zip(*rows, strict=True), strict=True))

    def _bycatch(self, path: TableFile) -> dict[str, Any]:
        rows = []
        for series in read_bycatch(path, species=self.species):
            area = self._series_area(series.area, path)
            rows += [(year, area, n) for year, n in zip(series.years, series.bycatch, strict=True)]
        return dict(zip(COLUMNS["bycatch"], zip(*rows, strict=True), strict=True))

    def _maturity(self, path: TableFile) -> dict[str, Any]:
        mature = Column("mature", ("yes",), "count")
        immature = Column("immature", ("no", "not mature"), "count", required=False)
        table = _females(path, [_AGE, mature, immature, _EXAMINED])
        table.check_repeats("age", "year", "area")
        examined = _examined(table, path, "mature", "immature")
        return {"age": self._ages(table), "examined": examined, "mature": table["mature"]}

    def _pregnancy(self, path: TableFile) -> dict[str, Any]:
        pregnant = Column("pregnant", ("yes", "preg"), "count")
        others = Column("not_pregnant", ("no", "not pregnant", "non-pregnant"), "count", False)
        by_age = Column("age", required=False)
        table = _females(path, [pregnant, others, _EXAMINED, by_age])
        table.check_repeats("year", "area")
        examined = _examined(table, path, "pregnant", "not_pregnant")
        # A winter's pregnancies end in the births of the year in which that winter ends.
        where = self._where(table, shift=int(table.seasons))
        return _added(where, examined=examined, pregnant=table["pregnant"])

    def _deaths(self, path: TableFile, kind: str) -> dict[str, Any]:
        name = f"{kind}_deaths"
        aliases = (f"{kind} mortality", kind)
        vague = ("deaths", *COUNTS)
        deaths = Column(name, aliases, "count", False, vague=vague, several=True, values=True)
        roles = {name if role == "deaths" else role: own for role, own in path.columns.items()}
        age = replace(_AGE, kind="number", minimum=0, blank_ok=True)
        table = _females(path.model_copy(update={"columns": roles}), [age, deaths, _CAUSE])
        if "cause" in table and len(set(table["cause"])) > 1:  # all the carcasses are neither kind
            raise table.rival_rows("cause", 0, "the causes of death differ.")
        if counted := name in table:
            table.read_as(_AGE)  # counts are by whole years of age
            table.check_repeats("age", "year", "area")
        else:
            texts = [f"each of the {len(table)} rows is read as one animal"]
            if unaged := np.isnan(table["age"]).sum():
                texts.append(f"left out {unaged} animals with no age.")
            tell(*(note(text, place=(table.file,), code="table") for text in texts))
        if kind == "natural" and table.seasons:
            raise fault(
                table.place("year", 0), "natural deaths are counted by calendar year, not season"
            )
        where = self._where(table) | {"age": self._ages(table)}
        if np.isnan(where["age"]).all():
            raise fault(table.file, "holds no deaths with an age")
        return _added(where, deaths=table[name] if counted else np.ones(len(table)))

    def _effort(self, path: TableFile) -> dict[str, Any]:
        def amount(name: str, *aliases: str, required: bool = False) -> Column:
            return Column(name, aliases, "number", required, minimum=0, blank_ok=True)

        columns = [
            YEAR,
            Column("effort", ("total effort", "total_effort"), minimum=0),
            amount("observed_effort", "observed effort", required=True),
            amount("observed_bycatch", "observed bycatch"),
            amount("observed_rate", "observed rate", "rate", "bycatch rate"),
            Column("fishery", ("fleet", "gear"), "text", required=False),
            _AREA,
        ]
        table = read_table(path, columns, words.EFFORT)
        _refuse_repeats(table, "year", "fishery", "area")
        names = table["fishery"] if "fishery" in table else ["fishery"] * len(table)
        where = self._where(table)
        if "area" in table and self.model.subpopulations and self._everywhere == ALL:
            areas = [self.model.subpopulations[area] for area in where["area"]]
            names = [f"{name}, {area}" for name, area in zip(names, areas, strict=True)]
        return where | {"fishery": names, "effort": table["effort"]} | _observed(table, path)


def _females(path: TableFile, columns: list[Column]) -> Table:
    """A table of one species' females, with any years and areas."""
    table = read_table(path, [*columns, _YEAR, _AREA, _SEX], words.FEMALES)
    for row, sex in enumerate(table.get("sex")):
        if sex.lower() not in ("f", "female", "females"):
            raise table.rival_rows("sex", row, f"'{sex}'. The model follows females alone.")
    return table


def _added(keys: dict[str, Any], **counts: Any) -> dict[str, Any]:
    """The counts of the rows that have the same keys, added. A row with a blank key is left out."""
    return dict(pd.DataFrame(keys | counts).groupby(list(keys), as_index=False).sum())


def _refuse_repeats(table: Table, *keys: str) -> None:
    present = [key for key in keys if key in table]
    labels = pd.DataFrame({key: table[key] for key in present}).astype(str).map(str.casefold)
    for row in np.flatnonzero(labels.duplicated()).tolist():
        which = ", ".join(f"{key} {table[key][row]}" for key in present)
        raise fault(
            table.place(present[0], row),
            f"a second row for {which}. Add the two together, or remove one",
        )


def _examined(table: Table, path: TableFile, yes: str, no: str) -> NDArray[Any]:
    """The size of each sample, from whichever of the two ways it was given."""
    if "examined" not in table:
        if no not in table:
            raise InputError(f"{path}: beside '{yes}' there must be a column 'examined' or '{no}'")
        return table[yes] + table[no]
    examined = table["examined"]
    for row in np.flatnonzero(table[yes] > examined).tolist():
        raise fault(
            table.place(yes, row),
            f"{table[yes][row]} {yes} is more than the {examined[row]} examined",
        )
    if no not in table:
        return examined
    for row in np.flatnonzero(table[yes] + table[no] != examined).tolist():
        raise fault(
            table.place("examined", row),
            f"{examined[row]} examined, but {yes} and {no} add "
            f"up to {table[yes][row] + table[no][row]}",
        )
    return examined


def _observed(table: Table, path: TableFile) -> dict[str, Any]:
    """The effort that observers watched, and the animals they saw caught."""
    given = [name for name in ("observed_bycatch", "observed_rate") if name in table]
    if not given:
        raise InputError(f"{path}: there must be a column 'observed_bycatch' or 'observed_rate'")
    name, watched = given[0], np.nan_to_num(table["observed_effort"])
    for row, (seen, effort) in enumerate(zip(table[name], table["effort"], strict=True)):
        if watched[row] > effort:
            raise fault(
                table.place("observed_effort", row),
                f"{watched[row]:g} observed is more than the total effort, {effort:g}",
            )
        if watched[row] > 0 and np.isnan(seen):
            raise fault(table.place(name, row), "blank. Write 0 if none were seen caught")
        if watched[row] == 0 and seen > 0:
            raise fault(table.place(name, row), "bycatch was seen, but no effort observed")
    caught = np.nan_to_num(table[name]) * (watched if name == "observed_rate" else 1)
    return {"observed_effort": watched, "observed_bycatch": caught}
