"""Whole commands: starting up, tuning, two workers against one, and the bundled studies."""

from __future__ import annotations

import argparse

import mse
from benchmarks import Measurement, readable
from benchmarks.commands import disk_megabytes
from benchmarks.installation import ours

TUNINGS = {
    "cla-tuning": "One CLA tuning in a warm process",
    "pbr-tuning": "One PBR tuning in a warm process",
}


def _start_up() -> list[Measurement]:
    limit = ("limit", "cla", "--estimate", 180075, "--cv", 0.272, "--rho", 3.4)
    return [
        Measurement(work, readable(min(ours().command(*line).seconds for _ in range(3))))
        for work, line in (("`mse --help`", ("--help",)), ("`mse limit cla`", limit))
    ]


def _two_workers(replicates: int) -> Measurement:
    line = ("run", "bias-frequency", "--no-report", "--replicates", replicates)
    one, two = (
        ours().command(*line, "--jobs", jobs, "--out", f"jobs-{jobs}").seconds for jobs in (1, 2)
    )
    work = f"Two workers, on `bias-frequency` with {replicates:,} replicates and no report"
    return Measurement(work, readable(two), f"one: {readable(one)}", one / two)


def _new_statistic() -> Measurement:
    """A study of the CLA, and then the same with a statistic that its stored work lacks."""
    study = """
        replicates = 2000
        years = 200
        procedure = [{ kind = "cla", rho = 2.0 }]
        grid = { "survey.bias" = [0.5, 1, 1.5, 2], "survey.interval" = [2, 4, 6] }
    """
    more = 'statistics = { early = { of = "bycatch", years = [0, 19], by = "sum" } }'
    seconds = []
    for text in (study, study + more):
        (ours().folder / "replayed.toml").write_text(text)
        seconds.append(ours().command("run", "replayed.toml", "--jobs", 2, "--no-report").seconds)
    first, again = seconds
    work = "A new statistic on a stored study of the CLA: 12 scenarios of 2,000 replicates"
    return Measurement(work, readable(again), f"its first run: {readable(first)}", again / first)


def whole_study(name: str, replicates: int | None = None) -> list[Measurement]:
    """A bundled study from nothing to its report, beside what `mse check` predicts."""
    predicted = mse.check(mse.load_study(name, replicates=replicates), jobs=2)
    seconds, megabytes = predicted["seconds"].sum(), predicted["bytes"].sum() / 1e6
    line = ("run", name, *(("--replicates", replicates) if replicates else ()))
    cost, folder = ours().whole(*line)
    disk = disk_megabytes(folder)
    return [
        Measurement(
            f"`mse {' '.join(map(str, line))}`",
            f"{readable(cost.seconds)}, peak {cost.megabytes:.0f} MB",
            f"predicted: {readable(seconds)}",
            cost.seconds / seconds,
        ),
        Measurement(
            "Its disk", f"{disk:,.0f} MB", f"predicted: {megabytes:,.0f} MB", disk / megabytes
        ),
    ]


def measure(options: argparse.Namespace) -> list[Measurement]:
    tuning, _ = ours().whole("tune", "coda-tuning")
    return [
        Measurement("`mse run quickstart`, the first time", readable(ours().first_run.seconds)),
        *whole_study("quickstart"),
        Measurement("`mse tune coda-tuning`: six tunings", readable(tuning.seconds)),
        *whole_study("coda-tuning"),
        *map(Measurement, TUNINGS.values(), map(readable, ours().probe(*TUNINGS))),
        _new_statistic(),
        *_start_up(),
        _two_workers(2000 if options.full else 256),
    ]
