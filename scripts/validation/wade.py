"""Wade's (1998) bias trials of PBR."""

from __future__ import annotations

import numpy as np

import mse
from validation import Row, Section
from validation.running import results_of


def _without_ages(settings: dict[str, float], recovery_factor: float) -> float:
    """The 5th percentile of final status in a generalised logistic population, as Wade used."""
    rng, count = np.random.default_rng(1), 20_000
    numbers, cv = np.full(count, 3000.0), settings["survey_cv"]
    for year in range(100):
        if year % settings["survey_interval"] == 0:
            spread = np.sqrt(np.log1p((cv * settings["survey_cv_bias"]) ** 2))
            estimate = settings["survey_bias"] * numbers * rng.lognormal(0, spread, count)
            limit = estimate * np.exp(-0.842 * np.sqrt(np.log1p(cv**2))) * 0.02 * recovery_factor
        bycatch = (
            settings["bycatch_bias"]
            * limit
            * np.maximum(rng.normal(1, settings["bycatch_cv"], count), 0)
        )
        relief = 1 - (numbers / 10_000) ** settings["population_density_shape"]
        numbers = np.maximum(
            numbers * (1 + settings["population_max_growth_rate"] * relief) - bycatch, 0
        )
    return float(np.quantile(numbers / 10_000, 0.05))


def sections() -> list[Section]:
    rows = []
    with results_of("wade-1998") as results:
        factors = {
            p["name"]: p["parameters"]["recovery_factor"] for p in results.manifest["procedures"]
        }
        for row in results.read("summary", procedure=list(factors)).to_dict("records"):
            name = "CV 0.2: 0 no bias" if row["scenario"] == "base" else row["scenario"]
            simple, ours = _without_ages(row, factors[row["procedure"]]), row["final_status_q05"]
            verdict = "meets" if row["p_target"] >= 0.95 else "misses"
            outcome = (
                f"{verdict} the aim: P(status ≥ {row['target_status']:g}) = {row['p_target']:.3f}"
            )
            rows.append(
                Row(
                    f"{name}; {row['procedure']}",
                    f"{simple:.3f}",
                    f"{ours:.3f}",
                    f"{ours - simple:+.3f}",
                    outcome,
                )
            )
    method = (
        "`mse run wade-1998`: the 5th percentile of status after 100 years, from "
        f"{mse.load_study('wade-1998').replicates:,} replicates. "
        "Wade's own figures were not to hand, so the reference is a plain model without ages, "
        "of the kind that Wade used, "
        "run by the validation script on the same trials. Age structure slows the response to "
        "density, and bycatch is taken "
        "from survivors, so the two need not agree closely and the rows have no check."
    )
    return [Section("Wade (1998): bias trials of PBR", method, rows, "Without ages")]
