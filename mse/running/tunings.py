"""Running a study's tunings side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mse.evaluation.evidence import CENTRAL, STRICT
from mse.evaluation.scoreboard import Run
from mse.evaluation.tuning import Search, SearchResult
from mse.messages import InProcedure, Key, Message
from mse.numerics.arrays import Floats, Rows
from mse.running.run_length import RunLength
from mse.running.scheduling import Job, Scheduler, Trial, Work
from mse.running.searching import PASSES, Searching, cost_of, worth_speculating
from mse.store.record import Failure
from mse.studies.procedures import ProcedurePlan
from mse.studies.study_file import MAX_TO_CONFIRM
from mse.studies.tuning_plan import Cases

Tunings = dict[tuple[str, str], SearchResult]  # by procedure and combination


def expected_runs(cases: Cases) -> float:
    """How many runs of each replicate a search usually takes."""
    return len(cases[0].scenarios) * (PASSES + 1.1 * (len(cases) - 1))


def tuning_work(
    plan: ProcedurePlan, combination: str, scheduler: Scheduler, length: RunLength | None
) -> Work[SearchResult]:
    """Without a `length`, a run that is too short is not remarked on."""
    assert plan.rule is not None
    assert plan.tuning is not None
    cases = plan.tuning.cases[combination]
    runs = expected_runs(cases) * plan.tuning.replicates
    return Work(_tune(plan, cases, scheduler, length), runs, cost_of(plan.rule))


def run_tunings(plans: Sequence[ProcedurePlan], scheduler: Scheduler, length: RunLength) -> Tunings:
    """The result of each tuning. Those that have none are among the scheduler's failures."""
    wanted = {(p.name, key): p for p in plans if p.tuning for key in p.tuning.cases}
    found: Tunings = {}

    def search(keys: list[tuple[str, str]]) -> None:
        work = [tuning_work(wanted[key], key[1], scheduler, length) for key in keys]
        for key, result in zip(keys, scheduler.drive(work, "tuning"), strict=True):
            if result is None:
                continue
            if result.outcome == "at-bound" and result.idle:
                scheduler.failures.append(_without_effect(wanted[key], key[1]))
            else:
                found[key] = result

    search([key for key, plan in wanted.items() if plan.follows is None])
    followers = [key for key, plan in wanted.items() if plan.follows]
    for key in followers:
        if (result := followed(wanted[key], key[1], found)) is not None:
            found[key] = result
    search([key for key in followers if key not in found])
    return {key: found[key] for key in wanted if key in found}


def _without_effect(plan: ProcedurePlan, combination: str) -> Failure:
    assert plan.tuning is not None
    where = f" with {combination}" if combination else ""
    text = (
        f"{plan.tuning.parameter} has no effect on the objective{where}, which every value tried "
        "meets equally, so it cannot be tuned. Change the objective, the range or the parameter."
    )
    return Failure(
        procedure=plan.name,
        stage="tuning",
        scenario=plan.tuning.cases[combination][0].scenarios[0].name,
        message=Message(
            text=(text,), place=(InProcedure(plan.name), Key("tune")), code="no-effect"
        ),
    )


def followed(plan: ProcedurePlan, combination: str, found: Tunings) -> SearchResult | None:
    """The result that follows from its leader's, unless a bound has a part in either."""
    assert plan.follows is not None
    assert plan.tuning is not None
    leader, factor = plan.follows
    result, (low, high) = found.get((leader, combination)), plan.tuning.bounds
    if result is None or result.outcome == "at-bound" or not low <= result.value * factor <= high:
        return None
    return result.scaled(factor)


def with_tuned_values(plans: Sequence[ProcedurePlan], results: Tunings) -> list[ProcedurePlan]:
    """The procedures that have a rule for at least one scenario."""
    values: dict[str, dict[str, float]] = {plan.name: {} for plan in plans}
    for (name, combination), result in results.items():
        if result.found:
            values[name][combination] = result.value
    tunings = {plan.name: plan.tuning for plan in plans}
    runnable = []
    for plan in plans:
        if plan.tuning:
            if values[plan.name]:
                runnable.append(replace(plan, tuned=values[plan.name]))
        elif plan.rule and plan.follows and (leading := tunings[plan.follows[0]]):
            if (value := values[plan.follows[0]].get("")) is not None:
                runnable.append(replace(plan, rule=plan.rule.with_value(leading.parameter, value)))
        else:
            runnable.append(plan)
    return runnable


def _more_may_show(unattained: SearchResult, first_count: int) -> bool:
    """Whether the best value meets the objectives, though not yet beyond chance.

    A delay is judged only on the replicates that start below the target, which may be too few to
    show anything. Otherwise four times as many halve the error, and then the doubt stands.
    """
    best = unattained.scores[unattained.value, unattained.binding]
    most = MAX_TO_CONFIRM if best.required[STRICT].max() > 1 else 4 * first_count
    return best.slack(CENTRAL) >= 0 and 2 * unattained.replicates <= min(most, MAX_TO_CONFIRM)


def _tune(
    plan: ProcedurePlan, cases: Cases, scheduler: Scheduler, length: RunLength | None
) -> Job[SearchResult]:
    rule, tuning = plan.rule, plan.tuning
    assert rule is not None
    assert tuning is not None

    def trial_of(run: Run, chosen: Rows, values: Floats | None) -> Trial:
        scenario = cases[run.case].scenarios[run.scenario]
        at = rule.for_animal(seal=scenario.population.is_seal)
        at = at.with_value(tuning.parameter, run.value if values is None else 1.0)
        return Trial(scenario, plan.name, at, tuning.objectives, chosen, values)

    count = tuning.replicates
    while True:
        speculate = tuning.scales_limit and worth_speculating(rule, count)
        search = Search(
            tuning.guess,
            tuning.bounds,
            tuning.objectives,
            [case.weights for case in cases],
            count,
            central=tuning.keys.central,
            scales_limit=tuning.scales_limit,
            speculate=speculate,
        )
        searching = Searching(scheduler, trial_of, mixes_values=speculate)
        tuned = yield from searching.job(search.steps())
        if tuned.found or tuning.keys.central or not _more_may_show(tuned, tuning.replicates):
            break
        count *= 2
    for index, scenario in enumerate(cases[tuned.binding].scenarios):
        share = searching.share_cut_short(tuned, index)
        if length and (late := length.cut_short(share, scenario, tuning.objectives)):
            if tuned.found:
                harm = f" The tuned {tuning.parameter} is therefore too cautious."
                late = replace(late, text=(*late.text, harm))
            return replace(tuned, warnings=(late,))
    return tuned
