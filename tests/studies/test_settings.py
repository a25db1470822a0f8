"""Each declared setting reaches the store's keys, and the manual."""

import re
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.evaluation.loop import simulate
from mse.studies.settings import SETTINGS
from tests.support import PBR

ROOT = Path(__file__).parents[2]
FIT = str(ROOT / "tests" / "assessment" / "format-2")
BASE = {"years": 12, "population.species": "harbour-porpoise", "population.initial_status": 0.5}
TWO = {"population.carrying_capacity": [9000, 1000]}
DOLPHINS = {"population.species": "common-dolphin"}  # as the bundled tables say
OGIVE = {"population.maturity_age": 4.0, "population.maturity_width": 0.5}
AGES = {
    "population.survival": [0.8, *[0.95] * 19],
    "population.maturity": [0.0, 0.0, *[1.0] * 18],
    "population.plus_group": True,
}

# Another value for each setting, and the changes to BASE under which it matters. None removes.
OTHER = {
    "years": (13, {}),
    "target_status": (0.7, {}),
    "population.species": ("harbour-seal", {}),
    "population.assessment": (FIT, {"population.species": None, "population.initial_status": None}),
    "population.survival": ([0.85, 0.93], {}),
    "population.max_survival": ([0.9, *[0.95] * 19], AGES),
    "population.maturity_age": (5.0, OGIVE),
    "population.maturity_width": (1.0, OGIVE),
    "population.maturity": ([0.0, 0.0, 1.0], {}),
    "population.plus_group": (False, AGES),
    "population.max_growth_rate": (0.03, {}),
    "population.birth_rate_cap": (0.3, {"environment.birth_cv": 1.0}),
    "population.carrying_capacity": (5000, {}),
    "population.abundance": (5000, {}),
    "population.names": (["North Sea"], {}),
    "areas.names": (["Division IV"], {}),
    "survey.history": (str(ROOT / "trials" / "data" / "coda-abundance.csv"), DOLPHINS),
    "population.max_birth_rate": (0.3, {}),
    "population.density_shape": (2.0, {}),
    "population.mnpl": (0.6, {}),
    "population.density_dependence": (["births", "calf-survival"], {}),
    "population.initial_status": (0.4, {}),
    "population.history_years": (5, {}),
    "population.dispersal": (0.1, TWO),
    "survey.interval": (4, {}),
    "survey.cv": (0.4, {}),
    "survey.bias": (1.5, {}),
    "survey.cv_bias": (2.0, {}),
    "bycatch.bias": (2.0, {}),
    "bycatch.cv": (0.6, {}),
    "bycatch.calf_abandonment": (True, {}),
    "bycatch.vulnerability": ([2.0, 1.0], {}),
    "bycatch.history": (str(ROOT / "trials" / "data" / "coda-bycatch.csv"), DOLPHINS),
    "environment.birth_cv": (0.3, {}),
    "environment.birth_autocorrelation": (0.5, {"environment.birth_cv": 0.3}),
    "environment.catastrophe_probability": (0.3, {}),
    "environment.catastrophe_mortality": (0.1, {"environment.catastrophe_probability": 0.3}),
    "environment.capacity_change": (-0.5, {}),
    "environment.mortality_change": (0.5, {}),
    "population.allee_status": (0.05, {}),
    "population.status_counts": ("mature", {}),
    "survey.centre": ("mean", {}),
    "survey.bias_change": (0.5, {}),
    "survey.exponent": (0.5, {}),
    "survey.counts": ("non-calves", {}),
    "survey.error": ("iwc", {}),
    "bycatch.unmanaged": (100, {}),
    "bycatch.unmanaged_rate": (0.01, {}),
    "bycatch.error": ("lognormal", {}),
    "bycatch.timing": ("before-survival", {}),
    "bycatch.reported": ("estimate", {}),
    "bycatch.estimate_cv": (0.5, {"bycatch.reported": "estimate"}),
    "bycatch.estimate_bias": (0.5, {"bycatch.reported": "estimate"}),
    "bycatch.observer_coverage": (0.1, {"bycatch.reported": "estimate"}),
    "bycatch.history_reported": (0.5, {}),
    "bycatch.female_vulnerability": (2.0, {}),
    "areas.survey_share": ([[0.5]], {}),
    "areas.bycatch_share": ([[0.5], [1.0]], TWO),
}


def load(settings, **keys):
    for key, value in settings.items():
        table, _, name = key.rpartition(".")
        if value is not None:
            (keys.setdefault(table, {}) if table else keys)[name] = value
    return mse.load_study({"procedure": [PBR], "replicates": 8, **keys})


def without_bycatch(study):
    return simulate(study.record.scenarios[0].truth.model(range(8)), None, 1, range(8)).abundance


@pytest.mark.parametrize("key", SETTINGS)
def test_a_setting_changes_the_keys_of_just_the_runs_that_it_changes(key):
    value, context = OTHER[key]
    before, after = load(BASE | context), load(BASE | context | {key: value})
    one, other = before.record.scenarios[0].truth, after.record.scenarios[0].truth
    assert before.record.fingerprint != after.record.fingerprint
    assert (one.key != other.key) == (SETTINGS[key].affects != "reading")
    differs = not np.array_equal(without_bycatch(before), without_bycatch(after))
    assert (one.unfished_key != other.unfished_key) == differs


@pytest.mark.parametrize("key", [key for key in SETTINGS if SETTINGS[key].drawable])
def test_a_drawn_setting_acts_as_the_same_value_given(key):
    value, context = OTHER[key]
    given = load(BASE | context | {key: value})
    drawn, other = (
        load(
            BASE | context | {key: None}, uncertain={key: {"distribution": "samples", "values": v}}
        )
        for v in ([value], [value, 0.99 * value])
    )
    assert np.array_equal(without_bycatch(given), without_bycatch(drawn))
    assert drawn.record.scenarios[0].truth.key != other.record.scenarios[0].truth.key


def test_a_setting_at_its_default_leaves_the_key_unchanged():
    defaults = {key: declared.default for key, declared in SETTINGS.items()}
    assert load(defaults).record.fingerprint == load({}).record.fingerprint


def test_the_manual_names_every_setting():
    words = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "study-file.md").read_text("utf-8")))
    assert {key.rpartition(".")[2] for key in SETTINGS} <= words
