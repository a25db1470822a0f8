"""Whether a comparison's interval, and a tuning's precision, are what they claim."""

from __future__ import annotations

import tempfile
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import mse
from validation import Row, Section
from validation.running import results_of

AIM = {"status": 0.8, "probability": 0.8}
PORPOISE = {
    "years": 100,
    "population": {"species": "harbour-porpoise", "initial_status": 0.5},
    "survey": {"interval": 6, "cv": 0.4},
}
SEEDS, FEWEST = 60, 54
PRECISION, PRECISION_SEEDS = 0.005, 30
PROTOTYPE = {("pbr-average", "mean_bycatch"): "58 of 60; 3.29 against 3.15"}


def _compared(kind: str, seed: int) -> pd.DataFrame:
    rules = [{"kind": one, "tune": AIM} for one in ("pbr", kind)]
    study = PORPOISE | {"seed": seed, "replicates": 300, "compare": "pbr", "procedure": rules}
    with results_of(study, jobs=1) as results:
        own, theirs = (results.read("replicates", procedure=one) for one in (kind, "pbr"))
        rows = results.comparison
        for table in (own, theirs):
            table["recovery_delay"] = table["recovery_year"].clip(upper=PORPOISE["years"])
        return rows.assign(paired=[(own[name] - theirs[name]).sem() for name in rows["statistic"]])


def _comparisons() -> Section:
    rows = []
    for kind in ("pbr-average", "cla"):
        seeds = pd.concat(_compared(kind, seed) for seed in range(1, SEEDS + 1))
        for name in ("mean_bycatch", "recovery_delay", "final_status"):
            own = seeds[seeds["statistic"] == name]
            mean, true = own["difference"].mean(), own["difference"].std()
            held = int(((own["lower"] <= mean) & (mean <= own["upper"])).sum())
            error = ((own["upper"] - own["lower"]) / 3.92).mean()
            pairs = int(((own["difference"] - mean).abs() <= 1.96 * own["paired"]).sum())
            rows.append(
                Row(
                    f"`{kind}` less `pbr`: {name}",
                    PROTOTYPE.get((kind, name), ""),
                    f"{held} of {SEEDS}; {error:.3g} against {true:.3g}",
                    "",
                    f"The mean is {mean:.3g}. Pairs alone: {pairs} of {SEEDS}, and "
                    f"{own['paired'].mean():.2g}",
                    bool(held >= FEWEST and abs(error / true - 1) <= 1 / 3),
                )
            )
    method = (
        "Two rules are tuned for a harbour porpoise, from half of K to 80 % of K in 100 years with "
        "probability 0.8, with a survey of CV 0.4 every 6 years. That is done on 300 replicates, "
        f"under {SEEDS} seeds. Shown are the intervals that hold the mean difference over seeds, "
        f"and the standard error against the true one, the SD over seeds. Accepted: {FEWEST} "
        "intervals, and an error within a third."
    )
    return Section("The interval of a comparison", method, rows, "Prototype")


def _tuned(seed: int) -> Any:
    rule = {"kind": "pbr", "tune": AIM | {"precision": PRECISION}}
    with tempfile.TemporaryDirectory() as folder:
        study = PORPOISE | {"seed": seed, "procedure": [rule]}
        return mse.tune(study, out=folder, jobs=1, progress=False)


def _precision() -> Section:
    tunings = pd.concat(map(_tuned, range(1, PRECISION_SEEDS + 1)))
    reached = (tunings["upper"] - tunings["lower"]) / 2 / tunings["value"]
    scatter = 1.96 * tunings["central"].std() / tunings["central"].mean()
    freedom = PRECISION_SEEDS - 1
    most = PRECISION * np.sqrt(stats.chi2.ppf(0.95, freedom) / freedom)
    counts = (
        f"It took {tunings['replicates'].min():,} to {tunings['replicates'].max():,} replicates"
    )
    rows = [
        Row(
            "The widest half-interval",
            f"{PRECISION}",
            f"{reached.max():.4f}",
            "",
            counts,
            bool(reached.max() <= PRECISION),
        ),
        Row(
            "1.96 SD of the central values",
            f"{PRECISION}",
            f"{scatter:.4f}",
            "",
            "",
            bool(scatter <= most),
        ),
    ]
    method = (
        f"PBR is tuned for that stock with `precision = {PRECISION}`, "
        f"under {PRECISION_SEEDS} seeds. "
        f"Figures are shares of the value. An SD from so few is itself rough, so {most:.4f} is "
        "accepted, which a true scatter of the precision would pass 19 times in 20."
    )
    return Section("Tuning to a precision", method, rows, "Asked")


def sections() -> list[Section]:
    return [_comparisons(), _precision()]
