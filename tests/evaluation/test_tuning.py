"""The search, on margins whose roots are known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from mse.evaluation.evidence import fewest_to_confirm, levels
from mse.evaluation.objectives import Objective, chance
from mse.evaluation.objectives import pooled as pooled_share
from mse.evaluation.tuning import Search


def tuned(
    margins, *, guess=0.5, bounds=(0, math.inf), cases=((1,),), probability=0.9, log=None, **options
):
    """`margins(value, index)` is every replicate's, in a case or else in a pooled scenario."""
    objectives = [Objective(measure="status", level=0.8, probability=probability)]
    options = {"central": True} | options
    steps = Search(guess, bounds, objectives, cases, len(margins(guess, 0)), **options).steps()

    def margins_of(run):
        if log is not None:
            log.append(run)
        return margins(run.value, run.case + run.scenario)[run.replicates, None, None]

    return finish(steps, margins_of)


def finish(steps, margins_of):
    try:
        runs = next(steps)
        while True:
            runs = steps.send(map(margins_of, runs))
    except StopIteration as finished:
        return finished.value


def limits(seed=1, count=1000):
    """The largest value that each replicate can bear."""
    return np.random.default_rng(seed).lognormal(0, 0.2, count)


@settings(max_examples=60)
@given(st.floats(-4, 6), st.floats(0.3, 3), st.booleans(), st.booleans())
def test_it_finds_its_own_bracket_on_either_side(magnitude, curvature, larger_is_safer, speculate):
    bearable = limits() * 10**magnitude
    way = -1 if larger_is_safer else 1
    result = tuned(lambda x, _: way * (1 - (x / bearable) ** curvature), speculate=speculate)
    ordered = np.sort(bearable)[::way]
    assert result.outcome == "tuned"
    assert result.value == pytest.approx(ordered[100], rel=0.0025, abs=1e-6)
    assert (way * (bearable - result.value) >= 0).mean() >= 0.9
    assert [result.lower, result.upper] == pytest.approx(
        sorted(ordered[[81, 119]]), rel=0.002, abs=1e-6
    )


@settings(max_examples=40)
@given(st.floats(-2, 4), st.booleans(), st.booleans())
def test_by_default_the_answer_is_the_cautious_end(magnitude, larger_is_safer, speculate):
    bearable = limits() * 10**magnitude
    way = -1 if larger_is_safer else 1
    result = tuned(lambda x, _: way * (1 - x / bearable), central=False, speculate=speculate)
    ordered = np.sort(bearable)[::way]
    assert result.value == getattr(result, result.cautious)
    found = [result.value, result.central, result.lower if larger_is_safer else result.upper]
    assert found == pytest.approx(ordered[[81, 100, 119]], rel=0.0025)
    successes = int((way * (bearable - result.value) >= 0).sum())
    assert stats.binomtest(successes, 1000, 0.9, "greater").pvalue <= 0.025


def test_what_is_met_only_within_chance_is_unattainable():
    def searched(hopeless, **options):
        """So many of every 1,000 replicates fail at any value."""
        bearable = np.where(np.arange(4000) % 1000 < hopeless, -1, limits(count=4000))
        objectives = [Objective(measure="status", level=0.8, probability=0.9)]
        search = Search(0.5, (0, math.inf), objectives, [(1,)], 1000, scales_limit=True, **options)
        found = finish(search.steps(), lambda r: bearable[r.replicates, None, None] - r.value)
        return found.outcome, found.replicates

    # To show 0.9 takes about 0.919 of 1,000 replicates, 0.913 of 2,000 and 0.909 of 4,000.
    assert searched(95, central=True) == ("tuned", 1000)
    assert searched(95) == ("unattainable", 4000)
    assert searched(85) == ("tuned", 2000)


@given(st.floats(0.01, 0.999))
def test_the_fewest_replicates_that_confirm_a_probability(probability):
    count = fewest_to_confirm(probability)
    assert levels(probability, count)[0] <= 1
    assert count == 1 or levels(probability, count - 1)[0] > 1
    assert stats.binomtest(count, count).proportion_ci(method="wilson").low > probability


@pytest.mark.slow
def test_the_interval_covers_the_truth_95_times_in_100():
    truth, covered = stats.lognorm.ppf(0.1, 0.2), 0
    for seed in range(200):
        result = tuned(lambda x, _, bearable=limits(seed, 300): bearable - x)  # noqa: B008
        covered += result.lower <= truth <= result.upper
    assert 183 <= covered <= 199


