"""`mse assess`: fit the integrated population model."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def assess(
    file: Annotated[
        str,
        typer.Argument(help="An assessment file, or the name of a bundled one.", metavar="FILE"),
    ],
    species: Annotated[
        str | None,
        typer.Option(
            help="A built-in species or a species file, for the priors that FILE leaves out.",
            metavar="NAME",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Where the results go.", show_default="results/<name>", metavar="DIR"),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", "-j", metavar="N", help="Chains to run at once.", show_default="all cores"
        ),
    ] = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Skip the figures and the report.")
    ] = False,
) -> None:
    """Fit the population model to surveys, bycatch and life-history data. Run again, it resumes."""
    from mse import assessment
    from mse.assessment.summary import summary

    fit = assessment.assess(file, species=species, out=out, jobs=jobs, report=not no_report)
    print(summary(fit))
    print(
        f"Results: {fit.folder}" + ("" if no_report else f"\nReport: {fit.folder / 'report.html'}")
    )
    if not fit.converged:
        raise typer.Exit(1)
