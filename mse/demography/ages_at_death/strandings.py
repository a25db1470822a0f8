"""Ages at death: reading them, tabulating them and simulating them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mse._arguments import whole_numbers
from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.biology.species_file import MAX_AGE_CLASSES, load_species, padded
from mse.demography.checks import rates_by_age, whole, within
from mse.demography.schedules import AGE, OLDEST_AGE
from mse.files.faults import fault
from mse.numerics.arrays import Floats
from mse.tables import Column, Source
from mse.tables.columns.choosing import choose, rival_columns
from mse.tables.columns.series import SPECIES, species_of
from mse.tables.counts import (
    COUNTS,
    check_parts,
    has_counts,
    names_bycatch,
    tells_of_bycatch,
    was_bycaught,
)
from mse.tables.layout.opening import open_sheet
from mse.tables.layout.sheet import Sheet

_AGE = Column(
    "age",
    (*AGE.aliases, "age at death"),
    minimum=0,
    maximum=OLDEST_AGE,
    blank_ok=True,
    vague=AGE.vague,
)
_DEATHS = Column(
    "deaths", ("strandings", "carcasses", "dead"), "count", False, vague=COUNTS, several=True
)
_BYCATCH = Column(
    "bycatch", ("bycaught", "signs of bycatch", "bycatch signs"), "flag", required=False
)
_EXAMINED = Column("examined", ("assessed",), "count", required=False)
_CAUSE_HEADINGS = ("cause of death", "cause", "cod", "death cause")


@dataclass(frozen=True)
class Strandings:
    """Carcasses at each age from 0: all, those examined for bycatch, and those that showed it."""

    deaths: Floats
    examined: Floats
    bycaught: Floats


def read_strandings(path: Source) -> Strandings:
    """Ages at death, as counts by age or with one animal to a row."""
    sheet = open_sheet(path, [_AGE, _DEATHS, _BYCATCH, _EXAMINED, SPECIES])
    for column in (_AGE, _BYCATCH, _EXAMINED):
        choose(sheet, column)
    species_of(sheet)
    _find_causes(sheet)
    counted = has_counts(sheet, _AGE, _DEATHS)
    ages, deaths, examined, bycaught = (_counts if counted else _animals)(sheet)
    found = (deaths > 0) & ~np.isnan(ages)
    if not found.any():
        raise fault(sheet.file, "holds no deaths with an age")
    sheet.note_unused()
    classes = ages[found].astype(int)
    totals = (np.bincount(classes, weights=n[found]) for n in (deaths, examined, bycaught))
    all_deaths, all_examined, all_bycaught = (total.astype(float) for total in totals)
    sheet.tell_notes()
    return Strandings(all_deaths, all_examined, all_bycaught)


def _find_causes(sheet: Sheet) -> None:
    """A table that tells which animals were bycaught is never read as if none were."""
    if _BYCATCH in sheet.positions or _BYCATCH.name in sheet.header.chosen:
        return
    telling = [one for one in sheet.unused() if tells_of_bycatch(one)]
    if len(telling) == 1 and telling[0].text in _CAUSE_HEADINGS:
        sheet.positions[_BYCATCH] = telling[0].position
    elif telling:
        cause = "no column is named 'bycatch', but the table seems to say which were bycaught."
        raise rival_columns(sheet, _BYCATCH, telling, cause, otherwise="it is not to be used")


def _signs(sheet: Sheet) -> Floats:
    """1 for each row of bycatch, 0 for another cause, and NaN where the cause is not known."""
    signs = np.full(len(sheet), np.nan)
    if _BYCATCH not in sheet.positions:
        return signs
    cells = sheet.read(replace(_BYCATCH, kind="text", blank_ok=True), sheet.positions[_BYCATCH])
    causes = any(map(names_bycatch, cells))
    for row, cell in enumerate(cells):
        try:
            signs[row] = was_bycaught(str(cell), causes=causes)
        except ValueError as error:
            raise fault(sheet.place(_BYCATCH, row), f"{error}") from None
    return signs


_Rows = tuple[Floats, Floats, Floats, Floats]


def _counts(sheet: Sheet) -> _Rows:
    def counts(column: Column) -> Floats:
        whole = replace(column, kind="count", blank_ok=False)
        total = np.zeros(len(sheet))
        for position in sheet.all_of(column):
            sheet.check_heading(whole, position)
            total += sheet.read(whole, position)
            if column is not _AGE:
                sheet.check_total_rows(whole, position, sheet.read(whole, position))
        return total

    ages, deaths = counts(_AGE), counts(_DEATHS)
    if _BYCATCH not in sheet.positions and _EXAMINED in sheet.positions:
        raise fault(sheet.file, "the column 'examined' needs a column 'bycatch' beside it")
    if _BYCATCH not in sheet.positions or not sheet.contents(sheet.positions[_BYCATCH]).is_numeric:
        check_parts(sheet, [_AGE, _BYCATCH])
        signs = _signs(sheet)
        return ages, deaths, deaths * ~np.isnan(signs), deaths * np.nan_to_num(signs)
    check_parts(sheet, [_AGE])
    sample = _EXAMINED if _EXAMINED in sheet.positions else _DEATHS
    for part, total in ((_BYCATCH, sample), (sample, _DEATHS)):
        for row in np.flatnonzero(counts(part) > counts(total)).tolist():
            raise fault(
                sheet.place(part, row),
                f"{counts(part)[row]:g} is more than the "
                f"{counts(total)[row]:g} under '{total.name}'",
            )
    return ages, deaths, counts(sample), counts(_BYCATCH)


def _animals(sheet: Sheet) -> _Rows:
    sheet.positions.pop(_EXAMINED, None)
    ages, signs = sheet.read(_AGE), _signs(sheet)
    if unaged := np.isnan(ages).sum():
        sheet.notes.append(f"left out {unaged} animals with no age.")
    return ages, np.ones(len(ages)), 1.0 * ~np.isnan(signs), np.nan_to_num(signs)


@whole_numbers
def simulate_strandings(
    *,
    species: str | Path | LifeHistory = "striped-dolphin",
    carcasses: int = 500,
    bycatch_rate: float | Mapping[str, float] = 0.0,
    examined_share: float = 1.0,
    calves_found: float = 1.0,
    seed: int = 1,
) -> pd.DataFrame:
    """Draw carcasses from a steady population: a row for each, with `age` and `bycatch`.

    `bycatch` is 1 or 0, or missing for a carcass that was not examined.

    Args:
        species: A built-in name or a species file, for natural survival.
        carcasses: How many to draw.
        bycatch_rate: The yearly share caught of those that survive natural causes: one rate, or
            rates by age group, such as `{"0-4": 0.04, "5+": 0.01}`.
        examined_share: The share of carcasses whose cause of death can be told.
        calves_found: The chance of finding a dead calf (age 0), relative to an older animal.
        seed: The seed of the random numbers.
    """
    life = species if isinstance(species, LifeHistory) else load_species(species)
    survival = np.array(
        padded(life.survival, MAX_AGE_CLASSES) if life.plus_group else life.survival
    )
    caught = survival * rates_by_age("bycatch_rate", bycatch_rate, len(survival))
    dying = np.append((1 - survival + caught)[:-1], 1.0)
    chances = leslie.survivorship(1 - dying) * dying
    chances[0] *= within("calves_found", calves_found, 0.001, 1)
    random = np.random.default_rng(whole("seed", seed, 0, 2**53))
    count = whole("carcasses", carcasses, 1, 1_000_000)
    ages = random.choice(len(chances), size=count, p=chances / chances.sum())
    signs = pd.Series(random.random(count) * dying[ages] < caught[ages]).astype("Int64")
    examined = random.random(count) < within("examined_share", examined_share, 0, 1)
    return pd.DataFrame({"age": ages, "bycatch": signs.where(examined)})
