"""Advice: its limit on fresh random numbers, and what it makes of surveys."""

from __future__ import annotations

import math
import tempfile

import mse
from mse.files import bundled
from mse.stock.trend import evidence_of
from tests.advice.fresh_seeds import chance_in_plain_model
from tests.stock.made_up import GROWTH, STOCKS, codes, share_called_declining
from validation import Row, Section, compare

TUNED, TRIED = 2000, 2000  # replicates
TRIALS = 20_000  # sets of surveys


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
    quantity = "Chance of 80 % of K after 100 years, from status {}"
    rows = [
        compare(
            quantity.format(0.3),
            0.8,
            hardest,
            digits=3,
            passed=abs(hardest - 0.8) < error,
            reason="This status sets the limit",
        ),
        compare(quantity.format(0.9), 0.8, easiest, digits=3, passed=easiest > 0.8 - error),
    ]
    method = (
        f"`mse advise` on the CODA data with OSPAR's objective and {TUNED:,} replicates gives "
        f"F = {advice.limits['value'][0]:g}, a limit of "
        f"{advice.limits['whole_animals'][0]:,}. That F is "
        f"then run {TRIED:,} times in `tests/operating/plain_model.py`, which shares no code or "
        f"random numbers with the package. The check allows {error:.3f}, the 99 % Monte Carlo "
        "error of the two together."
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
    return [_fresh_seeds(), _made_up_stocks(), _error_rates()]
