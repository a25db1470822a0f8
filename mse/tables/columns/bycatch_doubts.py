"""Refusing a column that adds up well but is not the bycatch of one species by the whole fleet."""

from __future__ import annotations

import itertools

import numpy as np

from mse.biology.kinds import may_include
from mse.messages import tell, warning
from mse.tables.columns.bycatch_headings import BYCATCH, ESTIMATED, OTHER_DEATHS, POPULATION
from mse.tables.columns.choosing import is_vague, rival_columns
from mse.tables.columns.fisheries import GEAR, is_fishery, may_be_a_fleet
from mse.tables.layout.contents import (
    BYCAUGHT,
    EFFORT,
    INTERVAL_NAME,
    LOWER_END,
    MEASURE,
    NOT_BYCATCH,
    PRECISION,
    UPPER_END,
    WATCHED,
    Contents,
    any_of,
)
from mse.tables.layout.sheet import Sheet

_ALIVE = any_of("alive|released")


def refuse_several_species(sheet: Sheet, parts: list[Contents], *total: Contents) -> None:
    """A sum over porpoises and seals is the bycatch of neither."""
    named = [one for one in parts if one.animals]
    kinds = {animal for one in named for animal in one.animals}
    differ = not all(itertools.starmap(may_include, itertools.combinations(kinds, 2)))
    if differ or (len(named) > 1 and not all(map(is_fishery, named))):
        cause = "the columns seem to be of different species."
        raise rival_columns(sheet, BYCATCH, [*parts, *total], cause, several=True)


def refuse_other_causes(
    sheet: Sheet, parts: list[Contents], whole: Contents, beside: list[Contents]
) -> None:
    """A total that takes in natural deaths, or animals that were released, is not the bycatch."""
    doubted = [one for one in parts if one.says(_ALIVE)]
    # Under a total that is called bycatch, "Stranded" may be how some of it was found.
    if not whole.says(BYCAUGHT):
        causes = [one for one in parts if not is_fishery(one)]
        doubted += [one for one in causes if one.says(NOT_BYCATCH, any_of("causes?"))]
        # No list has every cause. Beside gears, the larger part is not taken on trust.
        if any(one.says(GEAR) for one in parts):
            unknown = [one for one in causes if not (may_be_a_fleet(one) or one.says(OTHER_DEATHS))]
            doubted += [one for one in unknown if one.size_beside(whole) > 0.5]
        if not parts:
            natural = [one for one in beside if one.says(any_of(r"natur\w+"))]
            doubted += [one for one in natural if not (one.numbers > whole.numbers).any()]
    for one in doubted:
        if (one.numbers > 0).any():
            cause = f"'{whole.heading}' seems to take in '{one.heading}', which may not be bycatch."
            kept = [part for part in parts if part not in doubted]
            raise rival_columns(sheet, BYCATCH, kept or [whole], cause, several=True)


def refuse_observed(sheet: Sheet, taken: list[Contents], table: list[Contents]) -> None:
    """Observers see a small share of the bycatch, and their count is not the fleet's."""
    if not any(one.filled for one in taken):
        return
    others = [one for one in sheet.unused() if one.position not in [t.position for t in taken]]
    values = np.nansum([one.numbers for one in taken], axis=0)
    lower = (
        one
        for one in table
        if one.says(LOWER_END, INTERVAL_NAME) and not one.says(UPPER_END, MEASURE, POPULATION)
    )
    below_its_interval = any((one.numbers > values).all() for one in lower)
    watched = [one for one in others if one.says(WATCHED)]
    is_sample = (
        bool(watched)
        and all(one.says(EFFORT) or one.heading.is_percent for one in watched)
        and not any(one.says(PRECISION) for one in others)
        and all(one.is_whole and not one.says(ESTIMATED) for one in taken)
        and values.max() < 100
    )
    cause = "this may be the number that observers saw, and not the estimate for the whole fleet."
    # A share covered says only that there were observers. Hauls watched suggest their own count.
    only_coverage = all(
        one.says(any_of("cover(age)?")) or one.heading.is_percent for one in watched
    )
    is_believed = only_coverage and not any(is_vague(one, BYCATCH) for one in taken)
    if below_its_interval or (is_sample and not is_believed):
        raise rival_columns(sheet, BYCATCH, taken, cause, several=True)
    if is_sample:
        text = (
            f"'{taken[0].heading}' is taken to be the whole fleet's. If it is only what observers "
            f"saw, divide it by '{watched[0].heading}'."
        )
        tell(warning(text, place=(sheet.file,), code="observed-bycatch"))
