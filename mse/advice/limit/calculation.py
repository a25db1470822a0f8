"""Bycatch limits from real surveys and bycatch histories."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._arguments import whole_numbers
from mse.advice import us_rules
from mse.advice.limit import cautions
from mse.advice.limit.data import PBR_KINDS, STOCK_SETTINGS, pooled_mortality, read_stock
from mse.advice.limit.request import (
    LimitRequest,
    all_settings,
    max_change_of,
    option_for,
    previous_limit_of,
)
from mse.advice.limit.results import AreaLimit, Limits
from mse.advice.limit.tuning import Tuning, tuning_of
from mse.advice.question import MMPA
from mse.advice.terms import Terms, still_tuned_for
from mse.biology.kinds import animals_in, is_seal
from mse.errors import InputError, placed
from mse.messages import collected, tell
from mse.procedures import CLA, PBR
from mse.procedures.pbr import CETACEAN_GROWTH, SEAL_GROWTH
from mse.procedures.registry import ProcedureType, resolve
from mse.procedures.rule import Rule
from mse.stock.areas import AreaData, place
from mse.stock.bycatch import Pooled
from mse.stock.findings import findings
from mse.stock.limits import limit_interval, limit_under
from mse.stock.trend import evidence_of

if TYPE_CHECKING:
    import pandas as pd

    from mse.tables import Source, Surveys


@whole_numbers
def limit(
    kind: str,
    *,
    abundance: Source | None = None,
    bycatch: Source | None = None,
    estimate: float | None = None,
    cv: float | None = None,
    year: int | None = None,
    seen: float | None = None,
    seen_cv: float | None = None,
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
        seen: If the surveys are counts at haul-outs or of pups, the share of the stock they see.
        seen_cv: The CV of that share.
        area: The one area to give a limit for. By default, all.
        species: The species surveyed, if the table does not say. A seal grows faster.
        stock_status: "endangered", "threatened", "depleted" or "unknown", for PBR to take the
            United States' default recovery factor.
        last_bycatch_year: Leave out later bycatch. The CLA's limit is for the year after this.
        mortality_years: How many of the latest years of bycatch to compare with PBR; usually 5.
        tuning: A study's `Results`, or their folder, from which to take the procedure's settings.
            An `Advice` gives its own limit, for as long as the stock is one that it was tuned for.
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
        `fisheries`, `findings`, `notes` and `warnings`; the last two are also logged.
    """
    limits = set_limits(LimitRequest(**locals()))
    tell(*limits.notes, *limits.warnings)
    return limits.frame()


def set_limits(request: LimitRequest) -> Limits:
    """Read the data, apply the procedure to each area, and draw the plot if one is asked for."""
    procedure_type = resolve(request.kind, Path())
    tuned = tuning_of(request, procedure_type)
    with collected() as told:
        areas = read_stock(request, tuned).areas
    results = [_area_limit(request, procedure_type, tuned, data, len(areas)) for data in areas]
    rules = [procedure_type.create(result.parameters) for result in results]
    if request.plot is not None:
        if not isinstance(rules[0], CLA):
            raise InputError(f"--plot draws the CLA's posterior, and '{request.kind}' has none")
        from mse.advice.limit.figure import draw_posteriors

        posteriors = {
            data.area: rules[0].precise().posterior(data.observations()) for data in areas
        }
        draw_posteriors(posteriors, rules[0], Path(request.plot))
    return Limits(
        kind=request.kind,
        tuned=tuned,
        seen=request.seen,
        areas=results,
        notes=[one for one in told if one.level == "note"],
        warnings=[
            *(one for result in results for one in result.findings),
            *(one for one in told if one.level == "warning"),
            *cautions.warnings(request, tuned, results, rules),
        ],
    )


