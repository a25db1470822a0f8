import json
import subprocess
import sys

import pytest

import mse
from mse.cli import main

STUDY = """
replicates = 100
years = {years}
population.initial_status = 0.7
[[procedure]]
name = "[bold]PBR"
kind = "pbr"
tune = {{ status = 0.8, probability = 0.5 }}
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["mse", *arguments])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return call


def test_check_tune_run_and_export(command, tmp_path):
    (tmp_path / "mine.toml").write_text(STUDY.format(years=40))
    status, out, _ = command("check", "mine.toml")
    assert status == 0
    assert "1 scenario × 1 procedure × 100 replicates" in out
    assert "Expected time" in out
    assert not (tmp_path / "results").exists()

    status, tuned, _ = command("tune", "mine.toml", "--jobs", "1")
    value = mse.read_results("results/mine").tuning["value"][0]
    assert f"[bold]PBR  F = {value:g} " in tuned and "Extinct" in tuned
    status, out, err = command("run", "mine.toml", "--jobs", "1", "--no-report")
    assert status == 0
    assert f"F = {value:g} " in out and "in the base case" in out
    assert "Simulating" in err
    assert command("export", "results/mine")[0] == 0
    assert len(list(tmp_path.glob("results/mine/export/[!.]*"))) == 9


def test_an_unattainable_objective_exits_with_1(command, tmp_path):
    (tmp_path / "mine.toml").write_text(STUDY.format(years=2))
    status, out, _ = command("tune", "mine.toml", "--jobs", "1")
    assert status == 1
    assert "No value of recovery_factor" in out


def test_a_studys_name_cannot_lead_out_of_results(command, tmp_path):
    (tmp_path / "mine.toml").write_text('name = "../a:b"\n' + STUDY.format(years=40))
    assert command("tune", "mine.toml", "--jobs", "1")[0] == 0
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["_a_b"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "quikstart"], "Did you mean 'quickstart'?"),
        (["run", "quickstart", "--jobs", "0"], "jobs: should be 1 or more"),
        (["run", "quickstart", "--replicates", "0"], "replicates: should be at least 1"),
        (["tune", "two-stocks"], "nothing to tune"),
        (["report", "."], "not a results folder"),
        (["export", "nowhere"], "not a results folder"),
        (["init", "coda"], "nothing bundled"),
        (["species", "orca"], "unknown species 'orca'"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, words):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert words in err


def test_listings(command):
    assert "coda-robustness" in command("init")[1]
    assert "harbour-porpoise" in command("species")[1]
    assert len(json.loads(command("species", "--json")[1])["species"]) == 14


def test_starting_up_imports_no_heavy_library():
    code = "import sys, mse.cli; print({'numpy', 'numba', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(mse, name).__doc__ for name in mse.__all__)
