"""Potential Biological Removal (Wade 1998), on the latest survey or on an average of several."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError, suggestion
from mse.procedures.protocol import Observations
from mse.ranges import whole, within

CETACEAN_GROWTH, SEAL_GROWTH = 0.04, 0.12  # Wade's values of R_max, where none is measured
_TINY = 1e-100


@dataclass(frozen=True, kw_only=True)
class PBR:
    """Potential Biological Removal: N_min · R_max / 2 · F (Winship & Hammond, Eqs 20 and 21).

    Args:
        recovery_factor: F. It may be 0, and it may exceed 1.
        max_growth_rate: R_max, the yearly growth that the rule assumes of a rare population. A
            study of seals makes the default 0.12.
        percentile: The point of the estimate's lognormal distribution that serves as N_min,
            as a share: 0.2 is the 20th percentile.
    """

    recovery_factor: float
    max_growth_rate: float = CETACEAN_GROWTH
    percentile: float = 0.2

    tuned_parameter: ClassVar[str] = "recovery_factor"
    growth_by_kind: ClassVar[dict[float, float]] = {CETACEAN_GROWTH: SEAL_GROWTH}
    bounds: ClassVar[dict[str, tuple[float, float]]] = {
        "max_growth_rate": (1e-6, 0.999),
        "percentile": (1e-6, 1 - 1e-6),
    }
    first_guess: ClassVar[dict[str, float]] = {"recovery_factor": 0.4}

    def __post_init__(self) -> None:
        within("recovery_factor", self.recovery_factor, at_least=0)
        within("max_growth_rate", self.max_growth_rate, above=0, below=1)
        within("percentile", self.percentile, above=0, below=1)

    def minimum_abundance(self, observed: Observations) -> NDArray[np.float64]:
        """N_min for each row of `observed`."""
        estimate, log_variance = self._abundance(observed)
        return estimate * np.exp(NormalDist().inv_cdf(self.percentile) * np.sqrt(log_variance))

    def limits(self, observed: Observations) -> NDArray[np.float64]:
        """The yearly limit for each row of `observed`."""
        return self.minimum_abundance(observed) * (self.max_growth_rate / 2 * self.recovery_factor)

    def _abundance(self, observed: Observations) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        estimate = observed.estimates[:, -1]
        return estimate, np.where(estimate == 0, 0.0, np.log1p(observed.cvs[:, -1] ** 2))


@dataclass(frozen=True, kw_only=True)
class AveragedPBR(PBR):
    """PBR on a precision-weighted average of the latest surveys.

    Zero estimates are left out, and the average of the others is scaled by their share.

    Args:
        surveys: How many of the latest surveys to average.
        weights: "log" averages the estimates' logarithms, with weights 1 / log(1 + CV²). "us"
            averages the estimates, with weights 1 / (CV × N)², as the United States' guidelines
            do for a steady stock. The other arguments are PBR's.
    """

    surveys: int = 3
    weights: str = "log"

    bounds: ClassVar[dict[str, tuple[float, float]]] = PBR.bounds | {"surveys": (1, np.inf)}

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("surveys", self.surveys, at_least=1)
        if self.weights not in (choices := ("log", "us")):
            cure = suggestion(str(self.weights), choices)
            raise InputError(f"weights: {self.weights!r} is not known. {cure}")

    def _abundance(self, observed: Observations) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        estimates = observed.estimates[:, -int(self.surveys) :]
        cvs = observed.cvs[:, -int(self.surveys) :]
        seen = estimates != 0
        if self.weights == "us":
            mean, variance = _weighted_mean(estimates, (cvs * estimates) ** 2, seen)
            log_variance = np.log1p(variance / np.maximum(mean**2, _TINY))
        else:
            logarithms = np.log(np.where(seen, estimates, 1.0))
            mean_log, log_variance = _weighted_mean(logarithms, np.log1p(cvs**2), seen)
            mean = np.exp(mean_log)
        return mean * seen.mean(axis=1), log_variance


def _weighted_mean(
    values: NDArray[np.float64], variances: NDArray[np.float64], seen: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each row's mean of the values `seen`, weighted by their precision, and its variance."""
    # The floor lets a census (CV 0) take all of the weight.
    weights = np.where(seen, 1 / np.maximum(variances, _TINY), 0.0)
    precision = np.where(seen.any(axis=1), weights.sum(axis=1), 1.0)
    return (weights * values).sum(axis=1) / precision, 1 / precision
