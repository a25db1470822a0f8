"""What the figures of medians and intervals share: their quantities, facts and captions."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from mse.drawing.words import listed, percentage, sentences
from mse.reporting.study.figures.intervals import QUANTITIES, Outcomes, Quantity
from mse.reporting.study.figures.selection import FigureSelection
from mse.reporting.words import last_year

_NOUNS = {
    "recovery_delay": "recovery delay",
    "recovery_delay_share": "recovery delay as a share of the time to recover without bycatch",
    "final_status": "final status",
    "mean_bycatch": "mean bycatch",
}


def quantities_of(
    selection: FigureSelection,
    usual: Sequence[str],
    scenarios: Sequence[int],
    procedures: Sequence[int],
) -> list[Quantity]:
    """Those chosen, with their labels. A delay is by default a share where an objective has one."""
    choices, record = selection.choices, selection.design.record
    names = [list(QUANTITIES)[place] for place in choices.several("show", list(QUANTITIES))]
    if not names:
        shown = [record.procedure(selection.design.procedures[index]) for index in procedures]
        measures = {aim.measure for procedure in shown for aim in procedure.objectives}
        names = list(usual)
        if "max_delay_share" in measures and "delay" in names:
            names[names.index("delay")] = "share"
    end = last_year(record, selection.setting_values("years", scenarios))
    found = []
    for name in names:
        quantity = QUANTITIES[name]
        label = choices.label(name, quantity.label)
        if name == names[0]:
            label = choices.label("y", label)
        above = quantity.above and dataclasses.replace(quantity.above, label=f"not by\n{end}")
        found.append(dataclasses.replace(quantity, label=label, above=above))
    return found


def _seen(outcomes: Sequence[Outcomes], name: str) -> list[float]:
    values = np.concatenate([one[name].ravel() for one in outcomes])
    return list(np.unique(values[np.isfinite(values)]))


def counts_differ(quantities: Sequence[Quantity], outcomes: Sequence[Outcomes]) -> bool:
    """Whether the delays shown rest on different numbers of replicates."""
    delays = any(quantity.is_delay for quantity in quantities)
    return delays and len(_seen(outcomes, "delay_replicates")) > 1


def facts(
    selection: FigureSelection,
    scenarios: Sequence[int],
    quantities: Sequence[Quantity],
    outcomes: Sequence[Outcomes],
) -> str:
    """All that a figure must say to be true without its caption."""
    design, start, lost = selection.design, "", ""
    stated = [design.record.scenarios[row].settings for row in scenarios]
    if all(settings.get("population.initial_status") is None for settings in stated):
        starts = _seen(outcomes, "start_status")
        ends = dict.fromkeys(f"{end:.2f}" for end in (starts[0], starts[-1]))
        start = f"The median initial status is {' to '.join(ends)}"
    extinct = _seen(outcomes, "extinct")[-1]
    if extinct > 0 and not any(quantity.below for quantity in quantities):
        lost = f"Up to {percentage(extinct)} of the replicates go extinct"
    return sentences(
        selection.facts(scenarios),
        start,
        f"Medians and 90 % intervals of {design.replicates:,} replicates",
        _delay_facts(selection, scenarios, outcomes) if any(q.is_delay for q in quantities) else "",
        lost,
    )


def _delay_facts(
    selection: FigureSelection, scenarios: Sequence[int], outcomes: Sequence[Outcomes]
) -> str:
    targets = selection.setting_values("target_status", scenarios)
    target = f"{targets[0]:g} of K" if len(targets) == 1 else "each scenario's target"
    counts = _seen(outcomes, "delay_replicates")
    if counts == [selection.design.replicates]:
        return f"Delay is in reaching {target}"
    if counts == [0]:
        if _seen(outcomes, "recovery_delay_median") == [0]:
            return f"All start at or above {target}, and so have no delay"
        return f"None has a delay: none reaches {target} from below, even without bycatch"
    count = f"{counts[0]:,.0f}" if len(counts) == 1 else "n replicates"
    text = f"Delay is of the {count} that start below {target} and reach it without bycatch"
    if any(
        (one["recovery_delay_median"][one["delay_replicates"] == 0] == 0).any() for one in outcomes
    ):
        text += "; it is 0 where all start there"
    return text


def caption(
    subject: str, quantities: Sequence[Quantity], outcomes: Sequence[Outcomes], note: str
) -> str:
    """`subject` follows the quantities' names, and `note` is from `facts`."""
    nouns = listed(_NOUNS[quantity.column] for quantity in quantities)
    parts = [f"{nouns[0].upper()}{nouns[1:]} {subject}", note]
    if any(quantity.is_delay for quantity in quantities):
        parts.append(
            "The delay is how much later a replicate first reaches the target than it does "
            "without bycatch"
        )
        if any(_seen(outcomes, "delay_unfinished")):
            parts.append(
                "The grey band has the share that has not recovered when the run ends, though it "
                "may later; an open arrow is an interval that reaches those replicates"
            )
        if any(_seen(outcomes, "falls")):
            parts.append("An asterisk marks where most reach the target but fall back below it")
    if any(np.isfinite(q.levels(one)).any() for q in quantities for one in outcomes):
        parts.append("A black dashed line is the level in the procedure's own objective")
    return sentences(*parts)
