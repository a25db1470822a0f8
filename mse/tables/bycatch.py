"""Reading bycatch histories: one column, a column for each fishery, or a row for each."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.tables.columns import series
from mse.tables.columns.bycatch_columns import BYCATCH, bycatch_by_row, has_bycatch
from mse.tables.columns.choosing import choose, rival_rows
from mse.tables.columns.series import AREA, SPECIES, YEAR
from mse.tables.layout import opening
from mse.tables.layout.body import is_total
from mse.tables.layout.column import Column
from mse.tables.layout.headings import name_key
from mse.tables.layout.sheet import Sheet, adds_up
from mse.tables.layout.table_file import Source, TableFile

FISHERY = Column(
    "fishery",
    ("fleet", "gear", "métier", "gear type", "fisheries"),
    "text",
    required=False,
    several=True,
)
ROLES = (YEAR, AREA, FISHERY, SPECIES, BYCATCH)

_NO_FISHERY = re.compile(
    r"(?i)\b((sub)?totals?|all(?! other)|combined|overall|mean|average|of which|observed|lower"
    r"|upper|pbr|quota|limit)\b"
)


@dataclass(frozen=True, kw_only=True)
class BycatchSeries:
    """One area's bycatch, summed over fisheries.

    Attributes:
        area: Its name, or None if the file has no areas.
        years: Consecutive years.
        bycatch: The number of animals killed in each.
        source: The file, with `#Sheet` for a workbook.
        notes: What was skipped, summed or assumed in that file, to show to the user.
    """

    area: str | None
    years: NDArray[np.int64]
    bycatch: NDArray[np.float64]
    source: str = ""
    notes: tuple[str, ...] = ()


def has_heading(table: TableFile, heading: str) -> bool:
    """Whether a table of bycatch has a column so headed."""
    return opening.has_heading(table, heading, ROLES, has_bycatch)


def open_bycatch(path: Source, extra: Sequence[Column] = ()) -> Sheet:
    """A table of bycatch with its year and fishery settled, in which `extra` are sought too."""
    sheet = opening.open_sheet(path, (*ROLES, *extra), has_bycatch)
    series.refuse_scaled(sheet)
    choose(sheet, YEAR)
    choose(sheet, FISHERY)
    return sheet


def read_bycatch(path: Source) -> list[BycatchSeries]:
    """The bycatch history of each area in a table with `year` and `bycatch` columns.

    Each fishery may instead have its own column, or its own rows under a `fishery` column.
    `area` is optional. `path` is a file, a DataFrame, or `{"file": …, "columns": …, "where": …}`.
    """
    sheet = open_bycatch(path)
    species = series.species_of(sheet)
    years = sheet.read(YEAR)
    fisheries = sheet.read(FISHERY) if FISHERY in sheet.positions else [""] * len(sheet)
    names = series.areas_of(sheet, list(zip(years, fisheries, strict=True)))
    bycatch, positions = bycatch_by_row(sheet)
    sheet.reserved.update(positions)
    areas = {
        area: _by_year(sheet, sorted(rows, key=years.__getitem__), years, bycatch, positions[0])
        for (area, _), rows in series.rows_by_stock(
            sheet, species, names, range(len(sheet))
        ).items()
    }
    series.note_seasons(sheet)
    sheet.note_unused(sheet.unused())
    return [
        BycatchSeries(
            area=area,
            years=np.array(list(by_year), dtype=np.int64),
            bycatch=np.array(list(by_year.values())),
            source=sheet.source,
            notes=tuple(dict.fromkeys(sheet.notes)),
        )
        for area, by_year in areas.items()
    ]


def _refuse_overlap(
    sheet: Sheet, names: list[str], years: NDArray[np.int64], bycatch: NDArray[np.float64]
) -> None:
    """Refuse to add a "fishery" that is by its name, or in every year, a summary of the others."""
    parts = np.array([not is_total(name) for name in names])
    chosen = {name_key(value) for values in sheet.table.where.values() for value in values}
    for name in dict.fromkeys(name for name in names if not is_total(name)):
        own = np.array(names) == name
        beside = [
            (bycatch[row], bycatch[parts & ~own & (years == years[row])])
            for row in np.flatnonzero(own)
        ]
        is_sum = len(beside) > 1 and all(
            np.count_nonzero(others > 0) > 1 and adds_up(others, value) for value, others in beside
        )
        is_summary = _NO_FISHERY.search(name) and any(len(others) for _, others in beside)
        if (is_sum or is_summary) and name_key(name) not in chosen:
            raise rival_rows(
                sheet,
                sheet.contents(sheet.positions[FISHERY]),
                f"{sheet.header_place}: '{name}' may not be a separate fishery, to be added to "
                "the others.",
                "Name several to add them up.",
            )


def added_rows(
    sheet: Sheet,
    rows: list[int],
    years: NDArray[np.int64],
    bycatch: NDArray[np.float64],
    position: int,
) -> list[int]:
    """Of one area's rows, those that are added up. Repeats and wrong totals are refused."""
    fisheries = sheet.read(FISHERY) if FISHERY in sheet.positions else np.full(len(sheet), "")
    for name in dict.fromkeys(map(name_key, fisheries[rows])):
        own = [row for row in rows if name_key(fisheries[row]) == name]
        series.refuse_repeats(sheet, own, years, FISHERY, AREA)
        series.refuse_hidden_areas(sheet, [own], strict=False)
    _refuse_overlap(sheet, [str(name) for name in fisheries[rows]], years[rows], bycatch[rows])
    added = []
    for year in np.unique(years[rows]):
        known = [row for row in rows if years[row] == year and not np.isnan(bycatch[row])]
        parts = [row for row in known if not is_total(fisheries[row])] or known[:1]
        for row in known:
            if row not in parts and not adds_up(bycatch[parts], bycatch[row]):
                raise InputError(
                    f"{sheet.place(position, row)}: the total is {bycatch[row]:.10g}, but the "
                    f"fisheries of {year} add up to {bycatch[parts].sum():.10g}. Correct it, "
                    "or remove the rows of totals."
                )
        added += parts
    return added


def _by_year(
    sheet: Sheet,
    rows: list[int],
    years: NDArray[np.int64],
    bycatch: NDArray[np.float64],
    position: int,
) -> dict[int, float]:
    """One area's bycatch in each year, from its rows in order of year."""
    added = set(added_rows(sheet, rows, years, bycatch, position))
    by_year: dict[int, float] = {}
    for year, group in itertools.groupby(rows, key=lambda row: int(years[row])):
        own = list(group)
        if by_year and year - 1 not in by_year:
            raise InputError(
                f"{sheet.place(YEAR, own[0])}: {year} follows {max(by_year)}, so "
                f"{max(by_year) + 1} is missing. Give every year a row, with 0 if there was no "
                "bycatch, or your best estimate if it is unknown."
            )
        if not (parts := [row for row in own if row in added]):
            raise InputError(
                f"{sheet.place(position, own[0])}: {year} has no bycatch figure. Write 0 if "
                "there was none, or your best estimate, or remove a first or last row."
            )
        by_year[year] = float(bycatch[parts].sum())
        if len(own) > 1:
            sheet.notes.append("each year's fisheries are summed; one with no figure adds nothing")
    return by_year
