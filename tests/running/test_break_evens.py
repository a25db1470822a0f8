"""`[break_even]` in whole studies."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse import load_study
from mse.evaluation.loop import Management, simulate
from mse.studies.searches import truth_at
from mse.studies.settings import SETTINGS
from tests.support import PBR, run, study

AIM = {"status": 0.7, "probability": 0.8}
SMALL = {"replicates": 200, "years": 40, "population": {"initial_status": 0.6}, "objective": AIM}


def verdicts(keys, setting, values, out):
    plain = {key: value for key, value in keys.items() if key != "break_even"}
    results = run(plain | {"grid": {setting: values}}, out)
    return results.read("objectives", procedure=keys["procedure"][0]["name"])["met"].tolist()


def test_pbr_bears_the_bias_that_its_tuning_leaves_room_for(tmp_path):
    """Removals depend on F × survey bias × bycatch bias, once the first limit is set."""
    keys = study(**SMALL, break_even={"survey.bias": [0.5, 6], "bycatch": {"bias": [0.5, 6]}})
    keys["procedure"] = [
        PBR | {"recovery_factor": 0.25},
        {"name": "T", "kind": "pbr", "tune": AIM | {"central": True}},
    ]
    results = run(keys, tmp_path)
    ends = ["value", "lower", "upper"]
    (tuned,) = results.tuning[ends].to_numpy()
    for row in results.read("break_even", procedure="PBR")[ends].to_numpy():
        assert row == pytest.approx(tuned / 0.25, rel=0.012)
        assert row[0] == pytest.approx(tuned[0] / 0.25, rel=0.004)
    assert results.read("break_even", procedure="T")["value"].tolist() == pytest.approx(
        [1, 1], rel=0.004
    )
    assert set(results.break_even["met_when"]) == {"below"}


@pytest.mark.parametrize(
    ("setting", "ends", "met_when", "objective"),
    [
        ("population.max_growth_rate", [0.005, 0.05], "above", AIM),
        ("environment.catastrophe_probability", [0, 0.1], "below", AIM),
        ("bycatch.unmanaged", [0, 3000], "below", {"max_delay_share": 0.9, "probability": 0.5}),
    ],
)
def test_plain_runs_either_side_pass_and_fail(setting, ends, met_when, objective, tmp_path):
    keys = study(**SMALL, break_even={setting: ends}) | {"objective": objective, "years": 70}
    keys["procedure"] = [PBR | {"recovery_factor": 0.25}]
    (row,) = run(keys, tmp_path / "search").break_even.itertuples()
    assert (row.outcome, row.met_when) == ("found", met_when)
    beyond = row.value * (1.01 if met_when == "below" else 0.99)
    assert verdicts(keys, setting, [row.value, beyond], tmp_path / "plain") == [True, False]


FRACTIONAL = [key for key, declared in SETTINGS.items() if declared.drawable]


@pytest.mark.parametrize("key", FRACTIONAL)
def test_a_batch_of_mixed_values_is_the_same_as_each_value_alone(key):
    """A search tries several values in one batch, which must not change any replicate."""
    values = {"population.max_growth_rate": [0.02, 0.03], "population.max_birth_rate": [0.3, 0.4]}
    values |= {"population.allee_status": [0.01, 0.02], "population.mnpl": [0.55, 0.7]}
    values |= {"population.carrying_capacity": [2e3, 5e3], "population.abundance": [2e3, 5e3]}
    low, high = values.get(key, [0.3, 0.6])
    keys = study(
        replicates=2,
        years=12,
        population={"initial_status": 0.5},
        bycatch={"reported": "estimate"},
        environment={"birth_cv": 0.2, "catastrophe_probability": 0.3},
        break_even={key: [low, high]},
    )
    loaded = load_study(keys)
    (base,), rule = loaded.record.scenarios, loaded.record.procedures[1].rule()
    at_low, at_high = (truth_at(base.truth, loaded.keys, base.label, key, x) for x in (low, high))
    assert at_low.can_move(key)

    def played(model, rows):
        outcome = simulate(model, Management.of(rule), 1, np.array(rows))
        return np.concatenate([model.status(outcome.counted), outcome.limits], axis=-1)

    mixed = at_low.model(np.array([0, 0, 1]), 2, (key, np.array([high, low, high])))
    alone = [
        played(one.model(np.array([row]), 2), [row])
        for one, row in ((at_high, 0), (at_low, 0), (at_high, 1))
    ]
    np.testing.assert_allclose(played(mixed, [0, 0, 1]), np.concatenate(alone), rtol=1e-9)


def test_scenarios_that_differ_only_in_the_setting_share_a_search(tmp_path):
    grid = {"survey.bias": [1.0, 2.0], "survey.interval": [4, 8]}
    ranges = {"survey.bias": [0.1, 0.2], "bycatch.bias": [20, 30]}
    results = run(study(**SMALL, grid=grid, break_even=ranges) | {"replicates": 70}, tmp_path)
    table = results.break_even
    assert table["outcome"].tolist() == ["always-met"] * 2 + ["never-met"] * 4
    assert table["survey_interval"].tolist() == [4, 8] * 3
    assert table["survey_bias"].isna().tolist() == [True] * 2 + [False] * 4
    assert table[["value", "lower", "upper", "met_when"]].isna().all(axis=None)
    assert results.record.searches[1].scenarios == tuple(results.scenarios["scenario"][[1, 3]])

    before = set(tmp_path.glob("parts/*/*/*"))
    stages = mse.check(results.manifest["study"], out=tmp_path).set_index("stage")
    assert stages.loc[["scenarios", "break-even"], "stored"].tolist() == [1, 1]
    pd.testing.assert_frame_equal(run(results.manifest["study"], tmp_path).break_even, table)
    assert set(tmp_path.glob("parts/*/*/*")) == before


def test_an_objective_that_holds_only_in_the_middle_is_said_to(tmp_path):
    (tmp_path / "rules.py").write_text(
        "class Wary:\n"
        "    def limits(self, observed):\n"
        "        return 20_000 * abs(observed.cvs[:, -1] - 0.3)\n"
    )
    rule = {"name": "mine", "kind": f"{tmp_path}/rules.py:Wary"}
    keys = study(**SMALL, procedure=[rule], break_even={"survey.cv": [0.05, 0.8]})
    (row,) = run(keys | {"replicates": 80}, tmp_path / "out").break_even.itertuples()
    assert row.other_value < 0.3 < row.value
    assert row.value - 0.3 == pytest.approx(0.3 - row.other_value, abs=0.002)
    assert "met only in the middle" in row.message


@pytest.mark.parametrize(
    ("ranges", "words"),
    [
        ({"survey.interval": [2, 20]}, r"survey.interval: does not take fractional"),
        ({"population.species": [2, 20]}, "does not take fractional"),
        ({"survey.bias": [2, 1]}, r"as \[low, high\]"),
        ({"survey.bias": 2}, r"as \[low, high\]"),
        ({"bias": [1, 2]}, "unknown key"),
        ({"survey.bias": [0, 2]}, "break_even: in scenario 'survey.bias=0'.*above 0"),
        ({"population.max_growth_rate": [0.01, 0.5]}, "max_growth_rate=0.5"),
    ],
)
def test_a_bad_range_is_refused_before_anything_runs(ranges, words):
    with pytest.raises(mse.InputError, match=words):
        mse.load_study(study(replicates=2, break_even=ranges))


def test_a_delay_that_passes_for_want_of_a_recovery_is_warned_of(tmp_path):
    aim = {"max_delay": 30, "probability": 0.5}
    ends = {"population.initial_status": [0.7, 0.95]}
    keys = study(**SMALL | {"replicates": 16, "objective": aim}, break_even=ends)
    keys["procedure"] = [PBR | {"recovery_factor": 0.1}]
    assert "to 0.95, no replicate starts below" in run(keys, tmp_path).break_even["message"][0]
