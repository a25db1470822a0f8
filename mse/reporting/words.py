"""How settings, scenarios, objectives and numbers are put into words for a reader."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from mse.stock.areas import rounded_down
from mse.studies.scenarios import BASE, text_of
from mse.studies.settings import SETTINGS

_KEY = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, SETTINGS))})=")
_PROPER = ("Allee",)
_COUNTED = {"mature": "mature animals", "non-calves": "non-calves"}
_PARAMETERS = {
    "recovery_factor": "recovery factor F",
    "rho": "ρ",
    "share": "share of the estimate",
    "max_growth_rate": "assumed maximum growth rate",
    "max_change": "largest change between limits",
}
_OBJECTIVE = re.compile(
    r"P\((?P<measure>status ≥|status never below|recovery delay ≤) (?P<level>[^ )]+)"
    r"(?:.*?year (?P<horizon>\d+))?.*\) ≥ (?P<probability>\S+)"
)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def setting_name(key: str) -> str:
    """As the heading of a column or an axis."""
    return SETTINGS[key].label if key in SETTINGS else key


def setting_phrase(key: str) -> str:
    """As part of a sentence: without its unit, and without a capital unless it needs one."""
    name = re.sub(r" \(.*\)$", "", setting_name(key))
    return name if name[1:2].isupper() or name.startswith(_PROPER) else name[0].lower() + name[1:]


def settings_phrase(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{setting_phrase(key)} = {text_of(value)}" for key, value in values.items())


def labelled(text: str) -> str:
    """Text that may name scenarios, with labels in place of their keys."""
    return _KEY.sub(lambda found: f"{setting_phrase(found[1])} = ", text)


def scenario_phrase(name: str) -> str:
    """A stored name of a scenario or a change, with labels in place of its keys."""
    return "base case" if name == BASE else labelled(name)


def scenario_name(name: str) -> str:
    """As `scenario_phrase`, to stand alone. A name that the user gave is left as it is."""
    phrase = scenario_phrase(name)
    return capitalised(phrase) if name == BASE or _KEY.match(name) else phrase


def in_scenario(name: str) -> str:
    if name == BASE:
        return "in the base case"
    if name.startswith("reference set"):
        return f"over the {labelled(name)}"
    return f"with {scenario_phrase(name)}" if _KEY.match(name) else f"in “{scenario_phrase(name)}”"


def parameter_name(parameter: str) -> str:
    return _PARAMETERS.get(parameter, parameter.replace("_", " "))


def title_of(manifest: Mapping[str, Any]) -> str:
    return str(manifest.get("title") or manifest["name"])


def species_of(manifest: Mapping[str, Any]) -> str:
    """Its own name, or else that of its file. Empty if the study has no one species."""
    given = manifest["settings"].get("population.species") or ""
    name = manifest.get("species") or PurePath(given).stem
    return name if " " in name else name.replace("-", " ")


def status_note(manifest: Mapping[str, Any]) -> str:
    """Which animals status counts, unless that is all of them."""
    counts = manifest["settings"].get("population.status_counts", "all")
    return "" if counts == "all" else f"Status counts only {_COUNTED[counts]}."


def subpopulation_name(manifest: Mapping[str, Any], index: int, prefix: str = "") -> str:
    """The user's name for it, or else its number after `prefix`."""
    names = manifest.get("names", {}).get("subpopulations") or ()
    return str(names[index]) if index < len(names) else f"{prefix}{index}"


def listed(things: Iterable[str], most: int = 6, word: str = "and") -> str:
    items = list(things)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    return f" {word} ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def sentences(*parts: str) -> str:
    """The parts that are not empty, each ending in a full stop."""
    return " ".join(part if part.endswith(".") else f"{part}." for part in parts if part)


def percentage(share: float) -> str:
    """A share in whole percents that rounds neither to none nor to all."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def animals(limit: float) -> str:
    """A limit, rounded down: to whole animals, or under ten to two digits."""
    if math.isnan(limit):
        return "–"
    decimals = 0 if limit >= 10 or limit <= 0 else min(1 - math.floor(math.log10(limit)), 4)
    return f"{rounded_down(limit * 10**decimals) / 10**decimals:,.{decimals}f}"


def animals_between(lower: float, upper: float) -> str:
    """A limit's interval. Empty if it has neither end."""
    ends = ["open" if math.isnan(end) else animals(end) for end in (lower, upper)]
    return "" if ends == ["open", "open"] else " to ".join(ends)


def probability_text(probability: float, required: float, digits: int) -> str:
    """With more than `digits` decimals if rounding would cross the requirement, or reach 0 or 1."""
    while digits < 7 and any(
        np.sign(round(probability, digits) - mark) != np.sign(probability - mark)
        for mark in (0.0, required, 1.0)
    ):
        digits += 1
    return f"{probability:.{digits}f}"


def interval_text(lower: float, upper: float) -> str:
    """A tuned value's interval, either end of which may be open."""
    if math.isnan(lower):
        return "open at both ends" if math.isnan(upper) else f"open, up to {upper:.4g}"
    return f"from {lower:.4g}, open" if math.isnan(upper) else f"{lower:.4g} to {upper:.4g}"


@dataclass(frozen=True, kw_only=True)
class Aim:
    """An objective, read back from the text that every stored format has for it.

    Attributes:
        measure: "status", "floor" or "max_delay".
        level: The status, or the years of delay. NaN stands for MNPL.
        horizon: The year that it is judged in, or infinity for the end of the run.
    """

    measure: str
    level: float
    horizon: float
    probability: float

    @classmethod
    def of(cls, text: str) -> Aim:
        found = _OBJECTIVE.fullmatch(text)
        assert found, text
        return cls(
            measure={"status ≥": "status", "status never below": "floor"}.get(
                found["measure"], "max_delay"
            ),
            level=math.nan if found["level"] == "MNPL" else float(found["level"]),
            horizon=float(found["horizon"] or math.inf),
            probability=float(found["probability"]),
        )

    def phrase(self, manifest: Mapping[str, Any]) -> str:
        """What the population must do, to follow "to"."""
        settings, first_year = manifest["settings"], manifest.get("first_year")
        years = min(self.horizon, settings.get("years", math.inf))
        span = "by the end of the run" if math.isinf(years) else f"after {years:g} years"
        if first_year is not None and not math.isinf(years):
            span += f" (in {first_year + years:g})"
        level = _share_of_capacity(self.level)
        if self.measure == "status":
            event = f"be at or above {level} {span}"
        elif self.measure == "floor":
            event = f"never fall below {level}" + f" in {years:g} years" * math.isfinite(years)
        else:
            target = settings.get("target_status")
            goal = _share_of_capacity(target) if target else "the target status"
            event = f"recover to {goal} at most {self.level:g} years later than without bycatch"
        return f"{event}, with probability {self.probability:g}"


def _share_of_capacity(level: float) -> str:
    if math.isnan(level):
        return "its maximum net productivity level (MNPL)"
    return f"{100 * level:.4g}% of carrying capacity"
