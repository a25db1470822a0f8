"""Advice: its limit on fresh random numbers, and what it makes of surveys."""

from __future__ import annotations

import math
import tempfile
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import mse
from mse.files import bundled
from mse.stock.trend import evidence_of
from tests.advice.fresh_seeds import chance_in_plain_model
from tests.stock.made_up import GROWTH, STOCKS, codes, share_called_declining
from validation import Row, Section, compare

TUNED, TRIED = 2000, 2000  # replicates
TRIALS = 20_000  # sets of surveys
FRESH = 20_000  # replicates


class RealStock(NamedTuple):
    """The last surveys (year, estimate, CV), recent bycatch with its year, and a separate limit."""

    species: str
    objective: str
    surveys: list[tuple[int, int, float]]
    bycatch: tuple[int, int]
    central_limit: int


REAL_STOCKS = {
    "Gulf of Maine porpoise": RealStock(
        "harbour-porpoise",
        "mmpa",
        [(2011, 79_883, 0.32), (2016, 95_543, 0.31), (2021, 85_765, 0.53)],
        (2023, 136),
        494,
    ),
    "US grey seal": RealStock(
        "grey-seal", "mmpa", [(2016, 27_131, 0.19), (2021, 27_911, 0.2)], (2021, 1304), 633
    ),
    "North Sea porpoise": RealStock(
        "harbour-porpoise",
        "ospar",
        [(2005, 355_400, 0.22), (2016, 345_373, 0.18), (2022, 338_918, 0.17)],
        (2020, 5974),
        684,
    ),
    "Belt Sea porpoise, if its decline stops": RealStock(
        "harbour-porpoise",
        "ospar",
        [(2016, 42_324, 0.31), (2020, 17_301, 0.2), (2022, 14_403, 0.21)],
        (2020, 900),
        26,
    ),
}


def chance_under_the_guard(advice: mse.Advice, out: Path) -> tuple[float, float]:
    """The least chance of success from any status, on fresh replicates; and that required."""
    study: dict[str, Any] = tomllib.loads((advice.folder / "study.toml").read_text("utf-8"))
    rule = study["procedure"][0]
    for key, bias in rule.pop("tune")["under"].items():
        study[key.partition(".")[0]]["bias"] = bias
    for table in ("survey", "bycatch"):
        study[table]["history"]["file"] = str(advice.folder / study[table]["history"]["file"])
    rule.pop("scenarios", None)
    rule["recovery_factor"] = advice.results.tuning["value"][0]
    study = {key: value for key, value in study.items() if key != "scenario"}
    study |= {"procedure": [rule], "seed": 2, "replicates": FRESH}
    rows = mse.run(study, out=out, report=False, progress=False).read("objectives", procedure="PBR")
    return rows["probability"].min(), rows["required"].max()


def _real_stocks() -> Section:
    rows = []
    for name, stock in REAL_STOCKS.items():
        with tempfile.TemporaryDirectory() as folder:
            advice = mse.advise(
                stock.species,
                pd.DataFrame(stock.surveys, columns=["year", "estimate", "cv"]),
                pd.DataFrame([stock.bycatch], columns=["year", "bycatch"]),
                objective=stock.objective,
                doubts=False,
                out=Path(folder) / "advice",
                report=False,
                progress=False,
            )
            chance, required = chance_under_the_guard(advice, Path(folder) / "fresh")
        limit = advice.limits[["limit", "limit_if_decline_stops"]].max(axis=None)
        near = abs(limit / stock.central_limit - 1) < 0.05
        rows += [
            compare(f"{name}: limit", stock.central_limit, limit, digits=1, passed=near),
            compare(f"{name}: chance", required, chance, digits=3, passed=chance >= required),
        ]
    method = (
        "`mse advise` with its defaults, on each stock's last surveys and recent bycatch: from "
        "NOAA's 2023 Atlantic stock assessment reports, under `mmpa`; and from SCANS, OSPAR's 2023 "
        "assessment and Owen et al. (2024), under `ospar`. The limit must be within 5 % of a "
        "separate calculation, which used central values and so is a little higher. The advised "
        f"rule is then run on {FRESH:,} fresh replicates from each status, with bycatch twice that "
        "reported and, under `ospar`, surveys 50 % too high. Its least chance of meeting the "
        "objective must reach that required. The Belt Sea's own limit is 0."
    )
    return Section("Real stocks, with the biases true", method, rows, "Required")


