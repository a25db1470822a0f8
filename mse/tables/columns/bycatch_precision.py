"""The variance of each figure of bycatch: as given, or from its SE, CV or interval."""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from mse.files.faults import fault
from mse.numerics.arrays import Floats
from mse.tables.columns.choosing import rival_columns
from mse.tables.columns.estimates import ABUNDANCE
from mse.tables.layout.cells import interval_ends, is_missing
from mse.tables.layout.column import Column
from mse.tables.layout.contents import (
    CV_NAME,
    DEATHS,
    INTERVAL_NAME,
    LOWER_END,
    PRECISION,
    SE_NAME,
    UPPER_END,
    Contents,
    any_of,
)
from mse.tables.layout.sheet import Sheet

_CV = Column("cv", (), "cv", required=False, blank_ok=True)
_SE = Column("se", (), "animals", required=False, blank_ok=True)
_VARIANCE = Column("variance", (), "number", required=False, minimum=0, blank_ok=True)
_LOWER = Column("lower", (), "animals", required=False, blank_ok=True)
_UPPER = Column("upper", (), "animals", required=False, blank_ok=True)
_INTERVAL = Column("interval", (), "text", required=False, blank_ok=True)
_NAMES = {
    _VARIANCE: any_of("var|variance|^v$"),
    _SE: SE_NAME,
    _CV: CV_NAME,
    _LOWER: LOWER_END,
    _UPPER: UPPER_END,
    _INTERVAL: INTERVAL_NAME,
}
MEASURES = tuple(_NAMES)

_SURVEYS = any_of(ABUNDANCE.pattern, "^(n|est|estimate)$")  # whose CV a bare "cv" may be
_FILLER = any_of(
    DEATHS.pattern,
    r"est|estimated?|of|the|annual|percent|pct|animals|m|si|msi",
    r"[89][05]|ci|cl|cri|conf\w*|credible|interval|limit|bound",
)

Figures = Mapping[int, Floats]
"""A number for each row, by the position of a column of bycatch."""


def from_errors(sheet: Sheet, columns: Figures) -> Figures:
    """Each figure's variance, or NaN, from the first that it has of a variance, an SE and a CV."""
    variances = {position: np.full(len(sheet), np.nan) for position in columns}
    for measure in (_VARIANCE, _SE, _CV):
        for position, own in _columns_of(sheet, measure, list(columns)).items():
            values, animals = sheet.read(measure, own), columns[position]
            if (orphans := np.flatnonzero(np.isnan(animals) & (values > 0))).size:
                raise fault(
                    sheet.place(position, orphans[0]),
                    "the bycatch is missing, though its precision is given. Fill it in, or clear "
                    "both.",
                )
            sheet.reserved.add(own)
            squares = {_VARIANCE: values, _SE: values**2, _CV: (values * animals) ** 2}[measure]
            unknown = np.isnan(variances[position])
            variances[position][unknown] = squares[unknown]
    return variances


def with_intervals(sheet: Sheet, columns: Figures, variances: Figures) -> Figures:
    """The same variances, with those that are missing taken from intervals."""
    if not any((np.isnan(variances[one]) & (columns[one] > 0)).any() for one in columns):
        return variances
    lowers, uppers, intervals = (
        _columns_of(sheet, measure, list(columns)) for measure in (_LOWER, _UPPER, _INTERVAL)
    )
    filled = {position: values.copy() for position, values in variances.items()}
    for position, animals in columns.items():
        if position in lowers and position in uppers:
            own = [lowers[position], uppers[position]]
        elif position in intervals:
            own = [intervals[position]]
        else:
            continue
        given = np.array([not is_missing(cell) for cell in sheet.contents(own[-1]).cells])
        for row in np.flatnonzero(np.isnan(filled[position]) & (animals > 0) & given):
            filled[position][row] = _variance_of_interval(sheet, own, int(row), animals[row])
        sheet.reserved.update(own)
        sheet.notes.append("the bycatch's CVs come from its intervals, taken to be lognormal")
    return filled


