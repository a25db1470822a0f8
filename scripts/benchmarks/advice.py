"""`mse advise`, whole, with its doubts and its brief."""

from __future__ import annotations

import argparse
from pathlib import Path

import pandas as pd

from benchmarks import Measurement, readable
from benchmarks.installation import ours
from mse.files import bundled


def _seal_workbook(path: Path) -> None:
    """An invented stock, surveyed at uneven intervals."""
    surveys = {
        "Year": [2008, 2010, 2017, 2021],
        "Abundance": [17_900, 16_800, 20_500, 22_100],
        "CV": [0.22, 0.3, 0.18, 0.2],
    }
    bycatch = {"Year": range(2005, 2025), "Bycatch": range(300, 900, 30)}
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(surveys).to_excel(book, sheet_name="Surveys", index=False)
        pd.DataFrame(bycatch).to_excel(book, sheet_name="Bycatch", index=False)


def measure(options: argparse.Namespace) -> list[Measurement]:
    data = bundled.folder() / "data"
    stocks = {
        "the CODA data": ("common-dolphin", data / "coda-abundance.csv", data / "coda-bycatch.csv"),
        "a seal's workbook": ("harbour-seal", "seals.xlsx#Surveys", "seals.xlsx#Bycatch"),
    }
    rows = []
    _seal_workbook(ours().folder / "seals.xlsx")
    for name, (species, surveys, bycatch) in stocks.items():
        line = ["advise", "--species", species, "--abundance", surveys, "--bycatch", bycatch]
        line += ["--objective", "ospar", "--procedure"]
        pbr, both = (ours().whole(*line, kind)[0].seconds for kind in ("pbr", "both"))
        work, other = f"`mse advise` with PBR, on {name}", f"with the CLA too: {readable(both)}"
        rows.append(Measurement(work, readable(pbr), other, both / pbr))
    return rows
