"""What a reader of a study's results must not miss, and that no table says."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from mse.drawing.words import capitalised, counted, listed, percentage, sentences
from mse.reporting.design import PLACE, Design
from mse.reporting.words import in_scenario, last_year, settings_phrase, vocabulary_of

_STAGES = {
    "tuning": "while it was tuned",
    "limit": "on the real data",
    "scenario": "while it ran",
    "break-even": "in the search for a break-even",
}


def warnings(design: Design) -> list[str]:
    found = [*_failures(design), *_notes(design)]
    if design.complete:
        found += [*_met_but_extinct(design), *_cut_short(design), *_still_rising(design)]
    return found


def _failures(design: Design) -> Iterator[str]:
    """The work that has no results, because a procedure broke in it."""
    by_procedure = defaultdict(list)
    for failure in design.record.failures:
        by_procedure[failure.procedure, failure.stage].append(failure)
    for (name, stage), (first, *others) in by_procedure.items():
        what = f"broke {_STAGES[stage]}, and has no results there"
        if first.message.code == "no-effect":
            what = "has no tuned value"
        yield sentences(
            f"{name} {what}: {first.message.cause(vocabulary_of(design.record))}",
            f"It failed in {counted(len(others), 'other case')} too" if others else "",
        )


def _notes(design: Design) -> Iterator[str]:
    """What the study and its tunings warned of."""
    record, kinds = design.record, defaultdict(list)
    words = vocabulary_of(record)
    yield from (capitalised(note.cause(words)) for note in record.notes if note.level == "warning")
    for name, tunings in design.tunings.items():
        for tuning in tunings:
            whose = ", ".join(filter(None, (name, settings_phrase(tuning.tuned_for))))
            for note in tuning.notes:
                kinds[note.code or note.text].append(f"{whose}: {note.cause(words)}")
    yield from _once(kinds)


def of_searches(design: Design, setting: str) -> Iterator[str]:
    """What the searches of one setting warned of."""
    kinds, words = defaultdict(list), vocabulary_of(design.record)
    for search in (one for one in design.record.searches if one.setting == setting):
        whose = f"{search.procedure} {in_scenario(search.label)}"
        for note in (note for note in search.notes if note.level == "warning"):
            kinds[note.code or note.text].append(f"{whose}: {note.cause(words)}")
    return _once(kinds)


def _once(kinds: Mapping[Any, list[str]]) -> Iterator[str]:
    """The first warning of each kind."""
    for first, *others in kinds.values():
        yield sentences(first, f"The like goes for {len(others):,} more" if others else "")


def _met_but_extinct(design: Design) -> Iterator[str]:
    """An objective that ends before the run does, or allows failures, can hide these."""
    rows = design.outcomes
    rows = rows[rows["met"] & (rows["extinct"] > 0) & (rows["procedure"] != design.unfished)]
    if len(worst := rows.groupby("procedure", sort=False)["extinct"].max()):
        shares = (f"{percentage(share)} under {name}" for name, share in worst.items())
        yield f"Even where the objective is met, replicates go extinct: up to {listed(shares, 4)}."


def _cut_short(design: Design) -> Iterator[str]:
    """An objective that the run is too short to judge, where each procedure does worst."""
    rows = design.verdicts.dropna(subset="warning").sort_values("spare")
    rows = rows[(rows["warning"] != "") & (rows["procedure"] != design.unfished)]
    if len(rows):
        yield f"{listed(rows['procedure'].unique(), 4)}: {rows['warning'].iloc[0]}"


def _still_rising(design: Design) -> Iterator[str]:
    """A run that ends too soon cannot tell a late recovery from none.

    It warns where most have not recovered, but the median is on its way to the target: it would
    get there if its rise went on slowing as it did over the run's last two fifths.
    """
    record, rows = design.record, design.outcomes
    rows = rows.loc[rows["never_recovered"] > 0.5, [*PLACE, "final_status_median", "target_status"]]
    if rows.empty:
        return
    years = rows["scenario"].map(lambda name: record.scenario(name).settings["years"])
    rows = rows.assign(years=years, step=(years + 4) // 5)
    dates = {"earlier": years - 2 * rows["step"], "lately": years - rows["step"]}
    wanted = {"year": list({*dates["earlier"], *dates["lately"]}), "scenario": [*rows["scenario"]]}
    then = design.results.read("trajectories", columns=[*PLACE, "year", "status_median"], **wanted)
    rows = rows.assign(**dates)
    for name in dates:
        rows = rows.merge(then.rename(columns={"year": name, "status_median": f"{name}_status"}))
    rise = rows["final_status_median"] - rows["lately_status"]
    slowing = (rows["lately_status"] - rows["earlier_status"] - rise).clip(lower=1e-9)
    ceiling = rows["final_status_median"] + rise**2 / slowing  # the sum of a geometric series
    rows = rows[(rise > 0.02) & (ceiling >= rows["target_status"])]
    if len(rows):
        first = rows.loc[rows["final_status_median"].idxmax()]
        where = in_scenario(record.scenario(first["scenario"]).label)
        if others := rows["scenario"].nunique() - 1:
            where += f", and in {counted(others, 'other scenario')}"
        yield (
            f"{design.subpopulation_label(first['subpopulation']) or 'The population'} has not "
            f"recovered by {last_year(record, [first['years']])} but is still rising, under "
            f"{first['procedure']} {where}. Only a longer run can tell a late recovery from none."
        )
