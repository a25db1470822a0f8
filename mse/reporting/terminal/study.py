"""A study's results as plain text."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

from mse.errors import RunError
from mse.reporting.text_table import text_table

if TYPE_CHECKING:
    from mse.reporting.study.conclusion import Conclusion
    from mse.store.results import Results

_MOST_ROWS = 60
_WIDTH = 98
_VERDICTS = ("not met", "not met?", "met?", "met")  # by grade
_CLOSE = "? marks a verdict within Monte Carlo error, which another seed could reverse."


def _paragraph(text: str) -> None:
    print(textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False))


def study(results: Results, *, grid: bool) -> None:
    """The tuned values and the limits; and with `grid`, what became of the scenarios."""
    from mse.reporting.advice import is_advice
    from mse.reporting.advice.advice import Advice
    from mse.reporting.study.conclusion import Conclusion

    if is_advice(results):
        print(f"\n{Advice(results)}\n")
        return
    conclusion = Conclusion(results)
    _tunings(conclusion)
    _limits(conclusion)
    if not grid:
        return
    print()
    if len(results.read("summary", columns=["subpopulation"])) > _MOST_ROWS:
        _tallies(conclusion)
    else:
        _outcomes(conclusion)
    _pooled(conclusion)
    for text in (*conclusion.remarks(), *(f"Warning: {one}" for one in conclusion.warnings())):
        _paragraph(text)
    print()


def _tunings(conclusion: Conclusion) -> None:
    from mse.reporting import words

    for row in conclusion.results.tuning.to_dict("records"):
        name = row["procedure"]
        if row.get("combination"):
            name += f", {words.labelled(row['combination'])}"
        if row["outcome"] == "unattainable":
            print(f"{name}: {words.labelled(row['message'])}")
            continue
        ends = ["open" if math.isnan(row[end]) else f"{row[end]:.4g}" for end in ("lower", "upper")]
        quality = (
            f"95 % Monte Carlo interval {ends[0]} to {ends[1]}"
            if row["outcome"] == "tuned"
            else "every value tried meets the objective"
        )
        print(f"{name}: {row['parameter']} = {row['value']:.6g} ({quality})")
        where = words.in_scenario(row["binding_scenario"])
        if row["binding_scenario"] == row.get("combination"):
            where = ""
        print(f"    for {row['objective']}" + f", {where}" * bool(where))
    if caution := conclusion.tuning_caution():
        _paragraph(caution)


def _limits(conclusion: Conclusion) -> None:
    from mse.reporting.study.clauses import limit_text

    limits = conclusion.limits
    if len(limits):
        print()
    for row in limits.itertuples():
        place = f" {row.place}" * bool(row.place)
        print(f"{row.procedure}: the limit for {row.year}{place} is {limit_text(row)}")
    for comparison in conclusion.comparisons:
        print(f"\n{comparison.procedure}, for each {comparison.noun}:")
        heads, rows = comparison.table()
        lines = [textwrap.wrap(head, 18) for head in heads]
        depth = max(map(len, lines))
        stacked = zip(*([""] * (depth - len(one)) + one for one in lines), strict=True)
        print(text_table([*stacked, *rows], left=()))
        _paragraph(comparison.note())


def _judged(row: Any, replicates: int) -> list[str]:
    """A graded row's objective, its probability and the verdict."""
    from mse.reporting.study.verdicts import estimate_of

    one = estimate_of(row, replicates)
    chance = one.probability + f" ± {one.error}" * bool(one.error)
    chance += f" of {one.judged:,}" if one.judged else ""
    return [row.objective, chance, "none judged" if one.judged == 0 else _VERDICTS[row.grade]]


def _outcomes(conclusion: Conclusion) -> None:
    """Each procedure in each scenario and subpopulation, beside its own objectives."""
    from mse.reporting import words
    from mse.reporting.study.grading import falls_back, grades

    results, design = conclusion.results, conclusion.design
    assert design is not None
    summary = results.summary.assign(falls=falls_back)
    objectives = results.objectives.assign(grade=grades)
    judged = objectives.groupby(["scenario", "procedure", "subpopulation"])
    lost = bool(summary["extinct"].any())
    head = ["", "Status", "Delay", *["Extinct"] * lost, "Objective", "Probability", "Verdict"]
    for (scenario, stock), some in summary.groupby(["scenario", "subpopulation"], sort=False):
        label = design.subpopulation_label(stock)
        print(words.scenario_name(scenario) + f": {label}" * bool(label))
        rows = [head]
        for row in some.itertuples():
            delay = row.recovery_delay_median
            own = [
                f"  {row.procedure}",
                f"{row.final_status_median:.3f}",
                ("never" if math.isnan(delay) else f"{delay:g}") + "*" * row.falls,
                *[words.percentage(row.extinct)] * lost,
            ]
            for one in judged.get_group((scenario, row.procedure, stock)).itertuples():
                rows.append([*own, *_judged(one, design.replicates)])
                own = [""] * len(own)
        print(text_table(rows, left=(0, *range(len(head) - 3, len(head)))))
    targets = summary["target_status"].unique()
    target = f"{targets[0]:g} of K" if len(targets) == 1 else "the target status"
    print()
    _paragraph(
        words.sentences(
            f"Status is the median at the end, as a share of K. Delay is the median number of "
            f"years by which bycatch puts off reaching {target}",
            "* marks a population that reaches that but does not stay there"
            * bool(summary["falls"].any()),
            words.status_note(results.manifest),
            "± is the Monte Carlo standard error",
            _CLOSE * bool(objectives["grade"].isin((1, 2)).any()),
        )
    )


def _tallies(conclusion: Conclusion) -> None:
    """How often each procedure of a large study meets its objectives, and where it does worst."""
    from mse.reporting.words import scenario_name

    overview = conclusion.verdicts.overview
    for row in overview:
        tally, lowest = row["tally"], row["lowest"]
        close = f" ({tally['close']:,} close)" * bool(tally["close"])
        print(f"{row['procedure']}: met in {tally['met']:,} of {tally['of']:,} scenarios{close}")
        print(
            f"    {row['lowest_objective']}: at worst {lowest.probability}, "
            f"{_VERDICTS[lowest.grade]}"
        )
        if row["scenario"]:
            where = ", ".join(filter(None, (scenario_name(row["scenario"]), row["subpopulation"])))
            print(f"    Hardest scenario: {where}")
    print()
    if any(row["tally"]["close"] for row in overview):
        _paragraph(f"{_CLOSE} Those are counted as close.")


def _pooled(conclusion: Conclusion) -> None:
    from mse.reporting.words import scenario_name

    (rows, note), design = conclusion.pooled_verdicts(), conclusion.design
    if rows.empty or design is None:
        return
    print("\nPooled over the weighted reference set:")
    lines = [
        [
            f"  {row.procedure}",
            *[scenario_name(row.scenario)] * bool(design.crossed),
            *filter(None, [design.subpopulation_label(row.subpopulation)]),
            *_judged(row, design.replicates),
        ]
        for row in rows.itertuples()
    ]
    print(text_table(lines, left=range(6)))
    print(f"{note}\n" if note else "")


def fail_if_unattainable(results: Results) -> None:
    """In advice only the advised procedures count: that no limit survives a doubt is an answer."""
    tuning = results.tuning
    if advice := results.manifest["study"].get("advice"):
        tuning = tuning[tuning["procedure"].isin(advice["procedures"])]
    names = tuning.loc[tuning["outcome"] == "unattainable", "procedure"].unique()
    if len(names):
        raise RunError(
            f"no value meets the objective for {', '.join(names)}. The other results are complete."
        )
