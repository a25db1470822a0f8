"""Break-even values and the share of delay, against values that were found by plain bisection."""

from __future__ import annotations

from typing import Any

from validation import Row, Section, compare
from validation.running import results_of

REPLICATES = 4000
INTERVALS = [3, 6, 12]
AIM = {"status": 0.8, "probability": 0.8}
PBR = {"name": "PBR", "kind": "pbr", "recovery_factor": 0.25}
CLA = {"name": "CLA", "kind": "cla", "rho": 1.5}
PORPOISE = {
    "years": 100,
    "replicates": REPLICATES,
    "objective": AIM,
    "population": {"species": "harbour-porpoise", "initial_status": 0.5},
    "survey": {"cv": 0.25, "interval": 6},
}
BIASES = {"survey.bias": [0.5, 4], "bycatch.bias": [0.5, 4]}
GROWTH = "population.max_growth_rate"
# By procedure and setting, for each survey interval. From 1,000 replicates, so good to about 2 %.
BISECTED = {
    ("PBR", "survey.bias"): {3: 1.678, 6: 1.654, 12: 1.638},
    ("PBR", "bycatch.bias"): {3: 1.678, 6: 1.654, 12: 1.638},
    ("CLA", "survey.bias"): {3: 1.423, 6: 1.662, 12: 1.867},
    ("CLA", "bycatch.bias"): {3: 1.814, 6: 2.048, 12: 2.235},
    ("PBR", GROWTH): {6: 0.0290},
    ("CLA", GROWTH): {6: 0.0262},
}
# The recovery factors at which recovery takes at most 10 % longer, with probability 0.95.
DELAY_FACTORS = {"common-dolphin": (0.15, 0.16), "harbour-porpoise": (0.135, 0.145)}
STEP = 0.01  # either side of a break-even


def _break_evens() -> dict[tuple[str, str, int], Any]:
    by_interval = {"grid": {"survey.interval": INTERVALS}, "break_even": BIASES}
    rows = {}
    for design in (by_interval, {"break_even": {GROWTH: [0.01, 0.045]}}):
        with results_of(PORPOISE | {"procedure": [PBR, CLA]} | design) as results:
            for row in results.break_even.itertuples():
                rows[row.procedure, row.setting, getattr(row, "survey_interval", 6)] = row
    return rows


def _against_bisection(found: dict[tuple[str, str, int], Any]) -> list[Row]:
    rows = []
    for (procedure, setting), values in BISECTED.items():
        for interval, expected in values.items():
            ours = found[procedure, setting, interval].value
            quantity = f"{procedure}, {setting}, surveys every {interval} years"
            close = abs(ours / expected - 1) <= 0.02
            rows.append(
                compare(quantity, expected, ours, digits=4 if ours < 1 else 3, passed=close)
            )
    return rows


def _against_the_tuning(found: dict[tuple[str, str, int], Any]) -> list[Row]:
    tuned = {"name": "PBR", "kind": "pbr", "tune": AIM | {"for_each": "survey.interval"}}
    with results_of(
        PORPOISE | {"procedure": [tuned], "grid": {"survey.interval": INTERVALS}}
    ) as results:
        factors = dict(zip(INTERVALS, results.tuning["central"], strict=True))
    rows = []
    for interval, factor in factors.items():
        for setting in BIASES:
            exact, ours = factor / PBR["recovery_factor"], found["PBR", setting, interval].value
            quantity = f"{setting}, surveys every {interval} years"
            rows.append(
                compare(quantity, exact, ours, digits=3, passed=abs(ours / exact - 1) <= 0.004)
            )
    return rows


def _either_side(found: dict[tuple[str, str, int], Any]) -> list[Row]:
    rows = []
    for setting in (*BIASES, GROWTH):
        row = found["CLA", setting, 6]
        way = 1 if row.met_when == "below" else -1
        values = [row.value * (1 - way * STEP), row.value * (1 + way * STEP)]
        with results_of(PORPOISE | {"procedure": [CLA], "grid": {setting: values}}) as results:
            safe, risky = results.read("objectives", procedure="CLA").itertuples()
        rows.append(
            Row(
                f"{setting} at {values[0]:.4g} and {values[1]:.4g}",
                "met, and not met",
                f"{safe.probability:.3f}, and {risky.probability:.3f}",
                "",
                passed=bool(safe.met and not risky.met),
            )
        )
    return rows


def _delay_shares() -> list[Row]:
    rows = []
    for species, (low, high) in DELAY_FACTORS.items():
        study = {
            "replicates": REPLICATES,
            "target_status": 0.5,
            "population": {"species": species, "initial_status": 0.05},
            "survey": {"interval": 4, "cv": 0.2, "centre": "mean"},
            "procedure": [{"kind": "pbr", "tune": {"max_delay_share": 0.1, "probability": 0.95}}],
        }
        with results_of(study) as results:
            (ours,) = results.tuning["central"]
        rows.append(
            Row(
                species, f"{low:g} to {high:g}", f"{ours:.3f}", "", passed=bool(low <= ours <= high)
            )
        )
    return rows


def sections() -> list[Section]:
    found = _break_evens()
    return [
        Section(
            "Break-even values",
            "Harbour porpoise from status 0.5, with a survey CV of 0.25, must be at 0.8 of K after "
            "100 years with probability 0.8. PBR has F = 0.25 and the CLA ρ = 1.5. The reference "
            "values came from plain bisection on 1,000 replicates of the same model, so they test "
            f"only the search. Ours use {REPLICATES:,}, and must be within 2 %.",
            _against_bisection(found),
            reference="Bisection",
        ),
        Section(
            "PBR's break-even is its tuned F over its own",
            "PBR's removals depend only on F × survey bias × bycatch bias. Each of the two "
            "searches is good to 0.2 %, so they must agree to 0.4 %.",
            _against_the_tuning(found),
            reference="Tuned F / 0.25",
        ),
        Section(
            "The CLA either side of its break-even",
            "Ordinary runs, with surveys every 6 years and the setting 1 % to each side.",
            _either_side(found),
            reference="Expected",
        ),
        Section(
            "Recovery that takes at most 10 % longer",
            "PBR's F, tuned to `max_delay_share = 0.1` with probability 0.95, from status 0.05 to "
            "0.5. Surveys are 4 years apart, with a CV of 0.2 about their mean.",
            _delay_shares(),
            reference="Expected",
        ),
    ]
