"""Any figure of a study or an advice, by its name and a user's choices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mse.drawing.style import Format, HouseFigure
from mse.drawing.views import Drawing, View, drawn
from mse.errors import InputError
from mse.messages import File, Option
from mse.reporting.advice import figures as advice_figures
from mse.reporting.advice import is_advice
from mse.reporting.study.conclusion import Conclusion
from mse.reporting.study.figures import catalogue

if TYPE_CHECKING:
    from mse.store.results import StoredResults


def views_of(results: StoredResults) -> list[View]:
    of_advice = advice_figures.views(results) if is_advice(results) else []
    return [*of_advice, *catalogue.views(Conclusion(results))]


def view_named(results: StoredResults, name: str) -> View:
    """A name without its subpopulation stands for the one that ends lowest."""
    views = {view.name: view for view in views_of(results)}
    for view in views.values():
        if view.kind == name and name not in views:
            presets = {k: v for k, v in view.presets.items() if k != "subpopulation"}
            return View(name, view.make, presets)
    if name not in views:
        cause = f"has no figure '{name}'. Choose from: {', '.join(views)}."
        raise InputError(cause, place=(File(str(results.folder)),))
    return views[name]


def figure_of(drawing: Drawing, format: Format | None = None) -> HouseFigure:
    made = drawn(drawing.draw, format)
    made.caption, made.data = drawing.caption, drawing.data().reset_index(drop=True)
    return made


def figure(
    results: StoredResults,
    name: str,
    *,
    width: str = "170mm",
    font: str | None = None,
    font_size: float = 8,
    **choices: Any,
) -> HouseFigure:
    """`choices` are x, y, panels, hold, procedure, subpopulation, show and labels."""
    for choice in ("hold", "labels"):
        if not isinstance(choices.get(choice) or {}, Mapping):
            raise InputError("should be a dictionary", place=(Option(choice),))
    format = Format.chosen(width, font, font_size)
    return figure_of(view_named(results, name).drawing(**choices), format)
