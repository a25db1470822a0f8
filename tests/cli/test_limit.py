import json
import shlex
import sys
from pathlib import Path

import pytest

from mse.cli import main
from mse.files import bundled

CODA = "--abundance coda-abundance.csv --bycatch coda-bycatch.csv"
OSPAR = "--estimate 44261 --cv 13.9%"


@pytest.fixture
def run(monkeypatch, capsys):
    monkeypatch.chdir(bundled.folder() / "data")

    def command(line, *more):
        monkeypatch.setattr(sys, "argv", ["mse", "limit", *shlex.split(line), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def test_ospars_limit(run):
    status, out, err = run(f"pbr {OSPAR} --recovery-factor 0.1")
    assert (status, err) == (0, "")
    assert "44261 animals, CV 0.139" in out
    assert out.endswith("Limit: 78 animals a year\n")


def test_json_is_alone_on_standard_output_and_unrounded(run):
    _, out, err = run(f"cla {CODA} --rho 3.4 --json")
    (entry,) = json.loads(out)["limits"]
    assert entry["limit"] == pytest.approx(1535.7, rel=0.005)
    assert entry["whole_animals"] < entry["limit"] < entry["whole_animals"] + 1
    assert "2006: 180075 animals, CV 0.272" in err
    assert "1993: 1581" in err


def test_every_setting_reaches_the_procedure(run):
    flags = "--rho 2 --quantile 0.45 --protection-level 0.54 --set max-bias=.9 --json"
    parameters = json.loads(run(f"cla {OSPAR} {flags}")[1])["parameters"]
    keys = ("rho", "quantile", "protection_level", "max_bias")
    assert [parameters[key] for key in keys] == [2, 0.45, 0.54, 0.9]


def test_each_area_has_its_own_limit_and_cap(run, tmp_path):
    (tmp_path / "a.csv").write_text("area,year,N,cv\nNorth,2006,5090,0.2\nS,2002,900,0.3\n")
    flags = "--set share=0.01 --max-change 0.5 --previous-limit North=60 --previous-limit S=4"
    assert run(f"fixed-share {flags} --abundance", tmp_path / "a.csv")[1].splitlines()[-2:] == [
        "Limit for North from 2006: 50 animals a year",
        "Limit for S from 2002: 6 animals a year (capped; 9 without the cap)",
    ]


def test_a_limit_below_one_animal_is_shown(run):
    out = run("pbr --estimate 372 --cv 0.015 --recovery-factor 0.1")[1]
    assert out.endswith("Limit: 0 animals a year (0.73 before rounding down)\n")


def test_columns_and_rows_are_chosen_in_both_tables(run, tmp_path):
    (tmp_path / "a.csv").write_text("Kind,first,second,cv\nSeal,1,2,0\nPorpoise,300,5000,0\n")
    (tmp_path / "b.csv").write_text("year,Kind,X,Y\n2020,Seal,900,900\n2020,Porpoise,4,56\n")
    flags = "--column estimate=second --column bycatch=X --column bycatch=Y --where Kind=Porpoise"
    files = ("--abundance", tmp_path / "a.csv", "--bycatch", tmp_path / "b.csv")
    status, out, _ = run(f"pbr --recovery-factor 1 {flags}", *files)
    rows = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert {"X 4.0 - 4.0 % II", "Y 56 - 56.0 % I", "All fisheries 60 - 60.0 %"} <= set(rows)
    assert "Mortality is not above PBR, so it does not make the stock strategic." in rows
    assert "The zero mortality goal, of at most 10 % of PBR in fisheries, is not met." in rows


def test_a_tuning_of_the_first_format_says_what_it_was_for(run):
    folder = Path(__file__).parents[1] / "studies" / "format-1" / "results"
    _, out, err = run("pbr --estimate 9000 --cv 0.6 --species sea-lion --tuning", folder)
    for fact in ("harbour-porpoise", "status ≥ 0.7 in year 10", "every 4 to 6 years, CV 0.3"):
        assert fact in out
    assert out.endswith("45 animals a year (95 % Monte Carlo interval open to 69)\n")
    for warning in ("open at one end", "only 10 replicates", "of 'sea-lion'", "latest has 0.6"):
        assert warning in err


def test_the_plot_shows_the_limit_that_is_printed(run, tmp_path):
    status, out, _ = run(f"cla {CODA} --rho 1.89 --plot", tmp_path / "new" / "posterior.svg")
    animals = out.split()[-4]
    assert status == 0
    assert f"Limit {animals}" in (tmp_path / "new" / "posterior.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"pbr {OSPAR}", "Give --recovery-factor VALUE, or --tuning DIR"),
        (f"cla {OSPAR}", "3.40, 1.89 and 0.50"),
        (f"constant {OSPAR}", "--set limit=VALUE"),
        (f"pbrr {OSPAR}", "Did you mean 'pbr'"),
        (f"pbr {OSPAR} --rho 2", "rho: unknown key"),
        (f"pbr {OSPAR} --set recovery_factor", "KEY=VALUE"),
        (f"pbr {OSPAR} --set recovery_factor=0,5", "recovery_factor"),
        (f"pbr {OSPAR} --recovery-factor 1 --set recovery_factor=2", "given twice"),
        (f"pbr {OSPAR} --recovery-factor 1 --plot p.png", "'pbr' has none"),
        ("pbr --estimate 44,261 --cv 14% --recovery-factor 1", "Write 44261"),
        ("pbr --abundance absent.csv --recovery-factor 1", "absent.csv: no such file"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err
