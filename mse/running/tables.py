"""From stored answers to the grid's tables, a trial at a time, so that memory stays flat."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse.evaluation.objectives import Objective, chance
from mse.evaluation.series import SERIES
from mse.evaluation.statistics import QUANTILES
from mse.evaluation.summary import summarised
from mse.numerics.arrays import Floats
from mse.running.run_length import RunLength
from mse.running.tasks import SINGLE_SERIES, UNFISHED_YEAR
from mse.running.trials import Trial
from mse.store.parts import Arrays, Parts
from mse.studies.model import Procedure, Record, Scenario
from mse.studies.values import Label, column_name, column_of

Columns = dict[str, Any]
_GRID_TABLES = ("replicates", "summary", "trajectories", "objectives", "single_replicates")
_ROWS_AT_ONCE, _TRIALS_AT_ONCE = 50_000, 2_000
_POOLED = {
    **{"scenario": pa.string(), "procedure": pa.string(), "subpopulation": pa.int64()},
    "objective": pa.string(),
    **dict.fromkeys(("required", "probability", "probability_se", "lower", "upper"), pa.float64()),
    **{"met": pa.bool_(), "replicates": pa.int64()},
}


def table_of(rows: Sequence[Columns], types: Columns, keys: Iterable[str] = ()) -> pa.Table:
    """A table of `rows`, with a column for each setting in `keys`, as `scenarios` has it."""
    table = pa.Table.from_pylist(rows, pa.schema(types))
    for key in keys:
        values = column_of([row.get(key) for row in rows])
        table = table.append_column(column_name(key), pa.array(values))
    return table


def with_sweeps(table: pa.Table, record: Record) -> pa.Table:
    """`table`, with a column for each setting that a `sweep` moves, by its column `procedure`."""
    swept = {one.name: one.sweep.values for one in record.procedures if one.sweep}
    if not swept:
        return table
    import pyarrow.compute as pc

    rows = pc.index_in(table["procedure"], pa.array(list(swept)))
    for key in dict.fromkeys(key for values in swept.values() for key in values):
        values, name = column_of([own.get(key) for own in swept.values()]), column_name(key)
        name = f"procedure_{name}" if name in table.column_names else name
        table = table.append_column(name, pa.array(values).take(rows))
    return table


class Labels:
    """Makes a table of trials' columns, each labelled with its scenario and its procedure."""

    def __init__(self, record: Record) -> None:
        self._record, self.scenarios = record, pa.table(record.scenario_columns())
        self._rows = {one.name: row for row, one in enumerate(record.scenarios)}

    def table(self, trials: Sequence[tuple[str, str, Columns]]) -> pa.Table:
        scenarios, procedures, columns = zip(*trials, strict=True)
        each = np.repeat(np.arange(len(trials)), [len(one["subpopulation"]) for one in columns])
        labels = self.scenarios.take([self._rows[name] for name in scenarios]).take(each)
        table = {"scenario": labels["scenario"], "procedure": pa.array(procedures).take(each)}
        for name in columns[0]:
            values = np.concatenate([one[name] for one in columns])
            table[name] = pa.array(values, from_pandas=True)  # which makes NaN null
        table |= {name: labels[name] for name in labels.column_names if name not in table}
        return with_sweeps(pa.table(table), self._record)


class TableWriter:
    """Gathers trials' columns. Its thread encodes one row group while the next gathers."""

    def __init__(self, path: Path, labels: Labels) -> None:
        self._path, self._labels = path, labels
        self._held: list[tuple[str, str, Columns]] = []
        self._rows = 0
        self._writer: pq.ParquetWriter | None = None
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[Any] = self._thread.submit(int)

    def add(self, scenario: str, procedure: str, columns: Columns) -> None:
        self._held.append((scenario, procedure, columns))
        self._rows += len(columns["subpopulation"])
        if self._rows >= _ROWS_AT_ONCE or len(self._held) >= _TRIALS_AT_ONCE:
            self._hand_over()

    def flush(self) -> None:
        self._hand_over()
        self._writing.result()

    def close(self) -> None:
        self._thread.shutdown()
        if self._writer is not None:
            self._writer.close()

    def _hand_over(self) -> None:
        if self._held:
            self._writing.result()  # so that memory holds two groups at most, and a fault is raised
            self._writing = self._thread.submit(self._write, self._held)
            self._held, self._rows = [], 0

    def _write(self, trials: list[tuple[str, str, Columns]]) -> None:
        table = self._labels.table(trials)
        if self._writer is None:
            # Measurements seldom repeat, so a dictionary of them would only cost time.
            measured = [k for k, x in trials[0][2].items() if x.dtype.kind == "f"]
            repeated = [name for name in table.column_names if name not in measured]
            self._writer = pq.ParquetWriter(
                self._path, table.schema, use_dictionary=repeated, write_page_checksum=True
            )
        self._writer.write_table(table)


def write_table(table: pa.Table, record: Record, path: Path) -> None:
    pq.write_table(with_sweeps(table, record), path, write_page_checksum=True)


def answers_of(trial: Trial, parts: Parts) -> Arrays:
    """All that is stored of a trial. What is yearly comes from its first block alone."""
    first, *others = trial.answers(parts)
    return first | {
        name: np.concatenate([first[name], *(one[name] for one in others)])
        for name in (others[0] if others else ())
    }


