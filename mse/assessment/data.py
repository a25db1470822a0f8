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
from mse.messages import File
from mse.tables import Column, Table, TableFile, read_abundance, read_bycatch
from mse.tables.columns.choosing import choose, rival_columns, rival_rows
from mse.tables.columns.series import SPECIES, YEAR, species_of
from mse.tables.counts import COUNTS, check_parts, has_counts, tells_of_bycatch
from mse.tables.layout.opening import open_sheet
from mse.tables.layout.sheet import Sheet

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
_BY_AGE = ("immature", "mature", "natural_deaths", "bycatch_deaths")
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

    def _check_year(self, year: int, place: File) -> None:
        first, last = self.model.first_year, self.model.last_year
        if first is not None and year < first:
            raise fault(place, f"data for {year} come before model.first_year, {first}")
        if last is not None and year > last:
            raise fault(place, f"data for {year} come after model.last_year, {last}")

    def _where(self, table: Table, *, shift: int = 0, in_span: bool = True) -> dict[str, Any]:
        """The year and subpopulation of each row."""
        rows = range(len(table))
        years = table["year"] + shift if "year" in table else np.full(len(table), ALL)
        if in_span and "year" in table:
            for row in rows:
                self._check_year(years[row], table.place("year", row))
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
                self._check_year(year, path.place)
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
        sheet = _open(path, _AGE, mature, immature, _EXAMINED, _YEAR, _AREA, _SEX)
        check_parts(sheet, [_AGE, _YEAR, _AREA])
        table = Table(sheet)
        examined = _examined(table, path, "mature", "immature")
        return {"age": self._ages(table), "examined": examined, "mature": table["mature"]}

    def _pregnancy(self, path: TableFile) -> dict[str, Any]:
        pregnant = Column("pregnant", ("yes", "preg"), "count")
        others = Column("not_pregnant", ("no", "not pregnant", "non-pregnant"), "count", False)
        sheet = _open(path, pregnant, others, _EXAMINED, _YEAR, _AREA, _SEX)
        _refuse_unnamed_years(sheet)
        check_parts(sheet, [_YEAR, _AREA])
        table = Table(sheet)
        examined = _examined(table, path, "pregnant", "not_pregnant")
        # A winter's pregnancies end in the births of the year in which that winter ends.
        where = self._where(table, shift=int(table.seasons))
        return _added(where, examined=examined, pregnant=table["pregnant"])

    def _deaths(self, path: TableFile, kind: str) -> dict[str, Any]:
        name = f"{kind}_deaths"
        aliases = (f"{kind} mortality", kind)
        deaths = Column(name, aliases, "count", False, vague=("deaths", *COUNTS), several=True)
        roles = {name if role == "deaths" else role: own for role, own in path.columns.items()}
        age = replace(_AGE, kind="number", minimum=0, blank_ok=True)
        named = path.model_copy(update={"columns": roles})
        sheet = _open(named, age, deaths, _YEAR, _AREA, _SEX)
        _refuse_unnamed_years(sheet)
        _refuse_mixed_causes(sheet)
        if counted := has_counts(sheet, age, deaths):
            sheet.read(_AGE, sheet.positions[age])  # counts are by whole years of age
            check_parts(sheet, [age, _YEAR, _AREA])
        else:
            sheet.notes.append(f"each of the {len(sheet)} rows is read as one animal")
            if unaged := np.isnan(sheet.read(age)).sum():
                sheet.notes.append(f"left out {unaged} animals with no age.")
        table = Table(sheet)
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

        sheet = _open(
            path,
            YEAR,
            Column("effort", ("total effort", "total_effort"), minimum=0),
            amount("observed_effort", "observed effort", required=True),
            amount("observed_bycatch", "observed bycatch"),
            amount("observed_rate", "observed rate", "rate", "bycatch rate"),
            Column("fishery", ("fleet", "gear"), "text", required=False),
            _AREA,
        )
        table = Table(sheet)
        _refuse_repeats(table, "year", "fishery", "area")
        names = table["fishery"] if "fishery" in table else ["fishery"] * len(table)
        where = self._where(table, in_span=False)
        if "area" in table and self.model.subpopulations and self._everywhere == ALL:
            areas = [self.model.subpopulations[area] for area in where["area"]]
            names = [f"{name}, {area}" for name, area in zip(names, areas, strict=True)]
        return where | {"fishery": names, "effort": table["effort"]} | _observed(table, path)


def _open(path: TableFile, *columns: Column) -> Sheet:
    """A table of one species' females, with each of `columns` settled."""
    # One table by age may serve three data sets, so the others' columns are no surprise.
    own = [column.name for column in columns]
    others = [name for name in _BY_AGE if name not in own and "age" in own]
    spare = [Column(name, (), "text", False, blank_ok=True) for name in others]
    sheet = open_sheet(path, [*columns, *spare, SPECIES])
    for column in columns:
        choose(sheet, column)
    species_of(sheet)
    if _SEX not in sheet.positions:
        return sheet
    for row, sex in enumerate(sheet.read(_SEX)):
        if sex.lower() not in ("f", "female", "females"):
            sexes = sheet.contents(sheet.positions[_SEX])
            cause = f"'{sex}'. The model follows females alone."
            raise rival_rows(sheet, sexes, cause, place=sheet.place(_SEX, row))
    return sheet


def _refuse_unnamed_years(sheet: Sheet) -> None:
    """Rows of several years are not pooled just because their heading is unknown."""
    dated = [one for one in sheet.unused() if one.holds_years and len(set(one.cells)) > 1]
    if dated and _YEAR not in sheet.positions and _YEAR.name not in sheet.header.chosen:
        cause = "no column is named 'year', but the rows seem to be of several years."
        raise rival_columns(sheet, _YEAR, dated, cause, otherwise="the years are to be pooled")


def _refuse_mixed_causes(sheet: Sheet) -> None:
    """A list of all the carcasses is neither the natural deaths nor the bycatch."""
    for one in sheet.unused():
        is_cause = tells_of_bycatch(one) or "cause" in one.text.split()
        if is_cause and len(set(one.cells)) > 1:
            raise rival_rows(sheet, one, "the causes of death differ.")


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
