"""Reading the page's tables, with a list to pick from wherever the reader will not choose."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from mse.app.form import NO_SURVEYS, TABLES, Given, Tables
from mse.app.wording import Remark, remark
from mse.drawing.words import capitalised, counted
from mse.errors import InputError
from mse.messages import File, Message, collected
from mse.stock.reading import read_totals
from mse.tables import (
    Choice,
    FisheryTakes,
    Surveys,
    TableFile,
    holds_bycatch,
    read_abundance,
    sheet_names,
)

Series = TypeVar("Series", Surveys, FisheryTakes)

_MOST_ROWS = 500  # that are shown


@dataclass(frozen=True)
class Offer:
    """An entry of a list: what it `means`, and the choice that it makes."""

    means: str
    choice: Choice


@dataclass(frozen=True)
class Pick:
    """A question about a table. It must be answered if it is `needed`.

    Attributes:
        key: The same for as long as the same is asked and offered.
        offers: By the value that the browser sends for each.
        chosen: The values that the user has picked.
    """

    key: str
    question: Remark
    offers: dict[str, Offer]
    chosen: list[str]
    needed: bool = True

    @classmethod
    def of(cls, question: Remark, offers: Sequence[Offer], picked: dict[str, list[str]]) -> Pick:
        by_value = {
            json.dumps(
                [(own.part, own.name, own.values) for own in (one.choice, *one.choice.besides)]
            ): one
            for one in offers
        }
        key = json.dumps([question.text, *by_value])
        chosen = [value for value in by_value if value in picked.get(key, ())]
        if len(chosen) > 1 and not all(by_value[value].choice.several for value in chosen):
            chosen = []
        return cls(key, question, by_value, chosen)

    @property
    def several(self) -> bool:
        return any(offer.choice.several for offer in self.offers.values())

    @property
    def choices(self) -> list[Choice]:
        return [self.offers[value].choice for value in self.chosen]


@dataclass
class Reading:
    """What came of one table. `source` is the table with its picks made, once it has been read.

    Attributes:
        spare: The other table, if this one's workbook holds it though it is given apart too.
        rows: What was read, with the headings first.
        figures: The same, by area and year, for telling two tables apart.
    """

    name: str
    spare: str | None = None
    source: TableFile | None = None
    picks: list[Pick] = field(default_factory=list)
    errors: list[Remark] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    summary: str = ""
    rows: list[list[str]] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)


@dataclass
class Readings:
    """What came of all the tables. Advice is given on these very `surveys` and `takes`."""

    tables: dict[str, Reading] = field(default_factory=dict)
    surveys: list[Surveys] = field(default_factory=list)
    takes: list[FisheryTakes] = field(default_factory=list)

    def table_of(self, message: Message) -> str:
        """The table that a message is about, or "". One workbook may hold both."""
        files = {(one.file.name, one.file.sheet): "bycatch" for one in self.takes}
        files |= {(one.file.name, one.file.sheet): "abundance" for one in self.surveys}
        for term in message.place:
            if isinstance(term, File):
                return files.get((term.name, term.sheet), "")
        return ""


def read_tables(tables: Tables) -> Readings:
    """Each table, as far as its picks settle it."""
    found = Readings()
    surveys, bycatch = tables.given.get("abundance"), tables.given.get("bycatch")
    both = {table: one for table, one in tables.given.items() if _holds_both(one)}
    spare = {}  # by table, the other one that its workbook holds, and that was given apart too
    if surveys and bycatch and surveys.path != bycatch.path:
        spare = {table: next(other for other in TABLES if other != table) for table in both}
    if bycatch and not (surveys := surveys or both.get("bycatch")):
        found.tables["abundance"] = Reading(TABLES["abundance"], errors=[Remark(NO_SURVEYS)])
    if surveys:
        reading = found.tables["abundance"] = Reading(surveys.name, spare=spare.get("abundance"))
        reader = functools.partial(
            read_abundance,
            species=tables.species,
            counts=tables.counts,
            year=tables.year,
            cv=tables.cv,
        )
        found.surveys = _read(reader, surveys, tables.picks.get("abundance", {}), reading)
        if found.surveys:
            _describe_surveys(found.surveys, "count" if tables.counts else "survey", reading)
            if bycatch is None and holds_bycatch(_file(surveys)):
                bycatch = surveys
    if bycatch:
        reading = found.tables["bycatch"] = Reading(bycatch.name, spare=spare.get("bycatch"))
        species = tables.species
        if found.surveys and found.surveys[0].subject:  # for which ours may only stand in
            species = found.surveys[0].subject
        read_takes = functools.partial(read_totals, species=species)
        found.takes = _read(read_takes, bycatch, tables.picks.get("bycatch", {}), reading)
        if found.takes:
            _describe_takes(found.takes, reading)
    return found


def _file(given: Given) -> TableFile:
    return TableFile(file=str(given.path), shown_as=given.name)


def _holds_both(given: Given) -> bool:
    """Whether it is a workbook with surveys on one sheet, and bycatch on another."""
    table = _file(given)
    try:
        sheets = [table.choosing(table.sheet_choice(name)) for name in sheet_names(table)]
        others = [sheet for sheet in sheets if not holds_bycatch(sheet)]
    except InputError:
        return False  # its reader will say why
    return len(others) < len(sheets) and any(map(_may_be_surveys, others))


def _may_be_surveys(sheet: TableFile) -> bool:
    """A reader that stops to offer choices has found a table."""
    try:
        with collected():
            return bool(read_abundance(sheet, needs_cv=False, needs_year=False, counts=True))
    except InputError as stop:
        return any(isinstance(cure.option, Choice) for cure in stop.messages[0].cures)


def _read(
    reader: Callable[[TableFile], list[Series]],
    given: Given,
    picked: dict[str, list[str]],
    reading: Reading,
) -> list[Series]:
    """Ask the reader again after each pick. So a pick counts only while its question is asked."""
    table = _file(given)
    try:
        if len(sheets := sheet_names(table)) > 1:
            offers = [Offer(name, table.sheet_choice(name)) for name in sheets]
            question = "Which sheet?"
            if reading.spare:
                other = TABLES[reading.spare]
                question = (
                    f"{given.name} holds {other.lower()} too. To use them, remove what is under "
                    f"“{other}”. Otherwise, choose the one sheet to use."
                )
            pick = replace(Pick.of(Remark(question), offers, picked), needed=bool(reading.spare))
            reading.picks.append(pick)
            if pick.needed and not pick.chosen:
                return []
            table = table.choosing(*pick.choices)
        while True:
            try:
                with collected() as notes:
                    series = reader(table)
            except InputError as stop:
                if not (choices := _ask(stop, picked, reading)):
                    return []
                table = table.choosing(*choices)
            else:
                reading.source, reading.notes = table, notes
                return series
    except InputError as error:
        reading.errors = [remark(message) for message in error.messages]
        return []


def _ask(stop: InputError, picked: dict[str, list[str]], reading: Reading) -> list[Choice]:
    """Put a reader's stop to the user, and give their answer. It is raised if no list can help."""
    message = stop.messages[0]
    if stop.code == "rival-sheets":  # they are on the first list already
        reading.picks[0] = replace(reading.picks[0], question=remark(message), needed=True)
        return []
    offers = [
        Offer(capitalised(cure.means), cure.option)
        for cure in message.cures
        if isinstance(cure.option, Choice)
    ]
    pick = Pick.of(remark(message), offers, picked)
    if not offers or any(pick.key == asked.key for asked in reading.picks):
        raise stop
    reading.picks.append(pick)
    return pick.choices


