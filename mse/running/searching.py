"""Running a search, for a tuning or a break-even, as work for the scheduler."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from mse.evaluation.scoreboard import Run, Steps
from mse.evaluation.tuning import SearchResult
from mse.numerics.arrays import Floats, Rows
from mse.procedures import CLA, PBR, Constant, FixedShare
from mse.procedures.rule import Rule
from mse.running.scheduling import Job, Scheduler, Trial

Answer = TypeVar("Answer")
PASSES = 3.0  # the runs of each replicate that a search usually takes, in the case that binds
_MOST_TO_SPECULATE = 2000  # replicates
_CLA_COST = 8.0  # of a replicate, over that of a simple rule; it only weighs the progress shown


def worth_speculating(rule: Rule, replicates: int) -> bool:
    """These rules cost so little that the time goes on each batch, and not on each replicate."""
    quick = isinstance(rule.create(), PBR | FixedShare | Constant)
    return quick and replicates <= _MOST_TO_SPECULATE


def cost_of(rule: Rule) -> float:
    return _CLA_COST if isinstance(rule.create(), CLA) else 1.0


class Searching:
    """Turns the runs that a search asks for into trials, and their stored margins into answers.

    Args:
        trial_of: Makes the trial of some replicates in the scenario of a run. It is given the
            value of each replicate, or None if they all have that run's.
        mixes_values: Whether one trial may hold several values.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        trial_of: Callable[[Run, Rows, Floats | None], Trial],
        *,
        mixes_values: bool,
    ) -> None:
        self._scheduler, self._trial_of, self._mixes_values = scheduler, trial_of, mixes_values
        # By value, case and scenario: the replicates that the run's end failed before their time.
        self._cut_short: dict[tuple[float, int, int], set[int]] = defaultdict(set)

    def job(self, steps: Steps[Answer]) -> Job[Answer]:
        runs = next(steps)
        while True:
            groups = defaultdict(list)
            for run in runs:
                groups[self._group(run)].append(run)
            trials = {key: self._trial(some) for key, some in groups.items()}
            yield list(trials.values())
            try:
                runs = steps.send(self._margins(runs, trials))
            except StopIteration as finished:
                answer: Answer = finished.value
                return answer

    def share_cut_short(self, found: SearchResult, scenario: int = 0) -> float:
        """Of the replicates judged at the answer, in one scenario of the case that binds."""
        late = len(self._cut_short[found.value, found.binding, scenario])
        return late / max(int(found.scores[found.value, found.binding].judged.min()), late, 1)

    def _group(self, run: Run) -> tuple[float | None, int, int]:
        return None if self._mixes_values else run.value, run.case, run.scenario

    def _trial(self, runs: Sequence[Run]) -> Trial:
        chosen = np.concatenate([run.replicates for run in runs])
        order = np.argsort(chosen, kind="stable")
        values = np.repeat([run.value for run in runs], [len(run.replicates) for run in runs])
        return self._trial_of(runs[0], chosen[order], values[order] if len(runs) > 1 else None)

    def _margins(self, runs: Sequence[Run], trials: dict[Any, Trial]) -> Iterator[Floats]:
        scenarios = 1 + max(run.scenario for run in runs)
        read = functools.lru_cache(maxsize=scenarios)(self._scheduler.read)
        for run in runs:
            trial = trials[self._group(run)]
            rows = slice(None) if trial.values is None else trial.values == run.value
            arrays = {name: values[rows] for name, values in read(trial).items()}
            if (needed := arrays.get("years_needed")) is not None:
                self._cut_short[run.value, run.case, run.scenario].update(
                    run.replicates[needed > 0]
                )
            yield arrays["margins"]
