"""What is said of one procedure, in clauses that follow its name."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mse.drawing.words import (
    animals,
    animals_between,
    counted,
    interval_text,
    listed,
    probability_text,
    sentences,
)
from mse.reporting.study.grading import NARROWLY_MEETS, NEARLY_MEETS
from mse.reporting.study.trials import Trials
from mse.reporting.words import in_scenario, parameter_name, setting_phrase, settings_phrase
from mse.studies.values import text_of

if TYPE_CHECKING:
    import pandas as pd

    from mse.reporting.study.design import Design
    from mse.reporting.study.survey_designs import DesignComparison
    from mse.reporting.study.verdicts import Overview
    from mse.studies.model import Borrowed, Tuned


def joined(parts: list[str]) -> str:
    """Clauses as sentences, of which the first follows the procedure's name."""
    return sentences(parts[0], *(f"It {part}" for part in parts[1:]))


def delay_text(row: Any, end: str) -> str:
    """A row's median delay, as `Trials.delays` has it, in a run that ends in `end`."""
    if math.isnan(row.delay_unfinished):
        return "–"
    if math.isnan(row.recovery_delay_median):
        return f"not by {end}"
    return f"{round(row.recovery_delay_median, 1):g}{'*' if row.falls else ''}"


def delay_notes(rows: pd.DataFrame, replicates: int) -> Iterator[str]:
    """How to read those rows' delays."""
    counts = rows["delay_replicates"]
    if len(some := counts[(counts > 0) & (counts < replicates)]):
        span = " to ".join(dict.fromkeys(f"{count:,.0f}" for count in (some.min(), some.max())))
        yield (
            "A delay is of the replicates that start below the target and reach it without "
            f"bycatch: {span} of {replicates:,}, where that is not all"
        )
    if rows["delay_unfinished"].isna().any():
        yield "A dash marks where none recovers in the run even without bycatch"
    if ((rows["falls"] > 0) & rows["recovery_delay_median"].notna()).any():
        yield "* marks where most replicates reach the target but fall back below it"


def limit_text(row: Any) -> str:
    """A row of `limits`, with its interval if it has one."""
    text, ends = f"{animals(row.limit)} animals a year", animals_between(row.lower, row.upper)
    return f"{text} (95 % Monte Carlo interval {ends})" if ends else text


def limits_set(limits: pd.DataFrame, name: str) -> list[str]:
    """What it allows on the real data."""
    rows = limits[limits["procedure"] == name]
    if rows.empty:
        return []
    texts = [f"{limit_text(row)} {row.place}".strip() for row in rows.itertuples()]
    if rows["year"].nunique() == 1:
        return [f"sets a limit for {rows['year'].iloc[0]} of {listed(texts, 4)}"]
    texts = [f"{text} for {year}" for text, year in zip(texts, rows["year"], strict=True)]
    return [f"sets a limit of {listed(texts, 4)}"]


def mean_limit(design: Design | None, name: str) -> list[str]:
    """What it allows over a whole run."""
    if design is None or design.subpopulations > 1 or name not in design.procedures:
        return []
    trials = Trials(design, [design.scenario()], [design.procedures.index(name)])
    limit = trials.summary("mean_limit")["mean_limit"].item()
    if math.isnan(limit):
        return []
    verb = "takes" if design.record.procedure(name).role == "status-quo" else "allows"
    text = f"{verb} {animals(limit)} animals a year on average"
    if len(design.names) > 1:
        text += f" {in_scenario(design.record.scenarios[design.scenario()].label)}"
    return [text]


def _values(values: list[Any]) -> str:
    return listed(map(text_of, values)) or "no stated value"


