"""Errors and notes in the page's own terms: the labels of its inputs, and no commands."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

from mse.app.form import CHOICES, LABELS
from mse.drawing.words import capitalised
from mse.messages import File, Key, Message, Option, Term
from mse.reporting.words import setting_phrase


@dataclass(frozen=True)
class Remark:
    """A message as the page shows it. `ways_out` has what each input could do about it."""

    text: str
    ways_out: dict[str, str] = dataclasses.field(default_factory=dict)


def vocabulary(term: Term) -> str:
    """The page's name for a term. A user of the page has no study, so no scenarios either."""
    match term:
        case File():
            sheet = f"sheet '{term.sheet}'" if term.sheet else ""
            return ", ".join(filter(None, (term.name, sheet, term.cell)))
        case Option(name) if name in LABELS:
            return f"“{LABELS[name]}”"
        case Option(name):
            return name.replace("_", " ")
        case Key(name):
            return setting_phrase(name)
    return ""


def input_of(message: Message) -> str | None:
    """The box or list that a message is about, if it is about one."""
    for term in message.place:
        if isinstance(term, Option) and term.name in LABELS:
            return term.name
    return None


def remark(message: Message) -> Remark:
    """The cause, and those of its cures that the page has an input for."""
    if message.code == "growth-too-fast":  # the page asks for a percentage, and has no birth rates
        most = math.floor(1000 * message.facts["most"]) / 10
        return Remark(
            f"This species cannot breed so fast. It can grow by at most {most:g} % a year."
        )
    text = message.cause(vocabulary)
    ways_out = {}
    for cure in message.cures:
        if isinstance(option := cure.option, Option) and option.name in LABELS:
            entry = CHOICES.get(option.name, {}).get(option.value)
            ways_out[option.name] = f"{cure.means}, with “{entry}”" if entry else cure.means
    if message.code == "other-species":
        ways_out["species"] = "choose the one that the table is of"
    starts_with_a_file = bool(message.place) and isinstance(message.place[0], File)
    return Remark(text if starts_with_a_file else capitalised(text), ways_out)


def unplaced(message: Message) -> Message:
    """For showing beside the input that it is about, where its place is plain to see."""
    return dataclasses.replace(message, place=())
