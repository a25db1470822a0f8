"""Estimates of the bycatch that was really taken, for procedures that are told them."""

from __future__ import annotations

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.streams import Keys
from mse.operating.draws import Draws
from mse.operating.model import OperatingModel
from mse.operating.state import BYCATCH_ESTIMATE, OBSERVERS


def estimate_bycatch(
    model: OperatingModel, keys: Keys, year: int, area: int, taken: Floats
) -> Floats:
    """An estimate for each replicate, whose mean is `taken` times the bias.

    Of the coverage and the CV, one that the study does not give is NaN.
    """
    draws, coverage = Draws(keys, year), model["bycatch.observer_coverage"]
    if (coverage < 1).any():
        estimate = draws.binomial(OBSERVERS, 0, area, taken, coverage) / coverage
    else:
        variance = np.log1p(np.nan_to_num(model["bycatch.estimate_cv"]) ** 2)
        error = draws.lognormal(BYCATCH_ESTIMATE, area, np.sqrt(variance))
        estimate = taken * error * np.exp(-0.5 * variance)
    return np.asarray(estimate * model["bycatch.estimate_bias"])
