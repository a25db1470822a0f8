import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.errors import InputError
from mse.files import bundled
from mse.tables import read_bycatch
from tests.tables.stops import told

# Laid out as Winship & Hammond print their Table 5, from which the figures come.
PRINTED = """Table 5. Bycatch, by years that start on 1 July.

Year|Fishery|||||Total
|Driftnet|Gillnet||Pelagic trawl||
|Tuna (France, Ireland, UK) ¹|UK|Ireland|Bass Area VII|Others|
1992|608|||||608
1993|1347|55 ²|179²|||1581
1994|1580|||25 ³|399 ³|2004

¹ Rogan and Mackey (2007)

² Tregenza et al. (1997)
""".replace("|", "\t")


@pytest.mark.parametrize(
    "content",
    [
        "year,bycatch\n1992,608\n1993,1581\n1994,2004\n",
        "Season;Removals\n1994/1995;2 004\n1992/93;608,0\n1993/94;1.581\nTotal;4193\n",
        "year,catch,effort,cv,notes\n1992,608,5,.1,a\n1993,1581,6,.2,\n1994,2004,7,.3,b\n",
        "year,Bycatch (common dolphin)\n1992,608\n1993,1581\n1994,2004\n",
        PRINTED,
        PRINTED.encode("cp1252"),
        PRINTED.replace("1347", "1,347").replace("1581", "1,581"),
        PRINTED.replace("1347", "1.347").replace("1581", "1.581"),
        PRINTED.replace("\t1581", "\t"),
        PRINTED.replace("\tDriftnet", "\n\tDriftnet"),
        "\n".join(line.rpartition("\t")[0] for line in PRINTED.split("\n")),
        "year,UK,France\n1992,608,\n1993,1500,81\n1994,4,2000\n",
        "year,sex,bycatch\n1992,F,600\n1992,M,8\n1993,F,1500\n1993,M,81\n1994,Both,2004\n",
        "year,country,bycatch\n1992,UK,608\n1993,UK,1500\n1993,France,81\n1994,UK,2004\n",
        "year,gillnet,trawl,gillnet effort\n1992,608,-,9\n1993,1500,81,9\n1994,NA,2004,9\n",
        "year,Bycatch (UK),Bycatch (France)\n1992,608,\n1993,1500,81\n1994,4,2000\n",
        "year,UK,France,ships,total\n1992,608,,3\t,608\n1993,1500,81,3,1581\n1994,4,2000,3,2004\n",
        "year,total,temperature\n1992,608,-1\n1993,1581,3\n1994,2004,4\n",
        ",Bycatch,,Effort,\nYear,UK,FR,UK,FR\n1992,608,,1,2\n1993,1500,81,1,2\n1994,4,2000,1,2\n",
        ",Fishery,,\nYear,UK,FR,Total\n1992,608,,608\n1993,1500,81,1581\n1994,4,2000,2004\n",
        "fleet,year,catch\nA,1992,608\nA,1993,1500\nB,1993,81\nAll,1993,1581\nB,1994,2004\n",
    ],
)
def test_each_layout_gives_the_same_history(file, content):
    (series,) = read_bycatch(file(content))
    assert series.years.tolist() == [1992, 1993, 1994]
    assert series.bycatch.tolist() == [608, 1581, 2004]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('year,bycatch\n1993,"1,547"\n', r"cell B2\): '1,547' is ambiguous.*1547"),
        ("year;a net;b net;total\n1993;1,200;1,300;2,500\n", "ambiguous"),
        ("year,bycatch\n1993,1,547\n", "line 2.*more cells"),
        ("year,bycatch\n1,1,547\n2,2,100\n", "line 2.*more cells"),
        ("year,bycatch,notes\n1992,608\n1993,1,547\n", "line 3.*more cells"),
        ("year,bycatch\n1990,5\n1993,6\n", "A3.*1991 is missing"),
        ("year,bycatch\n1990,5\n1990,6\n", "A3.*repeated from line 2"),
        ("year,gear,bycatch\n1990,net,5\n1990,Net,6\n", "A3.*repeated"),
        ("year,bycatch\n1990,5\n1991,\n", "B3.*Write 0"),
        ("year,bycatch\n1990,5\n1991 not monitored\n", "A3.*not a year"),
        ("year,gillnet,trawl\n1990,5,\n1991,,\n", "B3.*1991 is missing"),
        ("year,gillnet,trawl\n1990,<5,3\n", "B2.*not a number"),
        (PRINTED.replace("1581", "1582"), "G7.*total is 1582, but the sum .* is 1581"),
        (PRINTED.replace("179²", "1792"), "G7.*total is 1581"),
        ("year,UK,France,total\n1990,5,6,12\n", "total is 12"),
        ("year,gillnet,total\n1990,5,5\n1991,6,8\n", "total is 8"),
        ("year,UK,total\n1990,5,5\n1991,6,8\n", "total is 8"),
        ("year,gillnet,trawl,bycatch\n1990,5,6,12\n", "total is 12"),
        ("year,bycatch\n1990,5\n1991,6\nTotal,12\n", "B4.*adds up to 11"),
        ("year,gear,bycatch\n1990,net,5\n1990,pot,6\n1990,Total,12\n", "C4.*add up to 11"),
        ("year,quarter,bycatch\n1990,1,5\n1990,2,6\n", "lack a row"),
        ("year,Q1,Q2,Q3,Q4\n1990,1,2,3,4\n1991,5,6,,\n", "no figure for a part of the year"),
        ("year,country,bycatch\n1990,UK,5\n1990,Scotland,2\n", "the same animals"),
        ("year,gear,bycatch\n1990,gillnet,5\n1990,GNS,2\n", "the same animals"),
        ("year,bycatch\n1990,30\n1991,9999\n", "a code for no figure"),
        ("1990,5\nyear,bycatch\n1991,6\n", "above the header"),
        ("year,gillnet,trawl,x\n1990,5,6,700\n", "the column 'x'"),
        ("year,gillnet,trawl vessels\n1990,5,6\n", "another part"),
        ("year,gillnet,trawl,all nets\n1990,5,6,5\n", "the same animals"),
        ("year,bycatch (net),France\n1990,5,6\n", "the same animals"),
        ("year,catch,dolphin bycatch\n1990,5000,6\n", "(?s)'catch'.*'dolphin bycatch'"),
        ("year,trawl,Trawl\n1990,5,5\n", "the same animals"),
        ("year,bycatch,total\n1990,5,60\n", "(?s)'bycatch'.*'total'"),
        ("year,observed bycatch,effort\n1990,5,60\n", "no column is named 'bycatch'"),
        ("year,estimate,cv\n2006,180075,0.272\n", "no column is named 'bycatch'"),
        ("year,bycatch (x1000)\n1990,5\n", "not be single animals"),
        ("year,catch (t)\n1990,5\n", "'t' in"),
        ("fishery,1990,1991\nnet,5,6\n", "run across"),
        ("year,1990,1991\nbycatch,5,6\n", "run across"),
    ],
)
def test_doubt_names_the_place_and_cause(file, content, message):
    with pytest.raises(InputError, match=message):
        read_bycatch(file(content))


