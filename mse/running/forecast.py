"""How long a study will take and how much disk it will need, from a few timed batches."""

from __future__ import annotations

import math
import os
import shutil
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse._arguments import whole_numbers
from mse._parallel import job_count
from mse.errors import InputError, RunError
from mse.messages import File, Message, Option, collected, showing, tell
from mse.running.batches import perform
from mse.running.break_evens import break_even_work
from mse.running.result_tables import summary_request
from mse.running.run_length import RunLength
from mse.running.scheduling import Scheduler, Trial
from mse.running.study import Study, StudySource, folder_for, plan_of
from mse.running.summaries import SINGLE_REPLICATES, summarise
from mse.running.tunings import Tunings, followed, tuning_work, with_tuned_values
from mse.running.workers import Workers
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel

if TYPE_CHECKING:
    import pandas as pd

_SAMPLES = 5  # scenarios timed for each procedure
_ROUNDS, _ROUND_SECONDS = 12, 0.005  # the steps of a search, most of which run a small batch
_HANDOVER_SECONDS = 0.004  # to send a task to a worker process, and to take in its result
_BLOCK = 4096  # bytes; a file or folder takes whole blocks
# Bytes in a row of the tables `replicates`, `trajectories` and `single_replicates`.
_BYTES_A_REPLICATE, _BYTES_A_YEAR, _BYTES_A_SINGLE_YEAR = 60, 185, 15
_MOST_BYTES_A_YEAR, _MOST_PASSES = 64, 30  # of one replicate in the store; of one search
_START_SECONDS = 3.0  # to load the libraries and start the workers
_FIGURE_SECONDS, _FIGURE_BYTES = 0.9, 550_000  # each is a PNG, an SVG and a part of the report


def _size(scenario: ScenarioModel) -> float:
    """The work in a replicate, in units that let scenarios be compared."""
    return (
        scenario.settings.years
        * scenario.population.classes
        * scenario.population.survey_share.size
    )


def _sample(scenarios: Sequence[ScenarioModel]) -> list[ScenarioModel]:
    """Scenarios from across the list, by steps of the golden ratio so as not to follow a grid."""
    if len(scenarios) <= _SAMPLES:
        return list(scenarios)
    return [scenarios[int(len(scenarios) * ((0.5 + 0.618034 * k) % 1))] for k in range(_SAMPLES)]


@whole_numbers
def check(
    study: Study | StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    replicates: int | None = None,
) -> pd.DataFrame:
    """Check a study, and predict what a run has still to do: `seconds` and `bytes` by `stage`.

    `stored` is the share of a stage that the results folder holds already. It times a few
    batches on this machine and stores nothing. First compilation is not counted.

    Args:
        study: A study, or anything that `load_study` takes.
        out: The results folder; by default `results/<name>`.
        jobs: The number of workers to predict for; by default, one for each core.
        replicates: Overrides the study's number of replicates.
    """
    import pandas as pd

    with showing(progress=False):
        plan = plan_of(study, replicates)
        tell(*plan.notes)
        if not all(scenario.population.ready for scenario in plan.scenario_models()):
            raise InputError(
                "no time can be predicted until its assessment is fitted. `mse run` fits it first.",
                place=(plan.file,),
                code="not-fitted",
            )
        folder = folder_for(plan, out)
        stages = forecast(plan, folder, job_count(jobs))
        refuse_too_large(sum(one.bytes for one in stages.values()), folder)
    return pd.DataFrame(
        [(name, one.seconds, round(one.bytes), one.stored) for name, one in stages.items()],
        columns=["stage", "seconds", "bytes", "stored"],
    )


def refuse_too_large(needed: float, folder: Path) -> None:
    """Stop work that would fill the disk."""
    if needed > (free := _free_bytes(folder)):
        raise InputError(
            f"this needs about {disk_text(needed)} of disk, and {disk_text(free)} is free. Make "
            "room, run fewer replicates, or choose a folder on another drive with ",
            Option("out"),
            place=(File(str(folder)),),
            code="disk-too-small",
        )


