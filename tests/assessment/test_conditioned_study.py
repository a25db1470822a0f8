"""A study whose population comes from an assessment."""

import numpy as np
import pytest
from scipy import stats

import mse
from mse.assessment.conditioning import convert
from mse.cli import app
from mse.evaluation.loop import Management, simulate
from tests.assessment.examples import CASES
from tests.evaluation.test_loop import spy
from tests.support import assert_same_results, model_of, run, study


def test_each_replicate_starts_from_one_draw_of_the_posterior(scenario_3, tmp_path):
    keys = study(replicates=600, years=5, population={"assessment": str(scenario_3.folder)})
    started = run(keys, tmp_path).read("replicates", procedure="PBR")
    drawn = scenario_3.posterior.iloc[convert(scenario_3).rows[:600]]
    assert np.abs(started["start_abundance"].to_numpy() - drawn["final_abundance"]).max() < 1
    assert started["start_status"].to_numpy() == pytest.approx(
        drawn["final_status"].to_numpy(), abs=1e-4
    )
    assert (
        stats.ks_2samp(started["start_abundance"], scenario_3.posterior["final_abundance"]).pvalue
        > 1e-3
    )
    growth = model_of(600, population=keys["population"]).dynamics.growth(
        np.zeros(600), np.arange(600)
    )
    assert growth - 1 == pytest.approx(drawn["max_growth_rate"].to_numpy(), abs=1e-8)


def test_procedures_start_from_the_real_survey_and_bycatch(scenario_3):
    heard = []
    model = model_of(3, years=11, population={"assessment": str(scenario_3.folder)})
    simulate(model, Management(create=spy(heard, [1, 1])), 1, range(3))
    first, second = heard
    assert (first.survey_years.tolist(), second.survey_years.tolist()) == ([2006], [2006, 2017])
    assert first.estimates[:, 0] == pytest.approx(180_075)
    assert first.cvs[:, 0] == pytest.approx(0.272)
    assert first.bycatch[:, [0, -1]] == pytest.approx(np.array([[243, 298]] * 3))


def test_a_study_fits_its_assessment_first_and_only_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = CASES / "131-depleted-and-level.toml"
    tuned = [{"kind": "pbr", "tune": {"status": 0.6, "probability": 0.5}}]
    keys = study(replicates=40, years=60, population={"assessment": str(file)}, procedure=tuned)
    with pytest.raises(mse.InputError, match="until its assessment is fitted"):
        mse.check(keys)
    first = run(keys, "first")
    assert first.tuning["outcome"].tolist() == ["tuned"]
    assert mse.load_study(keys).record.scenarios[0].truth.population.ready
    assert_same_results(first, run(keys, "second"))


def test_no_study_is_conditioned_on_a_fit_that_has_not_converged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = str(CASES / "134-unconverged.toml")
    for source in (file, file, "results/134-unconverged"):  # yet to be fitted, then stored
        with pytest.raises(mse.InputError, match=r"no study can be conditioned.*NOT converged"):
            run(study(replicates=5, population={"assessment": source}), "out")
    assert app(["assess", file, "--no-report"], standalone_mode=False) == 1


def test_a_study_repeats_the_warnings_of_its_assessment(scenario_3, tmp_path):
    keys = study(replicates=5, years=5, population={"assessment": str(scenario_3.folder)})
    assert "no upper bound" in " ".join(map(str, run(keys, tmp_path).record.notes))


def test_an_assessment_can_be_exported(scenario_3, tmp_path):
    (path,) = mse.export(scenario_3.folder, out=tmp_path, formats="csv", tables="posterior")
    assert len(path.read_text().splitlines()) == len(scenario_3.posterior) + 1
