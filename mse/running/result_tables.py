"""Writing the result tables a trial at a time, so that memory does not grow with the study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mse._progress import progress
from mse.evaluation.statistics import years_of_limits
from mse.numerics.arrays import Floats, Rows
from mse.running.pooled_verdicts import PooledVerdicts
from mse.running.run_length import RunLength
from mse.running.scheduling import Scheduler, Trial
from mse.running.summaries import Columns, SummaryRequest, summarise
from mse.running.workers import Workers
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel
from mse.studies.values import column_name, column_of

GRID_TABLES = ("replicates", "summary", "trajectories", "objectives", "single_replicates")
_ROWS_AT_ONCE = 100_000
_TRIALS_AT_ONCE = 2_000


def with_sweeps(table: pa.Table, study: StudyPlan) -> pa.Table:
    """`table`, with a column for each setting that a `sweep` moves, by its column `procedure`."""
    swept = {plan.name: plan.sweep.values for plan in study.procedures if plan.sweep}
    if not swept:
        return table
    import pyarrow.compute as pc

    rows = pc.index_in(table["procedure"], pa.array(list(swept)))
    for key in dict.fromkeys(key for values in swept.values() for key in values):
        values = column_of([own.get(key) for own in swept.values()])
        name = f"procedure_{key}" if key in table.column_names else key
        table = table.append_column(name, pa.array(values).take(rows))
    return table


class _TableWriter:
    """Gathers trials' columns, labels them with their scenario and procedure, and writes them."""

    def __init__(
        self, path: Path, study: StudyPlan, scenarios: pa.Table, procedures: Sequence[str]
    ) -> None:
        self._study = study
        self._path, self._scenarios, self._procedures = path, scenarios, pa.array(procedures)
        self._held: list[tuple[int, int, int, Columns]] = []
        self._rows = 0
        self._writer: pq.ParquetWriter | None = None

    def add(self, scenario: int, procedure: int, columns: Columns) -> None:
        rows = len(columns["subpopulation"])
        self._held.append((scenario, procedure, rows, columns))
        self._rows += rows
        if self._rows >= _ROWS_AT_ONCE or len(self._held) >= _TRIALS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        scenarios, procedures, rows, columns = zip(*self._held, strict=True)
        labels = self._scenarios.take(np.repeat(scenarios, rows))
        table = {
            "scenario": labels["scenario"],
            "procedure": self._procedures.take(np.repeat(procedures, rows)),
        }
        for name in columns[0]:
            values = np.concatenate([one[name] for one in columns])
            table[name] = pa.array(
                values, mask=np.isnan(values) if values.dtype.kind == "f" else None
            )
        table |= {name: labels[name] for name in labels.column_names if name not in table}
        whole = with_sweeps(pa.table(table), self._study)
        if self._writer is None:
            repeated = [
                *labels.column_names,
                "procedure",
                "objective",
                "replicate",
                "subpopulation",
                "year",
            ]
            self._writer = pq.ParquetWriter(
                self._path, whole.schema, use_dictionary=repeated, write_page_checksum=True
            )
        self._writer.write_table(whole)
        self._held, self._rows = [], 0

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()


def summary_request(
    scheduler: Scheduler, plan: ProcedurePlan, scenario: ScenarioModel, mnpl: Floats | None
) -> SummaryRequest:
    settings, rule = scenario.settings, plan.rule_in(scenario)
    return SummaryRequest(
        cell=scheduler.cell(Trial(scenario, plan.name, rule)),
        unfished=scheduler.cell(Trial(scenario, "", None)),
        replicates=scheduler.replicates,
        subpopulations=len(scenario.population.survey_share),
        years=settings.years,
        target_status=settings.target_status,
        objectives=plan.objectives_in(scenario),
        mnpl=mnpl,
        limit_years=years_of_limits(
            settings.years, settings.survey.interval, rule.lag if rule else 0
        ),
    )


def _warnings(
    shares: Floats, plan: ProcedurePlan, scenario: ScenarioModel, length: RunLength
) -> NDArray[np.str_]:
    """For the rows of `objectives`, from the shares that the end of the run cut short."""
    found = (length.cut_short(share, scenario, plan.objectives) for share in shares)
    return np.array([str(one or "") for one in found])


def _drawn(study: StudyPlan, scenario: ScenarioModel, replicates: Rows) -> Columns:
    columns = {}
    for key in study.keys.uncertain:
        drawn = np.full(study.replicates, np.nan)
        if key in scenario.scenario.uncertain:
            drawn = scenario.values(key, range(study.replicates))
        columns[f"drawn_{column_name(key)}"] = drawn[replicates]
    return columns


def write_grid_tables(
    study: StudyPlan,
    plans: Sequence[ProcedurePlan],
    scheduler: Scheduler,
    workers: Workers,
    folder: Path,
    length: RunLength,
) -> None:
    """Summarise each of `plans` in each scenario, into Parquet files in `folder`."""
    scenarios, count, pooled = study.scenario_table(), study.replicates, PooledVerdicts(study)
    by_mnpl = any(o.level == "mnpl" for plan in plans for o in plan.objectives)
    failed = {
        (one.procedure, one.scenario) for one in scheduler.failures if one.stage == "scenario"
    }

    def has_results(plan: ProcedurePlan, scenario: ScenarioModel) -> bool:
        return plan.runs_in(scenario) and (plan.name, scenario.name) not in failed

    def requests() -> Iterator[tuple[tuple[int, int], SummaryRequest]]:
        for row, scenario in enumerate(study.grid):
            mnpl = None
            if by_mnpl:
                mnpl = np.concatenate([scenario.mnpl(batch) for batch in scenario.batches(count)])
            for column, plan in enumerate(plans):
                if has_results(plan, scenario):
                    request = summary_request(scheduler, plan, scenario, mnpl)
                    yield (row, column), replace(request, keep_margins=pooled.wants(scenario))

    trials = sum(has_results(plan, scenario) for scenario in study.grid for plan in plans)
    with ExitStack() as stack:
        advance = stack.enter_context(
            progress("Summarising", trials, show=scheduler.show_progress, logged=True)
        )
        writers, names = {}, [plan.name for plan in plans]
        for name in GRID_TABLES:
            writers[name] = _TableWriter(folder / f"{name}.parquet", study, scenarios, names)
            stack.callback(writers[name].close)
        results = workers.map(
            summarise, requests(), in_order=True, queue=1 if count > 20_000 else 4
        )
        for (row, column), tables in results:
            scenario, plan = study.grid[row], plans[column]
            if pooled.wants(scenario):
                pooled.add(scenario, plan, tables.pop("margins")["margins"])
            tables["replicates"] |= _drawn(study, scenario, tables["replicates"]["replicate"])
            judged = tables["objectives"]
            judged["warning"] = _warnings(judged["cut_short"], plan, scenario, length)
            for name, columns in tables.items():
                writers[name].add(row, column, columns)
            advance(1)
        for writer in writers.values():
            writer.flush()
    pq.write_table(scenarios, folder / "scenarios.parquet")
    if study.reference_set:
        table = with_sweeps(pooled.table(), study)
        pq.write_table(table, folder / "reference_set.parquet", write_page_checksum=True)
