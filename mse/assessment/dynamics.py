"""The females of each age, year by year (Winship & Hammond, Eqs 1–11 and 18)."""

from __future__ import annotations

import math
from typing import Any

from mse.assessment.model import (
    ALL,
    BIRTH_RATE,
    CAPACITY,
    DENSITY_SHAPE,
    DISPERSAL,
    FIRST_AREA,
    INITIAL,
    INITIAL_STATUS,
    MATURITY_AGE,
    MATURITY_WIDTH,
    PER_AREA,
    SURVIVAL,
    VULNERABILITY,
    FitWork,
    Structure,
)
from mse.numerics.arrays import Floats
from mse.numerics.compilation import inner

# How far a set of parameters is from possible. Each fault has a band of its own, within which
# smaller is nearer, so that a search can walk towards the possible.
POSSIBLE, UNBEARABLE_BYCATCH, OUT_OF_REACH = 0.0, 1.0, 2.0
ABOVE_CAPACITY, CANNOT_REPLACE_ITSELF = 3.0, 4.0

# Sums may be reordered to use vector instructions, but infinity and NaN keep their meaning.
FROM_PYTHON: dict[str, Any] = {"fastmath": {"reassoc", "contract"}}
INTERNAL = FROM_PYTHON | {"forceinline": True}  # for kernels that others call


@inner(**INTERNAL)
def of_area(values: Floats, area: int, quantity: int) -> float:
    return values[FIRST_AREA + PER_AREA * area + quantity]


@inner(**INTERNAL)
def _decay_integral(rate: float) -> float:
    """The integral of exp(-rate × t) over one year."""
    return -math.expm1(-rate) / rate if rate != 0 else 1.0


@inner(**INTERNAL)
def set_life_history(structure: Structure, work: FitWork) -> float:
    """Fill in survival (Eq 3), maturity (Eq 5) and vulnerability; return b at K (Eq 7)."""
    values, ages = work.values, len(work.breeding)
    maturity_age = values[MATURITY_AGE]
    early = late = early_fall = late_rise = 0.0
    if structure.siler:
        early = values[SURVIVAL] * _decay_integral(values[SURVIVAL + 1])
        late = values[SURVIVAL + 3] * _decay_integral(-values[SURVIVAL + 4])
        early_fall, late_rise = math.exp(-values[SURVIVAL + 1]), math.exp(values[SURVIVAL + 4])
    alive, breeding_years, most_vulnerable = 1.0, 0.0, 0.0
    for age in range(ages):
        group = age if age < 2 else 4 if age >= structure.old_age else 2 + (age >= maturity_age)
        if structure.siler:
            work.half_survival[age] = math.exp(-0.5 * (early + values[SURVIVAL + 2] + late))
            early, late = early * early_fall, late * late_rise
        else:
            work.half_survival[age] = math.sqrt(values[SURVIVAL + group])
        work.vulnerability[age] = structure.vulnerability[age] * values[VULNERABILITY + group]
        most_vulnerable = max(most_vulnerable, work.vulnerability[age])
        if age > 0:
            odds_against = math.exp((maturity_age - (age - 1)) / values[MATURITY_WIDTH])
            work.breeding[age] = 1 / (1 + odds_against)
        work.survivorship[age] = alive
        breeding_years += alive * work.breeding[age]
        alive *= work.half_survival[age] ** 2
    for age in range(ages):
        work.vulnerability[age] /= most_vulnerable
    return 1 / breeding_years


@inner(**INTERNAL)
def _birth_rate(
    structure: Structure, values: Floats, area: int, crowding: float, at_capacity: float
) -> float:
    """Eq 6. `crowding` is the non-calves over their number at K."""
    most = of_area(values, area, BIRTH_RATE)
    if not structure.density_dependent:
        return most
    if values[DENSITY_SHAPE] != 1:
        crowding = crowding ** values[DENSITY_SHAPE]
    return max(at_capacity + (most - at_capacity) * (1 - crowding), 0.0)


@inner(**INTERNAL)
def _inverse_growth(work: FitWork, birth_rate: float) -> float:
    """1/λ from Lotka's equation, by Newton's method on its logarithm, which is convex."""
    inverse = 1.0
    for _ in range(100):
        total, moment, discount = 0.0, 0.0, 1.0
        for age in range(len(work.breeding)):
            births = work.survivorship[age] * work.breeding[age] * discount
            total, moment, discount = total + births, moment + age * births, discount * inverse
        move = math.log(birth_rate * total) * total / moment
        inverse *= math.exp(min(-move, 1.0))
        if not abs(move) > 1e-8:  # the error left is about the square of this
            break
    return inverse


@inner(**INTERNAL)
def set_start(structure: Structure, work: FitWork, area: int, at_capacity: float) -> None:
    """The first status, size and ages, which are the stable ones for the first birth rate.

    Any two of K, the first size and the first status give the third. A size that the model has no
    parameter for is 0, so if it has neither, the first size is left at 0, to be solved for.
    """
    size, capacity = of_area(work.values, area, INITIAL), of_area(work.values, area, CAPACITY)
    status = of_area(work.values, area, INITIAL_STATUS)
    if size > 0 and capacity > 0:
        status = size / capacity
    work.first_status[area], work.first_size[area] = status, size if size > 0 else status * capacity
    inverse = 1.0
    if status < 1 or not structure.density_dependent:
        births = _birth_rate(structure, work.values, area, status, at_capacity)
        inverse = _inverse_growth(work, births)
    counted, discount = 0.0, 1.0
    for age in range(len(work.breeding)):
        work.first_ages[area, age] = work.survivorship[age] * discount * work.half_survival[age]
        discount *= inverse
        if age > 0 or not structure.density_dependent:
            counted += work.first_ages[area, age]
    for age in range(len(work.breeding)):
        work.first_ages[area, age] /= counted


