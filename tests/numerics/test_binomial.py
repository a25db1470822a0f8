from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from mse.numerics import binomial as sampler
from mse.numerics import variates
from mse.numerics.streams import GOLDEN, stream_keys
from tests.support import compiled

address, normal, split, uniform = map(
    compiled, (variates.address, variates.normal, variates.split, variates.uniform)
)
depth_of, deviate_of, expansion = map(
    compiled, (sampler._depth, sampler._deviate, sampler.expansion)
)


def quantiles(n, p, u):
    n, p, u = (np.array(x, dtype=float, ndmin=1) for x in np.broadcast_arrays(n, p, u))
    out = np.empty_like(u)
    sampler.quantiles(n, p, u, out, sampler.scratch_for(u.size))
    return out


def test_every_draw_is_the_exact_quantile():
    rng, size = np.random.default_rng(1), 200_000
    n = np.floor(10 ** rng.uniform(-0.3, 7, size))
    p = np.where(rng.random(size) < 0.5, rng.random(size), 10 ** rng.uniform(-7, 0, size))
    p = np.where(rng.random(size) < 0.5, p, 1 - p)
    u = np.where(rng.random(size) < 0.9, rng.random(size), special.ndtr(rng.uniform(-6, 6, size)))
    drawn = quantiles(n, p, u)
    assert (stats.binom.cdf(drawn - 1, n, p) < u).all()
    assert (stats.binom.cdf(drawn, n, p) >= u).all()


@given(st.integers(1, 200_000), st.floats(1e-5, 1 - 1e-5))
def test_a_draw_steps_up_just_where_the_distribution_function_does(n, p):
    k = np.arange(n)[:: max(n // 3000, 1)]
    step = stats.binom.cdf(k, n, p)
    k, step = k[(step > 1e-6) & (step < 1 - 1e-6)], step[(step > 1e-6) & (step < 1 - 1e-6)]
    assert (quantiles(n, p, step - 1e-10) == k).all()
    assert (quantiles(n, p, step + 1e-10) == k + 1).all()


@pytest.mark.parametrize(
    ("real", "rounding", "accuracy"),
    [(np.float64, sampler.DOUBLE_ERROR, 1e-7), (np.float32, sampler.SINGLE_ERROR, 1.5e-6)],
)
def test_the_expansion_errs_by_less_than_its_bound(real, rounding, accuracy):
    rng, worst = np.random.default_rng(2), 0.0
    for _ in range(400):
        p = rng.choice([rng.random(), 10 ** rng.uniform(-5, -1), 1 - 10 ** rng.uniform(-5, -1)])
        least = sampler.LEAST_EXPANDED * 10 ** rng.uniform(0, rng.choice([1, 3, 7]))
        n = np.ceil(least / (p * (1 - p)))
        variance = n * p * (1 - p)
        k = np.unique(np.clip(np.round(n * p + np.linspace(-4, 4, 40) * variance**0.5), 0, n - 1))
        for count, step in zip(k, stats.binom.cdf(k, n, p), strict=True):
            depth = depth_of(*map(real, split(4 * step * (1 - step))))
            deviate = deviate_of(real(2 * step - 1), real(depth))
            if not np.isnan(deviate):
                assert deviate == pytest.approx(special.ndtri(step), abs=accuracy)
                offset, bound = expansion(*map(real, (variance, p, deviate, rounding)))
                worst = max(worst, abs(n * p + offset - (count + 1)) / bound)
    assert 0.1 < worst < 0.6


def test_a_row_of_mostly_tiny_variances_is_exact_too():
    rng, size = np.random.default_rng(3), 50_000
    n, p, u = rng.integers(0, 25, size), rng.choice([0.02, 0.3, 0.97], size), rng.random(size)
    for some in (np.ones(size, bool), p != 0.3):
        drawn = quantiles(n[some], p[some], u[some])
        assert (drawn == stats.binom.ppf(u[some], n[some], p[some])).all()


def test_certain_outcomes():
    u = [2.0**-53, 0.5, 1 - 2.0**-53]
    assert quantiles(0, 0.3, u).tolist() == [0, 0, 0]
    assert quantiles(1e9, 0.0, u).tolist() == [0, 0, 0]
    assert quantiles(1e9, 1.0, u).tolist() == [1e9] * 3


@pytest.mark.parametrize(("n", "p"), [(3, 0.5), (40, 0.97), (36, 0.5), (150, 0.2), (4000, 0.97)])
def test_draws_from_the_streams_follow_the_binomial(n, p):
    size = 200_000
    drawn, scratch = np.empty(size), sampler.scratch_for(size)
    where = np.uint64(address(3, 0, 0, 0, 5))
    keys = stream_keys(1, "demography", range(size))
    sampler.binomial(keys, where, np.full(size, float(n)), np.full(size, p), drawn, scratch)
    low, high = stats.binom.ppf([1e-4, 1 - 1e-4], n, p).astype(int)
    seen = np.bincount(np.clip(drawn, low, high).astype(int) - low, minlength=high - low + 1)
    expected = size * np.diff([0, *stats.binom.cdf(np.arange(low, high), n, p), 1])
    assert stats.chisquare(seen, expected).pvalue > 1e-3


def test_streams_are_uniform_and_unrelated():
    def draws(seed, process, first, *place):
        keys = stream_keys(seed, process, range(first, first + 20_000))
        where = np.uint64(address(*place))
        return [uniform(key, where) for key in keys]

    neighbours = [
        draws(1, "a", 0, *place) for place in np.vstack([np.zeros(5), np.eye(5)]).astype(int)
    ]
    neighbours += [
        draws(*stream, 0, 0, 0, 0, 0) for stream in [(2, "a", 0), (1, "b", 0), (1, "a", 1)]
    ]
    assert min(stats.kstest(one, "uniform").pvalue for one in neighbours) > 1e-3
    assert np.abs(np.corrcoef(neighbours) - np.eye(9)).max() < 4 / np.sqrt(20_000)


@given(st.integers(0, 2**64 - 1), st.integers(0, 2**64 - 1))
def test_a_uniform_draw_is_the_middle_of_its_bin_of_splitmix(key, where):
    bits = (key + where) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    exact = Fraction(2 * ((bits ^ bits >> 31) >> 12) + 1, 2**53)
    assert uniform(np.uint64(key), np.uint64(where)) == exact


def test_normal_draws_are_normal():
    where = np.uint64(address(0, 0, 0, 0, 0))
    assert (
        stats.kstest(
            [normal(key, where) for key in stream_keys(1, "a", range(50_000))], "norm"
        ).pvalue
        > 1e-3
    )


def test_a_normal_draw_is_box_and_mullers_to_the_last_digits():
    keys, where = stream_keys(1, "a", range(5000)), np.uint64(7)
    first, second = (np.array([uniform(key, at) for key in keys]) for at in (where, where + GOLDEN))
    plain = np.sqrt(-2 * np.log(first)) * np.cos(2 * np.pi * second)
    assert [normal(key, where) for key in keys] == pytest.approx(plain, abs=5e-15, rel=0)
