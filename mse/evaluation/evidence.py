"""What a tuning has learnt of each replicate, and the probabilities that follow from it."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse.evaluation.objectives import ROUNDING, Objective, pooled
from mse.evaluation.statistics import Z_95
from mse.numerics.arrays import Floats, Rows

# The shares that a search solves for: the one required, and the ends of its binomial 95 % range.
STRICT, CENTRAL, LENIENT = range(3)


@functools.lru_cache(maxsize=1024)
def levels(probability: float, replicates: int) -> tuple[float, float, float]:
    """The three shares. The strict one is above 1 if so few replicates cannot confirm the rest."""
    if replicates == 0:
        return 0.0, 0.0, 0.0
    if probability == 1:
        return 1 + 1 / replicates, 1.0, 1.0
    mean = replicates * probability
    reach = 10 * math.sqrt(mean * (1 - probability)) + 10  # beyond which no count matters
    least = max(int(mean - reach), 0)
    counts = np.arange(least + 1, min(int(mean + reach), replicates) + 1)
    log_ratios = np.log((replicates + 1 - counts) / counts * (probability / (1 - probability)))
    log_mass = np.concatenate([[0.0], np.cumsum(log_ratios)])
    cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
    fewest, most = (least + np.searchsorted(cumulative / cumulative[-1], [0.025, 0.975])).tolist()
    # A verdict of "met" goes by Wilson's interval, which in a few small samples asks for one more.
    wilson = math.floor(mean + Z_95 * math.sqrt(mean * (1 - probability)))
    strict, lenient = (max(most, wilson) + 1) / replicates, fewest / replicates
    return max(strict, probability), probability, min(lenient, probability)


def fewest_to_confirm(probability: float) -> int:
    """The replicates that show a probability below 1 to be met, if every one of them succeeds.

    Of n successes in n, Wilson's interval begins at n / (n + z²), and the exact one at 0.025^(1/n).
    """
    wilson = Z_95**2 * probability / (1 - probability)
    return math.floor(max(wilson, math.log(0.025) / math.log(probability))) + 1


@dataclass(frozen=True, kw_only=True)
class Score:
    """How one value fared in one case. Arrays run by objective and subpopulation."""

    share: Floats  # of the replicates that succeed
    worth: Floats  # the independent replicates that the share is worth
    judged: Rows
    required: Floats  # with a first axis for the three levels
    mean_margin: float

    def slack(self, level: int) -> float:
        """How far the worst objective is above a level. It is met unless this is negative."""
        return float((self.share - self.required[level]).min()) + ROUNDING

    def clear(self, level: int) -> bool:
        """Whether a level is met by so much that it surely is at any safer value too."""
        spare = self.error.max() if level == STRICT else 0.0
        return bool(self.slack(STRICT) >= spare)

    @property
    def error(self) -> Floats:
        """The standard error of a share equal to the one required."""
        required = self.required[CENTRAL]
        return np.sqrt(required * (1 - required) / np.maximum(self.worth, 1))

    def near(self, level: int, errors: float) -> bool:
        """Whether the worst objective is within so many standard errors of a level."""
        one_replicate = 1 / np.maximum(self.worth, 1) + ROUNDING
        allowed = np.maximum(errors * self.error, one_replicate)
        return bool(abs(((self.share - self.required[level]) / allowed).min()) <= 1)


class Evidence:
    """The margins of one case's replicates, at each value that they were run at.

    Arrays run by scenario, replicate, objective and subpopulation. NaN is a margin that is not
    known, and infinity one that is not judged.

    A method's `risky` is the way, 1 or -1, in which values grow less cautious. A replicate is then
    presumed to pass if it passed at a riskier value, and to fail if it failed at a safer one. With
    0, nothing is presumed.
    """

    def __init__(self, weights: Sequence[float], objectives: Sequence[Objective]) -> None:
        self._weights, self._objectives = np.asarray(weights), objectives
        self._margins: dict[float, Floats] = {}
        self._each = (len(objectives), 1)  # the shape of one replicate's margins

    def add(self, value: float, scenario: int, replicates: Rows, margins: Floats) -> None:
        self._each = margins.shape[1:]
        held = self._margins.get(value)
        if held is None or held.shape[1] <= replicates[-1]:
            held = self._margins[value] = self._measured(value, replicates[-1] + 1)
        held[scenario, replicates] = np.where(np.isnan(margins), np.inf, margins)

    def forget(self) -> None:
        self._margins.clear()

    def _measured(self, value: float, count: int) -> Floats:
        margins = np.full((len(self._weights), count, *self._each), np.nan)
        if (held := self._margins.get(value)) is not None:
            margins[:, : held.shape[1]] = held[:, :count]
        return margins

    def _nearest(self, value: float, way: float, count: int) -> Floats:
        """Each replicate's margin at `value`, or else in its nearest run on one side."""
        margins = self._measured(value, count)
        beyond = [other for other in self._margins if (other - value) * way > 0]
        for other in sorted(beyond, reverse=way < 0):
            held = self._margins[other][:, :count]
            part = margins[:, : held.shape[1]]
            np.copyto(part, held, where=np.isnan(part))
        return margins

    def margins(self, value: float, count: int, risky: float) -> Floats:
        """Those of the first `count` replicates. One that is presumed has only its sign right."""
        riskier, safer = (self._nearest(value, way, count) for way in (risky, -risky))
        passes, fails = riskier >= 0, safer < 0
        return np.where(passes == fails, np.nan, np.where(passes, riskier, safer))

    def undecided(self, value: float, count: int, risky: float) -> list[Rows]:
        """The replicates of each scenario that must be run before `value` can be scored."""
        unknown = np.isnan(self.margins(value, count, risky))
        return [np.flatnonzero(scenario.any(axis=(1, 2))) for scenario in unknown]

    def score(self, value: float, count: int, risky: float) -> Score:
        margins = self.margins(value, count, risky)
        judged = np.isfinite(margins)
        share, worth = pooled(np.where(judged, margins, np.nan), self._weights.tolist())
        required = [
            [levels(objective.probability, int(replicates)) for replicates in row]
            for objective, row in zip(self._objectives, worth, strict=True)
        ]
        return Score(
            share=share,
            worth=worth,
            judged=judged.any(axis=0).sum(axis=0),
            required=np.moveaxis(np.array(required), -1, 0),
            mean_margin=float(np.average(margins[judged])) if judged.any() else math.inf,
        )

    def luck(self, value: float, score: Score, level: int, count: int) -> Floats:
        """Each replicate's part in the share of the objective and subpopulation that decide."""
        at = np.unravel_index((score.share - score.required[level]).argmin(), score.share.shape)
        margins = self.margins(value, count, 0)[:, :, at[0], at[1]]
        judged, passed = (
            self._weights @ x for x in (np.isfinite(margins), np.isfinite(margins) & (margins >= 0))
        )
        width = 2 * Z_95 * score.error[at] * judged.mean()
        return np.asarray((passed - score.share[at] * judged) / width if width else 0 * judged)

    def share_of(self, chosen: NDArray[np.bool_], margins: Floats) -> Floats:
        """The weighted share, among the judged `margins`, that is `chosen`."""
        weights = self._weights[:, None, None, None]
        total = (weights * np.isfinite(margins)).sum(axis=(0, 1))
        return np.asarray((weights * chosen).sum(axis=(0, 1)) / np.maximum(total, 1e-300))

    def reversals(self, count: int, risky: float) -> int:
        """How many replicates failed at one value, and yet passed at a riskier."""
        failed = np.zeros((len(self._weights), count, *self._each), dtype=bool)
        reversed_ = failed.copy()
        for value in sorted(self._margins, reverse=risky < 0):
            margins = self._measured(value, count)
            reversed_ |= failed & (margins >= 0)
            failed |= margins < 0
        return int(reversed_.any(axis=(0, 2, 3)).sum())

    def crossing(
        self, passing: float, failing: float, required: Floats, count: int, risky: float
    ) -> float:
        """How far, from 0 to 1, between two scored values the share falls below `required`.

        Each replicate's margin is taken to be a straight line between its runs.
        """
        start, end = (self.margins(value, count, risky) for value in (passing, failing))
        weights = self._weights[:, None, None, None] * np.isfinite(start)
        passed = start >= 0
        changes = (passed != (end >= 0)) & ~np.isnan(start) & ~np.isnan(end)
        begins, ends = np.zeros(start.shape), np.ones(start.shape)
        places = {(value - passing) / (failing - passing): value for value in self._margins}
        for place in sorted(place for place in places if 0 < place < 1):  # such as the pilot's
            margins = self._measured(places[place], count)
            run = ~np.isnan(margins) & (ends == 1)
            before, after = run & ((margins >= 0) == passed), run & ((margins >= 0) != passed)
            start[before], begins[before] = margins[before], place
            end[after], ends[after] = margins[after], place
        with np.errstate(invalid="ignore", divide="ignore"):
            roots = begins + (ends - begins) * start / (start - end)

        first = 1.0
        for at, wanted in np.ndenumerate(required):
            cells = (..., *at)
            root, weight = roots[cells], weights[cells]
            passes, changed = passed[cells], changes[cells]
            order = np.argsort(root[changed], kind="stable")
            steps = np.where(passes, -weight, weight)[changed][order]
            left = (weight * passes).sum() + np.cumsum(steps)
            below = np.flatnonzero(left < (wanted - ROUNDING) * weight.sum())
            if below.size:
                first = min(first, float(root[changed][order[below[0]]]))
        return first
