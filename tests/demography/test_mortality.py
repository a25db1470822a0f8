import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize

from mse.biology.species import SPECIES
from mse.biology.species_file import load_species
from mse.demography import mortality, simulate_strandings
from mse.demography.ages_at_death.strandings import read_strandings
from mse.errors import InputError
from mse.messages import collected
from tests.demography import plain
from tests.demography.truths import (
    CURVES,
    PARAMETERS,
    REPRODUCTION,
    save_carcasses,
    true_growth,
    true_mortality,
)

HP = "heligman-pollard"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ages.csv"


def said(result, words):
    return any(words in warning for warning in (*result.warnings, *result.species_warnings))


@pytest.mark.parametrize("model", PARAMETERS)
def test_a_large_sample_gives_back_the_parameters(path, model):
    save_carcasses(path, model, 2_000_000, seed=1)
    result = mortality(path, model=model, resamples=40, **REPRODUCTION)
    fitted = result.parameters.set_index("parameter")
    assert fitted["estimate"].to_dict() == pytest.approx(PARAMETERS[model], rel=0.04)
    assert fitted["identified"].all()
    assert not said(result, "cannot identify")
    natural, bycatch = true_mortality(model)
    assert result["lambda"] == pytest.approx(true_growth(natural + bycatch), abs=3e-4)
    assert result["share_mature"] == pytest.approx(np.prod(1 - (natural + bycatch)[:7]), abs=2e-3)
    expected = pytest.approx(true_growth(natural), abs=3e-4) if model == HP else None
    assert result["lambda_without_bycatch"] == expected


@pytest.mark.parametrize(("model", "skip"), [("siler", 0), ("siler", 2), (HP, 0)])
def test_the_maximum_is_that_of_the_plain_likelihood(path, model, skip):
    table = save_carcasses(path, model, 3000, seed=2)[skip:]
    result = mortality(path, model=model, skip_ages=skip, resamples=0)
    counts = [table["deaths"]] + ([table["deaths"], table["bycatch"]] if model == HP else [])

    def height(values):
        curves = CURVES[model](table["age"].to_numpy(float), *values)
        return plain.log_likelihood(*curves, *(count.to_numpy() for count in counts))

    assert result["log_likelihood"] == pytest.approx(height(result.parameters["estimate"]))
    start = np.log(list(PARAMETERS[model].values()))
    with np.errstate(all="ignore"):
        from_truth = minimize(lambda logs: -height(np.exp(logs)), start, method="Powell")
    assert result["log_likelihood"] >= -from_truth.fun - 1e-4


def test_a_total_of_bycaught_carcasses_separates_the_causes(path):
    table = save_carcasses(path, HP, 2_000_000, seed=3)
    table[["age", "deaths"]].to_csv(path, index=False)
    result = mortality(path, model="hp", bycaught=table["bycatch"].sum(), resamples=0)
    assert result.curves["bycatch_mortality"][:25].to_numpy() == pytest.approx(
        true_mortality(HP)[1][:25], abs=0.002
    )
    unaided = mortality(path, model="hp", resamples=0, **REPRODUCTION)
    assert said(unaided, "ages alone cannot separate")
    assert unaided.species is None and said(unaided, "would include bycatch")
    assert unaided["lambda_without_bycatch"] is None
    assert "natural_mortality" not in unaided.curves


def test_a_trend_is_corrected_for_and_a_wrong_one_is_echoed(path):
    truth = true_mortality("siler")[0]
    trend = true_growth(truth) - 1
    save_carcasses(path, "siler", 1_000_000, seed=4, trend=trend)
    result = mortality(path, model="siler", trend=trend, resamples=0, **REPRODUCTION)
    assert result.curves["mortality"][:25].to_numpy() == pytest.approx(truth[:25], abs=0.003)
    assert not said(result, "--trend is off")
    wrong = mortality(path, model="siler", trend=-0.05, resamples=0, **REPRODUCTION)
    assert wrong["lambda"] == pytest.approx(0.95, abs=0.01) and said(wrong, "echoes")
    slow = mortality(path, model="siler", resamples=0, maturity_age=7, birth_interval=5)
    assert said(slow, "--trend is off")