def _describe_surveys(surveys: list[Surveys], noun: str, reading: Reading) -> None:
    rows = [
        (one.area, int(year), f"{estimate:,.10g}", f"{cv:.3g}")
        for one in surveys
        for year, estimate, cv in zip(one.years, one.estimates, one.cvs, strict=True)
    ]
    _describe(rows, "Animals", counted(len(rows), noun), surveys[0].file, reading)


def _describe_takes(takes: list[FisheryTakes], reading: Reading) -> None:
    rows = []
    for one in takes:
        for year in one.years:
            if (take := one.totals.get(year)) is None:
                rows.append((one.area, year, "unknown", ""))
                continue
            cv = ""
            if take.variance is not None and take.animals:
                cv = f"{math.sqrt(take.variance) / take.animals:.3g}"
            rows.append((one.area, year, f"{round(take.animals, 4):,.10g}", cv))
    known = {year for one in takes for year in one.totals}
    _describe(rows, "Bycatch", counted(len(known), "year"), takes[0].file, reading)


def _describe(
    rows: Sequence[tuple[str | None, int, str, str]],
    heading: str,
    count: str,
    file: File,
    reading: Reading,
) -> None:
    """Each row has an area, a year, a number of animals and any CV."""
    areas, years, _, cvs = (set(column) for column in zip(*rows, strict=True))
    span = f"{min(years)}–{max(years)}" if len(years) > 1 else f"in {min(years)}"
    reading.summary = f"{count}, {span}"
    if len(areas) > 1:
        reading.summary += f", in {len(areas)} areas"
    if file.sheet:
        reading.summary += f", from the sheet '{file.sheet}'"
    for area, year, animals, cv in rows:
        label = f"{area} {year}" if area else str(year)
        reading.figures[label] = f"{animals} (CV {cv})" if cv else animals

    table = [["Area", "Year", heading, "CV"]]
    table += [[area or "", str(year), animals, cv] for area, year, animals, cv in rows[:_MOST_ROWS]]
    if len(rows) > _MOST_ROWS:
        table.append(["…"] * 4)
    filled = slice(0 if any(areas) else 1, 4 if any(cvs) else 3)
    reading.rows = [row[filled] for row in table]
