"""Tunings in whole studies."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import mse
from tests.support import PBR, assert_same_results, run, study

CASES = Path(__file__).parents[1] / "cases"
AIM = {"status": 0.7, "probability": 0.8}
SMALL = {"replicates": 120, "years": 40, "population": {"initial_status": 0.6}}
DESIGNS = {"survey.interval": [4, 12], "survey.cv": [0.15, 0.4]}


def tune(keys, out, **options):
    return mse.tune(keys, out=out, jobs=1, progress=False, **options)


def pbr(**keys):
    return [{"name": "PBR", "kind": "pbr", "tune": AIM | keys}]


def test_each_combination_is_tuned_and_run_as_it_would_be_alone(tmp_path):
    keys = SMALL | {"procedure": pbr(for_each=list(DESIGNS)), "vary": {"survey.bias": [1.3]}}
    results = run(keys | {"grid": DESIGNS}, tmp_path / "all")
    assert results.tuning["value"].nunique() == 4
    assert "recovery_factor" not in results.manifest["procedures"][0]["parameters"]
    for row in results.tuning.itertuples():
        survey = {"interval": row.survey_interval, "cv": row.survey_cv}
        alone = run(keys | {"survey": survey, "procedure": pbr()}, tmp_path / f"{row.Index}")
        for table, columns in {
            "tuning": ["value", "lower", "upper", "parameters"],
            "tuning_curve": ["value", "probability"],
            "replicates": ["final_abundance", "mean_limit"],
        }.items():
            mine = results.read(table, survey_interval=row.survey_interval, survey_cv=row.survey_cv)
            pd.testing.assert_frame_equal(mine[columns], alone.read(table)[columns])


def test_only_the_scenarios_of_an_unattainable_combination_are_left_out(tmp_path, capsys):
    grid = {"population.initial_status": [0.05, 0.6]}
    keys = SMALL | {"procedure": pbr(for_each="population.initial_status"), "grid": grid}
    results = run(keys, tmp_path)
    assert results.tuning["outcome"].tolist() == ["unattainable", "tuned"]
    assert "PBR, population.initial_status=0.05: No value" in capsys.readouterr().err
    assert results.read("summary", procedure="PBR")["population_initial_status"].tolist() == [0.6]
    assert len(results.read("summary", procedure="no-bycatch")) == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"for_each": ["survey.bias"]}, r"survey.bias: is not in \[grid\]"),
        ({"for_each": ["interval"]}, "Did you mean 'survey.interval'"),
        ({"for_each": ["survey.cv"] * 2}, "lists survey.cv twice"),
        ({"for_each": ["survey.cv"], "under": {"survey.cv": 0.1}}, "in both under and for_each"),
    ],
)
def test_a_bad_for_each_is_refused(keys, words):
    with pytest.raises(mse.InputError, match=words):
        mse.load_study({"procedure": pbr(**keys), "grid": DESIGNS, "survey": {"interval": 4}})


@pytest.mark.parametrize("rule", [{"kind": "pbr"}, {"kind": "cla"}, {"kind": "pbr", "lag": 2}])
def test_every_point_of_the_curve_is_what_a_plain_run_gives(rule, tmp_path):
    """The search runs scattered replicates, each with its own drawn population, and presumes."""
    drawn = {"distribution": "uniform", "min": 0.03, "max": 0.045}
    keys = SMALL | {"replicates": 257, "uncertain": {"population.max_growth_rate": drawn}}
    aim = {"status": "mnpl", "probability": 0.8}
    tuning = tune(keys | {"procedure": [rule | {"tune": aim}]}, tmp_path / "tuned")
    curve = mse.read_results(tmp_path / "tuned").read("tuning_curve", replicates=257)
    fixed = [rule | {"name": str(x), tuning["parameter"][0]: x} for x in curve["value"]]
    plain = run(keys | {"procedure": fixed, "objective": aim}, tmp_path / "plain")
    assert len(curve) >= 4
    assert curve["probability"].tolist() == plain.read("objectives")["probability"][1:].tolist()


def test_a_value_is_found_on_a_hump_and_its_side_is_named(tmp_path):
    results = run(CASES / "41-false-unattainable.toml", tmp_path)
    (row,) = results.tuning.itertuples()
    assert 0.2 < row.central < row.value < 0.4
    assert f"{row.value:g} is the smallest value of that range" in row.message
    assert row.cautious == "upper"
    beyond = float(re.search(r"fails again by ([\d.]+)\.", row.message)[1])
    curve = results.read("tuning_curve").set_index("value")["probability"]
    assert curve[beyond] < 0.55 <= curve[row.value]
    assert results.read("objectives")["met"].all()


def test_delay_is_judged_on_the_replicates_that_start_below_the_target(tmp_path):
    results = run(CASES / "42-delay-with-healthy-starts.toml", tmp_path)
    (row,) = results.tuning.itertuples()
    depleted = results.read("replicates", procedure="pbr").query("start_status < 0.8")
    assert row.central == pytest.approx(0.34, abs=0.03)
    in_time = (depleted["recovery_delay"] <= 10).mean()
    assert 0 < in_time - 0.5 - 1.96 * 0.5 / len(depleted) ** 0.5 < 0.02
    (verdict,) = results.read("objectives", procedure="pbr").itertuples()
    assert (verdict.probability, verdict.replicates) == (pytest.approx(in_time), len(depleted))


def test_a_deadline_past_the_end_is_warned_of_with_years_that_are_enough(tmp_path):
    keys = tomllib.loads((CASES / "43-deadline-past-the-run.toml").read_text(encoding="utf-8"))
    (short,) = tune(keys, tmp_path / "short").itertuples()
    years = int(re.search(r"Set years to at least (\d+)", short.message)[1])
    enough, ample = (tune(keys | {"years": y}, tmp_path / str(y)).iloc[0] for y in (years, 200))
    assert 121 <= years <= 140
    fixed = [PBR | {"recovery_factor": 0.35, "objective": keys["procedure"][0]["tune"]}]
    verdicts = run(keys | {"procedure": fixed}, tmp_path / "fixed").read("objectives")
    assert f"at least {years}" in verdicts["warning"][1]
    assert enough["message"] == ""
    assert enough["value"] == ample["value"] == pytest.approx(0.39, abs=0.015)


@pytest.mark.parametrize("kind", ["pbr", "cla"])
def test_a_tuned_rule_is_met_beyond_chance_where_it_was_tuned(kind, tmp_path):
    rules = [{"name": str(c), "kind": kind, "tune": AIM | {"central": c}} for c in (False, True)]
    results = run(SMALL | {"procedure": rules}, tmp_path)
    sure, central = results.tuning.itertuples()
    assert sure.value == sure.lower < central.value == central.central
    assert [sure.central, sure.value] == pytest.approx([central.value, central.lower], rel=0.01)
    _, sure, central = results.objectives.itertuples()
    assert sure.lower > 0.8 > central.lower


def test_a_tuning_takes_the_replicates_that_it_needs(tmp_path):
    (row,) = tune(SMALL | {"replicates": 10, "procedure": pbr(probability=0.95)}, tmp_path).iloc
    assert row["replicates"] == pytest.approx(4 * 0.95 / 0.05, abs=4)
    assert (row["outcome"], row["message"], row["lower"]) == ("tuned", "", row["value"])


def test_it_takes_more_where_few_replicates_are_judged(tmp_path):
    drawn = {"distribution": "uniform", "min": 0.7, "max": 1.0}
    rule = {"kind": "pbr", "tune": {"max_delay": 10, "probability": 0.8}}
    keys = {"replicates": 20, "years": 80, "uncertain": {"population.initial_status": drawn}}
    (row,) = tune(keys | {"procedure": [rule]}, tmp_path).iloc
    assert row["outcome"] == "tuned"
    assert row["replicates"] > 20


def test_certainty_cannot_be_tuned_to():
    with pytest.raises(mse.InputError, match=r"(?s)probability of 1 is met.*tune.central"):
        mse.load_study({"procedure": pbr(probability=1)})
    mse.load_study({"procedure": pbr(probability=1, central=True)})


def test_the_margin_names_the_hardest_of_scenarios_that_all_fail(tmp_path):
    across = {"population.initial_status": [0.2, 0.05, 0.1]}
    tuning = tune(study(replicates=70, years=10, procedure=pbr(across=across)), tmp_path)
    assert tuning["binding_scenario"][0] == "population.initial_status=0.05"


WEIGHTED = [
    {"name": "base", "weight": 2},
    {"name": "high surveys", "set": {"survey.bias": 1.1}, "weight": 1},
    {"name": "slow", "set": {"population.max_growth_rate": 0.035}, "weight": 1},
    {"name": "double bycatch", "set": {"bycatch.bias": 2.0}},
]


def test_a_tuning_just_meets_the_weighted_probability_of_the_reference_set(tmp_path):
    keys = SMALL | {"scenario": WEIGHTED, "grid": {"survey.cv": [0.15, 0.4]}}
    results = run(
        keys | {"procedure": pbr(for_each=["survey.cv"], central=True)}, tmp_path / "tuned"
    )
    assert results.tuning["binding_scenario"][0] == "reference set, survey.cv=0.15"
    assert results.read("scenarios", survey_cv=0.4)["weight"].tolist()[:3] == [0.5, 0.25, 0.25]

    def by_hand(results, cv):
        rows = results.read("replicates", procedure="PBR", survey_cv=cv)
        rows = rows.assign(passed=rows["final_status"] >= 0.7)
        passed = rows.pivot_table("passed", "replicate", "change")
        return (2 * passed["base"] + passed["high surveys"] + passed["slow"]) / 4, passed

    for tuned in results.tuning.itertuples():
        each, passed = by_hand(results, tuned.survey_cv)
        (row,) = results.read("reference_set", procedure="PBR", survey_cv=tuned.survey_cv).iloc
        assert row["met"]
        assert row["probability"] == pytest.approx(each.mean())
        assert row["probability_se"] == pytest.approx(each.sem(), rel=0.02)
        assert passed["base"].mean() > row["probability"] > passed["double bycatch"].mean()
        bolder = [PBR | {"recovery_factor": tuned.value * 1.005}]
        beyond = run(keys | {"procedure": bolder}, tmp_path / "bolder")
        assert by_hand(beyond, tuned.survey_cv)[0].mean() < 0.8


def test_a_tuning_can_leave_the_reference_set_aside(tmp_path):
    plain = tune(SMALL | {"procedure": pbr()}, tmp_path)
    keys = SMALL | {"scenario": WEIGHTED, "procedure": pbr(reference_set=False)}
    pd.testing.assert_frame_equal(tune(keys, tmp_path), plain)


@pytest.mark.parametrize(
    ("scenario", "keys", "words"),
    [
        ({"set": {}, "weight": 0}, {}, "weight: should be above 0"),
        ({"weight": 1}, {}, "set is required"),
        ({"set": {"population.carrying_capacity": [9000, 900]}, "weight": 1}, {}, "subpopulations"),
        ({"set": {"target_status": 0.5}, "weight": 1}, {}, "its target_status differs"),
        ({"set": {"survey.cv": 0.3}, "weight": 1}, {"under": {"survey.cv": 0.1}}, "'odd' changes"),
        ({"name": "base", "weight": 1}, {}, "two are named 'base'"),
    ],
)
def test_a_bad_reference_set_is_refused(scenario, keys, words):
    scenarios = [WEIGHTED[0], {"name": "odd"} | scenario]
    with pytest.raises(mse.InputError, match=words):
        mse.load_study({"procedure": pbr(**keys), "scenario": scenarios})


def test_tuning_to_a_reference_set_needs_one():
    with pytest.raises(mse.InputError, match=r"no .*scenario.* has a weight"):
        mse.load_study({"procedure": pbr(reference_set=True)})


@pytest.mark.slow
def test_a_tuning_is_the_same_on_two_workers_and_when_resumed(tmp_path):
    across = {"population.initial_status": [0.5, 0.6]}
    procedures = [*pbr(across=across), {"kind": "cla", "tune": AIM}]
    keys = SMALL | {"replicates": 600, "procedure": procedures}
    tune(keys, tmp_path / "one")
    mse.tune(keys, out=tmp_path / "two", jobs=2, progress=False)
    assert_same_results(tmp_path / "one", tmp_path / "two")
    for part in sorted((tmp_path / "two").glob("parts/*.part"))[::3]:
        part.unlink()
    tune(keys, tmp_path / "two")
    assert_same_results(tmp_path / "one", tmp_path / "two")
    log = (tmp_path / "two" / "run.log").read_text(encoding="utf-8").replace(",", "")
    (first, _), (second, reused) = re.findall(r"Computed (\d+) .* reused (\d+)", log)
    assert 0 < int(second) == int(first) - int(reused) < int(first)
