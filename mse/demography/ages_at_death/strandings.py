"""Ages at death: reading them, tabulating them and simulating them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mse._arguments import whole_numbers
from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.biology.species_file import MAX_AGE_CLASSES, load_species, padded
from mse.demography.checks import rates_by_age
from mse.demography.schedules import AGE, OLDEST_AGE
from mse.files.faults import fault
from mse.messages import note, tell
from mse.numerics.arrays import Floats
from mse.ranges import whole, within
from mse.tables import COUNTS, Column, Source, Table, parse_flag, read_table, words

_AGE = Column(
    "age",
    (*AGE.aliases, "age at death"),
    minimum=0,
    maximum=OLDEST_AGE,
    blank_ok=True,
    vague=AGE.vague,
)
_DEATHS = Column(
    "deaths",
    ("strandings", "carcasses", "dead"),
    "count",
    required=False,
    vague=COUNTS,
    several=True,
    values=True,
    group="sum",
)
# Read as text at first, since it may hold counts, yes and no, or causes of death.
_BYCATCH = Column(
    "bycatch",
    ("bycaught", "signs of bycatch", "bycatch signs"),
    "text",
    False,
    blank_ok=True,
    means="{} says which were bycaught",
)
_EXAMINED = Column("examined", ("assessed",), "count", required=False)
_CAUSE = Column("cause", ("cause of death", "death cause", "COD"), "text", False, blank_ok=True)

_BYCAUGHT = re.compile(r"by ?(catch|caught)")
_PLAINLY = re.compile(
    r"(confirmed |known |physical trauma |(?P<not>no|non|not) ?)?by ?(catch|caught)"
)
_CAPTURE = re.compile(r"entangle|fish(ery|eries|ing)|\bnets?\b|capture|drown|entrap")
_HEDGE = re.compile(r"probabl[ey]|possibl[ey]|suspected|likely|maybe")
_NO_CAUSE = re.compile(
    r"undet|indeterminate|unknown|unclear|inconclusive|decompos|pending|could not|no data"
    r"|not (examined|established|determined|known|assessed)|^(|cbd|n ?a|n ?d|nan|null|none|unk)$"
)


@dataclass(frozen=True)
class Strandings:
    """Carcasses at each age from 0: all, those examined for bycatch, and those that showed it."""

    deaths: Floats
    examined: Floats
    bycaught: Floats


def read_strandings(path: Source) -> Strandings:
    """Ages at death, as counts by age or with one animal to a row."""
    columns = [_AGE, _DEATHS, _BYCATCH, _EXAMINED, _CAUSE]
    table = read_table(path, columns, words.SPECIMENS, parts=["sex"])
    if "deaths" not in table:
        ages, deaths = table["age"], np.ones(len(table))
        if unaged := np.isnan(ages).sum():
            tell(note(f"left out {unaged} animals with no age.", place=(table.file,), code="table"))
    else:
        ages, deaths = table.read_as(replace(_AGE, kind="count", blank_ok=False)), table["deaths"]
    if "deaths" in table and "bycatch" in table and table.is_numeric("bycatch"):
        table.check_repeats("age")
        examined, bycaught = _counts_of_bycatch(table)
    else:
        if "deaths" in table:
            table.check_repeats("age", "bycatch")
        signs = _signs(table)
        examined, bycaught = deaths * ~np.isnan(signs), deaths * np.nan_to_num(signs)
    found = (deaths > 0) & ~np.isnan(ages)
    if not found.any():
        raise fault(table.file, "holds no deaths with an age")
    classes = ages[found].astype(int)
    totals = (np.bincount(classes, n[found]).astype(float) for n in (deaths, examined, bycaught))
    return Strandings(*totals)


def _counts_of_bycatch(table: Table) -> tuple[Floats, Floats]:
    """How many were examined at each age, and how many of those showed signs."""
    counts = {
        "deaths": table["deaths"],
        "bycatch": table.read_as(replace(_BYCATCH, kind="count", blank_ok=False)),
    }
    sample = "examined" if "examined" in table else "deaths"
    counts[sample] = table[sample]
    for part, among in (("bycatch", sample), (sample, "deaths")):
        for row in np.flatnonzero(counts[part] > counts[among]).tolist():
            cause = f"{counts[part][row]} is more than the {counts[among][row]} under '{among}'"
            raise fault(table.place(part, row), cause)
    return counts[sample], counts["bycatch"]


def _signs(table: Table) -> Floats:
    """1 for each row of bycatch, 0 for another cause, and NaN where the cause is not known."""
    signs = np.full(len(table), np.nan)
    name = "bycatch" if "bycatch" in table else "cause"
    if "bycatch" not in table and "deaths" in table and "examined" in table:
        raise fault(table.file, "the column 'examined' needs a column 'bycatch' beside it")
    cells = table.get(name)
    texts = [" ".join(re.findall(r"\w+", unicodedata.normalize("NFKC", c).lower())) for c in cells]
    are_causes = any(map(_BYCAUGHT.search, texts))
    for row, (cell, text) in enumerate(zip(cells, texts, strict=True)):
        if _NO_CAUSE.search(text):
            continue
        try:
            is_flag = name == "bycatch" and (not are_causes or _is_flag(cell))
            signs[row] = parse_flag(cell) if is_flag else _is_bycatch(cell, text)
        except ValueError as error:
            raise fault(table.place(name, row), f"{error}") from None
    if name == "cause" and not are_causes and (signs == 0).any():
        raise fault(
            table.place(name, int(np.argmax(signs == 0))),
            "no cause in this column is 'bycatch', which may go by another name. Write 'bycatch' "
            "where it applies, or add a column 'bycatch' of yes and no.",
        )
    if name == "bycatch" and "none" in texts:
        if (signs == 0).any():  # programs write None for a blank
            raise fault(
                table.place(name, texts.index("none")),
                "other rows say no in another way, so 'none' may mean no signs or not examined. "
                "Write 'no', or leave it blank.",
            )
        signs[np.array(texts) == "none"] = 0
    return signs


def _is_flag(cell: str) -> bool:
    """Whether it says yes or no, which must not pass for another cause of death."""
    try:
        parse_flag(cell)
    except ValueError:
        return False
    return True


def _is_bycatch(cause: str, text: str) -> bool:
    if plainly := _PLAINLY.fullmatch(text):
        return not plainly["not"]
    misspelt = difflib.get_close_matches("bycatch", text.split(), cutoff=0.8)
    if misspelt or _BYCAUGHT.search(text) or _CAPTURE.search(text) or _HEDGE.fullmatch(text):
        raise ValueError(
            f"it is not clear whether '{cause}' counts as bycatch. Write 'bycatch', another cause "
            "or 'unknown', or add a column 'bycatch' of yes and no."
        )
    return False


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
