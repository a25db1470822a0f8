"""The Catch Limit Algorithm (Cooke 1999), as Winship & Hammond adapt it to small cetaceans."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.procedures._checks import check_number
from mse.procedures.protocol import Observations

if TYPE_CHECKING:
    from mse.procedures._cla_batch import Fit
    from mse.procedures.posterior import Posterior

SMALLEST_CV = 0.005


@dataclass(frozen=True, kw_only=True)
class CLA:
    """The Catch Limit Algorithm (Winship & Hammond, Eqs 22–25).

    It fits N' = N + R · N · (1 − (N/K)^z) − bycatch to all the surveys. Each fit has the nominal
    limit ρ · R · N · max(N/K − γ, 0), and the limit is a quantile of their posterior.

    Args:
        rho: ρ, to which the limit is proportional.
        quantile: Q, the quantile of the nominal limit that becomes the limit.
        protection_level: γ, the depletion N/K below which the nominal limit is zero.
        density_shape: z, the shape of density dependence.
        likelihood_weight: w, the power to which the likelihood is raised.
        zero_scale: A zero estimate has the likelihood exp(−N / zero_scale).
        min_growth_rate, max_growth_rate: The uniform prior on R. Equal ends fix it.
        min_bias, max_bias: The uniform prior on survey bias. Equal ends fix it.
        min_depletion, max_depletion: The uniform prior on N/K in the year of the limit.
    """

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
    _precise: bool = field(default=False, init=False, repr=False)
    _last_fit: Fit | None = field(default=None, init=False, repr=False, compare=False)

    tuned_parameter: ClassVar[str] = "rho"
    bounds: ClassVar[dict[str, tuple[float, float]]] = {
        "quantile": (0.001, 0.999),
        "protection_level": (0.0, 1.0),
        "density_shape": (0.1, 14.0),
        "likelihood_weight": (0.001, 1.0),
        "zero_scale": (0.001, np.inf),
        "max_growth_rate": (0.001, 0.49),
        "min_growth_rate": (0.0, 0.07092),
        "max_bias": (0.001, np.inf),
        "min_bias": (0.0, 5 / 3),
        "max_depletion": (0.01, 1.0),
        "min_depletion": (0.0, 0.99),
    }
    first_guess: ClassVar[dict[str, float]] = {"rho": 2.0}

    def __post_init__(self) -> None:
        check_number(self, "rho", at_least=0)
        check_number(self, "quantile", at_least=0.001, at_most=0.999, share=True)
        check_number(self, "protection_level", at_least=0, at_most=1, share=True)
        check_number(self, "density_shape", at_least=0.1)
        check_number(self, "likelihood_weight", above=0, at_most=1)
        check_number(self, "zero_scale", above=0)
        check_number(self, "max_growth_rate", above=0, below=1, share=True)
        check_number(self, "min_growth_rate", at_least=0, at_most=self.max_growth_rate)
        check_number(self, "max_bias", above=0)
        check_number(self, "min_bias", at_least=0, at_most=self.max_bias)
        check_number(self, "max_depletion", above=0, at_most=1, share=True)
        check_number(self, "min_depletion", at_least=0, below=self.max_depletion)
        if self.max_growth_rate * self.density_shape >= 1:
            raise InputError(
                f"max_growth_rate: {self.max_growth_rate:g} times density_shape "
                f"{self.density_shape:g} should be below 1, or the model overshoots K"
            )

    def precise(self) -> Self:
        """A copy that integrates finely, for real data."""
        finer = copy.copy(self)
        object.__setattr__(finer, "_precise", True)
        return finer

    def limits(self, observed: Observations) -> NDArray[np.float64]:
        """The yearly limit for each row of `observed`, to within 1 % unless `precise`.

        A row that extends the last call's data starts its integration from where the posterior
        lay then. That saves time, and moves the result only within its accuracy.
        """
        from mse.procedures._cla_batch import IN_SIMULATIONS, PRECISE, solve

        if self._precise:
            fit, _ = solve(self, observed, PRECISE)
        else:
            fit, _ = solve(self, observed, IN_SIMULATIONS, self._last_fit)
            object.__setattr__(self, "_last_fit", fit)
        return self.rho * fit.limits

    def posterior(self, observed: Observations) -> Posterior:
        """The marginal posteriors behind the limit, for `observed` with a single row."""
        from mse.procedures.posterior import summarise

        return summarise(self, observed)


@dataclass(frozen=True, kw_only=True)
class IWCCLA(CLA):
    """The CLA with the International Whaling Commission's settings as its defaults.

    The IWC's slope of 3 multiplies R / 1.4184, hence this ρ. The arguments are those of `CLA`.
    """

    rho: float = 3 / 1.4184
    quantile: float = 0.402
    protection_level: float = 0.54
