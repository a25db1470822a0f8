"""Any statistic against any setting. `recovery-delay` is after Winship & Hammond's Fig. 12."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mse.drawing.chart import Chart, Grid, Panel
from mse.drawing.intervals import Intervals
from mse.drawing.lettering import LINE, SMALL, width_of
from mse.drawing.marks import Look
from mse.drawing.scales import Groups
from mse.drawing.views import Drawing, View
from mse.drawing.words import capitalised, probability_text, sentences
from mse.reporting.design import (
    INITIAL_STATUS,
    NO_DIMENSION,
    SCENARIO,
    Design,
    Dimension,
)
from mse.reporting.figures import quantities
from mse.reporting.figures.quantities import Plotted
from mse.reporting.figures.selection import Selection, pages, view
from mse.reporting.words import own_statistics, parameter_name, setting_phrase, swept_name
from mse.studies.values import text_of

_PROCEDURE = "procedure"  # as a choice of panels
_MOST_PROCEDURES = 8  # in one of the report's figures
_MOST_GROUPS = 25
_MOST_ROWS = 30  # for the scenarios to be shown unasked
_MARKS = ("✗", "✗?", "✓?", "✓")  # by grade
NO_DELAY = "not even without bycatch"
BESIDE = (
    "Beside a row is the probability of meeting the objective (of several, the nearest to "
    "failing), with ? if the verdict is within Monte Carlo error"
)


def views(design: Design) -> Iterator[View]:
    """Delay and status; the study's own statistics; and each setting that a procedure sweeps."""
    own = own_statistics(design.record)[:4]
    for ending, page in pages(design.shown, _MOST_PROCEDURES):
        procedures = list(dict.fromkeys([design.unfished, *page]))
        make = functools.partial(drawing, procedures, ["delay", "status"])
        yield view(design, "recovery-delay", make, ending)
        make = functools.partial(drawing, procedures, own or ["status"])
        yield replace(view(design, "statistic", make, ending), reported=bool(own))
    make = functools.partial(drawing, design.shown, ["delay", "status"])
    for number, parameter in enumerate(swept(design), 1):
        yield view(design, "sweep", make, "" if number == 1 else f"-{number}", x=parameter)


def swept(design: Design) -> list[str]:
    sweeps = [design.record.procedure(name).sweep for name in design.procedures]
    return list(dict.fromkeys(key for sweep in sweeps if sweep for key in sweep.values))


@dataclass(frozen=True, kw_only=True)
class Plot:
    """Rows with the columns `x`, `series` and `facet`, and how they are to be laid out.

    Attributes:
        x: What stands along the axis. If it is not a number, each value has a named row.
        looks, facets: Of each series, and the title of each facet.
        keyed: Whether the series need a key, which they do not if the titles name them.
        marks: Further arguments for `Intervals`.
    """

    selection: Selection
    rows: pd.DataFrame
    shown: Sequence[Plotted]
    x: Dimension
    axis: str
    names: Sequence[str]
    looks: dict[str, Look]
    facets: Sequence[str]
    keyed: bool = True
    marks: dict[str, Any] | None = None

    def chart(self, note: str) -> Chart:
        upright = self.x.numeric
        grids, least = self._against_number() if upright else (self._in_rows(), 1.15)
        key = [look.key(joined=upright) for look in self.looks.values() if self.keyed]
        height = 1.65 if len(self.shown) == 1 else 1.25
        return self.selection.chart(grids, note, key=key, least=least, height=height)

    def mark(self, rows: pd.DataFrame, quantity: Plotted, slots: list[str], **more: Any) -> Any:
        """The series in `slots` stand side by side, and any other stands in the middle."""
        series, upright, beside = [], self.x.numeric, more.pop("beside", False)
        for (name, _), own in rows.sort_values("x").groupby(["series", "branch"], sort=False):
            judged = name != self.selection.design.unfished or len(self.looks) == 1
            if judged or tells_anything(quantity, own):
                slot = slots.index(name) if name in slots else None
                texts = chances(own, quantity) if beside and judged else ()
                look = self.looks[name]
                series.append(quantity.points(own, look, judged=judged, slot=slot, beside=texts))
        more |= (self.marks or {}) | {"blank": NO_DELAY if quantity.is_delay else ""}
        return Intervals(series=series, upright=upright, joined=upright, slots=len(slots), **more)

    def _facets(self) -> list[tuple[str, pd.DataFrame]]:
        return [(self.facets[place], rows) for place, rows in self.rows.groupby("facet")]

    def _slots(self, rows: pd.DataFrame) -> list[str]:
        return list(self.looks) if self.keyed else list(rows["series"].unique())

    def _against_number(self) -> tuple[list[Grid], float]:
        """A row of panels for each quantity, with a column for each facet."""
        scales = [quantity.scale(self.rows) for quantity in self.shown]
        apart, columns, least = (self.marks or {}).get("apart", LINE), [], 1.0
        for title, rows in self._facets():
            slots = self._slots(rows)
            slots = [one for one in slots if one != self.selection.design.unfished] or slots
            names = list(self.names)
            if any(quantity.is_delay for quantity in self.shown):
                for place, count in _partial_counts(rows).groupby(rows["x"]).max().dropna().items():
                    names[place] += f"\nn = {count:,.0f}"
            x = Groups(self.axis, names, self.x.values, needs=apart * len(slots))
            least = max(least, len(names) * max(*map(width_of, names), 0.07 * len(slots)))
            columns.append(
                [
                    Panel(x=x, y=scale, mark=self.mark(rows, quantity, slots), title=title)
                    for quantity, scale in zip(self.shown, scales, strict=True)
                ]
            )
        return [list(zip(*columns, strict=True))], least

    def _in_rows(self) -> list[Grid]:
        """A line of panels for each facet, with one for each quantity."""
        scales, grids = [quantity.scale(self.rows) for quantity in self.shown], list[Grid]()
        for title, rows in self._facets():
            slots = self._slots(rows) if self.x.key else [""]
            y = Groups("", self.names, needs=1.1 * LINE * len(slots))
            panels = []
            for quantity, scale in zip(self.shown, scales, strict=True):
                mark = self.mark(rows, quantity, slots, beside=quantity.is_delay, apart=1.1 * LINE)
                panels.append(Panel(x=scale, y=y, mark=mark, heading=title, beside=margin(mark)))
            grids.append([panels])
        return grids


