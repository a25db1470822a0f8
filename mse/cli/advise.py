"""`mse advise`: a limit for a real stock, and its reasons."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli.studies import Jobs, NoReport
from mse.errors import InputError
from mse.running.workers import head_start

_AS_IN_PYTHON = (
    *("objective", "cautious", "unbiased", "growth", "survey_interval", "survey_cv", "survey_bias"),
    *("bycatch_bias", "stock_status", "seen", "seen_cv", "year", "cv", "title", "replicates"),
    *("seed", "out", "jobs"),
)


def _option(metavar: str, help: str, default: str | bool = False, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=default, rich_help_panel=panel)


def _assumed(metavar: str, help: str, default: str | bool = True) -> Any:
    return _option(metavar, help, default, "Assumptions")


def _read(metavar: str, help: str) -> Any:
    return _option(metavar, help, panel="Reading the tables")


def advise(
    species: Annotated[str, _option("NAME", "A species of `mse species`, or a species file.")],
    workbook: Annotated[
        str | None,
        typer.Argument(
            metavar="[WORKBOOK]",
            help="A workbook with both tables, as `mse init workbook` writes.",
            show_default=False,
        ),
    ] = None,
    abundance: Annotated[str | None, _option("FILE", "The surveys: year, estimate and CV.")] = None,
    bycatch: Annotated[str | None, _option("FILE", "The bycatch of past years.")] = None,
    objective: Annotated[
        str | None,
        _option(
            "NAME", "ospar, mmpa, or your own: status=0.8,horizon=100,probability=0.8. Required."
        ),
    ] = None,
    procedure: Annotated[
        list[str] | None, _option("NAME", "pbr, cla or both. The first is recommended.", "pbr")
    ] = None,
    cautious: Annotated[
        bool, typer.Option("--cautious", help="Allow for both biases, under mmpa too.")
    ] = False,
    unbiased: Annotated[
        bool, typer.Option("--unbiased", help="Allow for no bias: take the data as they are.")
    ] = False,
    status: Annotated[
        list[str] | None,
        _assumed(
            "LOW-HIGH", "Today's abundance as a share of K: a range, or one value.", "0.3-0.9"
        ),
    ] = None,
    growth: Annotated[
        float | None, _assumed("RATE", "True yearly growth when rare: 0.04 is 4 %.", "the species'")
    ] = None,
    survey_interval: Annotated[
        int | None, _assumed("YEARS", "Years between future surveys.", "as in the last three")
    ] = None,
    survey_cv: Annotated[
        float | None, _assumed("CV", "The CV of future surveys.", "as in the last three")
    ] = None,
    survey_bias: Annotated[
        float | None, _assumed("TIMES", "Estimates over the truth, if known.", "allow for 1.5")
    ] = None,
    bycatch_bias: Annotated[
        float | None, _assumed("TIMES", "True bycatch over that reported, if known.", "allow for 2")
    ] = None,
    stock_status: Annotated[
        str | None, _assumed("STATUS", "endangered, for the legal US limit.", False)
    ] = None,
    no_doubts: Annotated[
        bool, typer.Option("--no-doubts", help="Do not tune again under each doubt.")
    ] = False,
    column: Annotated[
        list[str] | None, _read("ROLE=HEADING", "The column that plays a role, such as estimate=N.")
    ] = None,
    where: Annotated[
        list[str] | None, _read("HEADING=VALUE", "Keep only the rows that match.")
    ] = None,
    year: Annotated[int | None, _read("YYYY", "The year of a survey whose table has none.")] = None,
    cv: Annotated[float | None, _read("VALUE", "The CV of surveys whose table has none.")] = None,
    seen: Annotated[
        float | None, _read("SHARE", "The share of the stock that counts see, as 0.72.")
    ] = None,
    seen_cv: Annotated[float | None, _read("CV", "The CV of that share.")] = None,
    title: Annotated[str | None, _option("TEXT", "The heading of the report.")] = None,
    replicates: Annotated[int, _option("N", "How many futures to simulate.", True)] = 1000,
    seed: Annotated[int, _option("N", "The seed of the random numbers.", True)] = 1,
    out: Annotated[
        Path | None, _option("DIR", "The folder for the study and its results.", "results/advice")
    ] = None,
    jobs: Jobs = None,
    no_report: NoReport = False,
    json: Annotated[bool, typer.Option("--json", help="Print the answers as JSON.")] = False,
) -> None:
    """Find a real stock's bycatch limit, judge recent bycatch, and write a brief."""
    options = locals().copy()
    if (workbook is None) == (abundance is None):
        raise InputError("give the surveys once: in a workbook, or with --abundance FILE")
    with head_start(jobs):
        from mse.advice import stock_advice
        from mse.tables import holds_bycatch, tables_from_flags

        if workbook is not None and bycatch is None and holds_bycatch(workbook):
            bycatch = workbook
        given = {"abundance": abundance or workbook, "bycatch": bycatch}
        tables = tables_from_flags(given, column, where)
        assert tables["abundance"] is not None
        advice = stock_advice.advise(
            species,
            tables["abundance"],
            tables["bycatch"],
            procedure=procedure or "pbr",
            status=status or None,
            doubts=not no_doubts,
            report=not no_report,
            **{name: options[name] for name in _AS_IN_PYTHON},
        )
    if json:
        print(advice.to_json())
        return
    print(f"\n{advice}\n\nStudy: {advice.folder / 'study.toml'}")
    if not no_report:
        print(f"Report: {advice.folder / 'report.html'}")
