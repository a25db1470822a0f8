"""Bycatch limits from real surveys and bycatch histories."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.advice.limit import cautions
from mse.advice.limit.data import PBR_KINDS, STOCK_SETTINGS, read_areas
from mse.advice.limit.request import (
    LimitRequest,
    all_settings,
    max_change_of,
    option_for,
    previous_limit_of,
    tuning_of,
)
from mse.advice.limit.results import AreaLimit, Limits
from mse.errors import InputError, suggestion
from mse.procedures import CLA, PBR
from mse.procedures.registry import ProcedureType, resolve
from mse.stock import us_rules
from mse.stock.areas import AreaData, place, real_limit
from mse.store.tuned import StoredTuning

if TYPE_CHECKING:
    import pandas as pd

    from mse.tables import Source, Surveys


def limit(
    kind: str,
    *,
    abundance: Source | None = None,
    bycatch: Source | None = None,
    estimate: float | None = None,
    cv: float | None = None,
    year: int | None = None,
    area: str | None = None,
    species: str | None = None,
    stock_status: str | None = None,
    last_bycatch_year: int | None = None,
    mortality_years: int | None = None,
    tuning: str | os.PathLike[str] | None = None,
    procedure: str | None = None,
    tuned_for: Mapping[str, Any] | None = None,
    previous_limit: float | Mapping[str, float] | None = None,
    max_change: float | None = None,
    plot: str | Path | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """The yearly bycatch limit that a procedure gives on real data, with a row for each area.

    Args:
        kind: "pbr", "cla", or any other kind that a study file accepts.
        abundance: A table of surveys, with `year`, `estimate` and `cv`. A table is a file, a
            DataFrame, or `{"file": …, "columns": {role: heading}, "where": {heading: value}}`.
        bycatch: A table of past bycatch, with `year` and `bycatch`.
        estimate: One abundance estimate, in place of `abundance`.
        cv: Its coefficient of variation, or that of a table which gives none.
        year: Its year, or that of a table which gives none.
        area: The one area to give a limit for. By default, all.
        species: The species surveyed, to check against the tuning and PBR's growth rate.
        stock_status: "endangered", "threatened", "depleted" or "unknown", for PBR to take the
            United States' default recovery factor.
        last_bycatch_year: Leave out later bycatch. The CLA's limit is for the year after this.
        mortality_years: How many of the latest years of bycatch to compare with PBR; usually 5.
        tuning: A study's `Results`, or their folder, from which to take the procedure's settings.
        procedure: The name of the tuned procedure, if that study has several of this kind.
        tuned_for: Which tuning of a procedure with `for_each`, as in `{"survey.interval": 4}`.
        previous_limit: The limit now in force, or a mapping from each area to its own.
        max_change: The most that the limit may differ from `previous_limit`, as a share of it.
            By default, the cap that the procedure was tuned with.
        plot: A PNG, SVG or PDF file in which to draw the CLA's posterior.
        **parameters: The procedure's settings, such as `recovery_factor` or `rho`.

    Returns:
        The unrounded `limit`, `whole_animals`, the `year` it is for, and the latest survey. PBR
        with `bycatch` adds the United States' verdicts. `attrs` holds the `parameters`, `tuning`,
        `fisheries`, `notes` and `warnings`; the last two are also logged.
    """
    limits = set_limits(LimitRequest(**locals()))
    for message in (*limits.notes, *limits.warnings):
        logging.getLogger("mse").warning("%s", message)
    return limits.frame()


def set_limits(request: LimitRequest) -> Limits:
    """Read the data, apply the procedure to each area, and draw the plot if one is asked for."""
    procedure_type = resolve(request.kind, Path())
    tuned = tuning_of(request, procedure_type)
    areas, mortalities, notes = read_areas(request, phased_out=bool(tuned and tuned.phase_out))
    results = [
        _area_limit(request, procedure_type, tuned, data, pooled, len(areas))
        for data, pooled in zip(areas, mortalities, strict=True)
    ]
    rules = [procedure_type.create(result.parameters) for result in results]
    warnings = list(cautions.on_request(request, tuned))
    for result, rule in zip(results, rules, strict=True):
        warnings += cautions.on_area(result, rule, request, tuned)
    if request.plot is not None:
        if not isinstance(rules[0], CLA):
            raise InputError(f"--plot draws the CLA's posterior, and '{request.kind}' has none")
        from mse.reporting.limit_figure import draw_posteriors

        posteriors = {
            data.area: rules[0].precise().posterior(data.observations()) for data in areas
        }
        draw_posteriors(posteriors, rules[0], Path(request.plot))
    return Limits(
        kind=request.kind,
        tuned=tuned,
        areas=results,
        notes=notes,
        warnings=list(dict.fromkeys(warnings)),
    )


def _area_limit(
    request: LimitRequest,
    procedure_type: ProcedureType,
    tuned: StoredTuning | None,
    data: AreaData,
    pooled: us_rules.Pooled | None,
    areas: int,
) -> AreaLimit:
    status = _status(request, data.surveys)
    by_stock = request.kind in PBR_KINDS and tuned is None
    own = _own_settings(request, data.surveys, status, pooled) if by_stock else {}
    parameters = all_settings(request, procedure_type, tuned, own)
    max_change = max_change_of(request, tuned)
    previous = previous_limit_of(request, data.area, areas)
    rule = procedure_type.create(parameters)  # afresh, since a procedure may keep state
    value = real_limit(rule, data)
    age = data.year - int(data.surveys.years[-1])
    share = tuned.phase_out.share(age) if tuned and tuned.phase_out else 1.0
    capped = share * _capped(value, previous, max_change)
    interval: tuple[float | None, float | None] = (None, None)
    if (
        tuned is not None
        and (parameters | {"max_change": max_change})[tuned.parameter] == tuned.value
    ):

        def limit_at(end: float) -> float:
            if tuned.parameter == "max_change":
                return share * _capped(value, previous, end)
            other = procedure_type.create(parameters | {tuned.parameter: end})
            return share * _capped(real_limit(other, data), previous, max_change)

        interval = _interval(limit_at, tuned, capped)
    return AreaLimit(
        data=data,
        species=data.surveys.species or request.species,
        parameters=parameters,
        limit=capped,
        uncapped_limit=share * value,
        interval=interval,
        minimum_abundance=(
            float(rule.minimum_abundance(data.observations())[0]) if isinstance(rule, PBR) else None
        ),
        status=status,
        verdicts=us_rules.USVerdicts(pooled, value, status) if pooled else None,
    )


def _status(request: LimitRequest, surveys: Surveys) -> str | None:
    if request.stock_status is None:
        return us_rules.stock_status(surveys.status)
    if request.kind not in PBR_KINDS:
        raise InputError(
            f"--stock-status sets PBR's recovery factor, and '{request.kind}' has none"
        )
    if (status := us_rules.stock_status(request.stock_status)) is None:
        raise InputError(
            f"--stock-status: '{request.stock_status}' has no default recovery factor. "
            f"{suggestion(request.stock_status, us_rules.STATUSES)} For any other stock, give "
            "--recovery-factor, up to 1."
        )
    return status


def _own_settings(
    request: LimitRequest, surveys: Surveys, status: str | None, pooled: us_rules.Pooled | None
) -> dict[str, float]:
    """A stock's R_max and F: from its row, with F otherwise from its status."""
    cells = {key: getattr(surveys, key) for key in STOCK_SETTINGS}
    own = {key: float(v) for key, v in cells.items() if v is not None and not math.isnan(v)}
    if status and (request.stock_status or "recovery_factor" not in own):
        own["recovery_factor"] = us_rules.recovery_factor(
            status, pooled.total.cv if pooled else None
        )
    for key, cell in cells.items():
        if cell is not None and key not in own and key not in request.parameters:
            raise InputError(
                f"{place(surveys)}: its row gives no {key}. Fill it in, or give "
                f"{option_for(key)} for every stock."
            )
    try:
        PBR(**{"recovery_factor": 0.0, **own})
    except InputError as error:
        raise InputError(f"{place(surveys)}: {error}") from None
    return own


def _interval(
    limit_at: Callable[[float], float], tuned: StoredTuning, middle: float
) -> tuple[float | None, float | None]:
    """The limits at the ends of the tuned value's interval. The limit may fall as that rises."""
    low, high = (None if end is None else limit_at(end) for end in tuned.interval)
    falls = (low is not None and low > middle) or (high is not None and high < middle)
    return (high, low) if falls else (low, high)


def _capped(value: float, previous: float | None, max_change: float | None) -> float:
    if not previous or max_change is None:  # a limit of 0 could otherwise never rise
        return value
    return min(max(value, (1 - max_change) * previous), (1 + max_change) * previous)
