"""Seeing that the store holds every batch of some trials."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from mse._progress import SIMULATING, TUNING, progress
from mse.errors import RunError
from mse.evaluation.objectives import Objective
from mse.messages import InProcedure, InScenario, Message
from mse.numerics.arrays import Floats, Rows
from mse.procedures.rule import Rule
from mse.running.batches import Unit, perform
from mse.running.workers import Workers
from mse.store.parts import NUMERICS_VERSION, Arrays, Cell
from mse.store.record import Failure, Stage
from mse.studies.data_files import digest
from mse.studies.scenario_model import ScenarioModel


@dataclass(frozen=True, eq=False)
class Trial:
    """One procedure in one scenario.

    With `objectives`, only their margins are kept. With `chosen`, only those replicates are run,
    and a batch is a range of places in that list. Each may then have one of `values`: that of the
    setting of the truth that the trial `moves`, or else a multiplier of its limits.
    """

    scenario: ScenarioModel
    procedure: str
    rule: Rule | None
    objectives: tuple[Objective, ...] = ()
    chosen: Rows | None = None
    values: Floats | None = None
    moves: str | None = None

    @functools.cached_property
    def key(self) -> str:
        if self.rule is None:
            return digest(NUMERICS_VERSION, self.scenario.unfished_key)
        judged = [
            dataclasses.astuple(dataclasses.replace(o, probability=0)) for o in self.objectives
        ]
        target = self.scenario.settings.target_status if judged else None
        chosen: list[object] = [] if self.chosen is None else [self.chosen, self.values]
        if self.moves and self.values is not None:
            chosen.append(self.moves)
        return digest(NUMERICS_VERSION, self.scenario.key, self.rule.key, judged, target, *chosen)

    def unit(self, seed: int, batch: range, total: int = 0) -> Unit:
        """The work of one batch. `total` is how many replicates there were to choose from."""
        replicates = batch if self.chosen is None else self.chosen[batch.start : batch.stop]
        total = max(total, replicates[-1] + 1)  # a tuning may have more than its study
        by_mnpl = any(objective.level == "mnpl" for objective in self.objectives)
        values = None if self.values is None else self.values[batch.start : batch.stop]
        moved = (self.moves, values) if self.moves and values is not None else None
        return Unit(
            model=self.scenario.model(replicates, total, moved),
            rule=self.rule,
            seed=seed,
            replicates=replicates,
            description=f"{InProcedure(self.procedure)} {InScenario(self.scenario.name)}",
            objectives=self.objectives,
            scale=None if self.moves else values,
            target_status=self.scenario.settings.target_status,
            mnpl=self.scenario.mnpl(replicates, total) if by_mnpl else None,
        )

    def failing(self, cause: Message) -> Message:
        """The error of a procedure that failed in this trial."""
        doing = ""
        if self.moves:
            doing = f" while seeking the break-even of {self.moves}"
            if self.values is not None:
                doing += f", at values from {self.values.min():g} to {self.values.max():g}"
        elif self.rule and self.objectives:
            doing = f" while tuning, with {self.rule.parameters}"
        where = (InProcedure(self.procedure), " ", InScenario(self.scenario.name), f"{doing}: ")
        return dataclasses.replace(cause, text=(*where, *cause.text))


_SMALLEST_BATCH, _LARGEST_BATCH = 128, 512  # of a tuning, in replicates
Answer = TypeVar("Answer")
Job = Generator[list[Trial], None, Answer]  # it goes on once the store holds what it yielded
_Task = tuple[tuple[Trial, range], Unit]
_TITLES = {"tuning": TUNING, "scenario": SIMULATING, "break-even": "Finding break-evens"}
_STILL_TO_COME = {"scenario": "the scenarios", "break-even": "the break-evens"}


@dataclass(frozen=True)
class Work(Generic[Answer]):
    """A job, with the `runs` of replicates that it should take, and the relative `cost` of one."""

    job: Job[Answer]
    runs: float
    cost: float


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
    """Runs trials into the store at `root`.

    Attributes:
        stages: Those of the whole run, in order, for its progress to name what is still to come.
        computed, reused: Runs of replicates.
        failures: The work in which a procedure failed. All other work goes on.
    """

    root: Path
    seed: int
    replicates: int
    workers: Workers
    show_progress: bool = False
    stages: list[Stage] = field(default_factory=list)
    computed: int = 0
    reused: int = 0
    failures: list[Failure] = field(default_factory=list)
    _faults: dict[str, tuple[int, Message]] = field(default_factory=dict)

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

    def failed(self, trial: Trial) -> bool:
        return trial.key in self._faults

    def _keep(self, trial: Trial, batch: range, content: bytes | Message) -> None:
        if isinstance(content, bytes):
            self.cell(trial).save(batch, content)
            self.computed += len(batch)
        elif not self.failed(trial) or batch.start < self._faults[trial.key][0]:
            self._faults[trial.key] = batch.start, content  # the first, whichever ends first

    def _failure(self, trial: Trial, stage: Stage) -> Failure:
        message = trial.failing(self._faults[trial.key][1])
        return Failure(
            procedure=trial.procedure, stage=stage, scenario=trial.scenario.name, message=message
        )

    def _progress(
        self, stage: Stage, total: float, done: float
    ) -> AbstractContextManager[Callable[[float], None]]:
        later = self.stages[self.stages.index(stage) + 1 :] if stage in self.stages else []
        then = " and ".join(_STILL_TO_COME[one] for one in later)
        return progress(
            _TITLES[stage], total, show=self.show_progress, logged=True, done=done, then=then
        )

    def complete(self, trials: Sequence[Trial]) -> None:
        """Compute what the store lacks of the grid's trials."""
        distinct = {trial.key: trial for trial in trials}.values()
        lacking = {trial: sum(map(len, self._missing(trial))) for trial in distinct}
        total = len(distinct) * self.replicates
        stored = total - sum(lacking.values())
        self.reused += stored

        def units() -> Iterator[_Task]:
            for trial in filter(lacking.get, distinct):
                for batch in self._missing(trial):
                    if not self.failed(trial):
                        yield (trial, batch), trial.unit(self.seed, batch, self.replicates)

        with self._progress("scenario", total, stored) as advance:
            for (trial, batch), content in self.workers.map(perform, units()):
                self._keep(trial, batch, content)
                advance(len(batch))
        self.failures += [self._failure(one, "scenario") for one in trials if self.failed(one)]

    def drive(self, work: Sequence[Work[Answer]], stage: Stage) -> list[Answer | None]:
        """Run jobs to their ends. Each waits only for its own trials, so workers are kept busy.

        A job in which its procedure fails has no answer.
        """
        answers: dict[int, Answer] = {}
        failures: dict[int, Failure] = {}
        backlog = _Backlog(self.seed, self.replicates)
        asked: list[list[Trial]] = [[] for _ in work]  # by each job, in its latest step
        awaited = [0] * len(work)  # how many of those it still waits for
        waiting: dict[str, list[int]] = {}  # the jobs that wait for each trial
        unfinished: dict[str, int] = {}  # its number of batches
        estimate = _Estimate(work)

        def resume(job: int) -> None:
            while not awaited[job]:
                if faulty := next(filter(self.failed, asked[job]), None):
                    failures[job] = self._failure(faulty, stage)
                    return estimate.finish(job)
                try:
                    asked[job] = next(work[job].job)
                except StopIteration as finished:
                    answers[job] = finished.value
                    return estimate.finish(job)
                for trial in asked[job]:
                    if trial.key not in waiting:
                        missing = self._missing(trial)
                        stored = self._count(trial) - sum(map(len, missing))
                        self.reused += stored
                        estimate.add(job, stored)
                        if not missing:
                            continue
                        waiting[trial.key], unfinished[trial.key] = [], len(missing)
                        backlog.batches.extend((trial, batch) for batch in missing)
                    waiting[trial.key].append(job)
                    awaited[job] += 1

        for job in range(len(work)):
            resume(job)
        done = estimate.gained()
        with self._progress(stage, estimate.total if backlog.batches else 0, done) as advance:
            while backlog.batches:
                for (trial, batch), content in self.workers.map(perform, backlog):
                    self._keep(trial, batch, content)
                    unfinished[trial.key] -= 1
                    for job in waiting[trial.key]:
                        estimate.add(job, len(batch))
                    if not unfinished[trial.key]:
                        for job in waiting.pop(trial.key):
                            awaited[job] -= 1
                            resume(job)
                    advance(estimate.gained())
        self.failures += [failures[job] for job in sorted(failures)]
        return [answers.get(job) for job in range(len(work))]

    def replay(self, work: Work[Answer]) -> tuple[Answer | None, float]:
        """Follow a job as far as the store goes. Returns any answer, and the share still to do."""
        stored = 0
        try:
            while True:
                trials = next(work.job)
                counts = [
                    (self.cell(one).stored(self._count(one)), self._count(one)) for one in trials
                ]
                stored += sum(held for held, _ in counts)
                if any(held < count for held, count in counts):
                    break
        except StopIteration as finished:
            return finished.value, 0.0
        except RunError:  # a damaged part, which a run would redo
            pass
        return None, max(1 - stored / work.runs, 0.1)


class _Estimate:
    """How far some searches have come. Only a guess, as a search does not know its own length."""

    def __init__(self, work: Sequence[Work[Any]]) -> None:
        self._costs = [one.cost for one in work]
        self._left = [one.runs * one.cost for one in work]
        self.total, self._gained = sum(self._left), 0.0

    def add(self, job: int, runs: int) -> None:
        step = min(runs * self._costs[job], self._left[job] / 2)
        self._left[job] -= step
        self._gained += step

    def finish(self, job: int) -> None:
        self._gained += self._left[job]
        self._left[job] = 0.0

    def gained(self) -> float:
        """Since this was last asked."""
        gained, self._gained = self._gained, 0.0
        return gained
