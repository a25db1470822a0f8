"""From what is typed and uploaded to the arguments of `mse.advise`."""

import base64

import pytest

from mse.app.form import MOST_BYTES, START, read_form
from mse.app.reading import read_tables
from mse.app.uploads import Uploads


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
        ({"objective": "own", "target": ""}, "target"),
        ({"title": "Gray seals of Seal Island"}, "stand_in"),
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
    sent["earlier"] = []
    uploads = Uploads(tmp_path / "first")
    uploads.find(upload | {"content": base64.b64encode(b"a table").decode()})
    assert read_form(sent, uploads).tables.given["abundance"].path.read_bytes() == b"a table"
    [error] = read_form(sent, Uploads(tmp_path / "second")).errors.values()
    assert error == "ours.csv was deleted when the program stopped. Upload it again."


def test_no_path_that_a_user_gives_is_opened_or_written(fill, tmp_path):
    (own := tmp_path / "real.csv").write_text(START["abundance"])
    for form in (fill(abundance=str(own)), fill({"abundance": (str(own), str(own).encode())})):
        assert read_tables(form.tables).surveys == []
    assert own.read_text() == START["abundance"]
