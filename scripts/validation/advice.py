"""An advised limit, tried on fresh random numbers in the plain model of the tests."""

from __future__ import annotations

import math
import tempfile

import mse
from mse.files import bundled
from tests.advice.fresh_seeds import chance_in_plain_model
from validation import Section, compare

TUNED, TRIED = 2000, 2000  # replicates


def sections() -> list[Section]:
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
    return [Section("An advised limit on fresh random numbers", method, rows, "Objective")]