def test_constant_mortality_identifies_neither_youth_nor_old_age(path):
    deaths = stats.geom(0.2).ppf((np.arange(400) + 0.5) / 400) - 1
    pd.DataFrame({"age": deaths}).to_csv(path, index=False)
    result = mortality(path, model="siler", resamples=200)
    assert said(result, "juvenile mortality (a1, b1)") and said(result, "senescence (a3, b3)")
    assert not result.parameters["identified"].any()
    # The mean of a geometric age has a known standard error.
    row = result.estimates.set_index("quantity").loc["life_expectancy"]
    assert row.upper - row.lower == pytest.approx(2 * 1.96 * deaths.std() / 20, rel=0.2)


def test_missing_calves_are_flagged_and_skipping_them_mends_the_curve(path):
    table = save_carcasses(path, "siler", 200_000, seed=6)
    table.loc[0, "deaths"] //= 5
    table.to_csv(path, index=False)
    assert said(mortality(path, model="siler", resamples=0), "--skip-ages 1")
    result = mortality(path, model="siler", skip_ages=1, resamples=0)
    assert result.curves["mortality"][0] == pytest.approx(true_mortality("siler")[0][0], abs=0.01)
    assert said(result, "extrapolated")


def test_a_wild_extrapolation_is_withheld_until_the_user_supplies_survival(path):
    table = save_carcasses(path, "siler", 2000, seed=7)
    table.loc[3, "deaths"] *= 4
    table.to_csv(path, index=False)
    given = {"model": "siler", "skip_ages": 3, "resamples": 0, **REPRODUCTION}
    wild = mortality(path, **given)
    assert np.isnan(wild["lambda"]) and wild.species is None and said(wild, "withheld")
    known = mortality(path, skipped_survival=[0.8, 0.9, 0.9], **given)
    assert known["survival_of_skipped_ages"] == pytest.approx(0.648)
    assert known["log_likelihood"] == wild["log_likelihood"]


def test_the_species_file_reproduces_the_fitted_deaths(path, tmp_path):
    save_carcasses(path, HP, 5000, seed=8)
    result = mortality(path, resamples=0, max_growth_rate=0.02, **REPRODUCTION)
    assert result.comparison.set_index("model")["aic_difference"].idxmin() == result["model"] == HP
    result.save(tmp_path / "fit", figures=False)
    life, curves = (
        load_species(tmp_path / "fit" / "species.toml"),
        result.curves.query("model == @HP"),
    )
    caught = np.array(life.survival) * life.vulnerability  # among those that survive nature
    assert life.survival == pytest.approx(1 - curves["natural_mortality"].to_numpy())
    assert np.ptp(caught / curves["bycatch_mortality"].to_numpy()) < 1e-9
    best = plain.dominant_eigenvalue(plain.leslie_matrix(life.survival, life.breeding / 2)) - 1
    too_fast = mortality(path, model=HP, resamples=0, max_growth_rate=0.2, **REPRODUCTION)
    assert said(too_fast, f"Set --max-growth-rate below {best:.4f}")


def test_the_model_that_fits_leads_and_no_species_holds_bycatch(path):
    table = save_carcasses(path, HP, 5000, seed=8)
    siler = mortality(path, model="siler", resamples=0, **REPRODUCTION)
    assert siler.species is None and said(siler, "Siler's curve includes bycatch")
    table[["age", "deaths"]].to_csv(path, index=False)
    result = mortality(path, resamples=0, **REPRODUCTION)
    assert result.comparison["fit_p_value"].gt(0.01).tolist() == [True, False]
    assert result["model"] == result.comparison["model"][0] == result.estimates["model"][0] == HP
    assert not any(file.name == "species.toml" for file in result.save(path.parent, figures=False))
    rejected = mortality(path, model="siler", bycaught=0, resamples=0, **REPRODUCTION)
    assert rejected.species_warnings == ("The curve does not follow the ages.",)


def test_a_population_said_to_have_no_bycatch_gives_its_species(path):
    save_carcasses(path, "siler", 20_000, seed=9)
    given = {"resamples": 0, "max_growth_rate": 0.01, **REPRODUCTION}
    unsaid = mortality(path, **given)
    assert unsaid["model"] == "siler" and unsaid.species is None
    life = mortality(path, bycaught=0, **given).species
    assert life.survival[:15] == pytest.approx(1 - true_mortality("siler")[0][:15], abs=0.01)
    assert life.vulnerability is None


def test_the_life_table_by_hand(write):
    table = mortality(write("a.csv", "age,deaths\n3,2\n0,10\n1,8\n"), model="siler", resamples=0)
    assert table.life_table["survivorship"].tolist() == [1, 0.5, 0.1, 0.1]
    assert table.life_table["mortality"].tolist() == [0.5, 0.8, 0, 1]
    assert table.life_table["life_expectancy"][0] == pytest.approx((5 + 12 + 7) / 20)


