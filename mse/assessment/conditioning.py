"""An assessment's posterior, in the terms of the operating model."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.assessment import model as places
from mse.assessment.diagnostics import convergence_warning
from mse.assessment.fitting import fit_problem
from mse.assessment.model import Integers
from mse.assessment.predictions import project_draws
from mse.assessment.problem import Problem, load_problem
from mse.assessment.results import Assessment, finished, read_assessment, stored_problem
from mse.errors import InputError, suggestion
from mse.files import bundled
from mse.files.disk import named_path
from mse.messages import tell, warning
from mse.numerics.arrays import Floats

MOST_DRAWS = 4000


@dataclass(frozen=True, kw_only=True, eq=False)
class Conditioning:
    """D posterior draws, in a fixed shuffled order, of I subpopulations with A ages.

    Numbers are of both sexes, just after the mid-year births. The year of life y runs from the
    census of y to that of y + 1, so the survey of y comes before the bycatch of y.

    Attributes:
        survival: (D, A) From each age to the next. Nobody outlives the last age.
        maturity: (D, A) The share mature at each age (m_a).
        max_birth_rate: (D,) Calves a year for each mature animal of either sex, when rare.
        density_shape: (D,) z.
        vulnerability: (D, A) Relative risk of bycatch, at most 1.
        dispersal: (D, I) The share that leaves each subpopulation in a year.
        capacity: (D, I) Animals of all ages at K.
        numbers: (D, I, A) Animals at the census of `start_year`.
        start_year: The last census of the assessment. No survey is later.
        bycatch: (D, T) Animals caught in each of the T years of life up to `start_year` - 1.
        bycatch_by_subpopulation: (D, I, T) The same for each subpopulation.
        survey_years: (S,) The years of the real surveys, in order.
        survey_subpopulation: (S,) Which subpopulation each one counted, from 0.
        estimates: (S,) Their estimates.
        cvs: (S,) Their CVs.
        warnings: Any reason to doubt the fit.
        subpopulations: The I names.
        rows: (D,) The row of `posterior.parquet` behind each draw.
        fingerprint: A hash of the problem and of those stored draws. The numbers projected from
            them are left out, since their last bits depend on the processor.
    """

    survival: Floats
    maturity: Floats
    max_birth_rate: Floats
    density_shape: Floats
    vulnerability: Floats
    dispersal: Floats
    capacity: Floats
    numbers: Floats
    start_year: int
    bycatch: Floats
    bycatch_by_subpopulation: Floats
    survey_years: Integers
    survey_subpopulation: Integers
    estimates: Floats
    cvs: Floats
    warnings: tuple[str, ...]
    subpopulations: tuple[str, ...]
    rows: Integers
    fingerprint: str


def convert(fit: Assessment) -> Conditioning:
    """The draws of a density-dependent fit, ready for the operating model."""
    problem = stored_problem(fit.manifest, fit.folder)
    # NumPy promises never to change this generator's stream, so the order is fixed for good.
    rows = np.random.RandomState(0).permutation(len(fit.posterior))[:MOST_DRAWS]
    names = [parameter.name for parameter in problem.estimated]
    stored = fit.posterior[names].to_numpy("<f8")[rows]
    draws = project_draws(problem, stored)
    bycatch, surveys = draws.bycatch[:, :-1].transpose(0, 2, 1).copy(), problem.data["abundance"]
    return Conditioning(
        survival=draws.survival,
        maturity=draws.maturity(),
        max_birth_rate=draws.of_areas(places.BIRTH_RATE)[:, 0].copy(),
        density_shape=draws.values[:, places.DENSITY_SHAPE].copy(),
        vulnerability=draws.vulnerability,
        dispersal=draws.of_areas(places.DISPERSAL).copy(),
        capacity=draws.capacity.copy(),
        numbers=draws.final_numbers,
        start_year=problem.years[-1],
        bycatch=bycatch.sum(axis=1),
        bycatch_by_subpopulation=bycatch,
        survey_years=surveys["year"].to_numpy(np.int64, copy=True),
        survey_subpopulation=surveys["area"].to_numpy(np.int64, copy=True),
        estimates=surveys["estimate"].to_numpy(copy=True),
        cvs=surveys["cv"].to_numpy(copy=True),
        warnings=fit.warnings,
        subpopulations=problem.areas,
        rows=rows.astype(np.int64),
        fingerprint=hashlib.sha256(problem.fingerprint.encode() + stored.tobytes()).hexdigest(),
    )


def _converged(fit: Assessment) -> Assessment:
    if not fit.converged:
        raise InputError(
            f"{fit.folder}: no study can be conditioned on this, because "
            f"{convergence_warning(fit.diagnostics)}",
            code="unconverged",
        )
    return fit


def _resolve(source: str, folder: Path) -> tuple[Problem, Assessment | None]:
    """The problem that `source` names, and its results if they are ready."""
    path, fit = named_path(folder, source), None
    stored = (path / "manifest.json").is_file()
    if path.is_file():
        problem = load_problem(path)
    elif not stored and (own := bundled.own_file(named_path(Path(), source), "command", folder)):
        problem = load_problem(own)
    elif not stored and source in bundled.names():
        problem = load_problem(bundled.folder() / f"{source}.toml")
    elif path.is_dir():
        fit = read_assessment(path)
        problem = stored_problem(fit.manifest, path)
    else:
        names = [name for name in bundled.names() if "assessment" in name]
        raise InputError(
            f"{path}: no such assessment file or results folder, and nothing bundled has that "
            f"name. {suggestion(source, names)}"
        )
    if not problem.settings.model.density_dependent:
        raise InputError(
            f"{source} is density-independent, so it has no carrying capacity to measure status "
            "against. Condition on an assessment with density_dependent = true"
        )
    fit = fit or finished(problem.default_folder, problem)
    return problem, fit and _converged(fit)


def describe_source(source: str, folder: Path) -> tuple[Problem, bool]:
    """Check `source` without fitting: what it is a fit of, and whether it is fitted yet."""
    problem, fit = _resolve(source, folder)
    return problem, fit is not None


def load_conditioning(
    source: str, folder: Path, *, jobs: int | None = None, progress: bool = True
) -> Conditioning:
    """The posterior of an assessment, which is first fitted into `results/<name>` if need be.

    One that has not converged is refused.

    Args:
        source: A results folder, an assessment file, or the name of a bundled assessment.
        folder: What a relative `source` starts from.
        jobs: How many chains to run at once.
        progress: Whether to show progress on standard error.
    """
    problem, fit = _resolve(source, folder)
    if fit is None:
        out = problem.default_folder
        fit = _converged(fit_problem(problem, out, jobs=jobs, progress=progress))
    for text in fit.warnings:
        tell(warning(text, place=(f"assessment {fit.name}",), code="assessment"))
    return convert(fit)
