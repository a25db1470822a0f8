"""Reading as much of the surveys and bycatch as a rule uses."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mse.advice import us_rules
from mse.advice.limit.request import LimitRequest
from mse.advice.limit.tuning import Tuning
from mse.advice.stock import from_counts, until
from mse.advice.terms import continued
from mse.biology.kinds import may_be_same_species
from mse.errors import InputError
from mse.messages import Option
from mse.ranges import whole
from mse.stock.areas import place
from mse.stock.bycatch import Pooled, pool
from mse.stock.reading import read_totals
from mse.stock.stock import Stock, stock_of
from mse.tables import FisheryTakes, Surveys, one_survey, read_abundance, read_mortality

PBR_KINDS = ("pbr", "pbr-average")
WITHOUT_CV = ("fixed-share", "constant")
WITHOUT_HISTORY = (*PBR_KINDS, *WITHOUT_CV)
STOCK_SETTINGS = ("max_growth_rate", "recovery_factor")  # which a table's rows may give


def read_stock(request: LimitRequest, tuned: Tuning | None) -> Stock:
    """The stock, with a whole history only if the rule needs one.

    A limit that is phased out depends on its year, so under any rule the history must date it.
    Under the terms of an advice, the data carry on from that advice's own.
    """
    if request.last_bycatch_year is not None and request.bycatch is None:
        raise InputError("--last-bycatch-year cuts a bycatch history short, so it needs --bycatch")
    if request.mortality_years is not None and (
        request.bycatch is None or request.kind not in PBR_KINDS
    ):
        raise InputError("--mortality-years is for PBR with --bycatch")
    surveys = _surveys(request)
    species = surveys[0].subject or request.species
    terms = tuned.terms if tuned else None
    needs_history = (tuned and tuned.rule.phase_out) or request.kind not in WITHOUT_HISTORY
    takes: list[FisheryTakes] = []
    if request.bycatch is not None and request.kind in PBR_KINDS:
        takes = read_mortality(request.bycatch, species=species)
    elif request.bycatch is not None and needs_history:
        takes = read_totals(request.bycatch, species)
    seen_cv = request.seen_cv
    if terms and request.seen and request.seen == terms.roles.seen and seen_cv is None:
        seen_cv = terms.roles.seen_cv
    stock = from_counts(stock_of(surveys, takes, only=request.area), request.seen, seen_cv)
    for area in stock.areas:
        own = area.surveys.species
        if own and request.species and not may_be_same_species(own, request.species):
            raise InputError(
                f"the table's species is '{own}', but --species says '{request.species}'. To "
                "choose among a table's rows, use --where HEADING=VALUE.",
                place=(place(area.surveys),),
            )
    stock = until(stock, request.last_bycatch_year)
    if terms:
        return continued(terms, stock, request.species)
    if not needs_history:
        return stock
    if takes and not any(area.takes for area in stock.areas):
        raise InputError(f"the area '{request.area}' has no rows", place=(takes[0].file,))
    return stock.with_whole_histories()


def _surveys(request: LimitRequest) -> list[Surveys]:
    kind = request.kind
    if request.abundance is not None:
        if request.estimate is not None:
            raise InputError("give either --abundance or --estimate, not both")
        surveys = read_abundance(
            request.abundance,
            needs_year=kind not in WITHOUT_HISTORY,
            needs_cv=kind not in WITHOUT_CV,
            latest_only=kind in ("pbr", *WITHOUT_CV),
            stocks=kind in PBR_KINDS and request.tuning is None,  # a tuning is for one species
            year=request.year,
            cv=request.cv,
            species=request.species,
            counts=request.seen is not None,
        )
        by_status = any(us_rules.stock_status(own.status) for own in surveys)
        for key in STOCK_SETTINGS:  # NaN marks a blank among the others' values
            given = any(getattr(own, key) is not None for own in surveys)
            if given or (by_status and key == "recovery_factor"):
                blank: dict[str, Any] = {key: math.nan}
                surveys = [replace(s, **blank) if getattr(s, key) is None else s for s in surveys]
        return surveys
    if kind not in WITHOUT_CV and None in (request.estimate, request.cv):
        raise InputError("give the surveys: --abundance FILE, or both --estimate N and --cv CV")
    if kind != "constant" and request.estimate is None:
        raise InputError("give the surveys: --abundance FILE, or --estimate N")
    if request.year is None and request.bycatch is not None and kind not in WITHOUT_HISTORY:
        raise InputError("give --year, to place the estimate in the bycatch history")
    dated = request.year is not None
    survey = one_survey(
        0 if request.estimate is None else request.estimate,
        0 if request.cv is None else request.cv,
        1 if request.year is None else request.year,
    )
    return [
        replace(
            survey,
            area=request.area,
            own_area=request.area,
            dated=dated,
            estimates=np.array([np.nan]) if request.estimate is None else survey.estimates,
            cvs=np.array([np.nan]) if request.cv is None else survey.cvs,
        )
    ]


def pooled_mortality(takes: FisheryTakes, request: LimitRequest) -> Pooled:
    """The latest years' mortality, as the United States pool it."""
    count = us_rules.POOLED_YEARS if request.mortality_years is None else request.mortality_years
    count = whole(Option("mortality_years"), count, at_least=1)
    pooled = pool(takes, takes.years[-count:])
    if undivided := sorted(takes.undivided.keys() & set(pooled.years)):
        raise InputError(
            f"the bycatch of {undivided[0]} is not divided among the fisheries. Divide it, or keep "
            "only the totals with --column or --where.",
            place=(takes.undivided[undivided[0]],),
        )
    if not any(pooled.means.values()):
        raise InputError(
            f"there is no bycatch figure from {pooled.years[0]} to {pooled.years[-1]}. Write 0 "
            "where there was none, or give --last-bycatch-year.",
            place=(place(takes),),
        )
    return pooled
