"""The figures of a study. Each module here that has a function `views(design)` adds its own."""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING

from mse.reporting.design import INITIAL_STATUS, SCENARIO

if TYPE_CHECKING:
    from mse.drawing.views import View
    from mse.reporting.design import Design

# Their order in a report. Any other kind comes after these.
_ORDER = (
    *("survey-designs", "break-even", "recovery-delay", "sweep", "statistic", "tuning"),
    *("abundance", "trajectories", "robustness", "heat-map", "heat-map-status", "trade-off"),
)


def views(design: Design) -> list[View]:
    """Every figure that a study's results can give."""
    found: list[View] = []
    for entry in pkgutil.iter_modules(__path__, f"{__name__}."):
        module = importlib.import_module(entry.name)
        if hasattr(module, "views") and (design.complete or hasattr(module, "NEEDS_NO_GRID")):
            found += module.views(design)
    order = {kind: place for place, kind in enumerate(_ORDER)}
    return sorted(found, key=lambda view: order.get(view.kind, len(order)))


def most_telling(design: Design, names: list[str]) -> str:
    """Among these, the figure that answers the question which the study's design asks."""
    kinds, endings = ["survey-designs", "break-even", "sweep"], [""]
    if design.complete:
        changes, start = map(design.dimensions.get, (SCENARIO, INITIAL_STATUS))
        if changes and changes.values[2:]:
            kinds.append("robustness")
        kinds += ["abundance", "heat-map"]
        if start is None or len(start.values) == 1:
            kinds.append("robustness")
        elif not design.outcomes["extinct"].any():
            kinds.append("recovery-delay")
        kinds.append("trajectories")
        endings += [f"-subpopulation-{stock}" for stock in design.lowest_first]
    wanted = (kind + ending for kind in kinds for ending in endings)
    return next((name for name in (*wanted, *names) if name in names), "")
