"""A year's bycatch, compiled (Winship & Hammond, Eqs 28–32)."""

from __future__ import annotations

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.binomial import binomial
from mse.numerics.compilation import inner, kernel
from mse.numerics.variates import address, normal, uniform
from mse.operating.state import (
    ABANDONMENT,
    ROUNDING,
    SHARING,
    TOTAL,
    Biology,
    Fishery,
    Further,
    State,
    Streams,
    YearWork,
)

MOST_BYCATCH = 1e11  # far above any population allowed; it keeps absurd limits finite


@kernel(inline="always")
def _share_out(
    state: State, fishery: Fishery, streams: Streams, year: int, area: int, work: YearWork
) -> None:
    """Eqs 29–30: add a multinomial split of `work.left` to `work.moved`, binomial by binomial."""
    groups, ages, replicates = state.numbers.shape
    sexes = len(fishery.vulnerability)
    left, chance, drawn = work.left, work.chance, work.drawn
    drawn.fill(0.0)
    for group in range(groups - 1, -1, -1):
        share, sex = fishery.share[group, area], group % sexes
        for age in range(ages - 1 if share > 0 else -1, -1, -1):
            alive, risk = state.numbers[group, age], fishery.vulnerability[sex, age]
            weight_left = work.weight_left[group, age]
            for r in range(replicates):
                drawn[r] += share * risk[r] * alive[r]
                weight_left[r] = drawn[r]
    for group in range(groups):
        share, sex = fishery.share[group, area], group % sexes
        for age in range(ages if share > 0 else 0):
            alive, risk = state.numbers[group, age], fishery.vulnerability[sex, age]
            weight_left, caught = work.weight_left[group, age], work.moved[group, age]
            for r in range(replicates):
                chance[r] = share * risk[r] * alive[r] / max(weight_left[r], 1e-300)
            where = address(year, SHARING, group, area, age)
            binomial(streams.demography, where, left, chance, drawn, work.sampler)
            for r in range(replicates):
                caught[r] += drawn[r]
                left[r] -= drawn[r]


@inner()
def _record_area(state: State, further: Further, year: int, area: int, work: YearWork) -> None:
    """What an area really takes: those of its victims that the areas before it have left."""
    groups, ages, replicates = state.numbers.shape
    taken = further.taken[area, year]
    for group in range(groups):
        for age in range(ages):
            alive, caught = state.numbers[group, age], work.moved[group, age]
            for r in range(replicates):
                taken[r] += min(caught[r], alive[r])
    for earlier in range(area):
        for r in range(replicates):
            taken[r] -= further.taken[earlier, year, r]


@inner()
def _take(
    state: State, fishery: Fishery, biology: Biology, streams: Streams, year: int, work: YearWork
) -> None:
    """Eqs 31–32. The record is of what was really removed, without abandoned calves."""
    groups, ages, replicates = state.numbers.shape
    for group in range(groups):
        stock = group // biology.sexes
        record, mothers = state.bycatch[stock, year], work.moved[stock * biology.sexes]
        for age in range(ages):
            alive, caught = state.numbers[group, age], work.moved[group, age]
            for r in range(replicates):
                caught[r] = min(caught[r], alive[r])
                alive[r] -= caught[r]
                record[r] += caught[r]
        where = address(year, ABANDONMENT, group, 0, 0)
        for r in range(replicates if fishery.calf_abandonment else 0):
            calves, mature = state.numbers[group, 0, r], 0.0
            for age in range(1, ages):
                mature += mothers[age, r] * biology.breeding[age, r]
            spared = calves / max(calves + work.moved[group, 0, r], 1.0)
            orphans = spared * state.birth_rate[stock, r] * mature
            orphans = np.floor(orphans + uniform(streams.demography[r], where))
            state.numbers[group, 0, r] = max(calves - orphans, 0.0)


@kernel(inline="always")
def remove_bycatch(
    state: State,
    limits: Floats,
    fishery: Fishery,
    biology: Biology,
    further: Further,
    streams: Streams,
    year: int,
    work: YearWork,
) -> None:
    """Draw each area's total (Eq 28), share it out among the animals there, and remove them."""
    areas, replicates = limits.shape
    work.moved.fill(0.0)
    for area in range(areas):
        noise, rounding = address(year, TOTAL, 0, area, 0), address(year, ROUNDING, 0, area, 0)
        error, unmanaged = work.drawn, work.chance
        for r in range(replicates):
            error[r] = normal(streams.bycatch[r], noise)
        if further.lognormal_bycatch:
            for r in range(replicates):
                variance = math.log1p(fishery.cv[r] * fishery.cv[r])
                error[r] = math.exp(math.sqrt(variance) * error[r] - 0.5 * variance)
        else:
            for r in range(replicates):
                error[r] = max(1.0 + fishery.cv[r] * error[r], 0.0)
        for r in range(replicates):
            unmanaged[r] = further.unmanaged[r]
        for stock in range(len(state.abundance)):
            here, animals = fishery.share[stock * biology.sexes, area], state.abundance[stock, year]
            for r in range(replicates):
                unmanaged[r] += further.unmanaged_rate[r] * here * animals[r]
        for r in range(replicates):
            total = error[r] * fishery.bias[r] * limits[area, r] + error[r] * unmanaged[r]
            work.left[r] = np.floor(
                min(total, MOST_BYCATCH) + uniform(streams.bycatch[r], rounding)
            )
        _share_out(state, fishery, streams, year, area, work)
        if further.taken.size:
            _record_area(state, further, year, area, work)
    _take(state, fishery, biology, streams, year, work)
