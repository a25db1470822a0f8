"""Telling from their headings whether columns are separate fisheries, which may be added up.

Only a difference that is known here counts: another gear, country, sea area, target species,
season, sex or age class. "Best" and "worst case" are not known, so they are never added.
"""

from __future__ import annotations

import itertools
import re

from mse.tables.layout.contents import (
    AGE_CLASS,
    MEASURE,
    PRECISION,
    RUNNING,
    SEX,
    Contents,
    any_of,
    spaced,
)

GEAR = any_of(
    r"\w*trawl\w*|\w*seine\w*|long ?line\w*|pots?|traps?|weirs?|creels?|dredges?",
    r"(?:(?:gill|drift|set|tangle|trammel|pound|fyke|static|bottom) ?)?net(?:s|ters|ting)?",
    r"gns|gtr|gnd|otb|otm|ptm|ptb|lls|lld",
)
_FLEET = any_of(r"fisher(?:y|ies)|fleets?|gears?|metiers?")
_BYCATCH = any_of(r"by ?catch(es)?|removals")
_COUNTRY = any_of(
    r"uk|gb|fr|de|dk|nl|be|es|pt|ie|pl|us|usa|nz|brit\w+|kingdom|engl\w+|scot\w+|wales|welsh",
    r"ireland|irish|france|french|spain|spanish|portug\w+|german\w*|denmark|danish|swed\w+",
    r"norw\w+|netherlands|dutch|belgi\w+|poland|polish|finland|finnish|iceland\w*|faroe\w*",
    r"greenland\w*|estonia\w*|latvia\w*|lithuania\w*|russia\w*|ital\w+|greece|greek|turk\w+",
    r"bulgaria\w*|romania\w*|ukrain\w+|canad\w+|mexic\w+|brazil\w*|argentin\w+|urugua\w+",
    r"chile\w*|peru\w*|ecuador\w*|australia\w*|zealand|japan\w*|korea\w*|china|chinese",
)
_SEA = any_of(
    r"(?:north|south)?(?:east|west)(?:ern)?|north(?:ern)?|south(?:ern)?|central|inshore|offshore",
    r"coastal|baltic|celtic|biscay|channel|kattegat|skagerrak|atlantic|pacific|mediterranean",
    r"(?!(at|the|bycatch) )\w+(?= (sea|bay|bight|firth|fjord|sound|strait|coast)\b)",
)
_CODED = ("area", "subarea", "division", "subdivision", "sd", "zone", "ices", "gsa", "stratum")
_AREA_CODE = any_of(
    r"(iv|ix|[vx]i*)[a-k]?|i+[a-k]|\d\d? [a-k]|(?<=27 )\d+( [a-k])?",
    r"((?<=bycatch )|(?<=removals )|(?<=net ))[3-9]$",  # of ICES. Versions would count from 1
    *(rf"(?<={place} )\w+( [a-k])?" for place in _CODED),
)
_MONTHS = (
    *("jan(uary)?", "feb(ruary)?", "mar(ch)?", "apr(il)?", "may", "june?", "july?", "aug(ust)?"),
    *("sept?(ember)?", "oct(ober)?", "nov(ember)?", "dec(ember)?"),
)
_TIME = any_of(*_MONTHS, r"(q|quarter) [1-4]( (to )?[1-4])?")
_DATED = any_of(r"\w+ (\d{4}|estimate|report|update)")  # "May 2023" dates a version
_SEASON = any_of(r"spring|summer|autumn|fall|winter")
_RIG = any_of(r"pelagic|midwater|demersal|bottom|beam|purse|commercial|recreational|artisanal")
_TARGET = any_of(
    r"tuna|bass|hake|cod|salmon|mackerel|herring|anchovy|shrimp|squid|turbot|sole|plaice",
    r"monkfish|lumpfish|lumpsucker|swordfish|halibut|lobster|crab",
)
_IDENTITIES = (_COUNTRY, _SEA, _AREA_CODE, _RIG, _TARGET, _SEASON, SEX, AGE_CLASS)
_BRITAIN = any_of(r"uk|gb|brit\w+|kingdom")
_IN_BRITAIN = any_of(r"engl\w+|scot\w+|wales|welsh|northern ireland")
# The FAO's codes for gears, spelt so that each contains the name of its kind.
_CODES = {"gns": "gillnet", "gtr": "trammelnet", "gnd": "driftnet"}
_CODES |= {code: code + "trawl" for code in ("otb", "otm", "ptm", "ptb")}
_CODES |= {code: code + "longlin" for code in ("lls", "lld")}
# With one of these, even a column named for a gear may not be its bycatch, or not all of it.
_DOUBTFUL = any_of(
    r"mean|median|average|avg|(sub)?total|sum|all|combined|both|of|which|incl\w*|excl\w*|size",
    r"number|no|n|count|fish|reported|raw|type|mesh|vessel|boat|obs|observ\w+|best|worst|case",
    r"scenario|model\w*|method|revised|old|new|previous|original|corrected|adjusted|alt\w*",
    r"strand\w+",
)
_NO_MEANING = any_of(r"est|estimated?|by ?catch(es)?|takes?|obs|observed|\d+|animals")


