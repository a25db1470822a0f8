"""The commands that take a study: run, tune, check and init."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mse.messages import tell
from mse.reporting.terminal import study as printing
from mse.reporting.text_table import text_table
from mse.running.workers import head_start

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")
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
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask scheduler's workers.")
]
NoReport = Annotated[
    bool, typer.Option("--no-report", help="Write the tables, but no figures or report.")
]
_SCENARIOS_SHOWN = 40


def run(
    study: StudyName,
    out: Out = None,
    jobs: Jobs = None,
    replicates: Replicates = None,
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Tune, run every scenario, and write tables, figures and a report. Run again to resume."""
    with head_start(jobs):
        from mse import api

        results = api.run(
            study,
            out=out,
            jobs=jobs,
            replicates=replicates,
            report=not no_report,
            scheduler=scheduler,
        )
    printing.study(results, grid=True)
    print(f"Tables: {results.folder}")
    if not no_report:
        print(f"Figures: {results.folder / 'figures'}\nReport: {results.folder / 'report.html'}")
    printing.fail_if_unattainable(results)


def tune(
    study: StudyName,
    out: Out = None,
    jobs: Jobs = None,
    replicates: Replicates = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study's tunings alone."""
    with head_start(jobs):
        from mse.running.runner import conduct
        from mse.running.study import plan_of

        results = conduct(plan_of(study, replicates), out, jobs, scheduler, True, grid=False)
    printing.study(results, grid=False)
    printing.fail_if_unattainable(results)


def check(study: StudyName, jobs: Jobs = None, replicates: Replicates = None) -> None:
    """Check a study; show its scenarios and the time and disk that it will take."""
    from mse._parallel import job_count
    from mse._progress import duration
    from mse.running import forecast
    from mse.running.study import plan_of

    loaded, workers = plan_of(study, replicates), job_count(jobs)
    tell(*loaded.notes)
    print(f"{loaded.name} is valid: {loaded.size()}.\n\nProcedures:")
    for plan in loaded.procedures:
        if plan.rule is not None:
            tuned = plan.tuning.parameter if plan.tuning else None
            parts = [
                plan.rule.kind.kind,
                *(f"{k} = {v}" for k, v in plan.rule.parameters.items() if k != tuned),
            ]
            if plan.tuning:
                aim = " and ".join(map(str, plan.tuning.objectives))
                cases, *others = plan.tuning.cases.values()
                what = "reference set" if len(cases[0].scenarios) > 1 else "scenario"
                parts.append(f"{tuned} tuned to {aim}, in {len(cases)} {what}(s)")
                if others:
                    settings = " and ".join(plan.tuning.for_each)
                    parts.append(f"for each of {len(others) + 1} combinations of {settings}")
            print(f"  {plan.name}: {', '.join(parts)}")
    print("\nScenarios:", *(f"  {b.name}" for b in loaded.grid[:_SCENARIOS_SHOWN]), sep="\n")
    if len(loaded.grid) > _SCENARIOS_SHOWN:
        print(f"  and {len(loaded.grid) - _SCENARIOS_SHOWN:,} more")
    if not all(model.population.ready for model in loaded.scenario_models()):
        print(
            "\nIts assessment is not fitted yet. `mse run` fits it first; time can be "
            "predicted after that."
        )
        return
    stages = forecast.forecast(loaded, workers)
    megabytes = stages["bytes"].sum() / 1e6
    disk = f"{megabytes / 1000:.1f} GB" if megabytes >= 1000 else f"{max(megabytes, 1):.0f} MB"
    print(f"\nExpected time: about {duration(stages['seconds'].sum())} with {workers} job(s)")
    print(f"Expected disk: about {disk}")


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
