"""Advice that answers to the stock's own data, on tables that once got the wrong answer."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse.advice.upgrade import roles_of
from mse.cli import app
from tests.advice.test_advise import QUICK
from tests.studies.test_real_stock import bycatch

CASES = Path(__file__).parents[1] / "cases"
SURVEYS = CASES / "advise-surveys.csv"


def case(number, ending=""):
    return max(CASES.glob(f"{number}-*{ending}.csv"))


def recommended(advice):
    (row,) = advice.limits[advice.limits["recommended"]].itertuples()
    return row


def test_a_fall_that_bycatch_cannot_explain_is_said_first_and_projected(advise):
    surveys, history = CASES / "53-falling-surveys.csv", case(53, "bycatch")
    advice = advise(surveys, history)
    assert re.match(
        r"The stock is falling by about 6 % a year, .* cannot explain\.", str(advice), re.S
    )
    assert (recommended(advice).limit, recommended(advice).verdict) == (0, "above")
    assert advice.trends.loc[0, "status_high"] == advice.projections["initial_status"].max() < 0.6
    going_on = advice.projections.query("procedure == 'The decline goes on' and years_ahead == 10")
    assert going_on["of_today"].tolist() == pytest.approx(
        [(1600 / 4000) ** (10 / 15)] * 2, abs=0.05
    )
    limits = mse.limit("pbr", abundance=surveys, bycatch=history, recovery_factor=0.1)
    assert limits.attrs["findings"] == advice.findings.to_dict("records")[:2]
    assert [one["code"] for one in limits.attrs["findings"]] == ["unexplained-decline", "decline"]


def test_a_range_of_status_above_a_decline_is_warned_of(advise):
    advice = advise(CASES / "53-falling-surveys.csv", status=0.8)
    assert "status-above-decline" in [one.code for one in advice.brief.warnings]


def test_after_a_fall_from_a_peak_pbr_is_added_and_recommended(advise):
    advice = advise(
        CASES / "77-fall-from-a-peak.csv", case(77, "bycatch"), procedure="cla", replicates=16
    )
    assert advice.limits[["procedure", "recommended"]].values.tolist() == [
        ["CLA", False],
        ["PBR", True],
    ]
    trend = advice.trends.iloc[0]
    assert (trend["first_year"], trend["status_low"], trend["status_high"]) == (2016, 0.25, 0.643)
    assert advice.findings["code"].tolist() == ["unexplained-decline", "decline", "filled-years"]
    assert "unknown for 2005–2020," in advice.findings["message"][2]
    assert "CLA is not recommended" in " ".join(advice.warnings)


@pytest.mark.parametrize(
    ("number", "surveys", "recent", "verdict", "words"),
    [
        (73, SURVEYS, 40, "unclear", "the estimate is imprecise"),
        (75, SURVEYS, 41, "unclear", "120 died in 2024"),
        (78, CASES / "78-surveys.csv", 70, "unclear", "nearer 310 a year"),
        (61, SURVEYS, 50, "above", "the mean of 2018–2022"),
        (74, SURVEYS, 80, "above", "the mean of 2019–2023"),
        (54, SURVEYS, 105, "above", "the mean of 2019–2023"),
    ],
)
def test_bycatch_as_people_have_it(advise, number, surveys, recent, verdict, words):
    history = min(CASES.glob(f"{number}-*.csv"))
    advice = advise(surveys, history, status=0.3, unbiased=True)
    row = recommended(advice)
    assert (row.recent_bycatch, row.verdict) == (recent, verdict)
    assert words in advice.conclusions[0]
    carried = advice.results.read("trajectories", procedure="Recent bycatch, as a number", year=1)
    assert carried["limit_median"].tolist() == [recent]
    if number == 73:
        assert row.chance_above == pytest.approx(0.41, abs=0.04)
    if number == 74:
        assert roles_of(advice.results.record).bycatch[0].cv == pytest.approx(0.35)


def test_an_objective_out_of_reach_is_a_limit_of_nothing(tmp_path, capsys):
    line = "advise --species harbour-porpoise --objective mmpa --replicates 200 --jobs 1 --json"
    more = ["--no-doubts", "--no-report", "--abundance", str(case(59)), "--out", str(tmp_path)]
    assert not app([*line.split(), *more], standalone_mode=False)
    printed = json.loads(capsys.readouterr().out)
    assert (printed["limits"][0]["limit"], printed["limits"][0]["verdict"]) == (0, None)
    (finding,) = printed["findings"]
    assert finding["code"] == "out-of-reach"
    assert "through chance in births and deaths" in finding["message"]


def test_a_stock_that_cannot_recover_in_time_is_told_what_it_would_reach(advise):
    advice = advise(history=bycatch(2020, 2024, 5), objective="0.9,10,0.8")
    assert (recommended(advice).limit, recommended(advice).verdict) == (0, "above")
    reached = re.search(r"typically reach (\d+) %.*cannot grow fast enough", advice.conclusions[1])
    assert 30 < int(reached[1]) < 30 * 1.04**10


def test_rows_of_zeros_are_not_taken_for_yearly_surveys(advise):
    with pytest.raises(mse.InputError, match="2015") as stop:
        advise(case(57))
    assert stop.value.code == "zero-surveys"
    cured = [
        mse.tables.TableFile.of(case(57)).choosing(c.option) for c in stop.value.messages[0].cures
    ]
    assert advise(cured[0]).brief.used["survey_interval"] == 10


def test_the_last_three_surveys_set_the_design_and_mse_limit_agrees(advise):
    advice = advise(case(58), status=0.5)
    assert (advice.brief.used["survey_interval"], advice.brief.used["survey_cv"]) == (1, 0.08)
    again = mse.limit("pbr", abundance=case(58), tuning=advice)
    assert again["limit"][0] == recommended(advice).limit
    assert not any("CV of" in text or "apart" in text for text in again.attrs["warnings"])


def test_areas_with_unlike_surveys_or_trends_are_not_averaged(advise):
    surveys = pd.DataFrame(
        {
            "area": ["A"] * 3 + ["B"] * 2,
            "year": [2022, 2023, 2024, 2012, 2024],
            "estimate": [5000, 5000, 5000, 9000, 3000],
            "cv": 0.1,
        }
    )
    advice = advise(surveys)
    assert advice.results.record.tuning("PBR").values("survey.interval") == [1, 12]
    highest = advice.projections.groupby("area")["initial_status"].max()
    assert highest.tolist() == advice.trends["status_high"].tolist() == [0.9, 0.463]
    assert set(advice.projections.query("procedure == 'The decline goes on'")["area"]) == {"B"}


def test_a_census_is_refused_for_the_cla_before_the_run(advise, tmp_path):
    with pytest.raises(mse.InputError, match=r"(?s)60-census.*year 2021.*0\.01.*--procedure pbr"):
        advise(case(60), procedure="cla")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_cure_for_a_census_works(advise):
    cured = pd.read_csv(case(60)).assign(cv=0.01)
    advice = advise(cured, procedure="cla", status=0.9, objective="0.5,5,0.5", replicates=8)
    assert recommended(advice).limit >= 0


def test_counts_are_divided_by_the_share_that_they_see(advise):
    options = {"species": "harbour-seal", "seen": 0.72, "cv": 0.1}
    advice = advise(case(76), status=0.5, **options)
    assert advice.assumptions["Latest survey"] == "3,750 (CV 0.1) in 2023"
    limits = mse.limit("pbr", abundance=case(76), tuning=advice, **options)
    assert limits["limit"][0] == recommended(advice).limit


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"abundance": SURVEYS, "bycatch": case(50)}, "rival-columns"),
        ({"abundance": case(51), "species": "grey-seal"}, "other-species"),
        ({"abundance": case(51), "bycatch": case(52)}, "other-species"),
        ({"abundance": {"file": case(67), "columns": {"estimate": "Pup Count"}}}, "part-of-stock"),
    ],
)
def test_both_commands_believe_what_a_table_says_it_holds(tmp_path, arguments, code):
    for call in (
        lambda: mse.limit("pbr", recovery_factor=0.5, **arguments),
        lambda: mse.advise(**{"species": "harbour-porpoise"} | arguments, **QUICK, out=tmp_path),
    ):
        with pytest.raises(mse.InputError) as stop:
            call()
        assert stop.value.code == code


def test_years_that_nobody_filled_in_are_no_zeros_to_mse_limit():
    limits = mse.limit("pbr", abundance=SURVEYS, bycatch=case(54), recovery_factor=0.5)
    assert limits["mortality"][0] == 105


def test_a_seals_limit_kept_for_good_drives_it_extinct(advise):
    advice = advise(species="harbour-seal", objective="mnpl,100,0.9", unbiased=True)
    held = advice.projections.query("procedure == 'PBR, never reset' and years_ahead == 100")
    assert held["extinct"].max() > 0.5
    assert f"dies out within 100 years in up to {100 * held['extinct'].max():.0f} %" in " ".join(
        advice.conclusions
    )
    limits = advice.results.read("trajectories", procedure="PBR, never reset")["limit_median"]
    assert limits.dropna().unique() == pytest.approx([recommended(advice).limit])


def test_a_reader_can_redo_the_sum_when_growth_is_not_the_rules(advise):
    maine = pd.DataFrame({"year": [2021], "estimate": [85_765], "cv": [0.53]})
    advice = advise(maine, growth=0.046, objective="mmpa", status=0.3)
    figures = re.search(
        r"([\d,.]+) × ([\d.]+) × ([\d.]+) = ", " ".join(advice.conclusions)
    ).groups()
    product = np.prod([float(figure.replace(",", "")) for figure in figures])
    assert product == pytest.approx(recommended(advice).limit, rel=2e-4)
    assert round(recommended(advice).official_limit) == 649  # NOAA's assessment of 2023


@pytest.mark.parametrize(
    ("options", "official"),
    [
        ({}, 24),  # for the Belt Sea (Owen et al. 2024)
        ({"objective": "mmpa", "stock_status": "endangered"}, 24),
        ({"species": "grey-seal"}, -1),
        ({"objective": "0.7,50,0.8"}, -1),
    ],
)
def test_the_official_limit(advise, options, official):
    belt = pd.DataFrame({"year": [2022], "estimate": [14_403], "cv": [0.21]})
    limits = advise(belt, status=0.9, replicates=16, **options).limits
    assert int(limits["official_limit"].fillna(-1)[0]) == official


@pytest.mark.slow
@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    size=st.floats(1000, 200_000),
    falls=st.lists(st.floats(1.2, 3), min_size=1, max_size=3),
    killed=st.sampled_from([None, 0.002, 0.03]),
    species=st.sampled_from(["harbour-porpoise", "common-dolphin", "harbour-seal"]),
    objective=st.sampled_from(["ospar", "mmpa"]),
)
def test_earlier_surveys_that_show_a_fall_never_raise_the_limit(
    tmp_path_factory, size, falls, killed, species, objective
):
    estimates = (size * np.cumprod([1, *falls]))[::-1].round()
    years = 2024 - 6 * np.arange(len(estimates))[::-1]
    surveys = pd.DataFrame({"year": years, "estimate": estimates, "cv": 0.15})
    history = killed and bycatch(2019, 2023, killed * size)
    options = QUICK | {"doubts": False, "objective": objective, "replicates": 200}
    options |= {"survey_interval": 6, "survey_cv": 0.2}
    latest, whole = (
        recommended(mse.advise(species, rows, history, out=tmp_path_factory.mktemp("a"), **options))
        for rows in (surveys[-1:], surveys)
    )
    assert np.fmin(whole.lower, whole.limit) <= np.fmax(latest.upper, latest.limit)
