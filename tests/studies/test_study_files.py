import numpy as np
import pytest
from scipy import stats

import mse
from mse import load_study
from mse.files import bundled
from mse.files.toml_file import read_toml
from tests.support import PBR, model_of, study

TUNE = {"status": 0.8, "probability": 0.5}


def tuned(**keys):
    return {"procedure": [{"kind": "pbr", "tune": TUNE | keys}]}


def uncertain(key="survey.bias", **keys):
    return {"uncertain": {key: keys}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"survey": {"intervall": 5}}, "survey.intervall: unknown key. Did you mean 'interval'?"),
        ({"populaton": {}}, "Did you mean 'population'?"),
        ({"survey": {"years": 5}}, "It belongs at the top of the file"),
        ({"survey": {"cv": -1}}, "survey.cv: should be at least 0, not -1"),
        ({"survey": {"cv": 27}}, "survey.cv: should be at most 3"),
        ({"survey": {"cv": "0.2"}}, "survey.cv: should be a number"),
        ({"survey": {"bias": float("nan")}}, "survey.bias: should be a finite number"),
        ({"years": 10**6}, "years: should be at most 2000"),
        ({"population": {"carrying_capacity": 1e12}}, "carrying_capacity: should be at most"),
        ({"population": {"initial_status": [0.5, 2]}}, "population.initial_status[1]"),
        (
            {"population": {"initial_status": [0.5, 0.6]}},
            "has 2 values, but carrying_capacity makes 1",
        ),
        ({"population": {"species": "harbor-porpoise"}}, "Did you mean 'harbour-porpoise'?"),
        (
            {"population": {"max_growth_rate": 0.12}},
            "max_growth_rate: common-dolphin cannot grow at 0.12",
        ),
        (
            {"population": {"max_birth_rate": 0.1}},
            "max_birth_rate: a birth rate of 0.1 gives no growth",
        ),
        ({"population": {"max_birth_rate": 0.2, "max_growth_rate": 0.02}}, "not both"),
        ({"population": {"mnpl": 0.6, "density_shape": 2}}, "not both"),
        ({"population": {"mnpl": 0.2}}, "population.mnpl: no density shape puts it at 0.2"),
        ({"population": {"survival": [0.5] * 31}}, "maturity_age: give it"),
        (
            {"population": {"survival": [0.5] * 31, "species": "common-dolphin"}},
            "too few animals live to breed",
        ),
        ({"population": {"density_dependence": "calves"}}, "'calves' cannot depend on density"),
        (
            {"population": {"initial_status": 0.05}, "bycatch": {"vulnerability": [1, 0]}},
            "too few animals are exposed",
        ),
        (
            {"population": {"assessment": "coda-assessment-2", "mnpl": 0.6}},
            "comes from the assessment",
        ),
        ({"bycatch": {"vulnerability": [0]}}, "zero at every age"),
        ({"bycatch": {"vulnerability": [1] * 40}}, "has 40 ages, but the population has 31"),
        ({"areas": {"survey_share": [[0.7, 0.7]]}}, "row 1 sums to 1.4"),
        (
            {"areas": {"survey_share": [[0.5, 0.5]]}},
            "survey_share has 2 areas and bycatch_share has 1",
        ),
        ({"areas": {"survey_share": [[1], [1]]}}, "needs a row for each of the 1"),
        (
            {"grid": {"survey.bais": [1]}},
            "grid: survey.bais: unknown key. Did you mean 'survey.bias'?",
        ),
        ({"grid": {"initial_status": [1]}}, "Did you mean 'population.initial_status'?"),
        ({"grid": {"seed": [1, 2]}}, "seed: cannot be changed here"),
        ({"grid": {"survey.bias": []}}, "should be a list of values"),
        ({"grid": {"survey.bias": [1, 1.0]}}, "lists 1 twice"),
        ({"grid": {"survey.bias": [1, -1]}}, "in scenario 'survey.bias=-1': survey.bias"),
        ({"grid": {"survey.bias": [1]}, "vary": {"survey.bias": [2]}}, "is in [grid]"),
        (
            {"grid": {k: list(range(1, 100)) for k in ("survey.bias", "bycatch.bias", "years")}},
            "970,299 scenarios",
        ),
        ({"scenario": [{"name": "a", "set": {}}] * 2}, "two are named 'a'"),
        ({"procedure": []}, "procedure: "),
        ({"procedure": [PBR, PBR]}, "is used twice"),
        ({"procedure": [PBR | {"name": "no-bycatch"}]}, "is kept for"),
        ({"procedure": [{"kind": "pbrr"}]}, "Did you mean 'pbr'?"),
        ({"procedure": [{"kind": "pbr"}]}, "recovery_factor: this key is required"),
        ({"procedure": [PBR | {"percentil": 1}]}, "Did you mean 'percentile'?"),
        ({"procedure": [{"kind": "pbr", "tuen": TUNE}]}, "Did you mean 'tune'?"),
        ({"procedure": [{"kind": "pbr", "tune": {"status": 0.8}}]}, "probability is required"),
        ({"procedure": [{"kind": "pbr", "tune": {}}]}, "say what must hold"),
        (tuned(status=80), "tune.status: should be at most 1, not 80. For 80 %, write 0.8"),
        (tuned(max_delay=5), "max_delay means nothing here"),
        (
            {
                "procedure": [
                    {
                        "kind": "pbr-average",
                        "recovery_factor": 1,
                        "tune": TUNE | {"parameter": "surveys"},
                    }
                ]
            },
            "does not take fractional values",
        ),
        ({"survey": {"cv": 0}, "procedure": [{"kind": "cla", "rho": 1}]}, "the CLA needs at least"),
        ({"population": {"species": ""}}, "population.species: "),
        (tuned(horizon=300), "horizon: 300 is past the end"),
        (tuned(parameter="rho"), "'rho' is not a setting"),
        (tuned(range=[1, 0.5]), "tune.range: must rise"),
        (tuned(under={"survey.bias": 0}), "tune: in scenario 'survey.bias=0'"),
        (uncertain(distribution="gaussian"), "unknown distribution"),
        (uncertain(distribution="normal", mean=1), "'normal' takes mean, sd"),
        (uncertain(distribution="normal", mean=1, sd=1), "Give the distribution a min and a max"),
        (
            uncertain("survey.interval", distribution="uniform", min=1, max=9),
            "cannot be changed here",
        ),
        (
            uncertain("population.max_growth_rate", distribution="uniform", min=0.01, max=0.2),
            "cannot grow",
        ),
        (
            uncertain(distribution="uniform", min=1, max=2) | {"survey": {"bias": 1}},
            "both a value and a distribution",
        ),
    ],
)
def test_a_fault_is_refused_with_its_key_and_cause(keys, words):
    with pytest.raises(mse.InputError) as refusal:
        mse.load_study(study(**keys))
    assert words in str(refusal.value)
    assert str(refusal.value).startswith("study: ")


