"""How long a study will take and how much disk it will need. A factor of two is good enough."""

from __future__ import annotations

import functools
import math
import shutil
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mse._parallel import job_count
from mse.errors import InputError, RunError
from mse.messages import File, Option, note, tell
from mse.running.queue import Job, Queue, share_stored
from mse.running.run_length import RunLength
from mse.running.searches import break_even_job, tuned_by, tuning_job, with_values
from mse.running.tasks import perform
from mse.running.trials import Trial
from mse.running.workers import Workers
from mse.store.parts import Parts
from mse.studies.model import Procedure, Scenario, Tuned
from mse.studies.searches import break_evens_of
from mse.studies.study import Study

_PILOT = 1000  # replicates of the tuning that shows how many a precision will take
_OVERSHOOT = 1.3  # as a search for a precision aims a little beyond it, by a rough width
_ROUNDS, _TASK_SECONDS = 12, 0.004  # the steps of a search; and to hand over any one task
_START_SECONDS, _FIGURE_SECONDS = 2.0, 0.6
# Bytes on disk: of a file at least; of a figure; of one replicate's statistics, or one year's
# quantiles, in the store and again in the tables.
_FILE, _FIGURE, _REPLICATE, _YEAR = 4096, 500_000, 110, 450


@dataclass
class Cost:
    """What a stage has still to take, and the seconds that its stored work has saved."""

    seconds: float = 0.0
    bytes: float = 0.0
    saved: float = 0.0

    def add(self, seconds: float, size: float, stored: float = 0.0) -> None:
        self.seconds += seconds * (1 - stored)
        self.bytes += size * (1 - stored)
        self.saved += seconds * stored

    @property
    def stored(self) -> float:
        return self.saved / (self.saved + self.seconds) if self.saved else 0.0


def forecast(study: Study, folder: Path, jobs: int) -> dict[str, Cost]:
    """By stage, from one timed batch of each procedure. It warns of a run that is too short."""
    if study.unfitted:
        raise InputError(
            "no time can be predicted until its assessment is fitted. `mse run` fits it first.",
            place=(study.file,),
            code="not-fitted",
        )
    if too_short := RunLength(study).foreseen():
        tell(too_short)
    workers = min(jobs, job_count(None))

    @functools.cache
    def seconds(name: str) -> float:
        return _timed(study, study.record.procedure(name)) / workers

    return {"start": Cost(_START_SECONDS), **_stages(study, Parts(folder / "parts"), seconds)}


def refuse_too_large(studies: Mapping[Path, Study], *, grid: bool = True) -> None:
    """Stop studies that would fill the disk. They are given by their results folders."""
    needed = 0.0
    for folder, study in studies.items():
        place = folder.absolute()
        free = shutil.disk_usage(next(one for one in (place, *place.parents) if one.exists())).free
        # Counting what is stored takes time, so it is done only if the whole would not fit.
        for store in () if study.unfitted else (None, folder / "parts"):
            stages = _stages(study, Parts(store), None)
            own = sum(one.bytes for name, one in stages.items() if grid or name == "tuning")
            if needed + own <= free:
                needed += own
                break
            if store:
                raise InputError(
                    f"this needs about {disk_text(needed + own)} of disk, and {disk_text(free)} is "
                    "free. Make room, run fewer replicates, or choose another drive with ",
                    Option("out"),
                    place=(File(str(folder)),),
                    code="disk-too-small",
                )


def disk_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def _size(scenario: Scenario, procedure: Procedure) -> float:
    """The work in a replicate, in units that let scenarios be compared."""
    settings, population = scenario.settings, scenario.truth.population
    if procedure.kind and procedure.rule().is_slow:  # it is asked at each survey, in each area
        return float(
            settings["years"] / settings["survey.interval"] * population.survey_share.shape[1]
        )
    return float(
        settings["years"] * population.classes * population.sexes * len(population.survey_share)
    )


