"""What `mse.limit` says of a tuning, and of data that are unlike it."""

import datetime
import json

import pandas as pd
import pytest

import mse
from mse.errors import InputError

THIS_YEAR = datetime.date.today().year
TUNE = {"status": 0.7, "probability": 0.8}
STUDY = {
    "replicates": 200,
    "years": 20,
    "population": {"species": "harbour-porpoise", "initial_status": 0.7},
    "survey": {"interval": 6, "cv": 0.15},
    "procedure": [{"name": "PBR", "kind": "pbr", "tune": TUNE}],
}
ONE = {"estimate": 10_000, "cv": 0.15}


def tuned(folder, **changes):
    mse.tune(STUDY | changes, out=folder, jobs=1, progress=False)
    return mse.read_results(folder)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return tuned(tmp_path_factory.mktemp("tuned"))


def surveys(*ages, **columns):
    years = [THIS_YEAR - age for age in ages]
    return {"abundance": pd.DataFrame({"year": years, "estimate": 9000, "cv": 0.15} | columns)}


def test_the_results_of_a_run_give_the_limit_its_interval_and_its_assumptions(results):
    limits = mse.limit("pbr", **ONE, tuning=results)
    for ours, theirs in (("limit", "value"), ("lower", "lower"), ("upper", "upper")):
        by_hand = mse.limit("pbr", **ONE, recovery_factor=results.tuning[theirs][0])
        assert limits[ours][0] == by_hand["limit"][0]
    said = limits.attrs["tuning"]
    assert (said["species"], said["objective"]) == (
        ["harbour-porpoise"],
        results.tuning.objective[0],
    )
    assert (said["survey_interval"], said["survey_cv"], said["replicates"]) == ([6], [0.15], 200)


def test_a_value_given_in_place_of_the_tuned_one_has_no_interval(results):
    limits = mse.limit("pbr", **ONE, tuning=results, recovery_factor=0.1)
    assert limits[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (surveys(13, 6, 1, species="Harbor porpoise", cv=0.2), None),
        (surveys(1, cv=0.6), "CV of 0.15, but the latest has 0.6"),
        (surveys(1, cv=0.03), "CV of 0.15, but the latest has 0.03"),
        (surveys(23, 12, 1), "every 6 years, but recent surveys were 11 years apart"),
        (surveys(3, 2, 1), "were 1 year"),
        (surveys(7), "every 6 years, but the latest is 7 years old"),
        (surveys(1, species="Common dolphin"), "harbour-porpoise, but these data are of 'Common"),
        (surveys(1, stock="Gray seal (Atlantic)"), "these data are of 'grey seal"),
        (surveys(1, stock="Harbor porpoise (Gulf of Maine)"), None),
        (surveys(1, stock="North Sea"), None),
        (ONE | {"species": "sea-lion"}, "these data are of 'sea-lion'"),
    ],
)
def test_data_unlike_the_tuning_are_warned_of(results, data, warning):
    warnings = mse.limit("pbr", **data, tuning=results).attrs["warnings"]
    assert [warning in text for text in warnings] == ([True] if warning else [])


def test_a_tuning_serves_one_species(results):
    with pytest.raises(InputError, match="both 'Porpoise' and 'Seal'"):
        mse.limit("pbr", **surveys(1, 1, species=["Porpoise", "Seal"]), tuning=results)


def test_few_replicates_are_warned_of(tmp_path):
    warnings = mse.limit("pbr", **ONE, tuning=tuned(tmp_path, replicates=50)).attrs["warnings"]
    assert any("only 50 replicates" in text for text in warnings)


def test_what_was_assumed_comes_from_the_tunings_scenarios_and_not_the_grid(tmp_path):
    tune = TUNE | {"under": {"population": {"species": "minke-whale"}}}
    other = tuned(
        tmp_path,
        replicates=20,
        survey={"interval": 10},
        uncertain={"survey": {"cv": {"distribution": "uniform", "min": 0.1, "max": 0.3}}},
        grid={"survey.interval": [2, 3]},
        procedure=[{"kind": "pbr", "tune": tune}],
    )
    said = mse.limit("pbr", **ONE, tuning=other).attrs["tuning"]
    assert said["species"] == ["minke-whale"]
    assert (said["survey_interval"], said["survey_cv"]) == ([10], [0.11, 0.29])


def test_one_of_several_survey_designs_is_never_picked_in_silence(tmp_path):
    grid = {"survey.interval": [4, 12], "survey.cv": [0.15, 0.3]}
    procedure = {"kind": "pbr", "tune": TUNE | {"for_each": list(grid)}}
    each = tuned(tmp_path, replicates=20, grid=grid, procedure=[procedure])
    for row in each.tuning.itertuples():
        design = {"survey.interval": row.survey_interval, "survey_cv": row.survey_cv}
        limits = mse.limit("pbr", **ONE, tuning=each, tuned_for=design)
        said = limits.attrs["tuning"]
        assert limits.recovery_factor[0] == row.value
        assert said["survey_interval"] + said["survey_cv"] == list(design.values())
    for design, message in (
        (None, "has 4 tunings"),
        ({"survey.interval": 4}, "--tuned-for survey.interval=4 --tuned-for survey.cv=0.3"),
        ({"survey.interval": 5}, "has no such tuning"),
        ({"survey.bias": 1}, "not tuned for each survey.bias"),
    ):
        with pytest.raises(InputError, match=message):
            mse.limit("pbr", **ONE, tuning=each, tuned_for=design)


