"""The one queue of work.

A job is a generator. It yields the trials that it needs next, and goes on once the store holds
them. So many searches share the workers, a resumed one retraces its steps through stored parts, and
a trial of the grid is simply a job of one step.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from mse._progress import progress
from mse.errors import RunError
from mse.messages import Message
from mse.procedures.registry import BUILT_IN
from mse.running.tasks import Task, perform
from mse.running.trials import Trial
from mse.running.workers import Workers
from mse.store.parts import Parts
from mse.studies.model import Failure, Stage

Answer = TypeVar("Answer")
Steps = Generator[list[Trial], None, Answer]
_SLOW_COST = 6.0  # of a replicate, over that of a quick rule. It only weighs the progress shown.


@dataclass(eq=False)
class Job(Generic[Answer]):
    """`steps` should take about `runs` of replicates. It has no `answer` if its procedure fails."""

    steps: Steps[Answer]
    stage: Stage
    runs: float
    slow: bool
    answer: Answer | None = None
    failure: Failure | None = None
    asked: list[Trial] = field(default_factory=list)  # in its latest step
    awaited: int = 0  # how many of those it still waits for
    done: float = 0.0  # of its runs


def one_step(trial: Trial, parts: Parts) -> Job[bool]:
    """The job of a trial of the grid."""

    def steps() -> Steps[bool]:
        # A user's rule may be of any slowness, so it is asked a batch at a time: every worker then
        # has a share, and a stop loses little. Any slow rule is asked only about new replicates.
        if (limits := trial.limits) and trial.rule and trial.missing(parts, 0):
            ours = trial.rule.kind.kind in BUILT_IN
            if not ours or parts.held(limits.key, trial.count):
                yield [limits]
        yield [trial]
        return True

    return Job(steps(), "scenario", trial.count, trial.limits is not None)


class _Backlog(Iterator[tuple[tuple[Trial, range], Task]]):
    """Spans that have not been started. Unlike a generator, it may run dry and then fill again."""

    def __init__(self, task: Callable[[Trial, range], Task]) -> None:
        self._task = task
        self.spans: deque[tuple[Trial, range]] = deque()

    def __next__(self) -> tuple[tuple[Trial, range], Task]:
        if not self.spans:
            raise StopIteration
        tag = self.spans.popleft()
        return tag, self._task(*tag)


class Queue:
    """Runs jobs into `parts`. A procedure that fails costs only the jobs that needed that trial.

    Attributes:
        computed, reused: Runs of replicates.
        failures: Those of every job so far.
    """

    def __init__(self, parts: Parts, workers: Workers, *, show_progress: bool = False) -> None:
        self.parts, self._workers, self._show_progress = parts, workers, show_progress
        self.computed = self.reused = 0
        self.failures: list[Failure] = []
        self._faults: dict[str, tuple[int, Message]] = {}  # by key: the first, whichever ends first
        self._backlog = _Backlog(self._task)
        self._waiting: dict[str, list[Job[Any]]] = {}  # by the key of the trial that they need
        self._unfinished: dict[str, int] = {}  # its number of tasks
        self._counted: set[str] = set()
        self._gained = 0.0  # since the progress was last shown

    def run(self, jobs: Sequence[Job[Any]], title: str, *, then: str = "") -> None:
        """Run jobs to their ends. Each waits only for its own trials, so workers are kept busy."""
        for job in jobs:
            self._resume(job)
        total = sum(_cost(job, job.runs) for job in jobs) if self._backlog.spans else 0
        with progress(
            title, total, show=self._show_progress, logged=True, done=self._take(), then=then
        ) as advance:
            while self._backlog.spans:
                for (trial, span), (parts, fault) in self._workers.map(perform, self._backlog):
                    for part in parts:
                        self.parts.add(part)
                    self._finished(trial, span, fault)
                    advance(self._take())
        self.failures += [job.failure for job in jobs if job.failure]

    def _task(self, trial: Trial, span: range) -> Task:
        task = trial.task(span, self.parts)
        return replace(task, store=self.parts.folder) if self._workers.are_local else task

    def _resume(self, job: Job[Any]) -> None:
        """Take a job as far as the store allows, and queue what it then needs."""
        while not job.awaited:
            if faulty := next((one for one in job.asked if one.key in self._faults), None):
                message = faulty.failing(self._faults[faulty.key][1])
                job.failure = Failure(
                    procedure=faulty.procedure,
                    stage=job.stage,
                    scenario=faulty.truth.name,
                    message=message,
                )
                return self._credit(job, job.runs, final=True)
            try:
                job.asked = next(job.steps)
            except StopIteration as finished:
                job.answer, job.asked = finished.value, []
                return self._credit(job, job.runs, final=True)
            for trial in job.asked:
                if trial.key not in self._faults and (
                    trial.key in self._waiting or self._enter(trial, job)
                ):
                    self._waiting[trial.key].append(job)
                    job.awaited += 1

    def _enter(self, trial: Trial, job: Job[Any]) -> bool:
        """Queue what the store lacks of a trial. Returns whether there is any."""
        missing = trial.missing(self.parts, self._workers.jobs)
        stored = trial.count - sum(map(len, missing))
        self._credit(job, stored)
        # Replicates that are only replayed, for new quantiles or a new statistic, count as reused.
        if (source := trial.limits or trial).key not in self._counted:
            self._counted.add(source.key)
            known = max(stored, self.parts.held(source.key, trial.count))
            self.reused += known
            self.computed += trial.count - known
        if missing:
            self._waiting[trial.key], self._unfinished[trial.key] = [], len(missing)
            self._backlog.spans.extend((trial, span) for span in missing)
        return bool(missing)

    def _finished(self, trial: Trial, span: range, fault: Message | None) -> None:
        if fault and fault.code == "statistic-failed":  # it is in every trial, so nothing can go on
            raise RunError.of(trial.failing(fault))
        if fault and span.start <= self._faults.get(trial.key, (span.start,))[0]:
            self._faults[trial.key] = span.start, fault
        for job in self._waiting[trial.key]:
            self._credit(job, len(span))
        self._unfinished[trial.key] -= 1
        if not self._unfinished[trial.key]:
            del self._unfinished[trial.key]
            for job in self._waiting.pop(trial.key):
                job.awaited -= 1
                self._resume(job)

    def _credit(self, job: Job[Any], runs: float, *, final: bool = False) -> None:
        """A search does not know its own length, so until it ends it is never shown as done."""
        step = min(runs, (job.runs - job.done) * (1 if final else 0.9))
        job.done += step
        self._gained += _cost(job, step)

    def _take(self) -> float:
        gained, self._gained = self._gained, 0.0
        return gained


def _cost(job: Job[Any], runs: float) -> float:
    return runs * (_SLOW_COST if job.slow else 1.0)


def share_stored(job: Job[Any], parts: Parts) -> float:
    """Follow a job as far as the store goes, and say how much of it that is. It is then spent."""
    stored = 0
    try:
        for trials in _steps_of(job):
            held = [parts.held(trial.key, trial.count) for trial in trials]
            stored += sum(held)
            if any(own < trial.count for own, trial in zip(held, trials, strict=True)):
                break
        else:
            return 1.0
    except RunError:  # a damaged part, which a run would redo
        pass
    return min(stored / job.runs, 0.9)


def _steps_of(job: Job[Any]) -> Iterator[list[Trial]]:
    job.answer = yield from job.steps
