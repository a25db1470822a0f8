"""A study's conclusion as paragraphs and tables of plain text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from mse.drawing import words as numbers
from mse.drawing.text_table import text_table
from mse.reporting import words
from mse.reporting.study import clauses
from mse.reporting.study.conclusion import Conclusion
from mse.reporting.study.grading import NARROWLY_MEETS, NEARLY_MEETS, grades
from mse.reporting.study.trials import Trials
from mse.reporting.study.verdicts import estimate_of

if TYPE_CHECKING:
    from mse.reporting.study.bearings import Bearing
    from mse.reporting.study.design import Design
    from mse.store.results import StoredResults

_MOST_ROWS = 60
_WIDTH = 98
_VERDICTS = ("not met", "borderline", "just met", "met")  # by grade
_CLOSE = (
    "“Just met” and “borderline” are within Monte Carlo error of the required probability, one on "
    "each side of it"
)


def _filled(text: str, indent: str = "", later: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=later or indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def blocks(results: StoredResults, *, grid: bool) -> list[str]:
    """The tuned values and the limits; and with `grid`, what became of the scenarios."""
    conclusion = Conclusion(results)
    parts: list[Iterable[str]] = [
        _tunings(conclusion),
        _limits(conclusion),
        *_comparisons(conclusion),
    ]
    if grid and (design := conclusion.design):
        small = len(design.names) * len(design.procedures) * design.subpopulations <= _MOST_ROWS
        parts.append([_filled(conclusion.opening())])
        parts.append(_outcomes(design) if small else _tallies(conclusion))
        parts += [_pooled(conclusion, design), *_bearings(conclusion), _findings(conclusion, small)]
        parts.append(_filled(f"Warning: {text}") for text in conclusion.warnings())
    return [block for part in parts if (block := "\n".join(part))]


def _tunings(conclusion: Conclusion) -> Iterator[str]:
    record = conclusion.record
    for tuning, row in conclusion.tunings:
        name = row.procedure
        if tuning.tuned_for:
            name += f", {words.settings_phrase(tuning.tuned_for)}"
        if row.outcome == "unattainable":
            yield f"{name}: {conclusion.notes_of(tuning)}"
        else:
            ends = ["open" if math.isnan(end) else f"{end:.4g}" for end in (row.lower, row.upper)]
            quality = f"95 % Monte Carlo interval {ends[0]} to {ends[1]}"
            if row.outcome == "at-bound":
                quality = "every value tried meets the objective"
            yield f"{name}: {row.parameter} = {row.value:.6g} ({quality})"
        text = ", ".join(filter(None, (f"for {row.objective}", clauses.made_at(tuning))))
        if len(tuning.cases) > 1:
            text += f"; hardest {words.in_scenario(tuning.case(row.binding_scenario).label)}"
        yield _filled(text, "    ")
    if caution := conclusion.tuning_caution():
        yield _filled(caution)
    for procedure in record.procedures:
        if procedure.borrowed:
            yield _filled(
                f"{procedure.name} {clauses.joined(clauses.borrowed(procedure.borrowed))}"
            )


def _limits(conclusion: Conclusion) -> Iterator[str]:
    for row in conclusion.limits.itertuples():
        when = f"{row.year} {row.place}".rstrip()
        yield f"{row.procedure}: the limit for {when} is {clauses.limit_text(row)}"


def _comparisons(conclusion: Conclusion) -> Iterator[list[str]]:
    for comparison in conclusion.comparisons:
        heads, rows = comparison.table()
        lines = [textwrap.wrap(head, 18) for head in heads]
        depth = max(map(len, lines))
        stacked = zip(*([""] * (depth - len(one)) + one for one in lines), strict=True)
        yield [
            f"{comparison.procedure}, for each {comparison.noun}:",
            text_table([*stacked, *rows], left=()),
            _filled(comparison.note()),
        ]


def _judged(row: Any, replicates: int) -> list[str]:
    """A graded row's objective, its probability and the verdict."""
    one = estimate_of(row, replicates)
    chance = f"{one.probability} ± {one.error}" if one.error else one.probability
    if one.judged:
        chance += f" of {one.judged:,}"
    return [row.objective, chance, "none judged" if one.judged == 0 else _VERDICTS[row.grade]]