def write_grid_tables(
    record: Record,
    trials: Mapping[tuple[str, str], Trial],
    parts: Parts,
    length: RunLength,
    folder: Path,
) -> None:
    """`trials` are those that have results, by scenario and procedure, in the tables' order."""
    labels, pooled = Labels(record), _PooledVerdicts(record)
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(closing(TableWriter(folder / f"{name}.parquet", labels)))
            for name in _GRID_TABLES
        }
        unfished: tuple[Any, Any] = None, None  # scenarios that follow each other mostly share it
        for names, trial in trials.items():
            same = trial.key, trial.objectives
            answers, tables = (
                unfished[1] if unfished[0] == same else _rows(record, trial, parts, length)
            )
            if trial.rule is None:
                unfished = same, (answers, tables)
            draws = _draws(record, trial, tables["replicates"]["replicate"])
            for name, columns in tables.items():
                writers[name].add(*names, columns | draws if name == "replicates" else columns)
            pooled.add(record.scenario(names[0]), record.procedure(names[1]), trial, answers)
        for writer in writers.values():
            writer.flush()
    pq.write_table(labels.scenarios, folder / "scenarios.parquet", write_page_checksum=True)
    if any(scenario.weight for scenario in record.scenarios):
        write_table(
            table_of(pooled.rows, _POOLED, record.grid), record, folder / "reference_set.parquet"
        )


def _rows(
    record: Record, trial: Trial, parts: Parts, length: RunLength
) -> tuple[Arrays, dict[str, Columns]]:
    """A trial's answers, and its columns of each table but for the draws."""
    answers = answers_of(trial, parts)
    values = {name: answers[name] for name in record.statistics}
    replicate, stock = np.indices(values["final_status"].shape).reshape(2, -1)
    return answers, {
        "replicates": {"replicate": replicate, "subpopulation": stock}
        | {name: own.reshape(-1) for name, own in values.items()},
        "summary": summarised(values, answers[UNFISHED_YEAR], trial.truth.settings.target_status),
        "trajectories": _trajectories(answers, len(trial.blocks()[0])),
        "objectives": _objectives(trial, answers, length),
        "single_replicates": yearly_rows(
            {name: answers[f"single {name}"] for name in SINGLE_SERIES}
        ),
    }


def _draws(record: Record, trial: Trial, replicates: Any) -> Columns:
    columns = {}
    for key in record.uncertain:
        drawn = np.full(trial.count, np.nan)
        if key in trial.truth.stated.uncertain:
            drawn = trial.truth.values(key, range(trial.count))
        columns[f"drawn_{column_name(key)}"] = drawn[replicates]
    return columns


def _trajectories(answers: Arrays, count: int) -> Columns:
    extinct = answers["yearly extinct"]
    stock, year = np.indices(extinct.shape).reshape(2, -1)
    columns = {"subpopulation": stock, "year": year}
    for name in SERIES:
        levels = answers[f"yearly {name}"].reshape(-1, len(QUANTILES)).T
        columns |= {f"{name}_{level}": own for level, own in zip(QUANTILES, levels, strict=True)}
    return columns | {
        "extinct": extinct.reshape(-1) / count,
        "replicates": np.full(len(year), count),
    }


def yearly_rows(series: Mapping[str, Floats], first: int = 0) -> Columns:
    """Series by replicate, subpopulation and year, as the columns of `single_replicates`."""
    replicate, stock, year = np.indices(series["status"].shape).reshape(3, -1)
    columns = {"replicate": first + replicate, "subpopulation": stock, "year": year}
    return columns | {name: values.reshape(-1) for name, values in series.items()}


def _objectives(trial: Trial, answers: Arrays, length: RunLength) -> Columns:
    rows = []
    for index, objective in enumerate(trial.objectives):
        margins = answers["all margins"][:, index]
        chances, level = chance(margins, objective), _level(trial, objective)
        together = chances[0]
        if len(chances) > 1:
            (together,) = chance(np.fmin.reduce(margins, axis=1, keepdims=True), objective)
        for stock, one in enumerate(chances):
            waiting = answers["years needed"][:, index, stock] if objective.is_delay else ()
            late = np.count_nonzero(waiting) / max(one.replicates, 1)
            rows.append(
                {"subpopulation": stock}
                | one.columns(objective)
                | {
                    "joint_probability": together.probability,
                    "level": level,
                    "mean_margin": np.nanmean(margins[:, stock]) if one.replicates else np.nan,
                    "cut_short": late,
                    "warning": str(length.cut_short(late, trial.truth, trial.objectives) or ""),
                }
            )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _level(trial: Trial, objective: Objective) -> float:
    """The status, or the value of a statistic, that an objective is about."""
    truth = trial.truth
    if objective.level != "mnpl":
        return truth.settings.target_status if objective.is_delay else float(objective.level)
    return float(np.median(np.concatenate([truth.mnpl(own) for own in truth.batches(trial.count)])))


class _PooledVerdicts:
    """The table `reference_set`. Each point of the grid has a set of its own."""

    def __init__(self, record: Record) -> None:
        self._grid = record.grid
        self._weights = {one.change: one.weight for one in record.scenarios if one.weight}
        self._signs: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
        self.rows: list[Columns] = []

    def add(self, scenario: Scenario, procedure: Procedure, trial: Trial, answers: Arrays) -> None:
        if not scenario.weight:
            return
        point = str(Label(values={key: scenario.label.values[key] for key in self._grid}))
        held = self._signs[point, procedure.name]
        held[scenario.change] = np.sign(answers["all margins"]).astype(np.float16)  # for memory
        if len(held) < len(self._weights):
            return
        signs = np.array([held.pop(name) for name in self._weights])
        labels = {key: scenario.settings.get(key) for key in self._grid}
        labels |= {"scenario": point, "procedure": procedure.name}
        for index, objective in enumerate(trial.objectives):
            for stock, one in enumerate(
                chance(signs[:, :, index], objective, [*self._weights.values()])
            ):
                self.rows.append(labels | {"subpopulation": stock} | one.columns(objective))
