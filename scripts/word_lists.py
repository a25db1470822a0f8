"""Print the lists that tables are read by into docs/data-files.md, in place of those it has."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from mse.tables import Column, words
from mse.tables.abundance import SURVEYS
from mse.tables.bycatch_columns import BYCATCHES

PAGE = Path(__file__).resolve().parent.parent / "docs" / "data-files.md"
NO_MEANING = ("plain", "raised", "level", "per cent", "thousand", "scale")


def listed(lists: Sequence[str], without: Sequence[str] = ()) -> str:
    """Each entry once, with a slash between its spellings."""
    entries = dict.fromkeys("/".join(one) for text in lists for one in words.entries(text))
    return ", ".join(one for one in entries if one not in without)


def roles(columns: Sequence[Column]) -> str:
    own = [one for one in columns if one.aliases]
    return "; ".join(f"`{one.name}` {'/'.join((*one.aliases, *one.vague))}" for one in own)


def rows() -> dict[str, str]:
    effort = listed([words.FISHING_EFFORT])
    surveys = {one.name for one in SURVEYS.columns}
    found = {
        "Roles in surveys": roles(SURVEYS.columns),
        "Also in bycatch": roles([one for one in BYCATCHES.columns if one.name not in surveys]),
        "Parts": "; ".join(listed([text]) for text in words.PARTS.values()),
    }
    tables = {
        "Any table": [words.EVERY_TABLE],
        "Surveys": [words.SURVEYS],
        "Bycatch": [words.BYCATCH],
        "Carcasses": [words.SPECIMENS, words.FEMALES],
        "Life tables": [words.LIFE_TABLES],
        "Effort": [words.EFFORT],
    }
    elsewhere = f"{effort}, {listed([words.PARTS['sea']])}".split(", ")
    for name, own in tables.items():
        pairs = [pair for lists in own for pair in lists.items()]
        plain = listed([text for key, text in pairs if key in NO_MEANING], elsewhere)
        others = [text for key, text in pairs if key not in NO_MEANING]
        found[name] = f"*{plain}*; {listed(others, elsewhere + plain.split(', '))}"
    found["Surveys, bycatch, effort"] = effort
    return found


def renewed(page: str) -> str:
    table = "".join(f"| {name} | {text} |\n" for name, text in rows().items())
    return re.sub(r"(?<=\| List \| Words \|\n\| --- \| --- \|\n)(\|.*\n)*", lambda _: table, page)


if __name__ == "__main__":
    PAGE.write_text(renewed(PAGE.read_text("utf-8")), "utf-8")
