"""Reading bycatch fishery by fishery, with its precision and its unmonitored years."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Floats
from mse.tables.bycatch import FISHERY, added_rows, open_bycatch
from mse.tables.columns import series
from mse.tables.columns.bycatch_columns import BYCATCH, bycatch_by_row
from mse.tables.columns.choosing import rival_columns
from mse.tables.columns.estimates import ABUNDANCE
from mse.tables.columns.fisheries import is_fishery
from mse.tables.layout.body import is_total
from mse.tables.layout.column import Column
from mse.tables.layout.contents import Contents, any_of
from mse.tables.layout.sheet import Sheet, adds_up
from mse.tables.layout.table_file import Source

_CV = Column("cv", (), "cv", required=False, blank_ok=True)
_SE = Column("se", (), "animals", required=False, blank_ok=True)
_VARIANCE = Column("variance", (), "number", required=False, minimum=0, blank_ok=True)
_MEASURES = {
    _VARIANCE: any_of("var|variance|^v$"),
    _SE: any_of("se|sd|standard (error|deviation)|std err(or)?"),
    _CV: any_of("cvs?|coefficient of variation"),
}
_DEATHS = any_of(r"by ?catch|takes?|removals|mortality|deaths")
_SURVEYS = any_of(ABUNDANCE.pattern, "^(n|est|estimate)$")  # whose CV a bare "cv" may be
_FILLER = any_of(_DEATHS.pattern, "est|estimated?|of|the|annual|percent|pct|animals|m|si|msi")


class Take(NamedTuple):
    """The animals that one fishery killed in one year. `variance` is None if it is not given."""

    animals: float
    variance: float | None


@dataclass(frozen=True, kw_only=True)
class FisheryTakes:
    """One stock's bycatch.

    Attributes:
        years: From the first of its rows to the last.
        takes: By fishery, and by each year with a figure. The only fishery of a table that names
            none is None.
        undivided: Where each total lies that the table does not divide among its fisheries.
        source: The file, with `#Sheet` for a workbook.
        notes: What was skipped or assumed in that file, to show to the user.
    """

    species: str | None
    area: str | None
    years: range
    takes: dict[str | None, dict[int, Take]]
    undivided: dict[int, str]
    source: str
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """Its species and area, as far as the table gives them."""
        return ", ".join(filter(None, (self.species, self.area)))


def read_mortality(path: Source) -> list[FisheryTakes]:
    """Each stock's bycatch, from a table laid out as for `read_bycatch`.

    It may hold several species, leave out years, and give a CV, a standard error or a variance.
    """
    sheet = open_bycatch(path, list(_MEASURES))
    for measure in _MEASURES:  # which fishery each is about is settled below
        if measure.name not in sheet.header.chosen:
            sheet.positions.pop(measure, None)
    species, years = series.species_of(sheet, several=True), sheet.read(series.YEAR)
    spellings: dict[str, str] = {}
    written = sheet.read(FISHERY) if FISHERY in sheet.positions else ()
    names = [spellings.setdefault(series.name_key(name), str(name)) for name in written]
    areas = series.areas_of(sheet, list(zip(species, years, names or species, strict=True)))
    said = len(sheet.notes)
    totals, positions = bycatch_by_row(sheet)
    sheet.reserved.update(positions)
    columns = _fishery_columns(sheet, totals, positions)
    if len(columns) > 1:
        del sheet.notes[said:]  # on how they were summed
    variances = _variances(sheet, columns)
    found = []
    for (_, kind), rows in series.rows_by_stock(sheet, species, areas, range(len(sheet))).items():
        added_rows(sheet, rows, years, totals, positions[0])  # refuses repeats and wrong totals
        parts = [row for row in rows if not (names and is_total(names[row]))] or rows
        takes: dict[str | None, dict[int, Take]] = {}
        for (position, values), row in itertools.product(columns.items(), parts):
            heading = sheet.name(position) if len(columns) > 1 else None
            by_year = takes.setdefault(names[row] if names else heading, {})
            animals, variance = float(values[row]), float(variances[position][row])
            if not math.isnan(animals):
                by_year[int(years[row])] = Take(animals, None if math.isnan(variance) else variance)
        divided = {year for by_year in takes.values() for year in by_year}
        found.append(
            FisheryTakes(
                species=kind,
                area=areas[rows[0]] or None,
                years=range(years[rows].min(), years[rows].max() + 1),
                takes=takes,
                undivided={
                    int(years[row]): sheet.place(positions[0], row)
                    for row in rows
                    if totals[row] > 0 and years[row] not in divided
                },
                source=sheet.source,
            )
        )
    series.note_seasons(sheet)
    sheet.note_unused(sheet.unused())
    return [replace(one, notes=tuple(dict.fromkeys(sheet.notes))) for one in found]


def _fishery_columns(sheet: Sheet, totals: Floats, positions: list[int]) -> dict[int, Floats]:
    """The values of each fishery's column, or `totals` alone if fisheries have no columns."""
    if len(positions) == 1 or FISHERY in sheet.positions:
        return {positions[0]: totals}
    columns = {position: sheet.read(BYCATCH, position) for position in positions}
    rows = zip(np.column_stack(list(columns.values())), totals, strict=True)
    if all(np.isnan(total) or adds_up(cells, total) for cells, total in rows):
        return columns
    del columns[positions[0]]  # their total
    if all(is_fishery(sheet.contents(position)) for position in columns):
        return columns
    example = sheet.table.option("columns", "bycatch", *map(sheet.header.spelling, positions[1:3]))
    sheet.notes.append(f"if those columns are fisheries, name each to have its category: {example}")
    return {positions[0]: totals}