def made_at(tuning: Tuned) -> str:
    """Where a tuning's objectives were made to hold: the values of all that the study varies."""
    keys = [key for case in tuning.cases for key in case.label.values]
    values = {key: tuning.values(key) for key in keys}
    pooled = any(case.label.pooled for case in tuning.cases)
    stated = [
        f"{setting_phrase(key)} = {_values(own)}"
        for key, own in values.items()
        # A reference set is known by its members, which the report lists.
        if key not in tuning.tuned_for and own and not (pooled and key not in keys and own[1:])
    ]
    joint = "; " if any(len(own) > 1 for own in values.values()) else ", "
    where = ["over the reference set"] if pooled else []
    if stated:
        where.append(f"with {joint.join(stated)}")
    return " ".join(where) or ("" if tuning.tuned_for else "in the base case")


def tuned(tuning: Tuned, row: Any) -> str:
    """From its row of the table `tuning`."""
    parameter, where = parameter_name(tuning.parameter), made_at(tuning)
    if row.outcome == "unattainable":
        return f"cannot meet its objective with any {parameter} that was tried, {where}"
    quality = f"95 % interval {interval_text(row.lower, row.upper)}"
    if row.outcome == "at-bound":
        quality = "the least cautious tried, as all meet the objective"
    return f"is tuned to {parameter} = {row.value:g} ({quality}) {where}"


def borrowed(source: Borrowed) -> list[str]:
    return [f"takes its value from the tuning of “{source.procedure}”"]


def verdict(overview: Overview) -> str:
    """Where it meets its objective."""
    if overview.broken:
        broken = counted(overview.broken, "scenario")
        return f"broke in {broken}. Where it ran, it {_where_met(overview)}"
    return _where_met(overview)


def _where_met(overview: Overview) -> str:
    tally, lowest = overview.tally, overview.lowest
    met, count = tally.met, tally.of
    every = "both" if count == 2 else f"all {count:,}"
    chance = f"a probability of {lowest.probability}"
    if len(overview.objectives) > 1:
        chance += f" for {overview.lowest_objective}"
    if overview.subpopulation:
        chance += f" in {overview.subpopulation}"
    if lowest.grade in (NEARLY_MEETS, NARROWLY_MEETS):
        chance += ", within Monte Carlo error of what is required"
    if count == 1 and lowest.judged == 0:
        return "is not tested by its objective, as no replicate has a recovery to delay"
    if count == 1:
        verb = ("fails", "is borderline for", "just meets", "meets")[tally.grade]
        return f"{verb} its objective, with {chance}"
    if met == count:
        text = f"meets its objective in {every} scenarios"
        if tally.close:
            text += f", narrowly in {'each' if tally.close == count else tally.close}"
        return text
    if lowest.grade is not None and lowest.grade >= NARROWLY_MEETS:
        return f"meets its objective in the {met:,} of {count:,} scenarios it has a tuning for"
    if tally.grade == NEARLY_MEETS:
        where = f"is borderline in {every} scenarios"
        if met:
            where = f"meets its objective in {met:,} of {count:,} scenarios"
            where += ", and is borderline in the rest"
        return f"{where}: at worst it has {chance}"
    how_many = every if met == 0 else f"{count - met:,} of {count:,}"
    worst = f"; it does worst {in_scenario(overview.scenario)}" if overview.scenario else ""
    return f"fails its objective in {how_many} scenarios{worst}, at {chance}"


def pooled_verdict(reference_set: pd.DataFrame, name: str) -> list[str]:
    """How it does over the weighted scenarios."""
    rows = reference_set[reference_set["procedure"] == name]
    if rows.empty:
        return []
    row = rows.loc[(rows["probability"] - rows["required"]).idxmin()]
    chance = probability_text(row["probability"], row["required"], 3)
    verb = ("fails", "narrowly misses", "narrowly meets", "meets")[row["grade"]]
    least = " at the lowest" if len(rows) > 1 else ""
    return [f"{verb} it over the weighted reference set, with a probability of {chance}{least}"]


def compared(comparison: DesignComparison) -> list[str]:
    """What it allows under each of the designs that it was tuned for."""
    options = comparison.options
    parts = [f"is tuned for each of {counted(len(options), comparison.noun)}"]
    if failed := sum(option.value is None for option in options):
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
