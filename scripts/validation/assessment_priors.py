"""The assessment's default priors, on stocks whose early history it is not told."""

from __future__ import annotations

import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import stats

from mse.assessment import sampling
from mse.assessment.declines import refuse_unexplained_decline
from mse.assessment.diagnostics import unconverged
from mse.assessment.problem import Problem, load_problem
from mse.biology.species import SPECIES
from mse.errors import InputError
from mse.evaluation.loop import Management, simulate
from tests.assessment.examples import changed
from tests.support import model_of
from validation import Row, Section

STATUSES, NEEDED = np.linspace(0.15, 0.95, 40), 34
KINDS = ("harbour-porpoise", "common-dolphin", "grey-seal", "bottlenose-dolphin")
YEARS, SURVEY_YEARS, CV, STARTS = 15, [0, 7, 14], 0.2, 400
RELEASED = "start_at_capacity = true\n[priors]\ncapacity_females = [0, 500000]"


def _stock(number: int, species: str, status: float) -> tuple[float, dict[str, dict]]:
    """Of many pasts, the one that ends nearest to `status`: its true status, and its data."""
    random, heard = np.random.default_rng(number), []
    capacity = round(10 ** random.uniform(3.5, 5.3))
    share = random.uniform(0, 1.5) * SPECIES[species].max_growth_rate * (1 - status)

    def limits(observed):
        heard.append(observed.estimates)
        return share * observed.estimates[:, -1]

    population = {"species": species, "carrying_capacity": capacity, "history_years": 30}
    starts = {"population.initial_status": {"distribution": "uniform", "min": 0.05, "max": 0.99}}
    survey = {"interval": SURVEY_YEARS[1], "cv": CV}
    model = model_of(
        STARTS, seed=number, years=YEARS, population=population, survey=survey, uncertain=starts
    )
    management = Management(create=lambda: SimpleNamespace(limits=limits))
    outcome = simulate(model, management, number, range(STARTS))
    reached = outcome.abundance[:, 0, -1] / capacity
    nearest = np.abs(reached - status).argmin()
    return reached[nearest], {
        "abundance": {"year": SURVEY_YEARS, "area": 0, "estimate": heard[-1][nearest], "cv": CV},
        "bycatch": {"year": range(YEARS), "area": 0, "bycatch": outcome.bycatch[nearest, 0]},
    }


def _problem(species: str, extra: str, data: dict[str, dict], seed: int) -> Problem:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "stock.toml"
        years = f"first_year = 0\nlast_year = {YEARS}"
        file.write_text(f'species = "{species}"\n[model]\n{years}\n{extra}', encoding="utf-8")
        return changed(load_problem(file), data=data, seed=seed)


def _status(problem: Problem) -> dict[str, float]:
    table = sampling.sample(problem, sampling.start_chains(problem))["diagnostics"]
    row = table.set_index("parameter").loc["final_status", ["lower", "median", "upper"]]
    return row.to_dict() | {"answered": unconverged(table).empty}


def _fits() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each stock, under the defaults and under those first released."""
    ours, released = [], []
    for number, status in enumerate(STATUSES):
        species = KINDS[number % len(KINDS)]
        truth, data = _stock(number, species, status)
        released.append({"truth": truth} | _status(_problem(species, RELEASED, data, number)))
        problem = _problem(species, "", data, number)
        try:
            refuse_unexplained_decline(problem.data, problem.areas, False, species)
            ours.append({"truth": truth} | _status(problem))
        except InputError:
            ours.append({"truth": truth, "answered": False})
    return pd.DataFrame(ours).astype(float), pd.DataFrame(released).astype(float)


def _held(fits: pd.DataFrame) -> int:
    return len(fits.query("answered == 1 and lower <= truth <= upper"))


def _without_data() -> Section:
    designs = {
        "One population": "",
        "Siler's curve": 'survival = "siler"',
        "Two subpopulations": 'subpopulations = ["north", "south"]',
    }
    rows = []
    for label, model in designs.items():
        problem = _problem(KINDS[0], model, {}, 1)
        chains = sampling.start_chains(problem)
        sampling.run_chains(problem, chains)
        draws = sampling.tabulate(problem, chains, sampling.PRIOR)[1]
        for name, values, stated in (
            ("recent abundance", draws.abundance[:, -1], stats.loguniform(1, 1e8)),
            (
                "first status",
                draws.initial_females / draws.capacity_females,
                stats.uniform(0.01, 0.99),
            ),
        ):
            gap = max(stats.kstest(column, stated.cdf).statistic for column in values.T)
            rows.append(Row(f"{label}: {name}", "< 0.03", f"{gap:.3f}", "", "", bool(gap < 0.03)))
    method = (
        "With no data, the populations that the sampler draws must follow the stated priors: "
        "log-uniform from 1 to 100 million animals, and uniform from 0.01 to 1. Each row is the "
        "largest gap between the two cumulative distributions. For 10,000 draws that are worth "
        "4,000 independent ones, chance gives over 0.03 about once in a thousand."
    )
    return Section("Assessment: the realised prior", method, rows, "Standard")


def _calibration() -> Section:
    ours, released = _fits()
    label = f"Intervals that hold the true status, of {len(ours)}"
    reason = f"At least {NEEDED} must. Stopped or unconverged: {(ours['answered'] == 0).sum()}"
    held = _held(ours)
    rows = [Row(label, str(_held(released)), str(held), "", reason, held >= NEEDED)]
    depleted = ours["truth"] < 0.5
    figures = {
        f"Of the {depleted.sum()} stocks below 0.5, those whose whole interval is above it": (
            lambda fits: f"{(fits['lower'][depleted] > 0.5).sum()}"
        ),
        "Mean error of the median": lambda fits: f"{(fits['median'] - fits['truth']).mean():+.2f}",
        "Mean width of the interval": lambda fits: f"{(fits['upper'] - fits['lower']).mean():.2f}",
    }
    rows += [Row(name, figure(released), figure(ours), "") for name, figure in figures.items()]
    method = (
        f"The operating model simulates {len(ours)} stocks of four species, with K from 3,000 to "
        f"200,000, that end at statuses from {ours['truth'].min():.2f} to "
        f"{ours['truth'].max():.2f}. Each has 30 years of bycatch that the assessment is not told "
        f"of. It is told the species, the next {YEARS} years of bycatch, at 0 to 1.5 times the "
        f"rate that would hold the stock level, and three surveys with a CV of {CV}. Intervals are "
        "95 %, and a fit that stops or does not converge counts as a miss. The first release's "
        "defaults were a start at K and a flat prior on K, up to 500,000 females. Such data say "
        "little about status, so a right interval is a wide one."
    )
    return Section("Assessment: the default priors", method, rows, "First release")


def sections() -> list[Section]:
    return [_calibration(), _without_data()]
