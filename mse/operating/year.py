"""One year of the true population, compiled (Winship & Hammond, Eqs 26–40).

Each step that draws binomials is inlined, and called in one place, since numba optimises the whole
sampler again for every function that calls it.
"""

from __future__ import annotations

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.binomial import binomial
from mse.numerics.compilation import inner, kernel
from mse.numerics.variates import address, normal, uniform
from mse.operating.fishery import remove_bycatch
from mse.operating.state import (
    ARRIVING,
    BIRTH_NOISE,
    BIRTHS,
    CATASTROPHE,
    LEAVING,
    SEX,
    SURVIVAL,
    Biology,
    Environment,
    Fishery,
    Further,
    State,
    Streams,
    YearWork,
)


@inner()
def _change_mortality(survival: Floats, slope: Floats, year: int) -> None:
    """Raise survival to the power 1 + m t / T. Replicates that agree share one call of `pow`."""
    differing = 0
    for r in range(survival.size):
        differing += (survival[r] != survival[0]) | (slope[r] != slope[0])
    for r in range(survival.size if differing else 1):
        survival[r] **= 1.0 + slope[r] * year
    if not differing:
        survival.fill(survival[0])


@kernel(inline="always")
def survive(
    state: State,
    biology: Biology,
    further: Further,
    streams: Streams,
    year: int,
    work: YearWork,
) -> None:
    """Eq 26."""
    groups, ages, replicates = state.numbers.shape
    chance, drawn = work.chance, work.drawn
    for group in range(groups):
        relief = state.relief[group // biology.sexes]
        for age in range(ages):
            alive, rate, gain = (
                state.numbers[group, age],
                biology.survival[age],
                biology.survival_gain[age],
            )
            for r in range(replicates):
                chance[r] = min(max(rate[r] + gain[r] * relief[r], 0.0), 1.0)
            if further.mortality_changes:
                _change_mortality(chance, further.mortality_slope, year)
            where = address(year, SURVIVAL, group, 0, age)
            binomial(streams.demography, where, alive, chance, drawn, work.sampler)
            for r in range(replicates):
                alive[r] = drawn[r]


@kernel(inline="always")
def suffer_catastrophe(
    state: State, environment: Environment, streams: Streams, year: int, work: YearWork
) -> None:
    """A catastrophe strikes every subpopulation and age at once."""
    groups, ages, replicates = state.numbers.shape
    chance, drawn = work.chance, work.drawn
    where = address(year, CATASTROPHE, 0, 0, 0)
    anywhere = False
    for r in range(replicates):
        struck = uniform(streams.environment[r], where) < environment.catastrophe_probability[r]
        chance[r] = environment.catastrophe_mortality[r] if struck else 0.0
        anywhere |= struck
    for group in range(groups if anywhere else 0):
        for age in range(ages):
            alive, where = state.numbers[group, age], address(year, CATASTROPHE, group, 0, age)
            binomial(streams.demography, where, alive, chance, drawn, work.sampler)
            for r in range(replicates):
                alive[r] -= drawn[r]


@kernel(inline="always")
def disperse(state: State, biology: Biology, streams: Streams, year: int, work: YearWork) -> None:
    """Eq 27, with the emigrants drawn once and shared out, so that none is made or lost."""
    groups, ages, replicates = state.numbers.shape
    stocks = len(biology.dispersal)
    if stocks == 1 or not biology.dispersal.any():
        return
    moved, left, chance, drawn = work.moved, work.left, work.chance, work.drawn
    moved.fill(0.0)
    for group in range(groups):
        rate = biology.dispersal[group // biology.sexes]
        for age in range(ages):
            alive, where = state.numbers[group, age], address(year, LEAVING, group, 0, age)
            binomial(streams.demography, where, alive, rate, left, work.sampler)
            for r in range(replicates):
                alive[r] -= left[r]
            for step in range(1, stocks):
                home = (group + step * biology.sexes) % groups
                chance.fill(1.0 / (stocks - step))
                where = address(year, ARRIVING, group, home, age)
                binomial(streams.demography, where, left, chance, drawn, work.sampler)
                for r in range(replicates):
                    moved[home, age, r] += drawn[r]
                    left[r] -= drawn[r]
    for group in range(groups):
        for age in range(ages):
            for r in range(replicates):
                state.numbers[group, age, r] += moved[group, age, r]


@kernel()
def feel_density(
    state: State, biology: Biology, environment: Environment, further: Further, year: int
) -> None:
    """Set the relief from crowding and the birth rate (Eq 35), and record the non-calves."""
    groups, ages, replicates = state.numbers.shape
    for group in range(groups):
        non_calves = state.abundance[group // biology.sexes, year]
        for age in range(1, ages):
            alive = state.numbers[group, age]
            for r in range(replicates):
                non_calves[r] += alive[r]
    for stock in range(len(state.abundance)):
        for r in range(replicates):
            room = biology.non_calves_at_capacity[stock, r] * (
                1.0 + environment.capacity_slope[r] * year
            )
            crowding, shape = state.abundance[stock, year, r] / room, biology.density_shape[r]
            relief = max(1.0 - (crowding if shape == 1.0 else crowding**shape), -1e300)
            rate = max(biology.birth_rate[r] + biology.birth_gain[r] * relief, 0.0)
            if further.allee_status[r] > 0.0:
                allee = further.allee_status[r]
                rate *= (1.0 + allee) * crowding / (crowding + allee)
            if state.birth_deviation[r] != 0.0:
                rate *= math.exp(state.birth_deviation[r])
            state.relief[stock, r] = relief
            state.birth_rate[stock, r] = min(rate, biology.birth_rate_cap)


@inner()
def grow_older(state: State, biology: Biology) -> None:
    """The oldest class dies, unless it is a plus group."""
    groups, ages, replicates = state.numbers.shape
    for group in range(groups):
        for age in range(ages - 1, 0, -1):
            older, younger = state.numbers[group, age], state.numbers[group, age - 1]
            staying = 1.0 if biology.plus_group and age == ages - 1 else 0.0
            for r in range(replicates):
                older[r] = younger[r] + staying * older[r]


@inner()
def vary_births(state: State, environment: Environment, streams: Streams, year: int) -> None:
    """Eq 39. The deviation is common to all subpopulations."""
    where = address(year, BIRTH_NOISE, 0, 0, 0)
    for r in range(state.birth_deviation.size):
        variance, memory = environment.birth_variance[r], environment.birth_autocorrelation[r]
        if variance > 0.0:
            shock = math.sqrt(variance * (1.0 - memory**2)) * normal(streams.environment[r], where)
            kept = memory * state.birth_deviation[r]
            state.birth_deviation[r] = kept - 0.5 * variance * (1.0 - memory) + shock


@kernel(inline="always")
def breed(state: State, biology: Biology, streams: Streams, year: int, work: YearWork) -> None:
    """Eq 33. The calves complete the year's record of abundance.

    With both sexes, twice the mature females stand in for the mature animals.
    """
    groups, ages, replicates = state.numbers.shape
    mature = work.left
    for group in range(0, groups, biology.sexes):
        stock = group // biology.sexes
        mature.fill(0.5 / biology.sexes)  # so that the floor below rounds to the nearest animal
        for age in range(1, ages):
            alive, breeding = state.numbers[group, age], biology.breeding[age]
            for r in range(replicates):
                mature[r] += alive[r] * breeding[r]
        for r in range(replicates):
            mature[r] = np.floor(biology.sexes * mature[r])
        calves, where = state.numbers[group, 0], address(year, BIRTHS, group, 0, 0)
        binomial(streams.demography, where, mature, state.birth_rate[stock], calves, work.sampler)
        for r in range(replicates):
            state.abundance[stock, year, r] += calves[r]


@kernel(inline="always")
def _sex_calves(
    state: State, biology: Biology, streams: Streams, year: int, work: YearWork
) -> None:
    """The calves are born into the females' group. Each is male with a chance of a half."""
    for group in range(0, len(state.numbers) if biology.sexes == 2 else 0, 2):
        work.chance.fill(0.5)
        calves, males = state.numbers[group, 0], state.numbers[group + 1, 0]
        where = address(year, SEX, group, 0, 0)
        binomial(streams.demography, where, calves, work.chance, males, work.sampler)
        for r in range(calves.size):
            calves[r] -= males[r]


@inner()
def _count_for_status(state: State, biology: Biology, further: Further, year: int) -> None:
    groups, ages, replicates = state.numbers.shape
    for group in range(groups if further.counted.size else 0):
        counted = further.counted[group // biology.sexes, year]
        for age in range(ages):
            alive, share = state.numbers[group, age], further.counted_share[age]
            for r in range(replicates):
                counted[r] += alive[r] * share[r]


@kernel()
def advance(
    state: State,
    limits: Floats,
    fishing: bool,
    biology: Biology,
    environment: Environment,
    fishery: Fishery,
    further: Further,
    streams: Streams,
    start: int,
    stop: int,
    work: YearWork,
) -> None:
    """Live from year `start` to year `stop` under fixed `limits` (area × replicate)."""
    for year in range(start, stop):
        for fishers_turn in (further.bycatch_first, not further.bycatch_first):
            if not fishers_turn:
                survive(state, biology, further, streams, year, work)
                suffer_catastrophe(state, environment, streams, year, work)
                disperse(state, biology, streams, year, work)
            elif fishing:
                remove_bycatch(state, limits, fishery, biology, further, streams, year, work)
        grow_older(state, biology)
        vary_births(state, environment, streams, year + 1)
        feel_density(state, biology, environment, further, year + 1)
        breed(state, biology, streams, year + 1, work)
        _sex_calves(state, biology, streams, year + 1, work)
        _count_for_status(state, biology, further, year + 1)
