"""Running a study: the entry points that join the store to the figures."""

from __future__ import annotations

import functools
import gc
import importlib
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mse._arguments import whole_numbers
from mse._parallel import job_count
from mse.files.locks import locked
from mse.files.own import adopt_results
from mse.messages import showing, tell
from mse.reporting.presentation import presentation_of
from mse.results import Results
from mse.running.forecast import forecast, refuse_too_large
from mse.running.opening import StudySource, folder_for, load_study
from mse.running.run import conduct
from mse.running.workers import Workers
from mse.store.results import StoredResults, open_results, read_manifest

if TYPE_CHECKING:
    import pandas as pd


@whole_numbers
def run(
    study: StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    report: bool = True,
    scheduler: str | None = None,
    progress: bool = True,
) -> Results:
    """Tune what asks for it, run every scenario, and write the tables, figures and report.

    Run again, it computes only what the folder lacks. A procedure for which no value meets the
    objective is left out of the scenarios, with a warning; its row of `tuning` says why. One that
    fails costs only the work that it fails in: the rest is written before the error is raised.

    Args:
        study: A study, or anything that `load_study` takes.
        out: The results folder; by default `results/<name>`.
        jobs: Local worker processes; by default, one for each core. Results do not depend on it.
        replicates, seed: Override the study's own.
        report: Whether to draw the figures and write report.html.
        scheduler: The address of a Dask scheduler, to simulate on its workers.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: If the study cannot run, or the folder is busy or another study's.
        RunError: If the run cannot finish. What it finished is kept.
    """
    with showing(progress):
        study = load_study(study, replicates=replicates, seed=seed)
        finish = draw_report if report else None
        if report:
            load_ahead()
        return Results.of(conduct(study, out, jobs, scheduler, progress, grid=True, finish=finish))


@whole_numbers
def tune(
    study: StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a study's tunings alone, and return a row for each. The arguments are those of `run`."""
    with showing(progress):
        study = load_study(study, replicates=replicates, seed=seed)
        return conduct(study, out, jobs, scheduler, progress, grid=False).tuning


@whole_numbers
def check(
    study: StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Check a study, and predict what a run has still to do: `seconds` and `bytes` by `stage`.

    `stored` is the share of a stage that the results folder holds already. It times one batch of
    each procedure on this machine, and stores nothing. First compilation is not counted. The
    arguments are those of `run`.
    """
    import pandas as pd

    with showing(progress=False):
        study = load_study(study, replicates=replicates, seed=seed)
        tell(*study.record.notes)
        folder = folder_for(study, out)
        stages = forecast(study, folder, job_count(jobs))
        refuse_too_large({folder: study})
    return pd.DataFrame(
        [(name, one.seconds, round(one.bytes), one.stored) for name, one in stages.items()],
        columns=["stage", "seconds", "bytes", "stored"],
    )


@whole_numbers
def report(folder: str | os.PathLike[str], *, jobs: int | None = None) -> Path:
    """Redraw the figures and the report of a stored study or assessment; return the report's path.

    Args:
        folder: The results folder.
        jobs: Worker processes to draw with; by default, one for each core.
    """
    path = Path(folder)
    manifest = read_manifest(path)
    if isinstance(manifest, dict) and manifest.get("kind") == "assessment":
        from mse.assessment.report import write_report

        adopt_results(path)
        write_report(path)
    else:
        results = open_results(path)
        with locked(path), Workers(job_count(jobs)) as workers:
            adopt_results(path)
            draw_report(results, workers)
    return path / "report.html"


@functools.cache
def load_ahead() -> threading.Thread:
    """Import matplotlib in the background, while this process only waits for its workers.

    Join the thread before drawing: two threads that import one package may each see half of it.
    """

    def load() -> None:
        with suppress(Exception):  # the drawing will meet the same fault, and report it
            importlib.import_module("matplotlib.figure")

    thread = threading.Thread(target=load)
    thread.start()
    return thread


def draw_report(results: StoredResults, workers: Workers) -> None:
    """Draw the figures and write report.html."""
    presentation = presentation_of(results)
    workers = presentation.drawers(workers)
    load_ahead().join()
    gc.freeze()  # drawing makes many objects, and each collection would search all the old ones too
    try:
        presentation.write(workers)
    finally:
        gc.unfreeze()
