"""Advice gives one limit, the safe one, and `mse limit` gives it again. The stocks are invented."""

import datetime
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.advice.limit.text import _end
from mse.advice.question import question_of
from mse.cli import app
from tests.advice.test_advise import command
from tests.advice.test_evidence import recommended
from tests.studies.test_real_stock import bycatch
from tests.support import assert_same_results, run

CASES = Path(__file__).parent / "cases"
FORMAT_3 = Path(__file__).parents[1] / "studies" / "format-3-advice"


def tables(number):
    history = CASES / f"{number}-bycatch.csv"
    return CASES / f"{number}-surveys.csv", history if history.exists() else None


def low_estimate(estimate, cv):
    """The 20th percentile of a lognormal estimate (Wade 1998, Eq 4)."""
    return estimate / np.exp(0.8416212 * np.sqrt(np.log(1 + cv**2)))


def again(advice, surveys, history=None, kind="pbr", **options):
    return mse.limit(kind, abundance=surveys, bycatch=history, tuning=advice, **options)


def stop_code(call):
    with pytest.raises(mse.InputError) as stop:
        call()
    return stop.value.code


@pytest.mark.parametrize(
    "options", [{}, {"unbiased": True}, {"growth": 0.046}, {"procedure": "cla", "replicates": 16}]
)
def test_121_an_endangered_whale_gets_no_more_than_its_legal_limit(advise, options):
    asked = {"objective": "mmpa", "stock_status": "endangered", "status": 0.8} | options
    advice = advise(*tables(121), species="humpback-whale", **asked)
    row, legal = recommended(advice), low_estimate(4600, 0.15) * options.get("growth", 0.04) / 20
    assert (row.limit, row.verdict) == (pytest.approx(legal), "above")
    assert row.limit <= row.official_limit
    assert "the most that United States law allows" in advice.conclusions[0]
    assert again(advice, *tables(121), row.procedure.lower())["limit"][0] == row.limit
    if not options:
        assert "No more than 8.1 whales a year" in advice.conclusions[0]
        projected = advice.results.read("trajectories", procedure="PBR", year=0)["limit_median"]
        assert projected.tolist() == pytest.approx([legal])


def test_122_a_fall_that_bycatch_cannot_explain_leaves_no_limit(advise):
    advice = advise(*tables(122), replicates=400)
    row = recommended(advice)
    assert (row.limit, row.cautious_limit, row.verdict) == (0, 0, "above")
    assert 18 < row.limit_if_decline_stops < 21
    fall, limit = advice.brief.answer
    assert fall.startswith("The stock is falling") and "the limit is 0." in limit
    assert advice.brief.limits_table.rows[2][:2] == ["If the decline stops", "19"]
    assert not advice.projections["procedure"].str.startswith("PBR").any()
    assert again(advice, *tables(122))["limit"].tolist() == [0]


@pytest.mark.parametrize(("killed", "verdict"), [(90, "above"), (10, "unclear")])
def test_123_one_old_survey_never_gives_within(advise, killed, verdict):
    advice = advise(tables(123)[0], bycatch(2022, 2026, killed), replicates=400)
    assert (recommended(advice).limit, recommended(advice).verdict) == (
        pytest.approx(60, rel=0.08),
        verdict,
    )
    assert sum("too old" in text for text in advice.conclusions + advice.warnings) == 1


def test_124_one_stocks_folder_is_refused_to_another(advise, tmp_path):
    surveys = pd.read_csv(tables(124)[0])
    first = recommended(advise(surveys)).limit
    for other in (
        lambda: advise(surveys, species="grey-seal"),
        lambda: advise(surveys.assign(estimate=70_000)),
    ):
        assert stop_code(other) == "another-stock"
    assert again(tmp_path, surveys)["limit"][0] == first
    for other in (
        lambda: again(tmp_path, surveys, species="grey-seal"),
        lambda: again(tmp_path, tables(127)[0]),
    ):
        assert stop_code(other) == "another-stock"
    later = pd.concat([surveys[1:], surveys[-1:].assign(year=2026, estimate=22_000)])
    assert recommended(advise(later)).first_year == 2026


