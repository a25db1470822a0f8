"""The sampler on targets whose answer is known."""

import functools
import math

import numpy as np
import pytest
from scipy import stats

from mse.assessment import sampling
from mse.assessment.chains import FIRST_SAMPLING_ROUND, Chain, schedule
from mse.assessment.diagnostics import mixing
from mse.assessment.problem import Problem
from mse.assessment.schema import SamplerSettings
from mse.numerics.compilation import kernel
from mse.numerics.tempering import run_ladder
from tests.assessment import plain
from tests.assessment.examples import changed, coda, two_stocks

PRIOR_SD = 5.0


@kernel()
def target(two_modes, x):
    log_prior = -0.5 * (x[0] ** 2 + x[1] ** 2) / PRIOR_SD**2
    if two_modes:  # of masses 0.2 and 0.8 and unlike widths, a hundred widths apart
        narrow = 0.2 * math.exp(-0.5 * ((x[0] + 4) ** 2 + x[1] ** 2) / 0.08**2) / 0.08**2
        broad = 0.8 * math.exp(-0.5 * ((x[0] - 4) ** 2 + x[1] ** 2) / 0.4**2) / 0.4**2
        return log_prior, math.log(narrow + broad + 1e-300) - log_prior
    return log_prior, -0.5 * (x[0] ** 2 + ((x[1] - x[0] ** 2) / 0.2) ** 2) - log_prior


@kernel(allocates=True)
def advance(two_modes, ladder, random, thin, trace):
    run_ladder(target, two_modes, ladder, random, thin, trace)


def draws_of(two_modes):
    """Chain × draw × rung × coordinate, with every rung of every chain started in one spot."""
    start = np.array([4.0, 0.0])
    states = np.tile([*start, *target(two_modes, start)], (10, 1))
    chains = [Chain.start(1, n, schedule(SamplerSettings(thin=20)), states) for n in range(4)]
    for chain in chains:
        while chain.sweeps_left(FIRST_SAMPLING_ROUND):
            chain.run_block(functools.partial(advance, two_modes))
    return np.array([chain.trace for chain in chains])


def assert_follows(draws, cdf):
    """Five quantiles, each within four Monte Carlo errors, from chains that mixed."""
    health = mixing(draws)
    assert health["r_hat"] < 1.01 and health["ess_bulk"] > 1000
    for share in (0.05, 0.25, 0.5, 0.75, 0.95):
        below = (cdf(draws) < share) * 1.0
        assert below.mean() == pytest.approx(share, abs=4 * mixing(below)["mcse_mean"])


def test_it_finds_a_distant_mode_and_weighs_it_rightly():
    draws = draws_of(two_modes=True)
    narrow, broad = stats.norm(-4, 0.08), stats.norm(4, 0.4)
    assert_follows(draws[:, :, -1, 0], lambda x: 0.2 * narrow.cdf(x) + 0.8 * broad.cdf(x))
    assert_follows(draws[:, :, 0, 0], stats.norm(0, PRIOR_SD).cdf)


def test_it_follows_a_thin_curved_ridge():
    x, y = np.moveaxis(draws_of(two_modes=False)[:, :, -1, :2], -1, 0)
    assert_follows(x, stats.norm.cdf)
    assert_follows(y - x**2, stats.norm(0, 0.2).cdf)


def draws_table(problem, rung):
    problem = changed(
        problem, sampler={"draws": 1000, "thin": 4, "warmup": 1500, "temperatures": 3}
    )
    chains = sampling.start_chains(problem)
    sampling.run_chains(problem, chains)
    return sampling.tabulate(problem, chains, rung)[0]


def test_pregnancies_alone_give_the_beta_posterior():
    absent = dict.fromkeys(set(coda(4).data) - {"pregnancy"})
    table = draws_table(changed(coda(4), data=absent), sampling.POSTERIOR)
    assert_follows(table["pregnancy_rate"].to_numpy().reshape(4, -1), stats.beta(33, 98).cdf)


def test_where_everything_is_possible_the_realised_prior_is_the_stated_one():
    stated = two_stocks().settings.priors
    priors = {name: stated[name] for name in ("maturity_age", "survival_calf")}
    priors |= {f"survival_{age}": [0, 1] for age in ("yearling", "juvenile", "adult", "old")}
    priors["initial_females"] = stated["capacity_females"]
    priors["birth_rate"] = {"distribution": "log-uniform", "lower": 0.01, "upper": 0.5}
    settings = {"model": {"density_dependent": False, "first_year": 0, "last_year": 1}}
    problem = Problem.from_json({"settings": settings | {"priors": priors}, "data": {}})
    table = draws_table(problem, sampling.PRIOR)
    for each in problem.estimated[:5]:
        law = plain.prior_law(each.prior)
        low, high = law.cdf([each.prior.lower, each.prior.upper])
        shares = (law.cdf(table[each.name].to_numpy()) - low) / (high - low)
        assert_follows(shares.reshape(4, -1), stats.uniform.cdf)
