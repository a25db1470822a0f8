"""Management strategy evaluation of bycatch limits for small cetaceans and seals.

The names below load on first use, so that importing the package costs almost nothing.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mse._version import __version__ as __version__
from mse.clients import CLIENTS, STARTERS

# The one place where the simulator is joined to advice: this gives such a study its brief.
CLIENTS["advice"] = "mse.advice.client"
STARTERS["workbook"] = "mse.advice.workbook"

_HOMES = {
    "InputError": "mse.errors",
    "RunError": "mse.errors",
    "Observations": "mse.procedures",
    "Procedure": "mse.procedures",
    "Results": "mse.results",
    "Study": "mse.studies.study",
    "advise": "mse.advice.stock_advice",
    "Advice": "mse.advice.result",
    "assess": "mse.assessment",
    "check": "mse.api",
    "export": "mse.reporting.export",
    "init": "mse.studies.examples",
    "limit": "mse.advice.limit.calculation",
    "load_study": "mse.running.opening",
    "read_assessment": "mse.assessment",
    "read_results": "mse.results",
    "report": "mse.api",
    "run": "mse.api",
    "species": "mse.biology.catalogue",
    "tune": "mse.api",
}
__all__ = [
    "Advice",
    "InputError",
    "Observations",
    "Procedure",
    "Results",
    "RunError",
    "Study",
    "advise",
    "assess",
    "check",
    "export",
    "init",
    "limit",
    "load_study",
    "read_assessment",
    "read_results",
    "report",
    "run",
    "species",
    "tune",
]

if TYPE_CHECKING:
    from mse.advice.limit.calculation import limit
    from mse.advice.result import Advice
    from mse.advice.stock_advice import advise
    from mse.api import check, report, run, tune
    from mse.assessment import assess, read_assessment
    from mse.biology.catalogue import species
    from mse.errors import InputError, RunError
    from mse.procedures import Observations, Procedure
    from mse.reporting.export import export
    from mse.results import Results, read_results
    from mse.running.opening import load_study
    from mse.studies.examples import init
    from mse.studies.study import Study


def __getattr__(name: str) -> Any:
    if name in ("assessment", "demography", "procedures"):
        return importlib.import_module(f"mse.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "assessment", "demography", "procedures"]
