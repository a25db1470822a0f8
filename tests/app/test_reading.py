"""The page's lists, which come from the readers' cures, and its words for their errors."""

import html
import io
import re

import openpyxl
import pytest

from mse.app.page import part
from mse.app.reading import read_tables
from mse.app.wording import input_of, remark
from mse.messages import Cure, File, InScenario, Key, Message, Option


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.fixture
def settle(fill):
    """A table's reading, once each question in turn has the entries that hold those words."""

    def settle(table, *answers, **given):
        picks = {}
        for words in answers:
            pick = read_tables(fill(picks={table: picks}, **given).tables).tables[table].picks[-1]
            picks[pick.key] = [v for v, one in pick.offers.items() if re.search(words, one.means)]
            assert picks[pick.key], pick.offers
        return read_tables(fill(picks={table: picks}, **given).tables).tables[table]

    return settle


def test_a_pick_counts_only_while_its_question_is_asked(fill, settle):
    rivals = "year,low,high\n2020,5,9\n2021,6,11\n"
    reading = settle("bycatch", "is 'low'", bycatch=rivals)
    assert reading.rows[1:] == [["2020", "5"], ["2021", "6"]]
    picks = {"bycatch": {pick.key: pick.chosen for pick in reading.picks}}
    plain = read_tables(fill(picks=picks, bycatch="year,bycatch,low\n2020,7,1\n").tables)
    assert plain.takes[0].totals[2020].animals == 7


def test_every_numeric_column_is_offered_and_parts_are_added(settle):
    table = "year,Struck,Landed,Lost,Hauls\n2020,50,30,4,900\n2021,60,35,5,800\n"
    [pick] = settle("bycatch", bycatch=table).picks
    offered = [one.choice.values for one in pick.offers.values()]
    assert offered[:4] == [("Struck",), ("Landed",), ("Lost",), ("Hauls",)]
    added = settle("bycatch", "is '(Landed|Lost)'", bycatch=table)
    assert added.rows[1:] == [["2020", "34"], ["2021", "40"]]


@pytest.mark.parametrize(
    ("table", "words", "last_row"),
    [
        ("year,estimate,se\n2020,5000,0.2\n", "is a CV", ["2020", "5,000", "0.2"]),
        ("year,estimate,se\n2020,5000,0.2\n", "is one", ["2020", "5,000", "4e-05"]),
        ("year,estimate,cv,se\n2020,500,0.2,9\n", "CV alone", ["2020", "500", "0.2"]),
        (
            "species,year,estimate,cv\nPorpoise,2020,900,0.2\nSeal,2020,70,0.1\n",
            "Porpoise",
            ["2020", "900", "0.2"],
        ),
        (
            "year,estimate,cv,method\n2020,500,0.2,ship\n2020,70,0.1,air\n",
            "its own limit",
            ["air", "2020", "70", "0.1"],
        ),
    ],
)
def test_every_cure_that_the_reader_offers_is_on_a_list(settle, table, words, last_row):
    unsettled = settle("abundance", abundance=table)
    shown = html.unescape(part("reading.html", table="x", reading=unsettled, borrowed=False))
    assert unsettled.source is None
    assert "Surveys, line" in shown
    assert not re.search(r'--\w|"file"|\.data', shown)
    assert last_row in settle("abundance", words, abundance=table).rows


def test_a_table_of_another_species_is_not_read_in_silence(settle):
    table = "Harbour porpoise surveys\nyear,estimate,cv\n2020,900,0.2\n"
    assert settle("abundance", abundance=table).source is not None
    as_seals = settle("abundance", abundance=table, species="grey-seal")
    assert as_seals.source is None
    assert re.search("porpoise.*grey seal", as_seals.picks[0].question.text)


def test_a_missing_cv_leads_to_the_box_for_it(settle):
    table = "year,estimate\n2020,900\n"
    [error] = settle("abundance", abundance=table).errors
    assert "cv" in error.ways_out
    assert settle("abundance", abundance=table, cv="0.1").rows[1] == ["2020", "900", "0.1"]


def test_one_workbook_gives_both_tables_and_asks_if_bycatch_is_given_apart(fill):
    content = workbook(
        Surveys=[["year", "estimate", "cv"], [2020, 900, 0.2]],
        Bycatch=[["year", "bycatch", "cv"], [2019, 8, 0.5], [2021, 6, 0.25]],
    )
    uploads = {"abundance": ("stock#1.xlsx", content)}
    both = read_tables(fill(uploads, bycatch="").tables)
    assert both.tables["bycatch"].rows[1:] == [
        ["2019", "8", "0.5"],
        ["2020", "unknown", ""],
        ["2021", "6", "0.25"],
    ]
    about = Message(text=("?",), place=(File("stock#1.xlsx", "row 2", "Bycatch"),))
    assert both.table_of(about) == "bycatch"
    apart = read_tables(fill(uploads, bycatch="year,bycatch\n2020,3\n").tables)
    (pick,) = apart.tables["abundance"].picks
    assert pick.needed and "holds bycatch too" in pick.question.text and not apart.surveys


def test_a_workbook_of_bycatch_alone_is_not_taken_for_surveys(fill):
    content = workbook(Bycatch=[["year", "N", "cv"], [2020, 8, 0.5]], Notes=[["By us"]])
    read = read_tables(fill({"bycatch": ("ours.xlsx", content)}, abundance="").tables)
    assert "at least one survey" in read.tables["abundance"].errors[0].text


def test_a_message_is_put_in_the_pages_terms():
    message = Message(
        text=("too high for ", File("a.xlsx", "row 2", "Data"), ". Lower ", Option("growth"), "."),
        place=(InScenario("status=0.3"), Key("survey.bias")),
        cures=(Cure("or give one", Option("cv", "CV")), Cure("or elsewhere", Option("out"))),
    )
    shown = remark(message)
    assert shown.text == (
        "Survey bias: too high for a.xlsx, sheet 'Data', row 2. Lower “Growth when rare”."
    )
    assert shown.ways_out == {"cv": "or give one"}
    assert input_of(message.within(Option("status"))) == "status"
