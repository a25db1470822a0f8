"""What a start says of itself, and of what it refuses, reaches any reader as data."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.messages import Key, collected
from tests.support import study

SURVEYS = pd.DataFrame({"year": [2020], "estimate": [13_500], "cv": [0.22]})


def history(animals):
    return pd.DataFrame({"year": range(2011, 2021), "bycatch": animals})


def scenario(**keys):
    return mse.load_study(study(replicates=8, **keys)).record.scenarios[0].truth


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"survey": {"history": SURVEYS}}, "history-sets-status"),
        (
            {"survey": {"history": SURVEYS}, "population": {"initial_status": 0.5}},
            "left-by-history",
        ),
        ({"population": {"carrying_capacity": 16_000}}, "history-leaves"),
    ],
)
def test_the_review_of_a_history_gives_its_status_and_a_start_says_nothing(keys, code):
    one = scenario(bycatch={"history": history(300.0)}, **keys)
    with collected() as told:
        one.population.review(lambda key: one.values(key, range(8)), "afresh")
    assert [message.code for message in told] == [code]
    # 3,000 of some 16,000 animals were killed, and a few of them have been replaced.
    assert 1 - 3000 / 16_000 < told[0].facts["status"] < 0.87
    with collected() as told:
        one.model(range(4))
    assert not told


def test_a_cure_that_only_a_study_has_is_left_out_for_other_readers():
    population = {"initial_status": 0.99, "history_years": 1}
    one = scenario(population=population, bycatch={"vulnerability": [1, 0]})

    def values(key):
        return np.array([0.1]) if key == "population.initial_status" else one.values(key, range(1))

    with pytest.raises(mse.InputError) as raised:
        one.population.start(values, range(1), seed=1)
    assert raised.value.code == "status-unreachable"
    assert "history_years" in str(raised.value)
    worded = raised.value.worded({Key("population.initial_status"): "--status"}.get)
    assert worded.startswith("--status: no bycatch in 1 past years can leave 0.1")
    assert "\n" not in worded
