"""Tables that are laid out as public ones are, through the commands, each with its right result."""

import json
import re
import shlex
import sys
from pathlib import Path

import pytest

from mse.assessment.problem import load_problem
from mse.assessment.results import read_manifest, stored_problem
from mse.cli import main

FOLDER = Path(__file__).parent
PBR = "limit pbr --recovery-factor 0.5 --abundance {}"
CLA = "limit cla --rho 1.89 --estimate 28000 --cv 0.2 --bycatch {}"
AGES = "demography mortality {} --model siler --resamples 0 --json"


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a command on the table with a number, and give its status, output and errors."""
    monkeypatch.chdir(FOLDER)

    def command(number, line, options=""):
        (path,) = (p for p in FOLDER.glob(f"{number:02}-*") if p.suffix != ".toml")
        monkeypatch.setattr(
            sys, "argv", ["mse", *shlex.split(f"{line.format(path.name)} {options}")]
        )
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def settled(run, number, line, option):
    """The output, after a stop that prints `option`, if there is one."""
    if option:
        status, out, err = run(number, line)
        assert (status, out) == (2, "")
        assert option in err
    status, out, err = run(number, line, option)
    assert status == 0, err
    return out


def limits(out):
    return [area["whole_animals"] for area in json.loads(out)["limits"]]


@pytest.mark.parametrize(
    ("number", "option", "expected"),
    [
        (1, "", [46, 824]),
        (6, "", [3]),
        (8, "", [59, 2]),
        (9, "", [35, 22]),
        (11, "", [35]),
        (12, "", [11]),
        (14, "", [86, 146]),
        (18, "", [4364]),
        (23, "", [564]),
        (26, "--column area=SMU", [207, 37]),
        (27, "", [199]),
    ],
)
def test_surveys(run, number, option, expected):
    assert limits(settled(run, number, PBR + " --json", option)) == expected


def test_a_limit_below_one_animal_is_shown(run):
    assert "0.73" in settled(run, 5, PBR.replace("0.5", "0.1"), "")


def test_a_fixed_share_needs_no_cv_and_pbr_can_be_given_one(run):
    assert limits(
        settled(run, 10, "limit fixed-share --set share=0.01 --abundance {} --json", "")
    ) == [400]
    assert "--cv" in run(10, PBR)[2]
    assert limits(run(10, PBR, "--cv 0 --json")[1]) == [400]


def test_the_cla_can_be_given_a_year(run):
    line = "limit cla --rho 1.89 --abundance {} --json"
    assert json.loads(run(8, line, "--year 2020")[1])["limits"][0]["survey_year"] == 2020


def test_each_stock_has_its_own_growth_rate_and_recovery_factor(run):
    line = "limit pbr --abundance {} --json"
    whale, seal = json.loads(settled(run, 15, line, ""))["limits"]
    assert (round(whale["limit"], 1), seal["whole_animals"]) == (11.1, 1417)
    assert round(seal["limit"]) == 1418
    assert limits(run(15, line, '--where species="Whale A"')[1]) == [11]


def test_an_old_survey_is_warned_of(run):
    assert re.search(r"warning: .*1995.*\b\d\d years", run(30, PBR)[2].replace("\n", " "))


@pytest.mark.parametrize(
    ("number", "year", "option", "animals", "expected"),
    [
        (2, 2021, "", 5419, 206),
        (3, 2021, "", 4489, 220),
        (7, 2021, "", 4516, 219),
        (13, 2021, "--column bycatch=EST", 960, 273),
        (22, 2021, "--column bycatch=Bag_North --column bycatch=Bag_South", 696, 283),
        (24, 2023, '--column bycatch="Bycatch best"', 1850, None),
        (25, 2023, '--column bycatch="Estimated mortality"', 1850, None),
    ],
)
def test_bycatch(run, number, year, option, animals, expected):
    out = settled(run, number, f"{CLA} --year {year}", option)
    assert f"({animals} animals" in out.replace(",", "")
    assert expected is None or re.search(rf"Limit.*: {expected} animals", out)


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (31, r"cell B3\): the formula =20\+200 has no stored value"),
        (32, r"cell C3\): the formula =100\*2 has no stored value"),
        (33, r"cell C3\): the formula =100\*2 has no stored value"),
        (34, r"cell C2\): this number is merged over 2 years"),
    ],
)
def test_a_cell_without_a_number_of_its_own_stops(run, number, cause):
    status, out, err = run(number, f"{CLA} --year 2004")
    assert (status, out) == (2, "")
    assert re.search(cause, err)


@pytest.mark.parametrize(
    ("number", "option", "deaths", "bycaught"),
    [
        (4, "", 251, 0),
        (16, "--column deaths=M", 136, 0),
        (17, "--column deaths=M", 115, 0),
        (29, "", 40, 7),
    ],
)
def test_ages_at_death(run, number, option, deaths, bycaught):
    summary = json.loads(settled(run, number, AGES, option))
    assert (summary["deaths"], summary["bycaught"]) == (deaths, bycaught)


def test_an_age_under_one_is_zero(run):
    calves = len(re.findall(",(<1|0),", (FOLDER / "28-ages-under-one.csv").read_text()))
    assert json.loads(settled(run, 28, AGES, ""))["life_table"][0]["deaths"] == calves > 1


@pytest.mark.parametrize(
    ("number", "name", "expected"),
    [
        (19, "bycatch_deaths", {"deaths": [4, 4, 4]}),
        (20, "pregnancy", {"pregnant": [7, 9, 14], "examined": [7, 12, 17]}),
        (21, "pregnancy", {"pregnant": [17, 6], "examined": [22, 9]}),
    ],
)
def test_an_assessment_reads_its_samples(number, name, expected):
    (path,) = FOLDER.glob(f"{number}-*.toml")
    by_year = load_problem(path).data[name].groupby("year").sum()
    assert by_year.index[0] == 2011
    assert by_year[list(expected)].to_dict("list") == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "name"), [(19, "bycatch_deaths"), (20, "pregnancy"), (21, "pregnancy")]
)
def test_an_assessment_fits_them(run, tmp_path, number, name):
    (path,) = FOLDER.glob(f"{number}-*.toml")
    status, _, err = run(number, f"assess {path.name} --jobs 1 --no-report", f"--out '{tmp_path}'")
    assert status == 1 and "NOT converged" in err, err  # the chains are too short to
    stored = stored_problem(read_manifest(tmp_path), tmp_path)
    assert stored.data[name].equals(load_problem(path).data[name])
