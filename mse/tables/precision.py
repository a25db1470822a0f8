"""Which columns give the precision of which values, and the CVs and variances that they imply."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from mse.files.faults import fault
from mse.messages import Cure, Option
from mse.numerics.arrays import Floats
from mse.tables.cells import interval_ends, is_missing, shown
from mse.tables.column import Column, spellings
from mse.tables.headings import Contents
from mse.tables.roles import doubt_rivals
from mse.tables.sheet import Sheet
from mse.tables.values import read

_MEASURE = Column(
    "", (), "animals", False, 0, blank_ok=True, several=True, precedence=5, group="cv"
)
CV = replace(_MEASURE, name="cv", aliases=("coefficient of variation", "coef var"), kind="cv")
SE = replace(
    _MEASURE,
    name="se",
    aliases=spellings("standard error, std error, std err, SD, standard deviation, std dev"),
)
VARIANCE = replace(_MEASURE, name="variance", aliases=("var",), kind="number")
LOWER = replace(_MEASURE, name="lower", aliases=spellings("low, lo, lwr, LCL, LCI, 2.5%, q025"))
UPPER = replace(_MEASURE, name="upper", aliases=spellings("high, hi, upr, UCL, UCI, 97.5%, q975"))
INTERVAL = replace(
    _MEASURE,
    name="interval",
    aliases=spellings("CI, CL, CrI, conf, confidence, credible"),
    precedence=4,
)
MEASURES = (CV, SE, VARIANCE, LOWER, UPPER, INTERVAL)
_Z = {80: NormalDist().inv_cdf(0.9), 90: NormalDist().inv_cdf(0.95), 95: 1.959963984540054}

Measures = dict[Column, Contents]
"""The columns that give the precision of one column of values."""


def choose_precision(sheet: Sheet, values: Sequence[Contents]) -> dict[Contents, Measures]:
    """Give each column of `values` its own measures of precision."""
    found: dict[Contents, Measures] = {one: {} for one in values}
    # A user who names one measure does not want another in its place.
    others = (LOWER, UPPER) if sheet.all(CV, SE, INTERVAL) else MEASURES
    for measure in MEASURES:
        if not sheet.is_named(measure) and measure not in others:
            continue
        offered = sheet.all(measure) if sheet.is_named(measure) else sheet.claimants(measure)
        for value in values:
            own = [one for one in offered if _owner(sheet, one, measure, values) is value]
            own = [one for one in own if not one.says("level")] or own  # 95 % before 80 %
            doubt_rivals(sheet, measure, own)
            found[value] |= dict(zip([measure], own, strict=False))
        sheet.roles[measure.name] = [own[measure] for own in found.values() if measure in own]
    return found


def _owner(
    sheet: Sheet, one: Contents, role: Column, values: Sequence[Contents]
) -> Contents | None:
    """The values that a measure is of: those that its heading names, or else those on its left."""
    only = values[0] if len(values) == 1 else None
    if only and (sheet.is_named(role) or (one.names_the_values and not one.parts)):
        return only
    alike = [own for own in values if own.parts == one.parts]
    if one.parts or (one.says("total") and not only):
        return alike[0] if len(alike) == 1 else None
    if len(alike := [own for own in values if one.unknown and own.unknown == one.unknown]) == 1:
        return alike[0]
    for other in reversed(sheet.columns[: one.position]):
        if other in values:  # after the last of several fisheries, it may be that of them all
            has_twins = sum(own.heading == one.heading for own in sheet.columns) > 1
            return other if only or has_twins or not other.parts else None
        # A density has the CV of its abundance, but not its SE.
        shares_it = role is CV and other.says("density") and len(sheet.claimants(CV)) == 1
        if _is_estimated(other) and not shares_it and not _is_bounded(sheet, one, values[0]):
            return None
    return only


def _is_estimated(one: Contents) -> bool:
    """Whether a column holds something that may have a precision of its own."""
    is_a_rival = one.role is not None and one.role.values and not one.is_headed("n")
    is_another = one.says("other estimate", "density", "age class", "detection")
    is_a_measure = one.says(*(own.name for own in MEASURES))
    return one.is_numeric and not is_a_measure and (is_another or is_a_rival or one.is_headed("N"))


def _is_bounded(sheet: Sheet, one: Contents, value: Contents) -> bool:
    """Whether a measure is in a run of them whose interval lies around `value`, and so its own."""
    ends = {}
    for other in sheet.columns[one.position - (one.role is UPPER) :]:
        if other is value or _is_estimated(other):
            break
        ends[other.role] = other.numbers
    if LOWER not in ends or UPPER not in ends:
        return False
    return not ((ends[LOWER] > value.numbers) | (ends[UPPER] < value.numbers)).any()


def _intervals(
    sheet: Sheet, measures: Measures, values: Floats, wanted: np.typing.NDArray[np.bool_]
) -> Iterator[tuple[int, float, float, float]]:
    """Each `wanted` row that has an interval, with its ends and the normal deviate of its level."""
    one = measures.get(LOWER) if UPPER in measures else measures.get(INTERVAL)
    if one is None or not wanted.any():
        return
    if any(word.isdigit() for word in one.unknown):
        cause = f"'{one.heading}' is no 95, 90 or 80 % interval. Give one of those, or a CV."
        raise fault(sheet.place_of_header, cause)
    z = _Z[next((int(phrase.text) for phrase in one.phrases if "level" in phrase.lists), 95)]
    cells = sheet.cells(one.position)
    for row in np.flatnonzero(wanted).tolist():
        if UPPER in measures:
            lower, upper = (
                read(sheet.only([row]), end, measures[end])[0] for end in (LOWER, UPPER)
            )
        elif ends := interval_ends(cells[row], values[row]):
            lower, upper = ends
        elif is_missing(cells[row]):
            continue
        else:
            cause = f"'{shown(cells[row])}' is not an interval. Write it as 105000-309000."
            raise sheet.fault(one, row, cause)
        if lower > values[row] or upper < values[row] or lower == upper:
            cause = f"the interval from {lower:g} to {upper:g} does not surround {values[row]:g}."
            raise sheet.fault(one, row, f"{cause} Correct it, or give a CV.")
        if not math.isnan(lower + upper):
            yield row, lower, upper, z


def _squared_cv(sigma: float) -> float:
    """CV² = exp(σ²) − 1 for a lognormal, where σ is the standard deviation of the logarithm."""
    return math.expm1(min(sigma, 10) ** 2)


def _read(sheet: Sheet, measures: Measures, role: Column) -> Floats:
    return read(sheet, role, measures[role]) if role in measures else np.full(len(sheet), np.nan)


def given_variances(sheet: Sheet, one: Contents, measures: Measures, animals: Floats) -> Floats:
    """Each bycatch's variance, or NaN, from the first that it has of a variance, an SE and a CV."""
    variances, errors, cvs = (_read(sheet, measures, role) for role in (VARIANCE, SE, CV))
    given = (variances > 0) | (errors > 0) | (cvs > 0)
    for row in np.flatnonzero(np.isnan(animals) & given).tolist():
        cause = "the bycatch is missing, though its precision is given. Fill it in, or clear both."
        raise sheet.fault(one, row, cause)
    errors = np.where(np.isnan(errors), cvs * animals, errors)
    return np.where(np.isnan(variances), errors**2, variances)


