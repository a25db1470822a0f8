"""A break-even against a tuning of the same rule."""

from __future__ import annotations

import argparse
import tempfile
import time
from typing import Any

import mse
from benchmarks import Measurement, readable

AIM = {"status": 0.8, "probability": 0.8}
PORPOISE = {
    "years": 100,
    "objective": AIM,
    "population": {"species": "harbour-porpoise", "initial_status": 0.5},
    "survey": {"cv": 0.25, "interval": 6},
}
RULES = {"PBR": {"kind": "pbr", "recovery_factor": 0.25}, "the CLA": {"kind": "cla", "rho": 1.5}}
RANGES = {"survey.bias": [0.5, 4], "population.max_growth_rate": [0.01, 0.045]}
SEEDS = (1, 2, 3)  # a search's length depends on its luck


def _cpu_seconds(study: dict[str, Any]) -> float:
    """Whole runs from nothing, each with the one scenario that it then simulates."""
    started = time.process_time()
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as out:
            mse.run(study | {"seed": seed}, out=out, jobs=1, report=False, progress=False)
    return (time.process_time() - started) / len(SEEDS)


def measure(options: argparse.Namespace) -> list[Measurement]:
    rows = []
    for name, rule in RULES.items():
        plain = PORPOISE | {"procedure": [rule]}
        _cpu_seconds(plain | {"replicates": 8})  # to compile
        scenario = _cpu_seconds(plain)
        tuned = {"procedure": [{"kind": rule["kind"], "tune": AIM}]}
        tuning = _cpu_seconds(PORPOISE | tuned) - scenario
        for setting, ends in RANGES.items():
            search = _cpu_seconds(plain | {"break_even": {setting: ends}}) - scenario
            work = f"The break-even of `{setting}` for {name}, 1,000 replicates, in CPU time"
            rows.append(
                Measurement(
                    work, readable(search), f"its tuning: {readable(tuning)}", search / tuning
                )
            )
    return rows
