"""Which file a name means: the user's own first, with slashes of either kind."""

import sys
from pathlib import Path

import pytest

import mse
from mse import cli
from mse.assessment.conditioning import describe_source
from mse.assessment.problem import load_problem
from mse.demography import compensation
from tests.support import run, study

SEAL = "survival = [0.7, 0.9]\nplus_group = true\nmaturity = [0, 1]\nmax_growth_rate = 0.071\n"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edited(name, old, new):
    path = mse.init(name)[0]
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_an_edited_study_wins_and_is_not_taken_for_its_species(caplog):
    Path("harbour-porpoise.toml").write_text(
        'seed = 77\n[population]\nspecies = "harbour-porpoise"\n'
        '[[procedure]]\nkind = "pbr"\nrecovery_factor = 1\n'
    )
    assert mse.load_study("harbour-porpoise").seed == 77
    assert caplog.messages == [
        "note: 'harbour-porpoise' is read from your file harbour-porpoise.toml"
    ]
    assert mse.species("harbour-porpoise")["max_growth_rate"][0] == 0.04


def test_a_species_file_wins_and_is_not_taken_for_a_study(caplog):
    Path("harbour-porpoise.toml").write_text(SEAL)
    assert mse.species("harbour-porpoise")["max_growth_rate"][0] == 0.071
    assert "your file harbour-porpoise.toml" in caplog.text
    assert mse.load_study("harbour-porpoise", replicates=2).procedures
    own = mse.load_study(study(population={"species": "harbour-porpoise"}), replicates=2)
    assert any("your file harbour-porpoise.toml" in str(note) for note in own.record.notes)
    assert own.record.scenarios[0].truth.setting("population.max_growth_rate") == 0.071


def test_a_species_that_the_study_does_not_name_is_the_built_in_one():
    Path("common-dolphin.toml").write_text(SEAL)
    loaded = mse.load_study(study(), replicates=2)
    assert loaded.record.scenarios[0].truth.setting("population.max_growth_rate") == 0.04


def test_a_broken_file_is_not_passed_over():
    Path("quickstart.toml").write_text("seed = \n")
    with pytest.raises(mse.InputError, match=r"quickstart\.toml, line 1"):
        mse.load_study("quickstart")


def test_an_edited_assessment_wins(caplog):
    edited("coda-assessment-3", "[model]", "[sampler]\nchains = 3\n[model]")
    assert load_problem("coda-assessment-3").settings.sampler.chains == 3
    assert "your file coda-assessment-3.toml" in caplog.text
    Path("coda-assessment-3.toml").write_text("[model]\nmisspelt = 1\n")
    with pytest.raises(mse.InputError, match="misspelt"):
        describe_source("coda-assessment-3", Path())


def test_an_edited_risk_file_wins_with_its_backslashes(caplog):
    bundled = mse.demography.risk("dusky-dolphin", draws=200, seed=1)
    edited(
        "dusky-dolphin", '"data/dusky-dolphin-maturity.csv"', r"'data\dusky-dolphin-maturity.csv'"
    )
    assert mse.demography.risk("dusky-dolphin", draws=200, seed=1).summary == bundled.summary
    assert "your file dusky-dolphin.toml" in caplog.text


def test_curves_of_ones_own_win():
    Path("common-dolphin.toml").write_text("first_calving = 9\n")
    with pytest.raises(mse.InputError, match=r"common-dolphin\.toml: missing"):
        compensation(species="common-dolphin")


def test_the_command_says_when_it_reads_a_bundled_file(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["mse", "demography", "risk", "dusky-dolphin", "--draws=200"])
    with pytest.raises(SystemExit):
        cli.main()
    assert "Using the bundled file 'dusky-dolphin'" in capsys.readouterr().err


def test_backslashes_lead_to_the_same_files():
    files = {
        "seal.toml": SEAL,
        "bycatch.csv": "year,bycatch\n2001,5\n2002,7\n",
        "surveys.csv": "year,estimate,cv\n2002,9000,0.2\n",
        "bias.csv": "bias\n0.9\n1.1\n",
        "rules.py": "class Rule:\n    def limits(self, it):\n        return 0 * it.cvs[:, -1]\n",
    }
    Path("data").mkdir()
    for name, text in files.items():
        Path("data", name).write_text(text)
    text = """
        replicates = 2
        population.species = 'data/seal.toml'
        bycatch.history = 'data/bycatch.csv'
        survey.history = { file = 'data/surveys.csv' }
        [uncertain."survey.bias"]
        distribution = "samples"
        file = 'data/bias.csv'
        column = "bias"
        [[procedure]]
        name = 'mine'
        kind = 'data/rules.py:Rule'
    """
    Path("mac.toml").write_text(text)
    Path("windows.toml").write_text(text.replace("/", "\\"))
    mac, windows = (run(f"{name}.toml", name).replicates for name in ("mac", "windows"))
    assert mac.equals(windows)