def with_intervals(sheet: Sheet, measures: Measures, animals: Floats, variances: Floats) -> Floats:
    """The same variances, with those that are missing taken from lognormal intervals."""
    filled, lacking = variances.copy(), np.isnan(variances) & (animals > 0)
    for row, lower, upper, z in _intervals(sheet, measures, animals, lacking):
        # A lognormal never reaches 0, so an interval that does gives only its upper half.
        sigma = math.log(upper / lower) / (2 * z) if lower else math.log(upper / animals[row]) / z
        filled[row] = animals[row] ** 2 * _squared_cv(sigma)
        sheet.notes.append("the bycatch's CVs come from its intervals, taken to be lognormal")
    return filled


def survey_cvs(
    sheet: Sheet, measures: Measures, estimates: Floats, otherwise: float | None
) -> Floats:
    """Each survey's CV: as given, or from its standard error or its interval, or `otherwise`."""
    if CV in measures and SE in measures:
        _refuse_swapped(sheet, measures[CV], measures[SE], estimates)
    cvs, errors = _read(sheet, measures, CV), _read(sheet, measures, SE)
    cvs[np.isnan(cvs) & (estimates == 0)] = 0
    for row in np.flatnonzero(~np.isnan(errors) & (estimates > 0)).tolist():
        _check_error(sheet.only([row]), measures, estimates[row], errors[row], cvs[row])
        if np.isnan(cvs[row]):
            cvs[row] = errors[row] / estimates[row]
            sheet.notes.append("each missing CV is the standard error divided by the estimate")
    first = next(iter(measures.values()), sheet.columns[0])
    for row, lower, upper, z in _intervals(sheet, measures, estimates, np.isnan(cvs)):
        if lower == 0:
            raise sheet.fault(first, row, "an interval that stops at 0 implies no CV. Give the CV.")
        estimate = estimates[row]
        if abs((lower + upper) / 2 - estimate) < abs(math.sqrt(lower * upper) - estimate):
            sheet.notes.append("CVs come from symmetric intervals, taken to be normal")
            cvs[row] = (upper - lower) / (2 * z * estimate)
        else:
            sheet.notes.append("CVs come from intervals, taken to be lognormal")
            cvs[row] = math.sqrt(_squared_cv(math.log(upper / lower) / (2 * z)))
    if (lacking := np.flatnonzero(np.isnan(cvs))).size and otherwise is None:
        lines = ", ".join(map(sheet.line, lacking[:20].tolist()))
        cause = f"no CV, SE or whole interval is on {lines}. Give one, or remove the row."
        cure = Cure("one CV for every estimate that has none", Option("cv", "CV"))
        raise sheet.fault(first, lacking[0], cause, cures=sheet.options(cure))
    for row in [] if sheet.table.exact else np.flatnonzero(cvs > 1.5).tolist():
        sheet.notes.append(f"the CV on {sheet.line(row)} is read as {cvs[row]:.0%}")
    return np.where(np.isnan(cvs), otherwise or 0, cvs)


