"""How time and memory grow with a study, and the largest bundled one in full."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks import Measurement
from benchmarks.commands import Cost, command
from benchmarks.studies import whole_study


def _cost(folder: Path, scenarios: int, replicates: int) -> Cost:
    name = f"{scenarios}-by-{replicates}.toml"
    biases = [round(0.5 + index / scenarios, 4) for index in range(scenarios)]
    (folder / name).write_text(
        f'replicates = {replicates}\ngrid = {{ "survey.bias" = {biases} }}\n'
        'procedure = [{ kind = "pbr", recovery_factor = 0.5 }]\n'
    )
    return command("run", name, "--jobs", 2, folder=folder)


def measure(options: argparse.Namespace) -> list[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        for work, small, large in (
            ("Ten times the replicates: 200,000 of 3 scenarios", (3, 20_000), (3, 200_000)),
            ("Ten times the scenarios: 1,000 of 1,000 replicates", (100, 1000), (1000, 1000)),
        ):
            before, after = _cost(folder, *small), _cost(folder, *large)
            ours, tenth = (
                f"{cost.seconds:.0f} s, peak {cost.megabytes:.0f} MB" for cost in (after, before)
            )
            rows.append(
                Measurement(work, ours, f"a tenth: {tenth}", after.seconds / before.seconds)
            )
        return rows + whole_study("coda-robustness", folder)
