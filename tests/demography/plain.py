"""Slow, plain versions of the demographic arithmetic, written straight from the equations."""

import math

import numpy as np
from scipy.optimize import brentq, differential_evolution


def leslie_matrix(survival, fecundity, plus_group=False):
    """The projection matrix for a census just after births."""
    size = len(survival)
    matrix = np.zeros((size, size))
    for age in range(size if plus_group else size - 1):
        older = min(age + 1, size - 1)
        matrix[older, age] += survival[age]
        matrix[0, age] += survival[age] * fecundity[older]
    return matrix


def dominant_eigenvalue(matrix):
    return float(np.linalg.eigvals(matrix).real.max())


def fifas_change(start, first, adult, parameter, percent, frozen=False):
    """Δλ from Fifas et al.'s Eqs 9–12. `frozen` leaves the factor λ^(AFR−1) at the starting λ."""
    factor = 1 + percent / 100
    new_first = math.floor(first * factor + 1e-9) if parameter == "first_reproduction" else first
    new_adult = adult * factor if parameter == "adult_survival" else adult
    scale = {"birth_interval": 1 / factor, "juvenile_survival": factor}.get(parameter, 1.0)
    before = sum(adult ** (age - 1) / start**age for age in range(first, 31))

    def after(growth):
        lead = (start if frozen else growth) ** (new_first - 1)
        terms = (new_adult ** (i - 1) / growth ** (i - new_first + 1) for i in range(new_first, 31))
        return scale * sum(terms) / lead

    return brentq(lambda growth: after(growth) - before, 0.3, 3, xtol=1e-13) - start


def goujon_matrix(curves, prime_age, added=0.0):
    """Goujon & Gascuel's Eqs 1 and 3–7."""
    c, size = curves, int(curves["longevity"])

    def alive(age):
        x = age / size
        return math.exp(
            -c["juvenile_hazard"] / c["juvenile_decay"] * (1 - math.exp(-c["juvenile_decay"] * x))
            - c["adult_hazard"] * x
            + c["senescent_hazard"] / c["senescent_rise"] * (1 - math.exp(c["senescent_rise"] * x))
        )

    matrix, added = np.zeros((size, size)), np.broadcast_to(added, size)
    for i in range(1, size + 1):
        young = 1 / (1 + math.exp(-c["maturation_slope"] * (i - c["first_calving"]) / size))
        peak = c["max_fecundity"] / (c["calving_interval"] - c["lactating_pregnant"])
        adult = peak * min(1, 1 - c["fertility_decline"] * (i - prime_age) / size)
        old = 1 / (1 + math.exp(c["senescence_slope"] * (i - c["senescence_age"]) / size))
        matrix[0, i - 1] = young * adult * old / 2
        if i < size:
            matrix[i, i - 1] = alive(i) / alive(i - 1) * (1 - added[i - 1])
    return matrix


def siler_survivorship(ages, a1, b1, a2, a3, b3):
    return np.exp(a1 / b1 * np.expm1(-b1 * ages) - a2 * ages - a3 / b3 * np.expm1(b3 * ages))


def siler_mortality(ages, *values):
    """Natural and bycatch mortality, of which the second is nil."""
    alive = siler_survivorship(ages, *values)
    dying = 1 - siler_survivorship(ages + 1, *values) / np.maximum(alive, 1e-300)
    return dying, 0 * dying


def heligman_pollard_mortality(ages, a, b, c, d, e, f, d2, g, h):
    """Natural and bycatch mortality."""
    peak = [d * math.exp(-e * (math.log(x) - math.log(f)) ** 2) if x else 0.0 for x in ages]
    return a ** ((ages + b) ** c) + g * h**ages / (1 + g * h**ages), d2 + np.array(peak)


def death_chances(mortality):
    """(l(x) − l(x + 1)) / l(x0), where `mortality` starts at x0."""
    alive = np.cumprod([1.0, *(1 - np.minimum(mortality, 1))])
    return alive[:-1] - alive[1:]


def log_likelihood(natural, bycatch, deaths, examined=0, bycaught=0):
    """Multinomial ages and binomial signs of bycatch, from the youngest age kept."""
    total = natural + bycatch
    parts = (
        (deaths, death_chances(total)),
        (bycaught, bycatch / total),
        (examined - bycaught, natural / total),
    )
    return sum(np.sum(count * np.log(np.maximum(p, 1e-300))) for count, p in parts)


def search_likelihood(curve, ranges, ages, *counts):
    """The best log-likelihood that differential evolution finds, on a log scale in `ranges`."""

    def loss(logs):
        with np.errstate(all="ignore"):
            return np.nan_to_num(-log_likelihood(*curve(ages, *np.exp(logs)), *counts), nan=1e12)

    return -differential_evolution(loss, np.log(ranges), seed=1, tol=1e-6, maxiter=400).fun


def draw_carcasses(natural, bycatch, count, random, trend=0.0):
    """Deaths, and bycatch deaths, at each age up to the oldest drawn."""
    chances = death_chances(natural + bycatch) / (1 + trend) ** np.arange(len(natural))
    deaths = np.trim_zeros(random.multinomial(count, chances / chances.sum()), "b")
    return deaths, random.binomial(deaths, (bycatch / (natural + bycatch))[: len(deaths)])


def mixed_matrix(tables, table_onsets, weights, onset, interval, oldest):
    """Dans et al.'s matrix for one draw: classes from 1, P_i = l_i / l_(i−1), F_i = P_i / 2 CI."""

    def survivorship(table, age):
        whole, part = int(age), age % 1
        if whole >= len(table) - 1:
            return table[-1] * max(len(table) - age, 0.0)
        return table[whole] ** (1 - part) * table[whole + 1] ** part

    parts = list(zip(tables, table_onsets, weights, strict=True))
    alive = [
        sum(weight * survivorship(table, age * own / onset) for table, own, weight in parts)
        for age in range(oldest + 1)
    ]
    size = np.count_nonzero(alive) - 1
    matrix = np.zeros((size, size))
    for i in range(1, size + 1):
        survival = alive[i] / alive[i - 1]
        matrix[0, i - 1] = survival * min(max(i + 1 - onset, 0), 1) / (2 * interval)
        if i < size:
            matrix[i, i - 1] = survival
    return matrix
