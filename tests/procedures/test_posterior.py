import numpy as np
import pytest
from scipy.stats import norm

from mse.errors import InputError
from mse.procedures import CLA
from tests.procedures.data_sets import TABLE_5, coda, rows_of
from tests.procedures.plain_cla import PlainCLA


@pytest.mark.parametrize("settings", [{}, {"min_depletion": 0.2, "max_depletion": 0.9}])
def test_marginals_against_the_plain_version(settings):
    observed = coda([4 * animals for animals in TABLE_5[:-1]])
    posterior = CLA(rho=3.4, **settings).posterior(observed)
    rate, capacity, depletion, mass = PlainCLA(rho=3.4, rates=200, **settings).grid(observed)
    depletion, capacity = ((x[:, 1:] + x[:, :-1]) / 2 for x in (depletion, capacity))
    nominal = 3.4 * rate * capacity * depletion * np.maximum(depletion - 0.5, 0)
    precision = 1 / 16 / np.log1p(0.272**2)
    bias = norm(np.log(180075 / (capacity * depletion + 1e-9)) + 1 / precision, precision**-0.5)

    for share in (0.25, 0.5, 0.9):
        for marginal, values in [
            (posterior.growth_rate, rate),
            (posterior.depletion, depletion),
            (posterior.nominal_limit, nominal),
        ]:
            below = (mass * (values <= marginal.quantile(share))).sum()
            assert below == pytest.approx(share, abs=0.006)
        log_share = bias.logcdf(np.log(posterior.bias.quantile(share))) - bias.logcdf(np.log(5 / 3))
        assert (mass * np.exp(log_share)).sum() == pytest.approx(share, abs=0.003)
    assert posterior.nominal_limit.cumulative[0] == pytest.approx(
        mass[nominal == 0].sum(), abs=1e-3
    )
    assert posterior.nominal_limit.quantile(0.4) == pytest.approx(posterior.limit, rel=0.002)
    assert posterior.limit == CLA(rho=3.4, **settings).precise().limits(observed)[0]


def test_one_survey_and_no_history_say_nothing_of_growth():
    marginal = CLA(rho=1).posterior(coda()).growth_rate
    assert marginal.density == pytest.approx(1 / 0.07092, rel=1e-3)


def test_what_is_fixed_has_a_single_value():
    cla = CLA(rho=0, min_growth_rate=0.04, max_growth_rate=0.04, min_bias=1, max_bias=1)
    posterior = cla.posterior(coda(TABLE_5))
    fixed = (posterior.growth_rate, posterior.bias, posterior.nominal_limit)
    assert [marginal.values.tolist() for marginal in fixed] == [[0.04], [1], [0]]


def test_several_rows_are_refused():
    with pytest.raises(InputError, match="one row, not 2"):
        CLA(rho=1).posterior(rows_of(coda(), [0, 0]))
