"""How one row of `Design.outcomes`, or one tuning, is written in a table."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from mse.drawing.sections import VERDICTS
from mse.drawing.words import (
    NO_BREAK,
    interval_text,
    listed,
    number,
    percentage,
    probability_text,
    sentences,
)
from mse.reporting.design import NARROWLY_MEETS, NEARLY_MEETS, Design
from mse.reporting.words import (
    delay_basis,
    last_year,
    own_statistics,
    parameter_phrase,
    procedure_name,
    quantity_name,
    status_note,
)
from mse.studies.model import Tuned

Row = dict[str, Any]
VERDICT, EXTINCT = "Probability", "Extinct"


def whose(design: Design, row: Row) -> dict[str, str]:
    """The procedure, and the subpopulation if there are several."""
    cells = {"Procedure": procedure_name(design.record.procedure(row["procedure"]))}
    if "subpopulation" in row and design.subpopulations > 1:
        cells["Subpopulation"] = design.subpopulation_label(row["subpopulation"])
    return cells


def verdict(design: Design, row: Row) -> str:
    """The probability, its standard error, the replicates judged if not all, and the verdict."""
    if row["judged"] == 0:
        return "none judged"
    text, error = probability_text(row["probability"], row["required"], 3), row["probability_se"]
    if error:
        text += f" ± {error:.{5 if error < 0.0005 else 3}f}"
    some = [f"of {row['judged']:,.0f}"] if row["judged"] < design.record.replicates else []
    parts = [text, *some, VERDICTS[int(row["grade"])]]
    return " ".join(part.replace(" ", NO_BREAK) for part in parts)


def delay(design: Design, row: Row) -> str:
    median = row["recovery_delay_median"]
    if math.isinf(median):
        years = design.record.scenario(row["scenario"]).settings["years"]
        return f"not{NO_BREAK}by {last_year(design.record, [years]).replace(' ', NO_BREAK)}"
    return "–" if math.isnan(median) else f"{round(median, 1):g}{'*' * (row['fell_back'] > 0.5)}"


def outcome(design: Design, row: Row) -> dict[str, str]:
    """A delay never stands without its probability and its extinctions, which it could belie."""
    return {
        VERDICT: verdict(design, row),
        EXTINCT: percentage(row["extinct"]),
        "Delay": delay(design, row),
        "Final status": f"{row['final_status_median']:.3f}",
    }


def own(design: Design, row: Row) -> dict[str, str]:
    """The medians of the study's own statistics."""
    record = design.record
    names = own_statistics(record)
    return {quantity_name(record.statistics[one]): number(row[f"{one}_median"]) for one in names}


def legend(design: Design, rows: pd.DataFrame) -> str:
    """How to read `outcome` and `own`, for these rows."""
    own = ["the study's own statistics"] * bool(own_statistics(design.record))
    return sentences(
        f"{listed(['Delay (years)', 'status (share of K)', *own])} are medians",
        delay_basis(rows),
        "A dash is where none recovers even without bycatch"
        * bool(rows["delay_unfinished"].isna().any()),
        "* marks where most reach the target but fall back" * bool((rows["fell_back"] > 0.5).any()),
        status_note(design.record),
        errors(rows),
    )


def errors(rows: pd.DataFrame) -> str:
    close = rows["grade"].isin((NEARLY_MEETS, NARROWLY_MEETS)).any()
    return (
        "± is a standard error"
        + "; another seed could reverse “just met” or “borderline”" * bool(close)
    )


def tuned_value(tuning: Tuned) -> str:
    """With its 95 % Monte Carlo interval."""
    if tuning.value is None:
        return "none meets the objective"
    quality = interval_text(tuning.lower, tuning.upper) if tuning.outcome == "tuned" else "a bound"
    return f"{parameter_phrase(tuning.parameter, float(f'{tuning.value:.6g}'))} ({quality})"