def _variances(sheet: Sheet, columns: dict[int, Floats]) -> dict[int, Floats]:
    """The variance of each figure, or NaN, from the first measure of precision that it has."""
    variances = {position: np.full(len(sheet), np.nan) for position in columns}
    for measure in _MEASURES:
        for position, own in _columns_of(sheet, measure, list(columns)).items():
            sheet.reserved.add(own)
            values, animals = sheet.read(measure, own), columns[position]
            if (orphans := np.flatnonzero(np.isnan(animals) & (values > 0))).size:
                raise InputError(
                    f"{sheet.place(position, orphans[0])}: the bycatch is missing, though its "
                    "precision is given. Fill it in, or clear both."
                )
            squares = {_VARIANCE: values, _SE: values**2, _CV: (values * animals) ** 2}[measure]
            variances[position] = np.where(
                np.isnan(variances[position]), squares, variances[position]
            )
    return variances


def _columns_of(sheet: Sheet, measure: Column, fisheries: list[int]) -> dict[int, int]:
    """For each column of bycatch that has this measure of precision, where that lies."""
    if measure.name in sheet.header.chosen:
        if measure in sheet.positions and len(fisheries) > 1:
            raise InputError(
                f"{sheet.source}: one {measure.name} cannot serve several fisheries. Head each "
                f"one's as in '{sheet.name(fisheries[0])} {measure.name}'."
            )
        return dict(zip(fisheries, sheet.all_of(measure), strict=False))

    def subject(one: Contents) -> set[str]:
        return set(_FILLER.sub("", _MEASURES[measure].sub("", one.text)).split())

    offered = [one for one in sheet.unused() if one.says(_MEASURES[measure])]
    bare = [one for one in offered if not subject(one)]
    found: dict[int, list[Contents]] = {}
    for one in offered:
        owners = [p for p in fisheries if subject(one) <= subject(sheet.contents(p))]
        if len(owners) > 1 and one in bare:  # each fishery is followed by its own "CV"
            follows = len(bare) > 1 or one.position < max(fisheries)
            owners = [p for p in owners if follows and p == one.position - 1]
        elif len(owners) > 1:
            owners = [p for p in owners if subject(one) == subject(sheet.contents(p))]
        if len(owners) == 1:
            found.setdefault(owners[0], []).append(one)
    has_surveys = any(one.says(_SURVEYS) and not one.is_a_measure for one in sheet.unused())
    for position, rivals in found.items():
        if has_surveys:
            rivals = found[position] = [one for one in rivals if one.says(_DEATHS)] or rivals
        if len(rivals) > 1 or (has_surveys and rivals[0] in bare and not rivals[0].says(_DEATHS)):
            cause = (
                f"it is not clear which column is the {measure.name} of '{sheet.name(position)}'."
            )
            raise rival_columns(sheet, measure, rivals, cause, otherwise="it has none")
    return {position: rivals[0].position for position, rivals in found.items()}
