"""What a worker does: simulate some replicates of one trial, and reduce them on the spot.

No yearly series leaves the worker. The same seed gives the same population, so one that is wanted
later is simulated again. A task carries all that it needs, as a worker may have no disk of ours.
"""

from __future__ import annotations

import functools
import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mse.errors import InputError
from mse.evaluation.objectives import Objective
from mse.evaluation.own_statistics import StatisticError
from mse.evaluation.series import FLOWS, SERIES, Series
from mse.evaluation.statistics import STATISTICS, Statistic, quantiles, years_of_limits
from mse.messages import Message
from mse.numerics.arrays import Floats, Replicates
from mse.operating.model import OperatingModel
from mse.procedures import CLA, Observations, Procedure
from mse.procedures.registry import ProcedureError
from mse.procedures.rule import Rule
from mse.store.parts import Arrays, Part

Keeps = Literal["margins", "limits", "answers"]
SINGLE_SERIES = ("status", "abundance", "bycatch", "limit")
SINGLE_REPLICATES = 3
UNFISHED_YEAR = "unfished year"  # of recovery. The space keeps it apart from any statistic's name.
_LONGEST_FAULT = 700  # characters
_MOST_REMEMBERED = 1_000_000  # replicate-years without bycatch


@dataclass(frozen=True, kw_only=True)
class ReplicateBatch:
    """Replicates that the kernels run side by side.

    Attributes:
        scale: Multiplies each one's limits, so that one batch can try several values.
        mnpl: Each one's, if an objective needs it.
        limits: Those that the rule set before, so that it need not be asked.
    """

    replicates: Replicates
    model: OperatingModel
    scale: Floats | None = None
    mnpl: Floats | None = None
    limits: Arrays | None = None


@dataclass(frozen=True, kw_only=True)
class Task:
    """The `span` of a trial, whose part of the store is to have this `key`.

    Attributes:
        keeps: "margins", by which each replicate meets the objectives, for a search; "limits", of
            a slow rule; or "answers", with every statistic too.
        yearly: Whether answers include the quantiles of each year.
        statistics: Those of the study's own that are wanted.
        limits_key: Where to keep the limits that a slow rule sets on the way to its answers.
        unfished_key: Names the run without bycatch, which other tasks may share.
        store: The store, if the worker can write to it.
    """

    key: str
    span: range
    description: str
    batches: Sequence[ReplicateBatch]
    rule: Rule | None
    seed: int
    keeps: Keeps
    target: float
    objectives: tuple[Objective, ...] = ()
    statistics: Mapping[str, Statistic] = field(default_factory=dict)
    yearly: bool = False
    limits_key: str | None = None
    unfished_key: str | None = None
    store: Path | None = None


def perform(task: Task) -> tuple[list[Part], Message | None]:
    """The parts that a task made, and how the user's rule or statistic failed, if it did."""
    parts, fault, batch = [], None, task.batches[0]
    try:
        played = []
        for batch in task.batches:
            played.append(series_of(task, batch))
        if task.limits_key:
            parts.append(Part.of(task.limits_key, task.span, _joined(map(_limits, played))))
        if task.keeps != "limits":
            parts.append(Part.of(task.key, task.span, _reduced(task, played)))
    except StatisticError as error:
        fault = Message(text=(str(error)[:_LONGEST_FAULT],), code="statistic-failed")
    except (ProcedureError, InputError) as error:
        first, last, count = batch.replicates[0], batch.replicates[-1], len(batch.replicates)
        some = "" if count == last - first + 1 else f"{count} of "
        rows = f"rows are {some}replicates {first} to {last}"
        fault = Message(text=(f"{str(error)[:_LONGEST_FAULT]} ({rows})",), code="procedure-failed")
    # What a local worker sends back is then so short that a death cannot cut it in two.
    return [part.saved_in(task.store) if task.store else part for part in parts], fault


def compile_ahead(cla: bool) -> None:
    """Compile or load what a task needs last, while another worker does the operating model."""
    from mse.numerics.streams import stream_keys
    from mse.operating.draws import Draws

    one = np.ones((1, 1))
    if cla:
        years = np.zeros(1, dtype=np.int64)
        observed = Observations(year=0, survey_years=years, estimates=one, cvs=one, bycatch=one)
        CLA(rho=1.0).limits(observed)
    Draws(stream_keys(0, "", range(1)), 0).lognormal(0, 0, one[0])


@dataclass(frozen=True)
class _Scaled:
    procedure: Procedure
    scale: Floats

    def limits(self, observed: Observations) -> Floats:
        return self.scale * self.procedure.limits(observed)


