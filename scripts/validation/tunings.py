"""Winship & Hammond's tunings and recovery delays, and the coverage of a tuning's interval."""

from __future__ import annotations

import bisect
import itertools
import tempfile
from statistics import fmean
from typing import Any

from scipy.stats import binom

import mse
from validation import Row, Section, compare
from validation.running import results_of

# The paper's value, the prototype's, and the range that is accepted.
TUNINGS = {
    "PBR1": (0.53, 0.537, 0.51, 0.55),
    "PBR2": (0.38, 0.392, 0.355, 0.405),
    "PBR3": (0.12, 0.126, 0.105, 0.135),
    "CLA1": (3.40, 3.3, 3.20, 3.60),
    "CLA2": (1.89, 1.85, 1.74, 2.04),
    "CLA3": (0.50, 0.44, 0.40, 0.55),
}
REMARKS = {
    "CLA3": "Above the paper's figure. It depends on the start, and is lower from a depleted one"
}
STATUSES = [0.05, 0.1, 0.3, 0.6]
RECOVERY = [99, 81, 48, 21]
DELAYS = {0.53: [89, 82, 68, 52], 0.38: [43, 39, 31, 20], 0.12: [9, 8, 6, 3]}
SEEDS = 150
FRESH_SEEDS, FRESH_REPLICATES = 30, 20_000
PORPOISE = {
    "years": 100,
    "population": {"species": "harbour-porpoise", "initial_status": 0.5},
    "survey": {"interval": 6},
    "procedure": [{"kind": "pbr", "tune": {"status": 0.8, "probability": 0.8}}],
}
POOLED = [
    {"name": "base", "weight": 2},
    {"name": "noisy surveys", "set": {"survey.cv_bias": 2.0}, "weight": 1},
    {"name": "low surveys", "set": {"survey.bias": 0.9}, "weight": 1},
]


def _tunings(results: mse.Results) -> Section:
    rows = []
    for row in results.tuning.itertuples():
        paper, separate, low, high = TUNINGS[row.procedure]
        ours = f"{row.value:.3f} ({row.lower:.3f}–{row.upper:.3f})"
        reason = f"Accepted: {low:g}–{high:g}. The prototype gives {separate:g}"
        rows.append(
            Row(
                f"{row.procedure}: {row.parameter}",
                f"{paper:.2f}",
                ours,
                f"{row.value - paper:+.3f}",
                reason,
                low <= row.value <= high,
            )
        )
    method = (
        "`mse run coda-tuning`, with each value's 95 % Monte Carlo interval from 1,000 "
        "replicates. The paper used 100, so its own values carry about three times that error. "
        "Tuning 1 asks for a median status of 0.8 after 200 years, and tuning 2 for that status "
        "with probability 0.95. Tuning 3 asks the same with biased data, from any initial status."
    )
    return Section("Winship & Hammond: tunings", method, rows)


def _findings(results: mse.Results) -> Section:
    summary = results.summary.set_index(["procedure", "population_initial_status"])
    rows = []
    for tuning, words in enumerate(("0.80", "about 0.85–0.90", "about 0.95"), 1):
        for name in (f"PBR{tuning}", f"CLA{tuning}"):
            status = summary.loc[(name, 0.99), "final_status_median"]
            reason = REMARKS.get(name, "")
            rows.append(
                Row(f"{name}: median final status, from 0.99", words, f"{status:.3f}", "", reason)
            )
        cla, pbr = (
            summary.loc[(f"{kind}{tuning}", 0.1), "recovery_delay_median"]
            for kind in ("CLA", "PBR")
        )
        rows.append(
            Row(
                f"Tuning {tuning}: delay from 0.1, CLA against PBR",
                "shorter",
                f"{cla:g} against {pbr:g}",
                f"{cla - pbr:+g}",
                "",
                bool(cla < pbr),
            )
        )
    method = (
        "The same run, against the paper's text, which gives one round status for both procedures."
    )
    return Section("Winship & Hammond: what Figs 12 and 13 show", method, rows)


