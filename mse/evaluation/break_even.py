"""The search for the values of a setting of the truth at which a procedure begins to fail.

It is a tuning in which the truth moves and the rule does not. But the range is given, and the
objectives may hold at either end of it, or only in the middle. So it starts from a scan.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mse.evaluation.evidence import CENTRAL
from mse.evaluation.objectives import Objective
from mse.evaluation.roots import FOR_VALUE, Bracket, RootFinder
from mse.evaluation.scoreboard import Scoreboard, Steps
from mse.evaluation.tuning import Search, SearchResult

_SCANNED = 7  # values, with both ends of the range


class _RangeFinder(RootFinder):
    """Takes its brackets from a scan of the whole range."""

    def __init__(self, board: Scoreboard, bounds: tuple[float, float]) -> None:
        spaced = np.geomspace if bounds[0] > 0 else np.linspace
        _, *inside, _ = spaced(*bounds, _SCANNED).tolist()
        # `bracket` is asked only once the pilot has shown that the response runs one way.
        super().__init__(board, inside[len(inside) // 2], bounds, one_way=True)
        self.guess = self.rounded(self.guess)
        self._values = [bounds[0], *map(self.rounded, inside), bounds[1]]

    def scan(self) -> Steps[list[Bracket]]:
        """Every bracket, from the low end of the range."""
        yield from self._board.score(self._values, self._board.active)
        if not self._brackets():
            yield from self.seek_hump()
        return self._brackets()

    def bracket(self) -> Steps[Bracket | None]:
        yield from ()
        brackets = self._brackets()
        return self.facing(brackets[0]) if brackets else None

    def _brackets(self) -> list[Bracket]:
        passes = self._board.passes
        return [
            (low, high) if passes(low) else (high, low)
            for low, high in itertools.pairwise(self._board.tried())
            if passes(low) != passes(high)
        ]


class BreakEvenSearch(Search):
    """Find where, within `bounds`, the objectives cease to hold in one scenario."""

    def __init__(
        self,
        bounds: tuple[float, float],
        objectives: Sequence[Objective],
        replicates: int,
        *,
        speculate: bool = False,
    ) -> None:
        super().__init__(
            math.nan, bounds, objectives, [(1.0,)], replicates, central=True, speculate=speculate
        )
        self._roots = self._range = _RangeFinder(self._board, bounds)

    def crossings(self) -> Steps[list[SearchResult]]:
        """One result, or two if the ends of the range agree and its middle does not.

        The outcome is "at-bound" if the objectives always hold, and "unattainable" if never.
        """
        board, roots = self._board, self._range
        board.active = [0]
        brackets = yield from roots.scan()
        reversals = min(board.evidence[0].reversals(board.count, way) for way in (1, -1))
        presumable = board.count < self._replicates and len(brackets) <= 1 and reversals <= 1
        if presumable and (found := (yield from self._quickly())):
            return [found]
        board.begin(self._replicates, CENTRAL, presuming=False)
        if not (brackets := (yield from roots.scan())):
            return [self._without_root(roots.extreme())]
        # Chance can make a flat response cross three times. The first failure then counts.
        outer = [brackets[0], brackets[-1]]
        if len(brackets) % 2:
            outer = outer[:1] if board.passes(board.tried()[0]) else outer[1:]
        results = []
        for bracket in outer:
            value, _ = yield from roots.narrow(roots.facing(bracket), CENTRAL, FOR_VALUE)
            results.append((yield from self._with_interval(value)))
        return results
