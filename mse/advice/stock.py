"""A stock as an adviser has it: counted only in part, and with years of unknown bycatch."""

from __future__ import annotations

import math
import numbers
from dataclasses import replace

import numpy as np

from mse.biology.trend import Trend
from mse.errors import InputError
from mse.messages import Option
from mse.stock.areas import AreaData, place
from mse.stock.bycatch import KnownBycatch
from mse.stock.findings import change_text, in_area
from mse.stock.stock import Stock
from mse.tables import BycatchSeries, Surveys


def from_counts(stock: Stock, seen: float | None, seen_cv: float | None) -> Stock:
    """The whole stock, if its surveys were counts that see only a share of it, with that CV."""
    _check_seen(seen, seen_cv)
    if seen is None:
        return stock
    cv = seen_cv or 0.0
    areas = (replace(x, surveys=_whole_stock(x.surveys, seen, cv), seen_cv=cv) for x in stock.areas)
    return Stock(tuple(areas), seen)


def _check_seen(seen: float | None, seen_cv: float | None) -> None:
    if seen is not None and not (isinstance(seen, numbers.Real) and 0 < seen <= 1):
        raise InputError(
            f"should be the share of the stock that a count sees, such as 0.72, not {seen!r}",
            place=(Option("seen"),),
        )
    if seen_cv is None:
        return
    if seen is None:
        raise InputError("needs ", Option("seen"), place=(Option("seen_cv"),))
    if not (isinstance(seen_cv, numbers.Real) and 0 <= seen_cv <= 1):
        raise InputError(
            f"should be a CV from 0 to 1, such as 0.08, not {seen_cv!r}", place=(Option("seen_cv"),)
        )


def _whole_stock(counts: Surveys, seen: float, seen_cv: float) -> Surveys:
    cvs = counts.cvs
    if seen_cv:
        cvs = np.sqrt(np.expm1(np.log1p(cvs**2) + math.log1p(seen_cv**2)))
    return replace(counts, estimates=counts.estimates / seen, cvs=cvs)


def filled(stock: Stock) -> Stock:
    """With a figure for each year from the first survey or bycatch until the limit's year."""
    if not all(area.known for area in stock.areas):
        for area, takes in stock.with_takes():
            if area.known is None:
                raise InputError("has no bycatch figure for any year", place=(place(takes),))
        return stock
    surveyed = [int(year) for area in stock.areas for year in area.surveys.years]
    recorded = [year for area in stock.areas if area.known for year in area.known.by_year]
    recorded += [year for area in stock.areas for year in area.filled_years]
    years = np.arange(min(*surveyed, *recorded), max(*surveyed, max(recorded) + 1))
    areas = []
    for area in stock.areas:
        source = area.takes or area.bycatch
        assert area.known is not None and source is not None
        animals = np.array([area.known.in_year(year) for year in years.tolist()])
        history = BycatchSeries(area=area.area, years=years, bycatch=animals, file=source.file)
        areas.append(replace(area, bycatch=history))
    return replace(stock, areas=tuple(areas))


def until(stock: Stock, last: int | None) -> Stock:
    """The stock without any bycatch after the year `last`."""
    if last is None:
        return stock
    return replace(stock, areas=tuple(_until(area, last) for area in stock.areas))


def _until(area: AreaData, last: int) -> AreaData:
    takes = area.takes
    if takes is None:
        return area
    if last not in takes.years:
        raise InputError(
            Option("last_bycatch_year"),
            f" is {last}, but the history runs from {takes.years[0]} to {takes.years[-1]}",
            place=(place(takes),),
        )
    earlier = replace(
        takes,
        years=range(takes.years[0], last + 1),
        totals={year: take for year, take in takes.totals.items() if year <= last},
        unknown={year: cell for year, cell in takes.unknown.items() if year <= last},
    )
    return replace(area, takes=earlier, known=KnownBycatch.of(earlier) if earlier.totals else None)


def trend_sentence(area: str | None, trend: Trend | None) -> str:
    """The trend with its interval, even where it is not clear: silence is not safety."""
    if trend is None:
        return f"Too few surveys{in_area(area)} were given to show a rise or a fall."
    low, middle, high = trend.yearly_change
    start = f"From {trend.first_year} to {trend.last_year} the surveys{in_area(area)} show"
    if high < 0:
        ends = f"{change_text(-high)} to {change_text(-low)}"
    elif low > 0:
        ends = f"{change_text(low)} to {change_text(high)}"
    else:
        ends = f"a fall of {change_text(-low)} to a rise of {change_text(high)}"
    change = f"a {'fall' if middle < 0 else 'rise'} of {change_text(abs(middle))} a year"
    if trend.falls or trend.rises:
        return f"{start} {change} (95 % interval: {ends})."
    if round(middle, 3) == 0:
        change = "no change"
    return f"{start} no clear trend: the best estimate is {change} (95 % interval: {ends})."
