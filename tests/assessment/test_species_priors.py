"""An assessment that takes its priors from a species."""

import dataclasses

import numpy as np
import pytest
from typer.testing import CliRunner

from mse.assessment import read_assessment
from mse.assessment.predictions import derived, project_draws
from mse.assessment.problem import load_problem
from mse.assessment.results import stored_problem
from mse.biology.species import SPECIES
from mse.biology.species_file import padded, write_species
from mse.cli import app
from mse.errors import InputError
from tests.assessment.examples import coda

DATA = '[data]\nabundance = "surveys.csv"\n'
SAMPLER = "[sampler]\nchains = 2\ndraws = 300\nthin = 2\nwarmup = 1500\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "surveys.csv").write_text("year,estimate,cv\n2016,31000,0.22\n2020,28500,0.25\n")

    def write(text):
        (tmp_path / "fit.toml").write_text(f"{text}\n{DATA}{SAMPLER}")
        return tmp_path / "fit.toml"

    return write


def centres(problem):
    """The middle of each prior that a species gives, and any size for the population."""
    given = problem.settings.priors | {"recent_abundance": {"mean": 1e4}}
    given |= {"initial_status": {"mean": 0.5}}
    return {
        each.name: given[each.name].get("mean") or given[each.name]["median"]
        for each in problem.estimated
    }


@pytest.mark.parametrize("survival", ["age-groups", "siler"])
@pytest.mark.parametrize("name", sorted(set(SPECIES) - {"harbour-seal", "fur-seal"}))
def test_the_middle_of_the_priors_grows_as_the_species_does(name, survival, file):
    problem = load_problem(file(f'species = "{name}"\n[model]\nsurvival = "{survival}"'))
    draws = project_draws(problem, [list(centres(problem).values())])
    growth = derived(problem, draws)["max_growth_rate"][0]
    assert growth == pytest.approx(SPECIES[name].max_growth_rate, abs=2e-4)
    assert "slower growth" not in " ".join(problem.assumptions)
    own = padded(np.trim_zeros(SPECIES[name].max_survival or SPECIES[name].survival), problem.ages)
    if survival == "siler":
        alive = np.cumprod([draws.survival[0], own[: problem.ages]], axis=1)
        assert alive[0] == pytest.approx(alive[1], abs=0.03)


def test_the_priors_are_the_species_own_figures(file):
    dolphin = load_problem(file('species = "common-dolphin"'))
    assert (dolphin.settings.model.max_age, dolphin.settings.model.old_age) == (30, 20)
    expected = {"maturity_age": 8.23, "maturity_width": 1.02}
    expected |= {"survival_calf": 0.8, "survival_yearling": 0.86, "survival_adult": 0.97}
    assert {key: centres(dolphin)[key] for key in expected} == pytest.approx(expected, rel=0.02)
    assert centres(load_problem(file('species = "harbour-porpoise"')))["maturity_age"] == 2.5


def test_what_the_file_says_stands(file):
    text = 'species = "harbour-porpoise"\n[model]\nmax_age = 15\n[priors]\nsurvival_calf = 0.6'
    problem = load_problem(file(text))
    priors = {each.name: str(each.prior) for each in problem.parameters}
    assert (problem.ages, problem.settings.model.old_age) == (16, 10)
    assert priors["survival_calf"] == "fixed at 0.6" and priors["survival_adult"].startswith("beta")
    assert "the file's own stand for survival_calf" in problem.notes[-1]


def test_a_file_with_no_species_is_the_problem_that_it_always_was():
    assert coda(3).fingerprint == "f108774502c6492829afc88af27adad95f8c17d87ef85c0843e1c1654180427a"


def test_the_flag_replaces_the_key_and_the_results_need_no_species_file(file, tmp_path):
    mine = dataclasses.replace(SPECIES["harbour-porpoise"], name="mine", vulnerability=(2.0, 1.0))
    write_species(mine, tmp_path / "mine.toml")
    by_key = load_problem(file('species = "mine.toml"'))
    assert by_key.settings.model.vulnerability[:3] == [2, 1, 1]
    words = [file('species = "sea-lion"'), "--species", tmp_path / "mine.toml", "--no-report"]
    outcome = CliRunner().invoke(app, ["assess", *map(str, words), "--out", str(tmp_path / "out")])
    assert outcome.exit_code == 0, outcome.output
    (tmp_path / "mine.toml").unlink()
    fit = read_assessment(tmp_path / "out")
    assert stored_problem(fit.manifest, fit.folder).fingerprint == by_key.fingerprint
    assert fit.prior["max_growth_rate"].median() == pytest.approx(0.04, abs=0.015)


def test_what_a_species_cannot_give_is_warned_of(file):
    assert "slower growth" in " ".join(load_problem(file('species = "harbour-seal"')).assumptions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('species = "harbor-porpoise"', r"fit\.toml: species: unknown.*'harbour-porpoise'"),
        ("species = 3", "species"),
        ("[priors]\nsurvival_calf = 0.8", "Name a species.*or set survival_yearling, survival_j"),
        ('[model]\nsurvival = "siler"', "Name a species.*or set siler_alpha1, siler_beta1"),
        ('species = "bowhead-whale"\n[model]\nmax_age = 12', "Raise max_age"),
        ('species = "sea-lion"\n[model]\nmax_age = "old"', "max_age"),
    ],
)
def test_a_species_that_cannot_be_used_is_refused(text, message, file):
    with pytest.raises(InputError, match=message):
        load_problem(file(text))
