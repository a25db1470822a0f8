import json
import shlex
import sys

import pandas as pd
import pytest

from mse.cli import main
from mse.demography import mortality
from tests.demography.published import DATA

RATES = "--first-reproduction 7 --birth-interval 2 --adult-survival 0.85 --juvenile-survival 0.6"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run `mse demography …` in an empty folder; return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["mse", "demography", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return command


def figures_in(folder):
    assert len(list(folder.glob("figures/*.png"))) == len(list(folder.glob("figures/*.svg")))
    return {path.stem for path in folder.glob("figures/*.png")}


def test_growth_keeps_its_stored_format(run, tmp_path):
    code, out, _ = run(f"growth {RATES} --longevity 8 --json --out g")
    stored = json.loads((DATA / "growth-format-1.json").read_text())
    for document in (json.loads(out), json.loads((tmp_path / "g/growth.json").read_text())):
        for key, value in stored.items():
            if isinstance(value, list) and value:
                old = pd.DataFrame(value)
                pd.testing.assert_frame_equal(pd.DataFrame(document[key])[old.columns], old)
            elif key != "mse_version":
                assert document[key] == pytest.approx(value)
    assert code == 0
    assert figures_in(tmp_path / "g") == {"stable-ages", "growth-surface"}


def test_a_grid_takes_lists_ranges_and_repeats(run):
    _, out, _ = run(
        f"growth {RATES} --adult-survival 0.9:0.95:0.05 --first-reproduction 9,11 --json"
    )
    cases = pd.DataFrame(json.loads(out)["cases"])
    assert len(cases) == 9
    assert cases["lambda"].iloc[[0, -1]].tolist() == pytest.approx([0.928, 1.008], abs=6e-4)


def test_sensitivity(run, tmp_path):
    _, out, err = run("sensitivity --lambda 1 --first-reproduction 7 --adult-survival 0.85 --out s")
    assert "+0.0092" in out and "+0.0622" in out
    assert "more than one young" in err
    assert figures_in(tmp_path / "s") == {"sensitivity", "elasticities"}


def test_compensation(run, tmp_path):
    line = "--species striped-dolphin --density-dependent AFC --z 2.4 --added-mortality 0.005"
    _, out, _ = run(f"compensation {line} --out c")
    assert "80.4% of K" in out
    assert len(pd.read_csv(tmp_path / "c/subsets.csv")) == 63
    assert len(figures_in(tmp_path / "c")) == 4


def test_mortality_from_simulated_strandings(run, tmp_path):
    assert run("simulate --bycatch-rate 0-4=0.05,5+=0.01 --out a.csv")[0] == 0
    _, out, _ = run("mortality a.csv --species striped-dolphin --resamples 40 --out fit")
    assert "share_mature_without_bycatch" in out
    assert figures_in(tmp_path / "fit") == {"mortality-fits", "mortality-causes"}
    assert (tmp_path / "fit/species.toml").exists()
    mortality("a.csv", model="siler", resamples=0).save("fit", figures=False)
    assert figures_in(tmp_path / "fit") == set()


def test_a_second_run_leaves_no_stale_species_and_no_users_file_is_replaced(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr("mse.demography.plotting.draw", lambda *_: [])
    run("simulate --out a.csv")
    fit = "mortality a.csv --model siler --resamples 0 --json --out fit"
    run(f"{fit} --maturity-age 8")
    assert (tmp_path / "fit/species.toml").exists()
    _, out, err = run(fit)
    assert json.loads(out)["log_likelihood"] < 0 and json.loads(out)["lambda"] is None
    assert "No species.toml" in err and not (tmp_path / "fit/species.toml").exists()
    (tmp_path / "fit/species.toml").write_text("mine")
    for line in (f"{fit} --maturity-age 8", "simulate --out fit/species.toml"):
        assert run(line)[0] == 2
    assert (tmp_path / "fit/species.toml").read_text() == "mine"


def test_risk(run, write, tmp_path):
    assert "285.0" in run("risk dusky-dolphin --draws 1000")[1]
    text = "calving_intervals = [2, 3]\n[reproduction]\nfirst_reproduction = 7\n"
    text += "[bycatch]\nmean = 9\ncv = 0.1\n[abundance]\nmean = 900\ncv = 0.1\n"
    write("r.toml", text + '[[life_table]]\nspecies = "pilot-whale"\n')
    run("risk r.toml --draws 300 --out r")
    assert pd.read_csv(tmp_path / "r/growth.csv")["max_growth_rate"].between(0, 0.1).sum() == 300
    assert figures_in(tmp_path / "r") == {"growth-and-risk", "risk-inputs", "model-life-tables"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("growth", "missing --first-reproduction"),
        (f"growth {RATES} --adult-survival 0,85", "adult_survival: should be"),
        (f"growth {RATES} --adult-survival 0.9:0.8:0.1", "not a range"),
        ("compensation --added-mortality 1.8%", "not a number"),
        ("compensation --z 2,4", "give one number"),
        ("compensation --limit 8", "name=number"),
        ("mortality none.csv", "none.csv"),
        ("risk dusky", "dusky-dolphin"),
    ],
)
def test_bad_input_exits_with_two(run, line, cause):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert cause in err
