"""Every table that a release read rightly gives the same numbers now, with the same options.

released.jsonl.xz has a line for each different call that succeeded when abf2103 and 659b338 ran
their own tests of tables, and the examples in their manuals: the reader, the file, the options and
the result. Never regenerate it.
"""

import base64
import json
import lzma
from pathlib import Path

import numpy as np
import pytest

from mse.demography.ages_at_death.strandings import read_strandings
from mse.errors import InputError
from mse.tables import Column, read_abundance, read_bycatch, read_mortality, read_table

with lzma.open(Path(__file__).with_name("released.jsonl.xz"), "rt") as lines:
    CALLS = [json.loads(line) for line in lines]


def abundance(table, **options):
    return [[s.area, s.years, s.estimates, s.cvs] for s in read_abundance(table, **options)]


def bycatch(table):
    return [[one.area, one.years, one.bycatch] for one in read_bycatch(table)]


def mortality(table):
    return [
        [
            stock.name,
            [stock.years[0], stock.years[-1]],
            [[name, year, *own[year][:2]] for name, own in stock.takes.items() for year in own],
        ]
        for stock in read_mortality(table)
    ]


def columns(table, columns):
    found = read_table(table, [Column(**fields) for fields in columns])
    return {one["name"]: found[one["name"]] for one in columns if one["name"] in found}


def strandings(table):
    found = read_strandings(table)
    return [found.deaths, found.examined, found.bycaught]


READERS = {
    "read_abundance": abundance,
    "read_bycatch": bycatch,
    "read_mortality": mortality,
    "read_table": columns,
    "read_strandings": strandings,
}


def plain(value):
    """As the fixture has it, with null for NaN."""
    text = json.dumps(value, default=np.ndarray.tolist)
    return json.loads(text, parse_constant=lambda _: None)


def table_of(call, file):
    table = {key: value for key, value in call["table"].items() if key != "name"}
    if "rows" not in table:
        content = base64.b64decode(table.pop("bytes")) if "bytes" in table else table.pop("text")
        table["file"] = file(content, call["table"]["name"])
    return table


@pytest.mark.parametrize("reader", READERS)
def test_a_released_reading_stands(file, reader):
    calls = [call for call in CALLS if call["reader"] == reader]
    changed = []
    for call in calls:
        try:
            now = plain(READERS[reader](table_of(call, file), **call["options"]))
        except InputError as error:
            now = str(error)
        if now != call["result"]:
            changed.append((call["release"], call["test"], call["table"], call["result"], now))
    assert calls
    assert not changed, "\n\n".join(str(one)[:900] for one in changed)