def test_counts_and_single_animals_read_alike(write):
    counts = read_strandings(write("a.csv", "age,deaths,examined,bycatch\n0,2,1,1\n2,3,3,1\n"))
    rows = "id,age,bycatch\na,0.4,yes\nb,0,\nc,2,no\nd,2.9,no\ne,2,yes\nf,,no\n"
    with collected() as notes:
        animals = read_strandings(write("b.csv", rows))
    for found in (counts, animals):
        assert np.array([found.deaths, found.examined, found.bycaught]).T.tolist() == [
            [2, 1, 1],
            [0, 0, 0],
            [3, 3, 1],
        ]
    assert any("1 animals with no age" in str(note) for note in notes)


def test_yes_stays_yes_in_a_bycatch_column_that_also_names_causes(write):
    rows = "age,bycatch\n0,Yes\n0,Not bycaught\n1,bycaught\n1,1\n1,no\n1,disease\n"
    found = read_strandings(write("a.csv", rows))
    assert (found.examined.tolist(), found.bycaught.tolist()) == ([2, 4], [1, 2])


@pytest.mark.parametrize(("first", "bycaught"), [("yes", 1), ("bycatch", 1), ("none", 0)])
def test_none_under_signs_of_bycatch_is_no(write, first, bycaught):
    rows = f"age,signs of bycatch\n0,{first}\n0,none\n1,None\n1,\n"
    found = read_strandings(write("a.csv", rows))
    assert (found.examined.tolist(), found.bycaught.tolist()) == ([2, 1], [bycaught, 0])


def test_a_missing_value_in_a_data_frame_is_not_examined():
    found = read_strandings(pd.DataFrame({"age": [0, 0, 0], "bycatch": ["yes", "none", None]}))
    assert (found.examined.tolist(), found.bycaught.tolist()) == ([2], [1])


GOOD = "age,deaths\n0,30\n1,20\n2,10\n9,5\n"


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        ("age,seen\n0,30\n1,20\n2,10\n", {}, "each age appears once"),
        ("age,deaths\n0,30\n0,20\n2,10\n", {}, "a second row for age 0"),
        ("age,deaths,bycatch\n0,3,4\n", {}, "4 is more than the 3"),
        ("age,bycatch\n0,bycatch\n0,probable\n", {}, "whether 'probable' counts"),
        ("age,bycatch\n0,yes\n0,no\n1,None\n", {}, "B4.*no signs or not examined"),
        ("age,cause\n0,disease\n0,entanglement\n", {}, "whether 'entanglement' counts"),
        ("age,cause\n0,disease\n0,PBC\n", {}, "no cause in this column is 'bycatch'"),
        ("age,deaths\n0,-3\n", {}, "-3"),
        ("age,deaths\n0,0\n", {}, "no deaths"),
        (GOOD, {"skip_ages": 2}, "a fit needs"),
        (GOOD, {"skip_ages": 20}, "a fit needs"),
        (GOOD, {"model": "silver"}, "Did you mean 'siler'"),
        (GOOD, {"bycaught": 66}, "at most 65"),
        (GOOD, {"birth_interval": 2}, "needs --maturity-age"),
        (GOOD, {"species": "bowhead-whale"}, "set --longevity"),
        (GOOD, {"skipped_survival": 0.8}, "a value for each"),
    ],
)
def test_faulty_input_is_refused(write, text, given, cause):
    with pytest.raises(InputError, match=cause):
        mortality(write("a.csv", text), **given)


def test_simulated_carcasses_follow_the_species():
    table = simulate_strandings(
        carcasses=50_000, bycatch_rate={"0-4": 0.05, "5+": 0}, examined_share=0.6, calves_found=0.5
    )
    survival = np.array(SPECIES["striped-dolphin"].survival)
    caught = survival * 0.05 * (np.arange(36) < 5)
    chances = plain.death_chances(1 - survival + caught) * np.append(0.5, np.ones(35))
    assert (
        stats.chisquare(np.bincount(table["age"]), 50_000 * chances / chances.sum()).pvalue > 0.01
    )
    signs = table.groupby("age")["bycatch"].mean().to_numpy(float)
    assert signs == pytest.approx(caught / (1 - survival + caught), abs=0.03)
    assert table["bycatch"].notna().mean() == pytest.approx(0.6, abs=0.01)
