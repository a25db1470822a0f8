"""Running a study: its tunings, its grid, its break-evens and its tables."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack

import pyarrow as pa
import pyarrow.parquet as pq

from mse._parallel import job_count
from mse._progress import duration
from mse._version import __version__
from mse.errors import InputError, RunError
from mse.messages import Message, status, tell
from mse.running.batches import compile_ahead
from mse.running.break_evens import break_even_table, run_break_evens
from mse.running.cluster import Cluster
from mse.running.forecast import check_room
from mse.running.real_limits import limits_table
from mse.running.result_tables import with_sweeps, write_grid_tables
from mse.running.run_length import RunLength
from mse.running.scheduling import Scheduler, Trial
from mse.running.study import folder_for
from mse.running.tuning_tables import tuning_notes, tuning_tables
from mse.running.tunings import run_tunings, with_tuned_values
from mse.running.workers import Workers
from mse.store.folder import ResultsFolder
from mse.store.lending import sources_of
from mse.store.manifest import RunFindings, manifest_for
from mse.store.record import Failure, SearchRecord
from mse.store.results import Results, read_results
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.tuning_plan import made_at
from mse.studies.values import label

_CLA_KINDS = ("cla", "iwc-cla")
_FAILURES_SHOWN = 3


class PartlyFailed(RunError):
    """A procedure failed in some of the work. The `results` of the rest are published."""

    results: Results


def conduct(
    study: StudyPlan,
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    address: str | None,
    progress: bool,
    *,
    grid: bool,
    finish: Callable[[Results, Workers], None] | None = None,
) -> Results:
    """Tune, and with `grid` run the scenarios too. `finish` is called while the folder is held.

    Raises:
        PartlyFailed: At the very end, if a procedure failed anywhere.
    """
    if not grid and not study.tunings():
        raise InputError(
            "no procedure has a [procedure.tune] table, so there is nothing to tune",
            place=(study.file,),
        )
    started, jobs = time.monotonic(), job_count(jobs)
    study.fit_assessments(jobs, progress)
    folder = ResultsFolder(folder_for(study, out))
    check_room(study, folder.path)
    sources = {"sources": sources_of(study, folder.path)}
    with folder.claimed(manifest_for(study, "running")), ExitStack() as stack:
        folder.log(f"bycatch-mse {__version__}, seed {study.seed}, {jobs} local jobs")
        tell(status(f"{study.name}: {study.size()}"), *study.notes)
        cla = any(plan.rule and plan.rule.kind.kind in _CLA_KINDS for plan in study.procedures)
        prepare = functools.partial(compile_ahead, cla) if address is None else None
        local = stack.enter_context(Workers(jobs, prepare))
        scheduler = Scheduler(
            root=folder.parts.absolute(),
            seed=study.seed,
            replicates=study.replicates,
            workers=local if address is None else stack.enter_context(Cluster(address)),
            show_progress=progress,
        )
        outcome = _Run(study, folder, scheduler).outcome(local, grid=grid)
        folder.publish(manifest_for(study, "complete" if grid else "tuned", outcome) | sources)
        work = f"Computed {scheduler.computed:,} replicate runs and reused {scheduler.reused:,}"
        tell(status(f"{work}, in {folder.path}"))
        results = read_results(folder.path)
        # A brief gives one answer, which would be wrong without some of its procedures.
        if finish is not None and not (outcome.failures and study.keys.advice):
            finish(results, local)
        for failure in outcome.failures:
            folder.log(failure.message.labelled())
        folder.log(f"finished in {duration(time.monotonic() - started)}")
    if outcome.failures:
        raise _partly_failed(outcome.failures, results)
    return results


def fail_if_unattainable(results: Results) -> None:
    """In advice that is no failure, but the answer: no limit would do."""
    tuning = results.tuning
    names = tuning.loc[tuning["outcome"] == "unattainable", "procedure"].unique()
    if len(names) and not results.record.advice:
        raise RunError(
            f"no value meets the objective for {', '.join(names)}. The other results are complete.",
            code="unattainable",
        )


def _partly_failed(failures: Sequence[Failure], results: Results) -> PartlyFailed:
    shown = [failure.message for failure in failures[:_FAILURES_SHOWN]]
    ending = f"All the other results are in {results.folder}."
    if more := len(failures) - len(shown):
        ending = f"run.log lists {more:,} more. {ending}"
    error = PartlyFailed.of(*shown, Message(text=(ending,)))
    error.results = results
    return error


class _Run:
    """The stages of a run, which leave their tables staged in the folder."""

    def __init__(self, study: StudyPlan, folder: ResultsFolder, scheduler: Scheduler) -> None:
        self._study, self._folder, self._scheduler = study, folder, scheduler
        self._length = RunLength(study)

    def outcome(self, local: Workers, *, grid: bool) -> RunFindings:
        study, scheduler = self._study, self._scheduler
        scheduler.stages = ["tuning"]
        if grid:
            scheduler.stages += ["scenario", "break-even"] if study.break_even else ["scenario"]
        plans, notes = self._tune()
        searches: tuple[SearchRecord, ...] = ()
        if grid:
            plans = self._simulate(plans)
            searches = self._break_even(plans)
            write_grid_tables(study, plans, scheduler, local, self._folder.staging, self._length)
        return RunFindings(plans, notes, searches, tuple(scheduler.failures), self._length.advised)

    def _stage(self, name: str, table: pa.Table) -> None:
        path = self._folder.staging / f"{name}.parquet"
        pq.write_table(with_sweeps(table, self._study), path, write_page_checksum=True)

    def _tune(self) -> tuple[list[ProcedurePlan], dict[tuple[str, str], tuple[Message, ...]]]:
        """The procedures that can be run, and what each tuning has to warn of."""
        study = self._study
        tuned = run_tunings(study.procedures, self._scheduler, self._length)
        plans = with_tuned_values(study.procedures, tuned)
        for name, table in tuning_tables(study, tuned).items():
            self._stage(name, table)
        if (limits := limits_table(study, plans, tuned, self._scheduler.failures)) is not None:
            self._stage("limits", limits)
        tunings = {plan.name: plan.tuning for plan in study.procedures if plan.tuning}
        notes = {}
        for key, found in tuned.items():
            tuning, title = tunings[key[0]], ", ".join(filter(None, key))
            value = found.value if found.found else None
            line = f"{title}: {tuning.parameter} = {value} ({found.outcome})"
            if at := made_at(tuning.cases[key[1]], study.varied()):
                line += f", at {label(at)}"
            self._folder.log(line)
            notes[key] = tuple(tuning_notes(tuning, key[1], found))
            tell(*(one.within(title) for one in notes[key]))
        return plans, notes

    def _simulate(self, plans: Sequence[ProcedurePlan]) -> list[ProcedurePlan]:
        """Returns the procedures, less any that failed in every scenario."""
        trials = [
            Trial(scenario, plan.name, plan.rule_in(scenario))
            for scenario in self._study.grid
            for plan in plans
            if plan.runs_in(scenario)
        ]
        self._scheduler.complete(trials)
        self._folder.log("every scenario is simulated")
        sound = {trial.procedure for trial in trials if not self._scheduler.failed(trial)}
        lost = {trial.procedure for trial in trials} - sound
        return [plan for plan in plans if plan.name not in lost]

    def _break_even(self, plans: Sequence[ProcedurePlan]) -> tuple[SearchRecord, ...]:
        if not self._study.break_even:
            return ()
        found = run_break_evens(self._study, plans, self._scheduler, self._length)
        self._stage("break_even", break_even_table(self._study, found))
        return tuple(search.record() for search in found)
