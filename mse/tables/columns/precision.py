"""Finding the columns that give the precision of the abundance estimates."""

from __future__ import annotations

import itertools

import numpy as np

from mse.tables.columns.choosing import distinct, rival_columns
from mse.tables.columns.estimates import ABUNDANCE, ESTIMATE
from mse.tables.layout.column import Column
from mse.tables.layout.contents import (
    CV_NAME,
    DEATHS,
    DENSITY,
    EFFORT,
    INTERVAL_NAME,
    LOWER_END,
    MEASURE,
    PRECISION,
    SE_NAME,
    UPPER_END,
    Contents,
    any_of,
)
from mse.tables.layout.sheet import Sheet

Z_95 = 1.959963984540054
_INTERVAL_WORDS = ("ci", "cl", "confidence interval", "confidence limit", "confidence limits")


def _limit_names(*sides: str) -> tuple[str, ...]:
    """Every usual way to head one end of an interval: "lower 95% CI", "ci_low" and so on."""
    endings = ("", "limit", "bound", *_INTERVAL_WORDS)
    parts = itertools.product(sides, ("", "95"), endings)
    return tuple({" ".join(order) for part in parts for order in itertools.permutations(part)})


def _optional(name: str, *aliases: str) -> Column:
    return Column(name, aliases, "animals", required=False, blank_ok=True)


CV = Column(
    "cv",
    (
        *("coefficient of variation", "cv n", "n cv", "cv abundance", "abundance cv"),
        *("cv estimate", "estimate cv", "cv of estimate", "cv of abundance", "cv n hat", "cvs"),
    ),
    "cv",
    required=False,
    blank_ok=True,
)
SE = _optional(
    "se", "standard error", "std error", "std err", "sd", "standard deviation", "se n", "n se",
    "abundance se", "se abundance", "estimate se",
)  # fmt: skip
_LOWER_NAMES = _limit_names("lower", "low", "lo", "lwr")
_UPPER_NAMES = _limit_names("upper", "high", "hi", "upr")
LOWER = _optional("lower", "lcl", "lci", "l95", "lcl95", "95 lcl", "2.5%", *_LOWER_NAMES)
UPPER = _optional("upper", "ucl", "uci", "u95", "ucl95", "95 ucl", "97.5%", *_UPPER_NAMES)
INTERVAL = Column(
    "interval",
    tuple(
        form.format(word)
        for word in (*_INTERVAL_WORDS, "interval")
        for form in ("{}", "95 {}", "{} 95")
    ),
    "text",
    required=False,
    blank_ok=True,
)
MEASURES = (CV, SE, INTERVAL, LOWER, UPPER)

_NAMES = {
    CV: CV_NAME,
    SE: SE_NAME,
    INTERVAL: INTERVAL_NAME,
    LOWER: LOWER_END,
    UPPER: UPPER_END,
}
_FILLER = any_of(
    ABUNDANCE.pattern, r"n|est|estimate|of|the|95|ci|cl|cri|conf\w*|limit|bound|percent|pct"
)
_ESTIMATED_TOO = any_of(
    DEATHS.pattern, r"groups?|clusters?|schools?|pups?|rate|er|esw|g 0|p|probability"
)


def choose_precision(sheet: Sheet) -> None:
    """Settle which columns give the precision of the estimates, and not of something else."""
    for column in MEASURES:
        if column.name not in sheet.header.chosen:
            sheet.positions.pop(column, None)
    estimate = sheet.contents(sheet.positions[ESTIMATE])
    asked = any(column in sheet.positions for column in (CV, SE, INTERVAL))
    for column in MEASURES:
        if column.name in sheet.header.chosen or (asked and column not in (LOWER, UPPER)):
            continue
        found = distinct(one for one in sheet.unused(empty=True) if _gives(one, column, estimate))
        found = [one for one in found if one.filled] or found
        if len(found) > 1 and len({one.text for one in found}) == 1:  # each after its own estimate
            found = [one for one in found if _follows(sheet, one) is estimate] or found
        unsure = [one for one in sheet.unused() if _may_give(one, column, estimate, sheet)]
        found = distinct(found + unsure) if found else []
        owner = _other_owner(sheet, found[0], estimate) if len(found) == 1 else None
        if len(found) == 1 and owner is None:
            sheet.positions[column] = found[0].position
        elif found and not _is_complete(sheet, estimate):
            cause = owner and f"'{found[0].heading}' may belong to '{owner.heading}'."
            otherwise = "the estimate has its precision in another column"
            raise rival_columns(sheet, column, found, cause or "", otherwise=otherwise)


