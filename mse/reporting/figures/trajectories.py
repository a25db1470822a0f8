"""The population and its bycatch year by year: after Winship & Hammond's Fig. 13."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.drawing.chart import Panel
from mse.drawing.marks import Fan
from mse.drawing.scales import Scale
from mse.drawing.views import Drawing, View
from mse.drawing.words import capitalised, listed, percentage, sentences
from mse.evaluation.series import SERIES, STATES
from mse.evaluation.statistics import QUANTILES
from mse.numerics.arrays import Floats
from mse.reporting.design import INITIAL_STATUS, SCENARIO, Design, Dimension
from mse.reporting.figures.quantities import objectives_of
from mse.reporting.figures.selection import Selection, sheets
from mse.reporting.words import quantity_name, uncapitalised

_MOST_PROCEDURES = 6  # in one of the report's figures
_SHARED_RATE = 20  # per cent; a scale that went higher would flatten the other procedures
_PAPERS_STATUSES = (0.1, 0.99)
_TRIAL = ["scenario", "procedure"]


def views(design: Design) -> Iterator[View]:
    """Numbers of animals, for a real stock; and status."""
    if design.record.real_stock and "abundance_median" in design.results.columns("trajectories"):
        yield from sheets(
            design, "abundance", drawing, _MOST_PROCEDURES, show=["abundance", "bycatch"]
        )
    show = ["status", "bycatch_rate"]
    yield from sheets(design, "trajectories", drawing, _MOST_PROCEDURES, show=show)


def _panels(selection: Selection, stock: int) -> tuple[Dimension, str]:
    """The scenarios, and a note on how they were picked.

    Unless chosen, they are the initial statuses nearest the paper's; or else the base case and the
    one that ends lowest.
    """
    design = selection.design
    if chosen := selection.asked("panels"):
        return selection.thinned(chosen), ""
    dimension = selection.first_free(INITIAL_STATUS, SCENARIO, *design.crossed)
    if not dimension.key:
        return dimension, ""
    if dimension.key == INITIAL_STATUS:
        means = np.array([np.mean(value) for value in dimension.values])
        picked = {int(np.abs(means - status).argmin()) for status in _PAPERS_STATUSES}
        ends = {int(means.argmin()), int(means.argmax())}
        return dimension.only(sorted(picked if len(picked) > 1 else ends)), ""
    base = design.base_of(dimension) or 0
    rows = selection.rows(design.shown, [stock], x=dimension)
    finals = rows[rows["x"] != base].groupby("x")["final_status_median"].mean()
    note = f"The second scenario ends lowest of the {len(finals):,} alternatives"
    return dimension.only([base, *finals.nsmallest(1).index]), note if len(finals) > 1 else ""


def _surveys(design: Design) -> Floats | None:
    """The real surveys with their 90 % intervals, if they count the very animals that are drawn."""
    if not (design.record.first_year and len(design.record.data) == design.subpopulations == 1):
        return None
    (area,) = design.record.data
    spread = np.outer([-1.645, 0, 1.645], np.sqrt(np.log1p(np.square(area.cvs))))
    return np.array([area.survey_years, *(area.estimates * np.exp(spread))])


def _fans(
    selection: Selection, name: str, rows: pd.DataFrame, yearly: pd.DataFrame, stock: int
) -> dict[Any, Fan]:
    """Of one series, by scenario and procedure."""
    design, first = selection.design, selection.record.first_year or 0
    columns = [f"{name}_{level}" for level in QUANTILES]
    factor = 100 if name == "bycatch_rate" else 1
    of = dict(list(yearly[[*_TRIAL, "year", *columns]].groupby(_TRIAL)))
    singles, levels, results = {}, defaultdict(list), design.results
    if name in ("status", "abundance") and "single_replicates" in results.tables:
        where = {key: list(rows[key].unique()) for key in _TRIAL}
        some = results.read(
            "single_replicates", columns=[*_TRIAL, name], subpopulation=stock, **where
        )
        singles = {trial: own.to_numpy() for trial, own in some.groupby(_TRIAL)[name]}
    for place, aim, level, end in objectives_of(selection, rows) if name == "status" else ():
        if aim.is_delay:
            level = selection.record.scenario(place[0]).settings["target_status"]
        if not aim.statistic:
            levels[place[:2]].append((level, first + end))
    fans = {}
    for scenario, procedure, extinct in rows[[*_TRIAL, "extinct"]].to_numpy():
        own, trial, more = of[scenario, procedure], (scenario, procedure), dict[str, Any]()
        if name in STATES:
            unfished = of[scenario, design.unfished][f"{name}_median"].to_numpy()
            more["reference"] = selection.look(design.unfished), unfished
            more["remark"] = f"{percentage(extinct)} extinct" if extinct else ""
        if trial in singles:
            more["singles"] = singles[trial].reshape(-1, len(own)).T
        fans[trial] = Fan(
            look=selection.look(procedure),
            years=first + own["year"].to_numpy(),
            quantiles=factor * own[columns].to_numpy(),
            levels=levels[trial],
            surveys=_surveys(design) if name == "abundance" else None,
            **more,
        )
    return fans


def _scales(name: str, label: str, fans: dict[Any, Fan]) -> dict[str, Scale]:
    """By procedure. They share one, but for those whose bycatch rate would flatten the rest."""
    tops: dict[str, float] = defaultdict(lambda: 1.0 if name in STATES else 0.01)
    for (_, procedure), fan in fans.items():
        drawn = [fan.quantiles, fan.singles, fan.reference and fan.reference[1]]
        drawn.append(None if fan.surveys is None else fan.surveys[1:])
        for values in (one for one in drawn if one is not None):
            tops[procedure] = np.nanmax(values, initial=tops[procedure])
    apart = {one: name == "bycatch_rate" and top > _SHARED_RATE for one, top in tops.items()}
    scales = {
        side: Scale(label, 0, 1.04 * max(tops[p] for p in tops if apart[p] == side), padded=False)
        for side in set(apart.values())
    }
    return {procedure: scales[side] for procedure, side in apart.items()}


def drawing(selection: Selection) -> Drawing:
    design, choices, stock = selection.design, selection.choices, selection.subpopulation()
    panels, picking = _panels(selection, stock)
    wanted = selection.procedures(design.shown)
    rows = selection.rows(wanted, [stock], panel=panels)
    procedures = [one for one in wanted if one in set(rows["procedure"])]
    stored = design.results.columns("trajectories")
    known = [name for name in SERIES if f"{name}_median" in stored]
    names = [known[place] for place in choices.several("show", known)]
    columns = ["year", *(f"{name}_{level}" for name in names for level in QUANTILES)]
    yearly = design.results.read(
        "trajectories",
        columns=[*_TRIAL, *columns, *["replicates"] * ("replicates" in stored)],
        scenario=list(rows["scenario"].unique()),
        procedure=[design.unfished, *procedures],
        subpopulation=stock,
    )
    scenarios = dict(sorted(zip(rows["panel"], rows["scenario"], strict=True)))
    titles, grid = selection.titles(panels), {name: list[Panel]() for name in procedures}
    aims = {name: selection.objectives(rows, name) for name in procedures}
    first, years, two_scales = design.record.first_year or 0, yearly["year"].max(), False
    for name in names:
        usual = (
            "Bycatch (% of population)" if name == "bycatch_rate" else quantity_name(SERIES[name])
        )
        label = choices.label(name, usual)
        fans = _fans(selection, name, rows, yearly, stock)
        scales = _scales(name, choices.label("y", label) if name == names[0] else label, fans)
        two_scales |= len(set(scales.values())) > 1
        surveys = next(iter(fans.values())).surveys
        start = first if surveys is None else surveys[0].min() - 0.03 * years
        x = Scale(
            choices.label("x", "Year"), start, first + years, padded=False, whole=True, form="g"
        )
        for procedure, line in grid.items():
            words: dict[str, Any] = {
                "heading": selection.look(procedure).label,
                "details": aims[procedure],
            }
            for place, scenario in scenarios.items():
                mark = fans.get((scenario, procedure))
                line.append(
                    Panel(x=x, y=scales[procedure], mark=mark, title=titles[place], **words)
                )
    replicates = yearly["replicates"].max() if "replicates" in stored else design.record.replicates
    note = sentences(
        selection.facts(rows),
        picking,
        f"Medians, with 50 % and 90 % intervals, of {replicates:,} replicates",
        "Bycatch has two scales" if two_scales else "",
    )
    title = selection.subpopulation_title(stock)
    height = {1: 1.5, 2: 1.3, 3: 1.1}.get(len(grid), 0.85)
    subject = f"{capitalised(listed(uncapitalised(SERIES[n].label) for n in names))}, year by year"
    level = "The objective's level is drawn up to the year in which it is judged"
    sizes = {"height": height, "least": 0.85, "unit": len(scenarios)}
    return Drawing(
        caption=sentences(title, subject, note, level if "status" in names else ""),
        data=lambda: selection.data(rows, []).merge(yearly),
        draw=selection.chart([list(grid.values())], note, title, **sizes),
    )
