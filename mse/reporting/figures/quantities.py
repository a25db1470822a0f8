"""What `--show` names: any statistic, or the probability of meeting the objective."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mse.drawing.intervals import Points
from mse.drawing.marks import Look
from mse.drawing.scales import Band, Scale
from mse.drawing.words import capitalised, listed, percentage, sentences
from mse.numerics.arrays import Floats
from mse.reporting.design import PLACE
from mse.reporting.figures.selection import Selection
from mse.reporting.words import delay_basis, last_year, quantity_name, uncapitalised

PROBABILITY = "probability"
SHORT_NAMES = {
    "delay": "recovery_delay",
    "share": "recovery_delay_share",
    "status": "final_status",
    "bycatch": "mean_bycatch",
}
_DELAYS = ("recovery_delay", "recovery_delay_share")
_ASKED_OF = {  # the statistic that an objective at the end of the run sets a level for
    "status": "final_status",
    "floor": "min_status",
    "max_delay": "recovery_delay",
    "max_delay_share": "recovery_delay_share",
}


@dataclass(frozen=True, kw_only=True)
class Plotted:
    """Something that some rows have a central value and an interval of.

    Attributes:
        columns: Of the interval's start, the centre and the interval's end.
        factor: From stored values to those on the axis.
        span: The least that its axis covers, so that a trifle is not made to look large.
        above, below: Bands for values that have no place on the axis, drawn if there are any.
        shares: The column of the share of the replicates that are in its band.
        levels: What each row's objectives ask of it, by the row's `PLACE`.
    """

    name: str
    label: str
    noun: str = ""
    columns: Sequence[str]
    factor: float = 1.0
    span: Sequence[float] = ()
    above: Band | None = None
    below: Band | None = None
    shares: str = ""
    levels: dict[Any, list[float]]

    @property
    def is_delay(self) -> bool:
        return self.name in _DELAYS

    @property
    def plotted(self) -> list[str]:
        """The columns that a figure of it rests on."""
        delays = ["delay_replicates", "never_recovered", "fell_back"] * self.is_delay
        return [*self.columns, *delays, *filter(None, [self.shares])]

    def values(self, rows: pd.DataFrame) -> Floats:
        return self.factor * np.array([rows[column] for column in self.columns], dtype=float)

    def scale(self, rows: pd.DataFrame) -> Scale:
        values = self.values(rows)
        levels = [level for own in self.levels.values() for level in own]
        every = np.concatenate([values.ravel(), self.span, levels])
        finite = every[np.isfinite(every)] if np.isfinite(every).any() else np.zeros(1)
        some = bool(self.shares) and (rows[self.shares] > 0).any()
        some = some or (self.is_delay and np.isnan(values).any())
        above, below = (
            band if band and (some or (values == end).any()) else None
            for band, end in ((self.above, np.inf), (self.below, -np.inf))
        )
        return Scale(self.label, finite.min(), finite.max(), above, below, whole=self.is_delay)

    def points(self, rows: pd.DataFrame, look: Look, *, judged: bool, **more: Any) -> Points:
        """One series, at `rows["x"]`. One that is not `judged` is only there to compare with."""
        if judged:
            places = zip(*(rows[column].tolist() for column in PLACE), strict=True)
            more["levels"] = [self.levels.get(place, []) for place in places]
            more["hollow"] = rows["met"].to_numpy() == 0
        if self.shares:
            more["shares"] = rows[self.shares].to_numpy()
        if self.is_delay:
            more["starred"] = rows["fell_back"].to_numpy() > 0.5
        return Points(look=look, at=rows["x"].to_numpy(), values=self.values(rows), **more)


def chosen(selection: Selection, usual: Sequence[str], procedures: Sequence[str]) -> list[str]:
    """The names to show. Unless chosen, a delay is a share where an objective has it so."""
    record, stored = selection.record, selection.design.outcomes.columns
    statistics = [name for name in record.statistics if f"{name}_median" in stored]
    options = list(dict.fromkeys([*SHORT_NAMES, PROBABILITY, *statistics]))
    if names := [options[place] for place in selection.choices.several("show", options)]:
        return names
    aims = (aim for name in procedures for aim in record.procedure(name).objectives)
    as_share = any(aim.measure == "max_delay_share" for aim in aims)
    return ["share" if as_share and name == "delay" else name for name in usual]


def quantities(selection: Selection, names: Sequence[str], rows: pd.DataFrame) -> list[Plotted]:
    """With the user's labels, of which that for y goes to the first."""
    found, label = [quantity(selection, name, rows) for name in names], selection.choices.label
    found = [replace(one, label=label(n, one.label)) for n, one in zip(names, found, strict=True)]
    return [replace(found[0], label=label("y", found[0].label)), *found[1:]]


