"""What the surveys say of a population before any model is fitted, and what bycatch explains."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.assessment.schema import ALL
from mse.biology.trend import PROCESS_VARIANCE, Trend, fit_trend
from mse.errors import InputError

Data = Mapping[str, pd.DataFrame]


class SurveyedChange(NamedTuple):
    """A trend of the surveys, and the mean share of the stock that was caught in a year of it."""

    trend: Trend
    bycatch_rate: float

    @property
    def unexplained(self) -> bool:
        return self.trend.falls_faster_than(self.bycatch_rate)


def _bycatch(data: Data) -> pd.DataFrame:
    """Animals by year and area: those known, and each fishery's effort at its observed rate.

    A fishery that nobody observed is taken to have caught enough to explain anything.
    """
    effort = data["effort"]
    seen = effort.groupby("fishery")[["observed_bycatch", "observed_effort"]].transform("sum")
    estimated = effort["effort"] * seen["observed_bycatch"] / seen["observed_effort"]
    return pd.concat([data["bycatch"], effort.assign(bycatch=estimated.fillna(math.inf))])


def _changes(data: Data) -> Iterator[tuple[int, SurveyedChange]]:
    """Each area that was surveyed twice. Bycatch of no one area is shared by their sizes."""
    caught, sizes = _bycatch(data), data["abundance"].groupby("area")["estimate"].mean()
    for area, surveys in data["abundance"].groupby("area"):
        if len(surveys) < 2:
            continue
        years, estimates, cvs = surveys[["year", "estimate", "cv"]].to_numpy(float).T
        trend = fit_trend(years, np.log(estimates), np.log1p(cvs**2) + PROCESS_VARIANCE)
        during = caught[caught["year"].between(trend.first_year, trend.last_year - 1)]
        rows = during[during["area"].isin([area, ALL])]
        own = rows["bycatch"] * np.where(rows["area"] == ALL, sizes[area] / sizes.sum(), 1)
        rates = own / rows["year"].map(trend.abundance)
        yield area, SurveyedChange(trend, rates.sum() / (trend.last_year - trend.first_year))


def surveyed_change(data: Data, areas: Sequence[int]) -> SurveyedChange | None:
    """That of `areas` together, each weighted by its size. None unless each was surveyed twice."""
    parts = [change for area, change in _changes(data) if area in areas]
    if len(parts) < len(areas):
        return None
    trends = [part.trend for part in parts]
    sizes = np.array([each.abundance((each.first_year + each.last_year) / 2) for each in trends])
    weights = sizes / sizes.sum()
    slope = weights @ [each.slope for each in trends]
    error = np.linalg.norm(weights * [each.error for each in trends])
    whole = replace(trends[weights.argmax()], slope=float(slope), error=float(error))
    return SurveyedChange(whole, float(weights @ [part.bycatch_rate for part in parts]))


def refuse_unexplained_decline(data: Data, areas: Sequence[str], mixing: bool, where: str) -> None:
    """Below K a population falls by its bycatch at most, so a faster fall would be fitted flat.

    Subpopulations that are `mixing` are judged together, since one may lose animals to another.
    """
    everywhere = list(range(len(areas)))
    for group in [everywhere] if mixing else [[area] for area in everywhere]:
        change = surveyed_change(data, group)
        if change is None or not change.unexplained:
            continue
        place = f" in {areas[group[0]]}" if len(group) < len(areas) else ""
        cause = "no bycatch is given for those years"
        if change.bycatch_rate:
            cause = f"bycatch takes only {100 * change.bycatch_rate:.2g} %"
        raise InputError(
            f"{where}: the surveys{place} fall by {-100 * change.trend.yearly_change[1]:.2g} % a "
            f"year from {change.trend.first_year} to {change.trend.last_year}, and {cause}. "
            "Nothing in a model with a K can explain that fall. Add any bycatch that is "
            "missing, or set density_dependent = false under [model] to estimate the decline",
            code="unexplained-decline",
        )
