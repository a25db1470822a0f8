"""The CV of each abundance estimate, from a CV, a standard error or an interval."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.files.faults import fault
from mse.messages import Cure, Option
from mse.tables.columns.estimates import ESTIMATE
from mse.tables.columns.precision import CV, INTERVAL, LOWER, MEASURES, SE, UPPER, Z_95
from mse.tables.layout.cells import interval_ends, is_missing, shown
from mse.tables.layout.sheet import Sheet


def read_cvs(
    sheet: Sheet, estimates: NDArray[np.float64], otherwise: float | None
) -> NDArray[np.float64]:
    """Each row's CV: as given, or from its standard error, or from its interval, or `otherwise`."""
    present = [column for column in MEASURES if column in sheet.positions]
    if present in ([], [LOWER], [UPPER]) and otherwise is None:
        raise _no_precision(sheet)
    cvs, errors = (
        sheet.read(column).copy() if column in present else np.full(len(sheet), np.nan)
        for column in (CV, SE)
    )
    cells = {column: sheet.cells(sheet.positions[column]) for column in present}
    for row, estimate in enumerate(estimates):
        given = [column for column in present if not is_missing(cells[column][row])]
        has_interval = INTERVAL in given or (LOWER in given and UPPER in given)
        if np.isnan(estimate):
            if given:
                raise fault(
                    sheet.place(ESTIMATE, row),
                    "the estimate is missing, though its precision "
                    "is given. Fill it in, or remove the row.",
                )
        elif estimate == 0:
            cvs[row] = np.nan_to_num(cvs[row])
        elif CV in given:
            implied = errors[row] / estimate
            if abs(implied - cvs[row]) > 0.05 * cvs[row] + 0.006 + 0.5 / estimate:
                raise fault(
                    sheet.place(CV, row),
                    f"the CV is {cvs[row]:g}, but the standard error "
                    f"implies {implied:.3g}. Correct one, or say which to use:",
                    cures=[sheet.cure("the CV alone", CV, sheet.spelling(CV))],
                )
            if cvs[row] > 1.5:
                sheet.notes.append(f"the CV on {sheet.line(row)} is read as {cvs[row]:.0%}")
        elif SE in given:
            _check_error(sheet, row, estimate, errors)
            cvs[row] = errors[row] / estimate
            sheet.notes.append("each missing CV is the standard error divided by the estimate")
        elif has_interval:
            cvs[row] = _cv_of_interval(sheet, row, estimate, INTERVAL in given)
        elif otherwise is not None:
            cvs[row] = otherwise
        else:
            blank = next((column for column in present if column not in given), present[0])
            raise fault(
                sheet.place(blank, row),
                "this estimate has no CV, standard error or whole "
                "interval. Give one, or remove the row.",
                cures=_one_cv(sheet, "one CV for every estimate that has none"),
            )
    return cvs


def _one_cv(sheet: Sheet, means: str) -> list[Cure]:
    return [Cure(means, Option("cv", "CV"))] if sheet.table.takes_options else []


def _no_precision(sheet: Sheet) -> InputError:
    cause = (
        "no column gives the precision. Add 'cv', or 'se', or 'lower' and 'upper' for a 95 % "
        f"interval. The header has {sheet.headings}."
    )
    numeric = [one for one in sheet.unused() if one.is_numeric and not one.holds_years]
    cures = []
    for one in numeric:
        name = sheet.header.spelling(one.position)
        if not (one.numbers > 3).any():
            cures.append(sheet.cure(f"'{name}' is the CV", CV, name))
        cures.append(sheet.cure(f"'{name}' is the standard error", SE, name))
    cures += _one_cv(sheet, "one CV for every estimate")
    return fault(sheet.header_place, cause, code="no-precision", cures=cures)


def _check_error(sheet: Sheet, row: int, estimate: float, errors: NDArray[np.float64]) -> None:
    """Refuse a standard error that is more likely a variance, or a CV."""
    error, place = errors[row], sheet.place(SE, row)
    if error > 10 * estimate:
        raise fault(
            place,
            f"{error:g} is far larger than the estimate, {estimate:g}. Give both in "
            "single animals, and not the variance.",
        )
    like_a_cv = 0 < error < 0.005 * estimate and (error < 1 or np.nanmax(errors) < 3)
    if not like_a_cv or SE.name in sheet.header.chosen:
        return
    bounded = {LOWER, UPPER} <= sheet.positions.keys()
    if bounded and 2 * error < sheet.read(UPPER)[row] - sheet.read(LOWER)[row] < 8 * error:
        return
    raise fault(
        place,
        f"{error:g} seems too small to be a standard error of {estimate:g} animals.",
        cures=[
            sheet.cure("it is one", SE, sheet.spelling(SE)),
            sheet.cure("it is a CV", CV, sheet.spelling(SE)),
        ],
    )


def _cv_of_interval(sheet: Sheet, row: int, estimate: float, in_one_cell: bool) -> float:
    column = INTERVAL if in_one_cell else LOWER
    place = sheet.place(column, row)
    if (level := sheet.header.headings[sheet.positions[column]].confidence) != 95:
        raise fault(place, f"this is a {level} % interval. Give the 95 % one, or a CV.")
    cell = sheet.cells(sheet.positions[column])[row]
    if not in_one_cell:
        lower, upper = sheet.read(LOWER)[row], sheet.read(UPPER)[row]
    elif ends := interval_ends(cell, estimate):
        lower, upper = ends
    else:
        raise fault(
            place,
            f"'{shown(cell)}' is not an interval. Write it as 105000-309000, or use two columns, "
            "'lower' and 'upper'.",
        )
    if not lower < estimate < upper:
        raise fault(
            place,
            f"the interval from {lower:g} to {upper:g} does not surround the estimate, "
            f"{estimate:g}. Correct it, or give a CV.",
        )
    if abs((lower + upper) / 2 - estimate) < abs(math.sqrt(lower * upper) - estimate) and lower:
        sheet.notes.append("CVs come from symmetric 95 % intervals, taken to be normal")
        return (upper - lower) / (2 * Z_95 * estimate)
    if lower == 0:
        raise fault(place, "an interval that stops at 0 implies no CV. Give the CV.")
    sheet.notes.append("CVs come from 95 % intervals, taken to be lognormal")
    return math.sqrt(math.expm1(min(math.log(upper / lower) / (2 * Z_95), 10) ** 2))
