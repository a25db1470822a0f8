"""The figures of an assessment, after Figs 1–11 of Winship & Hammond."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.stats import beta

from mse.assessment.predictions import names_of
from mse.assessment.problem import Problem
from mse.assessment.results import Assessment
from mse.drawing.style import COLOURS, GREY, new_figure
from mse.drawing.words import number

BLUE, ORANGE = COLOURS[:2]
_PLAIN = FuncFormatter(lambda value, _: f"{value + 0:,.10g}")
_TRACE_POINTS = 500
_QUANTILES = [0.025, 0.5, 0.975]


def _panels(count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure(7.5, rows * height + 0.4)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _legend(figure: Figure) -> Figure:
    """One legend above the panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=4)
    return figure


def _band(axes: Axes, rows: pd.DataFrame, along: str, label: str) -> None:
    """The posterior median and 95 % interval of `rows`."""
    x = rows[along].to_numpy(float)
    if len(x) == 1:
        axes.vlines(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.2, lw=14)
    axes.fill_between(
        x, rows["lower"], rows["upper"], color=BLUE, alpha=0.2, lw=0, label="95 % interval"
    )
    marker = "_" if len(x) == 1 else ""
    axes.plot(x, rows["median"], color=BLUE, marker=marker, ms=14, label="Posterior median")
    axes.set(xlabel=along.capitalize(), ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.yaxis.set_major_formatter(_PLAIN)


def _observed(axes: Axes, x: Any, y: Any, lower: Any = None, upper: Any = None) -> None:
    if lower is not None:
        axes.vlines(x, lower, upper, color=ORANGE, lw=0.8)
    axes.plot(x, y, "o", color=ORANGE, ms=4, label="Observed", clip_on=False)


def _shares(axes: Axes, x: Any, rows: pd.DataFrame) -> None:
    """Observed shares, with exact (Clopper–Pearson) 95 % intervals."""
    share, size = rows["observed"].to_numpy(), rows["sample_size"].to_numpy()
    count = np.round(share * size)
    lower = np.where(count == 0, 0, beta.ppf(0.025, count, size - count + 1))
    upper = np.where(count == size, 1, beta.ppf(0.975, count + 1, size - count))
    _observed(axes, np.asarray(x, float), share, lower, upper)


def _densities(axes: Axes, prior: Any, posterior: Any, *, logarithmic: bool = False) -> None:
    """Both histograms. Where the prior is far the wider, only its part near the posterior shows."""
    if logarithmic:
        prior, posterior = np.log10(prior), np.log10(posterior)
        axes.set_xlabel("Logarithm to base 10")
    low, high = np.quantile(posterior, [0.001, 0.999])
    reach = 2.5 * (high - low)
    prior_low, prior_high = np.clip(np.quantile(prior, [0.001, 0.999]), low - reach, high + reach)
    edges = np.histogram_bin_edges([], 40, (min(low, prior_low), max(high, prior_high)))
    after, before = (np.histogram(draws, edges)[0] / len(draws) for draws in (posterior, prior))
    axes.stairs(after, edges, fill=True, color=BLUE, alpha=0.55, label="Posterior")
    axes.stairs(before, edges, color="black", label="Realised prior")
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(3 if edges[-1] > 5000 else 4))
    axes.xaxis.set_major_formatter(_PLAIN)


def _priors_and_posteriors(fit: Assessment, problem: Problem) -> Figure:
    figure, panels = _panels(len(problem.estimated), 3, 1.6)
    for axes, each in zip(panels, problem.estimated, strict=True):
        logarithmic = each.prior.family == "log-uniform"
        _densities(axes, fit.prior[each.name], fit.posterior[each.name], logarithmic=logarithmic)
        axes.set_title(each.name)
    return _legend(figure)


def _growth(fit: Assessment, names: Sequence[str]) -> Figure:
    figure, panels = _panels(len(names), 2, 2.6)
    for axes, name in zip(panels, names, strict=True):
        _densities(axes, 100 * fit.prior[name], 100 * fit.posterior[name])
        lower, median, upper = (f"{x:.1f}" for x in 100 * fit.posterior[name].quantile(_QUANTILES))
        axes.set(title=f"{name}: {median} % ({lower} to {upper})", xlabel="Growth, % a year")
        axes.xaxis.set_major_locator(MaxNLocator(7))
    return _legend(figure)


def _trajectory(fit: Assessment, problem: Problem) -> Figure:
    labels = {"abundance": "Animals", "status": "Share of K", "bycatch": "Animals caught"}
    tables = {
        key: rows for key, rows in fit.trajectories.groupby("quantity") if rows["upper"].any()
    }
    shown = [quantity for quantity in labels if quantity in tables]
    figure, panels = _panels(len(shown) * len(problem.areas), len(shown), 2.6)
    for index, axes in enumerate(panels):
        area, quantity = index // len(shown), shown[index % len(shown)]
        rows = tables[quantity]
        _band(axes, rows[rows["subpopulation"] == problem.areas[area]], "year", labels[quantity])
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        surveys = problem.data["abundance"].query(f"area == {area}")
        if quantity == "abundance" and len(surveys):
            estimates = surveys["estimate"]
            spread = np.exp(1.96 * np.sqrt(np.log1p(surveys["cv"] ** 2)))
            _observed(axes, surveys["year"], estimates, estimates / spread, estimates * spread)
        axes.set_ylim(0, 1.05 * axes.dataLim.y1)
        where = f": {problem.areas[area]}" if len(problem.areas) > 1 else ""
        axes.set_title(quantity.capitalize() + where)
    return _legend(figure)


