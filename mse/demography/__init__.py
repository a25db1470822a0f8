"""Growth, compensation, mortality and risk: what a trial has to assume, worked out from data."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.demography.ages_at_death.analysis import mortality
    from mse.demography.ages_at_death.strandings import simulate_strandings
    from mse.demography.bycatch_risk.analysis import risk
    from mse.demography.density_response.analysis import compensation
    from mse.demography.growth_rate.analysis import growth
    from mse.demography.growth_rate.sensitivities import sensitivity

__all__ = [
    "compensation",
    "growth",
    "is_risk_file",
    "mortality",
    "risk",
    "sensitivity",
    "simulate_strandings",
]

_MODULES = {
    "compensation": "density_response.analysis",
    "growth": "growth_rate.analysis",
    "mortality": "ages_at_death.analysis",
    "risk": "bycatch_risk.analysis",
    "sensitivity": "growth_rate.sensitivities",
    "simulate_strandings": "ages_at_death.strandings",
}


def is_risk_file(data: Mapping[str, Any]) -> bool:
    """Whether a parsed TOML file is meant for `mse demography risk`, and not a study."""
    return any(key in data for key in ("calving_intervals", "life_table", "growth"))


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