def test_124_a_crash_takes_the_stock_out_of_the_range_that_was_tuned_for(advise):
    advice = advise(tables(124)[0])
    crash = pd.read_csv(CASES / "124-after-a-crash.csv")
    for new in ({"abundance": crash}, {"abundance": crash[-1:]}, {"estimate": 3000, "cv": 0.2}):
        assert stop_code(lambda new=new: mse.limit("pbr", tuning=advice, **new)) == "left-the-range"
    steady = mse.limit("pbr", estimate=18_000, cv=0.2, tuning=advice)
    assert steady["limit"][0] == pytest.approx(0.9 * recommended(advice).limit)


def test_a_fall_that_begins_after_the_advice_takes_its_limit_away(advise):
    surveys = pd.read_csv(tables(122)[0])
    advice = advise(surveys[:2], bycatch(2002, 2005, 20))
    assert recommended(advice).limit > 0
    assert again(advice, surveys[2:])["limit"].tolist() == [0]


def test_125_a_collapse_in_one_area_does_not_set_anothers_limit(advise, tmp_path):
    surveys = pd.read_csv(tables(125)[0])
    both = advise(surveys, replicates=200, doubts=True, out=tmp_path / "both")
    alone = advise(surveys.query("area == 'South'"), replicates=200, out=tmp_path / "south")
    assert both.limits["limit"].tolist() == [0, pytest.approx(recommended(alone).limit, rel=0.002)]
    assert both.limits["limit"][1] > 30
    assert both.limits["limit_if_decline_stops"].fillna(-1).tolist() == [0, -1]
    assert again(both, surveys)["limit"].tolist() == both.limits["limit"].tolist()
    assert_same_results(both.results, run(both.folder / "study.toml", tmp_path / "again"))
    assert all(figure.axes for figure in both.figures().values())
    assert stop_code(lambda: again(alone, surveys)) == "another-stock"
    mended = surveys.query("area == 'North'").assign(estimate=60_000)
    assert stop_code(lambda: again(both, mended)) == "left-the-range"


def test_a_falling_area_has_the_limit_of_its_own_tuning_if_the_decline_stops(advise, tmp_path):
    falling = pd.read_csv(tables(122)[0]).assign(area="Falling")
    surveys = pd.concat([falling.assign(area="Level", estimate=9000), falling])
    both, alone = (advise(one, out=tmp_path / str(len(one))) for one in (surveys, falling))
    stops = recommended(alone).limit_if_decline_stops
    assert both.limits["limit_if_decline_stops"][1] == pytest.approx(stops, rel=0.002)
    assert stops > 0


def test_126_any_decline_is_said_first(advise):
    advice = advise(*tables(126))
    assert "unexplained-decline" not in advice.findings["code"].tolist()
    assert str(advice).startswith("The stock has fallen: surveys found 40,000 animals in 2005")
    # Without the bycatch, which the advice has, the fall would be unexplained.
    assert again(advice, tables(126)[0])["limit"][0] == recommended(advice).limit > 0


def test_127_a_table_that_says_seal_gets_a_seals_growth(capsys):
    assert not app(["limit", "pbr", "--abundance", str(tables(127)[0])], standalone_mode=False)
    assert "711 animals a year" in capsys.readouterr().out


def test_the_clas_limit_is_given_again_from_bycatch_with_gaps(advise):
    surveys, history = tables(124)[0], bycatch(2020, 2021, 80)
    advice = advise(surveys, history, procedure="cla", status=0.8, replicates=16)
    assert again(advice, surveys, history, "cla")["limit"][0] == recommended(advice).limit > 0


