"""Surveys of abundance: what they see, and what they report."""

from __future__ import annotations

import numpy as np

from mse.biology.dynamics import apparent
from mse.numerics.arrays import Floats
from mse.numerics.streams import Keys
from mse.operating.draws import Draws
from mse.operating.model import OperatingModel
from mse.operating.population import Population
from mse.operating.state import ESTIMATE, PRESENCE, REPORTED_CV, SIGHTINGS

_MANY_SIGHTINGS = 70.0  # from here the IWC takes a Poisson draw to be its mean


class Survey:
    """The surveys of a batch, whose random numbers come from `keys`."""

    def __init__(self, model: OperatingModel, keys: Keys) -> None:
        self._model, self._keys = model, keys
        self._shares = model.survey_share
        self._whole = bool(np.isin(self._shares, (0.0, 1.0)).all())
        self._spread = np.sqrt(np.log1p((model["survey.cv"] * model["survey.cv_bias"]) ** 2))
        self._proportional = bool((model["survey.exponent"] == 1).all())
        at_capacity = model.capacity_counting(model["survey.counts"])
        self._capacity = np.maximum(_by_area(at_capacity.T, self._shares), 1e-100)

    def of(self, population: Population) -> tuple[Floats, Floats]:
        """This year's estimates and their reported CVs, by area and replicate (Eqs 41–42)."""
        model, year = self._model, population.year
        draws = Draws(self._keys, year)
        seen = self._present(population.count(model["survey.counts"]), draws)
        if not self._proportional:
            seen = apparent(seen, self._capacity, model["survey.exponent"])
        bias = model["survey.bias"] * (1.0 + model["survey.bias_change"] * year / model.years)
        cvs = np.full(seen.shape, model["survey.cv"])
        for area in range(len(seen)):
            spread = self._spread
            if model["survey.error"] == "iwc":
                seen[area], cvs[area], spread = self._iwc(seen[area], area, draws)
            seen[area] *= bias * draws.lognormal(ESTIMATE, area, spread)
            if model["survey.centre"] == "mean":
                seen[area] *= np.exp(-0.5 * spread**2)
        return seen, cvs

    def _present(self, animals: Floats, draws: Draws) -> Floats:
        """Spread each subpopulation's animals multinomially over the areas."""
        if self._whole:
            return _by_area(animals, self._shares)
        present = np.zeros((self._shares.shape[1], animals.shape[1]))
        for stock, left in enumerate(animals):
            share_left = 1.0
            for area, here in enumerate(self._shares[stock]):
                chance = 1.0 if here > share_left - 1e-12 else here / share_left
                drawn = draws.binomial(PRESENCE, stock, area, left, chance)
                present[area] += drawn
                left, share_left = left - drawn, share_left - here
        return present

    def _iwc(self, seen: Floats, area: int, draws: Draws) -> tuple[Floats, Floats, Floats]:
        """The IWC's survey, whose sightings grow fewer as the population falls.

        Returns the animals that they stand for, the reported CV, and the spread of the lognormal
        error that remains.
        """
        cv, capacity = self._model["survey.cv"], self._capacity[area]
        theta2 = cv**2 / 0.04
        alpha2, beta2 = 0.02 * theta2 + 0.1, 0.012 * theta2 + 0.013
        expected = seen / (capacity * beta2)
        few = expected < _MANY_SIGHTINGS
        sightings = np.where(few, draws.poisson(SIGHTINGS, area, expected * few), expected)
        freedom = np.maximum(5.0, np.round(2.9 / (alpha2 + beta2) - 1.0))
        # An estimate of zero has no CV. It is given that of a single sighting.
        variance = np.log1p(theta2 * (0.02 + 0.012 / (np.maximum(sightings, 1.0) * beta2)))
        variance *= draws.chi_squared(REPORTED_CV, area, freedom) / freedom
        return capacity * beta2 * sightings, np.sqrt(np.expm1(variance)), np.sqrt(np.log1p(alpha2))


def _by_area(animals: Floats, shares: Floats) -> Floats:
    """From subpopulation × replicate to area × replicate."""
    return (shares[:, :, None] * animals[:, None]).sum(axis=0)
