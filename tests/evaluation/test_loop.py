import numpy as np
import pytest

from mse.evaluation.loop import Management, simulate
from tests.support import model_of, play, study


def spy(heard, answers):
    class Spy:
        def __init__(self):
            self.answers = iter(answers)

        def limits(self, observed):
            heard.append(observed)
            return np.full(len(observed.estimates), next(self.answers))

    return Spy


def test_a_procedure_is_told_nominal_cvs_the_history_and_its_past_limits():
    heard = []
    model = model_of(
        years=25,
        population={"initial_status": 0.3},
        survey={"cv_bias": 0.0, "bias": 1.5},
        bycatch={"bias": 2.0, "cv": 0.0},
    )
    outcome = simulate(model, Management(create=spy(heard, [10, 20, 30])), 1, range(3))
    last = heard[-1]
    assert [observed.year for observed in heard] == last.survey_years.tolist() == [0, 10, 20]
    assert (last.cvs == 0.2).all()
    assert (last.estimates == 1.5 * outcome.abundance[:, 0, [0, 10, 20]]).all()
    assert last.bycatch[0] == pytest.approx([5188.5] * 15 + [10] * 10 + [20] * 10, abs=0.05)
    assert last.bycatch_years[0] == -15
    assert outcome.bycatch[0, 0].tolist() == [20] * 10 + [40] * 10 + [60] * 5
    assert not any(a.flags.writeable for a in (last.estimates, last.cvs, last.bycatch))


@pytest.mark.parametrize("lag", [3, 12])
def test_a_lag_delays_every_limit_but_the_first(lag):
    heard = []
    model = model_of(years=33, bycatch={"cv": 0.0})
    outcome = simulate(model, Management(create=spy(heard, [1, 2, 3]), lag=lag), 1, range(1))
    told = [(observed.year, observed.survey_years[-1]) for observed in heard]
    assert told == [(0, 0), (10 + lag, 10), (20 + lag, 20)]
    assert outcome.bycatch[0, 0].tolist() == [1] * (10 + lag) + [2] * 10 + [3] * (13 - lag)


def test_a_cap_bounds_each_change_and_the_procedure_hears_the_capped_limit():
    heard = []
    management = Management(create=spy(heard, [0, 100, 500, 0, 90]), max_change=0.2)
    outcome = simulate(model_of(years=50), management, 1, range(1))
    assert outcome.limits[0, 0] == pytest.approx([0, 100, 120, 96, 90])
    assert heard[-1].bycatch[0, -1] == pytest.approx(96)


def test_each_area_has_its_own_procedure_and_history():
    heard, apart = [], [[1.0, 0.0], [0.0, 1.0]]
    model = model_of(
        years=5,
        population={"carrying_capacity": [100_000, 1000], "initial_status": [0.3, 1.0]},
        survey={"cv_bias": 0.0},
        areas={"survey_share": apart, "bycatch_share": apart},
    )
    simulate(model, Management(create=spy(heard, [7])), 1, range(1))
    assert [observed.estimates[0, 0] for observed in heard] == [30_000, 1000]
    assert [observed.bycatch[0, 0] for observed in heard] == pytest.approx([5188.5, 0], abs=0.05)


def test_procedures_meet_the_same_luck():
    one, other = (
        play(study(procedure=[{"kind": "pbr", "recovery_factor": factor}]), 200).abundance[:, 0, -1]
        for factor in (0.5, 0.505)
    )
    assert (other < one).all()
    assert np.std(one - other) < 0.02 * np.std(one)
