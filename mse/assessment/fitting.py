"""From an assessment file to a folder of results."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import joblib

from mse.assessment import results, sampling
from mse.assessment.chains import Chain
from mse.assessment.diagnostics import cautions, convergence_warning, unconverged
from mse.assessment.problem import Problem, load_problem
from mse.assessment.results import Assessment
from mse.errors import InputError, RunError


def _fit(problem: Problem, chains: list[Chain], folder: Path, jobs: int, progress: bool) -> None:
    results.write_manifest(folder, problem)
    checkpoints = folder / results.CHECKPOINTS
    checkpoints.mkdir(exist_ok=True)
    chains = sampling.resumed(problem, chains, checkpoints)
    if progress and any(chain.filled for chain in chains):
        print(f"Resuming the fit in {folder}", file=sys.stderr)
    tables = sampling.sample(problem, chains, jobs=jobs, checkpoints=checkpoints, progress=progress)
    results.write_tables(folder, tables)
    converged = unconverged(tables["diagnostics"]).empty
    warnings = [] if converged else [convergence_warning(tables["diagnostics"])]
    warnings += cautions(problem, tables["posterior"], tables["prior"], tables["fits"])
    results.write_manifest(
        folder,
        problem,
        converged=converged,
        warnings=[*warnings, *problem.assumptions],
        notes=problem.notes,
        thin=chains[0].rounds[chains[0].round].thin,
    )
    shutil.rmtree(checkpoints)


def fit_problem(
    problem: Problem, folder: Path, *, jobs: int | None, report: bool, progress: bool
) -> Assessment:
    """`assess`, for a problem already read, and without printing its warnings."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    fit = results.finished(folder, problem)
    if fit and (not report or (folder / "report.html").is_file()):
        return fit
    if progress and not fit:
        for note in problem.notes:
            print(f"note: {note}", file=sys.stderr)
        print(f"Fitting {problem.name} (a first run also compiles the model)", file=sys.stderr)
    chains = [] if fit else sampling.start_chains(problem)  # impossible data leave no folder
    with results.claimed(folder):
        try:
            if not results.finished(folder, problem):  # asked again, now that nobody else can write
                chains = chains or sampling.start_chains(problem)
                _fit(problem, chains, folder, jobs or joblib.cpu_count(), progress)
            if report:
                from mse.reporting.assessment_report import write_report

                write_report(folder)
        except OSError as error:
            raise RunError(
                f"{folder}: {error}. Put that right and run the same command to carry on"
            ) from error
    return results.read_assessment(folder)


def assess(
    file: str | Path,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: bool = True,
) -> Assessment:
    """Fit the integrated population model, store the results and return them.

    Called again, it resumes an interrupted fit, or returns a finished one as it stands. The draws
    depend on the file alone. Warnings, such as a failure to converge, go to standard error.

    Args:
        file: The path of an assessment file, or the name of a bundled one.
        out: The folder for the results; `results/<name>` by default.
        jobs: How many chains to run at once; one for each core by default.
        report: Whether to draw the figures and write `report.html`.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: The file or its data cannot be used, or the folder is busy or holds other
            results.
        RunError: The results could not be written. The work done so far is kept.
    """
    problem = load_problem(file)
    folder = problem.default_folder if out is None else Path(out)
    fit = fit_problem(problem, folder, jobs=jobs, report=report, progress=progress)
    for warning in fit.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return fit
