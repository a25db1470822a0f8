"""Conservation objectives, and how far each replicate is from meeting one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from mse.evaluation.statistics import proportion, recovery_year
from mse.numerics.arrays import Floats

ROUNDING = 1e-11  # a share this close to the one required meets it
_FAR = 1e12

Measure = Literal["status", "floor", "max_delay", "max_delay_share", "at_least", "at_most"]
MEASURES: tuple[Measure, ...] = get_args(Measure)


@dataclass(frozen=True, kw_only=True)
class Objective:
    """Something that must hold, with at least `probability`, in each subpopulation.

    Attributes:
        measure: "status" at the horizon; a "floor" never fallen below until then; or "max_delay"
            or "max_delay_share" in recovering to the study's target status. Or
            "at_least" or "at_most", of a `statistic`.
        level: The status, or "mnpl". For a delay, the years, or their share of the years that the
            same replicate takes without bycatch.
        horizon: The year it is judged in. None is the end of the run.
    """

    measure: Measure
    level: int | float | Literal["mnpl"]
    probability: float
    horizon: int | None = None
    statistic: str | None = None

    @property
    def is_delay(self) -> bool:
        return self.measure in ("max_delay", "max_delay_share")

    def __str__(self) -> str:
        return f"P({self._event()}) ≥ {self.probability:g}"

    def _event(self) -> str:
        if self.statistic:
            return f"{self.statistic} {'≥' if self.measure == 'at_least' else '≤'} {self.level:g}"
        if self.measure == "max_delay_share":
            return f"recovery takes at most {100 * float(self.level):g} % longer"
        level = "MNPL" if self.level == "mnpl" else f"{self.level:g}"
        if self.measure == "max_delay":
            return f"recovery delay ≤ {level} years"
        if self.measure == "floor":
            until = "" if self.horizon is None else f" to year {self.horizon}"
            return f"status never below {level}{until}"
        when = "at the end" if self.horizon is None else f"in year {self.horizon}"
        return f"status ≥ {level} {when}"

    def margins(
        self, status: Floats, unfished: Floats | None, target: float, mnpl: Floats | None
    ) -> Floats:
        """By how much status each replicate and subpopulation succeeds; negative is failure.

        `unfished` is status in the same replicates without bycatch, needed for a delay. One that
        starts at or above the target has no recovery to delay, so it is not judged, and gets NaN.
        """
        level = np.asarray(mnpl)[:, None] if self.level == "mnpl" else self.level
        if self.is_delay:
            in_time = np.arange(status.shape[-1]) <= self.deadline(unfished, target)[..., None]
            best = np.where(in_time, status, 0.0).max(axis=-1)
            return np.where(status[..., 0] < target, best - target, np.nan)
        span = status if self.horizon is None else status[..., : self.horizon + 1]
        return (span[..., -1] if self.measure == "status" else span.min(axis=-1)) - level

    def margins_of(self, values: Floats) -> Floats:
        """The same, from the values of its statistic. An infinite one is judged like any other."""
        margins = (
            values - float(self.level) if self.measure == "at_least" else float(self.level) - values
        )
        return np.clip(margins, -_FAR, _FAR)

    def deadline(self, unfished: Floats | None, target: float) -> Floats:
        """The last year in which each replicate may recover, under a limit on delay.

        One that does not recover even without bycatch is taken to do so just after the end.
        """
        assert unfished is not None
        without = np.minimum(recovery_year(unfished, target), unfished.shape[-1])
        if self.measure == "max_delay":
            return without + float(self.level)
        return np.floor(without * (1 + float(self.level)) + 1e-9)  # 100 × 1.15 is below 115

    def years_needed(self, status: Floats, unfished: Floats | None, target: float) -> Floats:
        """The deadline of each replicate that still had time to recover at the end; else 0."""
        if not self.is_delay:
            return np.zeros(status.shape[:-1])
        deadline = self.deadline(unfished, target)
        waiting = (deadline >= status.shape[-1]) & (status.max(axis=-1) < target)
        return np.where(waiting, deadline, 0.0)


def pooled(margins: Floats, weights: Sequence[float]) -> tuple[Floats, Floats]:
    """The weighted share that succeed, and the number of independent replicates that it is worth.

    `margins` runs by scenario, replicate and any further axes. A replicate meets the same luck in
    every scenario, so its outcomes are summed before their variance is taken. In one scenario the
    number is simply that of the replicates judged. With none judged the share is 1.
    """
    weight = np.reshape(weights, (-1, *[1] * (margins.ndim - 1)))
    judged, passed = ((weight * one).sum(axis=0) for one in (~np.isnan(margins), margins >= 0))
    total = judged.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(total > 0, passed.sum(axis=0) / total, 1.0)
        if_alike = total**2 / (judged**2).sum(axis=0)
        # Even if no replicate differs from the rest, two or three in each scenario might have.
        squares = np.maximum(((passed - share * judged) ** 2).sum(axis=0), 2.5 * (weight**2).sum())
        worth = np.fmax(share * (1 - share) * total**2 / squares, if_alike)
    return share, np.floor(worth + 1e-4)


@dataclass(frozen=True, kw_only=True)
class Chance:
    """An objective's probability in one subpopulation, with its Monte Carlo error and interval."""

    probability: float
    error: float
    lower: float
    upper: float
    met: bool
    replicates: int  # those that were judged

    def columns(self, objective: Objective) -> dict[str, Any]:
        """As the tables have it."""
        return {
            "objective": str(objective),
            "required": objective.probability,
            "probability": self.probability,
            "probability_se": self.error,
            "lower": self.lower,
            "upper": self.upper,
            "met": self.met,
            "replicates": self.replicates,
        }

    @classmethod
    def of(cls, share: float, worth: float, replicates: int, objective: Objective) -> Chance:
        """From the two results of `pooled`."""
        _, error, lower, upper = proportion(share * worth, worth) if worth else (1, 0, 1, 1)
        return cls(
            probability=round(float(share), 14),  # so that weights of thirds can add up to 0.8
            error=float(error),
            lower=float(min(lower, share)),
            upper=float(max(upper, share)),
            met=bool(share >= objective.probability - ROUNDING),
            replicates=int(replicates),
        )


def chance(
    margins: Floats, objective: Objective, weights: Sequence[float] | None = None
) -> list[Chance]:
    """For each subpopulation, from margins by replicate and subpopulation.

    With `weights`, the margins have a first axis of scenarios, which are pooled.
    """
    if weights is None:
        margins, weights = margins[None], [1.0]
    judged = (~np.isnan(margins)).any(axis=0).sum(axis=0)
    columns = zip(*pooled(margins, weights), judged, strict=True)
    return [Chance.of(share, worth, count, objective) for share, worth, count in columns]
