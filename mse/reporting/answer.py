"""The table that a report opens with: a row for each procedure, or before a run for each tuning."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

import pandas as pd

from mse.drawing.sections import ReportSection
from mse.drawing.words import counted, number, percentage, sentences
from mse.reporting import cells
from mse.reporting.bearings import Bearing
from mse.reporting.cells import EXTINCT, VERDICT
from mse.reporting.design import NARROWLY_MEETS, NEARLY_MEETS, Design
from mse.reporting.words import setting_phrase, settings_phrase, species_of

_TUNED = "Tuned value (95 % interval)"


def opening(design: Design) -> str:
    """The population, the years and the size of the study."""
    record, subject = design.record, "the population"
    if species := species_of(record):
        subject = f"the {species}"
    elif assessment := record.settings.get("population.assessment"):
        subject = f"the population of the assessment “{PurePath(assessment).stem}”"
    if not design.complete:
        return f"This study of {subject} has only been tuned. `mse run` adds its scenarios."
    if design.subpopulations > 1:
        subject += f", in {design.subpopulations} subpopulations,"
    span = f"for {counted(years, 'year')}" if (years := record.settings.get("years")) else ""
    span += f" from {record.first_year}" if record.first_year else ""
    size = (
        f"{counted(len(record.scenarios), 'scenario')} of {counted(record.replicates, 'replicate')}"
    )
    return f"This study follows {subject} {span.strip() or 'under management'}, in {size}."


def scenarios_met(grades: pd.Series) -> str:
    """A scenario in which a procedure has no grade is counted neither way."""
    close = grades.isin((NEARLY_MEETS, NARROWLY_MEETS)).sum()
    text = f"{(grades >= NARROWLY_MEETS).sum():,} of {grades.count():,}"
    return text + (f" ({close:,} close)" if close else "")


def procedures(design: Design, bearings: Sequence[Bearing]) -> ReportSection:
    """In the base case, and in each procedure's subpopulation that is nearest to failing."""
    record, outcomes = design.record, design.outcomes
    base = outcomes[outcomes["scenario"] == design.base]
    weakest = base.sort_values(["grade", "spare", "final_status_median"]).drop_duplicates(
        "procedure"
    )
    rows = {row["procedure"]: row for row in weakest.to_dict("records")}
    verdicts = design.verdicts[design.verdicts["scenario"] == design.base]
    aims = verdicts.groupby("procedure")["objective"].unique()
    totals = base.groupby("procedure").agg({"mean_bycatch": "sum", "extinct": "max"})
    most_extinct, table = outcomes.groupby("procedure")["extinct"].max(), []
    for procedure in record.procedures:
        name = procedure.name
        line = cells.whose(design, {"procedure": name})
        if design.tunings:
            line[_TUNED] = "–"
        if (tuning := procedure.tuning_in(record.scenario(design.base))) and tuning.outcome:
            line[_TUNED] = f"{cells.tuned_value(tuning)} {design.where_tuned(name, tuning)}"
        if row := rows.get(name):
            line["Objective"] = "\n".join(aims[name])
            line |= cells.outcome(design, row | {"extinct": totals["extinct"][name]})
            line |= {"Bycatch": number(totals["mean_bycatch"][name])} | cells.own(design, row)
            if design.subpopulations > 1:
                line["Weakest"] = design.subpopulation_label(row["subpopulation"])
        if name in design.procedures and record.scenarios[1:]:
            line["Scenarios met"] = scenarios_met(design.grades[name])
            if most_extinct[name] > totals["extinct"].get(name, 0):
                line[EXTINCT] = f"{line.get(EXTINCT, '–')} (up to {percentage(most_extinct[name])})"
        for bearing in bearings:
            line[f"Bears {setting_phrase(bearing.key)}"] = bearing.in_base_case.get(name) or "–"
        table.append(line)
    held = settings_phrase(design.held(design.base))
    several = design.subpopulations > 1
    note = sentences(
        held and f"The base case has {held}",
        "Bycatch is mean animals a year"
        + " over all subpopulations; the rest is of the weakest" * several,
        cells.legend(design, weakest),
        "“Up to” is the most extinct in any scenario"
        * any("up to" in one.get(EXTINCT, "") for one in table),
        "Of several objectives, the probability is of the nearest to failing"
        * bool(aims.map(len).max() > 1),
        "What each bears is for one setting at a time" * bool(bearings[1:]),
    )
    title = "Each procedure in the base case"
    return ReportSection(
        "answer", title, pd.DataFrame(table).fillna("–"), note, [VERDICT], [EXTINCT]
    )


def tunings(design: Design) -> ReportSection:
    table = []
    for name, own in design.tunings.items():
        for tuning in own:
            line = cells.whose(design, {"procedure": name}) | {_TUNED: cells.tuned_value(tuning)}
            if tuning.extinct is not None:
                line[EXTINCT] = percentage(tuning.extinct)
            line["Objective"] = "\n".join(map(str, tuning.objectives))
            line["Tuned"] = design.where_tuned(name, tuning)
            table.append(line | {"Replicates": number(tuning.replicates, 1)})
    every = [one for own in design.tunings.values() for one in own]
    central = any(one.is_central and one.outcome == "tuned" for one in every)
    note = sentences(
        "A central value only just meets its objective, so on fresh replicates it meets it about "
        "half the time" * central,
        "At “a bound”, every value tried meets the objective"
        * any(one.outcome == "at-bound" for one in every),
        "“Extinct” is by the end of the run, where the tuning was made"
        * any(EXTINCT in one for one in table),
    )
    return ReportSection(
        "tunings", "Tuned values", pd.DataFrame(table).fillna("–"), note, alarms=[EXTINCT]
    )
