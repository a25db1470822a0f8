"""The integrated population model of Winship & Hammond, and fitting it to data."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.assessment.command import assess
    from mse.assessment.results import Assessment, read_assessment

__all__ = ["Assessment", "assess", "is_assessment", "read_assessment"]

_HOMES = {
    "assess": "command",
    "Assessment": "results",
    "read_assessment": "results",
}


def is_assessment(data: Mapping[str, Any]) -> bool:
    """Whether the content of a TOML file describes an assessment, as opposed to a study."""
    return "procedure" not in data and any(
        table in data for table in ("model", "data", "priors", "sampler")
    )


def __getattr__(name: str) -> Any:
    """Import numba and pandas only when something that needs them is asked for."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
