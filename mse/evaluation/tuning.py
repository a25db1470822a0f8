"""The search for the value at which a procedure only just meets its objectives.

Every value is tried on the same replicates. The central value is where the share that succeed falls
to the one required. The values where it reaches the ends of that share's binomial 95 % range give
the Monte Carlo interval. On fresh replicates the central value fails half the time, so the answer
is the interval's cautious end, unless the central value is asked for.

Each replicate usually has a critical value of its own, which it passes up to and fails beyond. So
a pilot of a few replicates finds a bracket, and from then on only those are run whose outcome does
not follow from their runs at other values. The answer is confirmed on every replicate. If that, or
the pilot, shows that replicates do not behave so, the search runs them all at every value.

The search is a generator: it yields the runs that it wants and is sent their margins. So many
searches can share the workers, and a resumed one retraces its steps through stored results.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mse.evaluation.evidence import CENTRAL, LENIENT, STRICT, Score
from mse.evaluation.objectives import Objective
from mse.evaluation.roots import FOR_PILOT, FOR_VALUE, Bracket, RootFinder
from mse.evaluation.scoreboard import Scoreboard, Steps
from mse.numerics.arrays import Floats

MAX_TO_CONFIRM = 100_000  # replicates that a tuning may take, unless it is told otherwise
_AROUND_THE_GUESS = (0.25, 0.5, 0.75, 1.4, 2.0)
_MOST_GROWTH = 8  # times the replicates, in one round: a width from few of them is itself rough
_CONFIRMATIONS = 3  # that may fail before nothing more is presumed
_FEW_REPLICATES = 400  # which cost no more to run than a step of the search


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    """The end of a search.

    Attributes:
        value: If the outcome is "unattainable", the value that came nearest.
        central: The value that has just the share of successes required.
        lower, upper: The Monte Carlo interval. An end is None where the replicates cannot bound it.
        cautious: Which of those ends is the cautious one.
        fails_again: A value on the cautious side that fails too, if one was found.
        replicates: How many the search was made on.
        binding: The case in which the objectives are hardest to meet.
        scores: By value and case. If there is no root, most may rest on the pilot alone.
        idle: Whether every value had the very same result.
        luck: Each replicate's success less the share's, over 3.92 standard errors of the share.
            Their mean is how far luck moved the value, in widths of its interval.
    """

    outcome: Literal["tuned", "at-bound", "unattainable"]
    value: float
    central: float | None = None
    lower: float | None = None
    upper: float | None = None
    cautious: Literal["lower", "upper"] | None = None
    fails_again: float | None = None
    replicates: int
    binding: int
    scores: dict[tuple[float, int], Score]
    idle: bool = False
    luck: Floats | None = None

    @property
    def found(self) -> bool:
        return self.outcome != "unattainable"

    @property
    def spread(self) -> float:
        """Half the interval's width, over the value. Of an open end, the other side is taken."""
        ends = [end for end in (self.lower, self.upper, self.central) if end is not None]
        closed = self.lower is not None and self.upper is not None
        width = (max(ends) - min(ends)) / (2 if closed else 1) if len(ends) > 1 else math.inf
        return width / abs(self.value) if self.value else math.inf


def pilot_size(replicates: int) -> int:
    """The replicates that find a bracket, which are all of them if they are few."""
    return replicates if replicates < 64 else 8 * math.ceil(math.sqrt(replicates) / 4)


