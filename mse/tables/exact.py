"""Tables that the program writes for a study, and reads back with nothing to work out.

A user's table is doubted wherever it could mean two things. These have been through that once, so
an area called 2040 or a CV of 4 is simply believed. They are still plain CSV, for R or Excel.
"""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from mse.files.disk import write_atomically
from mse.files.faults import at_line, fault
from mse.files.text import decode, read_bytes
from mse.tables.layout.column import LARGEST_PLAIN_CV
from mse.tables.layout.table_file import TableFile
from mse.tables.records import BycatchSeries, FisheryTakes, Surveys, Take

_SURVEYS = ("year", "estimate", "cv")
_BYCATCH = ("year", "bycatch")
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_CURE = "If you have changed the table, take `exact = true` out of the key that names it."


def write_surveys(series: Sequence[Surveys], path: Path) -> TableFile:
    """Write each area's surveys. Returns the table as a study in the same folder names it."""
    rows = [
        (one.area, [str(year), _number(estimate), _cv(cv)])
        for one in series
        for year, estimate, cv in zip(one.years, one.estimates, one.cvs, strict=True)
    ]
    return _write(path, _SURVEYS, rows)


def write_bycatch(series: Sequence[BycatchSeries], path: Path) -> TableFile:
    """Write each area's history. Returns the table as a study in the same folder names it."""
    rows = [
        (one.area, [str(year), _number(animals)])
        for one in series
        for year, animals in zip(one.years, one.bycatch, strict=True)
    ]
    return _write(path, _BYCATCH, rows)


def read_surveys(table: TableFile) -> list[Surveys]:
    """What `write_surveys` wrote."""
    return [
        Surveys(
            area=area,
            own_area=area,
            years=np.array(list(rows), dtype=np.int64),
            estimates=np.array([estimate for estimate, _ in rows.values()]),
            cvs=np.array([cv for _, cv in rows.values()]),
            file=table.place,
        )
        for area, rows in _read(table, _SURVEYS).items()
    ]


def read_bycatch(table: TableFile) -> list[FisheryTakes]:
    """What `write_bycatch` wrote."""
    found = []
    for area, rows in _read(table, _BYCATCH).items():
        takes = {year: Take(animals, None) for year, (animals,) in rows.items()}
        years = range(min(takes), max(takes) + 1)
        found.append(
            FisheryTakes(
                species=None,
                area=area,
                years=years,
                takes={None: takes},
                totals=takes,
                unknown={year: table.place for year in years if year not in takes},
                undivided={},
                file=table.place,
            )
        )
    return found


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _cv(value: float) -> str:
    """A large CV has a per cent sign, so that a bare 27, typed in later, is still refused."""
    return f"{Decimal(_number(value)) * 100:f}%" if value > LARGEST_PLAIN_CV else _number(value)


def _write(
    path: Path, headings: Sequence[str], rows: Iterable[tuple[str | None, list[str]]]
) -> TableFile:
    rows = list(rows)
    named = any(area for area, _ in rows)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["area", *headings] if named else headings)
    for area, cells in rows:
        if area and area.startswith(_FORMULA_STARTS):  # so that no spreadsheet runs it
            area = f"'{area}"
        writer.writerow([area, *cells] if named else cells)
    # Excel needs the byte-order mark, and R's read.csv is better without it.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    write_atomically(path, text.getvalue().encode(encoding))
    return TableFile(file=path.name, exact=True)


def _read(table: TableFile, headings: Sequence[str]) -> dict[str | None, dict[int, list[float]]]:
    """Each area's numbers, by year."""
    file = table.place
    if table.rows or table.columns or table.where or file.sheet:
        raise fault(file, "an `exact` table is read whole, so it takes no columns, rows or sheet")
    text, _ = decode(read_bytes(table.path, file), file)
    reader = csv.reader(io.StringIO(text))
    found: dict[str | None, dict[int, list[float]]] = {}
    try:
        header = next(reader, [])
        if header not in ([*headings], ["area", *headings]):
            raise ValueError
        for cells in filter(None, reader):
            row = dict(zip(header, cells, strict=True))
            years = found.setdefault(row.get("area", "").removeprefix("'") or None, {})
            year = int(row["year"])
            if not next(reversed(years), -1) < year < 10_000:
                raise ValueError
            years[year] = [_value(row[name], name) for name in headings[1:]]
        if not found or (None in found and len(found) > 1):
            raise ValueError
    except (ValueError, ArithmeticError, csv.Error):
        place = at_line(file, max(reader.line_num, 1))
        raise fault(place, f"this is not as it was written. {_CURE}") from None
    return found


def _value(text: str, heading: str) -> float:
    if heading == "cv" and text.endswith("%"):
        value, most = float(Decimal(text[:-1]) / 100), 1e100
    else:
        value, most = float(text), LARGEST_PLAIN_CV if heading == "cv" else 1e100
    if not 0 <= value <= most:
        raise ValueError
    return value
