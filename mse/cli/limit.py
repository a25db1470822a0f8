"""`mse limit`: a bycatch limit from real data."""

from __future__ import annotations

import json
import sys
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.errors import InputError
from mse.messages import status, tell

_US = "The United States' rules for PBR"


def _option(panel: str, metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel)


def limit(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="pbr, cla, pbr-average, iwc-cla, fixed-share, constant, or FILE.py:CLASS.",
        ),
    ],
    abundance: Annotated[
        Path | None, _option("Data", "FILE", "Surveys: year, estimate, cv. CSV or a workbook.")
    ] = None,
    bycatch: Annotated[Path | None, _option("Data", "FILE", "Past bycatch: year, bycatch.")] = None,
    column: Annotated[
        list[str] | None,
        _option("Data", "ROLE=HEADING", "Name a column, as in estimate=Nhat. May repeat."),
    ] = None,
    where: Annotated[
        list[str] | None,
        _option("Data", "HEADING=VALUE", "Keep only the rows with this value. May repeat."),
    ] = None,
    estimate: Annotated[
        str | None, _option("Data", "N", "One abundance estimate, in place of a file.")
    ] = None,
    cv: Annotated[
        str | None,
        _option("Data", "CV", "Its CV, as 0.27 or 27%, or that of a file with none.", "--cv"),
    ] = None,
    year: Annotated[
        int | None, _option("Data", "YEAR", "Its year, or that of a file with none.", "--year")
    ] = None,
    seen: Annotated[
        float | None, _option("Data", "SHARE", "The share of the stock that counts see, as 0.72.")
    ] = None,
    seen_cv: Annotated[float | None, _option("Data", "CV", "The CV of that share.")] = None,
    area: Annotated[str | None, _option("Data", "NAME", "Give this area's limit alone.")] = None,
    species: Annotated[
        str | None, _option("Data", "NAME", "The species surveyed, to check the settings against.")
    ] = None,
    last_bycatch_year: Annotated[
        int | None, _option("Data", "YEAR", "Leave out later bycatch.")
    ] = None,
    stock_status: Annotated[
        str | None,
        _option(_US, "STATUS", "Take F from it: endangered, threatened, depleted or unknown."),
    ] = None,
    mortality_years: Annotated[
        int | None, _option(_US, "N", "How many years of bycatch to compare with PBR; usually 5.")
    ] = None,
    recovery_factor: Annotated[float | None, _option("Settings", "F", "PBR's F.")] = None,
    rho: Annotated[float | None, _option("Settings", "R", "The CLA's tuning parameter.")] = None,
    quantile: Annotated[
        float | None, _option("Settings", "Q", "The CLA's quantile of the nominal limit.")
    ] = None,
    protection_level: Annotated[
        float | None, _option("Settings", "G", "The share of K below which the CLA allows nothing.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        _option("Settings", "KEY=VALUE", "Any other setting. May repeat.", "--set"),
    ] = None,
    tuning: Annotated[
        Path | None, _option("Settings", "DIR", "Take the settings from a study's results.")
    ] = None,
    procedure: Annotated[
        str | None, _option("Settings", "NAME", "Which tuned procedure, if there are several.")
    ] = None,
    tuned_for: Annotated[
        list[str] | None,
        _option("Settings", "KEY=VALUE", "Which tuning, if the study has for_each. May repeat."),
    ] = None,
    previous_limit: Annotated[
        list[str] | None,
        _option("Settings", "LIMIT", "The limit now in force, or AREA=LIMIT for each area."),
    ] = None,
    max_change: Annotated[
        float | None, _option("Settings", "SHARE", "Cap the change from the previous limit.")
    ] = None,
    plot: Annotated[
        Path | None, _option("Output", "FILE", "Draw the CLA's posterior: .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print unrounded JSON.", rich_help_panel="Output")
    ] = False,
) -> None:
    """Give the yearly bycatch limit for each area, from real surveys and past bycatch."""
    options = locals().copy()
    from mse.advice.limit import text
    from mse.advice.limit.calculation import set_limits
    from mse.advice.limit.request import NAMED_OPTIONS, LimitRequest
    from mse.tables import tables_from_flags

    given = [(key, options[key]) for key in NAMED_OPTIONS if options[key] is not None]
    options |= tables_from_flags({"abundance": abundance, "bycatch": bycatch}, column, where)
    options |= {
        "parameters": _settings("--set", settings, given),
        "tuned_for": _settings("--tuned-for", tuned_for, []),
        "previous_limit": _previous_limits(previous_limit or []),
    }
    limits = set_limits(
        LimitRequest(**{one.name: options[one.name] for one in fields(LimitRequest)})
    )
    print(*text.inputs(limits), sep="\n", file=sys.stderr if as_json else None, flush=True)
    if plot is not None:
        tell(status(f"Drew the posterior in {plot}"))
    if as_json:
        print(json.dumps(limits.record(), indent=2, default=str), flush=True)
    else:
        print(*text.answers(limits), sep="\n", flush=True)
    tell(*limits.warnings)  # last, so that a long table does not hide them


def _settings(option: str, texts: list[str] | None, given: list[tuple[str, Any]]) -> dict[str, Any]:
    settings = dict(given)
    for key, value in (_setting(option, text) for text in texts or ()):
        if key in settings:
            raise InputError(f"{option}: {key} is given twice")
        settings[key] = value
    return settings


def _setting(option: str, text: str) -> tuple[str, Any]:
    """KEY=VALUE, with the value as a study file would have it. Text needs no quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        example = "max_growth_rate=0.04" if option == "--set" else "survey.interval=4"
        raise InputError(f"{option}: write KEY=VALUE, as in {example}, not '{text}'")
    key = key.replace("-", "_")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return key, float(value)  # TOML has no .5
        except ValueError:
            return key, {"true": True, "false": False}.get(value.lower(), value)


def _previous_limits(texts: list[str]) -> float | dict[str, float] | None:
    limits = {}
    for text in texts:
        area, _, number = text.rpartition("=")
        if area in limits or (len(texts) > 1 and not area):
            raise InputError("--previous-limit: give one number, or AREA=LIMIT once for each area")
        try:
            limits[area] = float(number)
        except ValueError:
            raise InputError(f"--previous-limit: '{number}' is not a plain number") from None
    return limits.get("", limits or None)