def _timed(study: Study, procedure: Procedure) -> float:
    """The seconds of one replicate, for each unit of its scenario's `_size`."""
    scenarios = study.record.scenarios
    scenario = scenarios[len(scenarios) // 2]
    trial = Trial.in_grid(study, procedure, scenario)
    for count in (1, min(study.replicates, scenario.truth.batch_size)):  # the first compiles
        started = time.perf_counter()
        task = replace(trial, count=count).task(range(count), Parts(None))
        if fault := perform(task)[1]:
            raise RunError.of(trial.failing(fault))
    return (time.perf_counter() - started) / count / _size(scenario, procedure)


def _stages(study: Study, parts: Parts, seconds: Callable[[str], float] | None) -> dict[str, Cost]:
    """With no `seconds`, nothing is simulated, and only the bytes are of use."""
    record, count = study.record, study.replicates
    stages: dict[str, Cost] = defaultdict(Cost, {"tuning": Cost(), "scenarios": Cost()})
    store = None if parts.is_empty else parts

    def search(
        stage: str, job: Job[Any], procedure: Procedure, scenario: Scenario, runs: float
    ) -> None:
        each = seconds(procedure.name) * _size(scenario, procedure) if seconds else 0.0
        size = 8 * runs * len(scenario.truth.population.survey_share) + 2 * _ROUNDS * _FILE
        stages[stage].add(
            each * runs + _ROUNDS * _TASK_SECONDS, size, share_stored(job, store) if store else 0
        )

    tunings = defaultdict(list)
    for procedure, tuning in record.own_tunings():
        job = tuning_job(study, procedure, tuning, parts)
        runs = job.runs
        if tuning.precision:
            runs *= (
                _for_precision(study, procedure, tuning, seconds is not None) / tuning.replicates
            )
        search("tuning", job, procedure, tuning.scenarios[0], runs)
        tunings[procedure.name].append(tuned_by(tuning, job.answer) if job.answer else tuning)
    procedures = {one.name: with_values(one, tunings) for one in record.procedures}
    for procedure, scenario, times in _grid(study, procedures, every=store is not None):
        stocks = len(scenario.truth.population.survey_share)
        size = stocks * (_REPLICATE * count + _YEAR * scenario.settings["years"]) / 2
        limits = (
            8 * count * _size(scenario, procedure)
            if procedure.kind and procedure.rule().is_slow
            else 0
        )
        each = seconds(procedure.name) * _size(scenario, procedure) if seconds else 0.0
        held = store.held(Trial.in_grid(study, procedure, scenario).key, count) if store else 0
        stages["scenarios"].add(
            times * (each * count + _TASK_SECONDS), times * (size + limits + _FILE), held / count
        )
        stages["tables"].add(times * (0.001 + 1e-6 * count * stocks), times * size)
    for asked in break_evens_of(record):
        procedure, scenario = procedures[asked.procedure], record.scenario(asked.scenarios[0])
        job = break_even_job(study, procedure, asked, parts)
        search("break-even", job, procedure, scenario, job.runs)
    figures = 4 + min(len(record.varied), 4) + len(record.break_even)
    stages["report"].add(_FIGURE_SECONDS * figures, _FIGURE * figures)
    order = ("tuning", "scenarios", "break-even", "tables", "report")
    return {name: stages[name] for name in order if name in stages}


def _grid(
    study: Study, procedures: dict[str, Procedure], *, every: bool
) -> Iterator[tuple[Procedure, Scenario, int]]:
    """The grid's trials. Unless `every` one is wanted, one stands for all of its size."""
    kinds: dict[Any, list[Scenario]] = defaultdict(list)
    for one in study.record.scenarios:
        size = (
            one.change,
            one.truth.start_key,
            one.settings["years"],
            one.settings["survey.interval"],
        )
        kinds[one.name if every else size].append(one)
    unfished: Counter[str] = Counter()
    for scenarios in kinds.values():
        for procedure in procedures.values():
            if not procedure.kind:  # scenarios that differ only in management share this run
                keys = {one.truth.unfished_key for one in scenarios} - unfished.keys()
                unfished.update(keys)
                yield procedure, scenarios[0], len(keys)
            elif procedure.is_meant_for(scenarios[0]):
                yield procedure, scenarios[0], len(scenarios)


def _for_precision(study: Study, procedure: Procedure, tuning: Tuned, piloted: bool) -> float:
    """The replicates that a precision will take, as the width falls with their root."""
    assert tuning.precision and tuning.max_replicates
    if not piloted:
        return tuning.max_replicates
    small = replace(tuning, replicates=_PILOT, precision=None)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        queue = Queue(Parts(Path(scratch)), Workers(1))
        job = tuning_job(study, procedure, small, queue.parts)
        queue.run([job], "Trying a small tuning")
    if job.answer is None or job.answer.results[0].outcome != "tuned":
        return float(tuning.replicates)
    (found,) = job.answer.results
    needed = min(
        _OVERSHOOT * found.replicates * (found.spread / tuning.precision) ** 2,
        tuning.max_replicates,
    )
    needed = max(needed, tuning.replicates)
    digits = 1 - math.floor(math.log10(needed))
    title = ", ".join(filter(None, (procedure.name, tuning.combination)))
    tell(
        note(
            f"{title}: a precision of {tuning.precision:g} will take about "
            f"{round(needed, digits):,.0f} replicates",
            code="precision",
        )
    )
    return float(needed)