def test_the_worst_scenario_binds_even_if_another_looked_worse_at_first():
    bearable, log = limits(), []

    def margins(x, scenario):
        return [0.01 * (5 * bearable - x), 2 * bearable - x, 9 * bearable - x][scenario]

    result = tuned(margins, cases=[[1]] * 3, log=log)
    assert result.binding == 1
    assert result.value == pytest.approx(2 * np.sort(bearable)[100], rel=0.0025)
    assert sum(len(run.replicates) for run in log if run.case == 2) <= 1300


def test_it_says_when_no_value_or_every_value_will_do():
    assert tuned(lambda x, _: -limits() - x).outcome == "unattainable"
    result = tuned(lambda x, _: 10 * limits() - x, bounds=(0, 1))
    assert (result.outcome, result.value) == ("at-bound", 1)


def test_a_jump_is_found_too():
    result = tuned(lambda x, _: np.where(x <= 3 * limits(), 0.2, -0.8))
    assert result.value == pytest.approx(3 * np.sort(limits())[100], rel=0.0025)


def test_too_few_replicates_leave_the_interval_open():
    result = tuned(lambda x, _: limits(count=20) - x, probability=0.95)
    assert result.lower is None
    assert result.upper > result.value


@pytest.mark.parametrize("count", [1, 10, 59, 1000, 20_000, 10**8])
@pytest.mark.parametrize("probability", [0.05, 0.5, 0.8, 0.95])
def test_the_levels_are_binomial_quantiles(count, probability):
    fewest, most = stats.binom.ppf([0.025, 0.975], count, probability)
    expected = max((most + 1) / count, probability), probability, min(fewest / count, probability)
    assert levels(probability, count) == pytest.approx(expected)


@pytest.mark.parametrize("probability", [0.5, 0.8, 0.95])
def test_each_replicate_is_run_about_three_times_and_once_at_the_answer(probability):
    bearable, log = limits(), []
    result = tuned(lambda x, _: bearable - x, probability=probability, log=log, scales_limit=True)
    assert sum(len(run.replicates) for run in log) < 3600
    confirmed = np.concatenate([run.replicates for run in log if run.value == result.value])
    assert sorted(confirmed) == list(range(1000))
    for (value, _), score in result.scores.items():
        assert score.share.item() == pytest.approx(
            (bearable[: score.judged.item()] >= value).mean()
        )


@pytest.mark.parametrize("spared", [0, 64])
def test_replicates_that_fail_and_pass_again_are_not_presumed_on(spared):
    """With the pilot's replicates spared, only the confirmation can tell."""
    bearable, fickle = limits(), np.arange(1000) >= spared

    def margins(x, _):
        return np.where(fickle & (np.sin(300 * x * bearable) > 0.97), -0.01, bearable - x)

    result = tuned(margins, probability=0.7, scales_limit=True)
    assert (margins(result.value, 0) >= 0).mean() >= 0.7
    in_full = {x: score for (x, _), score in result.scores.items() if score.judged == 1000}
    assert any(0 < x / result.value - 1 < 0.0025 and s.share < 0.7 for x, s in in_full.items())
    for value, score in in_full.items():
        assert score.share.item() == pytest.approx((margins(value, 0) >= 0).mean())


@pytest.mark.parametrize(("peak", "width"), [(0.7, 0.1), (1.4, 0.1), (4, 0.3), (0.09, 0.1)])
def test_a_hump_between_the_rungs_is_found_and_its_other_side_is_told(peak, width):
    bearable = limits() * width
    result = tuned(lambda x, _: bearable - abs(math.log(max(x, 1e-9) / peak)), bounds=(0, 100))
    side = 1 if result.cautious == "lower" else -1
    assert result.value == pytest.approx(peak * np.exp(side * np.sort(bearable)[100]), rel=0.0025)
    assert (result.fails_again - peak) * side < 0


def test_margins_of_exactly_zero_do_not_shrink_the_interval():
    """As when a floor is set at the status of the start."""
    result = tuned(lambda x, _: np.where(x <= limits(), 0.0, -0.1))
    ordered = np.sort(limits())
    assert ordered[78] <= result.lower <= ordered[84]
    assert ordered[116] <= result.upper <= ordered[122]


