"""Every table that a release read rightly gives the same numbers now, or has a cure that does.

released.jsonl.xz has a line for each different call that succeeded when abf2103 and 659b338 ran
their own tests of tables, and the examples in their manuals: the reader, the file, the options and
the result. Never regenerate it.
"""

import base64
import json
import lzma
import re
from pathlib import Path

import numpy as np
import pytest

from mse.demography.ages_at_death.strandings import read_strandings
from mse.errors import InputError
from mse.tables import Column, read_abundance, read_bycatch, read_mortality, read_table, words
from tests.tables.stops import cured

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
    known = words.LIFE_TABLES if columns[1:] and columns[1]["name"] == "survival" else words.FEMALES
    found = read_table(table, [Column(**fields) for fields in columns], known)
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


# Years such as 2605 were read only to be warned of, and one .ods file was not well formed.
BEYOND_CURE = "still to come|cannot be opened as a workbook"
# Most have words to be read first, such as the footnote "may not be yearly" in six of bycatch.
MOST_ASKED = {"read_abundance": 4, "read_bycatch": 10, "read_mortality": 1, "read_strandings": 3}


@pytest.mark.parametrize("reader", READERS)
def test_a_released_reading_stands_or_is_one_option_away(file, reader):
    calls = [call for call in CALLS if call["reader"] == reader]
    asked = []
    for call in calls:

        def read(table, call=call):
            return plain(READERS[reader](table, **call["options"]))

        table = table_of(call, file)
        try:
            assert read(table) == call["result"], call["table"]
        except InputError as error:
            if not re.search(BEYOND_CURE, str(error)):
                assert call["result"] in cured(read, table), (call["table"], str(error))
                asked.append(json.dumps(call["table"]))
    assert calls
    # `read_table` was recorded with declarations that lack the lists of harmless words.
    assert len(set(asked)) <= MOST_ASKED.get(reader, len(calls) // 5), asked
