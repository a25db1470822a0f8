"""Naming a table with its columns and rows: in flags, in TOML and in Python."""

import ast
import json
import pickle
import shlex
import tomllib

import pandas as pd
import pytest

import mse
from mse import demography
from mse.assessment.problem import load_problem
from mse.errors import InputError
from mse.files.bundled import folder
from mse.messages import File, Option, collected
from mse.tables import TableFile, read_abundance, read_bycatch, tables_from_flags
from tests.tables.stops import choices, stop

PBR = {"kind": "pbr", "recovery_factor": 0.5}
SURVEYS = "Kind,Yr of trip,n,N seals,cv\nGrey,2020,13,7665,0.3\nHarbour,2020,4,900,0.2\n"
BYCATCH = "Kind,Winter,North,South\nGrey,2019,800,100\nHarbour,2019,5,6\n"


def test_the_option_that_a_stop_prints_settles_it_in_each_form(file):
    path = file('year,n,"N ""old"" seals",cv\n2020,13,7665,0.3\n')

    def printed(table):
        return str(stop(read_abundance, table)).rpartition("(7665)")[2].splitlines()[0].strip()

    flag, value = shlex.split(printed(tables_from_flags({"abundance": path}, [], [])["abundance"]))
    by_flag = tables_from_flags({"abundance": path}, [value], [])["abundance"]
    keys = tomllib.loads(printed(TableFile.of(path.name).within(path.parent, "data.abundance")))
    by_toml = TableFile.of(keys["abundance"]).within(path.parent, "data.abundance")
    assert flag == "--column"
    for table in (by_flag, by_toml, ast.literal_eval(printed(path))):
        assert read_abundance(table)[0].estimates[0] == 7665


def test_a_stop_carries_its_choices_even_between_processes(file):
    path = file("year,cv,N,Number\n2019,0.3,13,900\n2020,0.3,4,950")
    error = pickle.loads(pickle.dumps(stop(read_abundance, path)))
    (message,) = error.messages
    assert (message.code, message.place) == ("rival-columns", (File(str(path), "line 1"),))
    assert [cure.means for cure in message.cures] == [
        "the estimate is 'N' (13, 4)",
        "the estimate is 'Number' (900, 950)",
    ]
    settled = TableFile.of(path).choosing(choices(error)[1])
    assert read_abundance(settled)[0].estimates.tolist() == [900, 950]


def test_a_table_is_called_by_the_name_that_it_is_shown_as(workbook):
    path = workbook({"A#1": [["year", "N", "cv", "ships"], [2020, 500, 0.2, 3]], "B": [["year"]]})
    table = {"file": path, "shown_as": "mine.xlsx"}
    with collected() as notes:
        read_abundance(table)
    assert [note.place for note in notes] == [(File("mine.xlsx", sheet="A#1"),)]
    for wrong in (table | {"sheet": "B"}, table | {"sheet": "C"}, table | {"file": "absent.csv"}):
        assert stop(read_abundance, wrong).messages[0].place[0].name == "mine.xlsx"


def test_a_study_is_offered_no_option_of_a_command(file):
    path = file("year,N\n2020,500\n")
    in_a_study = TableFile.of(path.name).within(path.parent, "survey.history")
    assert [c.option for c in stop(read_abundance, path).messages[0].cures] == [Option("cv", "CV")]
    assert stop(read_abundance, in_a_study).messages[0].cures == ()


def test_flags_go_to_the_tables_that_they_fit(file):
    given = {"abundance": file(SURVEYS, "s.csv"), "bycatch": file(BYCATCH, "b.csv")}
    columns = [
        "estimate=N seals",
        "bycatch=North",
        "bycatch=south",
        "year=Yr of trip",
        "year=Winter",
    ]
    tables = tables_from_flags(given, columns, ["kind=grey"])
    assert read_abundance(tables["abundance"])[0].estimates.tolist() == [7665]
    assert read_bycatch(tables["bycatch"])[0].bycatch.tolist() == [900]
    tables = tables_from_flags(given, columns, ["abundance:Kind=Grey", "bycatch:Kind=Harbour"])
    assert read_bycatch(tables["bycatch"])[0].bycatch.tolist() == [11]