def tells_anything(quantity: Plotted, unfished: pd.DataFrame) -> bool:
    """Without bycatch there is no delay, no limit and no bycatch to draw."""
    return not quantity.is_delay and bool(quantity.values(unfished).any())


def _partial_counts(rows: pd.DataFrame) -> pd.Series:
    """How many replicates each delay rests on, where that is some but not all."""
    counts = rows["delay_replicates"]
    return counts.where((counts > 0) & (counts < rows["replicates"]))


def chances(rows: pd.DataFrame, quantity: Plotted) -> list[str]:
    """To stand beside each row, as a short delay is no comfort if the objective is not met."""
    columns = (rows["probability"], rows["required"], rows["grade"], _partial_counts(rows))
    return [
        f"{probability_text(chance, required, 2)}{_MARKS[int(grade)]}"
        + (f" n = {count:,.0f}" if count > 0 and quantity.is_delay else "")
        for chance, required, grade, count in zip(*columns, strict=True)
    ]


def margin(mark: Intervals) -> float:
    return max((width_of(text, SMALL) for one in mark.series for text in one.beside), default=0)


def families(selection: Selection, parameter: str) -> dict[str, dict[str, Any]]:
    """The procedures that differ only in one swept setting, each with its value of that."""
    found: dict[str, dict[str, Any]] = {}
    for name in selection.design.procedures:
        sweep = selection.record.procedure(name).sweep
        if sweep and parameter in sweep.values:
            others = {key: value for key, value in sweep.values.items() if key != parameter}
            found.setdefault(swept_name(sweep.of, others), {})[name] = sweep.values[parameter]
    return found


def family_look(selection: Selection, family: str, members: Sequence[str], place: int) -> Look:
    """The colour of the entry that makes it, and a marker of its own."""
    label, colour = selection.choices.label(family, family), selection.look(members[0]).colour
    return replace(Look.of(label, 0, place), colour=colour)


def _by_parameter(
    selection: Selection, parameter: str
) -> tuple[Dimension, dict[str, tuple[str, int]], dict[str, Look]]:
    """The swept values; each procedure's series and its place among them; and the series' looks."""
    every, record = families(selection, parameter), selection.record
    origins = {name: record.procedure(next(iter(own))).sweep.of for name, own in every.items()}  # type: ignore[union-attr]
    known = list(dict.fromkeys(origins.values()))
    wanted = [known[place] for place in selection.choices.several("procedure", known)] or known
    kept = {name: own for name, own in every.items() if origins[name] in wanted}
    x = Dimension.of(parameter, "", {text_of(v): v for own in kept.values() for v in own.values()})
    places = {
        procedure: (name, x.places.index(text_of(value)))
        for name, own in kept.items()
        for procedure, value in own.items()
    }
    looks = {
        name: family_look(selection, name, [*kept[name]], [*every].index(name)) for name in kept
    }
    return x, places, looks