def test_changes_are_crossed_with_the_grid():
    scenarios = mse.load_study(
        study(
            grid={"population": {"initial_status": [0.1, 0.6]}},
            vary={"survey.interval": [5], "population.max_growth_rate": [0.02]},
            scenario=[{"name": "both", "set": {"survey.interval": 3, "bycatch.bias": 2}}],
        )
    ).scenarios
    assert scenarios["change"].tolist()[::2] == [
        "base",
        "survey.interval=5",
        "population.max_growth_rate=0.02",
        "both",
    ]
    assert scenarios["scenario"].iloc[-1] == "both, population.initial_status=0.6"
    assert scenarios["population_initial_status"].tolist() == [0.1, 0.6] * 4
    assert scenarios["survey_interval"].tolist()[::2] == [10, 5, 10, 3]
    assert scenarios["population_max_growth_rate"].tolist()[::2] == [0.04, 0.04, 0.02, 0.04]


def test_a_change_replaces_the_other_way_of_saying_it():
    loaded = mse.load_study(
        study(population={"density_shape": 2.0}, vary={"population.mnpl": [0.7]})
    )
    assert [b.truth.mnpl(range(1))[0] for b in loaded.record.scenarios] == pytest.approx(
        [0.63, 0.7], abs=0.001
    )


def test_defaults_spelt_out_are_the_same_study():
    spelt = {"species": "common-dolphin", "carrying_capacity": 100000, "max_growth_rate": 0.04}
    spelt |= {"density_shape": 1, "initial_status": 0.99, "history_years": 15, "dispersal": 0}
    explicit = study(population=spelt, areas={"survey_share": [[1]]}, survey={"cv": 0.2})
    assert mse.load_study(explicit).record.fingerprint == mse.load_study(study()).record.fingerprint


@pytest.mark.parametrize(
    ("keys", "truth"),
    [
        ({"distribution": "uniform", "min": 1, "max": 3}, stats.uniform(1, 2)),
        ({"distribution": "triangular", "min": 1, "mode": 1.5, "max": 3}, stats.triang(0.25, 1, 2)),
        (
            {"distribution": "normal", "mean": 1, "sd": 1, "min": 0.5},
            stats.truncnorm(-0.5, np.inf, 1),
        ),
        (
            {"distribution": "lognormal", "median": 2, "cv": 0.75},
            stats.lognorm(np.sqrt(2 * np.log(1.25)), scale=2),
        ),
        (
            {"distribution": "lognormal", "mean": 2.5, "cv": 0.75},
            stats.lognorm(np.sqrt(2 * np.log(1.25)), scale=2),
        ),
        ({"distribution": "beta", "mean": 0.4, "sd": 0.2}, stats.beta(2, 3)),
    ],
)
def test_uncertain_settings_follow_their_distribution(keys, truth):
    drawn = model_of(20_000, **uncertain(**keys))["survey.bias"]
    assert stats.kstest(drawn, truth.cdf).pvalue > 1e-3


