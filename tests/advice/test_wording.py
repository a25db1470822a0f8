"""A committee's sentences agree with each other, and with the stock, in the awkward cases."""

import math
import re

import pandas as pd
import pytest

import mse
from mse.cli import app
from tests.advice.test_advise import said
from tests.advice.test_evidence import CASES, case, recommended
from tests.studies.test_real_stock import bycatch


def surveys(*estimates, **more):
    years = [2008, 2016, 2024][-len(estimates) :]
    return pd.DataFrame({"year": years, "estimate": estimates, "cv": 0.15, **more})


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize("share", [0.9995, 1.0005, 1.3])
def test_the_figures_that_are_shown_give_the_verdict_the_cut_and_the_sum(advise, share):
    options = {"status": 0.5, "replicates": 32}
    limit = recommended(advise(surveys(1900), bycatch(2024, 2024, 10), **options)).limit
    advice = advise(surveys(1900), bycatch(2024, 2024, share * limit), **options)
    answer = advice.conclusions[0]
    allowed = number(re.search(r"([\d.]+) porpoises a year", answer)[1])
    killed = number(re.search(r"About ([\d.]+) were", answer)[1])
    assert (killed > allowed) == ("above the limit" in answer)
    assert max(1 - allowed / killed, 0) == pytest.approx(recommended(advice).cut, abs=0.02)
    *terms, product = re.search(
        r"([\d,.]+) × ([\d.]+) × ([\d.]+) = (\d+\.\d)", said(advice)
    ).groups()
    assert 0 <= math.prod(map(number, terms)) - number(product) < 0.1


def test_a_doubted_mean_is_not_called_safe(advise):
    text = said(advise(history=case(75), status=0.3, unbiased=True))
    assert "still met. But that takes bycatch to be 41 a year, and it may well be higher" in text


def test_a_users_status_is_not_said_to_follow_from_the_fall(advise):
    text = said(advise(CASES / "53-falling-surveys.csv", status=(0.7, 0.9), replicates=16))
    assert "70 % to 90 % of K, though the fall suggests a lower one" in text


def test_no_bycatch_is_not_blamed_for_a_missed_objective(advise):
    advice = advise(case(59), bycatch(2020, 2024, 0), objective="mmpa", replicates=200)
    assert "If there is still no bycatch, the objective is missed" in said(advice)
    chance = re.search(r"meeting the objective is (\d+ %)", said(advice))[1]
    assert advice.brief.projections[-1].rows[1][-1] == f"missed\n({chance})"


def test_the_default_rule_counts_unreported_deaths(advise):
    for bias, verdict in ((1, "within"), (2, "unclear")):
        advice = advise(history=bycatch(2020, 2024, 10), bycatch_bias=bias, status=0.5)
        assert 10 < recommended(advice).official_limit < 20
        assert recommended(advice).verdict == verdict
    assert "more than the official default rule allows" in advice.conclusions[0]


def test_no_area_is_lost_among_many(advise):
    killed = dict(zip("ABCDEFG", (1, 1, 1, 1, 1, 400, 900), strict=True))
    advice = advise(
        pd.concat(surveys(5000, area=name) for name in killed),
        pd.concat(bycatch(2024, 2024, animals, area=name) for name, animals in killed.items()),
        status=0.5,
        replicates=16,
    )
    assert said(advice).count(" = ") == 7
    assert re.search(r"stock in [FG] dies out .* may well die out in [FG] too", said(advice))
    headings, *rows = advice.brief.overview.table.rows
    assert [row[headings.index("Verdict")] for row in rows] == 5 * ["within"] + 2 * ["above"]


def test_a_study_stops_if_its_data_outdate_what_it_says_of_them(advise):
    folder = advise(history=case(73), status=0.5, replicates=16).folder
    options = {"out": folder, "jobs": 1, "progress": False, "report": False}
    table = folder / "data" / "bycatch.csv"
    rows = pd.read_csv(table)
    rows.to_csv(table, index=False)
    mse.run(folder / "study.toml", **options)
    rows.assign(bycatch=[500] * (len(rows) - 1) + [40]).to_csv(table, index=False)
    with pytest.raises(mse.InputError, match="run `mse advise` again") as stop:
        mse.run(folder / "study.toml", **options)
    assert stop.value.code == "stale-advice"


def test_a_limit_under_one_that_is_kept_to_does_not_forbid_every_death(advise):
    answer = advise(surveys(400), bycatch(2020, 2024, [0, 0, 1, 0, 0]), status=0.6).conclusions[0]
    assert answer.startswith("Less than one porpoise a year")
    assert "so bycatch is within the limit" in answer


def test_mse_limit_does_not_round_up_what_it_says_was_rounded_down(capsys):
    line = ["limit", "constant", "--set", "limit=4.999", "--abundance", str(case(59))]
    assert not app(line, standalone_mode=False)
    assert "4 animals a year (4.999 before rounding down)" in capsys.readouterr().out