def drawing(procedures: list[str], usual: list[str], selection: Selection) -> Drawing:
    """Left to itself it goes along initial status or the grid, in panels if the grid has more."""
    design, choices = selection.design, selection.choices
    x, panels = selection.asked("x", swept(design)), selection.asked("panels", [_PROCEDURE])
    places: dict[str, tuple[str, int]] = {}
    if isinstance(x, str):
        x, places, looks = _by_parameter(selection, x)
        procedures, along = list(places), NO_DIMENSION
        usual = ["bycatch" if usual[1:] and name == "status" else name for name in usual]
        title = choices.label(x.key, capitalised(parameter_name(x.key)))
        axis, subject = choices.label("x", title), f"against {parameter_name(x.key)}"
        names = x.labels if x.numeric else [f"{title} = {label}" for label in x.labels]
    else:
        procedures = selection.procedures(procedures)
        if x is None:
            few = len(design.record.changes) * len(procedures) <= _MOST_ROWS
            x = selection.first_free(INITIAL_STATUS, *design.crossed, *[SCENARIO] * few)
            if panels is None and design.subpopulations == 1:
                panels = selection.first_free(*design.crossed)
        x = along = selection.thinned(x, _MOST_GROUPS)
        looks = {name: selection.look(name) for name in procedures}
        axis, subject = selection.axis_title("x", x), subject_of(x)
        names = selection.names(x) if x.numeric else selection.titles(x)
    apart = panels == _PROCEDURE
    panels = selection.thinned(None if apart else panels)
    stocks = selection.subpopulations(design.shown_subpopulations)
    rows = selection.rows(procedures, stocks, x=along, panel=panels)
    shown = quantities.quantities(selection, quantities.chosen(selection, usual, procedures), rows)
    unfished = rows["procedure"] == design.unfished
    if len(procedures) > 1 and (apart or not any(tells_anything(q, rows[unfished]) for q in shown)):
        rows = rows[~unfished]
    rows = rows.assign(series=rows["procedure"], branch=0)
    if places:
        rows["series"], rows["x"] = zip(*(places[name] for name in rows["procedure"]), strict=True)
    looks = {name: look for name, look in looks.items() if (rows["series"] == name).any()}
    alone = not x.key and not apart  # with nothing to go along, each procedure has a row
    if alone:
        rows["x"], names = rows["series"].map([*looks].index), [one.label for one in looks.values()]
    rows["facet"], facets = _facets(selection, rows, stocks, panels, looks if apart else {})
    plot = Plot(
        selection=selection,
        rows=rows,
        shown=shown,
        x=x,
        axis=axis,
        names=names,
        looks=looks,
        facets=facets,
        keyed=not (apart or alone),
    )
    beside = BESIDE if not x.numeric and any(one.is_delay for one in shown) else ""
    note = sentences(quantities.facts(selection, shown, rows), beside)
    columns = [name for one in shown for name in one.plotted]
    return Drawing(
        caption=quantities.caption(subject, shown, rows, note),
        data=lambda: selection.data(rows, [*columns, "probability", "met"]),
        draw=plot.chart(note),
    )


def subject_of(x: Dimension) -> str:
    """What a caption says that the values are set against."""
    others = {"": "under each procedure", SCENARIO: "by scenario"}
    return others.get(x.key) or f"against {setting_phrase(x.key)}"


def _facets(
    selection: Selection,
    rows: pd.DataFrame,
    stocks: list[int],
    panels: Dimension,
    apart: dict[str, Look],
) -> tuple[list[int], list[str]]:
    """Each row's facet, and their titles: by subpopulation, panel, and series that is set apart."""
    titles = {
        (stock, panel, name): "; ".join(
            filter(None, (selection.subpopulation_title(stock), title, look.label if look else ""))
        )
        for stock in stocks
        for panel, title in enumerate(selection.titles(panels))
        for name, look in apart.items() or [("", None)]
    }
    series = rows["series"] if apart else [""] * len(rows)
    keys = zip(rows["subpopulation"], rows["panel"], series, strict=True)
    return [*map([*titles].index, keys)], list(titles.values())
