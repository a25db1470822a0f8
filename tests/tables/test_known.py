"""A table is read by what we know of it: whatever else is added to one stops it, at no cost."""

import csv
import dataclasses
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mse.assessment.data import Reader
from mse.assessment.schema import ModelSettings
from mse.demography.ages_at_death.strandings import read_strandings
from mse.demography.schedules import read_life_table
from mse.errors import InputError
from mse.tables import TableFile, read_abundance, read_mortality, tables_from_flags
from tests.tables import test_counts, test_rivals
from tests.tables.stops import choices, cured, history, stop


def layouts(test):
    return test.pytestmark[0].args[1]


def surveys(table):
    return [dataclasses.asdict(one) for one in read_abundance(table, **test_rivals.PBR)]


def bycatch(table):
    """Each fishery's figures, but not its name, which may be its heading."""
    return [(one.area, one.totals, list(one.takes.values())) for one in read_mortality(table)]


def carcasses(table):
    return dataclasses.asdict(read_strandings(table))


def life_table(table):
    return read_life_table(table, fecundity=True)


def of_an_assessment(name):
    return lambda table: Reader(ModelSettings()).read(name, table).to_dict("list")


TABLES = [
    *((surveys, one) for one in layouts(test_rivals.test_a_plain_survey_table_needs_no_option)),
    *((bycatch, one) for one in layouts(test_rivals.test_a_plain_bycatch_table_needs_no_option)),
    *((carcasses, one) for one in layouts(test_counts.test_a_plain_table_needs_no_option)),
    (
        surveys,
        "species,area,year,N,cv,rmax,Fr;Seal,A,2020,900,0.2,0.1,1;Whale,B,2021,80,0.3,0.04,0.5",
    ),
    (bycatch, "area,fishery,year,bycatch,cv;A,net,2020,5,0.3;A,pot,2020,6,0.4;B,net,2020,7,0.5"),
    (bycatch, "start year,end year,annual bycatch;2015,2017,50;2018,2020,60"),
    (bycatch, "year,sex,bycatch;2020,F,5;2020,M,6"),
    (carcasses, "age,deaths,examined,bycatch;0,9,5,1;1,7,6,2"),
    (life_table, "age,px,mx;0,0.8,0;1,0.9,0.2;2,0.9,0.2"),
    (of_an_assessment("effort"), "year,fleet,effort,observed effort,rate;2020,net,900,50,0.04"),
    (of_an_assessment("maturity"), "age,mature,examined;3,1,4;8,5,6"),
    (of_an_assessment("pregnancy"), "year,pregnant,not pregnant;2019,1,4;2020,5,6"),
    (of_an_assessment("natural_deaths"), "year,age,deaths;2019,1,4;2020,5,6"),
]
UNKNOWN = st.from_regex(r"[bcdfgklmnprstvz][aeiou][bdgkz][aeiou]{2}[qz]", fullmatch=True)
CELLS = st.integers(0, 3000) | st.sampled_from([0.3, 1.5, "x", "yes"]) | UNKNOWN


def written(path, rows):
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows(rows)
    return tables_from_flags({"table": path}, [], [])["table"]


def assert_one_cure_restores(read, before, path, rows, word):
    error = stop(read, written(path, rows))
    assert word in str(error)
    flags = shlex.split(str(choices(error)[0]))  # as they are printed, and would be pasted
    assert set(flags[::2]) == {"--column"}
    np.testing.assert_equal(
        read(tables_from_flags({"table": path}, flags[1::2], [])["table"]), before
    )


@pytest.mark.parametrize(("read", "layout"), TABLES, ids=[layout[:60] for _, layout in TABLES])
@settings(max_examples=4, phases=[Phase.generate])
@given(word=UNKNOWN, data=st.data())
def test_an_unknown_column_or_word_stops_and_the_first_cure_restores(
    tmp_path_factory, read, layout, word, data
):
    path = tmp_path_factory.getbasetemp() / "known.csv"
    rows = [line.split(",") for line in layout.split(";")]
    before = read(written(path, rows))
    at = data.draw(st.integers(bool(rows[0][0] in ("", "X", "no.")), len(rows[0])))
    cells = data.draw(st.lists(CELLS, min_size=len(rows) - 1, max_size=len(rows) - 1))
    wider = [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, [word, *cells], strict=True)]
    assert_one_cure_restores(read, before, path, wider, word)

    form = data.draw(st.sampled_from(["{0} {1}", "{1} {0}", "{0} ({1})", "{0}_{1}"]))
    for at, heading in enumerate(rows[0]):
        header = [*rows[0][:at], form.format(heading, word), *rows[0][at + 1 :]]
        assert_one_cure_restores(read, before, path, [header, *rows[1:]], word)


def test_one_stop_names_all_that_is_missing_and_guesses_from_the_order(table):
    path = table("Vuosi,Kanta,VK,Huom;2016,900,0.2,a;2022,800,0.3,b")
    error = stop(read_abundance, path)
    assert "no column is named 'year' or 'estimate' or 'cv'" in str(error)
    assert all(f"the column '{one}'" in str(error) for one in ("Vuosi", "Kanta", "VK", "Huom"))
    (found,) = read_abundance(TableFile.of(path).choosing(choices(error)[0]))
    assert [found.years[0], found.estimates[0], found.cvs[0]] == [2016, 900, 0.2]


def test_to_name_the_values_is_to_have_seen_the_other_columns_but_not_their_own_unit(table):
    named = {"columns": {"bycatch": "column B"}}
    assert history({"file": table("year,bycatch,Wetter;2020,5,gut"), **named}) == [5]
    assert cured(history, {"file": table("year,bycatch (1000s);2020,5"), **named}) == [[5000], [5]]


@pytest.mark.parametrize(
    "row",
    ["2022, 70, 0.3", "North, 2022, 70", "2022 70 0.3", "2022: not known yet, maybe 70", "\t70"],
)
def test_no_filled_row_is_dropped(file, row):
    for read, text in (
        (read_abundance, "year\tN\tcv\n2020\t90\t0.2\n"),
        (history, "year\tbycatch\n2020\t9\n"),
    ):
        with pytest.raises(InputError, match="line 3"):
            read(file(text + row))


def test_the_manual_prints_the_lists_as_they_are():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "word_lists.py"))
    page = script["PAGE"].read_text("utf-8")
    assert "gillnet" in page
    assert script["renewed"](page) == page, "run scripts/word_lists.py"
