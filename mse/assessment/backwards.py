"""The first size that leads to a given recent abundance: the "backwards" method.

With the first status fixed, recent abundance N would be in proportion to the first size x but for
the bycatch. So N(x) is close to a straight line, and the secant method needs few projections.
Subpopulations that share animals or bycatch must be solved together, by Broyden's form of it.

The other way, to sample K and weight it by dN/dK, needs only two projections. But a stock that
was once nearly wiped out then lies on a ridge too thin for the sampler to follow.
"""

from __future__ import annotations

import math

from mse.assessment.dynamics import INTERNAL, OUT_OF_REACH, POSSIBLE, of_area, project
from mse.assessment.model import FIRST_AREA, PER_AREA, RECENT, FitWork, SizeSearch, Structure
from mse.numerics.compilation import inner

# The data are compared with the population as projected, so this error blurs only the prior.
TOLERANCE = 1e-3
_MOST_PROJECTIONS = 200
_MOST_NEGATIVE = 8  # steps that ask for fewer than no animals, as when immigrants alone exceed N


@inner(**INTERNAL)
def _most_removed(structure: Structure, work: FitWork, area: int) -> float:
    """A subpopulation's bycatch up to its recent year, if it bore all that it might share."""
    areas, removed = len(work.numbers), 0.0
    for year in range(structure.recent_year[area]):
        removed += structure.known_bycatch[year, area] + structure.known_bycatch[year, areas]
        for fishery in range(len(structure.fishery_area)):
            first_rate = work.values[FIRST_AREA + PER_AREA * areas + fishery]
            removed += first_rate * structure.effort[year, fishery]
    return removed


@inner(**INTERNAL)
def _set_misses(structure: Structure, work: FitWork, search: SizeSearch) -> float:
    """Compare the last projection with each target. Return the largest miss, or NaN if N is 0."""
    worst = 0.0
    for area in range(len(search.miss)):
        target, females = of_area(work.values, area, RECENT), 0.0
        for age in range(len(work.breeding)):
            females += work.census[structure.recent_year[area], area, age]
        if not females > 0:
            return math.nan
        search.miss[area] = 2 * females / target - 1 if target > 0 else 0.0
        worst = max(worst, abs(search.miss[area]))
    return worst


@inner(**INTERNAL)
def _guess_slopes(structure: Structure, work: FitWork, search: SizeSearch) -> None:
    """Take each subpopulation alone, with N + bycatch in proportion to x."""
    for area in range(len(search.miss)):
        for other in range(len(search.miss)):
            search.inverse[area, other] = 0.0
        target = of_area(work.values, area, RECENT)
        if target > 0:
            unfished = 1 + search.miss[area] + _most_removed(structure, work, area) / target
            search.inverse[area, area] = work.first_size[area] / unfished


@inner(**INTERNAL)
def _correct_slopes(search: SizeSearch) -> None:
    """Broyden's second update: H += (s − H y) yᵀ / yᵀy, for a step s that moved the misses by y."""
    areas = len(search.miss)
    for area in range(areas):
        error, length = search.step[area], 0.0
        for other in range(areas):
            change = search.miss[other] - search.last_miss[other]
            error, length = error - search.inverse[area, other] * change, length + change**2
        for other in range(areas):
            change = search.miss[other] - search.last_miss[other]
            search.inverse[area, other] += error * change / length


@inner(**INTERNAL)
def _step(work: FitWork, search: SizeSearch) -> bool:
    """Move to where the slopes put every miss at 0. Return whether a size was held above 0."""
    size, held = work.first_size, False
    for area in range(len(size)):
        step = 0.0
        for other in range(len(size)):
            step -= search.inverse[area, other] * search.miss[other]
        if not size[area] + step > 0:
            step, held = -0.9 * size[area], True
        size[area] += step
        search.step[area], search.last_miss[area] = step, search.miss[area]
    return held


@inner(**INTERNAL)
def solve(structure: Structure, work: FitWork, stop: int, at_capacity: float) -> float:
    """Fill in the first size of each subpopulation that has a `recent_abundance`.

    This leaves the population projected to before `stop`, and returns POSSIBLE or the fault.
    """
    search, size = work.search, work.first_size
    for area in range(len(size)):
        target, search.step[area] = of_area(work.values, area, RECENT), 0.0
        if target > 0:
            size[area] = search.step[area] = (target + _most_removed(structure, work, area)) / 2
    fault, nearest, negative = POSSIBLE, math.inf, 0
    for _ in range(_MOST_PROJECTIONS):
        fault, alive = project(structure, work, 0, stop, at_capacity)
        worst = _set_misses(structure, work, search) if alive else math.nan
        if worst < TOLERANCE:
            return fault
        if negative > _MOST_NEGATIVE:
            break
        if math.isnan(worst):  # wiped out: go half-way back to the last survivor, if there was one
            for area in range(len(size)):
                step = search.step[area] * (2.0 if nearest == math.inf else 0.5)
                size[area] += step - search.step[area]
                search.step[area] = step
            continue
        if nearest == math.inf:
            _guess_slopes(structure, work, search)
        else:
            _correct_slopes(search)
        nearest = min(nearest, worst)
        negative += _step(work, search)
    if nearest == math.inf and fault != POSSIBLE:
        return fault
    return OUT_OF_REACH + 0.99 * (1 - 1 / (1 + math.log1p(nearest)))
