"""Tunings and break-evens as jobs. Each is one search, from a value to a scenario and a rule."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from mse.evaluation import scoreboard
from mse.evaluation.break_even import BreakEvenSearch
from mse.evaluation.evidence import CENTRAL
from mse.evaluation.objectives import Objective
from mse.evaluation.scoreboard import Run
from mse.evaluation.tuning import MAX_TO_CONFIRM, Search, SearchResult
from mse.messages import InProcedure, InScenario, Key, Message, warning
from mse.numerics.arrays import Floats
from mse.procedures.registry import BUILT_IN
from mse.procedures.rule import Rule
from mse.running.queue import Job, Steps
from mse.running.run_length import RunLength
from mse.running.trials import Trial
from mse.store.parts import Parts
from mse.studies.model import BreakEven, Failure, Procedure, Tuned
from mse.studies.searches import truth_at
from mse.studies.settings import SETTINGS
from mse.studies.study import Study
from mse.studies.truth import Truth

Answer = TypeVar("Answer")
_PASSES = 3.0  # the runs of each replicate that a search usually takes, in the case that binds
_MOST_TO_SPECULATE = 2000  # replicates
_ALIVE = Objective(measure="at_least", statistic="final_abundance", level=1, probability=1)


@dataclass(frozen=True)
class Found:
    """A finished search. Of a break-even's two `results`, the first is met below its value."""

    results: Sequence[SearchResult]
    notes: tuple[Message, ...]
    extinct: float | None = None


@dataclass
class _Plan:
    """Turns the runs that a search asks for into trials, and their stored margins into answers.

    Attributes:
        at: The truth and the rule of a run. It is told if the trial holds several values.
        mixes: Whether one trial may. Quick rules then cost little more than the batch itself.
        moves: The setting of the truth that the values are of, if they are not the rule's.
    """

    study: Study
    parts: Parts
    procedure: str
    objectives: tuple[Objective, ...]
    at: Callable[[Run, bool], tuple[Truth, Rule]]
    mixes: bool
    moves: str | None = None

    def __post_init__(self) -> None:
        # By value, case and scenario: the replicates that the run's end failed before their time.
        self._cut_short: dict[tuple[float, int, int], set[int]] = defaultdict(set)
        self._extinct: dict[tuple[float, int, int], list[Floats]] = defaultdict(list)  # at the end

    def steps(self, search: scoreboard.Steps[Answer]) -> Steps[Answer]:
        runs = next(search)
        while True:
            groups = defaultdict(list)
            for run in runs:
                groups[self._group(run)].append(run)
            trials = {key: self._trial(some) for key, some in groups.items()}
            yield list(trials.values())
            try:
                runs = search.send(self._margins(runs, trials))
            except StopIteration as finished:
                answer: Answer = finished.value
                return answer

    def too_short(
        self, found: SearchResult, truths: Sequence[Truth], length: RunLength
    ) -> Iterator[Message]:
        """A warning, if the run ends before many a deadline in the case that binds."""
        judged = int(found.scores[found.value, found.binding].judged.min())
        for index, truth in enumerate(truths):
            late = len(self._cut_short[found.value, found.binding, index])
            if note := length.cut_short(late / max(judged, late, 1), truth, self.objectives):
                yield note
                return

    def extinct(self, found: SearchResult, scenarios: int) -> Steps[float]:
        """Last of all: the share that die out at the answer, at worst, in the case that binds."""
        places = [(found.value, found.binding, index) for index in range(scenarios)]
        if any(sum(map(len, self._extinct[place])) < found.replicates for place in places):
            # The search stopped at its horizon. A statistic makes it go on to the end.
            self.objectives, self.mixes = (_ALIVE,), False
            runs = [Run(*place, np.arange(found.replicates)) for place in places]
            trials = {self._group(run): self._trial([run]) for run in runs}
            yield list(trials.values())
            return max(float((one < 0).mean(axis=0).max()) for one in self._margins(runs, trials))
        return max(float(np.concatenate(self._extinct[x]).mean(axis=0).max()) for x in places)

    def _group(self, run: Run) -> tuple[float | None, int, int]:
        return None if self.mixes else run.value, run.case, run.scenario

    def _trial(self, runs: Sequence[Run]) -> Trial:
        chosen = np.concatenate([run.replicates for run in runs])
        order = np.argsort(chosen, kind="stable")
        values = np.repeat([run.value for run in runs], [len(run.replicates) for run in runs])
        truth, rule = self.at(runs[0], len(runs) > 1)
        wanted = {one.statistic for one in self.objectives}
        return Trial(
            truth=truth,
            procedure=self.procedure,
            rule=rule,
            count=len(chosen),
            keeps="margins",
            objectives=self.objectives,
            statistics={k: one for k, one in self.study.statistics.items() if k in wanted},
            chosen=chosen[order],
            values=values[order] if len(runs) > 1 else None,
            moves=self.moves,
        )

    def _margins(self, runs: Sequence[Run], trials: dict[Any, Trial]) -> Iterator[Floats]:
        read = functools.lru_cache(maxsize=1 + max(run.scenario for run in runs))(self.parts.read)
        for run in runs:
            trial = trials[self._group(run)]
            rows = slice(None) if trial.values is None else trial.values == run.value
            arrays = read(trial.key, range(trial.count))
            if (needed := arrays.get("years needed")) is not None:
                late = run.replicates[needed[rows].any(axis=(1, 2))]
                self._cut_short[run.value, run.case, run.scenario].update(late)
            if "is extinct" in arrays:
                self._extinct[run.value, run.case, run.scenario].append(arrays["is extinct"][rows])
            yield arrays["all margins"][rows]


