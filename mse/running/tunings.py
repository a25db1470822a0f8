"""Running a study's tunings side by side."""

from __future__ import annotations

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mse._progress import progress
from mse.errors import InputError
from mse.evaluation.objectives import cut_short
from mse.evaluation.scoreboard import Run
from mse.evaluation.tuning import Search, SearchResult
from mse.messages import InProcedure, Key, warning
from mse.numerics.arrays import Floats
from mse.procedures import PBR, Constant, FixedShare
from mse.running.scheduling import Job, Scheduler, Trial
from mse.studies.procedures import ProcedurePlan
from mse.studies.tuning_plan import Cases

Tunings = dict[str, dict[str, SearchResult]]  # by procedure, then by combination
_MOST_TO_SPECULATE = 2000  # replicates
_PASSES = 3.0  # the runs of each replicate that a search usually takes, in the case that binds


def expected_runs(cases: Cases) -> float:
    """How many runs of each replicate a search usually takes."""
    return len(cases[0].scenarios) * (_PASSES + 1.1 * (len(cases) - 1))


def run_tunings(
    plans: Sequence[ProcedurePlan], scheduler: Scheduler, show_progress: bool
) -> Tunings:
    """The results for each procedure that asks to be tuned."""
    wanted = [(p, *item) for p in plans if p.tuning for item in p.tuning.cases.items()]
    total = sum(expected_runs(cases) for _, _, cases in wanted)
    with progress("Tuning", total, show=show_progress) as advance:
        found = scheduler.drive([_tune(p, cases, scheduler, advance) for p, _, cases in wanted])
    results: Tunings = {}
    for (plan, combination, _), tuned in zip(wanted, found, strict=True):
        results.setdefault(plan.name, {})[combination] = tuned
    return results


def with_tuned_values(plans: Sequence[ProcedurePlan], results: Tunings) -> list[ProcedurePlan]:
    """The procedures that can be run in at least one scenario."""
    runnable = []
    for plan in plans:
        values = {k: tuned.value for k, tuned in results.get(plan.name, {}).items() if tuned.found}
        if values or plan.tuning is None:
            runnable.append(dataclasses.replace(plan, tuned=values))
    return runnable


def _tune(
    plan: ProcedurePlan,
    cases: Cases,
    scheduler: Scheduler,
    advance: Callable[[float], None],
) -> Job[SearchResult]:
    rule, tuning, count = plan.rule, plan.tuning, scheduler.replicates
    assert rule is not None
    assert tuning is not None
    # These rules cost so little that the time goes on each batch, and not on each replicate.
    quick = isinstance(rule.kind.create(rule.parameters), PBR | FixedShare | Constant)
    speculate = quick and tuning.scales_limit and count <= _MOST_TO_SPECULATE
    search = Search(
        tuning.guess,
        tuning.bounds,
        tuning.objectives,
        [case.weights for case in cases],
        count,
        scales_limit=tuning.scales_limit,
        speculate=speculate,
    ).steps()
    # By value, case and scenario: the deadline of each replicate that the run's end cut short.
    deadlines: dict[tuple[float, int, int], dict[int, float]] = defaultdict(dict)

    def trial_of(runs: list[Run]) -> Trial:
        """Runs of one scenario, at one value or else with a multiplier for each replicate."""
        first, chosen = runs[0], np.concatenate([run.replicates for run in runs])
        order = np.argsort(chosen, kind="stable")
        scale = np.repeat([run.value for run in runs], [len(run.replicates) for run in runs])
        return Trial(
            cases[first.case].scenarios[first.scenario],
            plan.name,
            rule.with_value(tuning.parameter, 1.0 if len(runs) > 1 else first.value),
            tuning.objectives,
            chosen[order],
            scale[order] if len(runs) > 1 else None,
        )

    def together(run: Run) -> tuple[float | None, int, int]:
        return None if speculate else run.value, run.case, run.scenario

    def margins(runs: list[Run], trials: dict[Any, Trial]) -> Iterator[Floats]:
        read = functools.lru_cache(maxsize=len(cases[0].scenarios))(scheduler.read)
        for run in runs:
            trial = trials[together(run)]
            rows = slice(None) if trial.scale is None else trial.scale == run.value
            arrays = {name: values[rows] for name, values in read(trial).items()}
            if (needed := arrays.get("years_needed")) is not None:
                late = zip(run.replicates[needed > 0], needed[needed > 0], strict=True)
                deadlines[run.value, run.case, run.scenario].update(late)
            yield arrays["margins"]

    left, runs = expected_runs(cases), next(search)
    while True:
        groups = defaultdict(list)
        for run in runs:
            groups[together(run)].append(run)
        trials = {key: trial_of(some) for key, some in groups.items()}
        yield list(trials.values())
        step = min(sum(len(run.replicates) for run in runs) / count, 0.8 * left)  # only a guess
        advance(step)
        left -= step
        try:
            runs = search.send(margins(runs, trials))
        except StopIteration as finished:
            tuned: SearchResult = finished.value
            break
    advance(left)
    if tuned.outcome == "at-bound" and tuned.idle:
        raise InputError(
            f"{tuning.parameter} has no effect on the objective, "
            "which every value tried meets equally, so it cannot be tuned. Change the objective, "
            "the range or the parameter.",
            place=(InProcedure(plan.name), Key("tune")),
        )
    judged = int(tuned.scores[tuned.value, tuned.binding].judged.min())
    for index, scenario in enumerate(cases[tuned.binding].scenarios):
        needed = np.array(list(deadlines[tuned.value, tuned.binding, index].values()))
        if text := cut_short(needed, max(judged, len(needed)), scenario.settings.years):
            harm = f"The tuned {tuning.parameter} is therefore too cautious." * tuned.found
            return dataclasses.replace(
                tuned, warnings=(warning(f"{text} {harm}".strip(), code="cut-short"),)
            )
    return tuned
