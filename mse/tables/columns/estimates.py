"""Finding the column of abundance estimates among sightings, densities and other estimates."""

from __future__ import annotations

import itertools
import re

import numpy as np

from mse.tables.columns.choosing import distinct, is_vague, missing, rival_columns
from mse.tables.columns.subject import share_seen
from mse.tables.layout.column import Column
from mse.tables.layout.contents import (
    AGE_CLASS,
    CV_NAME,
    DEATHS,
    DENSITY,
    EFFORT,
    LOWER_END,
    MEASURE,
    PRECISION,
    RUNNING,
    SE_NAME,
    UPPER_END,
    Contents,
    any_of,
)
from mse.tables.layout.sheet import Sheet

ESTIMATE = Column(
    "estimate",
    (
        *("abundance", "N hat", "N best", "N est", "best estimate", "point estimate", "est"),
        *("estimates", "pop size", "abondance", "abundancia", "abundanz"),
        *map(
            " ".join,
            itertools.product(
                ("", "total", "estimated", "best", "mean", "median"),
                ("abundance", "population"),
                ("", "size", "estimate", "est"),
            ),
        ),
    ),
    "animals",
    blank_ok=True,
    vague=("N", "count", "number", "number of animals", "animals", "median", "mean"),
)

ABUNDANCE = any_of(r"ab[ou]nd\w*|pop|population|n ?hat|n ?best|n ?est|(un)?corrected|adjusted")
_ESTIMATE = any_of(r"est|estim\w+")
_OF_A_PART = any_of(
    DENSITY.pattern,
    r"index|relative|trend|growth|change|rate|years?|groups?|clusters?|schools?|pods?",
    AGE_CLASS.pattern,
    r"(fe)?males?|mature",
)
_SEEN = any_of(
    r"sight\w*|detections?|encounters?|obs|observ\w+|seen|identified|marked|(re)?captures?",
    r"samples?|surveys|occasions|replicates",
)
_DEAD = any_of(DEATHS.pattern, r"catch(es)?|strand\w+|m si|pbr")
_COUNTED = any_of(r"counts?|counted|haul(ed)? ?outs?|moult|molt|ashore")
_EXTENT = any_of(r"area|size|capacity|^k$")
_CLAIM = any_of(r"n|number|animals|individuals|stock|total in")
_NEAR = 5.0
"""Two estimates of one population seldom differ by more than this factor."""


def choose_estimate(sheet: Sheet, *, counts: bool = False) -> None:
    """Settle which column holds the estimates, or the `counts`, or stop and ask."""
    if ESTIMATE.name in sheet.header.chosen:
        return
    first = sheet.positions.pop(ESTIMATE, None)
    free = [one for one in sheet.unused() if one.may_be_animals or one.position == first]
    counted = [one for one in free if one.says(_COUNTED, AGE_CLASS) and not one.is_a_measure]
    if counts and counted:
        sheet.positions[ESTIMATE] = _only_counts(sheet, counted, free).position
        return
    seen = share_seen(sheet) if counted else []
    named = [one for one in free if one.heading.rank(ESTIMATE) is not None]
    if first is not None and not named:  # an empty column, which is refused when it is read
        named = [sheet.contents(first)]
    table = [sheet.contents(position) for position in range(len(sheet.header.headings))]
    possible = [one for one in named if not is_something_else(one)]
    if not possible:
        for one in named:
            sheet.check_heading(ESTIMATE, one.position)
        raise missing(sheet, ESTIMATE, more=seen)
    confirmed = [one for one in free if _is_confirmed(one, table)]
    best = min(possible, key=lambda one: (is_vague(one, ESTIMATE), one not in confirmed))
    sure = not is_vague(best, ESTIMATE) or best in confirmed
    others = [one for one in free if one is not best and not is_something_else(one)]
    rivals = distinct([best, *(one for one in others if _is_rival(one, best, sure=sure))])
    if len(rivals) > 1:
        raise rival_columns(sheet, ESTIMATE, rivals)
    if doubt := _doubt(best, free, sure=sure) or _labelled_otherwise(sheet):
        cause = f"'{best.heading}' may be {doubt}, and not the number in the population."
        raise rival_columns(sheet, ESTIMATE, [best, *others], cause)
    sheet.positions[ESTIMATE] = best.position


