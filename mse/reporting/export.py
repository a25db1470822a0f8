"""Stored tables as CSV files and as one workbook."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from mse.errors import InputError, suggestion
from mse.files.own import adopt_results, refuse_foreign
from mse.files.writing import write_csv, write_workbook
from mse.reporting.presentation import presentation_of
from mse.store.results import open_results, read_manifest

FORMATS = ("csv", "xlsx")
_MOST_SHEET_ROWS = 200_000  # unless asked for by name; a workbook is slow to write and to open


def export(
    folder: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    formats: Sequence[str] = FORMATS,
    tables: Sequence[str] | None = None,
) -> list[Path]:
    """Write a CSV file for each table and a workbook with a sheet for each; return their paths.

    Args:
        folder: The results of a study or an assessment.
        out: Where to write; by default `export` within the results folder.
        formats: "csv", "xlsx" or both.
        tables: The tables wanted. By default all are, except that the workbook leaves out any of
            more than 200,000 rows, and names them on a sheet of notes.
    """
    formats = [formats] if isinstance(formats, str) else formats
    tables = [tables] if isinstance(tables, str) else tables
    for name in formats:
        if name not in FORMATS:
            raise InputError(f"unknown format '{name}'. {suggestion(name, FORMATS)}")
    files = _files(Path(folder), tables)
    home = Path(folder) / "export" if out is None else Path(out)
    if home.resolve() == (Path(folder) / "export").resolve():
        adopt_results(Path(folder))
    names = [f"{name}.csv" for name in files if "csv" in formats]
    refuse_foreign(home / name for name in names + ["results.xlsx"] * ("xlsx" in formats))
    home.mkdir(parents=True, exist_ok=True)
    written = []
    if "csv" in formats:
        for name, file in files.items():
            write_csv(_batches(file), home / f"{name}.csv")
            written.append(home / f"{name}.csv")
    if "xlsx" in formats:
        rows = {name: pq.read_metadata(file).num_rows for name, file in files.items()}
        large = [name for name in files if rows[name] > _MOST_SHEET_ROWS and not tables]
        sheets = {name: _batches(file) for name, file in files.items() if name not in large}
        if large:
            notes = [
                f"{name} has {rows[name]:,} rows and is left out. Use its CSV file, or --table "
                f"{name}."
                for name in large
            ]
            sheets["notes"] = iter([pa.record_batch({"note": notes})])
        opening: Sequence[tuple[str, str]] = ()
        if not _is_assessment(Path(folder)):
            opening = presentation_of(open_results(folder)).opening_sheet()
        write_workbook(sheets, home / "results.xlsx", opening=opening)
        written.append(home / "results.xlsx")
    return written


def _is_assessment(folder: Path) -> bool:
    manifest = read_manifest(folder)
    return isinstance(manifest, dict) and manifest.get("kind") == "assessment"


def _files(folder: Path, tables: Sequence[str] | None) -> dict[str, Path]:
    if not _is_assessment(folder):
        results = open_results(folder)
        return {name: results.parquet(name) for name in tables or results.tables}
    from mse.assessment.results import TABLES, read_assessment

    read_assessment(folder)  # which refuses an unfinished or damaged fit
    for name in tables or ():
        if name not in TABLES:
            raise InputError(f"{folder}: has no table '{name}'. {suggestion(name, TABLES)}")
    return {name: folder / f"{name}.parquet" for name in tables or TABLES}


def _batches(path: Path) -> Iterator[pa.RecordBatch]:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        if file.metadata.num_rows == 0:
            yield pa.RecordBatch.from_pylist([], file.schema_arrow)
        else:
            yield from file.iter_batches(20_000)
