"""Whether the simulator can use a life history that an analysis hands to it."""

from __future__ import annotations

from mse.biology import leslie
from mse.biology.life_history import LifeHistory
from mse.demography.schedules import birth_rate_for


def obstacles(life: LifeHistory) -> list[str]:
    """Why a study would refuse `life`, and what to do about it. Empty if it would not."""
    cap = life.birth_rate_cap
    needed = birth_rate_for(life, 1 + life.max_growth_rate, rare=True)
    if needed <= cap:
        return []
    survival = life.max_survival or life.survival
    best = float(leslie.growth_factor(survival, cap * life.breeding)) - 1
    remedy = (
        f"Set population.max_growth_rate below {best:.4f}, or raise population.birth_rate_cap."
        if best > 0
        else "Even at the cap the population shrinks, so its survival or maturity is implausible."
    )
    return [
        f"A study will refuse this species as it stands: growth of {life.max_growth_rate:.1%} a "
        f"year needs {needed:.3f} calves for each mature animal, above the cap of {cap:g}. {remedy}"
    ]