def quantity(selection: Selection, name: str, rows: pd.DataFrame) -> Plotted:
    record = selection.record
    name = name if name in record.statistics else SHORT_NAMES.get(name, name)
    if name == PROBABILITY:
        noun = "probability of meeting the objective"
        judged = rows[rows["procedure"] != selection.design.unfished]
        levels = {tuple(place): [p] for *place, p in judged[[*PLACE, "required"]].to_numpy()}
        own: dict[str, Any] = {"columns": ("lower", name, "upper"), "span": (0.75, 1)}
        return Plotted(name=name, label=capitalised(noun), noun=noun, levels=levels, **own)
    statistic, years = record.statistics[name], selection.setting_values("years", rows)
    late = Band(f"not by\n{last_year(record, years)}", shares=True)
    own = {"label": quantity_name(statistic), "above": Band("infinite"), "factor": 1}
    if name in _DELAYS:
        own |= {"above": late, "shares": "delay_unfinished"}
        if name == "recovery_delay_share":
            own |= {"label": f"{statistic.label} (% longer)", "factor": 100}
        own["span"] = 0, max(5, own["factor"] * _longest_delay(selection, name, rows))
    elif name == "recovery_year":
        own |= {"above": late, "shares": "never_recovered"}
        own["span"] = 0, years[-1] if np.isinf(rows[f"{name}_q95"]).any() else 5
    elif name == "final_status":
        own |= {
            "above": None,
            "below": Band("extinct", shares=True, reached=False),
            "shares": "extinct",
        }
        own["span"] = 0.75, 1
    elif name == "mean_bycatch":
        own["span"] = 0, 1
    return Plotted(
        name=name,
        noun=uncapitalised(statistic.label),
        columns=[f"{name}_{level}" for level in ("q05", "median", "q95")],
        levels=_levels(selection, name, rows, own["factor"]),
        **own,
    )


def _longest_delay(selection: Selection, name: str, rows: pd.DataFrame) -> float:
    """The delay that "not by the end" stands for, where an interval reaches it; or else 0.

    An axis that stopped at the longest finite delay would make such an interval look short.
    """
    design, late = selection.design, rows[np.isinf(rows[f"{name}_q95"])]
    unfished = design.outcomes[design.outcomes["procedure"] == design.unfished]
    unfished = unfished[["scenario", "subpopulation", "recovery_year_median"]]
    unfished = unfished.merge(late[["scenario", "subpopulation"]])
    years = np.array(
        [design.record.scenario(one).settings["years"] for one in unfished["scenario"]]
    )
    without = unfished["recovery_year_median"].to_numpy()
    delays = np.maximum(years - without, 0)
    if name == "recovery_delay_share":
        delays = delays[without > 0] / without[without > 0]
    return float(delays.max(initial=0))


def _levels(
    selection: Selection, name: str, rows: pd.DataFrame, factor: float
) -> dict[Any, list[float]]:
    levels = defaultdict(list)
    for place, aim, level, end in objectives_of(selection, rows):
        statistic = aim.statistic or _ASKED_OF.get(aim.measure)
        if statistic == name and end == selection.record.scenario(place[0]).settings["years"]:
            levels[place].append(factor * level)
    return dict(levels)


def objectives_of(selection: Selection, rows: pd.DataFrame) -> list[tuple[Any, Any, float, int]]:
    """Each objective of each row: its `PLACE`, itself, its level, and the year it is judged in."""
    record, found = selection.record, []
    judged = rows.loc[rows["procedure"] != selection.design.unfished, PLACE].drop_duplicates()
    verdicts = selection.design.verdicts[[*PLACE, "objective", "level"]].merge(judged)
    for *place, text, mnpl in verdicts.to_numpy():
        aim, years = record.objective(text), record.scenario(place[0]).settings["years"]
        if not np.isnan(level := mnpl if aim.level == "mnpl" else aim.level):
            found.append((tuple(place), aim, level, min(aim.horizon or years, years)))
    return found


def facts(selection: Selection, shown: Sequence[Plotted], rows: pd.DataFrame) -> str:
    """All that a figure of intervals must say to be true without its caption."""
    record, parts = selection.record, [selection.facts(rows)]
    stated = (record.scenario(name).settings for name in set(rows["scenario"]))
    if all(settings.get("population.initial_status") is None for settings in stated):
        ends = dict.fromkeys(f"{end:.2f}" for end in rows["start_status"].agg(["min", "max"]))
        parts.append(f"The median initial status is {' to '.join(ends)}")
    if any(one.name != PROBABILITY for one in shown):
        parts.append(f"Medians and 90 % intervals of {record.replicates:,} replicates")
    if any(one.name == PROBABILITY for one in shown):
        parts.append(f"Probabilities, from {record.replicates:,} replicates, have 95 % intervals")
    if any(one.is_delay for one in shown):
        parts.append(delay_basis(rows))
    if rows["extinct"].any() and all(one.shares != "extinct" for one in shown):
        parts.append(f"Up to {percentage(rows['extinct'].max())} of the replicates go extinct")
    return sentences(*parts)


def caption(subject: str, shown: Sequence[Plotted], rows: pd.DataFrame, note: str) -> str:
    """`subject` follows the quantities' names, and `note` is from `facts`."""
    parts = [f"{capitalised(listed(dict.fromkeys(one.noun for one in shown)))} {subject}", note]
    if any(one.is_delay for one in shown):
        parts.append(
            "The delay is how much later a replicate first reaches the target than it does "
            "without bycatch"
        )
        if (rows["delay_unfinished"] > 0).any():
            parts.append(
                "The grey band has the share that has not recovered when the run ends, though it "
                "may later; an open arrow is an interval that reaches those replicates"
            )
        if (rows["fell_back"] > 0.5).any():
            parts.append("An asterisk marks where most reach the target but fall back below it")
    if any(one.levels for one in shown):
        parts.append("A black dashed line is the level in the procedure's own objective")
    return sentences(*parts)
