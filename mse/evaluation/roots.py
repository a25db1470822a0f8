"""Bracketing the value at which a probability crosses a level, and closing in on it."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from mse.evaluation.scoreboard import Scoreboard, Steps


class Precision(NamedTuple):
    """When a bracket is narrow enough. Distances are relative to the value."""

    width: float
    reach: float  # or else when the root is this close to one end,
    errors: float  # and the probability there is right to so many standard errors


FOR_VALUE = Precision(width=0.002, reach=0, errors=0.25)
_FOR_INTERVAL = Precision(width=0.002, reach=0.01, errors=0.25)
FOR_PILOT = Precision(width=0.1, reach=0.2, errors=1.5)
_HUMP_STEPS = 8  # spent looking for a peak between values that all fail
_FAR_SIDE = 3  # values tried for a second root, on the cautious side of the first
Bracket = tuple[float, float]  # a value that passes, and one beside it that fails


class RootFinder:
    """Chooses the values to score within `bounds`, for the cases that are active on `board`.

    With `one_way`, the response is known to have no second root.
    """

    def __init__(
        self, board: Scoreboard, guess: float, bounds: tuple[float, float], *, one_way: bool
    ) -> None:
        self._board, self._bounds = board, bounds
        self.guess, self.one_way = guess, one_way
        self.scale = abs(guess) or 1.0

    def rounded(self, value: float) -> float:
        """Four digits, so that the value printed is the value used."""
        return min(max(float(f"{value:.4g}"), self._bounds[0]), self._bounds[1])

    def extreme(self) -> float:
        """With no root: the least safe value if all pass, the safest if none does."""
        board = self._board
        nearest_first = sorted(board.tried(), key=lambda value: abs(value - self.guess))
        pick = min if board.passes(nearest_first[0]) else max
        return pick(nearest_first, key=lambda value: board.safety(value, board.active))

    def _ladder(self, start: float, way: float, *, gently: bool = False) -> list[float]:
        """Ever bolder values from `start` to the bound on one side."""
        bound = self._bounds[way > 0]
        if gently:
            size = abs(start) or self.scale
            rungs = [self.rounded(start + way * size * step) for step in (0.04, 0.12, 0.3)]
            return list(dict.fromkeys(rungs + self._ladder(rungs[-1], way)))
        rungs = [start + way * self.scale * step for step in (1, 3, 15, 255, 1e4, 1e6, 1e9)]
        if math.isfinite(bound):
            rungs = [rung for rung in rungs if abs(rung - start) < abs(bound - start) / 2]
            last = rungs[-1] if rungs else start
            shares = (1 / 2, 1 / 4, 1 / 16, 1 / 256) if len(rungs) < 3 else ()
            rungs += [bound + (last - bound) * share for share in shares]
        values = [*map(self.rounded, rungs), *([] if math.isinf(bound) else [bound])]
        return [value for value in dict.fromkeys(values) if (value - start) * way > 0]

    def far_side(self, value: float) -> list[float]:
        ladder = self._ladder(value, -self._board.risky)
        return [other for other in ladder if other not in self._bounds][:_FAR_SIDE]

    def bracket(self) -> Steps[Bracket | None]:
        """Find a root from the first guess, and so which way is risky."""
        bracket = (yield from self._climb()) or self._any_bracket()
        if not bracket and not self.one_way:
            bracket = yield from self.seek_hump()
        return bracket and self.facing(bracket)

    def facing(self, bracket: Bracket) -> Bracket:
        """Take the risky way to be the one in which this bracket fails."""
        self._board.risky = math.copysign(1.0, bracket[1] - bracket[0])
        return bracket

    def seek_hump(self) -> Steps[Bracket | None]:
        """Look for a root between values that all pass, or all fail."""
        for _ in range(_HUMP_STEPS):
            if (value := self._towards_the_peak()) is None:
                break
            yield from self._board.score([value], self._board.active)
            if bracket := self._any_bracket():
                return bracket
        return None

    def _climb(self) -> Steps[Bracket | None]:
        """Follow a ladder each way. Larger is first taken to be riskier."""
        board = self._board
        start = self.guess
        yield from board.score([start], board.active)
        passes = board.passes(start)
        ladders = [self._ladder(start, way) for way in ((1, -1) if passes else (-1, 1))]

        def receding(here: float, there: float) -> bool:
            """Whether a step leads away from the root."""
            before, after = (board.safety(value, board.active) for value in (here, there))
            return after > before if passes else after < before

        if self.one_way:
            del ladders[1]
        elif ladders[0]:
            yield from board.score(ladders[0][:1], board.active)
            if receding(start, ladders[0][0]):
                ladders.reverse()
        for ladder in ladders:
            last, setbacks = start, 0
            for value in ladder:
                yield from board.score([value], board.active)
                if board.passes(value) != passes:
                    return (last, value) if passes else (value, last)
                setbacks = setbacks + 1 if receding(last, value) else 0
                if setbacks == 3 and not self.one_way:
                    break
                last = value
        return None

    def _any_bracket(self) -> Bracket | None:
        """Among the values tried, and at the largest if there are several."""
        board = self._board
        for high, low in itertools.pairwise(reversed(board.tried())):
            if board.passes(low) != board.passes(high):
                return (low, high) if board.passes(low) else (high, low)
        return None

    def _towards_the_peak(self) -> float | None:
        """A value beside the one that came nearest to a root, if the response is a hump there."""
        board = self._board
        best, tried = self.extreme(), board.tried()
        place = tried.index(best)
        beside = tried[max(place - 1, 0) : place] + tried[place + 1 : place + 2]
        peak = board.safety(best, board.active)
        if len(beside) < 2 or all(board.safety(x, board.active) == peak for x in beside):
            return None
        other = max(beside, key=lambda x: abs(x - best) / (abs(x) + abs(best)))
        between = math.sqrt(best * other) if min(best, other) > 0 else (best + other) / 2
        return self.rounded(between)

    def enclose(self, start: float, level: int) -> Steps[Bracket | None]:
        """The bracket nearest to `start` for the root at a level, if it has one."""
        board = self._board
        yield from board.score([start], board.active)
        required = max(board.scores[start, case].required[level].max() for case in board.active)
        if not 0 < required <= 1:
            return None
        passes = board.passes(start, level)
        way = board.risky if passes else -board.risky
        known = sorted((x for x in board.tried() if (x - start) * way > 0), reverse=way < 0)
        last = start
        for value in known + self._ladder([start, *known][-1], way, gently=True):
            yield from board.score([value], board.active)
            if board.passes(value, level) != passes:
                return (last, value) if passes else (value, last)
            last = value
        return None

    def root(self, start: float, level: int) -> Steps[Bracket | None]:
        board = self._board
        bracket = yield from self.enclose(start, level)
        precision = FOR_VALUE if level == board.level else _FOR_INTERVAL
        return bracket and (yield from self.narrow(bracket, level, precision))

    def interpolated(self, bracket: Bracket, level: int) -> float:
        """The root within a bracket, from each replicate's margins at its two ends."""
        board = self._board
        passing, failing = bracket
        part = min(
            board.evidence[case].crossing(
                passing,
                failing,
                (board.scores[passing, case].required + board.scores[failing, case].required)[level]
                / 2,
                board.count,
                board.presumption,
            )
            for case in board.active
        )
        return passing + part * (failing - passing)

    def narrow(self, bracket: Bracket, level: int, precision: Precision) -> Steps[Bracket]:
        """Close a bracket by interpolation, or by halving when that stalls."""
        board = self._board
        passing, failing = bracket
        widths = [math.inf] * 3
        while True:
            for value in sorted(board.tried(), key=lambda x: abs(x - bracket[0])):
                if min(passing, failing) < value < max(passing, failing):
                    passing, failing = (
                        (value, failing) if board.passes(value, level) else (passing, value)
                    )
            low, high = sorted((passing, failing))
            enough = max(precision.width * max(abs(low), abs(high)), 1e-6 * self.scale)
            value = self.interpolated((passing, failing), level)
            nearer = low if value - low < high - value else high
            plausible = board.near(nearer, level, precision.errors)
            step = abs(value - nearer) / max(abs(nearer), 1e-6 * self.scale)
            if high - low <= enough or (plausible and step < precision.reach):
                return passing, failing
            # Margins that jump put the root at an end, though the probability there is far off.
            slacks = [abs(board.slack(end, level)) for end in (nearer, low, high)]
            flat = not plausible and abs(value - nearer) * sum(slacks[1:]) < (
                0.05 * (high - low) * slacks[0]
            )
            if flat or high - low > widths[-3] / 2:
                value = (low + high) / 2
            elif not precision.reach:
                # Overshoot a little, so that the far end of the bracket closes too.
                value += 0.4 * enough * (1 if nearer == low else -1)
            value = self.rounded(value) if low < self.rounded(value) < high else (low + high) / 2
            widths.append(high - low)
            yield from board.score([value], board.active)
