"""Layouts of ages at death, with ";" between rows. Each holds 3 calves and 2 yearlings."""

import pytest

from mse.demography.ages_at_death.strandings import read_strandings
from mse.errors import InputError
from tests.tables.stops import offered, stop


@pytest.fixture
def read(file):
    return lambda layout, **keys: read_strandings({"file": file(layout.replace(";", "\n")), **keys})


@pytest.mark.parametrize(
    "layout",
    [
        "age,n;0,3;1,2",
        "age,males,females,n;0,1,2,3;1,2,0,2",
        "sex,age,count;F,0,1;M,0,2;F,1,2",
        "year,age,deaths;2019,<1,1;2020,<1,2;2020,1,2",
        "age,males,females;0,1,2;1,2,0",
        "ID,sex,age,Number of seals;a,F,0,1;b,M,0,2;c,F,1,2",
        "Specimen no,age;101,0;107,0;112,0;140,1;141,1",
        "id,date,age;a,43904,0;b,43910,0;c,43990,0;d,44000,1;e,44100,1;Total,,2",
        "age;0;0.5;<1;1;1.5",
        "no.,age,length,sex;1,0,90,F;2,0,95,M;3,0,99,F;4,1,110,F;5,1,115,M",
    ],
)
def test_a_plain_table_needs_no_option(read, layout):
    assert read(layout).deaths.tolist() == [3, 2]


@pytest.mark.parametrize(
    ("layout", "headings"),
    [
        ("sex,age,Anzahl;F,0,1;M,0,2;F,1,2", ["Anzahl"]),
        ("year,age,found;2019,0,1;2020,0,2;2020,1,2", ["found"]),
        ("age,n,M;0,5,3;1,2,2", ["M"]),
        ("age,deaths,deaths corrected;0,1,3;1,2,2", ["deaths corrected"]),
        ("number,age;1,0;2,0;3,0;4,1;5,1", ["none"]),
    ],
)
def test_a_count_is_never_guessed_or_overlooked(read, layout, headings):
    assert set(headings) <= set(offered(stop(read, layout), "deaths"))
    assert read(layout, columns={"deaths": headings}).deaths.tolist() == [3, 2]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("age,dx;0,600;1,400", "may be scaled"),
        ("sex,age,n;F,0,1;M,0,2;Both,0,3", "may repeat the others"),
        ("reader,age,n;A,0,3;B,0,3", "a second row for age 0"),
        ("species,age;seal,0;seal,0;porpoise,1", "both 'seal' and 'porpoise'"),
        ("age,age revised;0,0;0,1;1,1", "'revised' in"),
        ("age,diagnosis;0,Bycatch;0,Starved;1,Bycatch", "says which were bycaught"),
        ("age,cause;0,Bycatch;0,Possible bycatch;1,Starved", "B3.*not clear whether"),
        ("age,cause;0,Bycatch;0,Bycacth;1,Starved", "B3.*not clear whether"),
        ("age,cause;0,Bycatch;0,Entanglement;1,Starved", "B3.*not clear whether"),
    ],
)
def test_doubt_stops(read, layout, message):
    with pytest.raises(InputError, match=message):
        read(layout)


@pytest.mark.parametrize(
    "layout",
    [
        "age,cause of death;0,Ｂy-catch.;0,Starvation;0,Not established;1,bycatch;1,Non-bycatch",
        "age,cause,n;0,Bycatch,1;0,Disease,1;0,Unknown,1;1,Bycatch,1;1,Disease,1",
        "age,bycatch;0,yes;0,no;0,;1,1;1,0",
    ],
)
def test_an_unknown_cause_is_not_a_natural_one(read, layout):
    found = read(layout)
    assert (found.examined.tolist(), found.bycaught.tolist()) == ([2, 2], [1, 1])
