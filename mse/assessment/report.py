"""The report of an assessment, made from its stored results alone."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from mse.assessment import diagnostics
from mse.assessment.figures import figures
from mse.assessment.predictions import MEANINGS, names_of
from mse.assessment.problem import Problem
from mse.assessment.results import read_assessment, stored_problem
from mse.assessment.summary import informed, verdict
from mse.drawing.page import write_page
from mse.drawing.style import house_style, save_figure
from mse.files.toml_writing import toml_value


def _model(problem: Problem) -> str:
    model = problem.settings.model
    dynamics = "Births do not depend on density"
    if model.density_dependent:
        start = "at" if model.start_at_capacity else "at or below"
        dynamics = f"Births depend on density, and the population starts {start} K"
    survival = (
        "follows Siler's curve" if model.survival == "siler" else "differs among five age groups"
    )
    areas = f", in {len(problem.areas)} subpopulations" if len(problem.areas) > 1 else ""
    species = problem.settings.species
    return (
        f"Females aged 0 to {model.max_age}{areas}, from {problem.years[0]} to "
        f"{problem.years[-1]}. {dynamics}. Survival {survival}."
        + (f" Priors that the file leaves out come from the species {species}." if species else "")
    )


def _data(problem: Problem) -> dict[str, str]:
    """How much of each data set went in."""
    data = problem.data

    def total(name: str, column: str) -> str:
        return f"{data[name][column].sum():,.0f}"

    surveys = len(data["abundance"])
    amounts = {
        "abundance": f"{surveys} survey{'s' * (surveys != 1)}",
        "bycatch": f"{total('bycatch', 'bycatch')} animals, taken as known",
        "effort": f"{total('effort', 'observed_bycatch')} animals seen caught by observers",
        "maturity": f"{total('maturity', 'mature')} mature of {total('maturity', 'examined')}",
        "pregnancy": f"{total('pregnancy', 'pregnant')} of {total('pregnancy', 'examined')}",
        "natural_deaths": f"{total('natural_deaths', 'deaths')} females of known age",
        "bycatch_deaths": f"{total('bycatch_deaths', 'deaths')} females of known age",
    }
    return {name: amount if len(data[name]) else "none" for name, amount in amounts.items()}


def _settings(settings: dict[str, Any]) -> str:
    """The settings as an assessment file, with the defaults filled in."""
    lines = [f"{key} = {toml_value(settings[key])}" for key in ("name", "seed") if key in settings]
    for table in ("model", "data", "priors", "sampler"):
        lines += ["", f"[{table}]"]
        for key, value in settings[table].items():
            lines.append(f"{key if key.isidentifier() else toml_value(key)} = {toml_value(value)}")
    return "\n".join(lines)


def write_report(folder: str | Path) -> Path:
    """Draw `figures/` and write `report.html` for the assessment in `folder`; return its path."""
    fit = read_assessment(folder)
    problem = stored_problem(fit.manifest, fit.folder)
    drawn = []
    with house_style():
        for name, figure, caption in figures(fit, problem):
            if not fit.converged:  # a figure may travel without the report
                figure.text(0.5, 0.5, "NOT CONVERGED", ha="center", size=28, alpha=0.25)
            drawn.append((save_figure(figure, fit.folder / "figures", name), caption))
    meanings = {name: text for stem, text in MEANINGS.items() for name in names_of(stem, problem)}
    meanings |= {each.name: each.meaning for each in problem.parameters}
    failed = set(diagnostics.unconverged(fit.diagnostics)["parameter"])
    rows = [
        row | {"meaning": meanings[row["parameter"]]} for row in fit.diagnostics.to_dict("records")
    ]
    return write_page(
        fit.folder / "report.html",
        Path(__file__).parent / "templates" / "assessment.html",
        title=f"Assessment: {fit.name}",
        fit=fit,
        source=problem.settings.source,
        model=_model(problem),
        verdict=verdict(fit),
        uninformed=informed(fit, "no"),
        weakly_informed=informed(fit, "weakly"),
        rows=rows,
        failed=failed,
        standards=diagnostics,
        figures=drawn,
        data=_data(problem),
        parameters=problem.parameters,
        settings=_settings(problem.to_json()["settings"]),
    )