@inner(**INTERNAL)
def _age_and_breed(structure: Structure, work: FitWork, year: int, at_capacity: float) -> None:
    """From the turn of the year to the census (Eqs 1 and 4), and the year's deaths (Eq 18)."""
    half, ages = work.half_survival, len(work.breeding)
    for area in range(len(work.numbers)):
        before, census = work.numbers[area], work.census[year, area]
        for age in range(ages - 1):
            census[age + 1] = before[age] * half[age]
        non_calves = breeders = exposed = 0.0
        for age in range(ages - 1):
            non_calves += before[age + 1]
            breeders += census[age + 1] * work.breeding[age + 1]
            exposed += census[age + 1] * work.vulnerability[age + 1]
        crowding = non_calves * (work.first_status[area] / work.first_size[area])
        rate = _birth_rate(structure, work.values, area, crowding, at_capacity)
        census[0] = rate * breeders
        work.birth_rate[year, area], work.breeders[year, area] = rate, breeders
        work.exposed[year, area] = exposed + census[0] * work.vulnerability[0]
        deaths = work.deaths[year, area]
        for age in range(len(deaths)):
            deaths[age] = (before[age] + census[age]) * (1 - half[age])


@inner(**INTERNAL)
def exposed_in(work: FitWork, year: int, area: int) -> float:
    """The females open to bycatch in one subpopulation, or in ALL."""
    if area != ALL:
        return work.exposed[year, area]
    total = 0.0
    for each in range(len(work.numbers)):
        total += work.exposed[year, each]
    return total


@inner(**INTERNAL)
def catchability(structure: Structure, work: FitWork, fishery: int) -> float:
    """The share of the exposed animals that one unit of a fishery's effort catches."""
    first_rate = work.values[FIRST_AREA + PER_AREA * len(work.numbers) + fishery]
    return first_rate / (2 * exposed_in(work, 0, structure.fishery_area[fishery]))


@inner(**INTERNAL)
def _set_catch_shares(structure: Structure, work: FitWork, year: int) -> None:
    """The share of each subpopulation's exposed females that is caught (Eqs 9 and 10)."""
    areas = len(work.numbers)
    everywhere = 0.5 * structure.known_bycatch[year, areas] / exposed_in(work, year, ALL)
    for area in range(areas):
        share = everywhere + 0.5 * structure.known_bycatch[year, area] / work.exposed[year, area]
        for fishery in range(len(structure.fishery_area)):
            if structure.fishery_area[fishery] == area or structure.fishery_area[fishery] == ALL:
                share += catchability(structure, work, fishery) * structure.effort[year, fishery]
        work.catch_share[year, area] = share


@inner(**INTERNAL)
def _survive_and_catch(work: FitWork, year: int) -> float:
    """Eq 8. Return the greatest ratio of a subpopulation's bycatch to what it has to lose."""
    half, ages, worst = work.half_survival, len(work.breeding), 0.0
    for area in range(len(work.numbers)):
        census, after = work.census[year, area], work.numbers[area]
        share, available = work.catch_share[year, area], 0.0
        for age in range(ages):
            available += census[age] * half[age] * work.vulnerability[age]
        for age in range(ages):
            after[age] = census[age] * max(half[age] - share * work.vulnerability[age], 0.0)
        ratio = share * work.exposed[year, area] / available
        worst = max(worst, ratio) if ratio == ratio else math.inf
    return worst


@inner(**INTERNAL)
def _disperse(work: FitWork) -> None:
    """Eq 11."""
    areas, ages = work.numbers.shape
    if areas == 1:
        return
    for age in range(ages):
        moving = 0.0
        for area in range(areas):
            moving += work.numbers[area, age] * of_area(work.values, area, DISPERSAL)
        for area in range(areas):
            leaving = work.numbers[area, age] * of_area(work.values, area, DISPERSAL)
            work.numbers[area, age] += (moving - leaving) / (areas - 1) - leaving


@inner(**INTERNAL)
def fault_at_start(structure: Structure, work: FitWork, at_capacity: float) -> float:
    """POSSIBLE, unless a population with a K cannot replace itself or starts above it."""
    if not structure.density_dependent:
        return POSSIBLE
    most = of_area(work.values, 0, BIRTH_RATE)
    if not at_capacity < most:
        return CANNOT_REPLACE_ITSELF + 1 - 1 / (1 + math.log(at_capacity / most))
    excess = 0.0
    for area in range(len(work.numbers)):
        capacity = of_area(work.values, area, CAPACITY)
        if capacity > 0:
            excess += max(of_area(work.values, area, INITIAL) / capacity - 1, 0.0)
    return ABOVE_CAPACITY + 0.99 * excess / (1 + excess) if excess > 0 else POSSIBLE


@inner(**INTERNAL)
def project(
    structure: Structure, work: FitWork, first: int, stop: int, at_capacity: float
) -> tuple[float, bool]:
    """Make the censuses from `first` to before `stop`.

    Return POSSIBLE or how far from that it is, and whether any animals were left to carry on with.
    """
    years, fault = len(work.census), POSSIBLE
    for year in range(first, stop):
        if year == 0:
            for area in range(len(work.numbers)):
                for age in range(len(work.breeding)):
                    work.numbers[area, age] = work.first_size[area] * work.first_ages[area, age]
        else:
            overdraft = _survive_and_catch(work, year - 1)
            if overdraft >= 1 and fault == POSSIBLE:
                fault = UNBEARABLE_BYCATCH + (years - year - 1 / overdraft) / years
            if overdraft == math.inf:
                return fault, False
            _disperse(work)
        _age_and_breed(structure, work, year, at_capacity)
        _set_catch_shares(structure, work, year)
    return fault, True
