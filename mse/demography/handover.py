"""Whether the simulator can use a life history that an analysis hands to it."""

from __future__ import annotations

from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.demography.schedules import birth_rate_for


def obstacles(life: LifeHistory, growth: str, cap_key: str) -> list[str]:
    """Why a study would refuse `life`, if it would, and how to set its `growth` or its cap."""
    cap = life.birth_rate_cap
    needed = birth_rate_for(life, 1 + life.max_growth_rate, rare=True)
    if needed <= cap:
        return []
    survival = life.max_survival or life.survival
    best = float(leslie.growth_factor(survival, cap * life.breeding)) - 1
    remedy = (
        f"Set {growth} below {best:.4f}, or raise {cap_key}."
        if best > 0
        else "Even at the cap the population shrinks, so its survival or maturity is implausible."
    )
    return [
        f"A study would refuse this species: growth of {life.max_growth_rate:.1%} a "
        f"year needs {needed:.3f} calves for each mature animal, above the cap of {cap:g}. {remedy}"
    ]
