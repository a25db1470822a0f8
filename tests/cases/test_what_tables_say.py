"""Tables that hold the wrong thing, or only look odd, through the commands."""

import json
import re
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
        ("65", PBR, "Open it in Excel, and use Save As"),
        ("66", PBR_B, "the years run across"),
    ],
)
def test_a_stop_names_the_cause(run, start, line, words):
    status, out, err = run(start, line)
    assert (status, out) == (2, "")
    assert words in err


def cures(err):
    """The options that a stop prints, by what each means."""
    return dict(re.findall(r"^  (\S.*?) {3,}(--.*)$", err, re.MULTILINE))


@pytest.mark.parametrize(
    ("start", "cause", "means", "mortality"),
    [
        ("141", "the column 'raising factor'", "multiplied by", (60 + 80 + 50) / 3),
        ("143", "'small' in 'Small vessels'", "'trawl', 'Small vessels'", (150 + 185) / 2),
        ("144", "the column 'SI'", "the sum of", (125 + 150) / 2),
        ("145", "only a part of the bycatch", "Jan-Mar", 110),
        ("147", "'basis' says 'cumulative'", "as they stand", 650 / 3),
        ("148", "may count the same animals", "is 'Sweden bycatch'", 45),
        ("151", "2062 is still to come", "leave out", 135),
        ("152", "'1,113' is ambiguous.*B4, B5", "grouped in thousands", 5488 / 4),
        ("153", "The rows differ in 'date'", "added up", 30),
    ],
)
def test_bycatch_that_would_mislead_stops_once_with_a_cure(run, start, cause, means, mortality):
    status, out, err = run(start, PBR_B)
    assert (status, out) == (2, "")
    assert re.search(cause, err)
    (option,) = (option for said, option in cures(err).items() if means in said)
    assert limits(run, start, PBR_B, option)[0]["mortality"] == pytest.approx(mortality)


def test_dates_are_no_fisheries_even_if_they_are_called_so(run):
    assert limits(run, "153", PBR_B + " --column fishery=date")[0]["mortality"] == 30


def test_hook_and_line_is_a_gear(run):
    assert limits(run, "156", PBR_B)[0]["mortality"] == (150 + 185) / 2


@pytest.mark.parametrize(
    ("start", "cause", "means", "estimate"),
    [
        ("142", "'miles' in 'Abundancia (miles)'", "is in thousands", 174_000),
        ("146", "corrected for 'proportion hauled out'", "a known share", 1740 / 0.6),
        ("149", "'estimate (thousand)'", "thousands of animals", 152_000),
    ],
)
def test_surveys_that_would_mislead_stop_once_with_a_cure(run, start, cause, means, estimate):
    status, out, err = run(start, PBR)
    assert (status, out, cause in err) == (2, "", True)
    (option,) = (option for said, option in cures(err).items() if means in said)
    (row,) = limits(run, start, f"{PBR} {option.replace('SHARE', '0.6')}")
    assert row["estimate"] == pytest.approx(estimate)


@pytest.mark.parametrize(
    ("start", "line", "cause"),
    [
        ("150", PBR, "'2026, 20000, 0.2' seems to be a whole row"),
        ("154", "demography mortality {}", "no column is named 'age'"),
        ("155", PBR, "the CV and the standard error look swapped, on line 3"),
        ("157-many-styles", PBR, "unpacks to more than 20 MB"),
        ("157-one-long-row", PBR, "unpacks to more than 20 MB"),
        ("157-one-row-repeated", PBR, "Open it in Excel"),
    ],
)
def test_what_no_option_can_mend_is_offered_none(run, start, line, cause):
    status, out, err = run(start, line)
    assert (status, out, cause in err, cures(err)) == (2, "", True, {})
