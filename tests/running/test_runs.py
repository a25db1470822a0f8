import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mse
from tests.support import PBR, assert_same_results, play, run, study

SMALL = {
    "replicates": 300,
    "years": 17,
    "population": {
        "carrying_capacity": [3000, 1000],
        "dispersal": [0.01, 0.01],
        "initial_status": 0.9,
    },
    "environment": {"capacity_change": -0.2, "birth_cv": 0.2},
    "uncertain": {"survey.bias": {"distribution": "uniform", "min": 0.8, "max": 1.4}},
    "procedure": [
        PBR,
        {"name": "=CLA", "kind": "cla", "tune": {"status": 0.8, "probability": 0.5}},
    ],
    "grid": {"population.initial_status": [0.5, 0.9]},
    "vary": {"bycatch.bias": [2.0]},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(SMALL, tmp_path_factory.mktemp("small"))


def parts(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "parts").glob("*.part")}


def test_results_do_not_depend_on_the_number_of_jobs(results, tmp_path):
    assert_same_results(results, run(SMALL, tmp_path, jobs=2))


def test_the_tables_are_what_plain_pandas_makes_of_the_trajectories(results):
    keys = {k: v for k, v in SMALL.items() if k != "vary"}
    fished, unfished = (
        play(keys, 300),
        play(keys | {"procedure": [PBR | {"recovery_factor": 0}]}, 300),
    )
    capacity = 1000 * (1 - 0.2 * np.arange(18) / 17)
    status, without = (
        pd.DataFrame(outcome.abundance[:, 1] / capacity) for outcome in (fished, unfished)
    )
    year, soonest = (
        (s >= 0.8).idxmax(axis=1).where((s >= 0.8).any(axis=1)) for s in (status, without)
    )
    where = {"scenario": "population.initial_status=0.5", "procedure": "PBR", "subpopulation": 1}

    rows = results.read("replicates", **where)
    assert rows["replicate"].tolist() == list(range(300))
    assert rows["final_status"].tolist() == pytest.approx(status[17])
    assert rows["min_status"].tolist() == pytest.approx(status.min(axis=1))
    assert rows["mean_bycatch"].tolist() == pytest.approx(fished.bycatch[:, 1].mean(axis=1))
    np.testing.assert_array_equal(rows["recovery_delay"], (year - soonest).fillna(np.inf))
    assert rows["drawn_survey_bias"].corr(rows["mean_bycatch"]) > 0.5

    (summary,) = results.read("summary", **where).to_dict("records")
    share = (status[17] >= 0.8).mean()
    assert 0.05 < year.isna().mean() == summary["never_recovered"] < 0.5
    assert (summary["p_target"], summary["p_target_se"]) == pytest.approx(
        (share, (share * (1 - share) / 300) ** 0.5)
    )
    delay = year - soonest
    assert summary["recovery_delay_q75"] == delay.fillna(999).quantile(0.75)
    assert np.isinf(summary["recovery_delay_q95"])
    assert results.read("objectives", **where)["probability"].tolist() == [share]

    fan = results.read("trajectories", **where)
    assert fan["status_q05"].tolist() == pytest.approx(status.quantile(0.05))
    rate = np.median(fished.bycatch[:, 1] / fished.abundance[:, 1, :-1], axis=0)
    assert fan["bycatch_rate_median"].tolist()[:-1] == pytest.approx(rate)
    animals = pd.DataFrame(fished.abundance[:, 1])
    limits = pd.DataFrame({year: fished.limits[:, 0, year // 10] for year in range(17)})
    for name, values in {
        "abundance": animals,
        "relative_to_start": animals.div(animals[0], axis=0),
        "relative_to_no_bycatch": animals / unfished.abundance[:, 1],
        "bycatch": pd.DataFrame(fished.bycatch[:, 1]),
        "limit": limits,
    }.items():
        assert fan[f"{name}_q25"].dropna().tolist() == pytest.approx(values.quantile(0.25))
    single = results.read("single_replicates", replicate=2, **where)
    assert single["abundance"].tolist() == animals.loc[2].tolist()
    assert single["limit"].dropna().tolist() == limits.loc[2].tolist()


def test_a_trial_in_several_blocks_says_what_its_yearly_quantiles_rest_on(
    results, tmp_path, monkeypatch
):
    monkeypatch.setattr("mse.studies.truth._BATCH", 128)
    monkeypatch.setattr("mse.running.trials._BLOCK", 256)
    blocks = run(SMALL, tmp_path / "blocks")
    for table in set(results.tables) - {"trajectories"}:
        pd.testing.assert_frame_equal(blocks.read(table), results.read(table), check_exact=True)
    assert set(blocks.trajectories["replicates"]) == {256}
    first = results.series(
        procedure="PBR", scenario=results.summary["scenario"][0], replicate=range(256)
    )
    fan = blocks.read("trajectories", procedure="PBR", scenario=results.summary["scenario"][0])
    assert fan["status_median"].tolist() == pytest.approx(
        first.groupby(["subpopulation", "year"])["status"].median()
    )


def test_the_manifest_reproduces_the_study(results):
    manifest = json.loads((results.folder / "manifest.json").read_text(encoding="utf-8"))
    assert mse.load_study(manifest["study"]).record.fingerprint == manifest["fingerprint"]
    assert manifest["settings"]["survey.interval"] == 10
    assert manifest["procedures"][1]["parameters"]["rho"] == results.tuning["value"][0]


def test_exports_hold_the_tables_and_keep_names_as_text(results, tmp_path):
    mse.export(results.folder, out=tmp_path, tables=["summary", "tuning"])
    numbers = results.summary.select_dtypes("number")
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "summary.csv")[numbers.columns], numbers, check_dtype=False
    )
    cell = openpyxl.load_workbook(tmp_path / "results.xlsx")["tuning"]["A2"]
    assert (cell.value, cell.data_type) == ("=CLA", "s")


def test_more_replicates_and_one_more_value_compute_only_what_is_new(tmp_path):
    keys = study(years=20, grid={"survey.bias": [1.0, 2.0]})
    first = run(keys, tmp_path / "grown", replicates=100).replicates
    before = parts(tmp_path / "grown")
    keys["grid"]["survey.bias"].append(3.0)
    grown = run(keys, tmp_path / "grown", replicates=400)
    assert before.items() <= parts(grown.folder).items()
    assert "Computed 1,300 replicate runs and reused 300" in (grown.folder / "run.log").read_text(
        encoding="utf-8"
    )
    assert_same_results(grown, run(keys, tmp_path / "fresh", replicates=400))
    earlier = grown.replicates.query("replicate < 100 and survey_bias < 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(first, earlier)
    assert_same_results(
        run(keys, grown.folder, replicates=150), run(keys, tmp_path / "few", replicates=150)
    )


@pytest.mark.parametrize(
    "objective",
    [
        {"status": 0.7, "horizon": 40},
        {"status": "mnpl"},
        {"floor": 0.45},
        {"max_delay": 10},
        {"status": 0.7, "objective": [{"max_delay": 5, "probability": 0.5}]},
    ],
)
def test_a_tuned_value_just_meets_its_objective(objective, tmp_path):
    tune = {"probability": 0.8, **objective}
    keys = study(
        replicates=200,
        years=80,
        population={"initial_status": 0.5},
        procedure=[{"kind": "pbr", "tune": tune}],
    )
    results = run(keys, tmp_path / "tuned")
    (row,) = results.tuning.to_dict("records")
    assert row["lower"] <= row["value"] <= row["upper"]
    assert results.read("objectives", procedure="pbr").eval("lower > required").all()
    objectives = [{k: v for k, v in tune.items() if k != "objective"}, *tune.get("objective", [])]
    bolder = keys | {
        "procedure": [PBR | {"recovery_factor": row["central"] * 1.01, "objective": objectives}]
    }
    assert not run(bolder, tmp_path / "bolder").read("objectives", procedure="PBR")["met"].all()


def test_any_numeric_setting_can_be_tuned_in_the_worst_of_several_scenarios(tmp_path):
    across = {"survey.bias": [1.0, 1.3, 0.8]}
    tune = {"parameter": "percentile", "status": 0.8, "probability": 0.5, "across": across}
    tune["central"] = True
    results = run(study(replicates=100, procedure=[PBR | {"tune": tune}], grid=across), tmp_path)
    assert results.tuning["binding_scenario"][0] == "survey.bias=1.3"
    reached = results.read("summary", procedure="PBR")["p_target"]
    assert reached.min() == reached[1] == pytest.approx(0.505, abs=0.006)


def test_an_objective_that_no_value_meets_is_said_plainly_and_the_rest_runs(tmp_path, capsys):
    hopeless = {"kind": "pbr", "tune": {"status": 0.8, "probability": 0.5}}
    results = run(
        study(
            replicates=20, years=10, population={"initial_status": 0.1}, procedure=[hopeless, PBR]
        ),
        tmp_path,
    )
    assert results.tuning["value"].isna().all()
    assert "No value of recovery_factor from 0 to" in capsys.readouterr().err
    assert results.summary["procedure"].tolist() == ["no-bycatch", "PBR"]


def test_a_run_reuses_a_tuning_and_a_tuning_keeps_a_runs_tables(tmp_path):
    keys = study(
        replicates=50,
        years=30,
        procedure=[{"kind": "constant", "tune": {"floor": 0.8, "probability": 0.5}}],
    )
    tuning = mse.tune(keys, out=tmp_path, jobs=1, progress=False)
    with pytest.raises(mse.InputError, match="only been tuned"):
        mse.read_results(tmp_path).read("summary")
    before = parts(tmp_path)
    pd.testing.assert_frame_equal(run(keys, tmp_path).tuning, tuning)
    assert len(parts(tmp_path)) == len(before) + 2
    mse.tune(keys, out=tmp_path, jobs=1, progress=False)
    assert len(mse.read_results(tmp_path).summary) == 2
    assert not (tmp_path / "previous").exists()


def test_editing_a_users_procedure_invalidates_its_results_alone(tmp_path):
    code = (
        "class Rule:\n    def limits(self, observed):\n        return observed.cvs[:, 0] * 0 + {}\n"
    )
    keys = study(
        replicates=5,
        years=5,
        bycatch={"cv": 0},
        procedure=[PBR, {"name": "mine", "kind": f"{tmp_path}/rules.py:Rule"}],
    )
    for limit in (11, 22):
        (tmp_path / "rules.py").write_text(code.format(limit))
        assert (
            run(keys, tmp_path / "out").read("summary", procedure="mine")["mean_bycatch"][0]
            == limit
        )
    assert len(parts(tmp_path / "out")) == 6  # its limits and its answers, twice


def test_the_forecast_of_disk_is_within_a_factor_of_two(results):
    stages = mse.check(SMALL, jobs=1).set_index("stage").drop("report")
    files = [*results.folder.glob("*.parquet"), *results.folder.glob("parts/*")]
    used = sum(path.stat().st_size for path in files)
    assert 0.5 < stages["bytes"].sum() / used < 2


def test_rounding_the_start_does_not_decide_an_objective(tmp_path):
    stock = {"carrying_capacity": 12_346, "initial_status": 0.8}
    rows = run(study(replicates=50, years=3, population=stock), tmp_path).replicates
    assert set(rows["start_abundance"]) == {9876, 9877}
    assert (rows["recovery_year"] == 0).all()


def test_a_setting_that_makes_no_difference_is_not_called_tuned(tmp_path):
    rule = {
        "kind": "constant",
        "limit": 5,
        "tune": {"parameter": "max_change", "status": 0.5, "probability": 0.5},
    }
    with pytest.raises(mse.RunError, match="max_change has no effect"):
        run(study(replicates=10, years=20, procedure=[rule, PBR]), tmp_path)
    results = mse.read_results(tmp_path)
    assert results.tuning.empty
    assert set(results.summary["procedure"]) == {"no-bycatch", PBR["name"]}