def tuning_job(
    study: Study, procedure: Procedure, tuning: Tuned, parts: Parts, length: RunLength | None = None
) -> Job[Found]:
    """Without a `length`, a run that is too short is not remarked on."""
    rule, cases, count = procedure.rule(), tuning.cases, tuning.replicates
    # These rules' limits are in proportion to the value, so a multiplier can stand in for it.
    scales = procedure.kind in BUILT_IN and tuning.parameter == rule.kind.tuned_by_default
    speculate = scales and not rule.is_slow and count <= _MOST_TO_SPECULATE

    def at(run: Run, mixed: bool) -> tuple[Truth, Rule]:
        truth = cases[run.case].scenarios[run.scenario].truth
        return truth, procedure.rule(1.0 if mixed else run.value, truth)

    def steps() -> Steps[Found]:
        plan = _Plan(study, parts, procedure.name, tuning.objectives, at, speculate)
        search = Search(
            tuning.guess,
            tuning.bounds,
            tuning.objectives,
            [case.weights for case in cases],
            count,
            central=tuning.is_central,
            precision=tuning.precision,
            most=tuning.max_replicates or MAX_TO_CONFIRM,
            scales_limit=scales,
            speculate=speculate,
        )
        found = yield from plan.steps(search.steps())
        notes = [*_tuning_notes(tuning, found)]
        truths = [one.truth for one in cases[found.binding].scenarios]
        for late in plan.too_short(found, truths, length) if length else ():
            harm = f" The tuned {tuning.parameter} is therefore too cautious." * found.found
            notes.append(replace(late, text=(*late.text, harm)))
        extinct = (yield from plan.extinct(found, len(truths))) if found.found else None
        return Found([found], tuple(notes), extinct)

    runs = count * len(cases[0].scenarios) * (_PASSES + 1.1 * (len(cases) - 1))
    return Job(steps(), "tuning", runs, rule.is_slow)


def tuned_by(tuning: Tuned, found: Found) -> Tuned:
    (result,) = found.results
    return replace(
        tuning,
        outcome=result.outcome,
        value=result.value if result.found else None,
        central=result.central,
        lower=result.lower,
        upper=result.upper,
        cautious=result.cautious,
        binding=tuning.cases[result.binding].name,
        replicates=result.replicates,
        extinct=found.extinct,
        notes=found.notes,
    )


def with_values(procedure: Procedure, tunings: Mapping[str, Sequence[Tuned]]) -> Procedure:
    """A procedure with what was found by its own tunings, or by those of one that it is like."""
    owner = procedure.tuned_as
    return procedure.with_tunings(tuple(tunings[owner])) if owner in tunings else procedure


def without_effect(procedure: Procedure, tuning: Tuned) -> Failure:
    """The failure of a tuning in which every value had the very same result."""
    where = f" with {tuning.combination}" if tuning.combination else ""
    text = (
        f"{tuning.parameter} has no effect on the objective{where}, which every value tried "
        "meets equally, so it cannot be tuned. Change the objective, the range or the parameter."
    )
    place = (InProcedure(procedure.name), Key("tune"))
    return Failure(
        procedure=procedure.name,
        stage="tuning",
        scenario=tuning.scenarios[0].name,
        message=Message(text=(text,), place=place, code="no-effect"),
    )


