"""The statuses to try for a real stock, where the study gives none.

Nobody knows a real stock's K. To call it undepleted would be the least safe of guesses, so it is
run at both ends of the range that its surveys allow, and a tuning must serve both.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.messages import Key, collected
from mse.stock.trend import USUAL_STATUS, evidence_of
from mse.studies.settings import STATUS
from mse.studies.truth import Truth
from mse.studies.values import distinct


def statuses_to_try(grid: Sequence[Truth]) -> list[Any]:
    """Values for the grid, or none if the study settles the status itself."""
    ends = [_ends(scenario) for scenario in grid]
    if any(ends) and not all(ends):
        unknown = next(scenario for scenario, own in zip(grid, ends, strict=True) if own)
        raise InputError(
            "nothing says how depleted this stock is, though it does in other scenarios. Give a "
            "value, or list some in [grid]",
            place=(*unknown.stated.place, Key(STATUS)),
            code="status-unknown",
        )
    return sorted(distinct(status for own in ends for status in own), key=np.mean)


def _ends(scenario: Truth) -> list[Any]:
    population = scenario.population
    stock = population.stock
    if stock is None or not population.real or scenario.stated.gives(STATUS):
        return []
    evidence = [evidence_of(area, None) for area in stock.areas]
    ranges = np.array([own.status for own in evidence] or [USUAL_STATUS])
    if not np.array_equal(population.survey_share, np.eye(len(ranges))):
        ranges = ranges.min(axis=0, keepdims=True)  # any area's fall may be any subpopulation's
    if stock.bycatch is not None:
        # A bycatch history settles the status, unless the surveys have fallen further than that.
        if not any(own.decline for own in evidence):
            return []
        with collected():
            scenario.verify(1)
        fallen = ranges[:, 1] < USUAL_STATUS[1]
        if not (fallen & (np.array(population.recorded_statuses) > ranges[:, 1])).any():
            return []
    return [end[0] if len(set(end)) == 1 else end for end in ranges.T.tolist()]