def test_what_is_summed_and_what_is_not_is_reported(file):
    notes = told(read_bycatch, file("year,gillnet,trawl,days at sea\n1990,5,6,700\n"))
    assert notes == ["bycatch is the sum of 'gillnet', 'trawl'", "columns not used: 'days at sea'"]


def test_a_total_may_be_rounded(file):
    (series,) = read_bycatch(file("year,gillnet,trawl,total\n1990,5.2,6.1,11\n"))
    assert series.bycatch.tolist() == [11]


def test_the_bundled_history_is_table_5():
    (series,) = read_bycatch(bundled.folder() / "data" / "coda-bycatch.csv")
    assert (series.years[0], series.years[-1], series.bycatch.sum()) == (1990, 2006, 15475)


@given(
    counts=st.lists(st.tuples(*[st.integers(0, 3_000_000)] * 2), min_size=1, max_size=4),
    delimiter=st.sampled_from(",;\t"),
    thousands=st.sampled_from(["", ",", ".", " ", "\xa0", "'"]),
    mark=st.sampled_from(["", "²", " ³", "*"]),
    total=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_spelling_is_read_rightly_or_doubted(
    tmp_path_factory, counts, delimiter, thousands, mark, total, encoding
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(["year", "gillnet", "trawl", "total"][: 3 + total])
    for year, pair in enumerate(counts, 1990):
        spelt = [f"{count:,}".replace(",", thousands) + mark for count in (*pair, sum(pair))]
        writer.writerow([year, *spelt][: 3 + total])
    path = tmp_path_factory.getbasetemp() / "spelt.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    try:
        (series,) = read_bycatch(path)
    except InputError as error:
        assert "is ambiguous" in str(error) or "power of ten" in str(error)
        assert thousands in (",", ".") or "power of ten" in str(error)
    else:
        assert series.bycatch.tolist() == [sum(pair) for pair in counts]
