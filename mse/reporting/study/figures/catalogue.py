"""The figures that a study's results can give."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mse.reporting.study.design import INITIAL_STATUS
from mse.reporting.study.figures import (
    break_even,
    fans,
    heat_maps,
    recovery,
    robustness,
    survey_designs,
    trade_off,
    tuning_curves,
    uncertainty,
)

if TYPE_CHECKING:
    from mse.drawing.views import View
    from mse.reporting.study.conclusion import Conclusion


def views(conclusion: Conclusion) -> list[View]:
    """In the report's order."""
    design = conclusion.design
    designs = list(survey_designs.views(conclusion.comparisons))
    curves = list(tuning_curves.views(conclusion.results))
    if design is None:
        return [*designs, *curves]
    return [
        *designs,
        *break_even.views(design),
        *recovery.views(design),
        *curves,
        *(view for kind in (fans, robustness, heat_maps, trade_off) for view in kind.views(design)),
        *uncertainty.views(design, conclusion.rankings),
    ]


def most_telling(conclusion: Conclusion, names: list[str]) -> str:
    """Among these, the figure that answers the question which the study's design asks."""
    design, kinds, endings = conclusion.design, [survey_designs.NAME, break_even.NAME], [""]
    if design is not None:
        kinds.append(recovery.SWEEP)
        if len(design.changes) > 2:
            kinds.append(robustness.NAME)
        kinds += ["abundance", heat_maps.NAME]
        start = design.dimensions.get(INITIAL_STATUS)
        if start is None or len(start.values) == 1:
            kinds.append(robustness.NAME)
        elif conclusion.extinctions.empty:
            kinds.append(recovery.NAME)
        kinds.append("trajectories")
        endings += [f"-subpopulation-{stock}" for stock in design.lowest_first]
    wanted = (kind + ending for kind in kinds for ending in endings)
    return next((name for name in (*wanted, *names) if name in names), "")
