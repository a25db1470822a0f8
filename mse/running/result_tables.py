"""Writing the result tables a trial at a time, so that memory does not grow with the study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse._progress import progress
from mse.running.pooled_verdicts import PooledVerdicts
from mse.running.scheduling import Scheduler, Trial
from mse.running.summaries import Columns, SummaryRequest, summarise
from mse.running.workers import Workers
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan

GRID_TABLES = ("replicates", "summary", "trajectories", "objectives", "single_replicates")
_ROWS_AT_ONCE = 100_000
_TRIALS_AT_ONCE = 2_000


class _TableWriter:
    """Gathers trials' columns, labels them with their scenario and procedure, and writes them."""

    def __init__(self, path: Path, scenarios: pa.Table, procedures: Sequence[str]) -> None:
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
                values, mask=~np.isfinite(values) if values.dtype.kind == "f" else None
            )
        table |= {name: labels[name] for name in labels.column_names if name not in table}
        whole = pa.table(table)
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


def write_grid_tables(
    study: StudyPlan,
    plans: Sequence[ProcedurePlan],
    scheduler: Scheduler,
    workers: Workers,
    folder: Path,
    show_progress: bool,
) -> None:
    """Summarise each of `plans` in each scenario, into Parquet files in `folder`."""
    scenarios, count = study.scenario_table(), study.replicates
    uncertain, pooled = list(study.keys.uncertain), PooledVerdicts(study)

    def requests() -> Iterator[tuple[tuple[int, int], SummaryRequest]]:
        for row, scenario in enumerate(study.grid):
            by_mnpl = any(o.level == "mnpl" for plan in plans for o in plan.objectives)
            mnpl = (
                np.concatenate([scenario.mnpl(b) for b in scenario.batches(count)])
                if by_mnpl
                else None
            )
            unfished = scheduler.cell(Trial(scenario, "", None))
            for column, plan in enumerate(plans):
                if not plan.runs_in(scenario):
                    continue
                yield (
                    (row, column),
                    SummaryRequest(
                        cell=scheduler.cell(Trial(scenario, plan.name, plan.rule_in(scenario))),
                        unfished=unfished,
                        replicates=count,
                        subpopulations=len(scenario.population.survey_share),
                        years=scenario.settings.years,
                        target_status=scenario.settings.target_status,
                        objectives=plan.objectives_in(scenario),
                        mnpl=mnpl,
                        keep_margins=pooled.wants(scenario),
                    ),
                )

    trials = sum(plan.runs_in(scenario) for scenario in study.grid for plan in plans)
    with ExitStack() as stack:
        advance = stack.enter_context(progress("Summarising", trials, show=show_progress))
        writers = {}
        for name in GRID_TABLES:
            writers[name] = _TableWriter(
                folder / f"{name}.parquet", scenarios, [plan.name for plan in plans]
            )
            stack.callback(writers[name].close)
        results = workers.map(
            summarise, requests(), in_order=True, queue=1 if count > 20_000 else 4
        )
        for (row, column), tables in results:
            scenario, replicates = study.grid[row], tables["replicates"]
            if pooled.wants(scenario):
                pooled.add(scenario, plans[column], tables.pop("margins")["margins"])
            for key in uncertain:
                drawn = (
                    scenario.values(key, range(count))
                    if key in scenario.scenario.uncertain
                    else np.full(count, np.nan)
                )
                replicates[f"drawn_{key.replace('.', '_')}"] = drawn[replicates["replicate"]]
            for name, columns in tables.items():
                writers[name].add(row, column, columns)
            advance(1)
        for writer in writers.values():
            writer.flush()
    pq.write_table(scenarios, folder / "scenarios.parquet")
    if study.reference_set:
        pq.write_table(pooled.table(), folder / "reference_set.parquet", write_page_checksum=True)