def check_room(study: StudyPlan, folder: Path) -> None:
    """A forecast takes some seconds, so it is made only if a generous bound might not fit."""
    scenarios = list(study.scenario_models())
    years = sum(one.settings.years * len(one.population.survey_share) for one in scenarios)
    searches = _MOST_PASSES * (len(study.tunings()) + len(study.searches()))
    runs = years * len(study.procedures) + searches * years / len(scenarios)
    if 50e6 + runs * (_MOST_BYTES_A_YEAR * study.replicates + 1000) > _free_bytes(folder):
        with collected():
            refuse_too_large(sum(one.bytes for one in forecast(study, folder, 1).values()), folder)


def _free_bytes(folder: Path) -> int:
    folder = folder.absolute()
    return shutil.disk_usage(next(one for one in (folder, *folder.parents) if one.exists())).free


def disk_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


@dataclass
class Cost:
    """What a stage has still to take, and the seconds that its stored work has saved."""

    seconds: float = 0.0
    bytes: float = 0.0
    saved: float = 0.0

    def add(self, seconds: float, size: float, left: float = 1.0) -> None:
        self.seconds += seconds * left
        self.bytes += size * left
        self.saved += seconds * (1 - left)

    @property
    def stored(self) -> float:
        return self.saved / (self.saved + self.seconds) if self.saved else 0.0


