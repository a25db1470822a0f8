"""From what is typed and uploaded to the arguments of `mse.advise`."""

import base64

import pytest

from mse.app.form import MOST_BYTES, START, read_form
from mse.app.reading import read_tables
from mse.app.uploads import Uploads


@pytest.fixture
def fill(tmp_path):
    kept = Uploads(tmp_path / "uploads")

    def fill(uploads=None, picks=None, **values):
        files = {
            table: {"id": table, "name": name, "content": base64.b64encode(content).decode()}
            for table, (name, content) in (uploads or {}).items()
        }
        sent = {"values": START | values, "uploads": files, "picks": picks or {}, "example": False}
        return read_form(sent, kept)

    return fill


def test_percentages_become_the_shares_that_one_would_type(fill):
    options = fill(
        growth="3,7 %",
        status_low="35",
        status_high="35",
        objective="own",
        probability="99.9",
        survey_cv="0,125",
    ).options
    assert options["growth"] == 0.037
    assert options["status"] == [0.35, 0.35]
    assert options["objective"] == {"status": 0.8, "horizon": 100, "probability": 0.999}
    assert options["survey_cv"] == 0.125
    assert options["survey_interval"] is None


@pytest.mark.parametrize(
    ("values", "place"),
    [
        ({"growth": "0.04"}, "growth"),  # a share, where a percentage is asked for
        ({"survey_cv": "25"}, "survey_cv"),  # and the reverse
        ({"survey_cv": "nan"}, "survey_cv"),
        ({"survey_interval": "2.5"}, "survey_interval"),
        ({"survey_bias": ""}, "survey_bias"),
        ({"objective": "own", "horizon": "1,000"}, "horizon"),
        ({"status_low": "40"}, "status"),
        ({"status_low": "70", "status_high": "40"}, "status"),
        ({"species": "my-species.toml"}, "species"),
        ({"species": ""}, "species"),
        ({"objective": None}, "objective"),
        ({"replicates": "1000000000"}, "replicates"),
        ({"abundance": " \n"}, "abundance"),
        ({"abundance": "1" * (MOST_BYTES + 1)}, "abundance"),
    ],
)
def test_a_bad_input_is_named_and_gives_no_question(fill, values, place):
    form = fill(**values)
    assert list(form.errors) == [place]
    assert not form.options


def test_an_objective_that_is_not_chosen_is_not_checked(fill):
    assert fill(horizon="soon").options["objective"] == "ospar"


def test_an_upload_is_found_again_by_its_id_until_the_server_stops(tmp_path):
    upload = {"id": "1", "name": "ours.csv"}
    sent = {"values": START, "uploads": {"abundance": upload}, "picks": {}, "example": False}
    uploads = Uploads(tmp_path / "first")
    uploads.find(upload | {"content": base64.b64encode(b"a table").decode()})
    assert read_form(sent, uploads).tables["abundance"].path.read_bytes() == b"a table"
    [error] = read_form(sent, Uploads(tmp_path / "second")).errors.values()
    assert error == "ours.csv was deleted when the program stopped. Upload it again."


def test_no_path_that_a_user_gives_is_opened_or_written(fill, tmp_path):
    (own := tmp_path / "real.csv").write_text(START["abundance"])
    for form in (fill(abundance=str(own)), fill({"abundance": (str(own), str(own).encode())})):
        assert read_tables(form.tables)["abundance"].source is None
    assert own.read_text() == START["abundance"]


def test_a_pick_counts_only_while_its_question_is_asked(fill):
    picks = {"bycatch": {"columns:bycatch": ["low"]}}
    rivals = fill(picks=picks, bycatch="year,low,high\n2020,5,9\n2021,6,11\n")
    assert read_tables(rivals.tables)["bycatch"].rows[1:] == [["2020", "5"], ["2021", "6"]]
    plain = fill(picks=picks, bycatch="year,bycatch\n2020,7\n")
    assert read_tables(plain.tables)["bycatch"].rows[1:] == [["2020", "7"]]


def test_rows_of_several_species_are_settled_from_a_list(fill):
    table = "species,year,estimate,cv\nPorpoise,2020,900,0.2\nSeal,2020,70,0.1\n"
    unsettled = read_tables(fill(abundance=table).tables)["abundance"]
    [(pick, chosen)] = unsettled.picks
    assert (unsettled.source, list(pick.options), chosen) == (None, ["Porpoise", "Seal"], [])
    settled = fill(abundance=table, picks={"abundance": {pick.key: ["Seal"]}})
    assert read_tables(settled.tables)["abundance"].rows[1:] == [["2020", "70", "0.1"]]


@pytest.mark.parametrize(
    ("table", "label", "last_row"),
    [
        ("year,estimate,se\n2020,5000,0.2\n", "as the CV", ["2020", "5,000", "0.2"]),
        ("year,estimate,se\n2020,5000,0.2\n", "as the standard error", ["2020", "5,000", "4e-05"]),
        ("year,estimate,cv,se\n2020,500,0.2,9\n", "as the CV", ["2020", "500", "0.2"]),
        (
            "year,estimate,cv,method\n2020,500,0.2,ship\n2020,70,0.1,air\n",
            "each has its own limit",
            ["air", "2020", "70", "0.1"],
        ),
    ],
)
def test_every_cure_that_the_reader_offers_is_on_a_list(fill, table, label, last_row):
    [(pick, _)] = read_tables(fill(abundance=table).tables)["abundance"].picks
    assert "{" not in pick.reason
    [value] = (value for value, text in pick.options.items() if label in text)
    settled = fill(abundance=table, picks={"abundance": {pick.key: [value]}})
    assert last_row in read_tables(settled.tables)["abundance"].rows
