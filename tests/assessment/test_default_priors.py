"""The default priors: an unknown start, and a flat prior on the logarithm of recent abundance."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from mse.assessment import predictions, sampling
from mse.assessment.diagnostics import unconverged
from mse.assessment.model import build_model
from mse.assessment.priors import indexed
from mse.assessment.problem import load_problem
from mse.errors import InputError
from tests.assessment import plain
from tests.assessment.examples import CASES, changed, coda, compiled, two_stocks, without_priors

BRIEF = {"chains": 2, "draws": 1000}
TWO = 'subpopulations = ["north", "south"]'
SIZES = ("capacity_females", "initial_females")


@pytest.fixture
def load(tmp_path):
    def load(model="", priors="", species="harbour-porpoise", **tables):
        for name, columns in tables.items():
            pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
        data = "".join(f'{name} = "{name}.csv"\n' for name in tables)
        text = f'species = "{species}"\n[model]\n{model}\n[data]\n{data}[priors]\n{priors}\n'
        (tmp_path / "a.toml").write_text(text)
        return load_problem(tmp_path / "a.toml")

    return load


@functools.cache
def case_131():
    return load_problem(CASES / "131-depleted-and-level.toml")


def fitted(problem):
    tables = sampling.sample(problem, sampling.start_chains(problem))
    assert unconverged(tables["diagnostics"]).empty
    return tables["diagnostics"].set_index("parameter")


def test_a_depleted_stock_with_level_surveys_is_not_called_healthy():
    """Case 131 was simulated at 0.31. A logistic model with no ages gives 0.56 (0.06 to 0.83)."""
    problem = changed(case_131(), sampler=BRIEF)
    table = fitted(problem)
    status = table.loc["final_status", ["lower", "median", "upper"]].tolist()
    assert status == pytest.approx([0.06, 0.56, 0.83], abs=0.06)
    assert "well" not in table.loc[["final_status", "carrying_capacity"], "informed"].tolist()


def test_a_collapse_stops_the_fit_and_the_cure_follows_it(load):
    with pytest.raises(InputError, match=r"fall by 12 % a year.*density_dependent = false"):
        load_problem(CASES / "132-collapse.toml")
    surveys = pd.read_csv(CASES / "132-surveys.csv")
    table = fitted(changed(load("density_dependent = false", abundance=surveys), sampler=BRIEF))
    assert table.loc["growth_rate", "median"] < -0.03


def logistic_growth(catches, surveys, growth):
    """The posterior weight of each of `growth` in a model with no ages, on a grid of abundance."""
    (first, then), (last, now) = surveys.items()
    rates, target = np.meshgrid(growth, now * np.exp(np.linspace(-0.4, 0.4, 41)), indexing="ij")
    low, high = np.full(rates.shape, 1e3), np.full(rates.shape, 1e6)
    for _ in range(40):
        path = [capacity := (low + high) / 2]
        for catch in catches[:last]:
            path.append((path[-1] * (1 + rates * (1 - path[-1] / capacity)) - catch).clip(1e-9))
        low, high = np.where(path[-1] < target, [capacity, high], [low, capacity])
    errors = np.log(path[first] / then) ** 2 + np.log(path[last] / now) ** 2
    return np.exp(-errors / (2 * np.log1p(0.08**2))).sum(axis=1)


@pytest.mark.slow
def test_the_growth_of_a_recovering_whale_is_not_held_down(load):
    """An invented twin of case 133: early whaling, then surveys that rise 9 % a year."""
    catches = np.r_[[3000] * 8, [100] * 42, [0] * 40]
    problem = load(
        "start_at_capacity = true",
        species="humpback-whale",
        bycatch={"year": 1920 + np.arange(90), "bycatch": catches},
        abundance={"year": [2006, 2010], "estimate": [12_000, 17_000], "cv": 0.08},
    )
    problem = changed(problem, sampler=BRIEF)
    tables = sampling.sample(problem, sampling.start_chains(problem))
    prior = np.sort(tables["prior"]["max_growth_rate"])[::5]
    weights = logistic_growth(catches, {86: 12_000, 90: 17_000}, prior)
    growth = tables["posterior"]["max_growth_rate"].mean()
    assert growth == pytest.approx(np.average(prior, weights=weights), abs=0.004)
    assert growth > prior.mean()
    flat = changed(problem, priors={"capacity_females": [0, 500_000]}, sampler={"thin": 4})
    assert fitted(flat).loc["max_growth_rate", "mean"] < growth - 0.01


@pytest.mark.parametrize("model", ["", 'survival = "siler"', TWO])
def test_with_no_data_the_realised_prior_is_the_stated_one(load, model):
    problem = load(f"first_year = 2000\nlast_year = 2010\nmax_age = 20\n{model}")
    problem = changed(problem, sampler={"chains": 2, "draws": 1000, "thin": 6, "temperatures": 2})
    chains = sampling.start_chains(problem)
    sampling.run_chains(problem, chains)
    draws, projected = sampling.tabulate(problem, chains, sampling.POSTERIOR)
    for area, name in enumerate(indexed("initial_status", problem.areas)):
        recent = projected.abundance[:, -1, area]
        status = projected.initial_females[:, area] / projected.capacity_females[:, area]
        assert stats.kstest(recent, stats.loguniform(1, 1e8).cdf).pvalue > 1e-3
        assert stats.kstest(status, stats.uniform(0.01, 0.99).cdf).pvalue > 1e-3
        assert status == pytest.approx(draws[name].to_numpy())


@given(recent=st.floats(0, 8).map(lambda power: 10**power), status=st.floats(0.01, 1))
def test_bycatch_rules_out_only_the_populations_that_cannot_bear_it(recent, status):
    """After the survey of 2024, 480 more animals are caught, and about 4 % die in the meantime."""
    problem = case_131()
    likelihood = compiled(problem, [recent, 0.22, status, 2.5, 0.25, 0.81, *[0.92] * 4])[1]
    assume(not 480 < recent < 530)
    assert np.isfinite(likelihood) == (recent > 480)


def without_k():
    stated = without_priors(two_stocks(), "capacity_females", "density_shape")
    return changed(stated, model={"density_dependent": False})


@pytest.mark.parametrize("case", [1, 2, 3, 4, two_stocks, without_k])
def test_every_possible_population_is_found_again_from_its_recent_abundance(case):
    """The plain model runs forwards from K; the compiled one is told only where it ended."""
    forwards = case() if callable(case) else coda(case)
    sizes = [stem for stem in SIZES if stem in forwards.settings.priors]
    backwards, areas = without_priors(forwards, *sizes), forwards.areas
    chains = sampling.start_chains(forwards)[:1]
    sampling.run_chains(forwards, chains, last_round=3)
    latest = forwards.data["abundance"]["year"].max()
    for _, draw in sampling.tabulate(forwards, chains, sampling.PRIOR)[0][::12].iterrows():
        values = plain.named(forwards, draw[[each.name for each in forwards.estimated]])
        recent = 2 * plain.project(forwards, values)[latest].census.sum(axis=1)
        capacity, initial = (plain.each(values, stem, areas) for stem in SIZES)
        values |= zip(indexed("recent_abundance", areas), recent, strict=True)
        values |= zip(indexed("initial_status", areas), initial / capacity.clip(1), strict=True)
        found = predictions.project_draws(
            backwards, [[values[each.name] for each in backwards.estimated]]
        )
        assert found.abundance[0, latest - forwards.years[0]] == pytest.approx(recent, rel=1e-3)
        assert found.initial_females[0] == pytest.approx(
            initial if initial.any() else capacity, rel=0.02
        )


@pytest.mark.parametrize(
    ("priors", "free"),
    [
        ("", ["recent_abundance", "initial_status"]),
        ("capacity_females = [1, 9]", ["capacity_females", "initial_status"]),
        ("initial_females = [1, 9]", ["initial_females", "initial_status"]),
        ("capacity_females = [1, 9]\ninitial_females = [1, 9]", list(SIZES)),
    ],
)
def test_a_prior_on_k_or_on_starting_numbers_replaces_the_default(load, priors, free):
    problem = load("first_year = 2000", priors)
    names = [each.name for each in problem.estimated]
    assert [
        name for name in names if name in (*SIZES, "recent_abundance", "initial_status")
    ] == free
    values = build_model(problem).priors.bounds.mean(axis=1)
    values[[names.index(name) for name in free]] = 8, 0.25
    values[[name.startswith("survival") for name in names]] = 0.95
    work = compiled(problem, values)[0].work
    start = {"initial_females": work.first_size[0], "initial_status": work.first_status[0]}
    start["capacity_females"] = work.first_size[0] / work.first_status[0]
    start["recent_abundance"] = 2 * work.census.sum()
    assert [start[name] for name in free] == pytest.approx([8, 0.25], rel=1e-3)


def test_one_subpopulation_may_have_a_prior_on_k_while_another_is_solved_for():
    problem = without_priors(two_stocks(), *SIZES)
    problem = changed(problem, priors={"capacity_females[north]": [5000, 9000]})
    chains = sampling.start_chains(problem)[:1]
    sampling.run_chains(problem, chains, last_round=1)
    draws, projected = sampling.tabulate(problem, chains, sampling.PRIOR)
    assert "recent_abundance[north]" not in draws
    assert draws["capacity_females[north]"].between(5000, 9000).all()
    south = draws["recent_abundance[south]"].to_numpy()
    assert projected.abundance[:, 7, 1] == pytest.approx(south, rel=1e-3)


def test_abundances_that_dispersal_rules_out_are_refused_with_a_cure(load):
    priors = 'dispersal = 0.4\n"recent_abundance[north]" = 100\n"recent_abundance[south]" = 9000'
    with pytest.raises(InputError, match=r"dispersal.*Set capacity_females"):
        sampling.start_chains(load(f"first_year = 1\nlast_year = 9\nmax_age = 15\n{TWO}", priors))


YEARS = np.arange(2000, 2025)
FALLING = 10_000 * 0.97 ** (YEARS - 2024)
SURVEYS = pd.DataFrame({"year": YEARS, "estimate": FALLING, "cv": 0.15})[::4]


@pytest.mark.parametrize(("share", "stops"), [(0.002, True), (0.015, True), (0.018, False)])
@pytest.mark.parametrize("table", ["bycatch", "effort"])
def test_a_fall_stops_the_fit_unless_bycatch_explains_it(load, table, share, stops):
    """The slope is −0.0305 with an error of 0.0085, so bycatch must take 0.0165 of the stock."""
    columns = {"year": YEARS, "bycatch": share * FALLING}
    if table == "effort":
        columns = {"year": YEARS, "effort": FALLING, "observed_effort": 1000}
        columns["observed_bycatch"] = round(1000 * share)
    if stops:
        with pytest.raises(InputError, match=f"bycatch takes only {100 * share:g} %"):
            load(abundance=SURVEYS, **{table: columns})
    else:
        assert not load(abundance=SURVEYS, **{table: columns}).assumptions


def test_subpopulations_that_exchange_animals_are_judged_together(load):
    south, rising = SURVEYS.assign(area="south"), SURVEYS["estimate"].to_numpy()[::-1]
    moving = pd.concat([south, south.assign(area="north", estimate=rising)])
    with pytest.raises(InputError, match="the surveys in south fall by 3 %"):
        load(TWO, abundance=moving)
    load(TWO, "dispersal = [0, 0.1]", abundance=moving)
    both = pd.concat([south, south.assign(area="north")])
    with pytest.raises(InputError, match="the surveys fall by 3 %"):
        load(TWO, "dispersal = [0, 0.1]", abundance=both)
    load(TWO, abundance=both, bycatch={"year": YEARS, "bycatch": 2 * 0.018 * FALLING})
    with pytest.raises(InputError, match=r"takes only 1\.5 %"):
        load(TWO, abundance=both, bycatch={"year": YEARS, "bycatch": 2 * 0.015 * FALLING})