def _outcomes(design: Design) -> Iterator[str]:
    """Each procedure in each scenario and subpopulation, beside its own objectives."""
    record = design.record
    trials = Trials(design, range(len(design.names)), range(len(design.procedures)))
    arrays = trials.summary("final_status_median", "extinct") | trials.delays()
    summary = trials.table(arrays, range(design.subpopulations))
    objectives = design.results.objectives.assign(grade=grades)
    judged = objectives.groupby(["scenario", "procedure", "subpopulation"])
    lost = bool(summary["extinct"].any())
    head = ["", "Status", "Delay", "Objective", "Probability", "Verdict"]
    if lost:
        head.insert(3, "Extinct")
    for (name, stock), some in summary.groupby(["scenario", "subpopulation"], sort=False):
        scenario = record.scenario(name)
        titles = (words.scenario_name(scenario.label), design.subpopulation_label(stock))
        yield ": ".join(filter(None, titles))
        rows = [head]
        for row in some.itertuples():
            delay = clauses.delay_text(row, words.last_year(record, [scenario.settings["years"]]))
            own = [f"  {row.procedure}", f"{row.final_status_median:.3f}", delay]
            if lost:
                own.append(numbers.percentage(row.extinct))
            for one in judged.get_group((name, row.procedure, stock)).itertuples():
                rows.append([*own, *_judged(one, design.replicates)])
                own = [""] * len(own)
        yield text_table(rows, left=(0, *range(len(head) - 3, len(head))))
    targets = {scenario.settings["target_status"] for scenario in record.scenarios}
    target = f"{targets.pop():g} of K" if len(targets) == 1 else "the target status"
    notes = [
        "Status is the median at the end, as a share of carrying capacity, K",
        f"Delay is the median number of years by which bycatch puts off reaching {target}",
        *clauses.delay_notes(summary, design.replicates),
        "± is the Monte Carlo standard error",
    ]
    if objectives["grade"].isin((NEARLY_MEETS, NARROWLY_MEETS)).any():
        notes.append(_CLOSE)
    yield f"\n{_filled(numbers.sentences(*notes))}"


def _tallies(conclusion: Conclusion) -> Iterator[str]:
    """How often each procedure of a large study meets its objectives, and where it does worst."""
    overview = conclusion.verdicts.overview.values()
    for one in overview:
        tally = one.tally
        close = f" ({tally.close:,} close)" if tally.close else ""
        broken = f", and broke in {one.broken:,} more" if one.broken else ""
        yield f"{one.procedure}: met in {tally.met:,} of {tally.of:,} scenarios{close}{broken}"
        verdict = _VERDICTS[one.lowest.grade or 0]
        yield f"    {one.lowest_objective}: at worst {one.lowest.probability}, {verdict}"
        if one.scenario:
            where = ", ".join(filter(None, (words.scenario_name(one.scenario), one.subpopulation)))
            yield f"    Hardest scenario: {where}"
    if any(one.tally.close for one in overview):
        yield "A close verdict is within Monte Carlo error, so another seed could reverse it."


def _pooled(conclusion: Conclusion, design: Design) -> Iterator[str]:
    rows, note = conclusion.pooled_verdicts()
    if rows.empty:
        return
    lines = []
    for row in rows.itertuples():
        where = filter(None, (row.point, design.subpopulation_label(row.subpopulation)))
        lines.append([f"  {row.procedure}", *where, *_judged(row, design.replicates)])
    yield "Pooled over the weighted reference set:"
    yield text_table(lines, left=range(6))
    if note:
        yield note


def _table_of(bearing: Bearing, names: list[str]) -> str:
    return textwrap.indent(text_table(bearing.table(names), left=range(len(names) + 1)), "  ")


def _bearings(conclusion: Conclusion) -> Iterator[list[str]]:
    for bearing in conclusion.tabled_bearings:
        tables, names = [""], []
        for name in bearing.reaches:
            names.append(name)
            if len(names) > 1 and max(map(len, _table_of(bearing, names).splitlines())) > _WIDTH:
                tables, names = [*tables, ""], [name]
            tables[-1] = _table_of(bearing, names)
        yield [f"{bearing.title}:", *tables, _filled(bearing.note(), "  ")]


def _findings(conclusion: Conclusion, with_verdicts: bool) -> Iterator[str]:
    """What each procedure bears, and its verdict unless the tallies have just given that."""
    for name, overview in conclusion.overviews.items():
        parts = conclusion.borne(name)
        if with_verdicts and overview.tally.of + overview.broken > 1:
            parts.append(clauses.verdict(overview))
        if parts:
            yield _filled(f"{name} {clauses.joined(parts)}", later="    ")
    yield from map(_filled, conclusion.remarks())
