import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.biology.density import peak_productivity, shape_for, vital_rates
from mse.biology.species import SPECIES
from mse.biology.species_file import load_species, write_species


def held_by(life, rates, shape, harvest):
    """Abundance, as a share of K, after ages of losing each share in `harvest` every year."""
    numbers = np.tile(rates.ages_at_capacity, (len(harvest), 1))
    room = numbers[0, 1:].sum()
    for _ in range(3000):
        numbers = np.roll(numbers * life.survival * (1 - harvest[:, None]), 1, axis=1)
        numbers[:, -1] += numbers[:, 0] * life.plus_group
        relief = 1 - (numbers[:, 1:].sum(axis=1) / room) ** shape
        numbers[:, 0] = (rates.birth_rate + rates.birth_gain * relief) * (numbers @ life.breeding)
    return numbers.sum(axis=1)


@pytest.mark.parametrize(("name", "shape"), [("common-dolphin", 1.0), ("harbour-seal", 2.39)])
def test_mnpl_is_where_a_projected_yield_peaks(name, shape):
    life = SPECIES[name]
    rates = vital_rates(life)
    harvest = np.linspace(0.3, 0.8, 1000) * life.max_growth_rate
    status = held_by(life, rates, shape, harvest)
    best = np.argmax(status * harvest / (1 - harvest))
    mnpl, rate = peak_productivity(rates, np.array([shape]))
    assert (mnpl[0], rate[0]) == pytest.approx((status[best], harvest[best]), rel=2e-3)


@given(st.sampled_from(sorted(SPECIES)), st.floats(0.05, 50))
def test_mnpl_and_shape_are_inverses(name, shape):
    rates = vital_rates(SPECIES[name])
    mnpl, _ = peak_productivity(rates, np.array([shape]))
    assert shape_for(rates, mnpl)[0] == pytest.approx(shape, rel=1e-4)


def test_the_largest_sustainable_rate_divides_survival_from_extinction():
    row = mse.species("fur-seal").iloc[0]
    life = SPECIES["fur-seal"]
    below, above = held_by(
        life, vital_rates(life), 1.0, row.max_bycatch_rate * np.array([0.95, 1.05])
    )
    assert below > 0.03
    assert above < 1e-6
    assert row.generation_time == pytest.approx(4 + 0.88 / 0.12)


@pytest.mark.parametrize("name", SPECIES)
def test_a_species_survives_being_written_and_read(name, tmp_path):
    write_species(SPECIES[name], tmp_path / "mine.toml")
    assert load_species("mine.toml", tmp_path) == SPECIES[name]
