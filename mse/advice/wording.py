"""A study's messages, for one who gave options and tables and has not seen the study."""

from __future__ import annotations

import dataclasses

from mse.messages import Key, Message, Option, Part
from mse.stock.stock import Stock

_OPTIONS = {
    "population.species": "species",
    "population.max_growth_rate": "growth",
    "population.initial_status": "status",
    "survey.interval": "survey_interval",
    "survey.cv": "survey_cv",
    "survey.bias": "survey_bias",
    "bycatch.bias": "bycatch_bias",
    **{key: key for key in ("title", "seed", "replicates", "objective")},
}


def in_options(message: Message, stock: Stock) -> Message:
    """Each key becomes the option or the table that set it. They stay terms, for the page to word.

    The study's file, procedures and scenarios are left out of the place, and so are the cures
    that only its keys could make.
    """
    first = stock.areas[0]
    terms: dict[Part, Part] = {Key(key): Option(name) for key, name in _OPTIONS.items()}
    terms[Key("survey.history")] = first.surveys.file
    if first.bycatch is not None:
        terms[Key("bycatch.history")] = first.bycatch.file
    keys = [part for part in message.place if isinstance(part, Key | Option)]
    return dataclasses.replace(
        message,
        text=tuple(terms.get(part, part) for part in message.text),
        place=tuple(terms.get(part, part) for part in keys[-1:]),
        cures=tuple(cure for cure in message.cures if not isinstance(cure.option, Key)),
    )