def test_a_reference_set_is_assumed_whole(tmp_path):
    scenarios = [
        {"name": "rare", "weight": 1, "set": {"survey.interval": 12}},
        {"name": "vague", "weight": 2, "set": {"survey": {"cv": 0.4}}},
        {"name": "test", "set": {"survey.cv": 0.9}},
    ]
    pooled = tuned(tmp_path, replicates=20, scenario=scenarios)
    said = mse.limit("pbr", **ONE, tuning=pooled).attrs["tuning"]
    assert (said["survey_interval"], said["survey_cv"]) == ([12, 6], [0.15, 0.4])


def with_record(results, folder, procedure, found):
    """These results, as if their procedure and what its tuning found had been otherwise."""
    (own,) = results.manifest["procedures"]
    own = own | procedure | {"tunings": [own["tunings"][0] | found]}
    (folder / "manifest.json").write_text(json.dumps(results.manifest | {"procedures": [own]}))
    return folder


def test_a_tuned_phase_out_lowers_the_limit_of_an_old_survey(results, tmp_path):
    rule = {"kind": "iwc-cla", "code": "iwc-cla", "parameters": {}}
    rule["phase_out"] = {"after": 1, "step": 0.25}
    folder = with_record(results, tmp_path, rule, {"parameter": "rho", "value": 2.0})
    history = pd.DataFrame({"year": range(THIS_YEAR - 4, THIS_YEAR - 1), "bycatch": 20})
    full = mse.limit("iwc-cla", **surveys(4), bycatch=history, rho=2.0).limit[0]
    limits = mse.limit("iwc-cla", **surveys(4), bycatch=history, tuning=folder)
    assert limits.limit[0] == pytest.approx(full / 2)
    assert f"By {THIS_YEAR} it has fallen to {int(full / 4)}." in limits.attrs["warnings"][-1]


def test_advice_gives_its_own_tuning_and_any_other_study_asks_which(advise, tmp_path):
    advice, data = advise(status=0.8, doubts=True), {"abundance": tmp_path / "data/surveys.csv"}
    values = advice.results.tuning.set_index("procedure")["value"]
    assert mse.limit("pbr", **data, tuning=advice).recovery_factor[0] == values["PBR"]
    doubt = mse.limit("pbr", **data, tuning=advice, procedure=values.index[1])
    assert doubt.recovery_factor[0] == values.iloc[1] > values["PBR"]
    (tmp_path / "study.advice.toml").unlink()
    mse.tune(tmp_path / "study.toml", out=tmp_path, jobs=1, progress=False)
    with pytest.raises(InputError, match="--procedure: PBR, PBR if"):
        mse.limit("pbr", **data, tuning=tmp_path)


def test_a_tuning_for_each_species_keeps_the_growth_that_it_assumed(tmp_path):
    procedure = {"kind": "pbr", "tune": TUNE | {"for_each": "population.species"}}
    grid = {"population.species": ["harbour-porpoise", "grey-seal"]}
    each = tuned(tmp_path, replicates=20, grid=grid, procedure=[procedure])
    for species, growth in zip(*grid.values(), (0.04, 0.12), strict=True):
        limits = mse.limit("pbr", **ONE, tuning=each, tuned_for={"population.species": species})
        assert limits.max_growth_rate[0] == growth


@pytest.mark.parametrize(
    ("previous", "expected"), [(100, [110, 120, 130]), (1000, [700, 800, 900])]
)
def test_a_tuned_cap_gives_an_interval_in_either_direction(results, tmp_path, previous, expected):
    cap = {"parameter": "max_change", "lower": 0.1, "value": 0.2, "upper": 0.3}
    folder = with_record(results, tmp_path, {"parameters": {"recovery_factor": 1}}, cap)
    limits = mse.limit("pbr", estimate=10_000, cv=0, tuning=folder, previous_limit=previous)
    assert limits.loc[0, ["lower", "limit", "upper"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("status", "repeated"), [(0.3, 0), (0.95, 1)])
def test_what_a_study_only_read_is_no_warning(tmp_path, status, repeated):
    counts = pd.DataFrame({"year": [2020], "estimate": [10_000], "cv": [0.2]})
    deaths = pd.DataFrame({"year": range(2005, 2020), "bycatch": 300})
    population = {"species": "harbour-porpoise", "initial_status": status}
    real = tuned(
        tmp_path,
        population=population,
        survey={"history": counts},
        bycatch={"history": deaths},
        procedure=[{"kind": "pbr", "tune": {"status": 0.2, "probability": 0.5}}],
    )
    assert len(real.manifest["notes"]) == 3
    warnings = mse.limit("pbr", **ONE, tuning=real).attrs["warnings"]
    assert sum("the study noted" in text for text in warnings) == repeated
