"""The values that a tuning has tried, and how each scored in each case."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, TypeVar

from mse.evaluation.evidence import CENTRAL, Evidence, Score
from mse.evaluation.objectives import Objective
from mse.numerics.arrays import Floats, Rows


class Run(NamedTuple):
    """Some replicates of one scenario of one case, at one value."""

    value: float
    case: int
    scenario: int
    replicates: Rows


Answer = TypeVar("Answer")
Steps = Generator[list[Run], Iterable[Floats], Answer]


class Scoreboard:
    """Asks for the runs that a score needs, and keeps the scores.

    Attributes:
        cases: The number of every case.
        active: The cases that are searched, having been found to bind.
        risky: The way in which values grow less cautious.
        count: The replicates that a value is now scored on.
        level: The share that a value must reach to pass. A pilot is too small for the strict one.
    """

    def __init__(
        self, objectives: Sequence[Objective], cases: Sequence[Sequence[float]], count: int
    ) -> None:
        self.evidence = [Evidence(weights, objectives) for weights in cases]
        self.cases = list(range(len(cases)))
        self.active: list[int] = []
        self.risky = 1.0
        self.count = count
        self.level = CENTRAL
        self._presuming = False
        self.scores: dict[tuple[float, int], Score] = {}
        self.pilot_scores = self.scores

    def begin(self, replicates: int, level: int, *, presuming: bool) -> None:
        """Start a search on all the replicates. What has been run is kept."""
        self.count, self.level, self._presuming, self.scores = replicates, level, presuming, {}

    def score(
        self, values: Iterable[float], cases: Sequence[int], *, in_full: bool = False
    ) -> Steps[None]:
        """Score each value in each case, running what is not known."""
        risky = 0 if in_full else self.presumption
        trials = [
            trial
            for trial in dict.fromkeys(itertools.product(values, cases))
            if in_full or trial not in self.scores
        ]
        wanted = {
            (value, case): [
                Run(value, case, scenario, rows)
                for scenario, rows in enumerate(
                    self.evidence[case].undecided(value, self.count, risky)
                )
                if len(rows)
            ]
            for value, case in trials
        }
        runs = [run for some in wanted.values() for run in some]
        margins = iter((yield runs) if runs else ())
        for (value, case), some in wanted.items():
            evidence = self.evidence[case]
            for run in some:
                evidence.add(value, run.scenario, run.replicates, next(margins))
            score = self.scores[value, case] = evidence.score(value, self.count, risky)
            if self.active and case not in self.active and score.clear(self.level):
                evidence.forget()  # it is far from binding, and cases may be many

    @property
    def presumption(self) -> float:
        return self.risky if self._presuming else 0

    def activate(self, cases: Sequence[int]) -> None:
        """Search more cases. A score of theirs is dropped if its margins were forgotten."""
        self.active = [*self.active, *cases]
        for value, case in list(self.scores):
            evidence = self.evidence[case]
            if case in cases and any(
                map(len, evidence.undecided(value, self.count, self.presumption))
            ):
                del self.scores[value, case]

    def another_binds(self, value: float, cases: Sequence[int]) -> Steps[bool]:
        """Confirm a value in `cases`. If one fails, it joins those that are searched."""
        yield from self.score([value], [i for i in cases if i not in self.active], in_full=True)
        worst = self.worst(value, [*self.active, *cases])
        if self.scores[value, worst].slack(self.level) >= 0:
            return False
        self.activate([worst])
        return True

    def safety(self, value: float, cases: Sequence[int]) -> tuple[float, float]:
        """Orders values and cases, and by the margin where their probabilities tie."""
        scores = [self.scores[value, case] for case in cases]
        return min((round(s.slack(self.level), 9), s.mean_margin) for s in scores)

    def worst(self, value: float, cases: Sequence[int]) -> int:
        return min(cases, key=lambda case: self.safety(value, [case]))

    def slack(self, value: float, level: int) -> float:
        return min(self.scores[value, case].slack(level) for case in self.active)

    def passes(self, value: float, level: int | None = None) -> bool:
        return self.slack(value, self.level if level is None else level) >= 0

    def near(self, value: float, level: int, errors: float) -> bool:
        scores = (self.scores[value, case] for case in self.active)
        return min(scores, key=lambda score: score.slack(level)).near(level, errors)

    def tried(self) -> list[float]:
        values = {value for value, _ in self.scores}
        return sorted(x for x in values if all((x, i) in self.scores for i in self.active))
