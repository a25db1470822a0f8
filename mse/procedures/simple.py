"""Rules of thumb: a share of the latest estimate, a constant number, and bycatch as it has been."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.messages import Key
from mse.procedures.protocol import Observations
from mse.ranges import within

RECENT_YEARS = 5  # as in US stock assessments


@dataclass(frozen=True, kw_only=True)
class FixedShare:
    """A fixed share of the latest abundance estimate, whatever its precision.

    Args:
        share: The share that may be taken each year: 0.01 for the 1 % rule.
    """

    share: float

    tuned_parameter: ClassVar[str] = "share"
    bounds: ClassVar[dict[str, tuple[float, float]]] = {"share": (0.0, 1.0)}
    first_guess: ClassVar[dict[str, float]] = {"share": 0.01}

    def __post_init__(self) -> None:
        within("share", self.share, at_least=0, at_most=1)

    def limits(self, observed: Observations) -> NDArray[np.float64]:
        """The yearly limit for each row of `observed`."""
        return float(self.share) * observed.estimates[:, -1]


@dataclass(frozen=True, kw_only=True)
class Constant:
    """The same number of animals every year, whatever the surveys say.

    Args:
        limit: Animals a year, in each management area.
    """

    limit: float

    tuned_parameter: ClassVar[str] = "limit"
    first_guess: ClassVar[dict[str, float]] = {"limit": 100.0}

    def __post_init__(self) -> None:
        within("limit", self.limit, at_least=0)

    def limits(self, observed: Observations) -> NDArray[np.float64]:
        """The yearly limit for each row of `observed`."""
        return np.full(len(observed.estimates), float(self.limit))


@dataclass(frozen=True, kw_only=True)
class RecentBycatch:
    """No management: bycatch goes on at its mean over the last five years of the history.

    Args:
        held_as: "number" kills as many animals every year. "rate" kills the same share of the
            true population, as steady fishing effort would.
        animals: The yearly bycatch of each area, in place of that mean.
    """

    held_as: str = "number"
    animals: Sequence[float] | None = None
    _mean: list[NDArray[np.float64]] = field(
        default_factory=list, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if self.held_as not in ("number", "rate"):
            raise InputError(f'held_as: should be "number" or "rate", not {self.held_as!r}')
        if self.animals is not None and not (
            isinstance(self.animals, list | tuple)
            and all(isinstance(one, int | float) and 0 <= one < math.inf for one in self.animals)
        ):
            cause = f"should be a list with a number from 0 up for each area, not {self.animals!r}"
            raise InputError(cause, place=(Key("animals"),))

    def in_area(self, area: int) -> RecentBycatch:
        """The rule for one area, which `limits` could not tell from the others."""
        if self.animals is None:
            return self
        if area >= len(self.animals):
            raise InputError("needs a number for each area", place=(Key("animals"),))
        return replace(self, animals=[self.animals[area]])

    def limits(self, observed: Observations) -> NDArray[np.float64]:
        """The mean at the first time of asking. As a rate, the closed loop scales it."""
        if self.animals is not None:
            return np.full(len(observed.estimates), float(self.animals[0]))
        if observed.bycatch.shape[1] == 0:
            raise InputError("there is no past bycatch to carry on. Give a bycatch history")
        if not self._mean:
            self._mean.append(observed.bycatch[:, -RECENT_YEARS:].mean(axis=1))
        return self._mean[0].copy()
