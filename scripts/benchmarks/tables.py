"""Reading workbooks: time and memory must follow the cells that are filled."""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xlsxwriter

from benchmarks import Measurement
from mse.files.workbook import workbook_grids
from mse.messages import collected
from mse.tables import read_abundance, read_bycatch

CASES = Path(__file__).resolve().parents[2] / "tests" / "cases"
CAP = 500 * 10**6
ROWS = 2_000
# The cap is on memory that can be written to. NumPy reserves more for each thread, so it gets one.
CAPPED = f"""
import os, resource, runpy
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_DATA, ({CAP}, {CAP}))
runpy.run_module("mse", run_name="__main__")
"""


def _command(table: Path) -> float:
    """The best of three times for `mse limit` to answer, in a new process under the cap."""
    arguments = ["limit", "pbr", "--recovery-factor", "0.5", "--abundance", str(table)]
    run = partial(subprocess.run, [sys.executable, "-c", CAPPED, *arguments], check=True)
    return min(timeit.repeat(partial(run, capture_output=True), number=1, repeat=3))


def _workbook(path: Path, rows: int) -> Path:
    """Surveys and bycatch in many areas, with twenty rows for each."""
    with xlsxwriter.Workbook(path) as book:
        surveys, bycatch = book.add_worksheet("Surveys"), book.add_worksheet("Bycatch")
        surveys.write_row(0, 0, ["area", "year", "estimate", "cv", "method"])
        bycatch.write_row(0, 0, ["area", "year", "fishery", "bycatch", "cv"])
        for row in range(rows):
            area, index = f"Block {3000 + row // 20}", row % 20
            surveys.write_row(row + 1, 0, [area, 2000 + index, 5000 + row, 0.2, "aerial"])
            gear = ("gillnet", "trawl")[index % 2]
            bycatch.write_row(row + 1, 0, [area, 2000 + index // 2, gear, row % 37, 0.3])
    return path


def _seconds(read: Callable[[str], object], table: str) -> float:
    with collected():
        afresh = workbook_grids.cache_clear
        return min(timeit.repeat(partial(read, table), afresh, time.process_time, 3, 1))


def measure(options: argparse.Namespace) -> list[Measurement]:
    found = []
    if sys.platform == "linux":  # other systems do not enforce the cap
        plain = _command(CASES / "63-per-cent-cells.xlsx")
        for table in sorted(CASES.glob("64-*.xlsx")):
            seconds = _command(table)
            work = f"`mse limit` under a cap of {CAP // 10**6} MB: {table.name}"
            compared = f"with no stray cell, {plain:.2f} s"
            found.append(Measurement(work, f"{seconds:.2f} s", compared, plain / seconds))
    with tempfile.TemporaryDirectory() as folder:
        books = [_workbook(Path(folder) / f"{rows}.xlsx", rows) for rows in (ROWS, 10 * ROWS)]
        for sheet, read in (("Surveys", read_abundance), ("Bycatch", read_bycatch)):
            short, long = (_seconds(read, f"{book}#{sheet}") for book in books)
            work = f"Reading {ROWS:,} rows of {sheet.lower()} from a workbook"
            compared = f"ten times the rows, {long:.2f} s"
            found.append(Measurement(work, f"{short:.2f} s", compared, long / short))
    return found
