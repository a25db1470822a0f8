"""What `mse check` prints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from mse._progress import duration
from mse.drawing.words import counted
from mse.errors import InputError
from mse.messages import tell
from mse.running.forecast import Cost, disk_text, forecast, refuse_too_large
from mse.running.queue import Queue, awaited, when_due
from mse.store.manifest import borrowed
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.tuning_plan import made_at
from mse.studies.values import label, text_of

_SCENARIOS_SHOWN = 40


def describe_queue(queue: Queue, jobs: int) -> None:
    costs: list[Cost] = []
    tuned: set[Path] = set()  # the folders whose tunings are all stored
    unknown = []
    for study, folder in zip(queue.studies, queue.folders, strict=True):
        if len(queue.studies) > 1:
            print(f"\n=== {study.name} ===")
        with suppress(InputError):  # with the real tuned values, its stored work can be counted
            study = when_due(study, tuned)
        _describe(study)
        if not all(model.population.ready for model in study.scenario_models()):
            print(
                "\nIts assessment is not fitted yet. `mse run` fits it first; time can be "
                "predicted after that."
            )
            unknown.append(study.name)
            continue
        stages = forecast(study, folder, jobs)
        if stages["tuning"].seconds == 0:
            tuned.add(folder.resolve())
        costs += stages.values()
        refuse_too_large(sum(cost.bytes for cost in costs), folder)
        print()
        work = [stages[name] for name in ("tuning", "scenarios", "break-even") if name in stages]
        if saved := sum(stage.saved for stage in work):
            share = saved / (saved + sum(stage.seconds for stage in work))
            amount = "all" if share == 1 else f"about {min(share, 0.99):.0%}"
            print(f"Already stored in {folder}: {amount} of the simulation")
        print(f"Expected time: about {_time(list(stages.values()))} with {jobs} job(s)")
        print(f"Expected disk: about {_disk(list(stages.values()))}")
    if len(queue.studies) > 1:
        but = f", without {' and '.join(unknown)}" if unknown else ""
        print(f"\nAll are valid. In all{but}: about {_time(costs)} and {_disk(costs)}")


def _time(costs: Sequence[Cost]) -> str:
    return duration(sum(cost.seconds for cost in costs))


def _disk(costs: Sequence[Cost]) -> str:
    return disk_text(sum(cost.bytes for cost in costs))


def _describe(study: StudyPlan) -> None:
    print(f"{study.name} is valid: {study.size()}.", flush=True)
    tell(*study.notes)
    print("\nProcedures:")
    for plan in study.procedures[1:]:
        print(f"  {plan.name}: {', '.join(_procedure(study, plan))}")
        if origin := borrowed(study, plan):
            for key, (there, here) in origin.differences.items():
                print(f"    {key}: tuned at {_values(there)}; here {_values(here)}")
    print("\nScenarios:", *(f"  {one.name}" for one in study.grid[:_SCENARIOS_SHOWN]), sep="\n")
    if len(study.grid) > _SCENARIOS_SHOWN:
        print(f"  and {len(study.grid) - _SCENARIOS_SHOWN:,} more")
    if study.break_even:
        print("\nBreak-evens:")
    searches = study.searches()
    for key, (low, high) in study.break_even.items():
        count = sum(search.setting == key for search in searches)
        print(f"  {key} from {low:g} to {high:g}: {count:,} to find")


def _values(values: Sequence[object]) -> str:
    return ", ".join(map(text_of, values)) or "no set value"


def _procedure(study: StudyPlan, plan: ProcedurePlan) -> Iterator[str]:
    assert plan.rule is not None
    yield plan.rule.kind.kind
    if loan := plan.loan:
        if loan.folder.resolve() in awaited(study):
            yield f"{loan.parameter} as '{loan.name}' will be tuned in {loan.folder}"
        else:
            values = _values([lent.value for lent in loan.values if lent.value is not None])
            yield f"{loan.parameter} = {values}, as '{loan.name}' was tuned in {loan.folder}"
        return
    yield from (f"{k} = {v}" for k, v in plan.rule.parameters.items() if k != plan.parameter)
    if tuning := plan.tuning:
        cases, *others = tuning.cases.values()
        where = counted(len(cases), "reference set" if cases[0].label.pooled else "scenario")
        yield f"{tuning.parameter} tuned to {' and '.join(map(str, tuning.objectives))}, in {where}"
        if at := made_at(cases, [key for key in study.varied() if key not in tuning.for_each]):
            yield f"at {label(at)}"
        if others:
            yield f"for each of {len(others) + 1} combinations of {' and '.join(tuning.for_each)}"
