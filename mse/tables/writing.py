"""Writing a stock's surveys and bycatch as plain CSV, for a study, R or Excel to read."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from mse.files.disk import write_atomically
from mse.tables.column import LARGEST_PLAIN_CV
from mse.tables.records import BycatchSeries, Surveys
from mse.tables.table_file import TableFile


def write_surveys(series: Sequence[Surveys], path: Path) -> TableFile:
    """Write each area's surveys. Returns the table as a study in the same folder names it."""
    rows = [
        (one.area, [str(year), _number(estimate), _cv(cv)])
        for one in series
        for year, estimate, cv in zip(one.years, one.estimates, one.cvs, strict=True)
    ]
    return _write(path, ["year", "estimate", "cv"], rows)


def write_bycatch(series: Sequence[BycatchSeries], path: Path) -> TableFile:
    """Write each area's history. Returns the table as a study in the same folder names it."""
    rows = [
        (one.area, [str(year), _number(animals)])
        for one in series
        for year, animals in zip(one.years, one.bycatch, strict=True)
    ]
    return _write(path, ["year", "bycatch"], rows)


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _cv(value: float) -> str:
    """A large CV has a per cent sign, so that a bare 27, typed in later, is still refused."""
    return f"{Decimal(_number(value)) * 100:f}%" if value > LARGEST_PLAIN_CV else _number(value)


def _write(path: Path, headings: list[str], rows: list[tuple[str | None, list[str]]]) -> TableFile:
    named = any(area for area, _ in rows)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["area", *headings] if named else headings)
    for area, cells in rows:
        if area and area.startswith(("=", "+", "-", "@", "'")):  # so that no spreadsheet runs it
            area = f"'{area}"
        writer.writerow([area, *cells] if named else cells)
    # Excel needs the byte-order mark, and R's read.csv is better without it.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    write_atomically(path, text.getvalue().encode(encoding))
    return TableFile(file=path.name, exact=True)
