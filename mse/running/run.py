"""Running a study: its tunings, then its grid and break-evens, then its tables."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

import pyarrow as pa

from mse._parallel import job_count
from mse._progress import SIMULATING, TUNING, duration
from mse._version import __version__
from mse.errors import InputError, RunError
from mse.evaluation.tuning import SearchResult
from mse.messages import Message, status, tell
from mse.running.cluster import Cluster
from mse.running.comparison import trials_at_ends, write_comparison
from mse.running.forecast import refuse_too_large
from mse.running.opening import folder_for
from mse.running.queue import Queue, one_step
from mse.running.run_length import RunLength
from mse.running.search_tables import break_even_table, limits_table, tuning_tables
from mse.running.searches import break_even_job, tuned_by, tuning_job, with_values, without_effect
from mse.running.tables import write_grid_tables, write_table
from mse.running.tasks import compile_ahead
from mse.running.trials import Trial
from mse.running.workers import Workers
from mse.store.folder import ResultsFolder
from mse.store.lending import sources_of
from mse.store.parts import Parts
from mse.store.results import StoredResults, open_results
from mse.studies.model import Failure, Record, Tuned
from mse.studies.searches import break_evens_of
from mse.studies.study import Study

_FAILURES_SHOWN = 3


class PartlyFailed(RunError):
    """A procedure failed in some of the work. The `results` of the rest are published."""

    results: StoredResults


def conduct(
    study: Study,
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    address: str | None,
    progress: bool,
    *,
    grid: bool,
    finish: Callable[[StoredResults, Workers], None] | None = None,
) -> StoredResults:
    """Tune, and with `grid` run the scenarios too. `finish` is called while the folder is held.

    Raises:
        PartlyFailed: At the very end, if a procedure failed anywhere.
    """
    if not grid and not study.record.own_tunings():
        raise InputError(
            "no procedure has a [procedure.tune] table, so there is nothing to tune",
            place=(study.file,),
        )
    started, jobs = time.monotonic(), job_count(jobs)
    study = study.fitted(jobs, progress)
    folder = ResultsFolder(folder_for(study, out))
    refuse_too_large({folder.path: study}, grid=grid)
    record = replace(study.record, sources=sources_of(study, folder.path))
    with folder.claimed(record), ExitStack() as stack:
        folder.log(f"bycatch-mse {__version__}, seed {study.seed}, {jobs} local jobs")
        tell(status(f"{study.name}: {study.size()}"), *record.notes)
        cla = any(one.kind in ("cla", "iwc-cla") for one in record.procedures)
        prepare = functools.partial(compile_ahead, cla) if address is None else None
        local = stack.enter_context(Workers(jobs, prepare))
        workers = local if address is None else stack.enter_context(Cluster(address))
        queue = Queue(Parts(folder.parts), workers, show_progress=progress)
        run = _Run(study, record, folder, queue)
        run.tune(then="the scenarios" * grid)
        if grid:
            run.simulate()
        failures = tuple(queue.failures)
        folder.publish(
            replace(run.record, state="complete" if grid else "tuned", failures=failures)
        )
        work = f"Computed {queue.computed:,} replicate runs and reused {queue.reused:,}"
        tell(status(f"{work}, in {folder.path}"))
        results = open_results(folder.path)
        if finish is not None:
            finish(results, local)
        for failure in failures:
            folder.log(failure.message.labelled())
        folder.log(f"finished in {duration(time.monotonic() - started)}")
    if failures:
        raise _partly_failed(failures, results)
    return results


def _partly_failed(failures: Sequence[Failure], results: StoredResults) -> PartlyFailed:
    shown = [failure.message for failure in failures[:_FAILURES_SHOWN]]
    ending = f"All the other results are in {results.folder}."
    if more := len(failures) - len(shown):
        ending = f"run.log lists {more:,} more. {ending}"
    error = PartlyFailed.of(*shown, Message(text=(ending,)))
    error.results = results
    return error


class _Run:
    """The stages of a run. They bring `record` up to date, and stage their tables in the folder."""

    def __init__(self, study: Study, record: Record, folder: ResultsFolder, queue: Queue) -> None:
        self._study, self.record, self._folder, self._queue = study, record, folder, queue
        self._length = RunLength(study)
        self._found: dict[tuple[str, str], SearchResult] = {}  # by procedure and combination

    def _stage(self, name: str, table: pa.Table) -> None:
        write_table(table, self.record, self._folder.staging / f"{name}.parquet")

    def tune(self, then: str) -> None:
        queue, asked = self._queue, self.record.own_tunings()
        jobs = [tuning_job(self._study, *one, queue.parts, self._length) for one in asked]
        queue.run(jobs, TUNING, then=then)
        tunings: dict[str, list[Tuned]] = {procedure.name: [] for procedure, _ in asked}
        for (procedure, tuning), job in zip(asked, jobs, strict=True):
            found = job.answer.results[0] if job.answer else None
            if found and found.outcome == "at-bound" and found.idle:
                queue.failures.append(without_effect(procedure, tuning))
            elif job.answer:
                self._found[procedure.name, tuning.combination] = job.answer.results[0]
                tuning = tuned_by(tuning, job.answer)
                title = ", ".join(filter(None, (procedure.name, tuning.combination)))
                self._folder.log(f"{title}: {tuning.parameter} = {tuning.value} ({tuning.outcome})")
                tell(*(note.within(title) for note in tuning.notes))
            tunings[procedure.name].append(tuning)
        procedures = tuple(with_values(one, tunings) for one in self.record.procedures)
        self.record = replace(self.record, procedures=procedures)
        for name, table in tuning_tables(self.record, self._found).items():
            self._stage(name, table)
        if (limits := limits_table(self.record, queue.failures)) is not None:
            self._stage("limits", limits)

    def simulate(self) -> None:
        study, record, queue = self._study, self.record, self._queue
        parts, staging = queue.parts, self._folder.staging
        trials = {
            (scenario.name, one.name): Trial.in_grid(study, one, scenario)
            for scenario in record.scenarios
            for one in record.procedures
            if one.runs_in(scenario)
        }
        # Trials that share a run without bycatch go together, so that a worker makes it once.
        order = sorted(trials, key=lambda names: trials[names].truth.unfished_key)
        grid = {names: one_step(trials[names], parts) for names in order}
        ends = dict(trials_at_ends(record, trials)) if record.compare else {}
        at_ends = {
            names: [one_step(one, parts) for one in pair] for names, (pair, _) in ends.items()
        }
        then = "the break-evens" * bool(record.break_even)
        queue.run(
            [*grid.values(), *(job for own in at_ends.values() for job in own)],
            SIMULATING,
            then=then,
        )
        self._folder.log("every scenario is simulated")
        trials = {names: trial for names, trial in trials.items() if grid[names].answer}
        lost = {name for _, name in grid} - {name for _, name in trials}
        procedures = [
            replace(one, ran=False) if one.name in lost else one for one in record.procedures
        ]
        self.record = replace(record, procedures=tuple(procedures))
        if record.break_even:
            self._break_even()
        write_grid_tables(self.record, trials, parts, self._length, staging)
        if record.compare:
            # A rule that fails at an end of its interval cannot say how much its luck matters.
            sound = {
                x: own for x, own in trials.items() if all(job.answer for job in at_ends.get(x, ()))
            }
            write_comparison(
                self.record, sound, ends, self._found, parts, staging / "comparison.parquet"
            )

    def _break_even(self) -> None:
        record, jobs = self.record, []
        for asked in break_evens_of(record):
            procedure = record.procedure(asked.procedure)
            if procedure.ran and procedure.has_rule_in(record.scenario(asked.scenarios[0])):
                job = break_even_job(self._study, procedure, asked, self._queue.parts, self._length)
                jobs.append((asked, job))
        self._queue.run([job for _, job in jobs], "Finding break-evens")
        found = [
            (replace(asked, notes=job.answer.notes), job.answer)
            for asked, job in jobs
            if job.answer
        ]
        self.record = replace(record, searches=tuple(asked for asked, _ in found))
        self._stage("break_even", break_even_table(record, found))
