import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.biology import leslie
from mse.biology.curves import BISCAY_CURVES
from mse.biology.species import SPECIES
from tests.demography.plain import dominant_eigenvalue, goujon_matrix, leslie_matrix


@st.composite
def schedules(draw):
    size = draw(st.integers(3, 25))
    rates = st.lists(st.floats(0.3, 0.99), min_size=size, max_size=size)
    fecundity = np.array(draw(rates)) * draw(st.floats(0.01, 2))
    fecundity[: draw(st.integers(1, size - 2))] = 0
    return np.array(draw(rates)), fecundity, draw(st.booleans())


@given(schedules())
def test_growth_and_stable_ages_are_the_matrix_eigenpair(schedule):
    survival, fecundity, plus_group = schedule
    matrix = leslie_matrix(*schedule)
    growth = leslie.growth_factor(survival, fecundity, plus_group=plus_group)
    ages = leslie.stable_ages(survival, growth, plus_group=plus_group)
    assert growth == pytest.approx(dominant_eigenvalue(matrix), rel=1e-8)
    assert matrix @ ages == pytest.approx(growth * ages, rel=1e-7)
    assert ages.sum() == pytest.approx(1)


@given(schedules())
def test_elasticities_are_the_slopes_of_the_eigenvalue(schedule):
    survival, fecundity, plus_group = schedule
    growth = leslie.growth_factor(survival, fecundity, plus_group=plus_group)
    found = leslie.elasticities(survival, fecundity, growth, plus_group=plus_group)
    for which, slopes in enumerate(found):
        for age in (0, len(survival) // 2, -1):
            ends = []
            for step in (-1e-4, 1e-4):
                rates = [survival.copy(), fecundity.copy()]
                rates[which][age] *= np.exp(step)
                ends.append(np.log(dominant_eigenvalue(leslie_matrix(*rates, plus_group))))
            assert slopes[age] == pytest.approx((ends[1] - ends[0]) / 2e-4, abs=1e-4)
    time = leslie.generation_time(survival, fecundity, growth, plus_group=plus_group)
    assert found[1].sum() == pytest.approx(1 / time)


def test_a_plus_group_equals_many_more_ages():
    survival, fecundity = np.array([0.8, 0.9, 0.93]), np.array([0, 0, 0.2])
    long = [np.pad(rates, (0, 900), mode="edge") for rates in (survival, fecundity)]
    growth = leslie.growth_factor(survival, fecundity, plus_group=True)
    assert growth == pytest.approx(leslie.growth_factor(*long))
    assert leslie.generation_time(survival, fecundity, growth, plus_group=True) == pytest.approx(
        leslie.generation_time(*long, growth)
    )


def test_each_root_is_the_same_alone_or_in_a_batch():
    random = np.random.default_rng(1)
    survival, fecundity = random.uniform(0.5, 1, (20, 12)), random.uniform(0, 1, (20, 12))
    fecundity[:, 0] = fecundity[3] = 0
    together = leslie.growth_factor(survival, fecundity)
    assert together.tolist() == list(map(leslie.growth_factor, survival, fecundity))
    assert together[3] == 0


def test_a_matrix_keeps_its_growth():
    matrix = goujon_matrix(BISCAY_CURVES["common-dolphin"], 15, added=0.05)
    rates = leslie.from_leslie_matrix(matrix[0], np.diag(matrix, -1))
    assert leslie.growth_factor(*rates) == pytest.approx(dominant_eigenvalue(matrix), rel=1e-10)


def test_the_striped_dolphin_has_the_papers_survival_and_pattern_of_births():
    life = SPECIES["striped-dolphin"]
    paper = goujon_matrix(BISCAY_CURVES["striped-dolphin"], 1.5 * 10.3)
    ours = leslie_matrix(life.survival, life.breeding)[:35, :35]
    ours[0] *= paper[0].max() / ours[0].max()
    assert ours == pytest.approx(paper, abs=1e-7)