def _area_limit(
    request: LimitRequest,
    procedure_type: ProcedureType,
    tuned: Tuning | None,
    data: AreaData,
    areas: int,
) -> AreaLimit:
    status, pooled = _status(request, data.surveys), None
    species, stored = _species(request, data.surveys), tuned.rule if tuned else None
    seal = any(map(is_seal, [species or "", *(tuned.species if tuned else ())]))
    # A tuned value holds only with the growth that it was tuned with.
    own = dict(Rule(procedure_type, {}).for_animal(seal=seal and tuned is None).parameters)
    if request.kind in PBR_KINDS and data.takes:
        pooled = pooled_mortality(data.takes, request)
    if request.kind in PBR_KINDS and tuned is None:
        own |= _own_settings(request, data.surveys, status, pooled)
    parameters = all_settings(request, procedure_type, stored, own)
    max_change = max_change_of(request, stored)
    previous = previous_limit_of(request, data.area, areas)
    rule = Rule(procedure_type, parameters, 0, max_change, stored.phase_out if stored else None)
    capped = limit_under(rule, data, previous)
    interval: tuple[float | None, float | None] = (None, None)
    if (
        tuned
        and (parameters | {"max_change": max_change})[tuned.found.parameter] == tuned.found.value
    ):
        interval = limit_interval(
            rule, data, tuned.found.parameter, (tuned.found.lower, tuned.found.upper), previous
        )
    procedure, minimum, verdicts = rule.create(), None, None
    if isinstance(procedure, PBR):
        minimum = float(procedure.minimum_abundance(AreaData(data.surveys).observations())[0])
    if pooled:
        pbr = limit_under(Rule(procedure_type, parameters), data)
        verdicts = us_rules.USVerdicts(pooled, pbr, status)
    growth = SEAL_GROWTH if seal else CETACEAN_GROWTH
    if isinstance(procedure, PBR) and procedure.max_growth_rate != CETACEAN_GROWTH:
        growth = procedure.max_growth_rate
    evidence, lowered = evidence_of(data, growth), ""
    if tuned and (terms := tuned.terms):
        area, growth = still_tuned_for(terms, tuned.name, data), terms.growth or growth
        evidence = area.evidence
        low, high = (
            None if x is None or evidence.unexplained else area.allowed(x) for x in interval
        )
        interval = low, high
        if pooled:
            verdicts = _official_verdicts(terms, data, pooled, growth, status)
        if area.allowed(capped) < capped:
            capped = area.allowed(capped)
            lowered = "while the fall goes on" if evidence.unexplained else "the most that is legal"
    return AreaLimit(
        data=data,
        species=species,
        parameters=parameters,
        limit=capped,
        uncapped_limit=limit_under(rule, data) if previous or lowered else capped,
        lowered=lowered,
        interval=interval,
        minimum_abundance=minimum,
        status=status,
        verdicts=verdicts,
        evidence=evidence,
        findings=findings(data, evidence, growth, capped),
    )


def _official_verdicts(
    terms: Terms, data: AreaData, pooled: Pooled, growth: float, status: str | None
) -> us_rules.USVerdicts:
    """The law judges mortality by its own PBR, whatever lower limit is advised."""
    law = terms.official if terms.aims(terms.leading.name) == (MMPA,) else None
    if law is None:
        factor = us_rules.recovery_factor(status or "unknown", None)
        law = PBR(recovery_factor=factor, max_growth_rate=growth)
    elif law.recovery_factor == us_rules.recovery_factor("endangered", None):
        status = "endangered"  # as the advice was told
    pbr = float(law.limits(AreaData(data.surveys).observations())[0])
    return us_rules.USVerdicts(pooled, pbr, status, law.recovery_factor)


def _species(request: LimitRequest, surveys: Surveys) -> str | None:
    """A stock's name counts only if it names a kind in full, since Seal Island has porpoises."""
    in_name = (animal for animal in animals_in(surveys.area or "") if " " in animal)
    return surveys.species or request.species or surveys.subject or next(in_name, None)


def _status(request: LimitRequest, surveys: Surveys) -> str | None:
    if request.stock_status is None:
        return us_rules.stock_status(surveys.status)
    if request.kind not in PBR_KINDS:
        raise InputError(
            f"--stock-status sets PBR's recovery factor, and '{request.kind}' has none"
        )
    return us_rules.given_status(
        request.stock_status, " For any other stock, give --recovery-factor, up to 1."
    )


def _own_settings(
    request: LimitRequest, surveys: Surveys, status: str | None, pooled: Pooled | None
) -> dict[str, float]:
    """A stock's R_max and F: from its row, with F otherwise from its status."""
    cells = {key: getattr(surveys, key) for key in STOCK_SETTINGS}
    own = {key: float(v) for key, v in cells.items() if v is not None and not math.isnan(v)}
    if not request.stock_status and "recovery_factor" not in {*own, *request.parameters}:
        us_rules.check_status(surveys)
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
    with placed(place(surveys)):
        PBR(**{"recovery_factor": 0.0, **own})
    return own