def _fresh_seeds() -> Section:
    data = bundled.folder() / "data"
    with tempfile.TemporaryDirectory() as folder:
        advice = mse.advise(
            "common-dolphin",
            data / "coda-abundance.csv",
            data / "coda-bycatch.csv",
            objective="ospar",
            doubts=False,
            replicates=TUNED,
            out=folder,
            report=False,
            progress=False,
        )
        hardest, easiest = (chance_in_plain_model(advice, status, TRIED) for status in (0.3, 0.9))
    error = 2.58 * math.sqrt(0.8 * 0.2 * (1 / TUNED + 1 / TRIED))
    margin = 1.96 * math.sqrt(0.8 * 0.2 / TUNED)  # by which a tuning errs on the safe side
    quantity = "Chance of 80 % of K after 100 years, from status {}"
    rows = [
        compare(
            quantity.format(0.3),
            0.8,
            hardest,
            digits=3,
            passed=abs(hardest - 0.8 - margin) < error,
            reason="This status sets the limit",
        ),
        compare(quantity.format(0.9), 0.8, easiest, digits=3, passed=easiest > 0.8 - error),
    ]
    method = (
        f"`mse advise` on the CODA data with OSPAR's objective and {TUNED:,} replicates gives "
        f"F = {advice.limits['value'][0]:g}, a limit of "
        f"{advice.limits['whole_animals'][0]:,}. That F is "
        f"then run {TRIED:,} times, with both biases true, in `tests/operating/plain_model.py`, "
        "which shares no code or random numbers with the package. The tuning aims "
        f"{margin:.3f} above the objective. The check allows {error:.3f} about that, the 99 % "
        "Monte Carlo error of the two together."
    )
    return Section("An advised limit on fresh random numbers", method, rows, "Objective")


def _reading(
    slope: float, error: float, rate: float, status: tuple[float, float], found: set[str]
) -> str:
    figures = f"{round(slope, 4) + 0.0:.4f} ± {error:.4f}; {rate:.4f}; {status[0]:g}–{status[1]:g}"
    return f"{figures}; {', '.join(sorted(found)) or 'none'}"


def _made_up_stocks() -> Section:
    rows = []
    for name, known in STOCKS.items():
        found = evidence_of(known.data, GROWTH)
        assert found.trend is not None
        figures = found.trend.slope, found.trend.error, found.bycatch_rate, found.status
        theirs, ours = _reading(*known[1:]), _reading(*figures, codes(known.data))
        rows.append(Row(name, theirs, ours, "", passed=theirs == ours))
    method = (
        "Made-up stocks of harbour porpoises, from `tests/stock/made_up.py`, against a separate "
        "implementation of the same rules. Each cell has the trend and its standard error; the "
        "share killed in a year; the range of status; and the findings. Every digit must agree."
    )
    return Section("What a stock's surveys say", method, rows, "Separate")


def _error_rates() -> Section:
    sparse = {"years": [2008, 2016, 2024], "cv": 0.25}
    cases = {
        "A level stock": (0.03, share_called_declining(0, TRIALS)),
        "A level stock whose CVs are half the truth": (
            0.10,
            share_called_declining(0, TRIALS, true_cv=0.3),
        ),
        "A fall of 3 % a year": (0.99, share_called_declining(-0.03, TRIALS)),
        "The same, with three surveys of CV 0.25 in 16 years": (
            0.32,
            share_called_declining(-0.03, TRIALS, **sparse),
        ),
    }
    rows = [
        compare(name, expected, ours, digits=3, passed=abs(ours - expected) < 0.02)
        for name, (expected, ours) in cases.items()
    ]
    method = (
        f"The share of {TRIALS:,} simulated sets of surveys in which a decline is found. Unless "
        "stated there are seven, four years apart, with a CV of 0.15. The check allows 0.02, for "
        "the rounding and Monte Carlo error of the separate figures."
    )
    return Section("False alarms, and falls that are missed", method, rows, "Separate")


def sections() -> list[Section]:
    return [_real_stocks(), _fresh_seeds(), _made_up_stocks(), _error_rates()]
