"""The CLA's settings, with their ranges. `CLA` says what each means."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mse.errors import InputError
from mse.messages import Key
from mse.ranges import within

SMALLEST_CV = 0.005


@dataclass(frozen=True, kw_only=True)
class CLASettings:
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

    tuned_parameter: ClassVar[str] = "rho"
    growth_by_kind: ClassVar[dict[float, float]] = {0.07092: 0.21276}  # three times, as in PBR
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
        within("rho", self.rho, at_least=0)
        within("quantile", self.quantile, at_least=0.001, at_most=0.999)
        within("protection_level", self.protection_level, at_least=0, at_most=1)
        within("density_shape", self.density_shape, at_least=0.1)
        within("likelihood_weight", self.likelihood_weight, above=0, at_most=1)
        within("zero_scale", self.zero_scale, above=0)
        within("max_growth_rate", self.max_growth_rate, above=0, below=1)
        within("min_growth_rate", self.min_growth_rate, at_least=0, at_most=self.max_growth_rate)
        within("max_bias", self.max_bias, above=0)
        within("min_bias", self.min_bias, at_least=0, at_most=self.max_bias)
        within("max_depletion", self.max_depletion, above=0, at_most=1)
        within("min_depletion", self.min_depletion, at_least=0, below=self.max_depletion)
        if self.max_growth_rate * self.density_shape >= 1:
            raise InputError(
                f"{self.max_growth_rate:g} times ",
                Key("density_shape"),
                f" {self.density_shape:g} should be below 1, or the model overshoots K",
                place=(Key("max_growth_rate"),),
            )