def _variance_of_interval(sheet: Sheet, positions: list[int], row: int, animals: float) -> float:
    if len(positions) == 2:
        ends = sheet.read(_LOWER, positions[0])[row], sheet.read(_UPPER, positions[1])[row]
    else:
        ends = interval_ends(sheet.contents(positions[0]).cells[row], animals) or (np.nan, np.nan)
    lower, upper = ends
    if not lower <= animals <= upper:
        cause = f"this is not an interval around the bycatch, {animals:g}. Correct it."
        raise fault(sheet.place(positions[0], row), cause)
    z = NormalDist().inv_cdf(0.5 + sheet.header.headings[positions[0]].confidence / 200)
    # A lognormal never reaches 0, so an interval that does gives only its upper half.
    sigma = math.log(upper / lower) / (2 * z) if lower else math.log(upper / animals) / z
    return animals**2 * math.expm1(min(sigma, 10) ** 2)


def _columns_of(sheet: Sheet, measure: Column, fisheries: list[int]) -> dict[int, int]:
    """For each column of bycatch that has this measure of precision, where that lies."""
    if measure.name in sheet.header.chosen:
        if measure in sheet.positions and len(fisheries) > 1:
            raise fault(
                sheet.file,
                f"one {measure.name} cannot serve several fisheries. Head each one's as in "
                f"'{sheet.name(fisheries[0])} {measure.name}'.",
            )
        return dict(zip(fisheries, sheet.all_of(measure), strict=False))
    offered = [one for one in sheet.unused() if one.says(_NAMES[measure])]
    if measure is _INTERVAL:
        offered = [one for one in offered if not one.says(LOWER_END, UPPER_END)]
    bare = sum(not _subject(one, measure) for one in offered)
    found: dict[int, list[Contents]] = {}
    for one in offered:
        if len(owners := _owners(sheet, measure, one, fisheries, alone=bare == 1)) == 1:
            found.setdefault(owners[0], []).append(one)
    return {owner: _only_one(sheet, measure, owner, rivals) for owner, rivals in found.items()}


def _subject(one: Contents, measure: Column) -> set[str]:
    """The words of a heading that say which fishery it is about."""
    return set(_FILLER.sub("", _NAMES[measure].sub("", one.text)).split())


def _owners(
    sheet: Sheet, measure: Column, one: Contents, fisheries: list[int], *, alone: bool
) -> list[int]:
    """The fisheries whose precision a column may give. It is `alone` if no other is as bare."""
    subject = _subject(one, measure)
    subjects = {position: _subject(sheet.contents(position), measure) for position in fisheries}
    owners = [position for position in fisheries if subject <= subjects[position]]
    if not owners and len(one.heading.labels) > 1 and one.heading.rank(measure) is not None:
        # Its own name is bare, and its group names nothing else that it could be about.
        group = one.heading.labels[0]
        others = [other for other in sheet.unused() if other.heading.labels[:1] == (group,)]
        return fisheries if all(other.says(PRECISION) for other in others) else []
    if len(owners) <= 1:
        return owners
    if subject:
        return [position for position in owners if subject == subjects[position]]
    if alone and one.position > max(fisheries):  # it may be the last one's, or that of them all
        return owners
    step = 2 if measure is _UPPER else 1  # each fishery is followed by its own "CV", or interval
    return [position for position in owners if position == one.position - step]


def _only_one(sheet: Sheet, measure: Column, owner: int, rivals: list[Contents]) -> int:
    """The one column that gives a fishery's precision, and not that of a survey beside it."""
    may_be_of_surveys = False
    if any(one.says(_SURVEYS) and not one.is_a_measure for one in sheet.unused()):
        rivals = [one for one in rivals if one.says(DEATHS)] or rivals
        may_be_of_surveys = not _subject(rivals[0], measure) and not rivals[0].says(DEATHS)
    if len(rivals) > 1 or may_be_of_surveys:
        cause = f"it is not clear which column is the {measure.name} of '{sheet.name(owner)}'."
        raise rival_columns(sheet, measure, rivals, cause, otherwise="it has none")
    return rivals[0].position