def test_each_replicate_gets_the_biology_and_history_of_its_own_draw(tmp_path):
    (tmp_path / "growth.csv").write_text("rate\n0.02\n0.04\n-0.01\n")
    keys = uncertain(
        "population.max_growth_rate",
        distribution="samples",
        file=str(tmp_path / "growth.csv"),
        column="rate",
        min=0.001,
    )
    model = model_of(200, population={"initial_status": 0.3}, **keys)
    fast = model.rates.birth_gain > 0.1
    assert 70 < fast.sum() < 130
    assert model.dynamics.growth(np.zeros(200), np.arange(200)) == pytest.approx(
        np.where(fast, 1.04, 1.02)
    )
    assert model.history[fast, 0, 0] == pytest.approx(5188.5, abs=0.05)
    assert model.numbers.sum(axis=2) == pytest.approx(30_000)


def test_a_real_history_sets_the_start_or_is_scaled_to_the_status_given(tmp_path):
    path = tmp_path / "bycatch.csv"
    path.write_text("year,bycatch\n" + "".join(f"{1990 + y},5188.5\n" for y in range(15)))
    real = {"history": str(path)}
    assert model_of(bycatch=real).numbers.sum() == pytest.approx(30_000, abs=2)
    scaled = model_of(bycatch=real, population={"initial_status": 0.6})
    assert scaled.numbers == pytest.approx(model_of(population={"initial_status": 0.6}).numbers)
    assert (scaled.history == 5188.5).all()
    with pytest.raises(mse.InputError, match="wiped out"):
        model_of(bycatch=real, population={"carrying_capacity": 5000})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_a_windows_editor_opens(tmp_path, encoding):
    text = '[[procedure]]\r\nname = "Règle côtière"\r\nkind = "pbr"\r\nrecovery_factor = 0.5\r\n'
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    loaded = mse.load_study(tmp_path / "mine.toml")
    assert (loaded.name, loaded.procedures) == ("mine", ["Règle côtière"])


@pytest.mark.parametrize("name", bundled.names())
def test_each_bundled_file_can_be_copied_out_and_is_known_for_what_it_is(
    name, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    path = mse.init(name, "here")[0]
    if "procedure" in read_toml(path):
        assert mse.load_study(path).name == name
    else:
        with pytest.raises(mse.InputError, match=r"Run it with: mse (assess|demography risk)"):
            mse.load_study(path)
    path.write_text("# edited")
    with pytest.raises(mse.InputError, match="already exists"):
        mse.init(name, "here")


def test_a_history_is_never_silently_cut_short(tmp_path):
    path = tmp_path / "bycatch.csv"
    path.write_text("year,bycatch\n" + "".join(f"{1990 + y},20000\n" for y in range(15)))
    with pytest.raises(mse.InputError, match="by its year 1, this bycatch would have wiped out"):
        model_of(bycatch={"history": str(path), "vulnerability": [1, 1, 1, 0]})
    told = model_of(population={"initial_status": 0.1}, bycatch={"vulnerability": [1, 0.1]}).history
    assert told[0, 0, -1] < 0.9 * told[0, 0, 0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"vary": {"population.dispersal": [0.1]}}, "no effect where there is one subpopulation"),
        ({"vary": {"environment.catastrophe_mortality": [0.9]}}, "catastrophe_probability is 0"),
        ({"population": {"carrying_capacity": [8000, 2000], "dispersal": [0.01, 0.04]}}, None),
        ({"objective": {"max_delay": 5, "probability": 0.5}}, "max_delay is always met"),
    ],
)
def test_a_setting_that_would_mislead_is_noted(keys, words):
    notes = [str(note) for note in load_study(study(**keys)).record.notes]
    assert [words in note for note in notes] == [True] * bool(words)


def test_a_search_stays_within_what_the_other_settings_allow():
    rule = {
        "kind": "cla",
        "rho": 1,
        "max_growth_rate": 0.125,
        "tune": TUNE | {"parameter": "density_shape"},
    }
    assert mse.load_study(study(procedure=[rule])).record.procedures[1].tunings[0].bounds[
        1
    ] == pytest.approx(8)


def test_a_dictionary_may_hold_numpy_values_and_a_study_cannot_be_changed():
    loaded = mse.load_study(
        study(seed=np.int64(3), grid={"survey.interval": np.arange(4, 6), "survey.bias": (1, 2)})
    )
    assert len(loaded.scenarios) == 4
    with pytest.raises(AttributeError):
        loaded.seed = 2
