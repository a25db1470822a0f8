"""The CLA written plainly and integrated by brute force: the truth for the compiled one.

It shares no code with the package. Each growth rate gets its own fine grid of K, which crowds
towards the K at which the population crashes and is then narrowed to where the posterior lies.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, log_ndtr


@dataclass(frozen=True, kw_only=True)
class PlainCLA:
    rho: float
    quantile: float = 0.4
    protection_level: float = 0.5
    density_shape: float = 2.0
    likelihood_weight: float = 1 / 16
    zero_scale: float = 1000.0
    min_growth_rate: float = 0.0
    max_growth_rate: float = 0.07092
    min_bias: float = 0.0
    max_bias: float = 5 / 3
    min_depletion: float = 0.0
    max_depletion: float = 1.0
    rates: int = 64
    capacities: int = 800
    passes: int = 1

    def limits(self, observed):
        return np.array([self.limit(observed, row) for row in range(len(observed.estimates))])

    def limit(self, observed, row=0):
        rate, capacity, depletion, mass = self.grid(observed, row)
        nominal = self.rho * rate * capacity * depletion * (depletion - self.protection_level)
        low, high = nominal[:, 1:], nominal[:, :-1]

        def excess(limit):
            with np.errstate(divide="ignore", invalid="ignore"):
                between = (limit - low) / (high - low)
            share = np.where(high <= limit, 1, np.where(low >= limit, 0, between))
            return (mass * share).sum() - self.quantile

        if excess(0.0) >= 0:
            return 0.0
        return brentq(excess, 0.0, high[mass > 1e-14].max(), xtol=1e-30, rtol=1e-8, maxiter=500)

    def grid(self, observed, row=0):
        """R, K (falling along a row), final depletion, and the posterior mass between two Ks."""
        bycatch = dict(zip(observed.bycatch_years, observed.bycatch[row], strict=True))
        if not any(bycatch.values()):
            bycatch = {observed.survey_years[0] - 1: 1.0}
        years = range(min(*bycatch, observed.survey_years[0]), observed.year + 1)
        data = zip(observed.estimates[row], observed.cvs[row], strict=True)
        surveys = dict(zip(observed.survey_years, data, strict=True))

        nodes, weights = np.polynomial.legendre.leggauss(self.rates)
        spread = (nodes[:, None] + 1) / 2  # squared below, as small limits turn on small rates
        rate = self.min_growth_rate + (self.max_growth_rate - self.min_growth_rate) * spread**2
        weights = weights[:, None] * spread

        def project(capacity):
            """Final deficit 1 - N/K, which keeps its digits near K; and N in survey years."""
            deficit, numbers = np.zeros_like(capacity), {}
            for year in years:
                left = 1 - deficit
                if year in surveys:
                    numbers[year] = capacity * np.maximum(left, 1e-300)
                if year == observed.year:
                    return deficit, numbers
                if self.density_shape == 2:
                    room = deficit * (1 + left)
                else:
                    room = -np.expm1(self.density_shape * np.log1p(-np.minimum(deficit, 1 - 1e-16)))
                deficit = np.minimum(
                    deficit - rate * left * room + bycatch.get(year, 0) / capacity, 1
                )

        def capacity_at(depletion):
            """The smallest K that ends above this depletion."""
            low = np.full_like(rate, max(bycatch.values()))
            high = np.full_like(rate, 2 * sum(bycatch.values()) / (1 - depletion))
            for _ in range(58):
                middle = (low + high) / 2
                above = project(middle)[0] < 1 - depletion
                low, high = np.where(above, low, middle), np.where(above, middle, high)
            return high

        smallest = capacity_at(self.min_depletion)
        if self.max_depletion < 1:
            largest = capacity_at(self.max_depletion)
        else:
            largest = 1e6 * np.maximum(
                smallest, max(observed.estimates[row].max(), self.zero_scale)
            )

        def masses(position, apart=False):
            capacity = smallest / expit(position)
            deficit, numbers = project(capacity)
            log_likelihood = self.log_likelihood(surveys, numbers)
            likelihood = np.exp(
                log_likelihood - log_likelihood.max(axis=1 if apart else None, keepdims=True)
            )
            prior = np.maximum(np.diff(deficit), 0)
            mass = weights * prior * (likelihood[:, 1:] + likelihood[:, :-1])
            return capacity, 1 - deficit, mass / mass.sum()

        first = np.log(smallest / np.maximum(largest - smallest, 1e-13 * smallest))
        position = np.linspace(first[:, 0], 33, self.capacities // 4, axis=1)
        for _ in range(self.passes):  # add points, most of them where the last grid found mass
            mass = masses(position, apart=True)[2]
            share = mass / (mass.sum(axis=1, keepdims=True) + 1e-300)
            need = np.pad(share, ((0, 0), (1, 1))) ** 0.25
            need = need[:, :-2] + need[:, 1:-1] + need[:, 2:] + 0.01
            need = np.pad(np.cumsum(need, axis=1), ((0, 0), (1, 0)))
            added = [
                np.interp(np.linspace(0, steps[-1], self.capacities)[1:-1], steps, points)
                for steps, points in zip(need, position, strict=True)
            ]
            position = np.sort(np.hstack([position, added]))
        return rate, *masses(position)

    def log_likelihood(self, surveys, numbers):
        """The weighted log-likelihood, integrated over bias."""
        weight = self.likelihood_weight
        zeros = [year for year, (estimate, _) in surveys.items() if estimate == 0]
        total = -weight * sum(numbers[year] for year in zeros) / self.zero_scale
        terms = [
            (weight / np.log(1 + cv**2), np.log(estimate) - np.log(numbers[year]))
            for year, (estimate, cv) in surveys.items()
            if estimate > 0
        ]
        if not terms:
            return total
        if self.min_bias == self.max_bias:
            return total - sum(p * (r - np.log(self.max_bias)) ** 2 for p, r in terms) / 2
        precision = sum(p for p, _ in terms)
        mean = sum(p * r for p, r in terms) / precision
        total = total + mean - sum(p * (r - mean) ** 2 for p, r in terms) / 2
        upper = (np.log(self.max_bias) - mean - 1 / precision) * np.sqrt(precision)
        if self.min_bias == 0:
            return total + log_ndtr(upper)
        lower = upper - np.log(self.max_bias / self.min_bias) * np.sqrt(precision)
        lower, upper = np.where(lower > 0, -upper, lower), np.where(lower > 0, -lower, upper)
        return total + log_ndtr(upper) + np.log1p(-np.exp(log_ndtr(lower) - log_ndtr(upper)))
