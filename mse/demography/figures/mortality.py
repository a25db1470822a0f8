"""Figures of the mortality fits."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.demography.ages_at_death.analysis import Mortality
from mse.demography.plotting import panels
from mse.drawing.style import COLOURS, GREY

_LOOKS = {"siler": (COLOURS[0], "--"), "heligman-pollard": (COLOURS[1], "-")}


def _band(axis: Axes, curves: pd.DataFrame, name: str, look: tuple[str, str], label: str) -> None:
    colour, line = look
    axis.plot(curves["age"], curves[name], line, color=colour, label=label)
    lower, upper = curves[f"{name}_lower"], curves[f"{name}_upper"]
    axis.fill_between(curves["age"], lower, upper, color=colour, alpha=0.18, linewidth=0)


def _fits(result: Mortality) -> Figure:
    figure, (deaths, mortality, survivorship) = panels(3, 3, 2.8)
    table = result.life_table
    deaths.bar(table["age"], table["deaths"], color="#BBBBBB", label="Carcasses")
    mortality.plot(table["age"], table["mortality"], "o", color=GREY, markersize=2.5)
    for model, curves in result.curves.groupby("model", sort=False):
        colour, line = look = _LOOKS[model]
        deaths.plot(
            curves["age"], curves["expected_deaths"], line, color=colour, label=model.title()
        )
        _band(mortality, curves, "mortality", look, "")
        _band(survivorship, curves, "survivorship", look, "")
    deaths.set(xlabel="Age (years)", ylabel="Deaths")
    mortality.set(xlabel="Age (years)", ylabel="Yearly mortality, all causes", ylim=(0, 1.02))
    survivorship.set(xlabel="Age (years)", ylabel="Survivorship", ylim=(0, 1.02))
    if skipped := result["skip_ages"]:
        for axis in (mortality, survivorship):
            label = "Skipped ages" if axis is mortality else ""
            axis.axvspan(-0.5, skipped - 0.5, color=GREY, alpha=0.15, linewidth=0, label=label)
    figure.legend(loc="outside lower center", ncols=4)
    figure.suptitle("Fits to the ages at death, with 95 % intervals")
    return figure


def _causes(result: Mortality) -> Figure:
    figure, (mortality, survivorship) = panels(2, 2, 2.8)
    curves = result.curves[result.curves["model"] == result["model"]]
    natural, caught = (COLOURS[2], "-"), (COLOURS[1], "--")
    _band(mortality, curves, "natural_mortality", natural, "Natural")
    _band(mortality, curves, "bycatch_mortality", caught, "Bycatch")
    top = min(1.0, max(0.3, 1.5 * curves["mortality"].head(len(curves) // 2).max()))
    mortality.set(xlabel="Age (years)", ylabel="Yearly mortality", ylim=(0, top))
    _band(survivorship, curves, "natural_survivorship", natural, "Without bycatch")
    _band(survivorship, curves, "survivorship", caught, "With bycatch")
    survivorship.set(xlabel="Age (years)", ylabel="Survivorship", ylim=(0, 1.02))
    mortality.legend()
    survivorship.legend()
    figure.suptitle("Natural deaths and bycatch (Heligman-Pollard), with 95 % intervals")
    return figure


def figures(result: Mortality) -> Iterator[tuple[str, Figure]]:
    """Each figure, with its file name."""
    yield "mortality-fits", _fits(result)
    if result["bycatch_separated"]:
        yield "mortality-causes", _causes(result)