def _pregnancy(rows: pd.DataFrame) -> Figure:
    groups = list(rows.groupby("group", sort=False))
    figure, panels = _panels(len(groups), 2, 2.8)
    for axes, (name, group) in zip(panels, groups, strict=True):
        pooled = group["year"].isna().all()
        group = group.fillna({"year": 0})
        _band(axes, group, "year", "Share of mature females pregnant")
        _shares(axes, group["year"], group)
        if pooled:
            axes.set(xticks=[], xlabel="All years")
        elif examined := group["sample_size"].sum():
            overall = (group["observed"] * group["sample_size"]).sum() / examined
            axes.axhline(overall, color=ORANGE, ls="--", lw=1, label="Observed, all years")
        axes.set(ylim=(0, 1), title=str(name) if len(groups) > 1 else "")
    return _legend(figure)


def _maturity(rows: pd.DataFrame) -> Figure:
    figure, (axes,) = _panels(1, 1, 2.8)
    _band(axes, rows, "age", "Share mature, half-way through the age")
    if rows["sample_size"].any():
        _shares(axes, rows["age"], rows)
    return _legend(figure)


def _by_age(tables: dict[str, pd.DataFrame], labels: dict[str, str]) -> Figure:
    figure, panels = _panels(len(labels), 2, 2.8)
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        rows = tables[name]
        _band(axes, rows, "age", label)
        if rows["observed"].notna().any():
            _observed(axes, rows["age"].to_numpy(float), rows["observed"])
            axes.set_title(f"Sample of {number(rows['sample_size'].iloc[0], 1)}")
        axes.set_ylim(0, 1.05 * axes.dataLim.y1)
    return _legend(figure)


def _bycatch_rates(rows: pd.DataFrame) -> Figure:
    groups = list(rows.groupby("group", sort=False))
    figure, panels = _panels(len(groups), 2, 2.6)
    for axes, (name, group) in zip(panels, groups, strict=True):
        _band(axes, group, "year", "Animals for each unit of effort")
        _observed(axes, group["year"].to_numpy(float), group["observed"])
        axes.set(ylim=(0, None), title=str(name))
    return _legend(figure)


def _traces(fit: Assessment, problem: Problem) -> Figure:
    figure, panels = _panels(len(problem.estimated), 3, 1.5)
    step = math.ceil((fit.posterior["draw"].max() + 1) / _TRACE_POINTS)
    chains = [chain.iloc[::step] for _, chain in fit.posterior.groupby("chain")]
    r_hats = fit.diagnostics.set_index("parameter")["r_hat"]
    for axes, each in zip(panels, problem.estimated, strict=True):
        for chain in chains:
            axes.plot(chain["draw"], chain[each.name], lw=0.4, alpha=0.7)
        axes.set_title(f"{each.name}\nR-hat {r_hats[each.name]:.3f}", fontsize=8.5)
        draws = fit.posterior[each.name]
        if each.prior.family == "log-uniform" and draws.max() > 10 * draws.min():
            axes.set_yscale("log")
        axes.yaxis.set_major_formatter(_PLAIN)
        axes.tick_params(which="both", labelsize=7.5, color=GREY)
    figure.supxlabel("Draw", fontsize=9)
    return figure


def figures(fit: Assessment, problem: Problem) -> Iterator[tuple[str, Figure, str]]:
    """Each figure that this fit has the data for, with its file name and caption."""
    tables = {str(name): rows for name, rows in fit.fits.groupby("data")}
    yield (
        "priors-and-posteriors",
        _priors_and_posteriors(fit, problem),
        "Each estimated parameter before and after the data. Where the prior is much the wider, "
        "only its part near the posterior is shown.",
    )
    yield (
        "trajectory",
        _trajectory(fit, problem),
        "The population at mid-year, both sexes and all ages, with the surveys and their 95 % "
        "intervals. Bycatch is for the twelve months that follow.",
    )
    rates = [*names_of("growth_rate", problem), *names_of("max_growth_rate", problem)]
    if growth := [name for name in fit.diagnostics["parameter"] if name in rates]:
        when = " when the population is rare" if problem.settings.model.density_dependent else ""
        caption = f"Growth without bycatch{when}: the median and 95 % interval."
        yield "growth-rate", _growth(fit, growth), caption
    if "pregnancy" in tables:
        caption = "Pregnancy, by the year of the births. Observations have exact 95 % intervals."
        yield "pregnancy", _pregnancy(tables["pregnancy"]), caption
    caption = "Sexual maturity of females. Observations have exact 95 % intervals."
    yield "maturity", _maturity(tables["maturity"]), caption
    schedules = {"survival": "Natural survival to the next age"}
    if problem.settings.model.vulnerability != "equal":
        schedules["vulnerability"] = "Risk of bycatch, over the highest"
    yield "survival", _by_age(tables, schedules), "Females' yearly rates by age."
    for kind in ("natural", "bycatch"):
        if f"{kind}_deaths" in tables:
            yield (
                f"{kind}-deaths",
                _by_age(tables, {f"{kind}_deaths": f"Share of {kind} deaths"}),
                f"Ages of the females in the sample of {kind} deaths, all years together. The "
                "interval is that of the expected share, so a small sample scatters beyond it.",
            )
    if "bycatch_rate" in tables:
        caption = "Bycatch rates seen by observers in each fishery, and the rates expected."
        yield "bycatch-rates", _bycatch_rates(tables["bycatch_rate"]), caption
    caption = "Each chain in its own colour. Converged chains overlap and show no drift."
    yield "traces", _traces(fit, problem), caption
