"""The page's inputs: what each means, and how a filled form becomes a question for `mse.advise`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, TypedDict

from mse.app import example
from mse.app.uploads import Upload, Uploads
from mse.biology.kinds import animals_in, may_include
from mse.biology.species import SPECIES
from mse.errors import InputError

MOST_MEGABYTES = 5
MOST_BYTES = MOST_MEGABYTES * 10**6
TABLES = {"abundance": "Surveys", "bycatch": "Bycatch"}
CHOICES = {
    "species": {name: name.replace("-", " ").capitalize() for name in sorted(SPECIES)},
    "objective": {
        "ospar": "OSPAR: 80 % of K in 100 years, with an 80 % chance",
        "mmpa": "US MMPA: the most productive level (MNPL) in 100 years, with a 95 % chance",
        "own": "My own",
    },
    "stock_status": {"other": "Not listed as endangered", "endangered": "Endangered"},
    "procedure": {"pbr": "PBR", "cla": "The CLA (slower)", "both": "PBR, with the CLA beside it"},
    "guard": {
        "usual": "The objective's own (recommended)",
        "cautious": "Both biases",
        "unbiased": "None: take the data as they are",
    },
    "replicates": {str(count): f"{count:,}" for count in (1000, 2000, 5000, 10_000)},
}


@dataclass(frozen=True)
class Number:
    """A box for a number. It takes anything in `allowed`; its slider covers the usual values."""

    label: str
    unit: str
    allowed: tuple[float, float]
    slider: tuple[float, float, float] | None = None  # from, to, step
    start: str = ""  # a box that starts empty may be left so
    whole: bool = False

    def read(self, text: str) -> float | None:
        """The value as `mse.advise` takes it, so a percentage as a share."""
        text, (low, high) = text.strip(), self.allowed
        if not text and not self.start:
            return None
        digits = text.removesuffix(self.unit).strip()
        plain = re.fullmatch(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+", digits)
        if plain and not re.fullmatch(r"[1-9]\d*,\d{3}", digits):  # which may be thousands
            value = Decimal(digits.replace(",", "."))
            if low <= float(value) <= high and not (self.whole and value % 1):
                if self.unit == "%":
                    return float(value / 100)
                return int(value) if self.whole else float(value)
        kind = "whole number" if self.whole else "number"
        wanted = f"Give a {kind} from {low:g} to {high:g} {self.unit}".strip()
        raise InputError(f"{wanted}, not '{text[:20]}'." if text else f"{wanted}.")

    def written(self, value: float) -> str:
        """What one would type in the box for that value."""
        return f"{100 * value if self.unit == '%' else value:.4g}"


NUMBERS = {
    "seen": Number("Share of the stock seen", "%", (1, 100)),
    "seen_cv": Number("CV of that share", "", (0, 1)),
    "cv": Number("CV of the surveys", "", (0, 2)),
    "year": Number("Year of the survey", "", (1800, 2200), whole=True),
    "target": Number("Share of K to reach", "%", (1, 99), (10, 95, 5), "80"),
    "horizon": Number("Within", "years", (1, 500), (10, 200, 5), "100", whole=True),
    "probability": Number("With a chance of", "%", (1, 99.9), (50, 99, 1), "80"),
    "status_low": Number("At least", "%", (1, 100), (5, 100, 5)),
    "status_high": Number("At most", "%", (1, 100), (5, 100, 5)),
    "growth": Number("Growth when rare", "%", (0.5, 30), (1, 14, 0.5)),
    "survey_interval": Number("Time between surveys", "years", (1, 100), (1, 20, 1), whole=True),
    "survey_cv": Number("CV of future surveys", "", (0, 2), (0.05, 0.8, 0.01)),
    "survey_bias": Number("Survey bias", "×", (0.1, 10), (0.5, 2, 0.05)),
    "bycatch_bias": Number("Bycatch bias", "×", (0.1, 20), (0.5, 4, 0.1)),
}
_OWN_OBJECTIVE = {"status": "target", "horizon": "horizon", "probability": "probability"}
_ASSUMED = ("growth", "survey_interval", "survey_cv", "survey_bias", "bycatch_bias")
OF_STOCK = (  # the inputs that describe one stock, beside its surveys
    *("species", "title", "bycatch", "seen", "seen_cv", "cv", "year", "stock_status"),
    *("status_low", "status_high", *_ASSUMED),
)
START = {
    **{name: next(iter(choices)) for name, choices in CHOICES.items()},
    **{name: number.start for name, number in NUMBERS.items()},
    **example.TABLES,
    **example.CHOICES,
    "title": "",
}
LABELS = {
    **TABLES,
    **{name: number.label for name, number in NUMBERS.items()},
    "target": "Objective: the share of K",
    "horizon": "Objective: the time allowed",
    "probability": "Objective: the chance",
    "status": "Status today",
    "status_low": "Status today, at least",
    "status_high": "Status today, at most",
    "species": "Species",
    "title": "Name of the stock",
    "objective": "The objective",
    "procedure": "The rule to try",
    "stock_status": "Status in US law",
    "guard": "Biases to allow for",
    "earlier": "Is it the same stock?",
    "stand_in": "Is it the right species?",
    "replicates": "Simulated futures",
}
NO_SURVEYS = "Give at least one survey: its year, estimate and CV."
_UNCHOSEN = {
    "species": "Choose the species that your data are of.",
    "objective": "Choose an objective. It is a policy choice, so there is no default.",
}


class Sent(TypedDict):
    """The form as the browser sends it."""

    values: dict[str, str]  # by input
    uploads: dict[str, Upload]  # by table
    picks: dict[str, dict[str, list[str]]]  # by table, then by question
    earlier: list[str]  # the inputs that were given for earlier surveys, until their user says
    example: bool  # whether any of the invented data are left


@dataclass(frozen=True)
class Given:
    """A table: where its bytes are kept, and what its user calls it."""

    path: Path
    name: str


@dataclass(frozen=True, kw_only=True)
class Tables:
    """The tables, and all else that bears on how they are read.

    Attributes:
        picks: The user's answers to the reader's questions, by table and `reading.Pick.key`.
        species: What the tables are checked against, once it is chosen.
        counts: Whether the surveys are counts of some of the animals.
    """

    given: dict[str, Given]
    picks: dict[str, dict[str, list[str]]]
    species: str | None
    counts: bool
    year: int | None
    cv: float | None


@dataclass(frozen=True)
class Form:
    """What was filled in, by input. With no `errors`, `options` has those of `question_of`."""

    choices: dict[str, str]
    numbers: dict[str, float | None]
    tables: Tables
    errors: dict[str, str]
    options: dict[str, Any]


def read_form(sent: Sent, uploads: Uploads) -> Form:
    """Check what the browser sent. The tables are kept in `uploads`, but not yet read."""
    values = sent["values"]
    choices: dict[str, str] = {}
    errors: dict[str, str] = {}
    for name, offered in CHOICES.items():
        if values.get(name) in offered:
            choices[name] = values[name]
        else:
            errors[name] = _UNCHOSEN.get(name, "Choose one from the list.")
    errors |= _of_another_stock(sent, choices.get("species"))
    given: dict[str, Given] = {}
    for table in TABLES:
        try:
            if found := _table(table, sent, uploads):
                given[table] = found
        except InputError as error:
            errors[table] = str(error)
    if "abundance" not in {*given, *errors} and "bycatch" not in sent["uploads"]:
        errors["abundance"] = NO_SURVEYS  # but a workbook of bycatch may hold them too
    numbers = _numbers(values, errors)
    tables = Tables(
        given=given,
        picks=sent["picks"],
        species=choices.get("species"),
        counts=bool(values["seen"].strip()),
        year=None if numbers["year"] is None else int(numbers["year"]),
        cv=numbers["cv"],
    )
    options = {} if errors else _options(sent, numbers)
    return Form(choices, numbers, tables, errors, options)


def _of_another_stock(sent: Sent, species: str | None) -> dict[str, str]:
    """The questions to ask where some inputs may be left over from another stock."""
    asked = {}
    if earlier := [LABELS[name] for name in sent["earlier"]]:
        asked["earlier"] = (
            f"The surveys are new, but these were given before: {'; '.join(earlier)}."
        )
    named, chosen = animals_in(sent["values"]["title"]), animals_in(species or "")
    fits = not (named and chosen) or any(may_include(one, chosen[0]) for one in named)
    if not fits and not sent["values"].get("stand_in"):
        asked["stand_in"] = (
            f"The stock's name says {named[0]}, but the species chosen is {chosen[0]}. Change one "
            "of them, or tick the box to say that it stands in."
        )
    return asked


def _options(sent: Sent, numbers: dict[str, float | None]) -> dict[str, Any]:
    values = sent["values"]
    objective: str | dict[str, float | None] = values["objective"]
    if objective == "own":
        objective = {key: numbers[name] for key, name in _OWN_OBJECTIVE.items()}
    titles = [" ".join(_typed(values["title"]).decode().split())[:200]]
    if sent["example"]:
        titles.append(example.TITLE)
    endangered = objective == "mmpa" and values["stock_status"] == "endangered"
    status = [numbers["status_low"], numbers["status_high"]]
    return {
        "objective": objective,
        "stock_status": "endangered" if endangered else None,
        "cautious": values["guard"] == "cautious",
        "unbiased": values["guard"] == "unbiased",
        "procedure": values["procedure"],
        "status": None if None in status else status,
        **{name: numbers[name] for name in _ASSUMED},
        "title": " – ".join(filter(None, titles)),
        "replicates": int(values["replicates"]),
    }


def _numbers(values: dict[str, str], errors: dict[str, str]) -> dict[str, float | None]:
    numbers: dict[str, float | None] = dict.fromkeys(NUMBERS)
    for name, number in NUMBERS.items():
        if name in _OWN_OBJECTIVE.values() and values.get("objective") != "own":
            continue
        try:
            numbers[name] = number.read(values[name])
        except InputError as error:
            errors[name] = str(error)
    low, high = numbers["status_low"], numbers["status_high"]
    if low and high and low > high:
        errors["status"] = "The least is above the most."
    elif (low is None) != (high is None) and not errors.keys() & {"status_low", "status_high"}:
        errors["status"] = "Give both ends, or neither. They may be the same."
    return numbers


def _table(table: str, sent: Sent, uploads: Uploads) -> Given | None:
    if upload := sent["uploads"].get(table):
        name, path = upload["name"], uploads.find(upload)
        if path is None:
            raise InputError(f"{name} was deleted when the program stopped. Upload it again.")
    elif typed := _typed(sent["values"][table]):
        name, path = TABLES[table], uploads.keep(typed)
    else:
        return None
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{name}: larger than {MOST_MEGABYTES} MB, the most that is read.")
    return Given(path, name)


def _typed(text: str) -> bytes:
    return text.encode(errors="replace") if text.strip() else b""
