"""Figures of sensitivity: the change in λ against each rate (Fifas et al., Figs 2–4)."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from mse.demography.growth_rate.cases import RATES
from mse.demography.growth_rate.sensitivities import Sensitivity
from mse.demography.plotting import panels
from mse.drawing.style import COLOURS, GREY, MARKERS

_MOST_IN_LEGEND, _MOST_FIGURES = 12, 12


def _label(case: pd.Series) -> str:
    names = [name for name in RATES[1:] if name in case]
    return ", ".join(
        [*(f"{n.replace('_', ' ')} {case[n]:.3g}" for n in names), f"λ {case['lambda']:.3f}"]
    )


def _changes(result: Sensitivity, cases: pd.DataFrame, title: str) -> Figure:
    figure, axes = panels(4, 2)
    for axis, parameter in zip(axes, RATES, strict=True):
        axis.axhline(0, color=GREY, linewidth=0.5)
        changes = result.changes[result.changes["parameter"] == parameter]
        for place, (_, case) in enumerate(cases.iterrows()):
            own = changes[changes["case"] == case["case"]].set_index("percent")["lambda_change"]
            own = own.combine_first(pd.Series({0.0: 0.0}))
            axis.plot(
                own.index,
                own.to_numpy(),
                color=COLOURS[place % len(COLOURS)],
                marker=MARKERS[place % len(MARKERS)],
                markersize=3,
                linewidth=1,
                label=_label(case),
            )
        axis.set(xlabel=f"Change in {parameter.replace('_', ' ')} (%)", ylabel="Change in λ")
    if len(cases) <= _MOST_IN_LEGEND:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center")
    figure.suptitle(title)
    return figure


def _elasticities(result: Sensitivity) -> Figure:
    figure, (axis,) = panels(1, 1, 3.0)
    ages = result.ages
    axis.plot(ages["age"], ages["survival_elasticity"], "o-", markersize=3, label="Survival")
    axis.plot(ages["age"], ages["fecundity_elasticity"], "s--", markersize=3, label="Fecundity")
    axis.set(xlabel="Age (years)", ylabel="Elasticity of λ")
    axis.legend()
    return figure


def figures(result: Sensitivity) -> Iterator[tuple[str, Figure]]:
    """Each figure, with its file name."""
    cases = result.cases
    if "first_reproduction" not in cases:
        yield "sensitivity", _changes(result, cases, str(cases.iloc[0, 1]))
    elif cases["first_reproduction"].nunique() > _MOST_FIGURES:
        yield "sensitivity", _changes(result, cases, f"{len(cases)} cases")
    else:
        for age, group in cases.groupby("first_reproduction"):
            name = "sensitivity" if len(group) == len(cases) else f"sensitivity-{age:g}"
            yield name, _changes(result, group, f"First reproduction at {age:g} years")
    if len(cases) == 1:
        yield "elasticities", _elasticities(result)
