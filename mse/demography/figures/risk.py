"""Figures of risk: Dans et al.'s Figs 1–6, and the probabilities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.demography.bycatch_risk.analysis import Risk
from mse.demography.plotting import panels
from mse.drawing.style import COLOURS, GREY, MARKERS

_LINES = ("-", "--", "-.", ":")
_LABELS = {
    "first_reproduction": "First reproduction (years)",
    "bycatch": "Bycatch (animals a year)",
    "abundance": "Abundance",
}


def _growth_and_risk(result: Risk) -> Figure:
    figure, axes = panels(2 if result.risks["probability"].notna().any() else 1, 2, 2.9)
    edges = np.histogram_bin_edges(1 + result.growth.to_numpy(), 40)
    for place, (interval, risks) in enumerate(result.risks.groupby("calving_interval", sort=False)):
        colour, line = COLOURS[place % len(COLOURS)], _LINES[place % len(_LINES)]
        counts, _ = np.histogram(1 + result.growth[f"max_growth_rate_{interval:g}"], edges)
        label = f"A calf every {interval:g} years"
        axes[0].stairs(
            counts / counts.sum(), edges, color=colour, linestyle=line, linewidth=1.5, label=label
        )
        for axis in axes[1:]:
            marker = MARKERS[place % len(MARKERS)]
            axis.plot(risks["threshold"], risks["probability"], line, color=colour, marker=marker)
            axis.set(
                xlabel="Threshold", ylabel="Probability that bycatch exceeds it", ylim=(0, 1.03)
            )
    axes[0].axvline(1, color=GREY, linewidth=0.7)
    axes[0].set(xlabel="λ when rare", ylabel="Share of draws")
    figure.legend(loc="outside lower center", ncols=2)
    figure.suptitle(result["name"])
    return figure


def _inputs(draws: pd.DataFrame) -> Figure:
    figure, axes = panels(len(draws.columns), 3, 2.2)
    for axis, (name, values) in zip(axes, draws.items(), strict=True):
        counts, edges = np.histogram(values, 30)
        axis.stairs(counts / counts.sum(), edges, fill=True)
        axis.set(xlabel=_LABELS[name], ylabel="Share of draws")
    return figure


def _survivorship(curves: pd.DataFrame) -> Figure:
    figure, (models, mixtures) = panels(2, 2, 3.0)
    starts = (curves["age"] == 0).cumsum()
    for place, (_, curve) in enumerate(curves[curves["kind"] == "model"].groupby(starts)):
        line, name = _LINES[place % len(_LINES)], curve["name"].iloc[0]
        models.plot(curve["age"], curve["survivorship"], line, label=name)
    for _, curve in curves[curves["kind"] == "mixture"].groupby(starts):
        mixtures.plot(curve["age"], curve["survivorship"], color=GREY, linewidth=0.4, alpha=0.6)
    oldest = curves.loc[curves["survivorship"] > 0.02, "age"].max() + 1
    for axis, title in ((models, "Model life tables, rescaled"), (mixtures, "Random mixtures")):
        axis.set(
            xlabel="Age (years)", ylabel="Survivorship", title=title, xlim=(0, oldest), ylim=(0, 1)
        )
    models.legend(fontsize=7)
    return figure


def figures(result: Risk) -> Iterator[tuple[str, Figure]]:
    """Each figure, with its file name."""
    yield "growth-and-risk", _growth_and_risk(result)
    if result.draws is not None:
        yield "risk-inputs", _inputs(result.draws)
    if result.survivorship is not None:
        yield "model-life-tables", _survivorship(result.survivorship)
