"""Tables that hold the wrong thing, or only look odd, through the commands."""

import json
import shlex
import sys
from pathlib import Path

import pytest

from mse.cli import main

FOLDER = Path(__file__).parent
PBR = "limit pbr --recovery-factor 0.5 --json --abundance {}"
PBR_B = "limit pbr --recovery-factor 0.5 --json --estimate 8000 --cv 0.2 --bycatch {}"
ADVISE = "advise --objective ospar --replicates 100 --no-doubts -j 1"
PORPOISES = "--abundance " + shlex.quote(str(FOLDER / "51-table-names-another-species.csv"))


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run a command on the table whose name starts so, and give its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(start, line, options=""):
        (path,) = FOLDER.glob(f"{start}*")
        words = [word.format(path) for word in shlex.split(f"{line} {options}")]
        monkeypatch.setattr(sys, "argv", ["mse", *words])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def limits(run, start, line, option=""):
    """The rows of the answer, after a stop that prints `option`, if there is one."""
    if option:
        status, out, err = run(start, line)
        assert (status, out, option in err) == (2, "", True), err
    status, out, err = run(start, line, option)
    assert status == 0, err
    return json.loads(out)["limits"]


@pytest.mark.parametrize(
    ("start", "option", "expected"),
    [
        ("55", "--column thousands=estimate", [1599]),
        ("63", "", [52]),
        ("64-stray-far-cell", "", [52]),
        ("64-stray-far-column", "", [112]),
        ("64-stray-far-corner", "", [112]),
        ("65", "", [52]),
        ("69", "", [112, 27]),
        ("72", "", [3177]),
        ("79-odd-date", "", [135]),
        ("79-odd-duration", "", [135]),
    ],
)
def test_surveys(run, start, option, expected):
    assert [row["whole_animals"] for row in limits(run, start, PBR, option)] == expected


@pytest.mark.parametrize(
    ("start", "option", "mean"),
    [
        ("50", "--column bycatch=Gillnet", 20),
        ("54", "", 105),
        ("62", '--column bycatch=Landed --column bycatch="Struck and lost"', 140 / 3),
        ("68", "", 30),
        ("70-released-parts-by-area", "", 322 / 3),
        ("70-released-parts-by-quarter", "", 322 / 3),
        ("70-released-parts-by-sex", "", 322 / 3),
        ("71", "", 31 / 3),
        ("73", "", 40),
        ("74", "", 80),
    ],
)
def test_bycatch(run, start, option, mean):
    (row,) = limits(run, start, PBR_B, option)
    assert row["mortality"] == pytest.approx(mean)


def test_pups_are_never_the_stock(run):
    _, _, err = run("67", PBR, "--cv 0")
    assert '--column estimate="Min Pop Size"' in err and "--seen" in err
    status, _, err = run("67", PBR, '--cv 0 --column estimate="Pup Count"')
    assert status == 2 and "--seen" in err
    (row,) = limits(run, "67", f'{PBR} --cv 0 --column estimate="Min Pop Size"')
    assert row["whole_animals"] == 65


@pytest.mark.parametrize(
    ("start", "line", "words"),
    [
        ("51", ADVISE + " --species grey-seal --abundance {}", "'Harbour porpoise', but"),
        (
            "52",
            f"{ADVISE} --species harbour-porpoise {PORPOISES} --bycatch {{}}",
            "'Grey seal', but",
        ),
        ("56", PBR, "(cell B3): '455 (struck out) 510' is not a number"),
        ("57", ADVISE + " --species harbour-porpoise --abundance {}", "no survey (2015, 2016,"),
        ("66", PBR_B, "the years run across"),
    ],
)
def test_a_stop_names_the_cause(run, start, line, words):
    status, out, err = run(start, line)
    assert (status, out) == (2, "")
    assert words in err
