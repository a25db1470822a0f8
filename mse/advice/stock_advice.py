"""`mse.advise`: from a stock's tables to a limit and its reasons."""

from __future__ import annotations

import dataclasses
import math
import os
import re
import sys
import tempfile
import tomllib
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.advice import question
from mse.advice.study import BYCATCH, HEADER, NAME, SPECIES, STUDY, SURVEYS, StockStudy
from mse.api import draw_report
from mse.biology.species import SPECIES as BUILT_IN
from mse.biology.species_file import load_species, write_species
from mse.errors import InputError
from mse.files.disk import write_atomically
from mse.procedures.simple import RECENT_YEARS
from mse.reporting.advice.advice import Advice
from mse.reporting.page import number
from mse.running.runner import conduct
from mse.stock.areas import pair_areas
from mse.stock.us_rules import pool
from mse.studies.plan import StudyPlan
from mse.tables import read_abundance, read_bycatch
from mse.tables.mortality import read_mortality

if TYPE_CHECKING:
    from mse.running.workers import Workers
    from mse.store.results import Results
    from mse.tables import BycatchSeries, Source, Surveys

_FILES = (STUDY, SURVEYS, BYCATCH, SPECIES)


def advise(
    species: str | os.PathLike[str],
    abundance: Source,
    bycatch: Source | None = None,
    *,
    objective: str | Mapping[str, Any] | Sequence[Any] | None = None,
    procedure: str | Sequence[str] = "pbr",
    status: float | str | Sequence[float | str] | None = None,
    ends_only: bool = False,
    growth: float | None = None,
    survey_interval: int | None = None,
    survey_cv: float | None = None,
    survey_bias: float = 1.0,
    bycatch_bias: float = 1.0,
    doubts: bool = True,
    year: int | None = None,
    cv: float | None = None,
    title: str | None = None,
    replicates: int = 1000,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: bool = True,
) -> Advice:
    """The bycatch limit for a real stock, how recent bycatch compares, and what each would do.

    It writes an ordinary study, with copies of the data, and runs it.

    Args:
        species: A built-in species, or a species file.
        abundance: The surveys: a file, a DataFrame or `{"file", "columns", "where"}`.
        bycatch: The bycatch of past years, in any of the same forms.
        objective: "ospar", "mmpa", or a mapping of `status`, `horizon` and `probability`. It is
            a policy choice, so it must be given.
        procedure: "pbr", "cla" or "both". Of a list, the first is the one recommended.
        status: Today's abundance as a share of K: one value, or the ends of the range over which
            the limit must hold. By default 0.3 to 0.9, or lower if the bycatch history demands.
        ends_only: Try only the ends of that range, and no status between, for a quicker answer.
        growth: The true yearly growth of a rare population; by default, the species'.
        survey_interval: Years between future surveys; by default, the mean gap in the data.
        survey_cv: Their CV; by default, the mean in the data.
        survey_bias: Estimates over the truth: 1.5 if surveys are half as high again.
        bycatch_bias: True bycatch over that reported: 2 if half goes unreported.
        doubts: Whether to tune again under each of the usual doubts.
        year: The year of a survey whose table has none.
        cv: The CV of surveys whose table has none.
        title: The heading of the report.
        replicates: How many futures to simulate.
        seed: The seed of the random numbers.
        out: The folder for the study and its results; `results/advice` by default.
        jobs: Worker processes; by default, one for each core.
        report: Whether to draw the figures and write report.html.
        progress: Whether to show notes and progress on standard error.

    Raises:
        InputError: If the data cannot be used, or no limit meets the objective.
    """
    goal, kinds = question.objective_of(objective), question.procedures_of(procedure)
    ends = question.USUAL_STATUS if status is None else question.status_range(status)
    life = load_species(os.fspath(species))
    surveys = read_abundance(abundance, year=year, cv=cv)
    histories = [] if bycatch is None else read_bycatch(bycatch)
    areas = pair_areas(surveys, histories)
    for area in areas:
        area.observations()  # which refuses a history that stops short of the latest survey
    read: list[Surveys | BycatchSeries] = [surveys[0], *histories[:1]]
    notes = [f"{Path(data.source).name}: {note}" for data in read for note in data.notes]
    for note in notes if progress else ():
        print(f"note: {note}", file=sys.stderr)
    folder = Path("results") / NAME if out is None else Path(out)
    _refuse_overwriting(folder)
    plan = StockStudy(
        title=title or f"Bycatch advice: {life.name.replace('-', ' ')}",
        species=str(species) if life is BUILT_IN.get(str(species)) else SPECIES,
        species_growth=life.max_growth_rate,
        growth=growth,
        areas=areas,
        notes=notes,
        warnings=[] if bycatch is None else _unmonitored(bycatch),
        objective=goal,
        most_recovery_factor=1.0 if goal == question.OBJECTIVES["mmpa"] else None,  # as in US law
        statuses=question.statuses(*ends, ends_only=ends_only),
        kinds=kinds,
        survey_interval=survey_interval,
        survey_cv=survey_cv,
        survey_bias=survey_bias,
        bycatch_bias=bycatch_bias,
        doubts=doubts,
        target_status=0.8,
        replicates=replicates,
        seed=seed,
    )
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        (draft / "data").mkdir()
        plan.write_data(draft)
        if plan.species == SPECIES:
            write_species(life, draft / SPECIES)
        sources = {SURVEYS: surveys[0].source, BYCATCH: histories[0].source if histories else ""}
        try:
            plan = _settled(plan, draft, own_range=status is not None, ends_only=ends_only)
            study = StudyPlan(tomllib.loads(plan.text()), NAME, draft, NAME)
        except InputError as error:
            raise InputError(_in_the_users_terms(str(error), draft, sources)) from None
        files = {name: (draft / name).read_bytes() for name in _FILES if (draft / name).exists()}
    files[STUDY] = plan.text().encode()

    def finish(results: Results, workers: Workers) -> None:
        _keep(files, results.folder)
        if report:
            draw_report(results, workers)

    advice = Advice(conduct(study, folder, jobs, None, progress, grid=True, finish=finish))
    if advice.limits["limit"].isna().all():
        raise InputError(advice.conclusions[0])
    return advice


