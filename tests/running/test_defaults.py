"""Studies that leave something unsaid get the right answer, or a question."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from tests.support import PBR, assert_same_results, model_of, run, study

CASES = Path(__file__).parents[1] / "cases" / "studies"
TUNED = {"name": "PBR", "kind": "pbr", "tune": {"status": 0.7, "probability": 0.8}}
SMALL = {"replicates": 60, "years": 30, "population": {"initial_status": 0.6}}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def first_limits(results, **where):
    rows = results.read("single_replicates", year=0, replicate=0, **where)
    return rows.query("procedure != 'no-bycatch'")["limit"].tolist()


def test_101_rules_assume_a_seals_growth_of_a_seal(tmp_path):
    results = run(CASES / "101-seal-cla.toml", tmp_path)
    assert results.tuning["central"].tolist() == pytest.approx([0.615, 4.6], rel=0.04)
    growth = [json.loads(text)["max_growth_rate"] for text in results.tuning["parameters"]]
    assert growth == [0.12, 0.21276]
    assert not results.summary["extinct"].any()
    assert results.read("objectives", procedure="CLA")["probability"].is_monotonic_increasing
    assert not results.manifest["notes"]


def test_the_assumed_growth_follows_the_animal_and_not_its_true_growth(tmp_path):
    keys = {"replicates": 3, "years": 2, "survey": {"cv": 0}}
    keys["population"] = {"carrying_capacity": 10_000, "initial_status": 1, "history_years": 0}
    keys["procedure"] = [PBR, PBR | {"name": "stated", "max_growth_rate": 0.04}]
    slow_seal = {"population.species": "grey-seal", "population.max_growth_rate": 0.05}
    keys["scenario"] = [
        {"name": "seal", "set": slow_seal},
        {"name": "fast dolphin", "set": {"population.max_birth_rate": 0.5}},
    ]
    assert first_limits(run(keys, tmp_path)) == pytest.approx([100, 100, 300, 100, 100, 100], 0.01)


@pytest.mark.parametrize(("growth", "assumed"), [(0.07, 0.07092), (0.09, 0.21276)])
def test_a_species_of_ones_own_is_a_seal_if_it_grows_like_one(growth, assumed, tmp_path):
    life = {"survival": [0.8, 0.93], "plus_group": True, "maturity_age": 3, "maturity_width": 0}
    rules = [{"kind": "cla", "rho": 1}, {"kind": "iwc-cla"}]
    keys = {"replicates": 2, "years": 2, "population": life | {"max_growth_rate": growth}}
    entries = run(keys | {"procedure": rules}, tmp_path).manifest["procedures"]
    assert [one["parameters"]["max_growth_rate"] for one in entries] == [assumed, 0.07092]


def test_102_a_tuning_serves_every_status_of_the_grid(tmp_path):
    results = run(CASES / "102-status-left-unstated.toml", tmp_path)
    assert results.tuning["value"].item() == pytest.approx(0.35, abs=0.01)
    assert (results.objectives["lower"] > 0.8).all()


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("survey.interval", [3, 6]),
        ("survey.cv", [0.1, 0.4]),
        ("population.species", ["grey-seal", "harbour-seal"]),
        ("population.carrying_capacity", [300, 3000]),
    ],
)
def test_a_tuning_asks_where_the_grid_contradicts_a_default(key, values):
    keys = SMALL | {"procedure": [TUNED], "grid": {key: values}}
    with pytest.raises(mse.InputError, match=f"(?s)varies {key}.*across.*for_each"):
        mse.load_study(keys)
    for cure in ({"across": {key: values}}, {"for_each": [key]}, {"under": {key: values[0]}}):
        mse.load_study(keys | {"procedure": [TUNED | {"tune": TUNED["tune"] | cure}]})


def test_a_grid_may_test_a_tuning_against_biases_and_other_designs():
    grid = {"survey.bias": [1.5, 2], "survey.interval": [5, 10]}
    assert len(mse.load_study(SMALL | {"procedure": [TUNED], "grid": grid}).scenarios) == 4


def test_103_a_real_stock_is_run_at_both_ends_of_what_its_surveys_allow(tmp_path):
    results = run(CASES / "103-real-stock-with-no-status.toml", tmp_path)
    statuses = results.scenarios["population_initial_status"].tolist()
    assert statuses == pytest.approx([0.24, 0.56], abs=0.005)
    assert results.tuning["central"].item() == pytest.approx(0.32, abs=0.01)
    assert results.objectives["met"].all()


@pytest.mark.parametrize(("last", "deaths", "scenarios"), [(42_000, 50, 1), (14_000, 50, 2)])
def test_a_history_settles_the_status_unless_the_surveys_deny_it(last, deaths, scenarios):
    surveys = pd.DataFrame({"year": [2016, 2022], "estimate": [42_000, last], "cv": 0.2})
    bycatch = pd.DataFrame({"year": range(2010, 2023), "bycatch": deaths})
    keys = study(survey={"history": surveys}, bycatch={"history": bycatch}, replicates=8)
    assert len(mse.load_study(keys).scenarios) == scenarios


def test_a_stock_known_only_by_its_abundance_is_not_taken_to_be_undepleted():
    scenarios = mse.load_study(study(population={"abundance": 5000})).scenarios
    assert scenarios["population_initial_status"].tolist() == [0.3, 0.9]
    with pytest.raises(mse.InputError, match="nothing says how depleted"):
        mse.load_study(study(vary={"population.abundance": [5000]}))


def starts(results):
    rows = results.read("replicates", procedure="no-bycatch")
    return rows.groupby(["scenario", "subpopulation"])["start_abundance"].median().tolist()


def test_104_stocks_get_their_own_surveys(tmp_path):
    results = run(CASES / "104-names-in-another-order" / "study.toml", tmp_path)
    assert results.manifest["subpopulations"] == ["Estuary", "Offshore"]
    assert starts(results) == pytest.approx([1500, 60_000], rel=0.06)


def test_105_a_scenarios_table_may_have_its_rows_in_any_order(tmp_path):
    results = run(CASES / "105-a-scenario-reorders-stocks" / "study.toml", tmp_path)
    assert starts(results) == pytest.approx([40_000, 3000] * 2, rel=0.06)
    assert results.summary["start_status"].tolist() == pytest.approx([0.9, 0.4] * 4)


def test_names_that_do_not_match_are_never_paired_by_position(here):
    shutil.copytree(CASES / "105-a-scenario-reorders-stocks", here, dirs_exist_ok=True)
    keys = study(survey={"history": "first.csv"}, population={"initial_status": [0.9, 0.4]})
    with pytest.raises(mse.InputError, match=r"population\.names has no such area"):
        mse.load_study(keys | {"population": keys["population"] | {"names": ["West", "North"]}})
    Path("revised.csv").write_text("year,area,estimate,cv\n2022,North,9,0.1\n2022,West,99,0.1\n")
    with pytest.raises(mse.InputError, match="order West, East, but this scenario has North, West"):
        mse.load_study("study.toml")


def test_106_a_rule_is_told_one_calendar(tmp_path):
    results = run(CASES / "106-two-calendars" / "study.toml", tmp_path)
    assert [*results.limits["limit"], *first_limits(results)] == [150, 150]


def test_107_a_rule_that_draws_for_itself_is_stopped_and_its_cure_works(here):
    shutil.copytree(CASES / "107-random-rule", here, dirs_exist_ok=True)
    with pytest.raises(mse.InputError, match=r"observed\.uniform\(\)"):
        mse.load_study("study.toml")
    cure = "np.exp(0.5 * norm.ppf(observed.uniform()))"
    code = Path("noisy.py").read_text().replace("np.random.lognormal(0, 0.5, len(latest))", cure)
    Path("noisy.py").write_text(f"from scipy.stats import norm\n{code}")
    one, two = (run("study.toml", f"{jobs}", jobs=jobs, replicates=300) for jobs in (1, 2))
    assert_same_results(one, two)


def test_a_rules_random_numbers_are_uniform_and_differ_by_all_that_they_should(here):
    Path("dice.py").write_text(
        "class Dice:\n"
        "    def __init__(self, throws): self.throws = throws\n"
        "    def limits(self, observed):\n"
        "        return [observed.uniform() for _ in range(self.throws)][-1]\n"
    )
    keys = {"years": 2, "replicates": 600, "survey": {"interval": 1}}
    keys["population"] = {"carrying_capacity": [900, 900]}
    keys["areas"] = {"survey_share": np.eye(2), "bycatch_share": np.eye(2)}
    keys["procedure"] = [{"name": "dice", "kind": "dice.py:Dice", "sweep": {"throws": [1, 2]}}]
    columns = []
    for seed in (1, 2):
        rows = run(keys | {"seed": seed}, f"{seed}").read("replicates", throws=[1, 2])
        columns += [
            *rows.pivot_table("mean_limit", "replicate", ["throws", "subpopulation"]).T.values
        ]
    assert np.abs(np.corrcoef(columns) - np.eye(8)).max() < 0.15
    assert stats.kstest(np.concatenate(columns), stats.triang(0.5).cdf).pvalue > 0.001


@pytest.fixture
def lender(here):
    shutil.copytree(CASES / "108-borrowing", here, dirs_exist_ok=True)
    return run("tuned.toml", None)


def test_108_a_borrower_takes_what_it_does_not_state_from_its_lender(lender):
    results = run("sweep.toml", None)
    assert results.manifest["settings"] | {"survey.bias": 1.0} == lender.manifest["settings"]
    assert results.read("objectives", procedure="CLA", survey_bias=1)["probability"].item() >= 0.8


def test_108_a_stale_tuning_is_not_lent(lender, monkeypatch):
    text = Path("tuned.toml").read_text()
    Path("tuned.toml").write_text(f"# only a comment\n{text}")
    mse.load_study("sweep.toml")
    Path("tuned.toml").write_text(text.replace("probability = 0.8", "probability = 0.9"))
    with pytest.raises(mse.InputError, match=r"tuned\.toml has changed.*Run that study again"):
        mse.load_study("sweep.toml")

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("mse.store.parts.Part.saved_in", interrupt)
        run("tuned.toml", None)
    Path("tuned.toml").unlink()
    with pytest.raises(mse.InputError, match="last run did not finish"):
        mse.load_study("sweep.toml")


def test_a_lenders_files_are_found_from_elsewhere_and_their_edits_are_noticed(here):
    (here / "a").mkdir()
    Path("a/surveys.csv").write_text("year,estimate,cv\n2022,5000,0.2\n")
    Path("a/one.toml").write_text(
        'replicates = 40\nyears = 60\nsurvey = { history = "surveys.csv" }\n'
        'procedure = [{ kind = "pbr", tune = { status = 0.5, probability = 0.5 } }]\n'
    )
    lent = run("a/one.toml", None)
    keys = {"replicates": 4, "procedure": [{"tuning": "results/one"}]}
    borrower = run(keys, "b")
    assert borrower.limits["limit"].tolist() == lent.limits["limit"].tolist()
    assert borrower.scenarios["population_initial_status"].tolist() == [0.3, 0.9]
    own_size = run(keys | {"population": {"carrying_capacity": 900}}, "c")
    assert "limits" not in own_size.tables
    Path("a/surveys.csv").write_text("year,estimate,cv\n2022,500,0.2\n")
    with pytest.raises(mse.InputError, match=r"surveys\.csv has changed"):
        mse.load_study(keys)


def test_two_lenders_that_disagree_are_a_question(here):
    run(SMALL | {"procedure": [TUNED]}, "one")
    run(SMALL | {"procedure": [TUNED], "survey": {"interval": 4}}, "two")
    keys = {"procedure": [{"name": name, "tuning": name} for name in ("one", "two")]}
    with pytest.raises(mse.InputError, match=r"survey\.interval: is 10 in one but 4 in two"):
        mse.load_study(keys)
    mse.load_study(keys | {"survey": {"interval": 4}})
    mse.load_study(keys | {"grid": {"survey.interval": [4, 10]}})


def test_109_one_rate_of_dispersal_leaves_each_stock_at_its_own_k(tmp_path):
    statuses = run(CASES / "109-one-rate-of-dispersal.toml", tmp_path).summary
    assert statuses["final_status_median"].tolist() == pytest.approx([1, 1, 0.62, 0.62], abs=0.015)
    listed = model_of(population={"carrying_capacity": [900, 90], "dispersal": [0.1, 0.1]})
    assert listed.dispersal.tolist() == [[0.1, 0.1]]


def test_a_plain_median_counts_those_that_have_not_recovered(tmp_path):
    keys = study(replicates=101, years=92, population={"initial_status": 0.3})
    results = run(keys | {"procedure": [PBR | {"recovery_factor": 0.42}]}, tmp_path)
    rows = pd.read_parquet(tmp_path / "replicates.parquet").query("procedure == 'PBR'")
    summary = results.read("summary", procedure="PBR").iloc[0]
    assert 0.1 < summary["never_recovered"] < 0.5
    for name in ("recovery_year", "recovery_delay", "recovery_delay_share"):
        assert np.isinf(rows[name]).mean() == summary["never_recovered"]
        assert rows[name].median() == summary[f"{name}_median"]
        assert summary[f"{name}_q95"] == np.inf
