"""The CLA's posterior for real data."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from mse.advice.limit.results import whole_animals
from mse.drawing.style import COLOURS, GREY, check_ending, house_style, new_figure, write_figure
from mse.errors import InputError
from mse.procedures import CLA
from mse.procedures.cla.posterior import Marginal, Posterior


def draw_posteriors(posteriors: Mapping[str | None, Posterior], cla: CLA, path: Path) -> None:
    """Save a row of panels for each area: three posteriors, and how the limit follows."""
    check_ending(path)
    with house_style():
        figure = new_figure(10, 0.3 + 2.6 * len(posteriors))
        rows = figure.subplots(len(posteriors), 4, squeeze=False, width_ratios=(1, 1, 1, 1.3))
        for (area, posterior), panels in zip(posteriors.items(), rows, strict=True):
            _density(panels[0], posterior.depletion, "Depletion, N/K")
            panels[0].axvline(cla.protection_level, color="black", lw=1, label="Protection level")
            panels[0].set_ylabel("\n".join([*textwrap.wrap(area or "", 30), "Density"]))
            _density(panels[1], posterior.growth_rate, "Maximum growth rate, R")
            _density(panels[2], posterior.bias, "Survey bias")
            _limit(panels[3], posterior, cla.quantile)
        figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        try:
            write_figure(figure, path, 200)
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"{path}: the plot cannot be written ({cause})") from None


def _density(panel: Axes, marginal: Marginal, label: str) -> None:
    panel.set_xlabel(label)
    values = marginal.values
    if len(values) == 1:
        panel.axvline(values[0], color=COLOURS[0])
        panel.set(title=f"Fixed at {values[0]:g}", yticks=[])
        return
    panel.fill_between(values, marginal.density, color=COLOURS[0], alpha=0.25, lw=0)
    panel.plot(values, marginal.density, color=COLOURS[0], label="Posterior")
    panel.axhline(1 / np.ptp(values), color=GREY, ls="--", lw=1, label="Prior")
    low, median, high = map(marginal.quantile, (0.05, 0.5, 0.95))
    panel.set_title(f"Median {median:.2g}\n90 % interval {low:.2g}–{high:.2g}")
    panel.set(xlim=(values[0], values[-1]), ylim=(0, 1.1 * panel.get_ylim()[1]))


def _limit(panel: Axes, posterior: Posterior, quantile: float) -> None:
    nominal, limit = posterior.nominal_limit, posterior.limit
    panel.plot(
        nominal.values, nominal.cumulative, color=COLOURS[0], marker="o", markevery=[0], ms=3
    )
    panel.plot([0, limit, limit], [quantile, quantile, 0], color=COLOURS[1], lw=1)
    panel.plot(limit, quantile, "o", color=COLOURS[1], clip_on=False)
    panel.set(
        title=f"Limit {whole_animals(limit)}\nat quantile {quantile:g}",
        xlabel="Nominal limit (animals a year)",
        ylabel="Cumulative probability",
        xlim=(0, max(nominal.quantile(0.9), 1.5 * limit) or 1),
        ylim=(0, 1.02),
    )
    panel.locator_params(axis="x", nbins=5)
