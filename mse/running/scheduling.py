"""Seeing that the store holds every batch of some trials."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from mse._progress import progress
from mse.evaluation.objectives import Objective
from mse.numerics.arrays import Floats, Rows
from mse.procedures.rule import Rule
from mse.running.batches import Unit, perform
from mse.running.workers import Workers
from mse.store.parts import NUMERICS_VERSION, Arrays, Cell
from mse.studies.data_files import digest
from mse.studies.scenario_model import ScenarioModel


@dataclass(frozen=True, eq=False)
class Trial:
    """One procedure in one scenario.

    With `objectives`, only their margins are kept. With `chosen`, only those replicates are run,
    and a batch is a range of places in that list. `scale` then multiplies the limits of each.
    """

    scenario: ScenarioModel
    procedure: str
    rule: Rule | None
    objectives: tuple[Objective, ...] = ()
    chosen: Rows | None = None
    scale: Floats | None = None

    @functools.cached_property
    def key(self) -> str:
        if self.rule is None:
            return digest(NUMERICS_VERSION, self.scenario.unfished_key)
        judged = [
            dataclasses.astuple(dataclasses.replace(o, probability=0)) for o in self.objectives
        ]
        target = self.scenario.settings.target_status if judged else None
        chosen = () if self.chosen is None else (self.chosen, self.scale)
        return digest(NUMERICS_VERSION, self.scenario.key, self.rule.key, judged, target, *chosen)

    def unit(self, seed: int, batch: range, total: int = 0) -> Unit:
        """The work of one batch. `total` is how many replicates there were to choose from."""
        replicates = batch if self.chosen is None else self.chosen[batch.start : batch.stop]
        by_mnpl = any(objective.level == "mnpl" for objective in self.objectives)
        settings = (
            f" while tuning, with {self.rule.parameters}" if self.rule and self.objectives else ""
        )
        return Unit(
            model=self.scenario.model(replicates, total),
            rule=self.rule,
            seed=seed,
            replicates=replicates,
            description=(
                f"procedure '{self.procedure}' in scenario '{self.scenario.name}'{settings}"
            ),
            objectives=self.objectives,
            scale=None if self.scale is None else self.scale[batch.start : batch.stop],
            target_status=self.scenario.settings.target_status,
            mnpl=self.scenario.mnpl(replicates, total) if by_mnpl else None,
        )


_SMALLEST_BATCH, _LARGEST_BATCH = 128, 512  # of a tuning, in replicates
Answer = TypeVar("Answer")
Job = Generator[list[Trial], None, Answer]  # it goes on once the store holds what it yielded
_Task = tuple[tuple[Trial, range], Unit]


class _Backlog(Iterator[_Task]):
    """Work that has not been started. It may run dry, and then fill again."""

    def __init__(self, seed: int, total: int) -> None:
        self._seed, self._total = seed, total
        self.batches: deque[tuple[Trial, range]] = deque()

    def __next__(self) -> _Task:
        if not self.batches:
            raise StopIteration
        trial, batch = self.batches.popleft()
        return (trial, batch), trial.unit(self._seed, batch, self._total)


@dataclass(kw_only=True)
class Scheduler:
    """Runs trials into the store at `root`, and counts the replicates computed and reused."""

    root: Path
    seed: int
    replicates: int
    workers: Workers
    computed: int = 0
    reused: int = 0

    def cell(self, trial: Trial) -> Cell:
        return Cell(self.root, trial.key)

    def _count(self, trial: Trial) -> int:
        return self.replicates if trial.chosen is None else len(trial.chosen)

    def read(self, trial: Trial) -> Arrays:
        """All that is stored of a trial, at once."""
        batches = [arrays for _, arrays in self.cell(trial).read(self._count(trial))]
        return {name: np.concatenate([one[name] for one in batches]) for name in batches[0]}

    def _missing(self, trial: Trial) -> list[range]:
        count, size = self._count(trial), trial.scenario.batch_size
        if trial.chosen is not None and self.workers.jobs:
            # A search waits for each trial, so it is cut into equal batches for all the workers.
            pieces = math.ceil(count / trial.scenario.batch_size_up_to(_LARGEST_BATCH))
            pieces = max(pieces, min(self.workers.jobs, count // _SMALLEST_BATCH))
            size = math.ceil(count / pieces / 8) * 8
        return self.cell(trial).missing(count, size)

    def complete(self, trials: Iterable[Trial], *, title: str | None = None) -> None:
        """Compute what the store lacks. With a `title`, show progress."""
        distinct = {trial.key: trial for trial in trials}.values()
        to_do = [
            (trial, count) for trial in distinct if (count := sum(map(len, self._missing(trial))))
        ]
        total = sum(count for _, count in to_do)
        self.reused += len(distinct) * self.replicates - total

        def units() -> Iterator[tuple[tuple[Cell, range], Unit]]:
            for trial, _ in to_do:
                cell = self.cell(trial)
                for batch in self._missing(trial):
                    yield (cell, batch), trial.unit(self.seed, batch, self.replicates)

        with progress(title or "", total, show=title is not None) as advance:
            for (cell, batch), content in self.workers.map(perform, units()):
                cell.save(batch, content)
                self.computed += len(batch)
                advance(len(batch))

    def drive(self, jobs: Sequence[Job[Answer]]) -> list[Answer]:
        """Run jobs to their ends. Each waits only for its own trials, so workers are kept busy."""
        answers: dict[int, Answer] = {}
        backlog = _Backlog(self.seed, self.replicates)
        awaited = [0] * len(jobs)  # how many trials each job waits for
        waiting: dict[str, list[int]] = {}  # the jobs that wait for each trial
        unfinished: dict[str, int] = {}  # its number of batches

        def resume(job: int) -> None:
            while not awaited[job]:
                try:
                    trials = next(jobs[job])
                except StopIteration as finished:
                    answers[job] = finished.value
                    return
                for trial in trials:
                    if trial.key not in waiting:
                        missing = self._missing(trial)
                        self.reused += self._count(trial) - sum(map(len, missing))
                        if not missing:
                            continue
                        waiting[trial.key], unfinished[trial.key] = [], len(missing)
                        backlog.batches.extend((trial, batch) for batch in missing)
                    waiting[trial.key].append(job)
                    awaited[job] += 1

        for job in range(len(jobs)):
            resume(job)
        while backlog.batches:
            for (trial, batch), content in self.workers.map(perform, backlog):
                self.cell(trial).save(batch, content)
                self.computed += len(batch)
                unfinished[trial.key] -= 1
                for job in () if unfinished[trial.key] else waiting.pop(trial.key):
                    awaited[job] -= 1
                    resume(job)
        return [answers[job] for job in range(len(jobs))]