def _subject(one: Contents, column: Column) -> str:
    """What a heading says that it is the precision of, if that is more than "the estimate"."""
    return " ".join(_FILLER.sub("", _NAMES[column].sub("", one.text)).split())


def _gives(one: Contents, column: Column, estimate: Contents) -> bool:
    subject = _subject(one, column)
    if one.says(_NAMES[column]) and set(subject.split()) <= set(estimate.text.split()):
        return True
    other = MEASURE.search(subject) or _ESTIMATED_TOO.search(subject)
    return one.heading.rank(column) is not None and not other


def _may_give(one: Contents, column: Column, estimate: Contents, sheet: Sheet) -> bool:
    """Whether a heading such as "CV total" is of nothing that is known, or has a column."""
    subject = _subject(one, column)
    return (
        column in (CV, SE)
        and one.says(_NAMES[column])
        and not _gives(one, column, estimate)
        and not any(words.search(subject) for words in (MEASURE, _ESTIMATED_TOO))
        and not any(other.text == subject for other in sheet.unused())
    )


def _follows(sheet: Sheet, one: Contents) -> Contents | None:
    """The nearest column on the left that is not itself a measure of precision."""
    left = map(sheet.contents, reversed(range(one.position)))
    return next((other for other in left if not other.says(PRECISION)), None)


def _other_owner(sheet: Sheet, one: Contents, estimate: Contents) -> Contents | None:
    """What a bare "CV" may belong to: an estimate on its left, as of bycatch or group size."""
    if one.says(ABUNDANCE, any_of("n|estimate")) or _fits_the_interval(sheet, one, estimate):
        return None
    shares_a_cv = one.says(_NAMES[CV])  # a density has the CV of its abundance, but not its SE
    for other in sheet.unused():
        if not other.is_numeric or other.says(PRECISION):
            continue
        if estimate.position < other.position < one.position:
            averaged = other.says(_ESTIMATED_TOO) or (other.says(DENSITY) and not shares_a_cv)
            if other.says(DEATHS, ABUNDANCE) or (averaged and not other.is_whole):
                return other
        elif one.position < estimate.position and other is _follows(sheet, one):
            return None if other.says(EFFORT) or (other.says(DENSITY) and shares_a_cv) else other
    return None


def _fits_the_interval(sheet: Sheet, one: Contents, estimate: Contents) -> bool:
    """Whether a CV is about as wide as an interval around the estimate, and so is its own."""
    columns = [sheet.contents(position) for position in range(len(sheet.header.headings))]
    lowers, uppers = ([c.numbers for c in columns if c.says(end)] for end in (LOWER_END, UPPER_END))
    width = 2 * Z_95 * one.numbers * estimate.numbers
    fits = (
        (lower <= estimate.numbers) & (np.abs(upper - lower - width) < 0.4 * width)
        for lower, upper in zip(lowers, uppers, strict=False)
    )
    return any(2 * rows.sum() > np.count_nonzero(width > 0) for rows in fits)


def _is_complete(sheet: Sheet, estimate: Contents) -> bool:
    """Whether a CV or standard error is already known for every estimate."""
    lacking = np.isfinite(estimate.numbers)
    for column in {CV, SE} & sheet.positions.keys():
        lacking &= np.isnan(sheet.contents(sheet.positions[column]).numbers)
    return not lacking.any()
