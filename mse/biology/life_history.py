"""What the simulator needs to know about a species."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Floats

SEALS_GROW_FASTER_THAN = 0.08  # halfway from a cetacean's 4 % a year to a seal's 12 %


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """Survival and maturity by age, from age 0.

    Attributes:
        name: What the species or stock is called.
        survival: The chance of living from each age to the next, without bycatch (s_a).
        maturity: The share mature at each age (m_a). An animal first breeds a year after it
            matures. Values may fall again with age, to describe waning fertility.
        plus_group: Whether the last class holds all older animals. If not, nobody outlives it.
        max_growth_rate: Yearly growth when rare: 0.04 is 4 %.
        birth_rate_cap: The most calves a year for each mature animal of either sex. 0.5 is one
            calf a year for each mature female.
        source: Where the figures come from.
        vulnerability: Relative risk of bycatch at each age, if known (η_a).
        max_survival: Survival when rare, if it depends on density. `survival` then holds at K.
    """

    name: str
    survival: tuple[float, ...]
    maturity: tuple[float, ...]
    plus_group: bool = False
    max_growth_rate: float = 0.04
    birth_rate_cap: float = 0.5
    source: str = ""
    vulnerability: tuple[float, ...] | None = None
    max_survival: tuple[float, ...] | None = None

    @property
    def is_seal(self) -> bool:
        """Whether a rule should take it for a seal, whatever it is called."""
        return self.max_growth_rate > SEALS_GROW_FASTER_THAN

    @property
    def breeding(self) -> Floats:
        """The share of each age that may give birth: those mature a year earlier (m_{a-1})."""
        return np.array((0.0, *self.maturity[:-1]))


def maturity_ogive(classes: int, age: float, width: float) -> tuple[float, ...]:
    """The share mature at each age (Winship & Hammond, Eq 34). A width of 0 is a knife edge."""
    ages = np.arange(classes)
    mature = (ages >= age) * 1.0 if width == 0 else 0.5 + 0.5 * np.tanh((ages - age) / (2 * width))
    # Rounded, since the last bits of tanh depend on the processor, and stored work is keyed by it.
    return tuple(mature.round(10).tolist())
