"""The parts of the benchmark. Each module has `measure(options) -> list[Measurement]`."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """One row of the table: our figure, its yardstick from the same run, and their ratio."""

    work: str
    ours: str
    compared_with: str = ""
    ratio: float | None = None


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of `repeats` timings, after one call to warm up."""
    work()
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings.append(time.perf_counter() - started)
    return min(timings)
