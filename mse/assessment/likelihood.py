"""How well a projected population explains the data (Winship & Hammond, Eqs 12–19).

Terms that no parameter changes are left out.
"""

from __future__ import annotations

import math

from mse.assessment.dynamics import INTERNAL, catchability, exposed_in
from mse.assessment.model import (
    ALL,
    CONCENTRATION,
    MATURITY_AGE,
    MATURITY_WIDTH,
    NATURAL,
    OBSERVER_SIZE,
    FittedData,
    FitWork,
    Structure,
)
from mse.numerics.arrays import Floats
from mse.numerics.compilation import inner


@inner(**INTERNAL)
def _span(index: int, count: int) -> tuple[int, int]:
    """The start and stop of the years or subpopulations that a row of data covers."""
    return (0, count) if index == ALL else (index, index + 1)


@inner(**INTERNAL)
def _abundance(data: FittedData, work: FitWork) -> float:
    """Eq 12."""
    total = 0.0
    for row in range(len(data.surveys)):
        females = 0.0
        for age in range(len(work.breeding)):
            females += work.census[data.survey_at[row, 0], data.survey_at[row, 1], age]
        total -= (data.surveys[row, 0] - math.log(2 * females)) ** 2 / (2 * data.surveys[row, 1])
    return total


@inner(**INTERNAL)
def _maturity(data: FittedData, work: FitWork) -> float:
    """Eq 14, at the middle of each year of life."""
    total = 0.0
    for age in range(len(data.maturity)):
        immature, mature = data.maturity[age, 0], data.maturity[age, 1]
        if immature + mature > 0:
            log_odds = (age + 0.5 - work.values[MATURITY_AGE]) / work.values[MATURITY_WIDTH]
            total += mature * log_odds if log_odds < 0 else -immature * log_odds
            total -= (immature + mature) * math.log(1 + math.exp(-abs(log_odds)))
    return total


@inner(**INTERNAL)
def _pregnancy(data: FittedData, work: FitWork) -> float:
    """Eq 15. Subpopulations are pooled by their breeders, and years equally."""
    total = 0.0
    for row in range(len(data.pregnancy)):
        first, stop = _span(data.pregnancy_at[row, 0], len(work.census))
        first_area, stop_area = _span(data.pregnancy_at[row, 1], len(work.numbers))
        rate = 0.0
        for year in range(first, stop):
            births = breeders = 0.0
            for area in range(first_area, stop_area):
                births += work.birth_rate[year, area] * work.breeders[year, area]
                breeders += work.breeders[year, area]
            rate += 2 * births / (breeders * (stop - first))
        if data.pregnancy[row, 0] > 0:
            total += data.pregnancy[row, 0] * math.log(1 - rate)
        if data.pregnancy[row, 1] > 0:
            total += data.pregnancy[row, 1] * math.log(rate)
    return total


@inner(**INTERNAL)
def _add_natural_shares(
    work: FitWork, year: int, first: int, stop: int, weight: float, shares: Floats
) -> None:
    """Eq 17."""
    deaths = 0.0
    for area in range(first, stop):
        for age in range(len(shares)):
            deaths += work.deaths[year, area, age]
    scale = weight / deaths
    for area in range(first, stop):
        for age in range(len(shares)):
            shares[age] += scale * work.deaths[year, area, age]


@inner(**INTERNAL)
def _add_bycatch_shares(
    work: FitWork, year: int, first: int, stop: int, weight: float, shares: Floats
) -> None:
    """Eq 10. Subpopulations are pooled by their bycatch, or if there is none by their numbers."""
    caught = exposed = 0.0
    for area in range(first, stop):
        caught += work.catch_share[year, area] * work.exposed[year, area]
        exposed += work.exposed[year, area]
    for area in range(first, stop):
        scale = weight * (work.catch_share[year, area] / caught if caught > 0 else 1 / exposed)
        for age in range(len(shares)):
            shares[age] += scale * work.vulnerability[age] * work.census[year, area, age]


@inner(**INTERNAL)
def _ages_at_death(data: FittedData, work: FitWork) -> float:
    """Eqs 16 and 19, or their Dirichlet-multinomial form. Pooled years count equally."""
    total = 0.0
    for row in range(len(data.deaths)):
        first, stop = _span(data.deaths_at[row, 0], len(work.census))
        first_area, stop_area = _span(data.deaths_at[row, 1], len(work.numbers))
        kind, shares = data.deaths_at[row, 2], work.shares[row]
        for age in range(len(shares)):
            shares[age] = 0.0
        for year in range(first, stop):
            if kind == NATURAL:
                _add_natural_shares(work, year, first_area, stop_area, 1 / (stop - first), shares)
            else:
                _add_bycatch_shares(work, year, first_area, stop_area, 1 / (stop - first), shares)
        concentration, sample = work.values[CONCENTRATION + kind], 0.0
        for age in range(len(shares)):
            count = data.deaths[row, age]
            sample += count
            if count > 0 and concentration == 0:
                total += count * math.log(shares[age])
            elif count > 0:
                weight = concentration * shares[age]
                total += math.lgamma(count + weight) - math.lgamma(weight)
        if concentration > 0:
            total += math.lgamma(concentration) - math.lgamma(sample + concentration)
    return total


@inner(**INTERNAL)
def _observed_bycatch(structure: Structure, data: FittedData, work: FitWork) -> float:
    """Poisson or negative binomial counts of the animals caught in the effort observed."""
    total, size = 0.0, work.values[OBSERVER_SIZE]
    for row in range(len(data.observer)):
        year, fishery = data.observer_at[row, 0], data.observer_at[row, 1]
        animals = 2 * exposed_in(work, year, structure.fishery_area[fishery])
        mean = catchability(structure, work, fishery) * data.observer[row, 0] * animals
        count = data.observer[row, 1]
        if count > 0:
            total += count * math.log(mean)
        if size == 0:
            total -= mean
        else:
            total += math.lgamma(count + size) - math.lgamma(size) - count * math.log(size)
            total -= (count + size) * math.log1p(mean / size)
    return total


@inner(**INTERNAL)
def log_likelihood(structure: Structure, data: FittedData, work: FitWork) -> float:
    """The sum over every data set, for the population that `project` left in `work`."""
    total = _abundance(data, work) + _maturity(data, work) + _pregnancy(data, work)
    total += _ages_at_death(data, work) + _observed_bycatch(structure, data, work)
    return total if total == total else -math.inf