def series_of(task: Task, batch: ReplicateBatch) -> Series:
    """Simulate a batch. A search goes only as far as its objectives look."""
    from mse.evaluation.loop import Management, replay, simulate

    model, rule = batch.model, task.rule
    unfished = functools.cache(lambda: _unfished(task, batch))
    if rule is None:
        return unfished()
    if batch.limits is not None:
        years = batch.limits["years"][0].tolist()
        outcome = replay(model, batch.limits["limits"], years, task.seed, batch.replicates)
    else:
        management = Management.of(rule)
        if (scale := batch.scale) is not None:
            management = replace(management, create=lambda: _Scaled(rule.create(), scale))
        end = model.years
        if task.keeps == "margins":
            last = max(
                one.deadline(unfished().status, task.target).max()
                if one.is_delay
                else one.horizon or end
                for one in task.objectives
            )
            end = int(min(max(last, 1), end))
        outcome = simulate(model, management, task.seed, batch.replicates, years=end)
    set_in = years_of_limits(model.years, model["survey.interval"], rule.lag)
    return Series(model, outcome, unfished, task.target, set_in)


_remembered: dict[Hashable, Series] = {}
_remembering = threading.Lock()  # a Dask worker runs tasks in threads


def _unfished(task: Task, batch: ReplicateBatch) -> Series:
    """A batch's run without bycatch. Scenarios that follow each other mostly share one."""
    from mse.evaluation.loop import simulate

    shared = task.unfished_key and isinstance(batch.replicates, range)
    key: Any = (task.unfished_key, batch.replicates, task.target) if shared else None
    if (series := _remembered.get(key)) is None:
        outcome = simulate(batch.model, None, task.seed, batch.replicates)
        series = Series(batch.model, outcome, None, task.target)
        with _remembering:
            if sum(one.abundance.size for one in _remembered.values()) > _MOST_REMEMBERED:
                _remembered.clear()
            if key:
                _remembered[key] = series
    return series


def _joined(batches: Iterator[Arrays]) -> Arrays:
    columns = defaultdict(list)
    for arrays in batches:
        for name, values in arrays.items():
            columns[name].append(values)
    return {name: np.concatenate(values) for name, values in columns.items()}


def _limits(series: Series) -> Arrays:
    limits = series.outcome.limits
    return {"limits": limits, "years": np.tile(series.outcome.limit_years, (len(limits), 1))}


def _reduced(task: Task, played: list[Series]) -> Arrays:
    pairs = zip(task.batches, played, strict=True)
    arrays = _joined(_by_replicate(task, batch, series) for batch, series in pairs)
    return arrays | _by_year(played) if task.yearly else arrays


def _by_replicate(task: Task, batch: ReplicateBatch, series: Series) -> Arrays:
    """Margins run by replicate, objective and subpopulation, and statistics lack the second."""
    declared, target = {**STATISTICS, **task.statistics}, task.target
    names = declared if task.keeps == "answers" else {one.statistic for one in task.objectives}
    arrays = {name: declared[name].function(series) for name in names if name}
    delays = any(one.is_delay for one in task.objectives)
    unfished = series.unfished.status if delays else None
    margins = [
        one.margins_of(arrays[one.statistic])
        if one.statistic
        else one.margins(series.status, unfished, target, batch.mnpl)
        for one in task.objectives
    ]
    arrays["all margins"] = np.stack(margins, axis=1)
    if delays:
        needed = [one.years_needed(series.status, unfished, target) for one in task.objectives]
        arrays["years needed"] = np.stack(needed, axis=1)
    if task.keeps == "answers":
        arrays[UNFISHED_YEAR] = STATISTICS["recovery_year"].function(series.unfished)
    elif series.bycatch.shape[-1] == batch.model.years:
        arrays["is extinct"] = series.abundance[..., -1] == 0
    return arrays


def _by_year(played: list[Series]) -> Arrays:
    """The quantiles of each series by subpopulation and year, and the first replicates whole."""
    arrays = {}
    for name in SERIES:
        # A limit holds for years, so its quantiles are found once for each that is set.
        in_steps = name == "limit" and played[0].outcome.limit_years
        values = [np.moveaxis(one.limits if in_steps else one[name], 0, -1) for one in played]
        found = quantiles(np.concatenate(values, axis=-1), in_place=True)
        if in_steps:
            found = found.repeat(played[0].durations.astype(int), axis=1)
        arrays[f"yearly {name}"] = to_last_year(name, found, axis=1)
    arrays["yearly extinct"] = np.sum([(one.abundance == 0).sum(axis=0) for one in played], axis=0)
    for name in SINGLE_SERIES:
        arrays[f"single {name}"] = to_last_year(name, played[0][name][:SINGLE_REPLICATES], axis=2)
    return arrays


def to_last_year(name: str, values: Floats, axis: int) -> Floats:
    """Add the null that a flow has in the last year."""
    if name not in FLOWS:
        return values
    return np.concatenate([values, np.full(values.take([0], axis).shape, np.nan)], axis)
