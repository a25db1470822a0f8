import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.errors import InputError
from mse.tables import Column, read_abundance, read_bycatch, read_table, words
from tests.tables.stops import stop, told

AGE = Column("age", kind="count", maximum=99)
DEATHS = Column("deaths", kind="count")


def test_each_kind_has_its_type(file):
    columns = [
        Column("year", kind="year"),
        AGE,
        Column("length", blank_ok=True),
        Column("survival", ("px",), "share"),
        Column("bycaught", kind="flag"),
        Column("sex", kind="text", blank_ok=True),
        Column("absent", required=False),
    ]
    text = "Year;Age (years);Length;p(x);Bycaught?;Sex\n"
    text += "1990/91;3;1,5;95%;Yes;F\n1991/92;4;NA;1,000;0;\n"
    table = read_table(file(text), columns)
    assert (len(table), table.seasons, "absent" in table) == (2, True, False)
    assert table["year"].tolist() == [1990, 1991]
    assert table["age"].dtype == np.int64
    np.testing.assert_array_equal(table["length"], [1.5, np.nan])
    assert table["survival"].tolist() == [0.95, 1]
    assert table["bycaught"].tolist() == [True, False]
    assert table["sex"].tolist() == ["F", ""]
    assert table.place("age", 1).cell == "line 3, column 'Age (years)' (cell B3)"


def test_a_count_can_only_have_thousands(file):
    assert read_table(file("age;deaths\n0;1,547\n"), [AGE, DEATHS])["deaths"][0] == 1547


def test_a_single_column_may_have_decimal_commas(file):
    assert read_table(file("Age\n\nage\n1,5\n12\n"), [Column("age")])["age"].tolist() == [1.5, 12]


def test_groups_of_columns_are_told_apart_by_their_second_row(file):
    text = "Age,Sexual maturity,,Natural mortality\n,No,Yes,\n7,2,1,0\n8,2,2,1\nTotal,4,3,1\n"
    columns = [
        AGE,
        Column("mature", ("yes",), "count"),
        Column("deaths", ("natural mortality",), "count"),
    ]
    table = read_table(file(text), [*columns, Column("immature", ("no",))], words.FEMALES)
    assert (table["mature"].tolist(), table["deaths"].tolist()) == ([1, 2], [0, 1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,deaths\n1.5,2\n", "A2.*not a whole number"),
        ("age,deaths\n100,2\n", "A2.*above 99"),
        ("age,deaths\n1,2\n20+,3\n", "A3.*not a number"),
        ("age,deaths\n1,2\n\n20 and over,3\n", "A4.*not a number"),
        ("age,deaths\n1,2\nunknown,3\n", "A3.*not a value"),
        ("age (months),deaths\n1,2\n", "says 'months'"),
        ("age,deaths\n1,2\n2,3\nTotal,6\n", "B4.*adds up to 5"),
        ("age,deaths,year\n1,2,1990\n2,3,1991/1992\n", "C2.*line 3 has a season"),
        ("age,deaths,mature\n1,2,perhaps\n", "C2.*neither yes nor no"),
    ],
)
def test_faults_name_their_cell(file, content, message):
    optional = [Column("year", (), "year", False), Column("mature", (), "flag", False)]
    with pytest.raises(InputError, match=message):
        read_table(file(content), [AGE, DEATHS, *optional])


PIECES = ["year", "N", "cv", "bycatch", "total", "area", "2006", "2007", "0.2", "1,547", "5", "0"]
PIECES += ["", "", '"', "²", "-", "1e999", "%", "net", "a b c", "lower", "upper", "95% CI", "#"]


@given(
    header=st.sampled_from(["", "year,N,cv,", "year,net,total,", "area,year,N,lower,upper"]),
    rows=st.lists(st.lists(st.sampled_from(PIECES), max_size=5).map(",".join), max_size=5),
)
def test_a_jumble_is_refused_or_read_but_never_crashes(tmp_path_factory, header, rows):
    path = tmp_path_factory.getbasetemp() / "jumble.csv"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    for read, field in ((read_abundance, "cvs"), (read_bycatch, "bycatch")):
        try:
            assert all(np.isfinite(getattr(area, field)).all() for area in read(path))
        except InputError as error:
            assert str(error).startswith(str(path))


def test_the_readers_and_the_command_load_no_heavy_library():
    code = (
        "import sys, mse.tables, mse.advice.limit.calculation; "
        "print({'pandas', 'scipy', 'numba'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_choosing_one_column_needs_no_note_on_the_others(file):
    path = file("a,b,c\n1,2,3\n")
    assert told(read_table, path, [Column("b")]) == []
    assert "the column 'c'" in str(stop(read_table, path, [Column("a"), Column("b")]))