class Search:
    """Tune within `bounds`, so that the objectives hold in every case.

    Args:
        cases: For each, the weights of its scenarios, whose probabilities are pooled.
        central: Whether the answer is the central value, and not the interval's cautious end.
        precision: The interval's half-width to reach, over the value, within `most` replicates.
        scales_limit: Whether a larger value is known to mean a larger limit.
        speculate: Whether to try several values in one step, which takes more runs of replicates
            and half as many steps.
    """

    def __init__(
        self,
        guess: float,
        bounds: tuple[float, float],
        objectives: Sequence[Objective],
        cases: Sequence[Sequence[float]],
        replicates: int,
        *,
        central: bool = False,
        precision: float | None = None,
        most: int = MAX_TO_CONFIRM,
        scales_limit: bool = False,
        speculate: bool = False,
    ) -> None:
        self._replicates, self._speculate = replicates, speculate
        self._precision, self._most, self._first = precision, most, replicates
        self._level = CENTRAL if central else STRICT
        self._board = Scoreboard(objectives, cases, pilot_size(replicates))
        self._roots = RootFinder(self._board, guess, bounds, one_way=scales_limit)

    def steps(self) -> Steps[SearchResult]:
        """Yield lists of runs; expect each one's margins, by replicate, objective and stock."""
        found = yield from self._search()
        while (count := self._enough(found)) > self._replicates:
            self._replicates, board = count, self._board
            board.active = [found.binding]
            again = None
            if found.lower is not None and found.upper is not None and board.presumption:
                ends = (self._roots.rounded(found.lower), self._roots.rounded(found.upper))
                again = yield from self._presuming(ends if board.risky > 0 else ends[::-1])
            found = again or (yield from self._thoroughly())
        return found

    def _enough(self, found: SearchResult) -> int:
        """The replicates that the answer needs. What has been run is kept."""
        count, best = self._replicates, found.scores[found.value, found.binding]
        if not found.found and best.slack(CENTRAL) >= 0:
            # It is met, but not beyond chance. A delay is judged only on replicates that start
            # below the target, which may be too few to show anything. Otherwise four times as
            # many halve the error, and then the doubt stands.
            most = self._most if best.required[STRICT].max() > 1 else 4 * self._first
            return min(2 * count, most, self._most)
        if found.outcome != "tuned" or not self._precision or found.spread <= self._precision:
            return count
        # The width falls as the root of the replicates. A tenth more spares a further round.
        times = min(1.1 * (found.spread / self._precision) ** 2, _MOST_GROWTH)
        return min(8 * math.ceil(count * max(times, 1.2) / 8), self._most)

    def _search(self) -> Steps[SearchResult]:
        board, roots = self._board, self._roots
        values = [roots.guess]
        if self._speculate:
            values += [roots.rounded(roots.guess * factor) for factor in _AROUND_THE_GUESS]
        yield from board.score(values if len(board.cases) == 1 else values[:1], board.cases)
        board.active = [board.worst(roots.guess, board.cases)]
        yield from board.score(values, board.active)
        if board.count < self._replicates and (tuned := (yield from self._quickly())):
            return tuned
        return (yield from self._thoroughly())

    def _quickly(self) -> Steps[SearchResult | None]:
        """The search that presumes, or None if it cannot be trusted."""
        board, roots = self._board, self._roots
        starts = yield from self._pilot()
        if starts is None:
            if not roots.one_way:
                return None
            value = roots.extreme()
            passes = board.passes(value)
            yield from board.score([value], board.cases)
            board.active = [board.worst(value, board.cases)]
            board.begin(self._replicates, self._level, presuming=False)
            yield from board.score([value], board.cases if passes else board.active)
            board.active = [board.worst(value, board.cases if passes else board.active)]
            return self._without_root(value) if board.passes(value) == passes else None
        if not roots.one_way:
            yield from board.score(roots.far_side(starts[0]), board.active)
        if any(board.evidence[i].reversals(board.count, board.risky) > 1 for i in board.active):
            return None
        return (yield from self._presuming(starts))

    def _presuming(self, starts: Bracket) -> Steps[SearchResult | None]:
        """From a cautious and a risky value, run only the replicates whose outcome is in doubt."""
        board, roots = self._board, self._roots
        board.begin(self._replicates, self._level, presuming=True)
        cautious, value = starts
        few = self._speculate and board.count <= _FEW_REPLICATES
        yield from board.score(starts if few else [value], board.active)
        if board.passes(value, LENIENT):  # the pilot was unlucky
            bolder = value + board.risky * max(abs(value - cautious) / 2, 0.05 * abs(value))
            yield from board.score([roots.rounded(bolder)], board.active)
        if not board.passes(value, STRICT):
            yield from board.score([cautious], board.active)
        if self._speculate:
            yield from self._try_every_root(value)
        # The ends come first, and first the one that leaves the fewest replicates undecided.
        ends = board.tried()[:: int(board.risky)]
        spare = {STRICT: board.slack(ends[0], STRICT), LENIENT: -board.slack(ends[-1], LENIENT)}
        for level in [*sorted(spare, key=spare.__getitem__, reverse=True), CENTRAL]:
            if level != self._level:
                yield from roots.root(value, level)
        cleared: dict[int, float] = {}  # the value at which a case passed by a clear margin
        for _ in range(_CONFIRMATIONS + len(board.cases) - 1):
            if (bracket := (yield from roots.root(value, self._level))) is None:
                break
            value = bracket[0]
            if not (yield from self._confirm(value)):
                break
            if board.passes(value):
                rest = [
                    i
                    for i in board.cases
                    if i not in cleared or (value - cleared[i]) * board.risky > 0
                ]
                binds = yield from board.another_binds(value, rest)
                cleared |= {i: value for i in rest if board.scores[value, i].clear(self._level)}
                if not binds:
                    return (yield from self._with_interval(value))
        return None

    def _try_every_root(self, start: float) -> Steps[None]:
        """In one step: where each end of the interval should be, and each side of the answer."""
        board, roots = self._board, self._roots
        values = []
        side = 0.4 * FOR_VALUE.width
        for level in (STRICT, LENIENT, CENTRAL):
            factors = [1 - side, 1 + side] if level == self._level else [1.0]
            if bracket := (yield from roots.enclose(start, level)):
                values += [roots.interpolated(bracket, level) * factor for factor in factors]
        safest = board.tried()[:: int(board.risky)][0]
        values.append(2 * safest - start)  # only to show the curve's shoulder
        yield from board.score(map(roots.rounded, values), board.active)

    def _pilot(self) -> Steps[Bracket | None]:
        """A cautious and a risky value that are likely to enclose the whole interval."""
        board, roots = self._board, self._roots
        while bracket := (yield from roots.bracket()):
            passing, failing = yield from roots.narrow(bracket, CENTRAL, FOR_PILOT)
            middle = roots.interpolated((passing, failing), CENTRAL)
            # Which case binds is best seen near the root, where the first guess may already be.
            near = roots.guess if abs(middle - roots.guess) < roots.scale / 4 else failing
            yield from board.score([near], board.cases)
            if (worst := board.worst(near, board.cases)) not in board.active:
                board.activate([worst])
                continue
            board.active = [worst]
            outer = yield from roots.enclose(passing, LENIENT)
            risky = roots.interpolated(outer, LENIENT) if outer else failing
            inner = yield from roots.enclose(passing, STRICT)
            cautious = roots.interpolated(inner, STRICT) if inner else 2.25 * middle - 1.25 * risky
            return roots.rounded(cautious), roots.rounded(risky)
        return None

    def _confirm(self, value: float) -> Steps[bool]:
        """Run every replicate. Whether too few were presumed wrongly to move the answer."""
        board = self._board
        presumed = [
            board.evidence[i].margins(value, board.count, board.risky) for i in board.active
        ]
        yield from board.score([value], board.active, in_full=True)
        for case, before in zip(board.active, presumed, strict=True):
            evidence = board.evidence[case]
            after = evidence.margins(value, board.count, 0)
            wrong = evidence.share_of((before >= 0) != (after >= 0), after)
            if (wrong > board.scores[value, case].error / 2).any():
                return False
        return True

    def _thoroughly(self) -> Steps[SearchResult]:
        """The search that presumes nothing."""
        board, roots = self._board, self._roots
        board.begin(self._replicates, self._level, presuming=False)
        while True:
            board.level = CENTRAL  # so that both answers lie on the same side of any hump
            bracket = yield from roots.bracket()
            board.level = self._level
            if self._level == STRICT:
                inner = bracket and (yield from roots.enclose(bracket[0], STRICT))
                bracket = inner or (yield from roots.bracket())
            if bracket:
                value, _ = yield from roots.narrow(bracket, self._level, FOR_VALUE)
            else:
                value = roots.extreme()
            if not board.passes(value):
                yield from board.score([value], board.cases)  # to name the hardest
                break
            if not (yield from board.another_binds(value, board.cases)):
                break
        if bracket is None:
            return self._without_root(value)
        fails_again = None
        for other in () if roots.one_way else roots.far_side(value):
            yield from board.score([other], board.active)
            if not board.passes(other):
                fails_again = other
                break
        return (yield from self._with_interval(value, fails_again))

    def _with_interval(self, value: float, fails_again: float | None = None) -> Steps[SearchResult]:
        board = self._board
        scored = [i for i in board.cases if (value, i) in board.scores]
        binding = board.worst(value, board.active)
        luck = board.evidence[binding].luck(
            value, board.scores[value, binding], self._level, board.count
        )
        close = [i for i in scored if board.scores[value, i].slack(STRICT) < 0]
        # Other cases could only draw the risky end in, so leaving them out errs on the wide side.
        deciding = {STRICT: close or [binding], CENTRAL: board.active, LENIENT: [binding]}
        found: dict[int, float | None] = {self._level: value}
        for level, cases in deciding.items():
            if level not in found:
                board.active = []
                board.activate(cases)
                bracket = yield from self._roots.root(value, level)
                found[level] = bracket and self._roots.interpolated(bracket, level)

        def in_order(level: int, inner: float) -> float | None:
            """A root is never nearer to the answer than the one inside it."""
            root, outwards = found[level], board.risky * (1 if level > self._level else -1)
            return root if root is None or (root - inner) * outwards > 0 else inner

        if self._level != CENTRAL and (root := found[CENTRAL]) is not None:
            found[CENTRAL] = self._roots.rounded(root)
        central = in_order(CENTRAL, value)
        ends = in_order(STRICT, value), in_order(LENIENT, central or value)
        lower, upper = ends[:: int(board.risky)]
        return SearchResult(
            outcome="tuned",
            value=value,
            central=central,
            lower=lower,
            upper=upper,
            cautious="lower" if board.risky > 0 else "upper",
            fails_again=fails_again,
            luck=luck,
            replicates=self._replicates,
            binding=binding,
            scores=board.scores,
        )

    def _without_root(self, value: float) -> SearchResult:
        board = self._board
        binding = board.worst(value, [i for i in board.cases if (value, i) in board.scores])
        compared = board.scores if len(board.tried()) > 1 else board.pilot_scores
        return SearchResult(
            outcome="at-bound" if board.passes(value) else "unattainable",
            value=value,
            replicates=self._replicates,
            binding=binding,
            scores=board.pilot_scores | board.scores,
            idle=len({s.mean_margin for (_, i), s in compared.items() if i in board.active}) == 1,
        )
