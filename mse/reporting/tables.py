"""The tables that follow a report's answer. Each function gives none if it has nothing to show."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.drawing.sections import ReportSection
from mse.drawing.words import (
    NO_BREAK,
    animals,
    animals_between,
    capitalised,
    listed,
    number,
    percentage,
    probability_text,
    sentences,
)
from mse.reporting import cells
from mse.reporting.answer import scenarios_met
from mse.reporting.cells import EXTINCT, VERDICT
from mse.reporting.design import FAILS, PLACE, Design, graded
from mse.reporting.words import procedure_name, quantity_name, scenario_name, settings_phrase
from mse.studies.values import column_name

MOST_ROWS = 60  # for every scenario to have all its figures
MOST_SCENARIOS = 600  # listed one by one
_MOST_CELLS = 10_000
_MOST_POOLED = 24
_MOST_CHANGES = 60


def _scenario(design: Design, name: str) -> str:
    return scenario_name(design.record.label(name))


def limits(design: Design) -> Iterator[ReportSection]:
    """Those on the real data. A procedure tuned for each design has them with its designs."""
    if "limits" not in design.results.tables:
        return
    rows, table = design.results.limits, []
    rows = rows[[not design.record.procedure(name).for_each for name in rows["procedure"]]]
    for row in rows.to_dict("records"):
        line = cells.whose(design, row)
        if rows["area"].nunique() > 1:
            line["Area"] = "–" if pd.isna(row["area"]) else row["area"]
        if rows["scenario"].nunique() > 1:
            line["Scenario"] = _scenario(design, row["scenario"])
        line |= {"Year": str(row["year"]), "Animals a year": animals(row["limit"])}
        line["95 % Monte Carlo interval"] = animals_between(row["lower"], row["upper"]) or "–"
        table.append(line)
    if table:
        yield ReportSection("limits", "Limits on the real data", pd.DataFrame(table))


def comparison(design: Design) -> Iterator[ReportSection]:
    """A difference counts only if its interval leaves out 0."""
    if "comparison" not in design.results.tables:
        return
    record, rows, table = design.record, design.results.read("comparison"), []
    rows["more"], rows["less"] = rows["lower"] > 0, rows["upper"] < 0
    counts = rows.groupby(["procedure", "subpopulation", "statistic"])[["more", "less"]]
    sums, sizes = counts.sum(), counts.size()
    shown = rows[(rows["scenario"] == design.base) & rows["procedure"].isin(design.shown)]
    for row in shown.to_dict("records"):
        ends = NO_BREAK.join([number(row["lower"]), "to", number(row["upper"])])
        line = cells.whose(design, row) | {
            "Statistic": quantity_name(record.statistics[row["statistic"]]),
            "Difference (95 % interval)": f"{number(row['difference'])} ({ends})",
            "Beyond chance": "more" if row["more"] else "less" if row["less"] else "no",
        }
        if record.scenarios[1:]:
            own = row["procedure"], row["subpopulation"], row["statistic"]
            more, less = sums.loc[own]
            line["Over the scenarios"] = f"more in {more:,}, less in {less:,}, of {sizes[own]:,}"
        table.append(line)
    if table:
        against = procedure_name(record.procedure(shown["against"].iloc[0]))
        note = (
            f"Each is the mean of the procedure less that of {against}, on the same replicates. "
            "Intervals allow for the luck of the tunings. A delay is cut at the end of the run."
        )
        title = f"Each procedure against {against}, in the base case"
        yield ReportSection("comparison", title, pd.DataFrame(table), note)


def hardest_rows(design: Design) -> pd.DataFrame:
    """Each procedure's worst row of `Design.outcomes`.

    Probabilities within Monte Carlo error of the lowest are as low, so among those it is the one
    with most extinctions; then that which misses its level by most; then the lowest status.
    """
    rows = design.outcomes.sort_values(["met", "spare"], kind="stable")
    lowest = rows.groupby("procedure")[["met", "upper", "required"]].transform("first")
    tied = (rows["met"] == lowest["met"]) & (rows["spare"] <= lowest["upper"] - lowest["required"])
    rows = rows[tied]
    # As a share of the level, since MNPL differs between scenarios.
    margin = (rows["mean_margin"] / rows["level"].abs()).round(9)
    status = rows.get("mean_status", rows["final_status_median"])
    rows = rows.iloc[np.lexsort((status, margin, -rows["extinct"]))].drop_duplicates("procedure")
    return rows.sort_values("procedure", key=lambda names: names.map(design.procedures.index))


def hardest(design: Design) -> Iterator[ReportSection]:
    rows = hardest_rows(design)
    if design.record.scenarios[1:] and len(rows := rows[rows["procedure"] != design.unfished]):
        table = pd.DataFrame(
            cells.whose(design, row)
            | {"Scenario": _scenario(design, row["scenario"])}
            | cells.outcome(design, row)
            for row in rows.to_dict("records")
        )
        note = (
            "Among probabilities within Monte Carlo error of the lowest, it is the worse outcome."
        )
        yield ReportSection("hardest", "Where each does worst", table, note, [VERDICT], [EXTINCT])


def pooled(design: Design) -> Iterator[ReportSection]:
    if "reference_set" not in design.results.tables:
        return
    record, rows, left_out = design.record, graded(design.results.read("reference_set")), ""
    if len(rows) > _MOST_POOLED:
        left_out = f"Each procedure's worst is shown. The table reference_set has all {len(rows):,}"
        rows = rows.loc[rows.groupby("procedure", sort=False)["spare"].idxmin()]
    table = []
    for row in rows.to_dict("records"):
        line = cells.whose(design, row)
        if point := {one.key: row[column_name(one.key)] for one in design.crossed}:
            line["Grid"] = capitalised(settings_phrase(point))
        table.append(line | {"Objective": row["objective"], VERDICT: cells.verdict(design, row)})
    weights = {one.change: one.weight for one in record.scenarios if one.weight}
    members = (f"{scenario_name(record.changes[k])} ({100 * w:.3g}%)" for k, w in weights.items())
    note = sentences(f"Pooled over the weighted scenarios: {listed(members, 30)}", left_out)
    yield ReportSection("pooled", "Over the reference set", pd.DataFrame(table), note, [VERDICT])


def base_case(design: Design) -> Iterator[ReportSection]:
    """What the fishery is allowed and takes, beside what is left of the population."""
    rows, several = design.outcomes, design.subpopulations > 1
    rows = rows[(rows["scenario"] == design.base) & rows["procedure"].isin(design.shown)]
    rows = rows[rows["subpopulation"].isin(design.shown_subpopulations)]
    table = pd.DataFrame(
        cells.whose(design, row)
        | {
            "Mean limit of its areas" if several else "Mean limit": number(row["mean_limit"]),
            "Change between limits": percentage(row["limit_change"]),
            "Mean bycatch": number(row["mean_bycatch"]),
            "Bycatch rate": f"{number(100 * row['mean_bycatch_rate'], 2)}%",
            "Final status, median": f"{row['final_status_median']:.3f}",
            "Final status, 5th centile": f"{row['final_status_q05']:.3f}",
            "Lowest status, 5th centile": f"{row['min_status_q05']:.3f}",
            "Not recovered by the end": percentage(row["never_recovered"]),
        }
        for row in rows.to_dict("records")
    )
    note = sentences(
        "Limits and bycatch are animals a year, averaged over the years and the replicates",
        "A limit is the total for all the areas where a subpopulation is fished, so others share it"
        * several,
    )
    if len(table):
        yield ReportSection("base-case", "Limits and bycatch in the base case", table, note)


def by_change(design: Design) -> Iterator[ReportSection]:
    """For a grid that is crossed with changes. If there are very many, the least often met."""
    record = design.record
    if not design.crossed or len(record.changes) < 2:
        return
    groups = design.grades[design.shown].groupby(
        [one.change for one in record.scenarios], sort=False
    )
    kept = set(groups.mean().mean(axis=1).nsmallest(_MOST_CHANGES).index)
    table = pd.DataFrame(
        {"Change": scenario_name(record.changes[change])}
        | {
            procedure_name(record.procedure(name)): scenarios_met(own[name])
            for name in design.shown
        }
        for change, own in groups
        if change in kept
    )
    note = f"These are the {len(kept)} hardest of {len(groups):,}." * (len(kept) < len(groups))
    yield ReportSection("by-change", "Scenarios met under each change", table, note)


def is_small(design: Design) -> bool:
    return len(design.verdicts) <= MOST_ROWS


def in_full(design: Design) -> Iterator[ReportSection]:
    """Every verdict of a small study with its outcomes, unless the answer has them all."""
    verdicts, table = design.verdicts, []
    if not is_small(design) or (verdicts["procedure"] != design.unfished).sum() < len(
        design.procedures
    ):
        return
    rows = verdicts.merge(design.outcomes, on=PLACE, suffixes=("", "_weakest"))
    several = verdicts.groupby("procedure")["objective"].nunique().max() > 1
    for row in rows.to_dict("records"):
        line = (
            {"Scenario": _scenario(design, row["scenario"])} if design.record.scenarios[1:] else {}
        )
        line |= cells.whose(design, row) | ({"Objective": row["objective"]} if several else {})
        line |= cells.outcome(design, row) | cells.own(design, row)
        if design.subpopulations > 1 and not pd.isna(joint := row["joint_probability"]):
            line["All together"] = probability_text(joint, 0, 3)
        table.append(line)
    together = "“All together” is the probability that every subpopulation meets the objective"
    note = sentences(cells.legend(design, rows), together * ("All together" in table[0]))
    labels = list(table[0]).index(VERDICT)
    yield ReportSection(
        "scenarios", "Every verdict", pd.DataFrame(table), note, [VERDICT], [EXTINCT], labels
    )


def by_scenario(design: Design) -> Iterator[ReportSection]:
    """The verdicts of a large study: each procedure's weakest, in as many scenarios as will fit."""
    if is_small(design):
        return
    record, procedures = design.record, list(dict.fromkeys([design.unfished, *design.shown]))
    rows = design.verdicts[design.verdicts["procedure"].isin(procedures)]
    rows = rows.sort_values(["grade", "spare"]).drop_duplicates(["scenario", "procedure"])
    most = min(MOST_SCENARIOS, _MOST_CELLS // len(procedures))
    kept = set(list(dict.fromkeys([design.base, *rows["scenario"]]))[:most])
    rows = rows[rows["scenario"].isin(kept)]
    texts = {
        (r["scenario"], r["procedure"]): cells.verdict(design, r) for r in rows.to_dict("records")
    }
    names = [one.name for one in record.scenarios if one.name in kept]
    table = pd.DataFrame({"Scenario": [_scenario(design, name) for name in names]})
    for procedure in procedures:
        untuned = design.grades[procedure] == FAILS
        own = [
            texts.get((one, procedure)) or ("no tuned value" if untuned[one] else "–")
            for one in names
        ]
        table.insert(table.shape[1], procedure_name(record.procedure(procedure)), own, True)
    note = sentences(
        "Each is the probability for the objective and subpopulation that are nearest to failing",
        cells.errors(rows),
        f"Of the {len(record.scenarios):,} scenarios, these are the base case and the hardest. "
        "The stored table objectives has them all" * (len(kept) < len(record.scenarios)),
    )
    yield ReportSection("scenarios", "Scenario by scenario", table, note, list(table.columns[1:]))