def _unmonitored(bycatch: Source) -> list[str]:
    """A warning for each area whose recent bycatch has blanks, which were taken for zeros."""
    try:
        stocks = read_mortality(bycatch)
    except InputError:  # over the precision of each fishery, which advice does not use
        return []
    warnings = []
    for stock in stocks:
        pooled = pool(stock, stock.years[-RECENT_YEARS:])
        if pooled.total.animals > 1.01 * pooled.with_zeros:
            warnings.append(
                f"Some fisheries{f' in {stock.area}' if stock.area else ''} have no figure in some "
                "recent years, which counts as no bycatch. If they fished unobserved, recent "
                f"bycatch is nearer {number(pooled.total.animals)} a year."
            )
    return warnings


def _settled(plan: StockStudy, folder: Path, *, own_range: bool, ends_only: bool) -> StockStudy:
    """`plan`, with what follows from its population: the target, and how low status may be."""
    keys: dict[str, Any] = tomllib.loads(plan.text()) | {"replicates": 1, "grid": {}}
    keys["procedure"] = [
        {"name": kind.upper(), "kind": "constant", "limit": 0} for kind in plan.kinds
    ]
    keys["population"]["initial_status"] = plan.statuses[0]
    scenario = StudyPlan(keys, NAME, folder, NAME).grid[0]
    target = plan.objective["status"]
    if target == "mnpl":
        target = round(float(scenario.mnpl(range(1))[0]), 3)
    low, high = plan.statuses[0], plan.statuses[-1]
    if not own_range and (most := scenario.population.recorded_status) is not None:
        # The recorded bycatch alone leaves `most`, and there may have been more.
        low = min(low, max(math.floor(75 * most), 1) / 100)
    return dataclasses.replace(
        plan, target_status=target, statuses=question.statuses(low, high, ends_only=ends_only)
    )


def _in_the_users_terms(message: str, draft: Path, sources: Mapping[str, str]) -> str:
    """A message about the study, for one who gave options and tables, and has not seen it."""
    names = {
        "bycatch.history": sources[BYCATCH],
        "survey.history": sources[SURVEYS],
        "population.max_growth_rate": "growth",
        "population.initial_status": "status",
        **{
            key: key.replace(".", "_")
            for key in ("survey.interval", "survey.cv", "survey.bias", "bycatch.bias")
        },
    }
    message = re.sub(rf"(?m)^{NAME}: (in scenario '[^']*': )?", "", message)
    message = message.replace(" and areas.survey_share, or give population.abundance", "")
    for key, name in names.items():
        message = message.replace(f"{key}: {draft / BYCATCH}", name).replace(f"{key}:", f"{name}:")
    return message


def _refuse_overwriting(folder: Path) -> None:
    study = folder / STUDY
    if study.is_file() and study.read_bytes().lstrip(b"\xef\xbb\xbf").startswith(HEADER.encode()):
        return
    for name in _FILES:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name}: would be overwritten, and does not come from earlier advice. "
                "Choose another folder with --out."
            )


def _keep(files: Mapping[str, bytes], folder: Path) -> None:
    """Write the study and its data. Earlier ones that differ, and may be edited, are kept too."""
    earlier = {name: (folder / name).read_bytes() for name in _FILES if (folder / name).is_file()}
    if earlier == files:
        return
    home = folder / "previous" / f"study-{datetime.now(UTC):%Y%m%d%H%M%S%f}"
    for place, contents in ((home, earlier), (folder, files)):
        for name in sorted(contents, key=lambda name: name != STUDY):
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(place / name, contents[name])
    for name in earlier.keys() - files.keys():
        (folder / name).unlink()
    if earlier:
        print(f"warning: the earlier {STUDY} and its data were moved to {home}", file=sys.stderr)
