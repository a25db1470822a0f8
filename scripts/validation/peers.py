"""The same trials as two other programs ran: Brandon's PBR Tier System, and mmrefpoints."""

from __future__ import annotations

import tempfile
from typing import Any

import mse
from mse import Results
from validation import Row, Section, compare

_LATER = 0.95  # the Tier System's adult survival
_SLOW = {"population.survival": [0.9085353282] * 11 + [_LATER], "population.max_growth_rate": 0.02}
_SEAL = {
    "population.survival": [0.9899998465] * 11 + [_LATER],
    "population.max_growth_rate": 0.10271,
}
# Each trial's changes, F and Rmax; then its final status: the 5th percentile, median and 95th.
TIER_SYSTEM: dict[str, tuple[dict[str, Any], float, float, tuple[float, float, float]]] = {
    "Cet_0A": ({}, 1, 0.04, (0.5528, 0.5937, 0.6347)),
    "Cet_0B": ({"survey.cv": 0.8}, 1, 0.04, (0.6292, 0.744, 0.8158)),
    "Cet_1A": ({"bycatch.bias": 2}, 1, 0.04, (0.1744, 0.219, 0.2712)),
    "Cet_1C": ({"bycatch.bias": 2}, 0.5, 0.04, (0.5528, 0.5937, 0.6347)),
    "Cet_3C": (_SLOW, 0.5, 0.04, (0.4431, 0.4662, 0.4896)),
    "Cet_4A": ({"survey.cv_bias": 4}, 1, 0.04, (0.4295, 0.5923, 0.7088)),
    "Cet_6A": ({"survey.interval": 8}, 1, 0.04, (0.5464, 0.5983, 0.6498)),
    "Cet_7A": ({"population.density_shape": 0.53}, 1, 0.04, (0.3649, 0.3985, 0.4344)),
    "Pin_0A": (_SEAL, 1, 0.12, (0.571, 0.6607, 0.7376)),
    "Pin_0B": (_SEAL | {"survey.cv": 0.8}, 1, 0.12, (0.5591, 0.826, 0.931)),
}
YEARS = (10, 20, 50, 100)
# Its highest birth rate; then status in those years with no bycatch, and with 1 % killed a year.
MMREFPOINTS = {
    "harbour-porpoise": (
        0.18940951,
        (0.3922, 0.504, 0.8496, 0.9955),
        (0.3585, 0.4247, 0.6388, 0.8305),
    ),
    "bottlenose-dolphin": (
        0.16093037,
        (0.4112, 0.5494, 0.9187, 0.9992),
        (0.3753, 0.4629, 0.7321, 0.8812),
    ),
    "humpback-whale": (
        0.22583311,
        (0.4135, 0.5558, 0.9253, 0.9993),
        (0.3774, 0.4686, 0.7472, 0.8934),
    ),
    "harbour-seal": (0.66681691, (0.6759, 0.9589, 1.0, 1.0), (0.6286, 0.9108, 0.9742, 0.9743)),
    "fur-seal": (0.50488355, (0.6134, 0.9141, 0.9999, 1.0), (0.5689, 0.8458, 0.962, 0.9622)),
}
MEDIANS, TRAJECTORIES = 0.01, 0.005  # the differences in status that are allowed


def _run(keys: dict[str, Any], changes: dict[str, Any], table: str) -> Any:
    for dotted, value in changes.items():
        section, _, key = dotted.partition(".")
        keys[section][key] = value
    with tempfile.TemporaryDirectory() as folder:
        results: Results = mse.run(keys, out=folder, jobs=1, report=False, progress=False)
        return results.read(table)


