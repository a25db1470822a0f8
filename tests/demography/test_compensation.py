import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.biology import leslie
from mse.biology.curves import BISCAY_CURVES
from mse.biology.species_file import load_species
from mse.demography import compensation
from mse.demography.density_response.inputs import LIMITS
from mse.demography.density_response.model import DensityModel, Response
from mse.errors import InputError
from tests.demography.plain import dominant_eigenvalue, goujon_matrix

CURVES, LIMIT = BISCAY_CURVES["striped-dolphin"], LIMITS["striped-dolphin"]
PRIME = 1.5 * CURVES["first_calving"]
shapes = st.dictionaries(st.sampled_from(list(LIMIT)), st.floats(0.5, 12), min_size=1)


def plain_matrix(z, status, added):
    moved = {n: CURVES[n] + (LIMIT[n] - CURVES[n]) * (1 - status ** z[n]) for n in z}
    return goujon_matrix(CURVES | moved, PRIME, added)


@given(shapes, st.floats(0, 0.03))
def test_the_equilibrium_restores_the_plain_matrixs_growth(z, added):
    level = DensityModel(CURVES, {n: Response(LIMIT[n], z[n]) for n in z}, added).equilibrium()
    surplus = dominant_eigenvalue(plain_matrix(z, level, added)) - dominant_eigenvalue(
        goujon_matrix(CURVES, PRIME)
    )
    assert surplus == pytest.approx(0, abs=1e-8) if level else surplus < 0


def test_a_projection_by_age_group_follows_the_plain_matrix_to_its_equilibrium():
    z = {"first_calving": 2.4, "juvenile_decay": 5.0}
    result = compensation(
        species="striped-dolphin",
        density_dependent=["AFC", "beta_j"],
        z={"all": 2.4, "juvenile-decay": 5},
        added_mortality={"0-2": 0.0552, "3-7": 0.0112, "8+": 0.0089},
        years=400,
    )
    values, vectors = np.linalg.eig(goujon_matrix(CURVES, PRIME))
    numbers = vectors[:, values.real.argmax()].real
    numbers /= numbers.sum()
    added = [0.0552] * 3 + [0.0112] * 5 + [0.0089] * 27
    for status in result.projection["status"][:60]:
        assert status == pytest.approx(numbers.sum())
        numbers = plain_matrix(z, min(numbers.sum(), 1), added) @ numbers / values.real.max()
    assert result.projection["status"].iloc[-1] == pytest.approx(result["equilibrium"], abs=1e-5)
    assert result.species.vulnerability[2:4] == pytest.approx((1, 0.0112 / 0.0552))


def own_curves(write, **changes):
    return write("own.toml", "".join(f"{k} = {v}\n" for k, v in (CURVES | changes).items()))


def test_without_added_mortality_nothing_moves(write):
    result = compensation(species=own_curves(write), added_mortality=0, limits={"AFC": 8})
    assert result.projection["status"].to_numpy() == pytest.approx(1)
    assert (result["equilibrium"], result["years_to_equilibrium"]) == (1, 0)
    assert result["years_to_halve"] is None


def test_the_most_bearable_mortality_parts_survival_from_extinction(write):
    given = {"species": own_curves(write), "limits": {"AFC": 8}}
    edge = compensation(**given, added_mortality=0)["max_added_mortality"]
    below, above = (compensation(**given, added_mortality=edge * f) for f in (0.99, 1.01))
    assert below["equilibrium"] > above["equilibrium"] == 0
    assert "counts as extinct" in below.warnings[0]


def test_bycatch_rates_are_added_deaths_over_all_animals(write):
    result = compensation(species=own_curves(write), limits={"AFC": 8}, added_mortality=0.02)
    for key, curves, added in (
        ("bycatch_rate", CURVES, 0.02),
        ("max_bycatch_rate", CURVES | {"first_calving": 8}, result["max_added_mortality"]),
    ):
        fished, natural = (goujon_matrix(curves, PRIME, rate) for rate in (added, 0.0))
        numbers = np.linalg.matrix_power(fished, 2000)[:, 0]
        assert result[key] == pytest.approx(((natural - fished) @ numbers).sum() / numbers.sum())
        assert result[key] < 0.95 * added


def test_curves_that_are_not_stable_at_k_are_flagged(write):
    result = compensation(species=own_curves(write, calving_interval=2), added_mortality=0.01)
    assert "at K" in result.warnings[0]
    assert result.species is None


@pytest.mark.parametrize("name", ["first_calving", "adult_hazard"])
def test_the_species_file_carries_the_compensation(write, tmp_path, name):
    result = compensation(species=own_curves(write), limits={name: LIMIT[name]}, added_mortality=0)
    result.save(tmp_path / "out", figures=False)
    life = load_species(tmp_path / "out" / "species.toml")
    rare = life.max_survival or life.survival
    assert rare[:34] == pytest.approx(np.diag(plain_matrix({name: 1}, 0, 0), -1))
    assert (life.max_survival is None) == (name == "first_calving")
    assert life.max_growth_rate == pytest.approx(result["capacity"], rel=0.08)
    births_at_k = 1 / leslie.lotka_sum(life.survival, life.breeding, 1)
    births_when_rare = 1 / leslie.lotka_sum(rare, life.breeding, 1 + life.max_growth_rate)
    assert births_when_rare >= births_at_k
    assert (births_when_rare == pytest.approx(births_at_k)) == (name == "adult_hazard")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"species": "stripped-dolphin"}, "Did you mean 'striped-dolphin'"),
        ({"density_dependent": ["first_calfing"]}, "Did you mean 'first_calving'"),
        ({"limits": {"AFC": 12}}, "worse when rare"),
        ({"values": {"AFC": 7}, "density_dependent": "AFC"}, "needs its value when rare"),
        ({"values": {"longevity": 30.5}}, "whole number"),
        ({"values": {"adult_hazard": 20}}, "should be near 1"),
        ({"z": 0}, "z: should be"),
        ({"added_mortality": 1.81}, "For 1.81 %, write 0.0181"),
        ({"added_mortality": {"0-2": 0.1, "4+": 0}}, "no group holds age 3"),
        ({"added_mortality": {"0-2": 0.1, "2+": 0}}, "overlaps"),
        ({"added_mortality": {"calves": 0.1}}, "not an age group"),
    ],
)
def test_faulty_input_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        compensation(**given)


def test_own_curves_under_a_published_name_get_none_of_the_papers_defaults(write, monkeypatch):
    path = write("common-dolphin.toml", "".join(f"{k} = {v}\n" for k, v in CURVES.items()))
    monkeypatch.chdir(path.parent)
    with pytest.raises(InputError, match="give --added-mortality"):
        compensation(species="common-dolphin")
    result = compensation(species="common-dolphin", added_mortality=0.01, limits={"AFC": 9})
    assert result["density_dependent"] == ["first_calving"]
    assert result["curves"] == CURVES
