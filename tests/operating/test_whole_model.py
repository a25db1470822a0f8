import numpy as np
import pytest
from scipy import stats

from mse.biology import leslie
from mse.biology.species import SPECIES
from mse.evaluation.loop import simulate
from tests.operating.plain_model import CASES
from tests.support import assert_mean, model_of, play, study


@pytest.mark.parametrize("name", CASES)
def test_the_model_matches_the_plain_one(name):
    plain = CASES[name]
    abundance, bycatch = plain.replicates(400, 1)
    ours = play(plain.study(), 4000)
    for stock in range(len(plain.capacity)):
        for year in (1, 10, plain.years):
            assert (
                stats.ks_2samp(abundance[:, stock, year], ours.abundance[:, stock, year]).pvalue
                > 1e-3
            )
        assert (
            stats.ks_2samp(bycatch[:, stock].sum(axis=1), ours.bycatch[:, stock].sum(axis=1)).pvalue
            > 1e-3
        )


def test_the_common_dolphin_has_the_computed_rates():
    model = model_of(population={"initial_status": 0.3})
    rates = model.rates
    assert rates.birth_rate[0] == pytest.approx(0.125562, abs=5e-7)
    assert 1 - rates.ages_at_capacity[0, 0] == pytest.approx(0.930240, abs=5e-7)
    assert rates.birth_rate[0] + rates.birth_gain[0] == pytest.approx(0.2497297, abs=5e-8)
    assert model.history[0, 0] == pytest.approx([5188.5] * 15, abs=0.05)
    slower = model_of(population={"max_birth_rate": 0.1788998}).rates
    fecundity = slower.breeding * (slower.birth_rate + slower.birth_gain)
    growth = leslie.growth_factor(slower.survival, fecundity, plus_group=slower.plus_group)
    assert growth[0] == pytest.approx(1.02, abs=1e-7)


@pytest.mark.parametrize("status", [0.05, 0.8, 1.0])
def test_a_history_leaves_exactly_the_initial_status(status):
    outcome = play(study(years=1, population={"initial_status": status}), 50)
    assert (outcome.abundance[:, 0, 0] / 100_000 == status).all()


@pytest.mark.parametrize("responses", [["births"], ["calf-survival", "adult-survival"]])
def test_the_history_is_what_the_random_model_would_give_on_average(responses):
    stock = {"species": "harbour-seal", "carrying_capacity": 1e7, "density_dependence": responses}
    fishery = {"cv": 0.0, "calf_abandonment": True, "vulnerability": [2.0, 3.0, 1.0]}
    removal = model_of(population=stock | {"initial_status": 0.4}, bycatch=fishery).history[0, 0, 0]
    rule = [{"kind": "constant", "limit": float(removal)}]
    keys = study(
        years=15, population=stock | {"initial_status": 1.0}, bycatch=fishery, procedure=rule
    )
    assert_mean(play(keys, 100).abundance[:, 0, -1] / 1e7, 0.4)


def test_without_a_history_non_calves_start_at_the_stable_ages():
    model = model_of(population={"initial_status": 0.3, "history_years": 0})
    assert model.numbers[0] == pytest.approx(CASES["baseline"].start, rel=1e-5)
    assert model.history.size == 0


def assert_steady_at_capacity_and_growing_when_rare(stock, growth):
    def abundance(status):
        start = {
            "carrying_capacity": 1e9 if status < 1 else 1e6,
            "initial_status": status,
            "history_years": 0,
        }
        return simulate(model_of(years=20, population=stock | start), None, 1, range(64)).abundance[
            :, 0
        ]

    assert_mean(abundance(1.0)[:, -1], 1e6)
    rare = abundance(1e-5)
    assert_mean(rare[:, -1] / rare[:, 0], (1 + growth) ** 20)


@pytest.mark.parametrize("name", SPECIES)
def test_each_species_stays_at_capacity_and_grows_at_its_rate_when_rare(name):
    growth = 0.12 if name in ("harbour-seal", "fur-seal", "grey-seal", "sea-lion") else 0.04
    assert_steady_at_capacity_and_growing_when_rare({"species": name}, growth)


@pytest.mark.parametrize("species", ["common-dolphin", "harbour-porpoise"])
@pytest.mark.parametrize(
    "responses",
    [
        ["calf-survival"],
        ["adult-survival"],
        ["births", "calf-survival"],
        ["births", "calf-survival", "adult-survival"],
    ],
)
def test_density_dependent_survival_keeps_capacity_and_growth(species, responses):
    stock = {"species": species, "density_dependence": responses}
    assert_steady_at_capacity_and_growing_when_rare(stock, 0.04)
    rates = model_of(population=stock).rates
    gains = {
        "births": rates.birth_gain[0],
        "calf-survival": rates.survival_gain[0, 0],
        "adult-survival": rates.survival_gain[0, 1:].min(),
    }
    assert [name for name, gain in gains.items() if gain > 1e-9] == responses


def test_survival_when_rare_may_be_given_by_age():
    stock = {"survival": [0.7, 0.9], "max_survival": [0.8, 0.92], "plus_group": True}
    stock |= {"maturity_age": 4, "maturity_width": 0, "max_growth_rate": 0.05}
    assert_steady_at_capacity_and_growing_when_rare(stock, 0.05)
    assert model_of(population=stock).rates.survival_gain[0, :2] == pytest.approx([0.1, 0.02])


def test_a_replicate_does_not_depend_on_its_batch():
    model = model_of(
        **{k: v for k, v in CASES["everything at once"].study().items() if k != "procedure"}
    )
    whole = simulate(model, None, 7, range(100)).abundance
    assert (simulate(model, None, 7, range(37, 42)).abundance == whole[37:42]).all()
    assert (simulate(model, None, 8, range(37, 42)).abundance != whole[37:42]).any()


@pytest.mark.parametrize(
    "rule", [{"kind": "pbr", "recovery_factor": 30}, {"kind": "cla", "rho": 300}]
)
def test_extinction_and_zero_estimates_are_ordinary(rule):
    keys = study(
        years=100, population={"carrying_capacity": 200}, bycatch={"bias": 20.0}, procedure=[rule]
    )
    outcome = play(keys, 20)
    assert (outcome.abundance[:, 0, -1] == 0).all()
    assert np.isfinite(outcome.limits).all()
