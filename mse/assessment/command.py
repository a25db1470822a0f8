"""`mse.assess`: from an assessment file to its stored fit and report."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from mse._arguments import whole_numbers
from mse.messages import showing, tell, warning

if TYPE_CHECKING:
    from mse.assessment.results import Assessment


@whole_numbers
def assess(
    file: str | Path,
    *,
    species: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: bool = True,
) -> Assessment:
    """Fit the integrated population model, store the results and return them.

    Called again, it resumes an interrupted fit, or returns a finished one as it stands. The draws
    depend on the file and the species alone. Warnings, such as a failure to converge, go to
    standard error.

    Args:
        file: The path of an assessment file, or the name of a bundled one.
        species: A built-in species or a species file, for the priors that the file leaves out. It
            replaces the file's own `species`.
        out: The folder for the results; `results/<name>` by default.
        jobs: How many chains to run at once; one for each core by default.
        report: Whether to draw the figures and write `report.html`.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: The file or its data cannot be used, or the folder is busy or holds other
            results.
        RunError: The results could not be written. The work done so far is kept.
    """
    from mse.assessment.fitting import fit_problem
    from mse.assessment.problem import load_problem

    with showing(progress):
        problem = load_problem(file, species)
        folder = problem.default_folder if out is None else Path(out)
        draw = _draw if report else None
        fit = fit_problem(problem, folder, jobs=jobs, report=draw, progress=progress)
        tell(*(warning(text, code="assessment") for text in fit.warnings))
    return fit


def _draw(folder: Path) -> None:
    from mse.assessment.report import write_report

    write_report(folder)
