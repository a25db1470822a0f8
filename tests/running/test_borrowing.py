"""`tuning = FOLDER` and `sweep`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mse
from tests.support import PBR, run, study

FIXTURES = Path(__file__).parents[1] / "studies"
AIM = {"status": 0.7, "probability": 0.8}
SMALL = {"replicates": 40, "years": 20, "population": {"initial_status": 0.7}}


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    procedures = [
        {"name": "PBR", "kind": "pbr", "lag": 2, "percentile": 0.3, "tune": AIM},
        {"name": "each", "kind": "pbr", "tune": AIM | {"for_each": "survey.interval"}},
        {"name": "hopeless", "kind": "pbr", "tune": {"status": 0.99, "probability": 0.9}},
        PBR | {"name": "fixed"},
    ]
    keys = SMALL | {"procedure": procedures, "grid": {"survey.interval": [4, 10]}}
    return run(keys, tmp_path_factory.mktemp("tuned"))


def borrowing(folder, **entry):
    return SMALL | {"procedure": [{"tuning": str(Path(folder)), **entry}]}


@pytest.mark.parametrize("name", ["PBR", "each"])
def test_a_borrowed_procedure_runs_as_it_did_where_it_was_tuned(tuned, name, tmp_path):
    results = run(borrowing(tuned, name=name) | {"grid": {"survey.interval": [4, 10]}}, tmp_path)
    for table in ("replicates", "objectives"):
        pd.testing.assert_frame_equal(
            results.read(table, procedure=name), tuned.read(table, procedure=name)
        )


def test_the_record_says_where_it_came_from(tuned, tmp_path):
    procedure = run(borrowing(tuned, name="PBR"), tmp_path).record.procedure("PBR")
    assert (procedure.borrowed.folder, procedure.borrowed.procedure) == (str(tuned.folder), "PBR")
    assert procedure.tunings == tuned.record.procedure("PBR").tunings
    assert procedure.tunings[0].value == tuned.tuning["value"][0]


@pytest.mark.parametrize("fixture", ["format-1", "format-2"])
def test_every_released_format_lends_its_only_tuning(fixture, tmp_path):
    stored = mse.read_results(FIXTURES / fixture / "results")
    (procedure,) = run(borrowing(stored), tmp_path).manifest["procedures"]
    assert procedure["name"] == "PBR"
    assert procedure["parameters"]["recovery_factor"] == stored.tuning["value"][0]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({}, "several procedures. Give one as the name: PBR, each, hopeless"),
        ({"name": "CLA"}, "no procedure named 'CLA'"),
        ({"name": "fixed"}, "'fixed' is not tuned"),
        ({"name": "hopeless"}, "no value of recovery_factor lets 'hopeless' meet"),
        ({"name": "PBR", "kind": "cla"}, "was tuned as the kind 'pbr'"),
        ({"name": "PBR", "recovery_factor": 1}, "recovery_factor: leave this out"),
        ({"name": "PBR", "tune": AIM}, "tune: leave this out"),
        ({"name": "PBR", "tuning": "nowhere"}, "tuning: nowhere: there are no results here"),
        (
            {"name": "each"},
            "not tuned for survey.interval=6.*survey.interval=4; survey.interval=10",
        ),
    ],
)
def test_what_cannot_be_borrowed_is_refused(tuned, entry, words):
    with pytest.raises(mse.InputError, match=words):
        mse.load_study(borrowing(tuned, **entry) | {"survey": {"interval": 6}})


def test_a_study_cannot_replace_the_tuning_that_it_borrows(tuned, tmp_path):
    copy = shutil.copytree(tuned.folder, tmp_path / "copy")
    with pytest.raises(mse.InputError, match="own results folder"):
        run(borrowing(copy, name="PBR"), copy)


def test_a_users_rule_is_lent_only_while_its_code_is_unchanged(tmp_path):
    code = "class Rule:\n    def __init__(self, share=0.01):\n        self.share = share\n"
    code += "    def limits(self, observed):\n        return self.share * observed.estimates[:, -1]"
    (tmp_path / "rules.py").write_text(code)
    tuned = run(
        SMALL | {"procedure": [{"kind": f"{tmp_path}/rules.py:Rule", "tune": AIM}]}, tmp_path / "a"
    )
    assert len(mse.load_study(borrowing(tuned)).procedures) == 1
    (tmp_path / "rules.py").write_text(code + " * 2")
    with pytest.raises(mse.InputError, match="other code"):
        mse.load_study(borrowing(tuned))


def test_a_sweep_is_one_procedure_for_each_value(tmp_path):
    swept = {
        "name": "Trial",
        "kind": "pbr",
        "sweep": {"recovery_factor": [0.1, 0.5], "lag": [0, 3]},
    }
    constant = {"kind": "constant", "sweep": {"limit": [100]}}
    results = run(SMALL | {"procedure": [swept, PBR, constant]}, tmp_path)
    summary = results.summary.set_index("procedure")
    assert summary["recovery_factor"].fillna(0).tolist() == [0, 0.1, 0.1, 0.5, 0.5, 0, 0]
    same = summary.loc[["Trial, recovery_factor=0.5, lag=0", "PBR"], "mean_bycatch"]
    assert same.nunique() == 1
    assert results.record.procedure("Trial, recovery_factor=0.1, lag=3").sweep.of == "Trial"
    yearly = results.read("single_replicates", procedure="constant, limit=100", year=0)
    assert set(yearly["limit"]) == set(yearly["procedure_limit"]) == {100}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"sweep": {"recovery": [1]}}, "Did you mean 'recovery_factor'"),
        ({"sweep": {"recovery_factor": [1, 1.0]}}, "lists 1 twice"),
        ({"sweep": {"recovery_factor": [-1]}}, "'pbr, recovery_factor=-1': recovery_factor"),
        ({"sweep": {"recovery_factor": [1]}, "recovery_factor": 1}, "value of its own too"),
        ({"sweep": {"recovery_factor": [1]}, "tune": AIM}, "is tuned"),
        ({"sweep": [1, 2]}, "should be a table"),
        ({"sweep": {"recovery_factor": list(range(201))}}, "more than 200"),
        ({"swep": {"recovery_factor": [1]}}, "Did you mean 'sweep'"),
    ],
)
def test_a_bad_sweep_is_refused(entry, words):
    with pytest.raises(mse.InputError, match=words):
        mse.load_study(study(procedure=[{"kind": "pbr", **entry}]))


def test_a_users_rule_keeps_its_own_tuning_and_sweep(tmp_path):
    (tmp_path / "rules.py").write_text(
        "class Rule:\n"
        "    def __init__(self, tuning, sweep):\n"
        "        self.limit = tuning + sweep['extra']\n"
        "    def limits(self, observed):\n"
        "        return observed.cvs[:, 0] * 0 + self.limit\n"
    )
    rule = {"name": "R", "kind": f"{tmp_path}/rules.py:Rule", "tuning": 7, "sweep": {"extra": 2}}
    results = run(SMALL | {"procedure": [rule]}, tmp_path / "out")
    assert results.read("summary", procedure="R")["mean_limit"].tolist() == [9]


def test_an_only_tuning_may_be_renamed_but_not_as_another_kind():
    folder = FIXTURES / "format-2" / "results"
    assert mse.load_study(borrowing(folder, name="Ours")).procedures == ["Ours"]
    with pytest.raises(mse.InputError, match="tunes no CLA, only 'PBR'"):
        mse.load_study(borrowing(folder, name="CLA"))


def test_a_borrowed_horizon_past_the_end_is_traced_to_its_tuning():
    folder = FIXTURES / "format-1" / "results"
    with pytest.raises(mse.InputError, match=r"tuning: .*objective in year 10, but years is 5"):
        mse.load_study(borrowing(folder) | {"years": 5})
    assert mse.load_study(borrowing(folder, objective=AIM) | {"years": 5}).procedures == ["PBR"]


def test_a_tuning_that_failed_is_not_called_unattainable(tmp_path):
    tune = {"parameter": "max_change", "status": 0.5, "probability": 0.5}
    with pytest.raises(mse.RunError):
        run(SMALL | {"procedure": [{"kind": "constant", "limit": 5, "tune": tune}]}, tmp_path)
    with pytest.raises(mse.InputError, match="the tuning of 'constant' failed"):
        mse.load_study(borrowing(tmp_path))