def _tuning_notes(tuning: Tuned, found: SearchResult) -> Iterator[Message]:
    name, score = tuning.parameter, found.scores[found.value, found.binding]
    tried = [value for value, _ in found.scores]
    span = f"{name} from {min(tried):g} to {max(tried):g}"
    if found.outcome == "unattainable":
        objective, share = min(
            zip(tuning.objectives, score.share.min(axis=1), strict=True),
            key=lambda pair: pair[1] - pair[0].probability,
        )
        unsure = score.slack(CENTRAL) >= 0
        yield warning(
            f"No value of {span} {'surely ' * unsure}meets the objective {objective}. The best, "
            f"{found.value:g}, reaches a probability of {share:.3g} ",
            InScenario(tuning.cases[found.binding].name),
            f", which is within chance for {found.replicates:,} replicates" * unsure + ".",
            code="unattainable",
            facts={"value": found.value, "probability": float(share)},
        )
    elif found.outcome == "at-bound":
        yield warning(
            f"Every value tried of {span} meets the objective, so it does not fix {name}. "
            "The least cautious is used.",
            code="at-bound",
        )
    elif tuning.precision and found.spread > tuning.precision:
        yield warning(
            f"It stopped at max_replicates, {found.replicates:,}, with a precision of "
            f"{found.spread:.2g} and not {tuning.precision:g}.",
            code="imprecise",
        )
    if found.fails_again is not None:
        end = "smallest" if found.fails_again > found.value else "largest"
        yield warning(
            f"The objective is met only over a range of {name}. {found.value:g} is the {end} "
            f"value of that range, and the objective fails again by {found.fails_again:g}.",
            code="met-in-the-middle",
        )


def break_even_job(
    study: Study,
    procedure: Procedure,
    asked: BreakEven,
    parts: Parts,
    length: RunLength | None = None,
) -> Job[Found]:
    scenario, count = study.record.scenario(asked.scenarios[0]), study.replicates
    rule, bounds = procedure.rule_in(scenario), study.record.break_even[asked.setting]
    assert rule is not None

    def steps() -> Steps[Found]:
        at = functools.lru_cache(maxsize=2)(
            functools.partial(truth_at, scenario.truth, study.keys, asked.label, asked.setting)
        )
        objectives = procedure.objectives_at(scenario.settings["target_status"])
        # MNPL is worked out for a scenario as it stands, so it must have only one biology.
        by_mnpl = any(objective.level == "mnpl" for objective in objectives)
        moves_mnpl = by_mnpl and SETTINGS[asked.setting].affects == "start"
        mixes = at(bounds[1]).can_move(asked.setting) and not moves_mnpl
        speculate = mixes and not rule.is_slow and count <= _MOST_TO_SPECULATE
        plan = _Plan(
            study,
            parts,
            procedure.name,
            objectives,
            lambda run, _: (at(run.value), rule),
            mixes,
            asked.setting,
        )
        search = BreakEvenSearch(bounds, objectives, count, speculate=speculate)
        crossings = yield from plan.steps(search.crossings())
        crossings.sort(key=lambda crossing: crossing.cautious != "lower")
        notes = [*_break_even_notes(asked.setting, crossings)]
        for found in crossings:
            if length and any(one.is_delay for one in objectives):
                notes += plan.too_short(found, [at(found.value)], length)
        return Found(crossings, tuple(dict.fromkeys(notes)))

    return Job(steps(), "break-even", (_PASSES + 0.5) * count, rule.is_slow)


def _break_even_notes(setting: str, crossings: Sequence[SearchResult]) -> Iterator[Message]:
    if len(crossings) == 2:
        low, high = sorted(crossing.value for crossing in crossings)
        met = crossings[0].value == high
        yield warning(
            f"The objective {'is met' if met else 'fails'} only in the middle of the range, with ",
            Key(setting),
            f" from {low:g} to {high:g}.",
            code="met-in-the-middle" if met else "fails-in-the-middle",
        )
    scores = crossings[-1].scores
    idle = [value for (value, _), score in scores.items() if not score.judged.min()]
    if not any(score.judged.max() for score in scores.values()):
        text = "No replicate starts below the target status, so there is no recovery to delay."
        yield warning(text, code="none-judged")
    elif 0 < len(idle) < len(scores):
        yield warning(
            "With ",
            Key(setting),
            f" from {min(idle):.3g} to {max(idle):.3g}, no replicate starts below the target "
            "status. The delay passes there only because there is no recovery to delay.",
            code="nothing-to-recover",
        )
