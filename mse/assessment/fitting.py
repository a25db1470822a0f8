"""From an assessment file to a folder of results."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from pathlib import Path

from mse._parallel import job_count
from mse.assessment import results, sampling
from mse.assessment.cautions import cautions
from mse.assessment.chains import Chain
from mse.assessment.diagnostics import convergence_warning, unconverged
from mse.assessment.problem import Problem
from mse.assessment.results import Assessment
from mse.errors import RunError
from mse.files.locks import locked
from mse.files.own import adopt_results
from mse.messages import note, showing, status, tell


def _fit(problem: Problem, chains: list[Chain], folder: Path, jobs: int, progress: bool) -> None:
    results.write_manifest(folder, problem)
    checkpoints = folder / results.CHECKPOINTS
    checkpoints.mkdir(exist_ok=True)
    chains = sampling.resumed(problem, chains, checkpoints)
    if any(chain.filled for chain in chains):
        tell(status(f"Resuming the fit in {folder}"))
    tables = sampling.sample(problem, chains, jobs=jobs, checkpoints=checkpoints, progress=progress)
    doubts, tables["diagnostics"] = cautions(problem, tables)
    results.write_tables(folder, tables)
    converged = unconverged(tables["diagnostics"]).empty
    warnings = [] if converged else [convergence_warning(tables["diagnostics"])]
    results.write_manifest(
        folder,
        problem,
        converged=converged,
        warnings=[*warnings, *doubts, *problem.assumptions],
        notes=problem.notes,
        thin=chains[0].rounds[chains[0].round].thin,
    )
    shutil.rmtree(checkpoints, ignore_errors=True)


def fit_problem(
    problem: Problem,
    folder: Path,
    *,
    jobs: int | None,
    report: Callable[[Path], None] | None = None,
    progress: bool,
) -> Assessment:
    """Fit, resume or just open. `report` is called while the folder is held."""
    jobs = job_count(jobs)
    fit = results.finished(folder, problem)
    if fit and (not report or (folder / "report.html").is_file()):
        return fit
    chains = []
    if not fit:
        with showing(progress):
            tell(*map(note, problem.notes), status(f"Fitting {problem.name}"))
            chains = sampling.start_chains(problem)  # first, so impossible data leave no folder
    with showing(progress), locked(folder):
        try:
            adopt_results(folder)
            if not results.finished(folder, problem):  # asked again, now that nobody else can write
                chains = chains or sampling.start_chains(problem)
                _fit(problem, chains, folder, jobs, progress)
            if report:
                report(folder)
        except OSError as error:
            raise RunError(
                f"{folder}: {error}. Put that right and run the same command to carry on"
            ) from error
    return results.read_assessment(folder)