def _only_counts(sheet: Sheet, counted: list[Contents], table: list[Contents]) -> Contents:
    """The column of counts, if no other of their size could be meant."""
    others = [
        one
        for one in table
        if not (one.is_a_measure or one.says(_DEAD, _EXTENT))
        and one.size_beside(counted[0]) > 1 / _NEAR
    ]
    rivals = distinct(counted + others)
    if len(rivals) > 1 or rivals[0].says(_DEAD):
        raise rival_columns(sheet, ESTIMATE, rivals, "it is not clear which are the counts.")
    return rivals[0]


def is_something_else(one: Contents) -> bool:
    """Whether a heading rules out an estimate of the whole population."""
    if one.says(PRECISION, RUNNING, _OF_A_PART) or one.heading.is_percent:
        return True
    if one.says(ABUNDANCE):
        return False
    if one.says(_DEAD, _ESTIMATE):
        return one.says(_DEAD)
    return one.says(_SEEN, EFFORT) or (not one.says(_CLAIM) and one.says(MEASURE, _EXTENT))


def _is_rival(one: Contents, best: Contents, *, sure: bool) -> bool:
    size = one.size_beside(best)
    if one.says(ABUNDANCE) or (one.says(_ESTIMATE) and not one.says(MEASURE)):
        return True
    if one.holds_years and (len(one.filled) > 1 or size < 1 / _NEAR):
        return False
    if not sure:  # beside a bare N, anything but a much smaller number with no claim of its own
        return size > 1 / _NEAR or (is_vague(one, ESTIMATE) and str(one.heading) != "n")
    if str(one.heading) == "n" or one.says(any_of("counts?|counted|^individuals$|^animals$")):
        return size > 1  # the animals seen are fewer than the estimate
    return size > 1 / _NEAR and (size < 4 * _NEAR or one.says(_CLAIM, _ESTIMATE, any_of("total")))


def _labelled_otherwise(sheet: Sheet) -> str:
    """What every row is said to be of, if that is not the population: "Density", or "Males"."""
    for one in sheet.unused(filters=True):
        label, *others = {str(cell).lower() for cell in one.cells}
        is_a_part = _OF_A_PART.fullmatch(label) or (one.text == "sex" and label in ("f", "m"))
        # `subject` checks age classes, for which the user may know the share seen.
        if is_a_part and not others and not AGE_CLASS.fullmatch(label):
            return f"of '{label}' alone"
    return ""


def _is_confirmed(one: Contents, table: list[Contents]) -> bool:
    """Whether the table's other columns show that this one is what was estimated."""

    def headed(pattern: re.Pattern[str]) -> list[np.typing.NDArray[np.float64]]:
        return [other.numbers for other in table if other is not one and other.says(pattern)]

    values = one.numbers
    products = [
        *(se / np.where(cv > 0, cv, np.nan) for se in headed(SE_NAME) for cv in headed(CV_NAME)),
        *(
            density * other.numbers
            for density in headed(DENSITY)
            for other in table
            if other is not one
        ),
    ]
    checks = [np.abs(product - values) - 0.1 * values for product in products] + [
        np.maximum(lower - values, values - upper)
        for lower in headed(LOWER_END)
        for upper in headed(UPPER_END)
    ]
    return any(np.isfinite(excess).any() and not (excess > 0).any() for excess in checks)


def _doubt(best: Contents, table: list[Contents], *, sure: bool) -> str:
    """What else a column with no rival may be, if the rest of the table gives cause to ask."""
    largest = np.nanmax(best.numbers, initial=0)
    if 0 < largest < 10 and not best.is_whole and not best.says(ABUNDANCE):
        marked = any(re.fullmatch(r"[1-9][.,]\d{3}", str(cell)) for cell in best.filled)
        return "" if marked else "a density"  # 1.547 has its own message
    others = [one for one in table if one is not best]
    if sure or not best.is_whole or any(one.says(_SEEN) for one in others):
        return ""
    density, effort = (any(one.says(words) for one in others) for words in (DENSITY, EFFORT))
    if str(best.heading) == "N":
        return "the number seen" if density and largest < 300 else ""
    return "the number seen" if (density or effort) and largest < 3000 else ""
