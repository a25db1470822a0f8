import numba
import numpy as np
import pytest
from scipy.special import erfcx

from mse.numerics.lane_math import exp, log, raised, scaled_tail
from mse.numerics.lanes import WIDTH, double, like, load, store


@numba.njit
def evaluate(table):
    for row in range(len(table)):
        store(table, row, 0, exp(load(table, row, 0)))
        store(table, row, 1, log(load(table, row, 1)))
        store(table, row, 2, raised(load(table, row, 2), 2.39))
        store(table, row, 3, scaled_tail(load(table, row, 3)))


def test_functions_have_their_stated_accuracy():
    count = 200 * WIDTH
    x = [
        np.linspace(-300, 300, count),
        np.concatenate([np.geomspace(1e-300, 1e300, count // 2), np.linspace(0.5, 2, count // 2)]),
        np.geomspace(1e-12, 1, count),
        np.geomspace(1, 1e4, count) - 1,
    ]
    table = np.stack([values.reshape(-1, WIDTH) for values in x], axis=1)
    evaluate(table)
    found = table.transpose(1, 0, 2).reshape(4, -1)
    assert found[0] == pytest.approx(np.exp(x[0]), rel=2e-7, abs=0)
    assert found[1] == pytest.approx(np.log(x[1]), rel=4e-7, abs=0)
    assert found[2] == pytest.approx(x[2] ** 2.39, rel=1e-13, abs=0)
    assert found[3] == pytest.approx(erfcx(x[3] / np.sqrt(2)) / 2, rel=1e-5, abs=0)


@numba.njit
def evaluate_singles(table):
    one = np.float32(1)
    for row in range(len(table)):
        store(table, row, 0, double(exp(like(one, load(table, row, 0)))))
        store(table, row, 1, double(log(like(one, load(table, row, 1)))))


def test_singles_lose_only_their_own_rounding_and_stay_in_range():
    count = 100 * WIDTH
    x = np.float32([np.linspace(-90, 90, count), np.geomspace(1e-37, 1e37, count)]).astype(float)
    table = np.ascontiguousarray(x.reshape(2, -1, WIDTH).swapaxes(0, 1))
    evaluate_singles(table)
    found = table.swapaxes(0, 1).reshape(2, -1)
    assert found[0] == pytest.approx(np.exp(x[0].clip(-60, 60)), rel=5e-6, abs=0)
    assert found[1] == pytest.approx(np.log(x[1]), rel=6e-7, abs=0)
