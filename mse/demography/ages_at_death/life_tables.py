"""What a fitted mortality curve implies, with intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mse.biology import leslie
from mse.demography.ages_at_death.fitting import CurveFit, Sample
from mse.numerics.arrays import Floats
from mse.numerics.binomial_fits import log_likelihood

MOST_EXTRAPOLATED = 0.75  # yearly mortality at a skipped age


def life_table(sample: Sample) -> pd.DataFrame:
    """The life table of the carcasses themselves, from the youngest age kept."""
    deaths, reached = sample.cohort()
    table = pd.DataFrame({"age": sample.ages.astype(int), "deaths": sample.deaths.astype(int)})
    if sample.examined.any() and not sample.pooled:
        table["examined"] = sample.examined.astype(int)
        table["bycatch"] = sample.bycaught.astype(int)
    table["survivorship"] = reached / reached[0]
    table["mortality"] = deaths / reached
    table["life_expectancy"] = np.cumsum(reached[::-1])[::-1] / reached - 0.5
    return table


def comparison_row(fit: CurveFit) -> dict[str, Any]:
    """A model's likelihood, its AIC and a χ² test of the ages.

    AIC needs the same data for each model. So Siler's curve is charged for the signs of bycatch
    too, as one share at every age.
    """
    model, sample = fit.likelihood.model, fit.likelihood.sample
    size = fitted = len(model.ranges) - len(fit.likelihood.held)
    joint = fit.log_likelihood
    if sample.examined.any() and not fit.likelihood.separates:
        share = np.array([sample.bycaught.sum() / sample.examined.sum()])
        size += 1
        joint += float(log_likelihood(share, sample.bycaught, sample.examined))
    return {
        "model": model.name,
        "parameters": size,
        "log_likelihood": fit.log_likelihood,
        "log_likelihood_ages": fit.likelihood.of_ages(fit.best),
        "aic": 2 * size - 2 * joint,
        "fit_p_value": _goodness(sample.deaths, _expected_deaths(fit), fitted),
    }


def _expected_deaths(fit: CurveFit) -> Floats:
    sample = fit.likelihood.sample
    dying = fit.likelihood.chances(fit.best)[: len(sample.ages)]
    return sample.deaths.sum() * sample.death_shares(dying)


def _goodness(observed: Floats, expected: Floats, fitted: int) -> float:
    """Pearson's test, with neighbouring ages pooled until each group expects five deaths."""
    groups = [np.array([0.0, observed.sum() - expected.sum()])]
    for pair in np.column_stack([observed, expected])[::-1]:
        if groups[-1][1] >= 5:
            groups.append(np.zeros(2))
        groups[-1] += pair
    if len(groups) > 1 and groups[-1][1] < 5:
        last = groups.pop()
        groups[-1] += last
    seen, wanted = np.transpose(groups)
    freedom = len(groups) - 1 - fitted
    return (
        float(chdtrc(freedom, ((seen - wanted) ** 2 / wanted).sum())) if freedom > 0 else math.nan
    )