def _tier_trial(changes: dict[str, Any], factor: float, growth: float) -> list[float]:
    keys = {
        "replicates": 1000,
        "years": 100,
        "population": {
            "survival": [0.9477574425] * 11 + [_LATER],
            "plus_group": True,
            "maturity_age": 11,
            "maturity_width": 0,
            "birth_rate_cap": 1.0,
            "max_growth_rate": 0.04,
            "carrying_capacity": 10_750,
            "initial_status": 0.3,
            "status_counts": "non-calves",
        },
        "survey": {"interval": 4, "cv": 0.2, "centre": "mean"},
        "bycatch": {"cv": 0.3, "timing": "before-survival"},
        "procedure": [{"kind": "pbr", "recovery_factor": factor, "max_growth_rate": growth}],
    }
    ends = _run(keys, changes, "replicates").query("procedure == 'pbr'")["final_status"]
    return list(ends.quantile([0.05, 0.5, 0.95]))


def _tier_system() -> Section:
    rows = []
    for name, (changes, factor, growth, (low, median, high)) in TIER_SYSTEM.items():
        ours = _tier_trial(changes, factor, growth)
        spread = f"90 % of replicates: {low:.2f}–{high:.2f} there, {ours[0]:.2f}–{ours[2]:.2f} here"
        passed = abs(ours[1] - median) < MEDIANS
        rows.append(compare(name, median, ours[1], digits=3, passed=passed, reason=spread))
    later = _tier_trial({"bycatch.timing": "after-survival"}, 1, 0.04)[1]
    method = (
        "Median status of non-calves after 100 years, in 1,000 replicates of ten trials of "
        f"Brandon's PBR Tier System (commit bef3f6f). The check allows {MEDIANS}. That program "
        "takes bycatch before natural deaths, as these studies do; with our default timing its "
        f"first trial gives {later:.2f}. Its seals really grow at 10.27 %, not 12 %, because their "
        "juvenile survival stops at a bound of 0.99."
    )
    return Section("The PBR Tier System", method, rows, "Tier System")


def _trajectories(species: str, changes: dict[str, Any], share: float) -> Any:
    keys = {
        "replicates": 8,
        "years": 100,
        "population": {
            "species": species,
            "carrying_capacity": 1_100_000,
            "density_shape": 2.39,
            "initial_status": 0.3,
            "status_counts": "non-calves",
            "history_years": 100,
        },
        "survey": {"interval": 1, "cv": 0.0, "counts": "non-calves"},
        "bycatch": {"cv": 0.0, "vulnerability": [0, 1], "timing": "before-survival"},
        "procedure": [{"kind": "fixed-share", "share": share}],
    }
    return _run(keys, changes, "trajectories").set_index(["procedure", "year"])["status_median"]


def _mmrefpoints() -> Section:
    rows: list[Row] = []
    for species, (births, unfished, fished) in MMREFPOINTS.items():
        status = _trajectories(species, {"population.max_birth_rate": births}, 0.01)
        courses = {"no-bycatch": ("no bycatch", unfished), "fixed-share": ("1 % killed", fished)}
        for procedure, (label, theirs) in courses.items():
            figures = zip(YEARS, theirs, status[procedure][list(YEARS)], strict=True)
            year, other, ours = max(figures, key=lambda one: abs(one[1] - one[2]))
            quantity = f"{species}, {label}, year {year}"
            passed = abs(ours - other) < TRAJECTORIES
            rows.append(compare(quantity, other, ours, digits=4, passed=passed))
    its_births = {"population.max_birth_rate": MMREFPOINTS["harbour-porpoise"][0]}
    theirs_end, our_end = (
        _trajectories("harbour-porpoise", changes, 0.02)["fixed-share", 100]
        for changes in (its_births, {})
    )
    method = (
        "Status of non-calves from 0.3, with no noise, against Siple and coauthors' R package "
        "mmrefpoints (commit eec7143). Each row has the largest difference among years 10, 20, 50 "
        f"and 100, and the check allows {TRAJECTORIES}. **The same inputs give other answers "
        "there:** its formula for the highest birth rate is a year out, so its porpoise of 4 % "
        "really grows at 2.95 %. These studies use its birth rates. With true growth of 4 %, "
        f"killing 2 % a year leaves {our_end:.2f} after 100 years, and not {theirs_end:.2f}."
    )
    return Section("mmrefpoints", method, rows, "mmrefpoints")


def sections() -> list[Section]:
    return [_tier_system(), _mmrefpoints()]
