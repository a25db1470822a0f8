"""Drawing one figure from stored results, against redrawing their whole report."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks import Measurement, readable
from benchmarks.commands import command

_FIGURES = {"quickstart": ["recovery-delay"], "bias-frequency": ["break-even", "heat-map"]}


def measure(options: argparse.Namespace) -> list[Measurement]:
    """The best of three, as a user would type them."""
    rows = []
    with tempfile.TemporaryDirectory() as scratch:

        def seconds(*arguments: str) -> float:
            return min(command(*arguments, folder=Path(scratch)).seconds for _ in range(3))

        for study, names in _FIGURES.items():
            replicates = 1000 if options.full else 20
            line = ("run", study, "--replicates", replicates, "--no-report", "--out", study)
            command(*line, folder=Path(scratch))
            whole = seconds("report", study)
            for name in names:
                one = seconds("figure", study, name, "--width", "85mm", "--data", "numbers.csv")
                work = f"`mse figure`: `{name}` of `{study}`"
                against = f"`mse report`, {readable(whole)}"
                rows.append(Measurement(work, readable(one), against, one / whole))
    return rows
