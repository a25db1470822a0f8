"""From the stored batches of one trial to its rows of the result tables."""

from __future__ import annotations

from collections import defaultdict
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.evaluation import statistics
from mse.evaluation.objectives import Objective, chance
from mse.numerics.arrays import Floats
from mse.operating.model import status_of
from mse.running.yearly_quantiles import Fan
from mse.store.parts import Arrays, Cell

Columns = dict[str, Any]
_FOR_STATUS = ("abundance", "start_status", "capacity", "capacity_slope")
_WITH_QUANTILES = ("final_status", "min_status", "recovery_year", "recovery_delay", "mean_bycatch")
_STATES = ("status", "abundance", "relative_to_start", "relative_to_no_bycatch")
_FLOWS = ("bycatch_rate", "bycatch", "limit")  # which the last year lacks
_KEPT_WHOLE = ("status", "abundance", "bycatch", "limit")
SINGLE_REPLICATES = 3
_UNFISHED_YEAR = "recovery year without bycatch"  # which no table needs, as it has that run's rows


@dataclass(frozen=True, kw_only=True)
class SummaryRequest:
    """One trial to summarise. `unfished` holds its scenario's run without bycatch."""

    cell: Cell
    unfished: Cell
    replicates: int
    subpopulations: int
    years: int
    target_status: float
    objectives: tuple[Objective, ...]
    mnpl: Floats | None
    limit_years: list[int] | None = None  # in which the procedure sets a limit
    keep_margins: bool = False  # by replicate, objective and subpopulation, to pool scenarios


def _status(arrays: Arrays) -> Floats:
    if "status" in arrays:  # stored where it does not count every animal
        return arrays["status"]
    return status_of(*(arrays[name] for name in _FOR_STATUS))


def _series(arrays: Arrays, without: Arrays) -> dict[str, Floats]:
    """What is followed through the years, given the same replicates `without` bycatch."""
    abundance, unfished = arrays["abundance"].astype(float), without["abundance"]
    limits = arrays["limits"]
    return {
        "status": _status(arrays),
        "abundance": abundance,
        "relative_to_start": abundance / np.maximum(abundance[..., :1], 1),
        "relative_to_no_bycatch": np.where(
            abundance == unfished, 1.0, abundance / np.maximum(unfished, 1)
        ),
        "bycatch_rate": arrays["bycatch"] / np.maximum(abundance[..., :-1], 1),
        "bycatch": arrays["bycatch"],
        "limit": np.repeat(limits, arrays["durations"][0], axis=-1)
        if limits.shape[-1]
        else np.zeros(arrays["bycatch"].shape),
    }


class _Unfished:
    """The run without bycatch, read in step with a trial whose batches may be cut differently."""

    def __init__(self, request: SummaryRequest) -> None:
        self._batches = request.unfished.read(request.replicates, [*_FOR_STATUS, "status"])
        self._held: Arrays = {}

    def take(self, count: int) -> Arrays:
        while (have := len(self._held.get("abundance", ()))) < count:
            more = next(self._batches)[1]
            self._held = (
                {k: np.concatenate([self._held[k], more[k]]) for k in more} if have else more
            )
        taken = {name: values[:count] for name, values in self._held.items()}
        self._held = {name: values[count:] for name, values in self._held.items()}
        return taken


def _outcomes(
    request: SummaryRequest, arrays: Arrays, series: dict[str, Floats], unfished: Floats
) -> dict[str, Floats]:
    """The statistics of each replicate and subpopulation in a batch."""
    status = series["status"]
    year = statistics.recovery_year(status, request.target_status)
    without = statistics.recovery_year(unfished, request.target_status)
    mean, cv, change = statistics.limit_statistics(
        arrays["limits"], arrays["durations"][0], request.limit_years
    )
    return {
        "start_status": status[..., 0].copy(),
        "final_status": status[..., -1].copy(),
        "min_status": status.min(axis=-1),
        "mean_status": status.mean(axis=-1),
        "start_abundance": arrays["abundance"][..., 0].copy(),
        "final_abundance": arrays["abundance"][..., -1].copy(),
        "recovery_year": year,
        "recovery_delay": statistics.recovery_delay(year, without, request.years),
        "mean_bycatch": arrays["bycatch"].mean(axis=-1),
        "mean_bycatch_rate": series["bycatch_rate"].mean(axis=-1),
        "mean_limit": mean,
        "limit_cv": cv,
        "limit_change": change,
        "recovery_delay_share": statistics.recovery_delay_share(year, without),
        _UNFISHED_YEAR: without,
    }


