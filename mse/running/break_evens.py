"""Running a study's break-even searches, and the table `break_even`."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from mse.evaluation.break_even import BreakEvenSearch
from mse.evaluation.scoreboard import Run
from mse.evaluation.tuning import SearchResult
from mse.messages import Key, Message, warning
from mse.numerics.arrays import Floats, Rows
from mse.running.run_length import RunLength
from mse.running.scheduling import Job, Scheduler, Trial, Work
from mse.running.searching import PASSES, Searching, cost_of, worth_speculating
from mse.store.record import SearchRecord
from mse.studies.break_even import BreakEvenPlan
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.settings import SETTINGS
from mse.studies.values import column_name

_OUTCOMES = {"tuned": "found", "at-bound": "always-met", "unattainable": "never-met"}
_ENDS = ("value", "lower", "upper")
_FINDINGS = pa.schema(
    {
        "setting": pa.string(),
        **dict.fromkeys(_ENDS, pa.float64()),
        **dict.fromkeys(("met_when", "outcome"), pa.string()),
        **dict.fromkeys((f"other_{end}" for end in _ENDS), pa.float64()),
        **dict.fromkeys(("range_low", "range_high"), pa.float64()),
        "objective": pa.string(),
        "replicates": pa.int64(),
        "message": pa.string(),
    }
)


@dataclass(frozen=True)
class BreakEven:
    """A finished search. Of two `crossings`, the first is the one that is met below."""

    plan: BreakEvenPlan
    crossings: Sequence[SearchResult]
    notes: tuple[Message, ...]

    def record(self) -> SearchRecord:
        return SearchRecord(
            procedure=self.plan.procedure.name,
            setting=self.plan.setting,
            label=self.plan.label,
            scenarios=tuple(model.name for model in self.plan.scenarios),
            notes=self.notes,
        )


def break_even_work(
    study: StudyPlan, plan: BreakEvenPlan, scheduler: Scheduler, length: RunLength | None
) -> Work[BreakEven]:
    assert plan.procedure.rule is not None
    runs = (PASSES + 0.5) * scheduler.replicates
    return Work(_search(study, plan, scheduler, length), runs, cost_of(plan.procedure.rule))


def run_break_evens(
    study: StudyPlan, plans: Sequence[ProcedurePlan], scheduler: Scheduler, length: RunLength
) -> list[BreakEven]:
    """Each search for which the procedure has a rule, and in which it did not fail."""
    work = [
        break_even_work(study, search, scheduler, length)
        for search in study.searches(plans)
        if search.procedure.has_rule_in(search.scenarios[0])
    ]
    return [found for found in scheduler.drive(work, "break-even") if found is not None]


def _search(
    study: StudyPlan, plan: BreakEvenPlan, scheduler: Scheduler, length: RunLength | None
) -> Job[BreakEven]:
    procedure, count = plan.procedure, scheduler.replicates
    rule = procedure.rule_in(plan.scenarios[0])
    assert rule is not None
    at = functools.lru_cache(maxsize=2)(lambda value: plan.at(value, study.keys))

    def trial_of(run: Run, chosen: Rows, values: Floats | None) -> Trial:
        model = at(run.value)
        objectives = procedure.objectives_in(model)
        return Trial(model, procedure.name, rule, objectives, chosen, values, plan.setting)

    objectives = procedure.objectives_in(plan.scenarios[0])
    # MNPL is worked out for a scenario as it stands, so it must have only one biology.
    by_mnpl = any(objective.level == "mnpl" for objective in objectives)
    moves_mnpl = by_mnpl and SETTINGS[plan.setting].affects == "start"
    mixes = at(plan.bounds[1]).can_move(plan.setting) and not moves_mnpl
    speculate = mixes and worth_speculating(rule, count)
    search = BreakEvenSearch(plan.bounds, objectives, count, speculate=speculate)
    searching = Searching(scheduler, trial_of, mixes_values=mixes)
    crossings = yield from searching.job(search.crossings())
    crossings.sort(key=lambda crossing: crossing.cautious != "lower")
    notes = list(_notes(plan, crossings))
    for found in crossings:
        share = searching.share_cut_short(found)
        if length and share and (late := length.cut_short(share, at(found.value), objectives)):
            notes.append(late)
    return BreakEven(plan, crossings, tuple(dict.fromkeys(notes)))


def _notes(plan: BreakEvenPlan, crossings: Sequence[SearchResult]) -> Iterator[Message]:
    if len(crossings) == 2:
        low, high = sorted(crossing.value for crossing in crossings)
        met = crossings[0].value == high
        yield warning(
            f"The objective {'is met' if met else 'fails'} only in the middle of the range, with ",
            Key(plan.setting),
            f" from {low:g} to {high:g}.",
            code="met-in-the-middle" if met else "fails-in-the-middle",
        )
    scores = crossings[-1].scores
    idle = [value for (value, _), score in scores.items() if not score.judged.min()]
    if not any(score.judged.max() for score in scores.values()):
        text = "No replicate starts below the target status, so there is no recovery to delay."
        yield warning(text, code="none-judged")
        return
    if 0 < len(idle) < len(scores):
        yield warning(
            "With ",
            Key(plan.setting),
            f" from {min(idle):.3g} to {max(idle):.3g}, no replicate starts below the target "
            "status. The delay passes there only because there is no recovery to delay.",
            code="nothing-to-recover",
        )


def _findings(search: BreakEven, replicates: int) -> dict[str, Any]:
    plan, (first, *others) = search.plan, search.crossings
    row: dict[str, Any] = {
        "setting": plan.setting,
        "outcome": _OUTCOMES[first.outcome],
        "range_low": plan.bounds[0],
        "range_high": plan.bounds[1],
        "objective": " and ".join(map(str, plan.procedure.objectives_in(plan.scenarios[0]))),
        "replicates": replicates,
        "message": " ".join(map(str, search.notes)),
    }
    if first.outcome == "tuned":
        row |= {end: getattr(first, end) for end in _ENDS}
        row["met_when"] = "below" if first.cautious == "lower" else "above"
    return row | {f"other_{end}": getattr(other, end) for other in others for end in _ENDS}


def break_even_table(study: StudyPlan, searches: Sequence[BreakEven]) -> pa.Table:
    """A row for each search. The column of the setting that it moves is null."""
    import pyarrow.compute as pc

    plans = [search.plan for search in searches]
    places = {model.name: row for row, model in enumerate(study.grid)}
    rows = pa.array([places[plan.scenarios[0].name] for plan in plans], pa.int64())
    scenarios = study.scenario_table().take(rows)
    columns = {
        "procedure": pa.array([plan.procedure.name for plan in plans], pa.string()),
        "scenario": pa.array([str(plan.label) for plan in plans], pa.string()),
        "change": scenarios["change"],
    }
    for key in study.varied():
        moved = [plan.setting == key and key not in plan.label.values for plan in plans]
        values = scenarios[column_name(key)]
        columns[column_name(key)] = pc.if_else(pa.array(moved, pa.bool_()), None, values)
    findings = pa.Table.from_pylist(
        [_findings(one, study.replicates) for one in searches], _FINDINGS
    )
    return pa.table(columns | {name: findings[name] for name in findings.column_names})