def _delays() -> Section:
    study = {
        "replicates": 4000,
        "survey": {"cv_bias": 2.0},
        "procedure": [{"name": str(f), "kind": "pbr", "recovery_factor": f} for f in DELAYS],
        "grid": {"population.initial_status": STATUSES},
    }
    wanted = [("Recovery year without bycatch", "no-bycatch", "recovery_year_median", RECOVERY)]
    wanted += [
        (f"Delay, F = {f}", str(f), "recovery_delay_median", years) for f, years in DELAYS.items()
    ]
    rows = []
    with results_of(study) as results:
        for words, procedure, column, figures in wanted:
            medians = results.read("summary", procedure=procedure)[column]
            for status, figure, ours in zip(STATUSES, figures, medians, strict=True):
                near = abs(ours - figure) <= max(3, 0.08 * figure)
                rows.append(compare(f"{words}, from {status}", figure, ours, digits=0, passed=near))
    method = (
        "Median years from each initial status, at the paper's values of F and with 4,000 "
        "replicates. The paper gives these only as a figure, so they are compared with the "
        "prototype's. Each must be within 3 years or 8 %, which allows for Monte Carlo error."
    )
    return Section("Winship & Hammond: recovery delays", method, rows, "Prototype")


def _tuned(study: dict[str, Any], seed: int, replicates: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        keys = study | {"seed": seed, "replicates": replicates}
        return mse.tune(keys, out=folder, jobs=1, progress=False).iloc[0]


def _coverage() -> Section:
    fewest = int(binom.ppf(0.025, SEEDS, 0.95))
    rows = []
    for words, study, replicates in (
        ("One scenario", PORPOISE, 1000),
        ("A reference set of three", PORPOISE | {"scenario": POOLED}, 200),
    ):
        truth = _tuned(study, 0, 100 * replicates)
        middle = (truth["lower"] + truth["upper"]) / 2
        tunings = [_tuned(study, seed, replicates) for seed in range(1, SEEDS + 1)]
        covered = sum(tuning["lower"] <= middle <= tuning["upper"] for tuning in tunings)
        rows.append(
            Row(
                f"{words}, {replicates:,} replicates",
                "95 %",
                f"{100 * covered / SEEDS:.1f} %",
                f"{100 * covered / SEEDS - 95:+.1f}",
                f"{covered} of {SEEDS} intervals hold F = {middle:.4f}",
                bool(covered >= fewest),
            )
        )
    method = (
        "PBR is tuned for a harbour porpoise, from half of K to 80 % of K in 100 years with "
        f"probability 0.8, under {SEEDS} seeds. The true F comes from 100 times as many replicates "
        f"under another seed. Accepted: at least {fewest} intervals hold it, which is the lower "
        "end of binomial error around 95 %."
    )
    return Section("The coverage of a tuned value's interval", method, rows, "Stated")


def _on_fresh_replicates() -> Section:
    """All the seeds' values are judged on one set of replicates, which none was tuned on."""
    rows = []
    for kind, probability in itertools.product(("pbr", "cla"), (0.8, 0.95)):
        aim = {"status": 0.8, "probability": probability}
        study = PORPOISE | {"procedure": [{"kind": kind, "tune": aim}]}
        tunings = [_tuned(study, seed, 1000) for seed in range(1, FRESH_SEEDS + 1)]
        fresh = study | {"seed": 0, "replicates": FRESH_REPLICATES, "objective": aim}
        sure, central = (_how_many_meet(fresh, tunings, column) for column in ("value", "central"))
        cost = 1 - fmean(one["value"] / one["central"] for one in tunings)
        reason = f"The central value: {central}. The limit is {100 * cost:.1f} % lower than with it"
        title = f"{kind.upper()}, probability {probability:g}"
        rows.append(Row(title, "at least 27", str(sure), "", reason, sure >= 27))
    method = (
        "Each rule is tuned for a harbour porpoise, from half of K to 80 % of K in 100 years, on "
        f"1,000 replicates and under {FRESH_SEEDS} seeds. The count is of the tuned values that "
        f"meet the objective on {FRESH_REPLICATES:,} fresh replicates. A smaller value is safer on "
        "the same replicates, so the last of the ranked values to pass is found by halving."
    )
    return Section("A tuned value on fresh replicates", method, rows, "Wanted")


def _how_many_meet(fresh: dict[str, Any], tunings: list[Any], column: str) -> int:
    def fails(value: float) -> bool:
        rule = {"name": "rule", "kind": tunings[0]["kind"], tunings[0]["parameter"]: value}
        with results_of(fresh | {"procedure": [rule]}) as results:
            return not results.read("objectives", procedure="rule")["met"].item()

    return bisect.bisect(sorted(one[column] for one in tunings), False, key=fails)


def sections() -> list[Section]:
    with results_of("coda-tuning") as results:
        return [
            _tunings(results),
            _findings(results),
            _delays(),
            _coverage(),
            _on_fresh_replicates(),
        ]
