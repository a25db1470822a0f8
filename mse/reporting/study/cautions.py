"""What a reader of a study's results must not miss."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mse.drawing.words import counted, listed, percentage, sentences
from mse.reporting.study.grading import FAILS
from mse.reporting.words import in_scenario, last_year, vocabulary_of

if TYPE_CHECKING:
    import pandas as pd

    from mse.reporting.study.design import Design
    from mse.reporting.study.verdicts import Verdicts
    from mse.studies.model import Record

MOST_PROCEDURES = 8  # that have sentences of their own
_PLACE = ["scenario", "procedure", "subpopulation"]
_STAGES = {
    "tuning": "while it was tuned",
    "limit": "on the real data",
    "scenario": "while it ran",
    "break-even": "in the search for a break-even",
}


def failures(record: Record) -> Iterator[str]:
    """The work that has no results, because a procedure broke in it."""
    by_procedure = defaultdict(list)
    for failure in record.failures:
        by_procedure[failure.procedure, failure.stage].append(failure)
    for (name, stage), (first, *others) in by_procedure.items():
        cause = first.message.cause(vocabulary_of(record))
        what = f"broke {_STAGES[stage]}, and has no results there"
        if first.message.code == "no-effect":
            what = "has no tuned value"
        yield sentences(
            f"{name} {what}: {cause}",
            f"It failed in {counted(len(others), 'other case')} too" if others else "",
        )


def _where(design: Design, procedure: str, scenario: str) -> str:
    record = design.record
    how = "even with no bycatch" if procedure == design.procedures[0] else f"under {procedure}"
    return f"{how} {in_scenario(record.scenario(scenario).label)}" if record.scenarios[1:] else how


def extinctions(design: Design, rows: pd.DataFrame) -> Iterator[str]:
    """From the rows of `summary` in which a replicate dies out, the worst first."""
    lost = rows.groupby("procedure", sort=False)
    for name, own in list(lost)[:MOST_PROCEDURES]:
        worst, others = next(own.itertuples()), own["scenario"].nunique() - 1
        who = design.subpopulation_label(worst.subpopulation) or "The population"
        yield sentences(
            f"{who} goes extinct in {percentage(worst.extinct)} of the replicates "
            f"{_where(design, name, worst.scenario)}",
            f"There are extinctions in {counted(others, 'other scenario')} too" if others else "",
        )
    if len(lost) > MOST_PROCEDURES:
        more = counted(len(lost) - MOST_PROCEDURES, "more procedure")
        yield f"There are extinctions under {more}."


def still_rising(design: Design) -> Iterator[str]:
    """A run that ends too soon cannot tell a late recovery from none.

    It warns where most have not recovered, but the median is on its way to the target: it would
    get there if its rise went on slowing as it did over the run's last two fifths.
    """
    results, record = design.results, design.record
    columns = [*_PLACE, "never_recovered", "final_status_median", "target_status"]
    rows = results.read("summary", columns=columns).query("never_recovered > 0.5")
    if rows.empty:
        return
    years = rows["scenario"].map(lambda name: record.scenario(name).settings["years"])
    rows = rows.assign(years=years, step=(years + 4) // 5)
    for name, steps in (("earlier", 2), ("lately", 1)):
        rows["year"] = rows["years"] - steps * rows["step"]
        wanted = {"year": list(set(rows["year"])), "scenario": list(set(rows["scenario"]))}
        then = results.read("trajectories", columns=[*_PLACE, "year", "status_median"], **wanted)
        rows = rows.merge(then.rename(columns={"status_median": name}))
    rise, before = rows["final_status_median"] - rows["lately"], rows["lately"] - rows["earlier"]
    slowing = (before - rise).clip(lower=1e-9)
    ceiling = rows["final_status_median"] + rise**2 / slowing  # the sum of a geometric series
    rows = rows[(rise > 0.02) & (ceiling >= rows["target_status"])]
    if rows.empty:
        return
    first, others = rows.loc[rows["final_status_median"].idxmax()], rows["scenario"].nunique() - 1
    who = design.subpopulation_label(first["subpopulation"]) or "The population"
    yield sentences(
        f"{who} has not recovered by {last_year(record, [first['years']])} "
        f"{_where(design, first['procedure'], first['scenario'])}, but it is still rising, from "
        f"{first['lately']:.2f} to {first['final_status_median']:.2f} of K in the last "
        f"{counted(first['step'], 'year')}",
        f"The same goes for {counted(others, 'other scenario')}" if others else "",
        "Only a longer run can tell a late recovery from none",
    )


def unfair_objectives(design: Design, verdicts: Verdicts) -> Iterator[str]:
    """An objective that fails even with no bycatch, or that the run is too short to judge."""
    unfished, *others = verdicts.overview.values()
    shared = any(unfished.lowest_objective in one.objectives for one in others)
    if unfished.tally.grade == FAILS and shared:
        failed = counted(unfished.tally.of - unfished.tally.met, "scenario")
        where = f" in {failed}" if len(design.names) > 1 else ""
        yield f"The objective fails{where} even with no bycatch."
    warned = defaultdict(list)
    for one in others:
        if one.warning:
            warned[one.warning].append(one.procedure)
    yield from (f"{listed(names)}: {text}" for text, names in warned.items())


def of_searches(record: Record) -> Iterator[str]:
    """What the searches for break-evens warned of, once for each kind of warning."""
    kinds = defaultdict(list)
    for search in record.searches:
        for note in search.notes:
            if note.level == "warning":
                kinds[note.code or note.text].append((search, note))
    for (search, note), *others in kinds.values():
        yield sentences(
            f"The break-even of {search.procedure} {in_scenario(search.label)}: "
            f"{note.cause(vocabulary_of(record))}",
            f"The same goes for {len(others):,} more" if others else "",
        )
