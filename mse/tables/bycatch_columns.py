"""A table of bycatch: its declaration, and what its headings alone cannot settle."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

import numpy as np

from mse.biology.kinds import animals_in
from mse.tables import column, remarks, series, words
from mse.tables.cells import interval_ends, is_date, shown
from mse.tables.column import AREA, SPECIES, Column, TableKind, spellings
from mse.tables.headings import Contents, Parts, are_separate, key, parts_in, phrases
from mse.tables.layout import Header, has_numbers, is_total
from mse.tables.precision import INTERVAL, LOWER, MEASURES, SE, Measures, choose_precision
from mse.tables.roles import choose, choose_sum, confirm
from mse.tables.sheet import Query, Sheet, grids_of, headers_of, quoted
from mse.tables.table_file import Source, TableFile

YEAR = replace(column.YEAR, aliases=(*column.YEAR.aliases, "start", "first year", "from"))
END_YEAR = Column("end_year", spellings("end, last year, to, until"), "year", False, precedence=3)
BYCATCH = Column(
    "bycatch",
    spellings("""bycaught, removal, mortality, mortalities, death, dead, kill, killed, M/SI,
        mortality and serious injury, incidental catch, incidental take, entanglement, Beifang,
        bijvangst, bifangst, captures accidentelles, capturas accidentales, captura incidental"""),
    "animals",
    blank_ok=True,
    vague=spellings("""catch, take, capture, capturas, number, no, animals, individuals, ind,
        Anzahl, Tiere"""),
    several=True,
    values=True,
    group="sum",
)
TOTAL = Column(
    "total",
    spellings("sum, grand total, all fisheries, all fleets, all gears, all areas, Gesamt, totaal"),
    "animals",
    required=False,
    precedence=1,
    group="sum",
)
_LABEL = Column("", kind="text", required=False, several=True)
FISHERY = replace(
    _LABEL,
    name="fishery",
    aliases=spellings("fisheries, fleet, gear, métier, metier L4, arte de pesca, engin, Fanggerät"),
    means="{} names separate fisheries",
)
PART = replace(
    _LABEL,
    name="part",
    aliases=spellings("country, nation, flag, flag state, sex, quarter, month"),
    means="{} names parts, which are added up in each year",
)
RAISED_BY = Column("raised_by", (), required=False, minimum=1, means="each is multiplied by {}")
BYCATCHES = TableKind(
    (YEAR, END_YEAR, BYCATCH, TOTAL, FISHERY, PART, AREA, SPECIES, RAISED_BY, *MEASURES),
    words.BYCATCH,
    parts=tuple(words.PARTS),
    questions=("per_year", "per_period", "thousands", "zero_is_blank"),
)
_DIVISIONS = {"sex", "age", "quarter", "month", "week", "season", "date", "day"}
_WHOLE_SETS = {"sex": 2, "quarter": 4, "season": 4, "month": 12}


def fitness(header: Header) -> int:
    """How much a sheet looks like one of bycatch: by a heading, or failing that by its name."""
    for one in header.headings:
        is_plain = not one.is_vague or re.search("(?i)catch|take", one.heading)  # not "Number"
        if one.role in (BYCATCH, TOTAL) and is_plain:
            return 2
    return int(_names_bycatch(header.grid.file.sheet))


def _names_bycatch(text: str) -> bool:
    return any(one.lists & {BYCATCH.name, FISHERY.name} for one in phrases(text, BYCATCHES))


def holds_bycatch(path: Source) -> bool:
    """Whether a file has any rows of bycatch, by a heading or by the name of a sheet."""
    table = TableFile.of(path).model_copy(update={"columns": {}, "where": {}})
    headers = filter(fitness, headers_of(table, BYCATCHES, fitness))
    rows = [row for header in headers for row in header.grid.rows[header.stop :]]
    rows += [row for one in grids_of(table) if _names_bycatch(one.file.sheet) for row in one.rows]
    return any(map(has_numbers, rows))


def settle(sheet: Sheet) -> dict[Contents, Measures]:
    """Give each column its role, or stop. Returns the columns of values, with their precision."""
    for role in (YEAR, END_YEAR, SPECIES, FISHERY):
        choose(sheet, role)
    choose_sum(sheet, BYCATCH, TOTAL)
    series.choose_area(sheet, AREA)
    vouched = sheet.filters + sheet.all(*filter(sheet.is_named, (FISHERY, PART)))
    _choose_parts(sheet)
    _doubt_the_labels(sheet, vouched)
    values = sheet.all(TOTAL, BYCATCH)
    measures = choose_precision(sheet, values)
    remarks.doubt_the_scale(sheet, values)
    remarks.doubt_the_remarks(sheet, values)
    if values and not sheet.is_seen:
        _doubt_what_is_counted(sheet, values)
        _doubt_observed(sheet, values)
        _doubt_repeated_totals(sheet, values[0])
        if TOTAL not in sheet and values[0].parts:
            _doubt_the_parts(sheet, values)
    confirm(sheet)
    return measures


def _divides(one: Contents) -> bool:
    """Whether a column of labels divides a fishery, as by sex or date, and does not name one."""
    said = {word for phrase in one.phrases for word in phrase.text.split()}
    return bool(said & _DIVISIONS) or all(map(is_date, one.texts))


def _choose_parts(sheet: Sheet) -> None:
    """Rows of countries are added up, and those of sexes or times if no year lacks any."""
    fisheries, parts = sheet.roles[FISHERY.name], sheet.roles[PART.name]
    for one in list(filter(_divides, fisheries)):
        fisheries.remove(one)
        parts.append(one)
    keys = sheet.all(YEAR, SPECIES, AREA, FISHERY)
    for one in [] if sheet.is_named(PART) else sheet.claimants(PART):
        if not _divides(one):  # each country's fleet is a fishery, if nothing else tells them apart
            if series.tells_apart(one, keys if fisheries else []):
                fisheries.append(one)
            continue
        parts.append(one)
        labels: dict[object, set[str]] = {}
        for *own, label in zip(*(other.keys for other in keys), one.keys, strict=True):
            labels.setdefault(tuple(own), set()).add(label)
        size = next((n for word, n in _WHOLE_SETS.items() if word in one.heading.lower()), 2)
        lacking = [
            own for own in labels.values() if len(own) < size and not any(map(is_total, own))
        ]
        if lacking and one not in sheet.filters:
            sheet.doubt(f"some years lack a row for some of '{one.heading}'", PART)


def _doubt_the_labels(sheet: Sheet, vouched: list[Contents]) -> None:
    """Rows are added up only if their labels are known, and known to share no animal.

    The user has `vouched` for the labels of a column by naming it, or by choosing among them.
    """
    columns = [one for one in sheet.all(FISHERY, PART) if one not in vouched and one.texts[1:]]
    if sheet.table.exact or not columns:
        return
    parts = {(one, text): _label(one, text) for one in columns for text in one.texts}
    unknown = [text for (_, text), own in parts.items() if not own and not is_total(text)]
    causes = [f"{', '.join(map(repr, unknown[:12]))} may count the same animals as other rows"]
    causes = causes if unknown else []
    keys = sheet.all(YEAR, SPECIES, AREA) + vouched
    years: dict[object, dict[str, Parts]] = {}
    for row in range(len(sheet)) if not unknown else ():
        labels = [(one, shown(one.cells[row])) for one in columns]
        if all(parts.get(label) for label in labels):
            own = {name: entries for label in labels for name, entries in parts[label].items()}
            rows = years.setdefault(tuple(one.keys[row] for one in keys), {})
            rows.setdefault(", ".join(text for _, text in labels), own)
    for rows in {tuple(rows): rows for rows in years.values()}.values():
        for first, second in itertools.combinations(rows, 2):
            if key(first) != key(second) and not are_separate(rows[first], rows[second]):
                causes.append(f"'{first}' and '{second}' may count the same animals")
    for role in (FISHERY, PART) if causes else ():
        for one in [one for one in columns if one in sheet.all(role)][:1]:
            cures = sheet.row_cures(one, several=True)
            sheet.doubts.append(Query(causes[0], role, (), "rival-rows", cures))


def _label(one: Contents, text: str) -> Parts:
    """The parts that a label names, if it says nothing else. Under "quarter", 1 is quarter 1."""
    if "month" in one.heading.lower() and text.isdigit() and 0 < int(text) <= 12:
        text = words.entries(words.PARTS["month"])[int(text) - 1][0]
    for entry in words.entries(words.OTHER_DEATHS):
        if key(text).removesuffix("s") in map(key, entry):
            return {"gear": {entry[0]}}
    for spelling in (text, *(f"{phrase.text} {text}" for phrase in one.phrases)):
        found = phrases(spelling, remarks.prose(BYCATCHES))
        is_known = all(p.entry or p.lists & {"linking", "places", FISHERY.name} for p in found)
        if is_known and parts_in(found):
            return parts_in(found)
    return {}


def _doubt_the_parts(sheet: Sheet, parts: list[Contents]) -> None:
    """Parts with no total beside them must be all that there are, and no more."""
    for name in ("sex", "age", "season", "month"):
        divided = [one for one in parts if name in one.parts]
        named = {entry for one in divided for entry in one.parts[name]}
        rows = zip(*(one.keys for one in divided), strict=True)
        lacks = len(named) < (_WHOLE_SETS[name] if name in ("season", "month") else 2)
        if divided and lacks and len(divided) != 2:
            sheet.doubt(f"{quoted(divided)} may be only a part of the bycatch", BYCATCH)
        elif name == "month" and any("" in own and any(own) for own in rows):
            sheet.doubt("some years have no figure for a part of the year", BYCATCH)
        elif divided and lacks:  # two may be the halves of a short fishing season
            sheet.warn(f"{quoted(divided)} are taken for the whole year's bycatch.", "part-of-year")
    others = sheet.beside("other deaths")
    others += [one for one in sheet.beside() if one.parts and one.is_harmless]
    if any("country" in one.parts for one in parts):  # SE may be Sweden
        others += [one for one in sheet.all(SE) if not one.parts]
    for one in others:
        if all(one.parts != own.parts for own in parts):
            ways = [(f"the sum of {quoted([*parts, one])}", {BYCATCH.name: [*parts, one]})]
            sheet.doubt(f"'{one.heading}' may be another part of the bycatch", BYCATCH, ways)


def _doubt_what_is_counted(sheet: Sheet, values: list[Contents]) -> None:
    """Other species, deaths from every cause, a rate and a running mean are not the bycatch."""
    whole = values[0]
    if len({tuple(animals_in(one.heading)) for one in sheet.all(BYCATCH)}) > 1:
        sheet.doubt("the columns seem to be of different species", BYCATCH)
    if 0 < max(one.largest for one in values) < 1:
        sheet.doubt(f"'{whole.heading}' may be a rate, and not a number of animals", BYCATCH)
    for one in sheet.beside("other estimate") if whole.is_vague else ():
        sheet.doubt(f"beside '{one.heading}', '{whole.heading}' may be something else", BYCATCH)
    is_yearly = END_YEAR not in sheet and all(one.is_whole for one in sheet.all(YEAR))
    if whole.says("mean") and is_yearly:
        sheet.doubt(f"'{whole.heading}' may be a mean of several years", BYCATCH)
    is_bycatch = any(c.parts or re.search("(?i)by.?ca|fang|vangst", c.heading) for c in values)
    for one in [] if is_bycatch else sheet.beside("other causes"):
        sheet.doubt(f"'{whole.heading}' may take in '{one.heading}'", BYCATCH)


def _doubt_repeated_totals(sheet: Sheet, whole: Contents) -> None:
    """A join of two tables writes a year's total on the row of each of its gears or other parts.

    Small numbers are often alike by chance, and a merged cell is counted only once.
    """
    years: dict[object, list[float]] = {}
    for *own, animals in zip(
        *(one.keys for one in sheet.all(YEAR, SPECIES, AREA)), whole.numbers, strict=True
    ):
        years.setdefault(tuple(own), []).append(animals)
    divided = [own for own in years.values() if len(own) > 1]
    are_alike = all(len(set(own)) == 1 for own in divided) and any(own[0] > 9 for own in divided)
    if sheet.all(FISHERY, PART) and are_alike and not sheet.grid.merged:
        cause = f"'{whole.heading}' is the same in all the rows of a year, so it may be their total"
        sheet.doubt(cause, BYCATCH)


def _doubt_observed(sheet: Sheet, values: list[Contents]) -> None:
    """Observers see a small share of the bycatch, and their count is not the fleet's."""
    whole = values[0]
    animals = whole.numbers if TOTAL in sheet else np.nansum([c.numbers for c in values], axis=0)
    cause = f"'{whole.heading}' may be what observers saw, and not the whole fleet's bycatch"
    lower = [end for one in sheet.all(LOWER) for end in one.numbers]
    for one in sheet.all(INTERVAL):
        lower = [(ends or [np.nan])[0] for ends in map(interval_ends, one.cells, animals)]
    # "900 (0.3)" under "Estimated mortality (CV)" is no CV.
    rivals = [one for one in sheet.all(*MEASURES) if re.search(r"\d \(", " ".join(one.texts))]
    rivals += [one for one in sheet.beside("observed", "effort") if one.says("bycatch", "bycatch?")]
    is_below_its_interval = len(lower) == len(sheet) and all(lower > animals)
    if is_below_its_interval or any(one.says("raised") for one in rivals):
        sheet.doubt(cause, BYCATCH)
    if whole.says("raised") or sheet.all(*MEASURES) or not all(one.is_whole for one in values):
        return
    watched, efforts, largest = sheet.beside("observed"), sheet.beside("effort"), np.nanmax(animals)
    if watched and all(map(is_coverage, watched)):
        # A share covered says only that there were observers. Hauls watched suggest their count.
        if whole.is_vague or len(efforts) > 1 or largest < (100 if efforts else 10):
            sheet.doubt(cause, BYCATCH)
        sheet.warn(f"{cause}. If so, divide it by '{watched[0].heading}'.", "observed-bycatch")


def is_coverage(one: Contents) -> bool:
    """Whether a column says how much of the fishing was observed."""
    is_a_share = one.says("per cent") or "cover" in one.heading.lower()
    return one.says("observed") and (is_a_share or one.says("effort"))
