"""What became of a batch of replicates, year by year: the raw material of every statistic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats
from mse.operating.model import OperatingModel


class Quantity(NamedTuple):
    """What tables and figures call a number."""

    label: str
    unit: str = ""


# A state is counted at the start of each year and at the end. A flow is of each year between.
STATES = {
    "status": Quantity("Status", "share of K"),
    "abundance": Quantity("Abundance", "animals"),
    "relative_to_start": Quantity("Abundance over that of year 0"),
    "relative_to_no_bycatch": Quantity("Abundance over that with no bycatch"),
}
FLOWS = {
    "bycatch_rate": Quantity("Bycatch rate", "share of the population"),
    "bycatch": Quantity("Bycatch", "animals a year"),
    "limit": Quantity("Limit of its areas", "animals a year"),
}
SERIES = STATES | FLOWS


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What the closed loop records. Arrays run by replicate, subpopulation or area, and time."""

    abundance: Floats  # at the start of each year, and at the end
    counted: Floats  # those of them that status counts
    bycatch: Floats  # really removed in each year
    limits: Floats  # each limit that was in force
    limit_years: tuple[int, ...]  # the year that each came into force


@dataclass(frozen=True, eq=False)
class Series:
    """`series[name]` is any of SERIES, by replicate, subpopulation and year.

    Each is worked out when it is first wanted, and so is the run without bycatch.

    Attributes:
        without_bycatch: Gives the same replicates with no bycatch, unless these are they.
        target: The status that counts as recovered.
        set_in: The years in which the procedure set a limit. In others one was only phased out.
    """

    model: OperatingModel
    outcome: Outcome
    without_bycatch: Callable[[], Series] | None
    target: float
    set_in: Sequence[int] | None = None

    def __getitem__(self, name: str) -> Floats:
        values: Floats = getattr(self, name)
        return values

    @property
    def unfished(self) -> Series:
        return self.without_bycatch() if self.without_bycatch else self

    @cached_property
    def status(self) -> Floats:
        return self.model.status(self.outcome.counted)

    @property
    def abundance(self) -> Floats:
        return self.outcome.abundance

    @property
    def relative_to_start(self) -> Floats:
        return np.asarray(self.abundance / np.maximum(self.abundance[..., :1], 1))

    @property
    def relative_to_no_bycatch(self) -> Floats:
        """1 where both are extinct, as bycatch has then cost nothing."""
        own, unfished = self.abundance, self.unfished.abundance
        ratio: Floats = own / np.maximum(unfished, 1)
        ratio[own == unfished] = 1.0
        return ratio

    @property
    def bycatch(self) -> Floats:
        return self.outcome.bycatch

    @cached_property
    def bycatch_rate(self) -> Floats:
        return np.asarray(self.bycatch / np.maximum(self.abundance[..., :-1], 1))

    @cached_property
    def limits(self) -> Floats:
        """Each limit once: for a subpopulation, the total of the areas where it is fished."""
        exposed = self.model.bycatch_share > 0
        return np.stack([self.outcome.limits[:, areas].sum(axis=1) for areas in exposed], axis=1)

    @cached_property
    def durations(self) -> Floats:
        """The years for which each of `limits` held."""
        return np.diff([*self.outcome.limit_years, self.bycatch.shape[-1]])

    @property
    def limit(self) -> Floats:
        if not self.outcome.limit_years:
            return np.zeros_like(self.bycatch)
        return np.repeat(self.limits, self.durations.astype(int), axis=-1)