@pytest.mark.parametrize(
    ("columns", "where", "message"),
    [
        (["estimate"], [], "write ROLE=HEADING"),
        (["estimat=n"], [], "Did you mean 'estimate'"),
        (["year=When"], [], "neither .*s.csv nor .*b.csv has a column 'When'"),
        ([], ["Sex=F"], "neither .* has a column 'Sex'"),
        (["estimate=Nhat"], [], "no column is headed 'Nhat'. The header has 'Kind'"),
        (["estimate=n", "estimate=N seals"], [], "name one column as the estimate"),
        (["estimate=n", "cv=n"], [], "'n' is named twice"),
        (["estimate=none"], [], "the estimate is needed"),
        (["estimate=n"], ["Kind=Gray"], "no row has 'Gray' under 'Kind'. Choose from: Grey"),
    ],
)
def test_a_flag_that_fits_nothing_is_never_ignored(file, columns, where, message):
    given = {"abundance": file(SURVEYS, "s.csv"), "bycatch": file(BYCATCH, "b.csv")}
    with pytest.raises(InputError, match=message):
        read_abundance(tables_from_flags(given, columns, where)["abundance"])


def test_a_name_written_once_above_blanks_does_not_lose_their_rows(file):
    path = file("kind,year,bycatch\nGrey,2019,5\n,2020,6\nHarbour,2019,1\n,2020,2\n")
    with pytest.raises(InputError, match=r"A3.*may stand for 'Grey'"):
        read_bycatch({"file": path, "where": {"kind": "Grey"}})


def test_a_row_of_totals_can_be_asked_for(file):
    path = file("Label,Estimate,cv\nNorth,3919,0.1\nSouth,2601,0.19\nTotal,6520,0.11\n")
    (total,) = read_abundance({"file": path, "where": {"Label": "Total"}}, needs_year=False)
    assert total.estimates.tolist() == [6520]


def test_a_data_frame_becomes_plain_data_that_reads_the_same():
    frame = pd.DataFrame({"year": [2019, 2020, 2021], "a": [1.5, None, 9], "b": [2, 3, 9]})
    table = TableFile.of(
        {"file": frame, "columns": {"bycatch": ["a", "b"]}, "where": {"year": [2019, 2020]}}
    )
    again = TableFile.of(json.loads(json.dumps(table.plain())))
    assert read_bycatch(again)[0].bycatch.tolist() == [3.5, 3]


def test_an_assessment_takes_columns_and_rows_and_keeps_them(file):
    file(
        "Jahr,Alter,sex,cause\n2011,0.5,F,bycatch\n2011,0,F,bycatch\n2011,3,M,bycatch\n2012,4,F,age\n"
    )
    keys = '[data]\nbycatch_deaths = { file = "data.csv", columns = { age = "Alter" }%s }\n'
    keys = 'species = "common-dolphin"\n' + keys
    with pytest.raises(InputError, match=r'where = \{ ?sex = "F" ?\}'):
        load_problem(file(keys % "", "a.toml"))
    with pytest.raises(InputError, match="causes of death differ"):
        load_problem(file(keys % ', where = { sex = "F" }', "a.toml"))
    problem = load_problem(file(keys % ', where = { sex = "F", cause = "bycatch" }', "a.toml"))
    assert problem.data["bycatch_deaths"][["year", "age", "deaths"]].values.tolist() == [
        [2011, 0, 2]
    ]
    assert problem.from_json(json.loads(json.dumps(problem.to_json()))).settings == problem.settings


def test_a_life_table_takes_columns_and_rows():
    rows = [(sex, age, px, age / 4) for sex, px in (("F", 0.8), ("M", 0.5)) for age in range(3)]
    frame = pd.DataFrame(rows, columns=["sex", "age", "S", "mx"])
    table = {"file": frame, "columns": {"survival": "S"}, "where": {"sex": "F"}}
    plain = frame[:3].rename(columns={"S": "survival"})
    assert (
        demography.growth(life_table=table)["lambda"]
        == demography.growth(life_table=plain)["lambda"]
    )


def test_a_risk_file_takes_columns(file):
    text = (folder() / "data" / "dusky-dolphin-maturity.csv").read_text()
    file(text.replace("immature,mature", "young,grown"))
    keys = "draws = 100\nresamples = 100\ncalving_intervals = [2]\n"
    keys += '[[life_table]]\nspecies = "common-dolphin"\n'
    table = '{ file = "data.csv", columns = { immature = "young", mature = "grown" } }'
    named = demography.risk(file(f"{keys}[reproduction]\nmaturity = {table}\n", "r.toml"))
    file(text)
    plain = demography.risk(file(f'{keys}[reproduction]\nmaturity = "data.csv"\n', "r.toml"))
    assert named["first_reproduction"] == plain["first_reproduction"] > 5


def test_samples_take_rows(file):
    table = {
        "file": str(file("model,r (a year)\nA,0.02\nB,0.05\nA,0.02\n")),
        "where": {"model": "B"},
    }
    samples = {"distribution": "samples", "file": table, "column": "r", "min": 0.03}
    keys = {"procedure": [PBR], "uncertain": {"population.max_growth_rate": samples}}
    mse.load_study(keys)
    table["where"] = {"model": "A"}
    with pytest.raises(InputError, match="no sample lies between"):
        mse.load_study(keys)