def forecast(study: StudyPlan, folder: Path, jobs: int) -> dict[str, Cost]:
    """By stage. It also warns of a run that is too short for its objectives."""
    if too_short := RunLength(study).foreseen():
        tell(too_short)
    workers = min(jobs, job_count(None))
    store = Scheduler(
        root=folder / "parts",
        seed=study.seed,
        replicates=study.replicates,
        workers=Workers(1),
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        work = _Forecast(study, store, replace(store, root=Path(scratch)), workers)
        stages = {"start": Cost(_START_SECONDS), **work.stages()}
    for scenario in study.grid:
        yearly = _BYTES_A_YEAR + _BYTES_A_SINGLE_YEAR * min(study.replicates, SINGLE_REPLICATES)
        rows = _BYTES_A_REPLICATE * study.replicates + yearly * scenario.settings.years
        trials = sum(plan.is_projected_in(scenario) for plan in study.procedures)
        stages["tables"].bytes += rows * len(scenario.population.survey_share) * trials
    figures = 4 + min(len(study.varied()), 4) + bool(study.tunings()) + len(study.break_even)
    stages["report"] = Cost(
        _FIGURE_SECONDS * (2 + figures / min(workers, 4)), _FIGURE_BYTES * figures
    )
    return stages


@dataclass(frozen=True)
class _Rate:
    """What a trial of all the replicates takes, for each unit of its scenario's `_size`."""

    simulating: float
    bytes: float
    summarising: float


@dataclass
class _Forecast:
    """Times some trials in `scratch`, and asks `store` how much of the work it holds."""

    study: StudyPlan
    store: Scheduler
    scratch: Scheduler
    workers: int
    _warm: set[str] = field(default_factory=set)

    def stages(self) -> dict[str, Cost]:
        tuning, tuned = self._tunings()
        # Until a procedure is tuned, its first guess stands in, and none of its runs is stored.
        known = {plan.name: plan for plan in with_tuned_values(self.study.procedures, tuned)}
        plans = [known.get(plan.name, plan) for plan in self.study.procedures]
        scenarios, tables = Cost(), Cost()
        for plan in plans:
            self._add_grid(plan, scenarios, tables)
        stages = {"tuning": tuning, "scenarios": scenarios}
        if self.study.break_even:
            stages["break-even"] = self._break_evens(plans)
        return stages | {"tables": tables}

    def _tunings(self) -> tuple[Cost, Tunings]:
        cost = Cost()
        found: Tunings = {}
        for plan in sorted(self.study.procedures, key=lambda plan: plan.follows is not None):
            if (tuning := plan.tuning) is None:
                continue
            rate = None
            for combination, cases in tuning.cases.items():
                if plan.follows:  # it is seldom searched
                    result = followed(plan, combination, found)
                else:
                    rate = rate or self._rate(plan, tuning.scenarios, searching=True)
                    work = tuning_work(plan, combination, self.store, None)
                    result, left = self.store.replay(work)
                    self._add_search(cost, rate, cases[0].scenarios, work.runs, left)
                if result is not None:
                    found[plan.name, combination] = result
        return cost, found

    def _break_evens(self, plans: Sequence[ProcedurePlan]) -> Cost:
        cost, rates = Cost(), {}
        for search in self.study.searches(plans):
            plan = search.procedure
            if plan.name not in rates:
                rates[plan.name] = self._rate(plan, self.study.grid, searching=True)
            work = break_even_work(self.study, search, self.store, None)
            _, left = self.store.replay(work)
            self._add_search(cost, rates[plan.name], search.scenarios[:1], work.runs, left)
        return cost

    def _add_search(
        self, cost: Cost, rate: _Rate, pooled: Sequence[ScenarioModel], runs: float, left: float
    ) -> None:
        size = sum(map(_size, pooled)) / len(pooled) * runs / self.study.replicates
        rounds = len(pooled) * _ROUNDS
        seconds = (rate.simulating * size + rounds * _ROUND_SECONDS) / self.workers
        cost.add(seconds, rate.bytes * size + rounds * 2 * _BLOCK, left)

    def _add_grid(self, plan: ProcedurePlan, scenarios: Cost, tables: Cost) -> None:
        projected = list(filter(plan.is_projected_in, self.study.grid))
        if not projected:
            return
        rate, count = self._rate(plan, projected, searching=False), self.study.replicates
        trials = [Trial(one, plan.name, plan.rule_in(one)) for one in projected]
        handover = _HANDOVER_SECONDS if self.workers > 1 else 0.0
        for trial in {trial.key: trial for trial in trials}.values():
            size, left = _size(trial.scenario), 1 - self.store.cell(trial).stored(count) / count
            seconds = rate.simulating * size + handover * math.ceil(
                count / trial.scenario.batch_size
            )
            scenarios.add(seconds / self.workers, rate.bytes * size, left)
        seconds = rate.summarising * sum(map(_size, projected)) + handover * len(projected)
        tables.add(seconds / self.workers, 0)

    def _rate(
        self, plan: ProcedurePlan, scenarios: Sequence[ScenarioModel], *, searching: bool
    ) -> _Rate:
        timed = _sample(scenarios)
        costs = [self._pilot(plan, scenario, searching) for scenario in timed]
        return _Rate(*(sum(column) / sum(map(_size, timed)) for column in zip(*costs, strict=True)))

    def _pilot(
        self, plan: ProcedurePlan, scenario: ScenarioModel, searching: bool
    ) -> tuple[float, float, float]:
        """A whole trial's seconds of simulating, bytes of parts and seconds of summarising."""
        objectives = plan.objectives_in(scenario) if searching else ()
        if searching and plan.tuning and scenario in plan.tuning.scenarios:
            objectives = plan.tuning.objectives
        rule = plan.rule if searching else plan.rule_in(scenario)
        trial, seed = Trial(scenario, plan.name, rule, objectives), self.study.seed
        batch = next(scenario.batches(self.study.replicates))
        if plan.name not in self._warm:  # compile, or load from the cache
            self._warm.add(plan.name)
            perform(trial.unit(seed, range(1)))
        started = time.perf_counter()
        content = perform(trial.unit(seed, batch))
        if isinstance(content, Message):
            raise RunError.of(trial.failing(content))
        self.scratch.cell(trial).save(batch, content)
        simulated = time.perf_counter()
        if not searching:
            stand_in = np.full(len(batch), 0.5)  # for MNPL, whose value does not alter the time
            request = summary_request(self.scratch, plan, scenario, stand_in)
            summarise(replace(request, unfished=request.cell, replicates=len(batch)))
        times = self.study.replicates / len(batch)
        size = (len(content) + _BLOCK / 2) * times + _BLOCK
        return (simulated - started) * times, size, (time.perf_counter() - simulated) * times * 1.5
