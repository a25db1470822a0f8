"""This checkout against another commit. A ratio above 1 means that this one is the better."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import Measurement, readable
from benchmarks.commands import Cost, disk_megabytes
from benchmarks.installation import OURS, Installation, has_avx2, ours
from mse.files import bundled

TURNS = 2  # the two take turns, so that a busy moment does not fall on one alone
SWEEP = """\
replicates = 1000
years = 100
population = { species = "harbour-porpoise", initial_status = 0.3 }
procedure = [{ name = "PBR", kind = "pbr", recovery_factor = 0.3 }]
[grid]
"survey.bias" = [0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5]
"survey.interval" = [2, 4, 6, 8, 10, 12]
"bycatch.bias" = [1.0, 1.5, 2.0, 3.0]
"""


def _ten_areas(folder: Path) -> tuple[Path, Path]:
    """Invented stocks of 4,000 to 40,000 animals, with three surveys and 25 years of bycatch."""
    surveys, bycatch = [], []
    for size in range(1, 11):
        area = f"Area {size}"
        for year, estimate in ((2005, 4400), (2016, 3600), (2022, 4000)):
            animals = size * estimate + 50  # so that no area is the sum of two others
            surveys.append({"area": area, "year": year, "estimate": animals, "cv": 0.25})
        for year in range(2000, 2025):
            bycatch.append({"area": area, "year": year, "bycatch": 20 * size + year % 7})
    paths = folder / "ten-surveys.csv", folder / "ten-bycatch.csv"
    for rows, path in zip((surveys, bycatch), paths, strict=True):
        pd.DataFrame(rows).to_csv(path, index=False)
    return paths


def _advise(species: str, surveys: Path, bycatch: Path) -> list[object]:
    tables = "--abundance", surveys, "--bycatch", bycatch
    return ["advise", "--species", species, *tables, "--objective", "ospar"]


def _commands() -> dict[str, list[object]]:
    data = bundled.folder() / "data"
    coda = _advise("common-dolphin", data / "coda-abundance.csv", data / "coda-bycatch.csv")
    ten = _advise("harbour-porpoise", *_ten_areas(ours().folder))
    ten += ["--replicates", 300, "--no-doubts", "--no-report"]
    sweep = ours().folder / "sweep.toml"
    sweep.write_text(SWEEP)
    robustness = ["run", "coda-robustness", "--replicates", 16, "--no-report"]
    return {
        "A sweep of PBR over 192 scenarios, with no report": ["run", sweep, "--no-report"],
        "`coda-robustness` at 16 replicates, with no report": robustness,
        "`mse advise` on the CODA data, with its doubts and its brief": coda,
        "The same for ten areas: 300 replicates, no doubts, no brief": ten,
        "`mse tune coda-tuning`": ["tune", "coda-tuning"],
    }


def _faster(work: str, new: float, old: float) -> Measurement:
    return Measurement(work, readable(new), f"the baseline: {readable(old)}", old / new)


def _stored(pair: tuple[Installation, Installation], out: str) -> list[Measurement]:
    """What the sweep left, and the report that is drawn from it."""
    disk = [disk_megabytes(each.folder / out) for each in pair]
    files = [sum(path.is_file() for path in (each.folder / out).rglob("*")) for each in pair]
    turns = [[each.command("report", out).seconds for each in pair] for _ in range(TURNS)]
    return [
        _smaller("The sweep's disk", *disk, " MB"),
        _smaller("Its files", *files),
        _faster("Its `mse report`", *np.min(turns, axis=0)),
    ]


def _smaller(what: str, new: float, old: float, unit: str = "") -> Measurement:
    return Measurement(what, f"{new:,.0f}{unit}", f"the baseline: {old:,.0f}{unit}", old / new)


def measure(options: argparse.Namespace) -> list[Measurement]:
    pair, rows = (ours(), Installation(options.baseline)), []
    # The first run is of one study file for both: the baseline's own.
    first = options.baseline.resolve() / "trials" / "quickstart.toml"
    costs: list[list[Cost]] = [
        [Installation(checkout, first).first_run for checkout in (OURS, options.baseline)]
        for _ in range(TURNS)
    ]
    first_runs = np.min([[cost.seconds for cost in both] for both in costs], axis=0)
    for number, (work, line) in enumerate(_commands().items()):
        turns = [
            [each.command(*line, "--jobs", 2, "--out", f"turn-{number}-{turn}") for each in pair]
            for turn in range(TURNS)
        ]
        rows.append(_faster(work, *np.min([[c.seconds for c in turn] for turn in turns], axis=0)))
        costs += turns

    avx2 = has_avx2()
    probes = [[each.probe("cla", "pbr", avx2=avx2) for each in pair] for _ in range(TURNS)]
    cla, pbr = np.min(probes, axis=0).T
    compiled = ", compiled for AVX2" if avx2 else ""
    new, old = np.max([[cost.megabytes for cost in both] for both in costs], axis=0)
    return [
        *rows,
        *_stored(pair, "turn-0-0"),
        _faster(f"A 200-year CLA replicate{compiled}", *cla),
        _faster("`mse run quickstart`, the first time", *first_runs),
        _faster(f"A 200-year PBR replicate{compiled}", *pbr),
        _smaller("Peak memory of those commands", new, old, " MB"),
    ]