@dataclass(frozen=True)
class Implications:
    """A fit, its bootstrap, and the reproduction that turns survival into growth.

    Attributes:
        ages: 0 to the longevity.
        maturity: The share mature at each of `ages`, if known.
        birth_interval: Years between a mature female's births, if known.
        skipped_survival: Natural survival at each skipped age, in place of the curve's.
    """

    fit: CurveFit
    resampled: Floats
    ages: Floats
    maturity: Floats | None
    birth_interval: float | None
    skipped_survival: Floats | None = None

    def _coordinates(self) -> Floats:
        """The best fit, then the other close ones, then the bootstrap's."""
        return np.vstack([self.fit.close, self.resampled])

    def _interval(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The estimate, and the bootstrap's 95 % interval widened to hold every close fit.

        Along a direction that the data leave open, a bootstrap stays where it started and would
        claim precision. The close fits come from profiles, which go looking.
        """
        close, resampled = np.split(values, [len(self.fit.close)])
        if not len(resampled):
            return values[0], np.nan * values[0], np.nan * values[0]
        spread = np.concatenate([close, np.quantile(resampled, [0.025, 0.975], axis=0)])
        return values[0], spread.min(axis=0), spread.max(axis=0)

    def _table(self, key: str, values: dict[str, Floats]) -> pd.DataFrame:
        name = self.fit.likelihood.model.name
        rows = [(name, label, *map(float, self._interval(v))) for label, v in values.items()]
        return pd.DataFrame(rows, columns=["model", key, "estimate", "lower", "upper"])

    def mortality(self) -> tuple[Floats, Floats]:
        """Natural and bycatch mortality by age. The first row is the best fit's."""
        likelihood = self.fit.likelihood
        natural, bycatch = likelihood.model.mortality(
            self._coordinates(), likelihood.sample.oldest, self.ages
        )
        if self.skipped_survival is not None:
            skipped = slice(len(self.skipped_survival))
            natural[:, skipped] = 1 - self.skipped_survival
            bycatch[:, skipped] = np.minimum(bycatch[:, skipped], self.skipped_survival)
            bycatch[:, skipped] *= likelihood.separates
        return natural, bycatch

    def credible(self) -> bool:
        """False if the best curve, run back over skipped ages, kills nearly every young animal."""
        total = np.add(*self.mortality())[0, : int(self.fit.likelihood.sample.ages[0])]
        return self.skipped_survival is not None or bool((total <= MOST_EXTRAPOLATED).all())

    def parameters(self) -> pd.DataFrame:
        """Each parameter, and whether the close fits hold it away from the ends of its range."""
        model, oldest = self.fit.likelihood.model, self.fit.likelihood.sample.oldest
        table = self._table("parameter", model.parameters(self._coordinates(), oldest))
        lower, _, _, upper = model.box()
        table["identified"] = ((self.fit.close > lower) & (self.fit.close < upper)).all(axis=0)
        return table

    def estimates(self) -> pd.DataFrame:
        """Life expectancy, the bycatch rate, the share that matures and λ, as far as known."""
        natural, bycatch = self.mortality()
        survivals = {"": (1 - natural - bycatch).clip(0)}
        alive = leslie.survivorship(survivals[""])
        values = {"life_expectancy": alive.sum(axis=1) - 0.5, "death_rate": 1 / alive.sum(axis=1)}
        if youngest := int(self.fit.likelihood.sample.ages[0]):
            values["survival_of_skipped_ages"] = alive[:, youngest]
        if self.fit.likelihood.separates:
            survivals["_without_bycatch"] = 1 - natural
            values["bycatch_rate"] = (alive * bycatch).sum(axis=1) / alive.sum(axis=1)
        if self.maturity is not None:
            maturing = np.diff(np.maximum.accumulate(self.maturity), prepend=0.0)
            for suffix, survival in survivals.items():
                values[f"share_mature{suffix}"] = leslie.survivorship(survival) @ maturing
        if self.maturity is not None and self.birth_interval:
            daughters = np.append(0.0, self.maturity[:-1]) * 0.5 / self.birth_interval
            for suffix, survival in survivals.items():
                values[f"lambda{suffix}"] = leslie.growth_factor(survival, daughters)
        table = self._table("quantity", values)
        return table if self.credible() else table.assign(estimate=np.nan)

    def curves(self) -> pd.DataFrame:
        """Mortality and survivorship by age, each with `_lower` and `_upper`."""
        natural, bycatch = self.mortality()
        likelihood, total = self.fit.likelihood, natural + bycatch
        values = {"mortality": total, "survivorship": leslie.survivorship((1 - total).clip(0))}
        if likelihood.separates:
            values["natural_mortality"], values["bycatch_mortality"] = natural, bycatch
            values["natural_survivorship"] = leslie.survivorship(1 - natural)
        table = pd.DataFrame({"model": likelihood.model.name, "age": self.ages.astype(int)})
        expected = pd.Series(_expected_deaths(self.fit), index=likelihood.sample.ages.astype(int))
        table["expected_deaths"] = table["age"].map(expected)
        for name, curve in values.items():
            table[name], table[f"{name}_lower"], table[f"{name}_upper"] = self._interval(curve)
        return table
