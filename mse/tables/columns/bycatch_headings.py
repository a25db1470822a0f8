"""What a heading says of a column in a table of bycatch: the whole, a part, or another thing."""

from __future__ import annotations

from mse.tables.columns.choosing import is_vague
from mse.tables.columns.fisheries import GEAR, is_fishery, same_fishery
from mse.tables.layout.column import Column
from mse.tables.layout.contents import (
    AGE_CLASS,
    BYCAUGHT,
    MEASURE,
    NOT_BYCATCH,
    PRECISION,
    RUNNING,
    SEX,
    WATCHED,
    Contents,
    any_of,
)
from mse.tables.layout.header import Header

_SYNONYMS = ("bycatch", "catch", "removals", "bycatches", "catches", "removal", "takes", "take")
BYCATCH = Column(
    "bycatch",
    (
        *("removals", "bycatches", "removal", "mortality", "deaths", "kills", "killed", "bycaught"),
        *("animals killed", "animals bycaught", "estimated bycatch", "bycatch estimate", "beifang"),
        *("annual bycatch", "number bycaught", "reported bycatch", "bycatch number", "bycatch n"),
        *("bycatch numbers", "n bycatch", "number of animals bycaught", "number killed"),
        *("incidental catch", "incidental mortality", "estimated mortality", "bycatch est"),
        *("bycatch a year", "bycatch per year", "bycatch per annum", "yearly bycatch"),
    ),
    "animals",
    required=False,
    blank_ok=True,
    several=True,
    vague=(
        *("catch", "catches", "takes", "take", "animals", "number of animals", "individuals"),
        *("number caught", "captures", "capturas"),
    ),
)
_TOTAL = Column(
    "total",
    (
        *("sum", "all", "all fisheries", "all fleets", "all gears", "grand total", "totals"),
        *(
            form.format(word)
            for word in (*_SYNONYMS, "mortality")
            for form in ("total {}", "{} total")
        ),
    ),
    "animals",
)

_KILLED = any_of(
    BYCAUGHT.pattern,
    r"catch(es)?|caught|takes?|taken|removals?|mortalit\w+|deaths?|dead",
    r"kill\w*|captures?|entangle\w+|injur\w+|m si|struck",
)
ESTIMATED = any_of(r"est|estim\w+|extrapol\w+|raised|expanded|corrected|adjusted|scaled")
_RATE = any_of(r"rates?|per (?!year|annum|season)\w+|[bc]pue|index|share|proportion|probability")
POPULATION = any_of(
    r"^(estimated |total )?(abundance|population)|n ?hat|n ?best|^n$",
    r"notes?|comments?|remarks?|sources?",
)
_NEVER_ANIMALS = any_of(
    r"effort|days|hours|hauls|trips|tows|landings?|tonnes?|kg|km|coverage|rates?|[bc]pue",
    r"per(?! (year|annum|season))|quota|limit|pbr|alive|released",
)
OTHER_DEATHS = any_of(r"hunt\w*|harvest\w*|shot|cull\w*|strikes?")
OTHER_ANIMALS = any_of(
    OTHER_DEATHS.pattern,
    NOT_BYCATCH.pattern,
    r"sightings?|necrops\w+|examined|specimens|incidents",
    SEX.pattern,
    AGE_CLASS.pattern,
)
_SMALL_SHARE = 0.3
"""A column with less than this share of the bycatch is no other version of it."""


def has_bycatch(header: Header) -> int:
    """Whether a header names any bycatch."""
    columns = (Contents(p, heading, ()) for p, heading in enumerate(header.headings))
    return header.score((BYCATCH, _TOTAL)) > 0 or any(map(is_fishery, columns))


def is_a_total(one: Contents) -> bool:
    """Whether a heading is "Total", or the like."""
    return one.heading.rank(_TOTAL) is not None


def is_named(one: Contents) -> bool:
    """Whether a heading is one of those for all the bycatch."""
    return one.heading.rank(BYCATCH) is not None or is_a_total(one)


def is_a_date(one: Contents, years: Contents) -> bool:
    """Whether a column such as "Reported in" holds years, and not some two thousand animals."""
    if not one.holds_years or one.says(_KILLED, GEAR) or is_named(one):
        return False
    return one.says(any_of("year")) or bool((abs(one.numbers - years.numbers) < 10).all())


def is_a_mean(one: Contents) -> bool:
    """Whether a heading is such as "Mean annual mortality"."""
    return one.says(_KILLED) and one.says(any_of("mean|average")) and not one.says(PRECISION, _RATE)


def is_qualified(one: Contents) -> bool:
    """Whether a heading for all the bycatch adds something, as "Bycatch (gillnet)" does."""
    if is_a_total(one):
        return bool(one.heading.remarks(_TOTAL)) and one.says(GEAR)
    return bool(one.heading.remarks(BYCATCH))


def is_something_else(one: Contents) -> bool:
    """Whether a heading rules out the bycatch, or a fishery's share of it."""
    if one.says(PRECISION, RUNNING, POPULATION, _RATE) or one.heading.is_percent:
        return True
    if one.says(ESTIMATED):  # by whatever means
        return not one.says(_KILLED) and one.says(MEASURE, OTHER_ANIMALS)
    if one.says(_KILLED):
        of_strandings = one.says(any_of(r"strand\w+")) and one.says(BYCAUGHT)
        return one.says(_NEVER_ANIMALS, WATCHED, OTHER_ANIMALS) and not of_strandings
    return one.says(MEASURE, WATCHED, OTHER_ANIMALS)


def may_be_a_part(one: Contents, parts: list[Contents]) -> bool:
    """Whether a column that is no fishery's plain bycatch may yet belong in their sum."""
    if one.says(_NEVER_ANIMALS) or one.heading.is_percent:
        return False
    return one.says(OTHER_DEATHS) or (
        one.says(GEAR, _KILLED) and not any(same_fishery(one, part) for part in parts)
    )


def is_rival(one: Contents, whole: Contents) -> bool:
    """Whether a column that is no part of `whole` could be another version of it."""
    if one.says(any_of("of which")):
        return bool((one.numbers > whole.numbers).any())
    if one.says(_KILLED):
        return not (is_fishery(one) and one.says(GEAR) and not (one.numbers > whole.numbers).any())
    if is_fishery(one):
        return bool((one.numbers > whole.numbers).any()) or is_vague(whole, BYCATCH)
    if 2 * len(one.filled) <= len(whole.filled) and one.size_beside(whole) > 10:
        return False  # the occasional surveys, in a table that holds both
    vague = is_vague(whole, BYCATCH) and bool(one.animals)  # then the "catch" is of fish
    return vague or one.says(ESTIMATED, any_of("total")) or one.size_beside(whole) > _SMALL_SHARE