def summarise(request: SummaryRequest) -> dict[str, Columns]:
    """The trial's columns of each table. NaN stands for null."""
    count, stocks, years = request.replicates, request.subpopulations, request.years
    unfished = _Unfished(request)
    batches: dict[str, list[Floats]] = defaultdict(list)
    judged: list[list[tuple[Floats, Floats]]] = [[] for _ in request.objectives]
    extinct = np.zeros((stocks, years + 1), dtype=int)
    singles: dict[str, list[Floats]] = defaultdict(list)
    with ExitStack() as stack:
        fans = {
            name: stack.enter_context(
                closing(Fan(count, stocks, years + (name in _STATES), request.cell.root))
            )
            for name in (*_STATES, *_FLOWS)
        }
        for batch, arrays in request.cell.read(count):
            twin = arrays if request.cell == request.unfished else unfished.take(len(batch))
            series = _series(arrays, twin)
            status, without = series["status"], _status(twin)
            for name, values in series.items():
                fans[name].add(values)
            extinct += (arrays["abundance"] == 0).sum(axis=0)
            if batch.start < SINGLE_REPLICATES:
                for name in _KEPT_WHOLE:
                    singles[name].append(series[name][: SINGLE_REPLICATES - batch.start].copy())
            for name, values in _outcomes(request, arrays, series, without).items():
                batches[name].append(values)
            mnpl = None if request.mnpl is None else request.mnpl[batch.start : batch.stop]
            for objective, found in zip(request.objectives, judged, strict=True):
                found.append(
                    (
                        objective.margins(status, without, request.target_status, mnpl),
                        objective.years_needed(status, without, request.target_status),
                    )
                )
        trajectories = _trajectories({name: fan.quantiles() for name, fan in fans.items()})
    outcomes = {name: np.concatenate(values) for name, values in batches.items()}
    wholes = [np.concatenate(one, axis=1) for one in judged]
    tables = {
        "replicates": {
            "replicate": np.repeat(np.arange(count), stocks),
            "subpopulation": np.tile(np.arange(stocks), count),
            **{k: values.reshape(-1) for k, values in outcomes.items() if k != _UNFISHED_YEAR},
        },
        "summary": _summary(
            request, {name: np.ascontiguousarray(values.T) for name, values in outcomes.items()}
        ),
        "trajectories": trajectories | {"extinct": extinct.reshape(-1) / count},
        "single_replicates": _single_replicates(
            {name: np.concatenate(values) for name, values in singles.items()}
        ),
        "objectives": _objectives(request, wholes),
    }
    if request.keep_margins:
        tables["margins"] = {"margins": np.stack([whole[0] for whole in wholes], axis=1)}
    return tables


def _quantile_columns(name: str, quantiles: Floats) -> Columns:
    return {
        f"{name}_{level}": quantiles[..., i].reshape(-1)
        for i, level in enumerate(statistics.QUANTILES)
    }


def _summary(request: SummaryRequest, outcomes: dict[str, Floats]) -> Columns:
    count, stocks = request.replicates, request.subpopulations
    at_target = (outcomes["final_status"] >= request.target_status).sum(axis=1)
    shares = np.array([statistics.proportion(int(successes), count) for successes in at_target])
    columns = {
        "subpopulation": np.arange(stocks),
        "replicates": np.full(stocks, count),
        "target_status": np.full(stocks, request.target_status),
        "start_status": np.median(outcomes["start_status"], axis=1),
        "p_target": shares[:, 0],
        "p_target_se": shares[:, 1],
        "never_recovered": np.isinf(outcomes["recovery_year"]).mean(axis=1),
        "extinct": (outcomes["final_abundance"] == 0).mean(axis=1),
    }
    years = zip(outcomes["recovery_year"], outcomes[_UNFISHED_YEAR], strict=True)
    by_stock = [statistics.delay_quantiles(*pair) for pair in years]
    delays, delay_shares, timed, _ = map(np.array, zip(*by_stock, strict=True))
    for name in _WITH_QUANTILES:
        values = delays if name == "recovery_delay" else statistics.quantiles(outcomes[name])
        columns |= _quantile_columns(name, values)
    means = ("mean_bycatch", "mean_bycatch_rate", "mean_limit", "limit_cv", "limit_change")
    columns |= {name: outcomes[name].mean(axis=1) for name in (*means, "mean_status")}
    columns |= _quantile_columns("recovery_delay_share", delay_shares)
    return columns | {"delay_replicates": timed}


def _to_last_year(name: str, values: Floats, axis: int) -> Floats:
    """Add the null that a flow has in the last year."""
    if name not in _FLOWS:
        return values
    return np.concatenate([values, np.full(values.take([0], axis).shape, np.nan)], axis)


def _trajectories(fans: dict[str, Floats]) -> Columns:
    stock, year = np.indices(fans["status"].shape[:2]).reshape(2, -1)
    columns = {"subpopulation": stock, "year": year}
    for name, quantiles in fans.items():
        columns |= _quantile_columns(name, _to_last_year(name, quantiles, 1))
    return columns


def _single_replicates(series: dict[str, Floats]) -> Columns:
    replicate, stock, year = np.indices(series["status"].shape).reshape(3, -1)
    columns = {"replicate": replicate, "subpopulation": stock, "year": year}
    return columns | {
        name: _to_last_year(name, values, 2).reshape(-1) for name, values in series.items()
    }


def _level(request: SummaryRequest, objective: Objective) -> float:
    """The status that an objective is about."""
    if objective.is_delay:
        return request.target_status
    return float(
        np.median(np.asarray(request.mnpl if objective.level == "mnpl" else objective.level))
    )


def _objectives(request: SummaryRequest, judged: list[Floats]) -> Columns:
    """`judged` holds each objective's margins and years needed, by replicate and subpopulation."""
    rows = []
    for objective, (margins, needed) in zip(request.objectives, judged, strict=True):
        (together,) = chance(np.fmin.reduce(margins, axis=1, keepdims=True), objective)
        for stock, one in enumerate(chance(margins, objective)):
            rows.append(
                {
                    "subpopulation": stock,
                    "objective": str(objective),
                    "required": objective.probability,
                    "probability": one.probability,
                    "probability_se": one.error,
                    "lower": one.lower,
                    "upper": one.upper,
                    "met": one.met,
                    "replicates": one.replicates,
                    "joint_probability": together.probability,
                    "level": _level(request, objective),
                    "mean_margin": np.nanmean(margins[:, stock]) if one.replicates else np.nan,
                    "cut_short": np.count_nonzero(needed[:, stock]) / max(one.replicates, 1),
                }
            )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
