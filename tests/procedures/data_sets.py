"""Data for procedures: published, from the IWC's program, and from a small closed loop."""

import json
from pathlib import Path

import numpy as np

from mse.procedures import Observations

# Winship & Hammond's Table 5, 1990 to 2006.
TABLE_5 = [243, 390, 608, 1581, 2004, 666, 546, 947, 1706, 2101, 1779, 38, 115, 1101, 864, 488, 298]

# Each changes the arguments of `closed_loop`.
HARD_TRIALS = {
    "baseline": {},
    "depleted to 0.05": {"status": 0.05},
    "depleted to 0.3": {"status": 0.3},
    "depleted, no history": {"status": 0.1, "history": 0},
    "depleted, biased surveys and bycatch": {"status": 0.05, "bias": 1.5, "bycatch_bias": 2},
    "overexploited": {"status": 0.6, "bias": 2, "bycatch_bias": 3},
    "surveys half the truth": {"status": 0.6, "bias": 0.5},
    "CV 0.1, every 5 years": {"status": 0.6, "cv": 0.1, "interval": 5},
    "CV 0.1, every 5 years, depleted": {"status": 0.05, "cv": 0.1, "interval": 5},
    "CV 0.8": {"status": 0.3, "cv": 0.8, "cv_bias": 1},
    "catastrophes, CV 0.1": {"status": 0.6, "cv": 0.1, "interval": 5, "catastrophes": 0.02},
    "60 animals, zero estimates": {"status": 0.3, "capacity": 60, "zeros": 0.2},
}


def one_row(*, year, survey_years, estimates, cvs, bycatch=()):
    return Observations(
        year=year,
        survey_years=np.array(survey_years, dtype=np.int64),
        estimates=np.array([estimates], dtype=float),
        cvs=np.array([cvs], dtype=float),
        bycatch=np.array([bycatch], dtype=float),
    )


def rows_of(observed, rows):
    return Observations(
        year=observed.year,
        survey_years=observed.survey_years,
        estimates=observed.estimates[rows],
        cvs=observed.cvs[rows],
        bycatch=observed.bycatch[rows],
    )


def coda(bycatch=()):
    """The survey behind Table 6, with a bycatch history that starts in 1990."""
    year = 1990 + len(bycatch) if len(bycatch) else 2006
    return one_row(year=year, survey_years=[2006], estimates=[180075], cvs=[0.272], bycatch=bycatch)


def iwc_cases():
    """Invented data sets: the settings, the data, and the limit from the IWC's Fortran."""
    for case in json.loads(Path(__file__).with_name("iwc-cla-cases.json").read_text("utf-8")):
        settings = {key: case[key] for key in ("rho", "quantile", "protection_level")}
        data = {key: case[key] for key in ("survey_years", "estimates", "cvs")}
        observed = one_row(year=len(case["removals"]) + 1, bycatch=case["removals"], **data)
        yield settings, observed, case["limit"]


def closed_loop(
    procedure,
    *,
    rows,
    seed=1,
    years=200,
    status=0.99,
    history=15,
    capacity=100_000,
    interval=10,
    cv=0.2,
    cv_bias=2,
    bias=1,
    bycatch_bias=1,
    catastrophes=0,
    zeros=0,
):
    """What `procedure` is shown at each survey as it manages a noisy logistic population."""
    random = np.random.default_rng(seed)

    def grown(numbers):
        return np.maximum(numbers * (1 + 0.04 * (1 - numbers / capacity)), 0)

    low, high = 0.0, float(capacity)
    for _ in range(50):
        removal, left = (low + high) / 2, capacity
        for _ in range(history):
            left = grown(left) - removal
        low, high = (removal, high) if left > status * capacity else (low, removal)
    numbers = np.full(rows, round(status * capacity))
    reported, estimates, shown = [np.full(rows, low)] * history, [], []
    for year in range(years):
        if year % interval == 0:
            error = random.lognormal(0, np.sqrt(np.log1p((cv * cv_bias) ** 2)), rows)
            estimates.append(bias * numbers * error * (random.random(rows) >= zeros))
            shown.append(
                Observations(
                    year=year,
                    survey_years=np.arange(0, year + 1, interval),
                    estimates=np.column_stack(estimates),
                    cvs=np.full((rows, len(estimates)), cv),
                    bycatch=np.array(reported).reshape(-1, rows).T.copy(),
                )
            )
            limits = procedure.limits(shown[-1])
        reported.append(limits)
        taken = limits * bycatch_bias * np.maximum(random.normal(1, 0.3, rows), 0)
        spared = np.where(random.random(rows) < catastrophes, 0.5, 1)
        expected = np.maximum(grown(numbers) * spared - taken, 0)
        numbers = random.binomial(np.floor(expected + random.random(rows)).astype(int), 0.95)
        numbers = numbers + random.poisson(0.05 * expected)
    return shown
