"""Figures of compensation: the projection, the curves, and Goujon & Gascuel's Figs 2 and 3."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.demography.density_response.analysis import Compensation
from mse.demography.plotting import panels
from mse.drawing.style import COLOURS, GREY


def _projection(result: Compensation) -> Figure:
    figure, (axis,) = panels(1, 1, 3.2)
    path = result.projection
    if result["density_dependent"]:
        axis.plot(path["year"], path["status"], label="With compensation")
    without = "Without compensation"
    axis.plot(path["year"], path["status_uncompensated"], "--", color=COLOURS[1], label=without)
    if result["density_dependent"]:
        axis.axhline(result["mnpl"], color=GREY, linestyle=":", label="MNPL")
    axis.set(xlabel="Years of added mortality", ylabel="N / K", ylim=(0, 1.03))
    axis.set_title(result["species"])
    axis.legend()
    return figure


def _curves(result: Compensation) -> Figure:
    figure, axes = panels(2, 2)
    ages = result.ages
    labels = {"survival": "Natural survival", "calves": "Calves a female, a year later"}
    for axis, (name, label) in zip(axes, labels.items(), strict=True):
        axis.plot(ages["age"], ages[f"{name}_at_capacity"], label="At K")
        axis.plot(ages["age"], ages[f"{name}_when_rare"], "--", label="When rare")
        axis.set(xlabel="Age (years)", ylabel=label)
    axes[0].legend()
    return figure


def _surface(result: Compensation) -> Figure:
    groups = list(result.surface.groupby("parameter", sort=False))
    figure, axes = panels(len(groups), 3)
    for axis, (name, group) in zip(axes, groups, strict=True):
        grid = group.pivot(index="limit", columns="z", values="equilibrium")
        axis.set(xlabel="z", ylabel="Value when rare", title=name.replace("_", " "))
        levels = np.linspace(0, 1, 11)
        filled = axis.contourf(grid.columns, grid.index, grid, levels, cmap="cividis")
        if not grid.to_numpy().any():
            axis.text(
                0.5, 0.5, "cannot\ncompensate", color="white", ha="center", transform=axis.transAxes
            )
    figure.colorbar(filled, ax=axes, label="Equilibrium N / K, if this parameter responds alone")
    return figure


def _subsets(result: Compensation) -> Figure:
    figure, (levels, capacities) = panels(2, 2, 3.0)
    subsets = result.subsets
    counts = subsets.groupby("count")["count"]
    spread = subsets["count"] + 0.5 * ((counts.cumcount() + 0.5) / counts.transform("size") - 0.5)
    levels.plot(
        spread, subsets["equilibrium"], "o", markersize=3, label="Equilibrium", clip_on=False
    )
    levels.plot(spread, subsets["mnpl"], "_", markersize=4, label="MNPL")
    levels.axhline(0.2, color=GREY, linestyle=":", label="Counted as extinct")
    levels.set(ylabel="N / K", ylim=(0, 1))
    capacities.plot(spread, 100 * subsets["capacity"], "o", markersize=3)
    loss = -100 * result["lambda_change"]
    capacities.axhline(loss, color=GREY, linestyle="--", label="Growth lost to added mortality")
    capacities.set(ylabel="Compensatory capacity (% a year)", ylim=(0, None))
    for axis in (levels, capacities):
        axis.set_xlabel("Number of parameters that respond")
        axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def figures(result: Compensation) -> Iterator[tuple[str, Figure]]:
    """Each figure, with its file name."""
    yield "projection", _projection(result)
    yield "vital-rates", _curves(result)
    if not result.parameters.empty:
        yield "equilibrium-surface", _surface(result)
        yield "cumulative-compensation", _subsets(result)
