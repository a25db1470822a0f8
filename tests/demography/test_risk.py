import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.optimize import minimize

from mse.demography import growth, is_risk_file, risk
from mse.demography.bycatch_risk.first_reproduction import median_maturity
from mse.demography.bycatch_risk.model_life_tables import ModelTable, growth_factors
from mse.errors import InputError
from mse.files.bundled import folder
from mse.files.toml_file import read_toml
from tests.demography import plain

SUMMARY = "calving_intervals = [2]\n[growth]\nmean = [1.04]\nsd = [0.01]\n"
FLEETS = SUMMARY + '[bycatch]\ncatch_rates = "rates.csv"\neffort = "effort.csv"\n'
RATES = "fleet,minimum,mode,maximum\ntrawl,0.1,0.1,0.4\nnets,0.5,0.5,0.5\n"
EFFORT = "year,fleet,effort\n1995,trawl,300\n1995,nets,0\n1998,trawl,0\n1998,nets,400\n"


@given(st.lists(st.integers(0, 6), min_size=3, max_size=3))
def test_maturity_is_the_logistic_regressions(middle):
    ages, mature = np.arange(3.0, 10), np.array([0, 1, *middle, 5, 6.0])

    def loss(values):
        odds = values[1] * (ages - values[0])
        return -(mature * odds - 6 * np.logaddexp(0, odds)).sum()

    expected = minimize(loss, [6, 1], method="Nelder-Mead", options={"xatol": 1e-7}).x[0]
    assert median_maturity(ages, mature[None], np.full(7, 6.0)) == pytest.approx(
        [expected], abs=1e-4
    )


def test_separated_samples_give_a_step_and_senseless_ones_nothing():
    mature = np.array([[0, 0, 2, 2], [0, 1, 2, 2], [0, 0, 0, 0], [2, 2, 2, 2], [2, 2, 1, 0.0]])
    found = median_maturity(np.array([3.0, 4, 7, 8]), mature, np.full(4, 2.0))
    np.testing.assert_array_equal(found, [5.5, 4, np.nan, np.nan, np.nan])


def test_the_bootstrap_has_the_moments_of_its_exact_distribution():
    ages, females = np.array([3, 4, 5, 6, 7, 8, 11.0]), np.array([3, 2, 4, 3, 4, 3, 1.0])
    mature = np.array([[0, 0, 0, six, seven, 3, 1.0] for six in range(4) for seven in range(5)])
    chances = stats.binom.pmf(mature[:, 3], 3, 2 / 3) * stats.binom.pmf(mature[:, 4], 4, 3 / 4)
    values = median_maturity(ages, mature, females) + 1
    mean = chances @ values
    row = risk("dusky-dolphin").distributions.set_index("quantity").loc["first_reproduction"]
    assert (row["mean"], row["sd"]) == pytest.approx(
        (mean, np.sqrt(chances @ (values - mean) ** 2)), abs=0.01
    )


def test_each_draws_growth_is_the_eigenvalue_of_its_plain_matrix():
    random = np.random.default_rng(1)
    alive = [np.cumprod([1, *random.uniform(0.8, 0.99, size)]) for size in (12, 30, 55)]
    onsets = random.normal([[3], [7], [14]], 0.3, (3, 1003))
    weights, onset = random.dirichlet(np.ones(3), 1003), random.normal(7, 0.4, 1003)
    tables = [ModelTable("", *pair) for pair in zip(alive, onsets, strict=True)]
    for longevity in (None, 20):
        found = growth_factors(tables, weights, onset, [2, 3], longevity)
        for draw in (0, 1, 999, 1000, 1002):
            for row, interval in enumerate((2, 3)):
                given = (alive, onsets[:, draw], weights[draw], onset[draw], interval)
                matrix = plain.mixed_matrix(*given, longevity or 80)
                assert found[row, draw] == pytest.approx(plain.dominant_eigenvalue(matrix))


def test_a_species_rescaled_to_its_own_pace_keeps_its_growth(write):
    text = "draws = 100\ncalving_intervals = [2.5]\n[reproduction]\nfirst_reproduction = 4\n"
    result = risk(write("r.toml", text + '[[life_table]]\nspecies = "harbour-porpoise"\n'))
    expected = growth(species="harbour-porpoise", birth_interval=2.5)["growth_rate"]
    assert result.growth["max_growth_rate_2.5"].to_numpy() == pytest.approx(expected, abs=1e-7)