def _refuse_swapped(sheet: Sheet, cv: Contents, se: Contents, estimates: Floats) -> None:
    cvs, errors = (replace(one, cells=sheet.cells(one.position)).numbers for one in (cv, se))
    if (rows := np.flatnonzero((cvs > 3) & (np.abs(errors * estimates - cvs) < 0.1 * cvs))).size:
        lines = ", ".join(map(sheet.line, rows[:20].tolist()))
        cause = f"the CV and the standard error look swapped, on {lines}."
        cure = Cure("they are swapped in every row", sheet.choice({"cv": [se], "se": [cv]}))
        raise sheet.fault(cv, rows[0], cause, "swapped", [] if any(cv.numbers <= 3) else [cure])


def _check_error(
    sheet: Sheet, measures: Measures, estimate: float, error: float, cv: float
) -> None:
    """Refuse one row's standard error if it belies its CV, or is more likely a variance or a CV."""
    one, implied = measures[SE], error / estimate
    if abs(implied - cv) > 0.05 * cv + 0.006 + 0.5 / estimate:  # more than rounding explains
        cause = f"the CV is {cv:g}, but the standard error implies {implied:.3g}. Say which to use:"
        cures = [
            sheet.cure("the CV alone", "cv", measures[CV]),
            sheet.cure("the SE alone", "se", one),
        ]
        raise sheet.fault(measures[CV], 0, cause, cures=cures)
    if math.isnan(cv) and implied > 10:
        cause = f"{error:g} is far larger than the estimate, {estimate:g}."
        raise sheet.fault(one, 0, f"{cause} Give both in single animals, and not the variance.")
    like_a_cv = 0 < implied < 0.005 and (error < 1 or one.largest < 3)
    if math.isnan(cv) and like_a_cv and not sheet.is_named(SE):
        ends = _intervals(sheet, measures, np.array([estimate]), np.array([True]))
        if not any(2 * error < upper - lower < 8 * error for _, lower, upper, _ in ends):
            cause = f"{error:g} seems too small to be a standard error of {estimate:g} animals."
            cures = [sheet.cure("it is one", "se", one), sheet.cure("it is a CV", "cv", one)]
            raise sheet.fault(one, 0, cause, cures=cures)