def test_the_cautious_end_allows_for_a_case_that_nearly_binds():
    steep, shallow = 1 + (limits(1) - 1) / 20, limits(2)
    shallow = shallow * 1.005 * np.sort(steep)[100] / np.sort(shallow)[100]
    result = tuned(lambda x, case: [steep, shallow][case] - x, cases=[[1], [1]])
    assert result.binding == 0
    assert result.lower == pytest.approx(np.sort(shallow)[81], rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("correlation", "hardest"), [(0, 0.95), (0.9, 0.95), (1, 0.95), (0.9, 0.6)]
)
def test_the_interval_of_a_pooled_tuning_allows_for_shared_luck(correlation, hardest):
    weights, centres = np.array([0.5, 0.35, 0.15]), np.array([1.0, 1.1, hardest])
    truth = optimize.brentq(lambda x: weights @ stats.norm.sf(x, centres, 0.1) - 0.8, 0, 2)
    errors = []
    for seed in range(60):
        shared, *own = np.random.default_rng(seed).normal(size=(4, 300))
        luck = correlation**0.5 * shared + (1 - correlation) ** 0.5 * np.array(own)
        bearable = centres[:, None] + 0.1 * luck
        result = tuned(
            lambda x, scenario, bearable=bearable: bearable[scenario] - x,
            cases=[weights],
            probability=0.8,
            scales_limit=True,
        )
        assert weights @ (bearable >= result.value).mean(axis=1) >= 0.8 - 1e-9
        errors.append((result.value - truth) / ((result.upper - result.lower) / 2 / 1.96))
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.15  # neither too wide nor too narrow


def test_copies_of_a_scenario_are_worth_no_more_than_one():
    margins, aim = limits()[:, None] - 0.9, Objective(measure="status", level=1, probability=0.5)
    (alone,), (copies,) = (
        chance(margins, aim),
        chance(np.stack([margins] * 3), aim, [0.2, 0.3, 0.5]),
    )
    exact = stats.binomtest(int((margins >= 0).sum()), 1000).proportion_ci(method="wilson")
    assert [alone.lower, alone.upper] == pytest.approx(list(exact))
    assert [copies.lower, copies.upper] == pytest.approx(list(exact))


@settings(max_examples=80)
@given(st.integers(0, 10**6))
def test_any_search_ends_where_trying_every_replicate_says(seed):
    """Several cases, scenarios, objectives and stocks, some replicates hopeless or unjudged."""
    random = np.random.default_rng(seed)
    cases, pooled, aims, stocks = random.choice([1, 1, 2], 4)
    shape = (cases, pooled, random.choice([1, 30, 64, 300]), aims, stocks)
    required, weights = random.choice([0.05, 0.5, 0.95, 1], aims), random.dirichlet([1] * pooled)
    bearable = random.lognormal(random.uniform(-4, 4), random.choice([0.01, 0.2, 1]), shape)
    bearable[random.random(shape) < random.choice([0, 0.03])] = -1
    bearable[random.random(shape) < random.choice([0, 0.5])] = np.nan
    form = np.sign if random.random() < 0.3 else np.tanh

    central = pooled > 1 or random.random() < 0.5  # what a pool is worth moves with the value

    def meets(value):
        if not central:
            return surely_meets(value)
        passed, judged = (
            np.einsum("csrop,s->cop", flags, weights)
            for flags in (bearable >= value, ~np.isnan(bearable))
        )
        return (passed >= required[:, None] * judged - 1e-9).all()

    def surely_meets(value):
        for case in bearable:
            shares, worths = pooled_share(case - value, weights)
            for (aim, stock), share in np.ndenumerate(shares):
                if share < levels(required[aim], int(worths[aim, stock]))[0] - 1e-9:
                    return False
        return True

    objectives = [Objective(measure="status", level=0.8, probability=p) for p in required]
    options = {"scales_limit": random.random() < 0.7, "speculate": random.random() < 0.5}
    options["most"] = shape[2]  # there are no more replicates to ask for
    steps = Search(
        0.5, (0, 20), objectives, [weights] * cases, shape[2], central=central, **options
    ).steps()
    result = finish(steps, lambda r: form(bearable[r.case, r.scenario, r.replicates] - r.value))
    if result.outcome == "tuned":
        assert meets(result.value)
        assert not meets(result.value * 1.0021 + 1e-6)
    else:
        assert meets(0) == meets(20) == (result.outcome == "at-bound")