def test_a_species_grows_with_its_survival_when_rare(write):
    rates = "survival = [0.6, 0.7, 0.7]\nmax_survival = [0.8, 0.9, 0.9]\n"
    write("s.toml", rates + "maturity = [0, 1, 1]\nplus_group = true\n")
    text = "draws = 100\ncalving_intervals = [2]\n[reproduction]\nfirst_reproduction = 2\n"
    result = risk(write("r.toml", text + '[[life_table]]\nspecies = "s.toml"\n'))
    factor = max(np.roots([1, -0.9, -0.8 * 0.9 / 4]))  # λ² − S λ = l(2) f
    assert result.growth["max_growth_rate"].to_numpy() == pytest.approx(factor - 1, abs=1e-6)


def test_two_tables_are_mixed_with_a_uniform_weight(write):
    text = "calving_intervals = [0.5]\ndraws = 5000\n[reproduction]\nfirst_reproduction = 1\n"
    for alive in (0.2, 0.8):  # one birth, at age 1, so λ is the mixed survivorship itself
        write(f"{alive}.csv", f"age,survivorship\n0,1\n1,{alive}\n")
        text += f'[[life_table]]\nfile = "{alive}.csv"\nfirst_reproduction = 1\n'
    factors = 1 + risk(write("r.toml", text)).growth["max_growth_rate"]
    assert stats.kstest(factors, stats.uniform(0.2, 0.6).cdf).pvalue > 0.01


def test_bycatch_mixes_triangles_over_years(write):
    write("rates.csv", RATES), write("effort.csv", EFFORT)
    bycatch = risk(write("r.toml", FLEETS)).draws["bycatch"]
    assert (bycatch == 200).mean() == pytest.approx(0.5, abs=0.015)
    assert stats.kstest(bycatch[bycatch != 200], stats.triang(0, 30, 90).cdf).pvalue > 0.01


def test_probabilities_match_the_integral():
    variances = np.log1p(np.square([0.33, 0.2531]))
    rate = stats.lognorm(
        np.sqrt(variances.sum()), scale=107 / 6628 * np.exp(np.diff(variances)[0] / 2)
    )
    growths = {2: stats.norm(0.0425, 0.011), 3: stats.norm(0.0174, 0.0107)}
    for row in risk("dusky-dolphin").risks.itertuples():
        grid = np.linspace(1e-6, 0.2, 4001)
        below = growths[row.calving_interval].cdf(grid * int(row.threshold[2:] or 1))
        exact = integrate.trapezoid(rate.pdf(grid) * below, grid)
        assert row.probability == pytest.approx(exact, abs=3.5 * row.error)


def test_the_seed_fixes_the_draws_and_the_pool_holds_each_interval_equally():
    first, again, other = (risk("dusky-dolphin", draws=200, seed=s).growth for s in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    for interval in (2, 3):
        assert (first["max_growth_rate"] == first[f"max_growth_rate_{interval}"]).sum() == 100


def test_only_the_risk_file_is_taken_for_one():
    found = [path.stem for path in folder().glob("*.toml") if is_risk_file(read_toml(path))]
    assert found == ["dusky-dolphin"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("r.toml", SUMMARY.replace("[2]", "[2, 3]"), "growth.mean: needs 2 values"),
        ("r.toml", SUMMARY.replace("1.04", "0.04"), r"growth.mean\[0\]"),
        ("r.toml", SUMMARY + "[bycatch]\nmean = 5\n", "mean and cv"),
        ("r.toml", SUMMARY + "[abundance]\nmean = 500\ncv = 25\n", "abundance.cv"),
        ("r.toml", "calving_intervals = [2]\n", "either"),
        ("r.toml", 'calving_intervals = [2]\n[[life_table]]\nspecies = "sea-lion"\n', "required"),
        ("r.toml", '[[procedure]]\nkind = "pbr"\n', "not a risk file"),
        ("r.toml", SUMMARY + '[reproduction]\nmaturity = "m.csv"\n', "no age at maturity"),
        ("rates.csv", RATES.replace("0.4", "0.05"), "minimum ≤ mode ≤ maximum"),
        ("effort.csv", EFFORT.replace("1995,nets,0\n", ""), "no effort for 'nets' in 1995"),
        ("effort.csv", EFFORT.replace("nets", "net"), "Did you mean 'nets'"),
        ("effort.csv", EFFORT + "1998,nets,1\n", "twice in 1998"),
    ],
)
def test_faulty_input_is_refused(write, name, text, cause):
    write("rates.csv", RATES), write("effort.csv", EFFORT)
    write("m.csv", "age,immature,mature\n3,4,0\n4,2,0\n")
    path = write("r.toml", FLEETS)
    write(name, text)
    with pytest.raises(InputError, match=cause):
        risk(path)
