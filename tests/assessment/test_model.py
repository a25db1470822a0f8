"""The compiled log-posterior against a plain version and closed forms."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mse.assessment import predictions, sampling
from mse.assessment.model import build_model
from mse.assessment.posterior import constrained, log_posterior
from tests.assessment import plain
from tests.assessment.examples import FLAT_SURVIVAL, changed, coda, compiled, two_stocks

ALIVE = [90_000, 0.3, 8.8, 1.1, 0.88, 0.87, 0.98, 0.96, 0.8]  # Scenario 2's parameters


def free_growth():
    stored = two_stocks().to_json()
    stored["settings"]["priors"] = {"initial_females": [3000, 8000], "bycatch_rate": [0, 0.1]}
    stored["settings"]["priors"] |= {"maturity_age": [2, 6], "dispersal": [0, 0.3]} | FLAT_SURVIVAL
    model = {
        "density_dependent": False,
        "shared_birth_rate": False,
        "vulnerability": [3.0, 2.0] + [1.0] * 13,
        "age_likelihood": "multinomial",
        "observer_likelihood": "poisson",
    }
    data = {
        "pregnancy": {"year": [-1, -1], "area": [0, 1], "examined": [9, 7], "pregnant": [4, 5]},
        "bycatch": {"year": range(2000, 2008), "area": [-1] * 8, "bycatch": [30] * 8},
        "bycatch_deaths": {"year": [2008] * 2, "area": [-1] * 2, "age": [0, 5], "deaths": [3, 1]},
    }
    return changed(type(two_stocks()).from_json(stored), model=model, data=data)


@pytest.mark.parametrize("case", [1, 2, 3, 4, two_stocks, free_growth])
def test_the_log_posterior_equals_the_plain_one_but_for_a_constant(case):
    problem = case() if callable(case) else coda(case)
    model, differences = build_model(problem), []
    chains = sampling.start_chains(problem)[:1]
    sampling.run_chains(problem, chains, last_round=3)
    for position in chains[0].ladder.states[:, :-2].copy():  # from the prior to the posterior
        log_prior, log_likelihood = log_posterior(model, position)
        values, above, below = constrained(model, position + np.array([[0], [1e-4], [-1e-4]]))
        laws = [plain.prior_law(each.prior) for each in problem.estimated]
        expected = sum(law.logpdf(value) for law, value in zip(laws, values, strict=True))
        expected += np.log(above - below).sum()
        likelihood = plain.log_likelihood(problem, plain.named(problem, values))
        differences.append((log_prior - expected, log_likelihood - likelihood))
    assert np.isfinite(differences).all()
    assert np.ptp(differences, axis=0) == pytest.approx([0, 0], abs=1e-5)


@pytest.mark.parametrize("scenario", [2, 3, 4])
def test_both_versions_agree_on_what_is_impossible(scenario):
    problem, random = coda(scenario), np.random.default_rng(scenario)
    bounds, verdicts = build_model(problem).priors.bounds, []
    for _ in range(40):
        values = random.uniform(*bounds.T)
        values[{2: 0, 3: 2, 4: 1}[scenario]] *= random.random() ** 4  # the starting size
        values[-5:] = random.uniform(0.85, 1, 5)
        verdicts.append(plain.project(problem, plain.named(problem, values)) is not None)
        assert np.isfinite(compiled(problem, values)[1]) == verdicts[-1]
    assert 3 < sum(verdicts) < 37


UNFISHED = {scenario: changed(coda(scenario), data={"bycatch": None}) for scenario in (1, 2, 4)}


@given(
    survival=st.lists(st.floats(0.9, 1), min_size=5, max_size=5),
    siler=st.booleans(),
    age=st.floats(3, 9),
    capacity=st.floats(10, 5e5),
)
def test_a_population_at_capacity_stays_there(survival, siler, age, capacity):
    rates = [(1 - rate) / 2 for rate in survival] if siler else survival
    model, _ = compiled(UNFISHED[1 if siler else 2], [capacity, 0.5, age, 1, *rates])
    assume(model.work.census.any())
    assert model.work.census[-1] == pytest.approx(model.work.census[0], rel=1e-11)
    assert model.work.numbers[0, 1:].sum() == pytest.approx(capacity, rel=1e-11)


def test_without_density_dependence_it_grows_at_the_reported_rate():
    draws = predictions.project_draws(UNFISHED[4], np.array([[0.3, 1000, *ALIVE[2:]]]))
    rate = predictions.derived(UNFISHED[4], draws)["growth_rate"][0]
    assert rate > 0.03
    assert draws.abundance[0, 1:, 0] / draws.abundance[0, :-1, 0] == pytest.approx(1 + rate)


def test_a_years_bycatch_falls_between_its_census_and_the_next():
    bycatch = {"year": [2005], "area": [0], "bycatch": [1000]}
    problem = changed(coda(2), data={"bycatch": bycatch})
    draws = predictions.project_draws(problem, np.array([ALIVE]))
    status = dict(zip(problem.years, draws.abundance[0, :, 0] / draws.capacity[0], strict=True))
    assert status[2005] == pytest.approx(1)
    assert (1 - status[2006]) * draws.capacity[0, 0] == pytest.approx(1000, rel=0.1)


def test_dispersal_moves_animals_and_loses_none():
    model = {"subpopulations": ["a", "b", "c"], "density_dependent": False}
    model |= {"first_year": 0, "last_year": 9}
    priors = FLAT_SURVIVAL | {"initial_females": [0, 1e4]}
    stored = {"settings": {"model": model, "priors": priors}, "data": {}}
    still = type(coda(4)).from_json(stored)
    moving = changed(still, priors={"dispersal": 0.3, "dispersal[a]": 0.05})
    values = [0.2, 100, 2000, 5000, *ALIVE[2:]]
    before, after = (compiled(problem, values)[0].work.census[-1] for problem in (still, moving))
    assert after.sum(axis=0) == pytest.approx(before.sum(axis=0))
    assert after[0].sum() > 10 * before[0].sum()
