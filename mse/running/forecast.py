"""How long a study will take and how much disk it will need, from a few timed batches."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._arguments import whole_numbers
from mse._parallel import job_count
from mse.errors import InputError
from mse.running.batches import perform
from mse.running.scheduling import Trial
from mse.running.study import Study, StudySource, plan_of
from mse.running.summaries import SummaryRequest, summarise
from mse.running.tunings import expected_runs
from mse.store.parts import Cell
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel

if TYPE_CHECKING:
    import pandas as pd

_SAMPLES = 5  # scenarios timed for each procedure
_ROUNDS, _ROUND_SECONDS = 12, 0.005  # the steps of a search, most of which run a small batch
_BLOCK = 4096  # bytes; a file or folder takes whole blocks
_BYTES_A_REPLICATE, _BYTES_A_YEAR = 48, 72  # in the tables `replicates` and `trajectories`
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


def _pilot(
    study: StudyPlan, trial: Trial, plan: ProcedurePlan, root: Path
) -> tuple[float, float, float]:
    """A whole trial's seconds of simulating, bytes of parts and seconds of summarising."""
    scenario = trial.scenario
    batch = next(scenario.batches(study.replicates))
    cell = Cell(root, trial.key)
    started = time.perf_counter()
    content = perform(trial.unit(study.seed, batch))
    cell.save(batch, content)
    simulated = time.perf_counter()
    if not trial.objectives:
        stocks, settings = len(scenario.population.survey_share), scenario.settings
        summarise(
            SummaryRequest(
                cell=cell,
                unfished=cell,
                replicates=len(batch),
                subpopulations=stocks,
                years=settings.years,
                target_status=settings.target_status,
                objectives=ProcedurePlan(name=plan.name, rule=None, objectives=()).objectives_in(
                    scenario
                ),
                mnpl=None,
            )
        )
    times = study.replicates / len(batch)
    size = (len(content) + _BLOCK / 2) * times + _BLOCK
    return (simulated - started) * times, size, (time.perf_counter() - simulated) * times * 1.5


def _total(
    study: StudyPlan, trials: Sequence[Trial], plan: ProcedurePlan, root: Path
) -> list[float]:
    by_scenario = {trial.scenario: trial for trial in trials}
    timed = _sample(list(by_scenario))
    perform(by_scenario[timed[0]].unit(study.seed, range(1)))  # compile, or load from the cache
    costs = [_pilot(study, by_scenario[scenario], plan, root) for scenario in timed]
    scale = sum(map(_size, by_scenario)) / sum(map(_size, timed))
    return [scale * sum(column) for column in zip(*costs, strict=True)]


@whole_numbers
def check(
    study: Study | StudySource, *, jobs: int | None = None, replicates: int | None = None
) -> pd.DataFrame:
    """Check a study, and predict a run from nothing: `seconds` and `bytes` for each `stage`.

    It times a few batches on this machine and stores nothing. First compilation is not counted.

    Args:
        study: A study, or anything that `load_study` takes.
        jobs: The number of workers to predict for; by default, one for each core.
        replicates: Overrides the study's number of replicates.
    """
    return forecast(plan_of(study, replicates), job_count(jobs))


def forecast(study: StudyPlan, jobs: int) -> pd.DataFrame:
    import pandas as pd

    workers = min(jobs, job_count(None))
    if not all(scenario.population.ready for scenario in study.scenario_models()):
        raise InputError(
            f"{study.file}: no time can be predicted until its assessment is fitted. `mse "
            "run` fits it first."
        )
    stages: dict[str, Any] = {
        name: [0.0, 0.0] for name in ("start", "tuning", "scenarios", "tables", "report")
    }
    stages["start"][0] = _START_SECONDS
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for plan in study.procedures:
            distinct = {
                (t := Trial(scenario, plan.name, plan.rule)).key: t for scenario in study.grid
            }
            seconds, size, summarising = _total(study, list(distinct.values()), plan, Path(scratch))
            stages["scenarios"][0] += seconds / workers
            stages["scenarios"][1] += size
            stages["tables"][0] += summarising * len(study.grid) / len(distinct) / workers
            if tuning := plan.tuning:
                trials = [
                    Trial(scenario, plan.name, plan.rule, tuning.objectives)
                    for scenario in tuning.scenarios
                ]
                seconds, size, _ = _total(study, trials, plan, Path(scratch))
                repeats = sum(map(expected_runs, tuning.cases.values())) / len(trials)
                rounds = sum(len(cases[0].scenarios) * _ROUNDS for cases in tuning.cases.values())
                stages["tuning"][0] += (seconds * repeats + rounds * _ROUND_SECONDS) / workers
                stages["tuning"][1] += size * repeats + rounds * 2 * _BLOCK
    for scenario in study.grid:
        rows = _BYTES_A_REPLICATE * study.replicates + _BYTES_A_YEAR * scenario.settings.years
        stages["tables"][1] += rows * len(scenario.population.survey_share) * len(study.procedures)
    figures = 4 + min(len(study.varied()), 4) + any(plan.tuning for plan in study.procedures)
    stages["report"] = [_FIGURE_SECONDS * (2 + figures / min(workers, 4)), _FIGURE_BYTES * figures]
    return pd.DataFrame(
        [(stage, seconds, round(size)) for stage, (seconds, size) in stages.items()],
        columns=["stage", "seconds", "bytes"],
    )
