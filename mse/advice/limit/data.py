"""Reading as much of the surveys and bycatch as a rule uses."""

from __future__ import annotations

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from mse.advice.limit.request import LimitRequest
from mse.biology.kinds import may_be_same_species
from mse.errors import InputError, suggestion
from mse.stock import us_rules
from mse.stock.areas import AreaData, pair_areas, place
from mse.tables import BycatchSeries, Surveys, read_abundance, read_bycatch
from mse.tables.abundance import one_survey
from mse.tables.layout.headings import name_key
from mse.tables.mortality import FisheryTakes, read_mortality

PBR_KINDS = ("pbr", "pbr-average")
WITHOUT_CV = ("fixed-share", "constant")
WITHOUT_HISTORY = (*PBR_KINDS, *WITHOUT_CV)
STOCK_SETTINGS = ("max_growth_rate", "recovery_factor")  # which a table's rows may give


def read_areas(
    request: LimitRequest, *, phased_out: bool
) -> tuple[list[AreaData], list[us_rules.Pooled | None], list[str]]:
    """Each area's data, its pooled mortality under PBR, and the readers' notes.

    A limit that is `phased_out` depends on its year, so under any rule the history must date it.
    """
    if request.last_bycatch_year is not None and request.bycatch is None:
        raise InputError("--last-bycatch-year cuts a bycatch history short, so it needs --bycatch")
    if request.mortality_years is not None and (
        request.bycatch is None or request.kind not in PBR_KINDS
    ):
        raise InputError("--mortality-years is for PBR with --bycatch")
    surveys = _surveys(request)
    histories: list[BycatchSeries] = []
    mortalities: list[FisheryTakes] = []
    if request.bycatch is not None and request.kind in PBR_KINDS:
        mortalities = read_mortality(request.bycatch)
    if request.bycatch is not None and (phased_out or request.kind not in WITHOUT_HISTORY):
        histories = read_bycatch(request.bycatch)
    areas = [
        AreaData(data.surveys, _until(data.bycatch, request.last_bycatch_year))
        for data in pair_areas(surveys, histories, request.area)
    ]
    for own in (data.surveys for data in areas):
        if (
            own.species
            and request.species
            and not may_be_same_species(own.species, request.species)
        ):
            raise InputError(
                f"{place(own)}: the table's species is '{own.species}', but --species says "
                f"'{request.species}'. To choose among a table's rows, use --where HEADING=VALUE."
            )
    by_area = _by_stock(surveys, mortalities, every_one=request.area is None)
    pooled = [
        _pooled(by_area[data.area], request) if data.area in by_area else None for data in areas
    ]
    files: list[Surveys | BycatchSeries | FisheryTakes] = [
        surveys[0],
        *histories[:1],
        *mortalities[:1],
    ]
    notes = dict.fromkeys(f"{data.source}: {note}" for data in files for note in data.notes)
    return areas, pooled, list(notes)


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
            dated=dated,
            estimates=np.array([np.nan]) if request.estimate is None else survey.estimates,
            cvs=np.array([np.nan]) if request.cv is None else survey.cvs,
        )
    ]


def _check_last_year(where: str, last: int, years: range) -> None:
    if last not in years:
        raise InputError(
            f"{where}: --last-bycatch-year is {last}, but the history runs from "
            f"{years[0]} to {years[-1]}"
        )


def _until(history: BycatchSeries | None, last: int | None) -> BycatchSeries | None:
    if history is None or last is None:
        return history
    _check_last_year(place(history), last, range(history.years[0], history.years[-1] + 1))
    kept = history.years <= last
    return replace(history, years=history.years[kept], bycatch=history.bycatch[kept])


def _pooled(mortality: FisheryTakes, request: LimitRequest) -> us_rules.Pooled:
    count = us_rules.POOLED_YEARS if request.mortality_years is None else request.mortality_years
    if not isinstance(count, numbers.Integral) or count < 1:
        raise InputError(f"--mortality-years: should be a whole number from 1 up, not {count!r}")
    years = mortality.years
    where = mortality.source + (f", '{mortality.name}'" if mortality.name else "")
    if request.last_bycatch_year is not None:
        _check_last_year(where, request.last_bycatch_year, years)
        years = range(years[0], request.last_bycatch_year + 1)
    pooled = us_rules.pool(mortality, years[-count:])
    for year in sorted(mortality.undivided.keys() & set(pooled.years)):
        raise InputError(
            f"{mortality.undivided[year]}: the bycatch of {year} is not divided among the "
            "fisheries. Divide it, or keep only the totals with --column or --where."
        )
    if not any(pooled.means.values()):
        raise InputError(
            f"{where}: there is no bycatch figure from {pooled.years[0]} to {pooled.years[-1]}. "
            "Write 0 where there was none, or give --last-bycatch-year."
        )
    return pooled


def _is_of(mortality: FisheryTakes, stock: Surveys) -> bool:
    """Whether the two agree in species and area, as far as both name them."""
    area = stock.area
    if stock.species and area:  # among several species, an area's name starts with its own
        area = None if area == stock.species else area.removeprefix(f"{stock.species}, ")
    pairs = ((mortality.species, stock.species), (mortality.area, area))
    return all(name_key(one) == name_key(other) for one, other in pairs if one and other)


def _by_stock(
    stocks: list[Surveys], mortalities: list[FisheryTakes], *, every_one: bool
) -> dict[str | None, FisheryTakes]:
    """Each stock's mortality, by its area. None is shared out, or lost if `every_one` counts."""
    found: dict[str | None, FisheryTakes] = {}
    names = [name for stock in stocks if (name := stock.area or stock.species)]
    for mortality in mortalities:
        source, name = mortality.source, mortality.name
        owners = [s for s in stocks if name and name_key(s.area or "") == name_key(name)]
        owners = owners or [stock for stock in stocks if _is_of(mortality, stock)]
        if len(owners) > 1:
            raise InputError(
                f"{source}: its bycatch{f' of {name!r}' if name else ''} could be that of "
                f"'{owners[0].area}' or '{owners[1].area}'. Name the species and areas as "
                f"{stocks[0].source} does, or keep one stock with --where."
            )
        if not owners and every_one:
            raise InputError(
                f"{source}: '{name}' has bycatch, but no survey in {stocks[0].source}. "
                f"{suggestion(name, names)} To leave it out, give --area or --where."
            )
        if owners and (other := found.setdefault(owners[0].area, mortality)) is not mortality:
            raise InputError(
                f"{source}: has bycatch of both '{other.name}' and '{name}', but "
                f"{stocks[0].source} does not tell them apart. Keep one with --where, or add them."
            )
    return found
