"""Figures of growth: the ages, and λ against survival (Fifas et al., Fig. 1)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.demography.growth_rate.analysis import Growth
from mse.demography.plotting import panels
from mse.demography.schedules import from_rates
from mse.drawing.style import COLOURS, GREY
from mse.numerics.arrays import Floats

_MOST_PANELS = 12


def _ages(result: Growth) -> Figure:
    figure, (rates, shares) = panels(2, 2)
    ages = result.ages
    rates.plot(ages["age"], ages["survivorship"], label="Survivorship")
    rates.plot(ages["age"], ages["fecundity"], "--", label="Daughters a year")
    rates.set(xlabel="Age (years)", ylim=(0, 1.02), title="Vital rates")
    rates.legend()
    shares.bar(ages["age"], ages["stable_share"])
    shares.set(
        xlabel="Age (years)" + ("; the last holds all older" if result["plus_group"] else ""),
        ylabel="Share of the population",
        title=f"Stable ages at λ = {result['lambda']:.3f}",
    )
    return figure


def _span(values: pd.Series, margin: float) -> Floats:
    """The range of a survival rate in the grid; or, if it is fixed, a margin around it."""
    margin = 0.05 * np.ptp(values) or margin
    return np.linspace(max(values.min() - margin, 0.005), min(values.max() + margin, 1.0), 25)


def _surface(result: Growth) -> Figure:
    cases = result.cases
    adult, juvenile = _span(cases["adult_survival"], 0.05), _span(cases["juvenile_survival"], 0.15)
    groups = list(cases.groupby(["first_reproduction", "birth_interval"]))
    step = -(-len(groups) // _MOST_PANELS)
    figure, axes = panels(len(groups[::step]), 2)
    for axis, ((age, interval), group) in zip(axes, groups[::step], strict=True):
        grid = np.meshgrid(adult, juvenile)
        factor = from_rates(
            age, interval, grid[0], grid[1], result.ages["age"].max()
        ).growth_factor()
        levels = np.asarray(MaxNLocator(8).tick_values(factor.min(), factor.max()))
        lines = axis.contour(
            *grid, factor, levels[abs(levels - 1) > 1e-9], colors=GREY, linewidths=0.7
        )
        axis.clabel(lines, fontsize=7)
        if factor.min() < 1 < factor.max():
            stable = axis.contour(*grid, factor, [1.0], colors=COLOURS[1], linewidths=1.8)
            axis.clabel(stable, fmt={1.0: "λ = 1"}, fontsize=8)
        axis.plot(group["adult_survival"], group["juvenile_survival"], "o", markersize=2.5)
        axis.set(
            xlabel="Adult survival",
            ylabel="Juvenile survival",
            title=f"First birth at {age:g}, then every {interval:g} years",
        )
    some = f" ({len(axes)} of {len(groups)} panels)" if step > 1 else ""
    figure.suptitle(f"Contours of λ; dots mark the cases solved{some}")
    return figure


def figures(result: Growth) -> Iterator[tuple[str, Figure]]:
    """Each figure, with its file name."""
    if len(result.cases) == 1:
        yield "stable-ages", _ages(result)
    if "adult_survival" in result.cases:
        yield "growth-surface", _surface(result)
    elif len(result.cases) > 1:
        figure, (axis,) = panels(1, 1)
        cases = result.cases.sort_values("birth_interval")
        axis.plot(cases["birth_interval"], cases["lambda"], "o-")
        axis.set(xlabel="Birth interval (years)", ylabel="λ", title=cases["species"].iloc[0])
        yield "growth-curve", figure