def test_counts_are_not_taken_for_estimates_nor_their_share_for_exact(advise):
    surveys = tables(124)[0]
    advice = advise(surveys, seen=0.7, seen_cv=0.2, status=0.8)
    assert again(advice, surveys, seen=0.7)["limit"][0] == recommended(advice).limit
    assert stop_code(lambda: again(advice, surveys)) == "counts-or-estimates"


def test_an_objective_out_of_reach_gives_nothing_again(advise):
    advice = advise(tables(124)[0], objective="0.9,10,0.8")
    assert again(advice, tables(124)[0])["limit"][0] == recommended(advice).limit == 0


def test_a_stock_that_never_recovers_is_drawn_beyond_the_end_of_the_run(advise):
    advice = advise(tables(124)[0], bycatch(2020, 2024, 900), status=0.4)
    heights = [y for line in advice.figure("delay").axes[0].lines for y in line.get_ydata()]
    assert not np.isinf(heights).any() and np.nanmax(heights) > 105


def test_the_opening_has_one_limit_its_years_and_the_verdict(advise):
    advice = advise(tables(124)[0], bycatch(2020, 2024, 500))
    row = recommended(advice)
    assert (row.first_year, row.last_year) == (2025, 2029)
    assert np.isnan([row.unbiased_limit, row.limit_if_decline_stops]).all()
    figures = re.findall(r"\d+(?!\d| %)", " ".join(advice.brief.answer))
    assert figures == [str(row.whole_animals), "2025", "2029", "500", "2020", "2024"]


@pytest.mark.parametrize(("age", "verb"), [(3, "should die"), (4, "should have died")])
def test_years_that_have_passed_are_in_the_past_tense(advise, age, verb):
    surveys = pd.DataFrame({"year": [datetime.date.today().year - age], "N": 9000, "cv": 0.2})
    opening = " ".join(advise(surveys, status=0.9, survey_interval=4).brief.answer)
    assert verb in opening and ("has passed" in opening) == (age == 4)


@pytest.mark.parametrize(
    ("options", "biases"),
    [
        ({}, (2, 1.5)),
        ({"objective": "0.7,50,0.8"}, (2, 1.5)),
        ({"objective": "mmpa"}, (2, 1)),
        ({"objective": "mmpa", "cautious": True}, (2, 1.5)),
        ({"bycatch_bias": 1}, (1, 1.5)),
        ({"survey_bias": 1.2}, (2, 1.2)),
        ({"unbiased": True}, (1, 1)),
        ({"unbiased": True, "bycatch_bias": 3}, (3, 1)),
    ],
)
def test_the_biases_of_the_tuning_and_of_the_projections(advise, options, biases):
    record = advise(status=0.8, replicates=16, **options).results.record
    for what, bias in zip(("bycatch", "survey"), biases, strict=True):
        assert record.tuning("PBR").values(f"{what}.bias") == [bias]
        assert record.settings[f"{what}.bias"] == options.get(f"{what}_bias", 1)


@given(st.sampled_from(["ospar", "mmpa"]), st.none() | st.floats(0.5, 5), st.booleans())
def test_a_stated_bias_is_never_guarded_against_again(objective, bias, cautious):
    asked = question_of(objective=objective, bycatch_bias=bias, cautious=cautious)
    assert (asked.stated | asked.guard)["bycatch.bias"] == (bias or 2)


def test_advice_of_the_third_format_says_how_it_was_tuned_and_gives_limits(tmp_path):
    folder = shutil.copytree(FORMAT_3, tmp_path / "old")
    old = mse.Advice(mse.read_results(folder))
    north, south = old.results.limits.query("procedure == 'PBR'")["limit"]
    assert old.limits["limit"].tolist() == [0, south]
    assert old.limits["limit_if_decline_stops"][0] == north
    assert old.limits["unbiased_limit"][1] == south > 3 * old.limits["cautious_limit"][1]
    assert again(folder, folder / "data/surveys.csv")["limit"].tolist() == [0, south]
    page = mse.report(folder, jobs=1).read_text(encoding="utf-8")
    assert f"No more than {int(south)} porpoises" in page and "could not be drawn" not in page
    assert "takes the data as they are" in page and "surely" not in page
    assert len(mse.export(folder, formats="csv")) == len(old.results.tables)
    status, printed = command("run", folder / "study.toml")
    assert status == 0 and "takes the data as they are" in printed


