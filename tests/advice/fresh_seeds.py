"""Advice for the common dolphin, tried in the plain model with random numbers of its own."""

import numpy as np

from tests.operating.plain_model import PlainModel


def chance_in_plain_model(advice, status, replicates):
    """The share of futures that end at 80 % of K or more, under the advised F and its biases."""
    settings, row = advice.results.record.tuning("PBR").settings, advice.limits.iloc[0]
    animals = advice.results.record.data[0].estimates[-1] / settings["survey.bias"]
    capacity, non_calves = animals / status, status
    for _ in range(3):  # the plain model's start counts non-calves
        model = PlainModel(
            100,
            [capacity],
            [non_calves],
            row["value"],
            interval=settings["survey.interval"],
            survey_cv=settings["survey.cv"],
            survey_bias=settings["survey.bias"],
            bycatch_bias=settings["bycatch.bias"],
        )
        non_calves *= status * capacity / model.start.sum()
    rng = np.random.default_rng(20261221)
    return np.mean([model.replicate(rng)[0][0, -1] >= 0.8 * capacity for _ in range(replicates)])
