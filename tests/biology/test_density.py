import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse.biology.density import vital_rates
from mse.biology.dynamics import Dynamics
from mse.biology.leslie import growth_factor
from mse.biology.species import SPECIES
from mse.biology.species_file import load_species, write_species
from mse.evaluation.loop import Management, simulate
from tests.support import model_of, study


class Shares:
    """Takes a share of the census, and a different one in each replicate."""

    def __init__(self, shares):
        self.shares = shares

    def limits(self, observed):
        return self.shares * observed.estimates[:, -1]


def held_by(shares, years=800, **population):
    """The status at which the simulator settles under each share, with next to no noise."""
    model = model_of(
        years=years,
        population={"carrying_capacity": 1e9, "initial_status": 0.55, **population},
        survey={"interval": 1, "cv": 1e-6, "cv_bias": 1},
        bycatch={"cv": 0},
        environment={"birth_cv": 0},
    )
    outcome = simulate(model, Management(create=lambda: Shares(shares)), 1, range(len(shares)))
    return outcome.abundance[:, 0, -years // 4 :].mean(axis=1) / 1e9


def peak(rate, **population):
    """The status and share at which the simulator's steady yield peaks, searching near `rate`."""
    shares = rate * np.linspace(0.88, 1.12, 16)
    status = held_by(shares, **population)
    curve = np.polynomial.Polynomial.fit(status, shares * status, 4)
    levels = np.linspace(status.min(), status.max(), 2000)
    best = levels[curve(levels).argmax()]
    return best, curve(best) / best


@pytest.mark.parametrize(
    ("name", "shape"), [("common-dolphin", 1.0), ("harbour-seal", 2.39), ("fur-seal", 1.0)]
)
def test_mnpl_is_where_the_simulators_yield_peaks(name, shape):
    row = mse.species(name, density_shape=shape).iloc[0]
    status, share = peak(row.bycatch_rate_at_mnpl, species=name, density_shape=shape)
    assert row.mnpl == pytest.approx(status, abs=0.001)
    assert row.bycatch_rate_at_mnpl == pytest.approx(share, rel=0.003)


def peak_productivity(dynamics):
    """MNPL, and the share of the census that can be taken each year to hold it."""
    mnpl, rows = dynamics.mnpl(), np.arange(1)
    return mnpl, dynamics.steady(dynamics.density_at(mnpl, rows), rows)[1] / mnpl


@pytest.mark.parametrize("responding", [["births"], ["calf-survival", "adult-survival"]])
def test_a_study_has_the_mnpl_that_it_asks_for(responding):
    population = {"species": "sea-lion", "mnpl": 0.65, "density_dependence": responding}
    model = model_of(population=population)
    mnpl, rate = peak_productivity(model.dynamics)
    assert (mnpl[0], peak(rate[0], **population)[0]) == pytest.approx((0.65, 0.65), abs=0.001)


def test_mnpl_matches_a_separate_implementation():
    found = mse.species("common-dolphin", "harbour-porpoise", "harbour-seal", "fur-seal")
    assert found["mnpl"].tolist() == pytest.approx([0.549, 0.525, 0.611, 0.573], abs=0.001)
    rates = [0.0195, 0.0182, 0.0563, 0.0514]
    assert found["bycatch_rate_at_mnpl"].tolist() == pytest.approx(rates, abs=0.0001)


@settings(max_examples=30)
@given(st.sampled_from(sorted(SPECIES)), st.floats(0.05, 50))
def test_mnpl_and_shape_are_inverses(name, shape):
    dynamics = Dynamics(rates=vital_rates(SPECIES[name]), shape=np.array([shape]))
    mnpl, rate = peak_productivity(dynamics)
    assert dynamics.shape_for(mnpl)[0] == pytest.approx(shape, rel=1e-4)
    listed = mse.species(name, density_shape=shape)["bycatch_rate_at_mnpl"][0]
    assert listed == pytest.approx(rate[0], rel=1e-3)  # which is found another way


@pytest.mark.parametrize("vulnerability", [None, (3, 2, 1), (0, 0, 1, 1, 1, 1, 1, 0.2)])
def test_the_listed_rates_do_what_they_say_in_the_simulator(vulnerability, tmp_path):
    path = tmp_path / "seal.toml"
    write_species(dataclasses.replace(SPECIES["fur-seal"], vulnerability=vulnerability), path)
    row = mse.species(path).iloc[0]
    shares = np.array([row.bycatch_rate_at_mnpl, *row.max_bycatch_rate * np.array([0.98, 1.02])])
    at_mnpl, below, above = held_by(shares, years=1000, species=str(path))
    assert at_mnpl == pytest.approx(row.mnpl, abs=0.001)
    assert below > 0.02
    assert above < 0.01
    assert row.generation_time == pytest.approx(4 + 0.88 / 0.12)


def test_the_grey_seal_grows_as_the_matrix_of_its_source_does():
    life = SPECIES["grey-seal"]
    pups = 0.8594168 * 1.041543  # a year, for a female in her prime
    assert growth_factor(life.survival, life.breeding * pups / 2) == pytest.approx(1.1214, abs=2e-4)


def test_the_last_bit_of_tanh_does_not_reach_the_stores_keys(monkeypatch):
    def key():
        keys = study(population={"maturity_age": 8.5, "maturity_width": 1.3})
        return mse.load_study(keys).record.scenarios[0].truth.key

    here, tanh = key(), np.tanh
    monkeypatch.setattr(np, "tanh", lambda x: np.nextafter(tanh(x), 0))
    assert key() == here


@pytest.mark.parametrize("name", SPECIES)
def test_a_species_survives_being_written_and_read(name, tmp_path):
    write_species(SPECIES[name], tmp_path / "mine.toml")
    assert load_species("mine.toml", tmp_path) == SPECIES[name]
