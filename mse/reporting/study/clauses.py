"""What is said of one procedure, in clauses that follow its name."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from mse.reporting.study import survey_designs
from mse.reporting.study.design import Design
from mse.reporting.study.grading import NARROWLY_MEETS, NEARLY_MEETS
from mse.reporting.words import (
    animals,
    animals_between,
    counted,
    in_scenario,
    listed,
    probability_text,
    settings_phrase,
)
from mse.store.results import procedure_entries


def limit_text(row: Any) -> str:
    """A row of `limits`, with its interval if it has one."""
    ends = animals_between(row.lower, row.upper)
    return f"{animals(row.limit)} animals a year" + f" (95 % Monte Carlo interval {ends})" * bool(
        ends
    )


def limits_set(limits: pd.DataFrame, name: str) -> list[str]:
    """What it allows on the real data."""
    rows = limits[limits["procedure"] == name]
    if rows.empty:
        return []
    years = rows["year"].unique()
    texts = [
        f"{limit_text(row)} {row.place}".strip() + f" for {row.year}" * (len(years) > 1)
        for row in rows.itertuples()
    ]
    return ["sets a limit" + f" for {years[0]}" * (len(years) == 1) + f" of {listed(texts, 4)}"]


def mean_limit(design: Design | None, name: str) -> list[str]:
    """What it allows over a whole run."""
    if design is None or design.subpopulations > 1 or name not in design.procedures:
        return []
    limits = design.summary(["mean_limit"], [design.scenario()])["mean_limit"]
    limit = animals(limits[0, design.procedures.index(name), 0])
    where = in_scenario(design.names[design.scenario()])
    unmanaged = procedure_entries(design.results.manifest)[name]["kind"] == "recent-bycatch"
    text = f"{'takes' if unmanaged else 'allows'} {limit} animals a year on average"
    return [text + f" {where}" * (len(design.names) > 1)]


def verdict(row: dict[str, Any]) -> str:
    """Where it meets its objective, from its row of `Verdicts.overview`."""
    tally, lowest = row["tally"], row["lowest"]
    met, count = tally["met"], tally["of"]
    chance = f"a probability of {lowest.probability}"
    chance += f" for {row['lowest_objective']}" * (len(row["objectives"]) > 1)
    chance += f" in {row['subpopulation']}" * bool(row["subpopulation"])
    close = ", within Monte Carlo error of what is required"
    close *= lowest.grade in (NEARLY_MEETS, NARROWLY_MEETS)
    if count == 1:
        return f"{'meets' if met else 'fails'} its objective, with {chance}{close}"
    if met == count:
        return f"meets its objective in all {count:,} scenarios" + (
            f", narrowly in {'each' if tally['close'] == count else tally['close']}"
            * bool(tally["close"])
        )
    if lowest.grade >= NARROWLY_MEETS:
        return f"meets its objective in the {met:,} of {count:,} scenarios it has a tuning for"
    how_many = "all" if met == 0 else f"{count - met:,} of"
    verb = "narrowly misses" if tally["grade"] == NEARLY_MEETS else "fails"
    worst = f"; it does worst {in_scenario(row['scenario'])}" if row["scenario"] else ""
    return f"{verb} its objective in {how_many} {count:,} scenarios{worst}, at {chance}{close}"


def pooled_verdict(reference_set: pd.DataFrame, name: str) -> list[str]:
    """How it does over the weighted scenarios."""
    rows = reference_set[reference_set["procedure"] == name]
    if rows.empty:
        return []
    row = rows.loc[(rows["probability"] - rows["required"]).idxmin()]
    chance = probability_text(row["probability"], row["required"], 3)
    verb = ("fails", "narrowly misses", "narrowly meets", "meets")[row["grade"]]
    least = " at the lowest" * (len(rows) > 1)
    return [f"{verb} it over the weighted reference set, with a probability of {chance}{least}"]


def compared(comparison: survey_designs.Comparison) -> list[str]:
    """What it allows under each of the designs that it was tuned for."""
    options = comparison.options
    parts = [f"is tuned for each of {counted(len(options), comparison.noun)}"]
    if failed := sum(option.tuning["outcome"] == "unattainable" for option in options):
        parts[0] += f", and cannot meet its objective with {failed:,} of them"
    known = [option for option in options if not math.isnan(option.surveyed[1])]
    if known:
        known.sort(key=lambda option: option.surveyed[1])
        least, most = known[0], known[-1]
        basis = "after the first new survey"
        if comparison.estimate is not None:
            basis = f"from an estimate of {comparison.estimate:,.0f}"
        text = f"{animals(most.surveyed[1])} animals a year {basis}"
        if most is least:
            parts.append(f"allows {text}, with {settings_phrase(most.settings)}")
        else:
            parts.append(
                f"allows most with {settings_phrase(most.settings)}: {text}, against "
                f"{animals(least.surveyed[1])} with {settings_phrase(least.settings)}"
            )
        if (best := max(known, key=lambda option: option.mean)).mean > most.mean:
            parts.append(
                f"allows more over the whole run with {settings_phrase(best.settings)}: "
                f"{animals(best.mean)} a year on average, against {animals(most.mean)}"
            )
    if today := sorted(option.today for option in options if not math.isnan(option.today)):
        span = " to ".join(dict.fromkeys(map(animals, (today[0], today[-1]))))
        parts.append(f"sets a limit of {span} on the surveys made so far")
    return parts
