"""The settings drawn under `[uncertain]`, ranked by how much each moves final status."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import pandas as pd

from mse.drawing.sections import ReportSection
from mse.drawing.words import percentage
from mse.evaluation.sensitivity import LEAST_REPLICATES, sensitivity
from mse.reporting.design import Design
from mse.reporting.words import procedure_name, setting_name
from mse.studies.values import column_name

MOST_PROCEDURES = 6
_MOST_REPLICATES = 20_000


@functools.lru_cache(1)
def effects(design: Design, scenario: str, procedures: tuple[str, ...]) -> pd.DataFrame:
    """By procedure and setting, from the largest, in the subpopulation that ends lowest.

    `share` is of the variance, and `floor` what chance could give. `low` and `high` are mean final
    status at the setting's lowest and highest draws. There are none if nothing is drawn there.
    """
    record, count = design.record, min(design.record.replicates, _MOST_REPLICATES)
    keys = {f"drawn_{column_name(key)}": key for key in record.scenario(scenario).drawn}
    if not keys or count < LEAST_REPLICATES:
        return pd.DataFrame()
    drawn = [column for column in design.results.columns("replicates") if column in keys]
    rows = design.results.read(
        "replicates",
        columns=["procedure", "subpopulation", "final_status", *drawn],
        scenario=scenario,
        procedure=list(procedures),
        replicate=range(count),
    )
    drawn, found = [column for column in drawn if rows[column].nunique() > 1], []
    for name, own in rows.groupby("procedure", sort=False):
        stock = own.groupby("subpopulation")["final_status"].mean().idxmin()
        own = own[own["subpopulation"] == stock]
        if drawn and own["final_status"].nunique() > 1:  # it has not, if every replicate dies out
            result = sensitivity(own[drawn].to_numpy().T, own["final_status"].to_numpy())
            whose = {"procedure": name, "subpopulation": design.subpopulation_label(stock)}
            columns = {"setting": [*map(keys.get, drawn)], "share": result.shares}
            rest = {
                "floor": result.floor,
                "low": result.low,
                "high": result.high,
                "replicates": count,
            }
            found.append(pd.DataFrame(whose | columns | rest).sort_values("share", ascending=False))
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame()


def usual_effects(design: Design) -> pd.DataFrame:
    return effects(design, design.base, tuple(design.shown[:MOST_PROCEDURES]))


def sections(design: Design) -> Iterator[ReportSection]:
    if (rows := usual_effects(design)).empty:
        return
    table = pd.DataFrame(
        {
            "Procedure": ", ".join(
                filter(
                    None,
                    (procedure_name(design.record.procedure(row.procedure)), row.subpopulation),
                )
            ),
            "Setting": setting_name(row.setting),
            "Share of the variance": percentage(row.share)
            if row.share > row.floor
            else "within noise",
            "Final status when it is low": f"{row.low:.3f}",
            "Final status when it is high": f"{row.high:.3f}",
        }
        for row in rows.itertuples()
    )
    note = (
        "In the base case. A share is the part of the variance in final status that would go if "
        "that setting alone were known. Final status is the mean over the fifth of the replicates "
        "with the lowest draws, and with the highest."
    )
    yield ReportSection("uncertainty", "Which uncertain settings matter most", table, note)
