"""The record of what a results folder holds, and of how to make it again."""

from __future__ import annotations

import functools
import platform
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Any

from mse._version import __version__
from mse.store.parts import NUMERICS_VERSION
from mse.store.results import FORMAT_VERSION
from mse.studies.plan import StudyPlan
from mse.studies.populations.source import PopulationSource
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenarios import BASE, dotted
from mse.studies.settings import SETTINGS

_PACKAGES = ("numpy", "numba", "scipy", "pandas", "pyarrow", "joblib")


@functools.cache
def _versions() -> dict[str, str]:
    packages = {package: metadata.version(package) for package in _PACKAGES}
    return {"bycatch-mse": __version__, "python": platform.python_version(), **packages}


def _base_settings(study: StudyPlan) -> dict[str, Any]:
    """The base case with its defaults filled in. Settings that the grid moves are left out."""
    first, *others = (b for b in study.grid if b.scenario.change == BASE)
    values = {key: first.setting(key) for key in SETTINGS if key not in first.scenario.changes}
    return {
        k: v for k, v in values.items() if v is not None and all(b.setting(k) == v for b in others)
    }


def _stock(study: StudyPlan) -> dict[str, Any]:
    """What is known of the real stock. What the scenarios do not share is left out."""

    def shared(get: Callable[[PopulationSource], Any]) -> Any:
        first, *others = (get(scenario.population) for scenario in study.grid)
        return first if all(other == first for other in others) else None

    return {
        "species": shared(lambda p: p.species_name),
        "real_stock": bool(shared(lambda p: p.real)),
        "first_year": shared(lambda p: p.first_year),
        "names": {
            "subpopulations": shared(lambda p: p.names),
            "areas": shared(lambda p: p.area_names),
        },
        "recorded_status": study.grid[0].population.recorded_status,
        "data": shared(lambda p: p.stock.record() if p.stock else []),
    }


def _procedure(plan: ProcedurePlan) -> dict[str, Any]:
    """A setting tuned for each combination has its values in the table `tuning`, and none here."""
    rule, tuning = plan.rule, plan.tuning
    assert rule is not None
    each = tuning.parameter if tuning and tuning.for_each else None
    if tuning and not each:
        rule = rule.with_value(tuning.parameter, plan.tuned[""])
    return {
        "name": plan.name,
        "kind": rule.kind.kind,
        "code": rule.kind.fingerprint,
        "parameters": {key: value for key, value in rule.all_settings().items() if key != each},
        "lag": rule.lag,
        "max_change": None if each == "max_change" else rule.max_change,
        "phase_out": rule.phase_out and rule.phase_out.model_dump(),
        "tuned": tuning.parameter if tuning else None,
        "for_each": list(tuning.for_each) if tuning else [],
    }


def manifest_for(study: StudyPlan, plans: Sequence[ProcedurePlan], state: str) -> dict[str, Any]:
    """`plans` are those that were run, with their tuned values."""
    return {
        "kind": "study",
        "format_version": FORMAT_VERSION,
        "numerics_version": NUMERICS_VERSION,
        "state": state,
        "name": study.name,
        "title": study.keys.title,
        **_stock(study),
        "seed": study.seed,
        "replicates": study.replicates,
        "fingerprint": study.fingerprint(),
        "study": {
            "name": study.name,
            **study.data,
            "seed": study.seed,
            "replicates": study.replicates,
        },
        "settings": _base_settings(study),
        "grid": dotted(study.keys.grid, ""),
        "changes": {
            b.scenario.change: {
                k: v
                for k, v in b.scenario.changes.items()
                if k not in study.grid[0].scenario.changes
            }
            for b in study.grid
        },
        "procedures": [_procedure(plan) for plan in plans if plan.rule],
        "notes": [*study.files.assessment_warnings(), *study.files.notes],
        "versions": dict(_versions()),
    }
