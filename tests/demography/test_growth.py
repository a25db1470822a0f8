import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.biology.species import SPECIES
from mse.demography import growth, sensitivity
from mse.errors import InputError

RATES = {
    "first_reproduction": 7,
    "birth_interval": 2,
    "adult_survival": 0.95,
    "juvenile_survival": 0.8,
}


@pytest.mark.parametrize("name", SPECIES)
def test_a_species_grows_at_its_maximum_rate_and_at_the_interval_that_implies(name):
    rare = growth(species=name)
    assert rare["growth_rate"] == pytest.approx(SPECIES[name].max_growth_rate)
    again = growth(species=name, birth_interval=rare["birth_interval"])
    assert again["lambda"] == pytest.approx(rare["lambda"])


def test_the_common_dolphins_birth_rate_for_two_per_cent():
    result = growth(species="common-dolphin", birth_interval=0.5 / 0.1788998)
    assert result["lambda"] == pytest.approx(1.02, abs=1e-7)


def test_breeding_once_has_a_closed_form():
    result = growth(**RATES | {"longevity": 7})
    daughters = 0.8 * 0.95**6 / 4
    assert result["net_reproduction"] == pytest.approx(daughters)
    assert result["lambda"] == pytest.approx(daughters ** (1 / 7))
    assert result["generation_time"] == pytest.approx(7)


def test_a_fractional_first_reproduction_splits_the_females():
    ages = growth(**RATES | {"first_reproduction": 7.25}).ages
    assert ages["fecundity"][6:9].tolist() == [0, 0.75 / 4, 1 / 4]


@pytest.mark.parametrize(
    "columns", [["survival"], ["survivorship"], ["survival", "survivorship"]], ids=" ".join
)
def test_its_own_table_of_ages_reads_back_in_any_order(columns, tmp_path):
    result = growth(**RATES)
    result.ages[["age", *columns, "fecundity"]][::-1].to_csv(tmp_path / "t.csv", index=False)
    assert growth(life_table=tmp_path / "t.csv")["lambda"] == pytest.approx(result["lambda"])


def test_a_life_table_may_end_in_a_plus_group(write):
    path = write("t.csv", "age,survival,fecundity\n0,0.5,0\n1,0.9,0.25\n")
    # λ = s + s0 f, since a newborn breeds from age 1 for as long as she lives.
    assert growth(life_table=path, plus_group=True)["lambda"] == pytest.approx(0.9 + 0.125)
    barren = write("t.csv", "age,survival,fecundity\n0,0.5,0\n1,0.9,0.25\n2,0.99,0\n")
    with pytest.raises(InputError, match="plus group that does not breed"):
        growth(life_table=barren, plus_group=True)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("age,survival,fecundity\n0,0.8,0\n2,0.9,0.2\n", "age 1 is missing"),
        ("age,survival,fecundity\n0,0.8,0\n1,0.9,0.2\n1,0.9,0.2\n", "twice"),
        ("age,survival,fecundity\n0,0.8,0.1\n1,0.9,0.2\n", "newborns"),
        ("age,survival,fecundity\n0,0,0\n1,0.9,0.2\n", "no female lives"),
        ("age,survival,fecundity\n0,,0\n1,0.9,0.2\n", "only the last"),
        ("age,survivorship,fecundity\n0,1,0\n1,0.7,0\n2,0.8,0.2\n", "cannot rise"),
        ("age,survivorship,fecundity\n0,0.9,0\n1,0.8,0.2\n", "at age 0 must be 1"),
        ("age,survival,survivorship,fecundity\n0,0.8,1,0\n1,0.9,0.5,0.2\n", "implies 0.8"),
        ("age,fecundity\n0,0\n1,0.2\n", "needs a column"),
    ],
)
def test_a_faulty_life_table_is_refused(write, table, cause):
    with pytest.raises(InputError, match=cause):
        growth(life_table=write("t.csv", table))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"adult_survival": 95}, "For 95 %, write 0.95"),
        ({"adult_survival": float("nan")}, "adult_survival"),
        ({"first_reproduction": 31}, "at most 30"),
        ({"birth_interval": None}, "missing --birth-interval"),
        ({"species": "common-dolphin"}, "cannot be combined"),
        ({"plus_group": True}, "only with --life-table"),
        ({"adult_survival": np.linspace(0.5, 1, 10_001)}, "10,001 combinations"),
    ],
)
def test_faulty_rates_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        growth(**RATES | change)


@given(
    st.floats(3, 12), st.floats(1, 5), st.floats(0.7, 0.9), st.floats(0.3, 0.9), st.floats(-30, 10)
)
def test_a_finite_sensitivity_is_the_growth_of_the_changed_rates(age, gap, adult, calf, percent):
    rates = dict(zip(RATES, (age, gap, adult, calf), strict=True))
    changes = sensitivity(**rates, percent=percent, fractional_ages=True).changes
    for name, value, factor in changes[["parameter", "value", "lambda"]].to_numpy():
        assert factor == pytest.approx(
            growth(**rates | {name: rates[name] * (1 + percent / 100)})["lambda"]
        )
        assert value == pytest.approx(rates[name] * (1 + percent / 100))


@pytest.mark.parametrize(
    "source", [RATES, {"species": "striped-dolphin"}, {"species": "harbour-porpoise"}]
)
def test_elasticities_are_the_limit_of_small_changes(source):
    result = sensitivity(**source, percent=[-0.01, 0.01], fractional_ages=True)
    for name, rows in result.changes.groupby("parameter"):
        slope = np.diff(rows["lambda"])[0] / 2e-4 / result["lambda"]
        assert result[f"elasticity_{name}"] == pytest.approx(slope, rel=1e-3)


def test_a_plus_group_can_mature_later_than_its_last_age():
    result = sensitivity(species="harbour-porpoise", percent=50).changes.iloc[0]
    interval = growth(species="harbour-porpoise")["birth_interval"]
    later = growth(
        first_reproduction=6,
        birth_interval=interval,
        adult_survival=0.92,
        juvenile_survival=0.8096,
        longevity=299,
    )
    assert (result["value"], result["lambda"]) == pytest.approx((6, later["lambda"]))


def test_a_survival_above_one_gives_no_figure():
    changes = sensitivity(**RATES, percent=10).changes.set_index("parameter")["lambda"]
    assert changes.isna().to_dict() == {name: name == "adult_survival" for name in RATES}
