"""The yearly series of stored results, simulated again.

A replicate's luck is fixed by the seed, so this gives the very populations that the tables
describe. Whatever has changed since is found out, first by the keys and then by the outcome itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil

from mse.errors import InputError, placed
from mse.files.toml_schema import validated
from mse.messages import File, collected
from mse.procedures.registry import ProcedureError, resolve
from mse.running.tables import Columns, Labels, yearly_rows
from mse.running.tasks import SINGLE_SERIES, series_of, to_last_year
from mse.running.trials import Trial
from mse.store.lending import home_of
from mse.store.parts import NUMERICS_VERSION, Parts
from mse.store.results import StoredResults, as_list
from mse.studies.data_files import StudyFiles
from mse.studies.model import Procedure, Scenario
from mse.studies.scenarios import changed
from mse.studies.study_file import StudyKeys
from mse.studies.truth import Truth

if TYPE_CHECKING:
    import pandas as pd

_BYTES_A_CELL = 30  # while the table is built, and then copied into a DataFrame
_RUN_AGAIN = "Run the study again, and ask its new results"


def series(results: StoredResults, where: dict[str, Any]) -> pd.DataFrame:
    """The rows of `single_replicates` for every replicate that matches."""
    record, where = results.record, dict(where)
    with placed(File(str(results.folder))):
        if results.manifest["numerics_version"] != NUMERICS_VERSION:
            cause = "these results come from a release whose numbers differ from this one's"
            raise InputError(
                f"{cause}, so their series cannot be made again. {_RUN_AGAIN}", code="other-numbers"
            )
        years = where.pop("year", None)
        wanted = results.read(
            "replicates",
            columns=[
                "scenario",
                "procedure",
                "replicate",
                "subpopulation",
                "final_abundance",
                "mean_bycatch",
            ],
            **where,
        )
        lengths = {one.name: one.settings["years"] + 1 for one in record.scenarios}
        rows = (
            sum(map(lengths.__getitem__, wanted["scenario"]))
            if years is None
            else len(wanted) * len(as_list(years))
        )
        needed = rows * len(results.columns("single_replicates")) * _BYTES_A_CELL
        if needed > (free := psutil.virtual_memory().available):
            raise InputError(
                f"that is {rows:,} rows, which need about {needed / 1e9:.1f} GB of memory, and "
                f"{free / 1e9:.1f} GB is free. Choose fewer, with procedure=, a setting, "
                "replicate=range(100) or year=",
                code="too-large",
            )
        replay = _Replay(results)
        trials = [
            (scenario, name, columns)
            for (scenario, name), own in wanted.groupby(["scenario", "procedure"], sort=False)
            for columns in replay.rows(
                record.scenario(scenario), record.procedure(name), own, years
            )
        ]
    if not trials:
        return results.read("single_replicates", replicate=-1)
    return Labels(record).table(trials).to_pandas()


class _Replay:
    def __init__(self, results: StoredResults) -> None:
        self._record, self._parts = results.record, Parts(results.home / "parts")
        self._home: Path = home_of(results.record, results.home)
        self._keys = validated(StudyKeys, self._record.study)
        self._files = StudyFiles(self._home)
        self._truth(self._record.scenarios[0])  # whose table sets the order of the areas

    def _truth(self, scenario: Scenario) -> Truth:
        with collected():
            change = self._record.changes[scenario.change]
            stated = changed(self._keys, scenario.changes, scenario.label, change, ())
            truth = Truth(stated, self._record.seed, self._files)
        if not truth.population.ready or truth.key != scenario.key:
            raise InputError(
                f"its study's data files have changed since. {_RUN_AGAIN}", code="other-data"
            )
        return truth

    def _trial(self, scenario: Scenario, procedure: Procedure) -> Trial:
        """A slow rule is needed only if its stored limits are gone."""
        scenario = replace(scenario, live=self._truth(scenario))

        def trial_of(procedure: Procedure) -> Trial:
            rule = procedure.rule_in(scenario)
            return Trial(
                truth=scenario.truth,
                procedure=procedure.name,
                rule=rule,
                count=self._record.replicates,
            )

        stored = trial_of(procedure)
        if not stored.limits or not self._parts.gaps(stored.limits.key, stored.count):
            return stored
        kind = resolve(procedure.kind, self._home)
        if kind.fingerprint != procedure.code:
            raise InputError(
                f"the code of '{procedure.name}' has changed since. {_RUN_AGAIN}", code="other-code"
            )
        return trial_of(replace(procedure, live=kind))

    def rows(
        self, scenario: Scenario, procedure: Procedure, stored: pd.DataFrame, years: Any
    ) -> Iterator[Columns]:
        """The series of the replicates and subpopulations that are in `stored`, batch by batch."""
        trial = self._trial(scenario, procedure)
        size = trial.truth.batch_size
        for number, own in stored.groupby(stored["replicate"] // size):
            span = range(number * size, min((number + 1) * size, trial.count))
            task = trial.task(span, self._parts)
            try:
                played = series_of(task, task.batches[0])
            except ProcedureError as error:
                raise InputError(f"{error}. {_RUN_AGAIN}") from None
            at = own["replicate"].to_numpy() - span.start, own["subpopulation"].to_numpy()
            same = np.array_equal(played.abundance[..., -1][at], own["final_abundance"])
            if not same or not np.allclose(
                played.bycatch[at].mean(axis=-1), own["mean_bycatch"], 1e-12
            ):
                raise InputError(
                    f"'{procedure.name}' does not give here the numbers that are stored, so its "
                    f"series would not be theirs. {_RUN_AGAIN}",
                    code="other-numbers",
                )
            whole = {name: to_last_year(name, played[name], axis=2) for name in SINGLE_SERIES}
            kept = np.zeros_like(whole["status"], dtype=bool, order="C")
            kept[at] = True if years is None else np.isin(np.arange(kept.shape[-1]), as_list(years))
            yield {name: x[kept.reshape(-1)] for name, x in yearly_rows(whole, span.start).items()}
