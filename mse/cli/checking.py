"""What `mse check` prints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from mse._progress import duration
from mse.drawing.words import counted
from mse.errors import InputError
from mse.messages import tell
from mse.running.forecast import Cost, disk_text, forecast, refuse_too_large
from mse.running.opening import when_due
from mse.studies.model import Procedure
from mse.studies.searches import break_evens_of
from mse.studies.study import Study
from mse.studies.values import label, text_of

_SCENARIOS_SHOWN = 40


def describe_queue(queue: Mapping[Path, Study], jobs: int) -> None:
    refuse_too_large(queue)
    costs: list[Cost] = []
    tuned: set[Path] = set()  # the folders whose tunings are all stored
    unknown = []
    for folder, study in queue.items():
        if len(queue) > 1:
            print(f"\n=== {study.name} ===")
        with suppress(InputError):  # with the real tuned values, its stored work can be counted
            study = when_due(study, tuned)
        _describe(study)
        if study.unfitted:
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
        print()
        work = [stages[name] for name in ("tuning", "scenarios", "break-even") if name in stages]
        if saved := sum(stage.saved for stage in work):
            share = saved / (saved + sum(stage.seconds for stage in work))
            amount = "all" if share == 1 else f"about {min(share, 0.99):.0%}"
            print(f"Already stored in {folder}: {amount} of the simulation")
        print(f"Expected time: about {_time(list(stages.values()))} with {jobs} job(s)")
        print(f"Expected disk: about {_disk(list(stages.values()))}")
    if len(queue) > 1:
        but = f", without {' and '.join(unknown)}" if unknown else ""
        print(f"\nAll are valid. In all{but}: about {_time(costs)} and {_disk(costs)}")


def _time(costs: Sequence[Cost]) -> str:
    return duration(sum(cost.seconds for cost in costs))


def _disk(costs: Sequence[Cost]) -> str:
    return disk_text(sum(cost.bytes for cost in costs))


def _describe(study: Study) -> None:
    record = study.record
    print(f"{study.name} is valid: {study.size()}.", flush=True)
    tell(*record.notes)
    print("\nProcedures:")
    for procedure in record.procedures[1:]:
        print(f"  {procedure.name}: {', '.join(_procedure(procedure, record.varied))}")
    print(
        "\nScenarios:", *(f"  {one.name}" for one in record.scenarios[:_SCENARIOS_SHOWN]), sep="\n"
    )
    if (more := len(record.scenarios) - _SCENARIOS_SHOWN) > 0:
        print(f"  and {more:,} more")
    if record.break_even:
        print("\nBreak-evens:")
    counts = Counter(search.setting for search in break_evens_of(record))
    for key, (low, high) in record.break_even.items():
        print(f"  {key} from {low:g} to {high:g}: {counts[key]:,} to find")


def _procedure(procedure: Procedure, varied: Sequence[str]) -> Iterator[str]:
    yield procedure.kind
    defaults = procedure.rule().kind.parameters()
    for key, value in procedure.parameters.items():
        if key != procedure.tuned and value != defaults.get(key):
            yield f"{key} = {value}"
    if lender := procedure.borrowed:
        where = f" in {lender.folder}" if lender.folder else ""
        if values := ", ".join(text_of(x.value) for x in procedure.tunings if x.value is not None):
            yield f"{procedure.tuned} = {values}, as '{lender.procedure}' was tuned{where}"
        else:
            yield f"{procedure.tuned} as '{lender.procedure}' will be tuned{where}"
    elif procedure.tunings:
        first, *others = procedure.tunings
        where = counted(
            len(first.cases), "reference set" if first.cases[0].label.pooled else "scenario"
        )
        yield f"{first.parameter} tuned to {' and '.join(map(str, first.objectives))}, in {where}"
        at = {key: first.values(key) for key in varied if key not in first.tuned_for}
        if at := {key: values for key, values in at.items() if values}:
            yield f"at {label({key: x if len(x) > 1 else x[0] for key, x in at.items()})}"
        if others:
            yield f"for each of {len(others) + 1} combinations of {' and '.join(first.tuned_for)}"
