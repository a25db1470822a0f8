"""Statistics of one's own, replayed series, comparisons and precision."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from mse.messages import collected
from mse.running.forecast import forecast
from tests.support import PBR, assert_same_results, run

AIM = {"status": 0.7, "probability": 0.8}
SMALL = {"replicates": 80, "years": 30, "population": {"initial_status": 0.6}}
MINE = """
def closures(series):
    return (series["limit"] == 0).sum(axis=1)

def last(series):
    return series["status"][:, -1]

class Counted:
    def __init__(self, share=0.01):
        self.share = share

    def limits(self, observed):
        with open("asked", "a") as file:
            file.write("." * len(observed.estimates))
        latest = observed.estimates[:, -1]
        return self.share * latest * (latest > 55_000)
"""
COUNTED = {"name": "mine", "kind": "mine.py:Counted"}
ASSESSMENT = Path(__file__).parents[1] / "assessment" / "format-2"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)


def asked():
    return len(Path("asked").read_text())


def test_each_form_of_statistic_is_what_pandas_makes_of_the_series():
    statistics = {
        "status_20": {"of": "status", "years": 20},
        "early": {"of": "bycatch", "years": [0, 19], "by": "sum"},
        "kept": {"of": "relative_to_no_bycatch", "years": 30},
        "low": {"of": "abundance", "by": "min"},
        "shut": {"of": "limit", "by": "zeros"},
        "closures": {"function": "mine.py:closures"},
    }
    results = run(SMALL | {"procedure": [COUNTED], "statistics": statistics}, "out")
    own, unfished = (results.series(procedure=name) for name in ("mine", "no-bycatch"))
    wide = own.pivot(index="replicate", columns="year")
    rows = results.read("replicates", procedure="mine")
    expected = {
        "status_20": wide["status"][20],
        "early": own.query("year < 20").groupby("replicate")["bycatch"].sum(),
        "kept": wide["abundance"][30] / unfished.query("year == 30")["abundance"].to_numpy(),
        "low": wide["abundance"].min(axis=1),
        "shut": (wide["limit"] == 0).sum(axis=1),
        "closures": (wide["limit"] == 0).sum(axis=1),
    }
    summary = results.read("summary", procedure="mine").iloc[0]
    assert 0 < rows["shut"].mean() < 30
    for name, values in expected.items():
        assert rows[name].tolist() == values.tolist()
        assert summary[f"{name}_q25"] == pytest.approx(values.quantile(0.25))
        assert [summary[name], summary[f"{name}_se"]] == pytest.approx(
            [values.mean(), values.sem()]
        )


@pytest.mark.parametrize("kind", ["pbr", "cla"])
@pytest.mark.parametrize("restated", [{"of": "status", "years": 30}, {"function": "mine.py:last"}])
def test_a_statistic_that_restates_final_status_tunes_to_the_same_value(kind, restated):
    aims = {"usual": AIM, "own": {"statistic": "end", "at_least": 0.7, "probability": 0.8}}
    rules = [{"name": name, "kind": kind, "tune": aim} for name, aim in aims.items()]
    keys = SMALL | {"procedure": rules, "statistics": {"end": restated}}
    results = run(keys | {"break_even": {"survey.bias": [0.5, 3]}}, "out")
    for table in (results.tuning, results.break_even):
        usual, own = table[["value", "lower", "upper"]].to_numpy().tolist()
        assert usual == own


def test_an_upper_bound_on_a_built_in_statistic_is_an_objective():
    aim = {"statistic": "mean_bycatch", "at_most": 500, "probability": 0.5, "central": True}
    results = run(SMALL | {"procedure": [{"name": "P", "kind": "pbr", "tune": aim}]}, "out")
    assert results.read("summary", procedure="P")["mean_bycatch_median"].item() == pytest.approx(
        500, rel=0.01
    )
    assert results.tuning["objective"].item() == "P(mean_bycatch ≤ 500) ≥ 0.5"


def test_a_slow_rule_is_asked_only_about_what_is_new():
    keys = SMALL | {"name": "s", "procedure": [COUNTED]}
    run(keys, "out")
    study = mse.load_study(keys | {"statistics": {"low": {"of": "status", "by": "min"}}})
    more, before = mse.load_study(study, replicates=300), asked()
    results = run(study, "out")
    assert results.replicates["low"].equals(results.replicates["min_status"])
    assert len(results.series(procedure="mine")) == 80 * 31
    assert asked() == before
    grown = run(more, "out")
    assert asked() - before == 220 * 3  # a limit for each of three surveys
    assert_same_results(grown, run(more, "fresh"))


def test_an_edit_to_a_statistics_file_is_noticed():
    keys = SMALL | {
        "name": "s",
        "procedure": [PBR],
        "statistics": {"x": {"function": "mine.py:last"}},
    }
    first = run(keys, "out").replicates["x"]
    Path("mine.py").write_text(
        MINE.replace('return series["status"]', 'return 2 * series["status"]')
    )
    assert run(keys, "out").replicates["x"].equals(2 * first)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("1 / 0", r"bad\.py, line 2: ZeroDivisionError"),
        ("series['status']", r"shape \(80, 31\), not \(80,\)"),
        ("series['stat']", "no series is named 'stat'"),
        ("series['status'][:, 0] * float('nan')", "NaN"),
        ("'many'", "not an array of numbers"),
    ],
)
def test_a_faulty_statistic_is_a_clear_error_that_costs_no_work(body, words):
    Path("bad.py").write_text(f"def f(series):\n    return {body}\n")
    keys = SMALL | {"name": "s", "procedure": [COUNTED]}
    good = run(keys, "out")
    faulty, again = (
        mse.load_study(keys | {"statistics": {"x": {"function": "bad.py:f"}}}),
        mse.load_study(keys),
    )
    before = asked()
    with pytest.raises(mse.RunError, match=f"bad.py:f.*{words}"):
        run(faulty, "out")
    assert_same_results(mse.read_results("out"), good)
    run(again, "out")
    assert asked() == before


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"statistics": {"x": {"of": "stat"}}}, "Did you mean 'status'"),
        ({"statistics": {"x": {"of": "bycatch", "years": 30}}}, "last year of bycatch is 29"),
        ({"statistics": {"x": {"of": "status", "years": [9, 2]}}}, r"\[first, last\]"),
        ({"statistics": {"x": {"of": "status", "by": "avg"}}}, "cannot be 'avg'"),
        ({"statistics": {"extinct": {"of": "status"}}}, "a column of this name"),
        ({"statistics": {"final_status_median": {"of": "status"}}}, "a column of this name"),
        ({"statistics": {"a b": {"of": "status"}}}, "letters, digits"),
        ({"statistics": {"x": {"function": "mine.py:closure"}}}, "Did you mean 'closures'"),
        ({"statistics": {"x": {"function": "gone.py:f"}}}, "no file"),
        ({"objective": {"statistic": "x", "at_least": 1, "probability": 0.5}}, "no statistic 'x'"),
        ({"objective": {"at_least": 1, "probability": 0.5}}, "goes with at_least"),
        ({"compare": "pbr"}, "Did you mean 'PBR'|Choose from: PBR"),
        ({"procedure": [PBR | {"scenarios": ["bass"]}]}, "Did you mean 'base'"),
        ({"procedure": [{"like": "PBR"}, PBR]}, "no earlier procedure"),
        ({"procedure": [{"tuning": "a\0b"}]}, "should be a folder of results"),
    ],
)
def test_what_cannot_be_meant_is_refused(keys, words):
    with pytest.raises(mse.InputError, match=words):
        mse.load_study(SMALL | {"procedure": [PBR]} | keys)


TWO_AREAS = {
    "population": {"carrying_capacity": [9000, 3000], "initial_status": 0.6, "dispersal": 0.02},
    "areas": {"survey_share": [[1, 0], [0, 1]], "bycatch_share": [[0.7, 0.3], [0, 1]]},
}


@pytest.mark.parametrize(
    "keys",
    [
        {"procedure": [PBR | {"phase_out": {"after": 3, "step": 0.1}}], "replicates": 300},
        {"procedure": [{"kind": "cla", "tune": AIM}], "grid": {"survey.bias": [1, 2]}},
        {"procedure": [COUNTED]},
        {"procedure": [PBR, {"kind": "cla", "rho": 2}], **TWO_AREAS},
        {
            "procedure": [PBR, {"kind": "cla", "rho": 2}],
            "population": {"assessment": str(ASSESSMENT)},
        },
    ],
    ids=["PBR", "CLA", "a user's rule", "two areas", "conditioned"],
)
@pytest.mark.parametrize("parts", ["kept", "removed"])
def test_a_replayed_series_gives_the_stored_statistics(keys, parts):
    results = run(SMALL | keys, "out")
    if parts == "removed":
        shutil.rmtree("out/parts")
    series = results.series()
    pd.testing.assert_frame_equal(
        series.query("replicate < 3").reset_index(drop=True),
        results.single_replicates,
        check_exact=True,
    )
    each = series.groupby(["scenario", "procedure", "replicate", "subpopulation"], sort=False)
    stored = results.replicates
    assert each["status"].last().tolist() == stored["final_status"].tolist()
    assert each["status"].min().tolist() == stored["min_status"].tolist()
    assert (each["bycatch"].sum() / 30).tolist() == stored["mean_bycatch"].tolist()
    assert each["limit"].mean().tolist() == pytest.approx(stored["mean_limit"], rel=1e-12)


def test_a_series_is_chosen_by_any_column_and_is_never_wrong(monkeypatch):
    Path("surveys.csv").write_text("year,estimate,cv\n2020,9000,0.2\n")
    keys = SMALL | {"procedure": [PBR], "grid": {"survey.bias": [1, 1.5]}}
    results = run(keys | {"survey": {"history": "surveys.csv"}}, "out")
    some = results.series(procedure="PBR", survey_bias=1.5, replicate=[7, 70], year=[0, 30])
    assert some[["replicate", "year"]].to_numpy().tolist() == [[7, 0], [7, 30], [70, 0], [70, 30]]
    assert results.series(procedure="nobody").empty
    with monkeypatch.context() as patch, pytest.raises(mse.InputError, match="GB of memory"):
        patch.setattr("mse.running.replay._BYTES_A_CELL", 1e9)
        results.series()
    Path("surveys.csv").write_text("year,estimate,cv\n2020,9001,0.2\n")
    with pytest.raises(mse.InputError, match="data files have changed"):
        results.series()
    with pytest.raises(mse.InputError, match="numbers differ"):
        mse.read_results(Path(__file__).parents[1] / "studies" / "format-3" / "results").series()


def test_fixed_rules_are_compared_as_a_paired_test_would():
    rules = [PBR, PBR | {"name": "B", "recovery_factor": 0.3}]
    own = {"statistics": {"mid": {"of": "status", "years": 15}}, "target_status": 0.7}
    results = run(SMALL | own | {"procedure": rules, "compare": "PBR"}, "out")
    rows = results.comparison.set_index("statistic")
    assert set(rows["procedure"] + rows["against"]) == {"BPBR"}
    first, second = (results.read("replicates", procedure=name) for name in ("PBR", "B"))
    for table in (first, second):
        table["recovery_delay"] = table["recovery_year"].clip(upper=30)
    assert len(rows) == 6
    for name, row in rows.iterrows():
        differences = second[name] - first[name]
        expected = stats.norm.interval(0.95, differences.mean(), differences.sem() + 1e-300)
        assert [row["lower"], row["upper"]] == pytest.approx(expected)


@pytest.mark.parametrize("borrowed", [False, True])
def test_a_tunings_luck_widens_a_comparison(borrowed):
    """A fixed rule against a tuned one: the interval is that of the tuned value, in animals."""
    tuned = {"name": "T", "kind": "pbr", "tune": AIM}
    keys = SMALL | {"replicates": 400, "compare": "PBR", "procedure": [PBR, tuned]}
    results = run(keys, "out")
    (tuning,) = results.tuning.itertuples()
    if borrowed:
        results = run(keys | {"procedure": [PBR, {"name": "T", "tuning": "out"}]}, "borrower")
    ends = [PBR | {"name": str(x), "recovery_factor": x} for x in (tuning.lower, tuning.upper)]
    _, low, high = run(SMALL | {"procedure": ends}, "ends").summary["mean_bycatch"]
    (row,) = results.read("comparison", statistic="mean_bycatch").itertuples()
    assert row.upper - row.lower == pytest.approx(high - low, rel=0.25)


def test_a_precision_is_reached_resumed_and_foreseen():
    keys = SMALL | {"name": "s", "procedure": [{"kind": "pbr", "tune": AIM | {"precision": 0.01}}]}
    with collected() as said:
        stages = forecast(mse.load_study(keys), Path("out"), 1)
    (row,) = mse.tune(keys, out="out", jobs=1, progress=False).itertuples()
    assert 0.006 < (row.upper - row.lower) / 2 / row.value <= 0.01
    assert row.replicates > 500 and row.message == ""
    assert stages["tuning"].stored == 0
    foreseen = [
        int(str(one).split()[-2].replace(",", "")) for one in said if one.code == "precision"
    ]
    assert 0.5 < foreseen[0] / row.replicates < 2
    assert mse.check(keys, out="out").set_index("stage")["stored"]["tuning"] == 1
    for part in sorted(Path("out/parts").iterdir())[::2]:
        part.unlink()
    assert next(mse.tune(keys, out="out", jobs=1, progress=False).itertuples()).value == row.value


def test_a_precision_that_is_out_of_reach_says_what_it_reached():
    tune = AIM | {"precision": 0.001, "max_replicates": 200}
    (row,) = run(SMALL | {"procedure": [{"kind": "pbr", "tune": tune}]}, "out").tuning.itertuples()
    assert row.replicates == 200
    assert f"precision of {(row.upper - row.lower) / 2 / row.value:.2g} and not" in row.message


def test_a_sweep_over_a_tunings_keys_is_the_procedures_written_out():
    sweep = {"percentile": [0.2, 0.5], "tune": {"probability": [0.5, 0.9]}}
    swept = run(
        SMALL | {"procedure": [{"kind": "pbr", "sweep": sweep, "tune": {"status": 0.7}}]}, "a"
    )
    rules = [
        {
            "name": f"{x} {p}",
            "kind": "pbr",
            "percentile": x,
            "tune": {"status": 0.7, "probability": p},
        }
        for x in (0.2, 0.5)
        for p in (0.5, 0.9)
    ]
    assert swept.tuning["value"].equals(run(SMALL | {"procedure": rules}, "b").tuning["value"])
    assert swept.tuning["tune_probability"].tolist() == [0.5, 0.9] * 2


def test_a_procedure_may_be_like_another_and_run_in_only_some_scenarios():
    tuned = {"name": "T", "kind": "pbr", "tune": AIM, "scenarios": ["base"]}
    like = {"name": "L", "like": "T", "lag": 2, "scenarios": ["low"]}
    keys = SMALL | {"grid": {"survey.bias": [1, 2]}}
    keys["scenario"] = [{"name": "low", "set": {"survey.bias": 0.5}}]
    results = run(keys | {"procedure": [tuned, like]}, "a")
    ran = results.summary.query("procedure != 'no-bycatch'")
    assert list(zip(ran["procedure"], ran["survey_bias"], strict=True)) == [
        ("T", 1),
        ("T", 2),
        ("L", 0.5),
    ]
    fixed = PBR | {"recovery_factor": results.tuning["value"].item(), "lag": 2}
    plain = run(SMALL | {"procedure": [fixed], "survey": {"bias": 0.5}}, "b")
    assert ran["mean_limit"].iloc[-1] == plain.summary["mean_limit"].iloc[-1]


def test_a_seed_may_be_given_in_place_of_the_studys():
    keys = SMALL | {"name": "s", "procedure": [PBR]}
    assert_same_results(run(keys, "a", seed=7), run(keys | {"seed": 7}, "b"))
    assert json.loads(Path("a/manifest.json").read_text("utf-8"))["study"]["seed"] == 7


def test_a_tuning_says_how_many_die_out_even_after_its_horizon():
    keys = {
        "replicates": 60,
        "years": 120,
        "population": {"carrying_capacity": 300, "initial_status": 0.6},
    }
    for aim in ({"status": 0.3, "horizon": 10}, {"status": 0.2}):
        rule = {"kind": "constant", "limit": 3, "tune": aim | {"probability": 0.5}}
        results = run(keys | {"procedure": [rule]}, str(len(aim)))
        assert results.tuning["extinct"].item() == results.summary["extinct"].iloc[-1] > 0
        assert np.isfinite(results.tuning["value"]).all()
