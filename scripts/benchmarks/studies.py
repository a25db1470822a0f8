"""Whole commands: starting up, two workers against one, and the bundled studies."""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

import mse
from benchmarks import Measurement
from benchmarks.commands import command, disk_megabytes


def _start_up(folder: Path) -> list[Measurement]:
    limit = ("limit", "cla", "--estimate", 180075, "--cv", 0.272, "--rho", 3.4)
    return [
        Measurement(work, f"{min(command(*line, folder=folder).seconds for _ in range(5)):.2f} s")
        for work, line in (("`mse --help`", ("--help",)), ("A warm `mse limit cla`", limit))
    ]


def _two_workers(folder: Path) -> Measurement:
    line = ("run", "bias-frequency", "--no-report", "--replicates", 2000)
    one, two = (
        command(*line, "--jobs", jobs, "--out", f"jobs-{jobs}", folder=folder).seconds
        for jobs in (1, 2)
    )
    return Measurement(
        "Two workers, on `bias-frequency` with 2,000 replicates",
        f"{two:.1f} s",
        f"one: {one:.1f} s",
        one / two,
    )


def whole_study(name: str, folder: Path) -> list[Measurement]:
    """A bundled study from nothing to its report, beside what `mse check` predicts."""
    predicted = mse.check(name, jobs=2)[["seconds", "bytes"]].sum()
    cost = command("run", name, "--jobs", 2, "--out", name, folder=folder)
    seconds, megabytes, disk = (
        predicted["seconds"],
        predicted["bytes"] / 1e6,
        disk_megabytes(folder / name),
    )
    return [
        Measurement(
            f"`{name}`, whole",
            f"{cost.seconds:.0f} s, peak {cost.megabytes:.0f} MB",
            f"predicted: {seconds:.0f} s",
            cost.seconds / seconds,
        ),
        Measurement(
            "Its disk", f"{disk:,.0f} MB", f"predicted: {megabytes:,.0f} MB", disk / megabytes
        ),
    ]


def measure(options: argparse.Namespace) -> list[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        uncompiled = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        first = command("run", "quickstart", "--jobs", 2, folder=folder, environment=uncompiled)
        return [
            Measurement("`quickstart`, compilation included", f"{first.seconds:.0f} s"),
            *_start_up(folder),
            *whole_study("quickstart", folder),
            *whole_study("coda-tuning", folder),
            _two_workers(folder),
        ]