def is_fishery(one: Contents) -> bool:
    """Whether a heading names the bycatch of a fishery, and says nothing to cast doubt on it."""
    named = one.says(GEAR, _FLEET, _BYCATCH)
    return named and not one.is_a_measure and not one.says(_DOUBTFUL)


def may_be_a_fleet(one: Contents) -> bool:
    """Whether a heading, such as "France" or "Others", could stand for some of the fishing."""
    return one.says(
        GEAR, _FLEET, _BYCATCH, _TIME, *_IDENTITIES, any_of(r"others?|rest|un(k|spec)\w*")
    )


def _gears(one: Contents) -> set[str]:
    names = (re.sub(r" |(ters|ting|ers|ing|e?s|e)$", "", gear) for gear in GEAR.findall(one.text))
    return {
        _CODES.get(gear, name) for gear, name in zip(GEAR.findall(one.text), names, strict=True)
    }


def _overlap(first: str, second: str) -> bool:
    """Whether one gear may include another, as "trawl" does "pairtrawl"."""
    fixed = {first, second} & {"setnet", "staticnet", "bottomnet"}
    nets = first.endswith("net") and second.endswith("net") and "driftnet" not in (first, second)
    return first in second or second in first or bool(nets and fixed)


def are_separate(first: Contents, second: Contents) -> bool:
    """Whether two fisheries' headings show that no animal is counted in both."""
    gears = list(itertools.product(_gears(first), _gears(second)))
    if gears and not any(itertools.starmap(_overlap, gears)):
        return True
    if _months(first) and _months(second) and _months(first).isdisjoint(_months(second)):
        return True
    for one, other in ((first, second), (second, first)):
        if one.says(_BRITAIN) and other.says(_IN_BRITAIN):
            return False
        codes = itertools.product(_AREA_CODE.findall(one.text), _AREA_CODE.findall(other.text))
        if any(re.fullmatch(rf"{wide} ?[a-hjk]", narrow) for wide, narrow in codes):  # IV and IVa
            return False
    texts = [re.sub(r"(?<=th|st)ern\b", "", one.text) for one in (first, second)]
    pairs = [[set(kind.findall(text)) for text in texts] for kind in _IDENTITIES]
    pairs.append([_fleet_name(first), _fleet_name(second)])
    return any(own - other and other - own for own, other in pairs)


def _months(one: Contents) -> set[int]:
    """The months, from 0, that a heading spans: from the first that it names to the last."""
    named = []
    for time in _TIME.findall(_DATED.sub("", one.text)):
        named += [n for n, month in enumerate(_MONTHS) if re.fullmatch(month, time)]
        for quarter in map(int, re.findall(r"\d", time)):
            named += [3 * quarter - 3, 3 * quarter - 1]
    if not named:
        return set()
    return {(named[0] + step) % 12 for step in range((named[-1] - named[0]) % 12 + 1)}


def fishery_in(heading: str) -> str:
    """The fishery that a column is of. Its males, or its catch in May, are no fishery apart."""
    text = spaced(heading)
    rest = any_of(SEX.pattern, AGE_CLASS.pattern, _TIME.pattern).sub("", text)
    return heading if rest == text else " ".join(rest.split()) or "bycatch"


def _fleet_name(one: Contents) -> set[str]:
    """The words that name a fleet. In "fleet A bycatch GLM", those after "bycatch" do not."""
    parts = re.split(r"\b(?:by ?catch\w*|removals)\b", one.text)
    return {word for part in parts if _FLEET.search(part) for word in part.split()}


def same_fishery(statistic: Contents, fishery: Contents) -> bool:
    """Whether a column such as "gillnet CV" is about the fishery of another."""
    rest = statistic.text
    for words in (RUNNING, PRECISION, MEASURE, _NO_MEANING):
        rest = words.sub("", rest)
    subject = rest.split()
    is_sweden = subject == [] and "se" in statistic.text.split() and not fishery.says(GEAR)
    return set(subject) <= set(fishery.text.split()) and not (is_sweden and fishery.says(_COUNTRY))
