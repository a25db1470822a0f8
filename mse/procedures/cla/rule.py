"""The Catch Limit Algorithm (Cooke 1999), as Winship & Hammond adapt it to small cetaceans."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mse.procedures.cla.settings import CLASettings
from mse.procedures.protocol import Observations

if TYPE_CHECKING:
    from mse.procedures.cla.batch import UnitLimits
    from mse.procedures.cla.posterior import Posterior


@dataclass(frozen=True, kw_only=True)
class CLA(CLASettings):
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

    _precise: bool = field(default=False, init=False, repr=False)
    _last_fit: UnitLimits | None = field(default=None, init=False, repr=False, compare=False)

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
        from mse.procedures.cla.batch import IN_SIMULATIONS, PRECISE, solve

        if self._precise:
            fit, _ = solve(self, observed, PRECISE)
        else:
            fit, _ = solve(self, observed, IN_SIMULATIONS, self._last_fit)
            object.__setattr__(self, "_last_fit", fit)
        return self.rho * fit.limits

    def posterior(self, observed: Observations) -> Posterior:
        """The marginal posteriors behind the limit, for `observed` with a single row."""
        from mse.procedures.cla.posterior import summarise

        return summarise(self, observed)


@dataclass(frozen=True, kw_only=True)
class IWCCLA(CLA):
    """The CLA with the International Whaling Commission's settings as its defaults.

    The IWC's slope of 3 multiplies R / 1.4184, hence this ρ. The arguments are those of `CLA`.
    """

    rho: float = 3 / 1.4184
    quantile: float = 0.402
    protection_level: float = 0.54

    growth_by_kind: ClassVar[dict[float, float]] = {}  # the IWC's rule is the same for any animal
