"""Running a study: its tunings, its grid and its tables."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import pyarrow.parquet as pq

from mse._parallel import job_count
from mse._progress import duration
from mse._version import __version__
from mse.errors import InputError
from mse.messages import status, tell
from mse.running.batches import compile_ahead
from mse.running.cluster import Cluster
from mse.running.real_limits import limits_table
from mse.running.result_tables import write_grid_tables
from mse.running.scheduling import Scheduler, Trial
from mse.running.tuning_tables import tuning_notes, tuning_tables
from mse.running.tunings import run_tunings, with_tuned_values
from mse.running.workers import Workers
from mse.store.folder import ResultsFolder
from mse.store.manifest import Outcome, manifest_for
from mse.store.results import Results, read_results
from mse.studies.plan import StudyPlan

_CLA_KINDS = ("cla", "iwc-cla")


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
    """Tune, and with `grid` run the scenarios too. `finish` is called while the folder is held."""
    if not grid and not any(plan.tuning for plan in study.procedures):
        raise InputError(
            "no procedure has a [procedure.tune] table, so there is nothing to tune",
            place=(study.file,),
        )
    started, jobs = time.monotonic(), job_count(jobs)
    study.fit_assessments(jobs, progress)
    folder = ResultsFolder(study.default_folder() if out is None else Path(out))
    with folder.claimed(manifest_for(study, "running")), ExitStack() as stack:
        folder.log(f"bycatch-mse {__version__}, seed {study.seed}, {jobs} local jobs")
        tell(status(f"{study.name}: {study.size()}"), *study.notes)
        cla = any(plan.rule and plan.rule.kind.kind in _CLA_KINDS for plan in study.procedures)
        prepare = functools.partial(compile_ahead, cla) if address is None else None
        local = stack.enter_context(Workers(jobs, prepare))
        workers = local
        if address is not None:
            workers = stack.enter_context(Cluster(address))
        scheduler = Scheduler(
            root=folder.parts.absolute(),
            seed=study.seed,
            replicates=study.replicates,
            workers=workers,
        )

        tuned = run_tunings(study.procedures, scheduler, progress)
        tables = tuning_tables(study.procedures, tuned, study.replicates)
        plans = with_tuned_values(study.procedures, tuned)
        tables |= limits_table(study, plans, tables["tuning"])
        for name, table in tables.items():
            pq.write_table(table, folder.staging / f"{name}.parquet", write_page_checksum=True)
        for row in tables["tuning"].to_pylist():
            name = ", ".join(filter(None, (row["procedure"], row["combination"])))
            folder.log(f"{name}: {row['parameter']} = {row['value']} ({row['outcome']})")
        notes = {
            (plan.name, combination): tuple(
                tuning_notes(plan.tuning, combination, found, study.replicates)
            )
            for plan in study.procedures
            if plan.tuning
            for combination, found in tuned[plan.name].items()
        }
        for key, some in notes.items():
            tell(*(one.within(", ".join(filter(None, key))) for one in some))

        if grid:
            trials = (
                Trial(scenario, plan.name, plan.rule_in(scenario))
                for scenario in study.grid
                for plan in plans
                if plan.runs_in(scenario)
            )
            scheduler.complete(trials, title="Simulating" if progress else None)
            folder.log("every scenario is simulated")
            write_grid_tables(study, plans, scheduler, local, folder.staging, progress)
        folder.publish(manifest_for(study, "complete" if grid else "tuned", Outcome(plans, notes)))
        work = f"Computed {scheduler.computed:,} replicate runs and reused {scheduler.reused:,}"
        tell(status(f"{work}, in {folder.path}"))
        results = read_results(folder.path)
        if finish is not None:
            finish(results, local)
        folder.log(f"finished in {duration(time.monotonic() - started)}")
    return results
