"""The commands that take a study: run, tune, check and init."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.drawing.text_table import text_table
from mse.errors import InputError, RunError
from mse.messages import Message, tell
from mse.reporting.presentation import presentation_of
from mse.running.workers import head_start

if TYPE_CHECKING:
    from mse.store.results import StoredResults
    from mse.studies.study import Study

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")
]
StudyNames = Annotated[
    list[str],
    typer.Argument(metavar="STUDY...", help="Study files, or names of bundled studies, in order."),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The results folder.", show_default="results/<name>"),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", metavar="N", help="Worker processes.", show_default="one for each core"
    ),
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Replicates, in place of the study's number.")
]
Seed = Annotated[
    int | None,
    typer.Option(metavar="N", help="The seed of the random numbers, in place of the study's."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask scheduler's workers.")
]
NoReport = Annotated[
    bool, typer.Option("--no-report", help="Write the tables, but no figures or report.")
]


def run(
    studies: StudyNames,
    out: Out = None,
    jobs: Jobs = None,
    replicates: Replicates = None,
    seed: Seed = None,
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Tune, run every scenario, and write tables, figures and a report. Run again to resume.

    Several studies are all checked first, and then run in turn. One that fails does not stop
    the rest.
    """
    with head_start(jobs):
        from mse.api import draw_report, load_ahead
        from mse.running.forecast import refuse_too_large
        from mse.running.opening import in_a_row, when_due
        from mse.running.run import conduct

        queue, finish = in_a_row(studies, out, replicates, seed), None if no_report else draw_report
        published: set[Path] = set()
        if not no_report:
            load_ahead()

        def show(results: StoredResults) -> None:
            published.add(results.folder.resolve())
            presentation_of(results).show(grid=True)
            print(f"Tables: {results.folder}")
            if not no_report:
                print(f"Figures: {results.folder / 'figures'}")
                print(f"Report: {results.folder / 'report.html'}")

        def run_one(study: Study) -> None:
            due = when_due(study, published)
            _shown(lambda: conduct(due, out, jobs, scheduler, True, grid=True, finish=finish), show)

        if len(queue) == 1:
            run_one(*queue.values())
        else:
            refuse_too_large(queue)
            _run_in_turn(list(queue.values()), list(queue), run_one)


def _shown(work: Callable[[], StoredResults], show: Callable[[StoredResults], None]) -> None:
    """Show whatever results there are, and only then fail for those that there are not."""
    from mse.running.run import PartlyFailed

    try:
        results = work()
    except PartlyFailed as error:
        show(error.results)
        raise
    show(results)
    tunings = results.record.own_tunings()
    names = dict.fromkeys(one.name for one, own in tunings if own.outcome == "unattainable")
    if names and presentation_of(results).needs_tuned_values:
        raise RunError(
            f"no value meets the objective for {', '.join(names)}. The other results are complete.",
            code="unattainable",
        )


def _run_in_turn(
    studies: list[Study], folders: list[Path], run_one: Callable[[Study], None]
) -> None:
    from mse._progress import duration

    endings = [f"{study.name}: not started" for study in studies]
    failed = False
    try:
        for index, (study, folder) in enumerate(zip(studies, folders, strict=True)):
            print(f"\n=== {study.name} ({index + 1} of {len(studies)}) ===", flush=True)
            started, endings[index] = time.monotonic(), f"{study.name}: interrupted"
            try:
                run_one(study)
                ending = f"done in {duration(time.monotonic() - started)}, in {folder}"
            except (InputError, RunError) as error:
                tell(Message(text=(error.worded(),)))
                failed, ending = True, f"FAILED: {error.messages[0].cause()}"
            except Exception as error:  # the night's other studies must still have their turn
                traceback.print_exc()
                failed, ending = True, f"FAILED: {type(error).__name__}: {error}"
            endings[index] = f"{study.name}: {ending}"
    finally:
        print("", *endings, sep="\n", flush=True)
    if failed:
        raise typer.Exit(1)


def tune(
    study: StudyName,
    out: Out = None,
    jobs: Jobs = None,
    replicates: Replicates = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study's tunings alone."""
    with head_start(jobs):
        from mse.running.opening import load_study
        from mse.running.run import conduct

        plan = load_study(study, replicates=replicates, seed=seed)
        _shown(
            lambda: conduct(plan, out, jobs, scheduler, True, grid=False),
            lambda results: presentation_of(results).show(grid=False),
        )


def check(
    studies: StudyNames,
    out: Out = None,
    jobs: Jobs = None,
    replicates: Replicates = None,
    seed: Seed = None,
) -> None:
    """Check studies; show their scenarios, and the time and disk that they still need."""
    from mse._parallel import job_count
    from mse.cli.checking import describe_queue
    from mse.running.opening import in_a_row

    describe_queue(in_a_row(studies, out, replicates, seed), job_count(jobs))


def init(
    name: Annotated[
        str | None, typer.Argument(help="The bundled study. Leave it out to list them.")
    ] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy out a bundled study to edit, or list them."""
    from mse.studies import examples

    if name is None:
        print(text_table(list(examples.descriptions().items()), left=(0, 1)))
    else:
        print(*(f"Wrote {path}" for path in examples.init(name, folder)), sep="\n")