def test_a_stock_may_be_advised_on_again_in_its_folder_of_the_third_format(advise, tmp_path):
    folder = shutil.copytree(FORMAT_3, tmp_path / "old")
    advice = advise(FORMAT_3 / "data/surveys.csv", out=folder, status=0.6)
    assert "even if bycatch is twice" in advice.brief.answer[-1]
    (kept,) = folder.glob("previous/*/study.toml")
    assert kept.read_bytes() == (FORMAT_3 / "study.toml").read_bytes()


def test_127_the_cla_too_assumes_a_seals_growth_but_the_iwcs_does_not():
    for kind, growth in (("cla", 0.21276), ("iwc-cla", 0.07092)):
        limits = mse.limit(kind, abundance=tables(127)[0], rho=1.0)
        assert limits.attrs["parameters"]["max_growth_rate"] == growth


@pytest.mark.parametrize("cell", ["Endangered (ESA)", "E, D"])
def test_a_table_that_says_endangered_gets_that_stocks_legal_limit(advise, cell):
    surveys = pd.read_csv(tables(121)[0]).assign(status=cell)
    advice = advise(surveys, species="humpback-whale", objective="mmpa", status=0.8)
    assert recommended(advice).limit == pytest.approx(low_estimate(4600, 0.15) * 0.02 * 0.1)


def test_a_status_that_is_not_understood_stops_only_the_advice_that_it_would_decide(advise):
    surveys = pd.read_csv(tables(121)[0]).assign(status="final")
    asked = {"species": "humpback-whale", "status": 0.8}
    assert stop_code(lambda: advise(surveys, objective="mmpa", **asked)) == "legal-status"
    advice = advise(surveys, objective="ospar", **asked)
    assert again(advice, surveys)["limit"][0] == recommended(advice).limit


@pytest.mark.parametrize("objective", ["mmpa", "ospar"])
def test_a_stock_is_strategic_by_the_official_pbr_and_not_the_tuned_one(advise, objective):
    surveys, official = tables(121)[0], low_estimate(4600, 0.15) * 0.02 * 0.5
    advice = advise(surveys, species="humpback-whale", objective=objective, status=0.3)
    history = pd.DataFrame({"year": pd.read_csv(surveys)["year"].max(), "bycatch": [38]})
    row = again(advice, surveys, history).iloc[0]
    assert row.limit < 38 < official
    assert (row.strategic, row.share_of_pbr) == (False, pytest.approx(38 / official))


def test_the_interval_is_given_again_within_the_law_and_the_status_is_remembered(advise):
    asked = {"objective": "mmpa", "stock_status": "endangered", "status": 0.8}
    advice = advise(*tables(121), species="humpback-whale", procedure="cla", replicates=16, **asked)
    row, first = again(advice, *tables(121), "cla").iloc[0], recommended(advice)
    assert first.lower == pytest.approx(low_estimate(4600, 0.15) * 0.02 * 0.1)
    assert [row.lower, row.upper] == pytest.approx([first.lower, first.upper], nan_ok=True)
    advice = advise(tables(121)[0], species="humpback-whale", **asked)
    history = pd.DataFrame({"year": pd.read_csv(tables(121)[0])["year"].max(), "bycatch": [1]})
    row = again(advice, tables(121)[0], history).iloc[0]
    assert row.strategic and not row.exceeds_pbr


def test_the_ends_of_an_interval_are_rounded_down():
    assert list(map(_end, (0.678, 8.19, 9.97, 1234.9))) == ["0.67", "8.1", "9.9", "1234"]
