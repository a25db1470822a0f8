"""The two conservation objectives in use, and the limit that each one's authority sets."""

from __future__ import annotations

from mse.advice import us_rules
from mse.biology.kinds import is_seal, names_an_animal
from mse.evaluation.objectives import Objective
from mse.procedures.pbr import CETACEAN_GROWTH, PBR

OSPAR = Objective(measure="status", level=0.8, horizon=100, probability=0.8)
MMPA = Objective(measure="status", level="mnpl", horizon=100, probability=0.95)  # Wade (1998)
_OSPAR_FACTOR = 0.1  # which also had to meet the objective with biased data


def official_rule(
    objective: Objective, species: str, growth: float, stock_status: str | None
) -> PBR | None:
    """None for any other objective, and under OSPAR's for what is not a cetacean.

    The United States use a stock's own `growth` where it has been measured. OSPAR does not.
    """
    if objective == MMPA:
        factor = us_rules.recovery_factor(stock_status or "unknown", None)
        return PBR(recovery_factor=factor, max_growth_rate=growth)
    if objective == OSPAR and names_an_animal(species) and not is_seal(species):
        return PBR(recovery_factor=_OSPAR_FACTOR, max_growth_rate=CETACEAN_GROWTH)
    return None
