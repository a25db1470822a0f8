"""What `mse limit` is asked for, and the procedure's settings that follow from it."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.messages import Option
from mse.procedures.registry import ProcedureType
from mse.procedures.rule import Rule
from mse.ranges import within
from mse.tables import name_key

if TYPE_CHECKING:
    from mse.tables import Source

NAMED_OPTIONS = ("recovery_factor", "rho", "quantile", "protection_level")
_HINTS = {
    "pbr": "Winship & Hammond's three tunings for common dolphins are 0.53, 0.38 and 0.12. For "
    "the United States' default, give --stock-status. For a column of the table, give "
    "--column recovery_factor=HEADING.",
    "cla": "Winship & Hammond's three tunings for common dolphins are 3.40, 1.89 and 0.50.",
    "fixed-share": "The 1 % and 1.7 % rules are 0.01 and 0.017.",
}


@dataclass(frozen=True, kw_only=True)
class LimitRequest:
    """What is asked for. `mse.limit` documents each field."""

    kind: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    abundance: Source | None = None
    bycatch: Source | None = None
    estimate: float | str | None = None
    cv: float | str | None = None
    year: int | None = None
    seen: float | None = None
    seen_cv: float | None = None
    area: str | None = None
    species: str | None = None
    stock_status: str | None = None
    last_bycatch_year: int | None = None
    mortality_years: int | None = None
    tuning: str | os.PathLike[str] | None = None
    procedure: str | None = None
    tuned_for: Mapping[str, Any] | None = None
    previous_limit: float | Mapping[str, float] | None = None
    max_change: float | None = None
    plot: str | Path | None = None


def all_settings(
    request: LimitRequest,
    procedure_type: ProcedureType,
    tuned: Rule | None,
    own: Mapping[str, Any],
) -> dict[str, Any]:
    """Every setting: the defaults, then a stock's `own`, then the tuning's, then those given."""
    known = procedure_type.parameters()
    settings = {key: value for key, value in known.items() if value is not inspect.Parameter.empty}
    if "species" in known and request.species is not None:  # a user's procedure may take it too
        settings["species"] = request.species
    settings |= {**own, **(tuned.parameters if tuned else {}), **request.parameters}
    missing = [key for key in known if key not in settings]
    if missing and settings.keys() <= known.keys():  # a misspelt key has a better message
        hint = _HINTS.get(request.kind, "")
        raise InputError(
            f"'{request.kind}' needs a value for {missing[0]}. Give {option_for(missing[0])}, or "
            f"--tuning DIR to take it from a study's results. {hint}".strip()
        )
    return {key: settings[key] for key in (*known, *settings) if key in settings}


def option_for(key: str) -> str:
    """How the command takes a procedure's setting."""
    return f"--{key.replace('_', '-')} VALUE" if key in NAMED_OPTIONS else f"--set {key}=VALUE"


def max_change_of(request: LimitRequest, tuned: Rule | None) -> float | None:
    """The cap on changes: the one given, or else the tuning's."""
    if request.max_change is not None:
        if request.previous_limit is None:
            raise InputError("--max-change holds a limit near the last, so give --previous-limit")
        return within(Option("max_change"), request.max_change, at_least=0)
    cap = tuned.max_change if tuned else None
    if cap is None and request.previous_limit is not None:
        raise InputError(
            "--previous-limit needs a cap on changes: --max-change SHARE, or a tuning that had one"
        )
    return cap


def previous_limit_of(request: LimitRequest, area: str | None, areas: int) -> float | None:
    """The limit now in force in `area`, which is one of so many `areas`."""
    given = request.previous_limit
    if given is None:
        return None
    if not isinstance(given, Mapping):
        if areas > 1:
            raise InputError("--previous-limit: each area needs its own, given as AREA=LIMIT")
        return within(Option("previous_limit"), given, at_least=0)
    for name, value in given.items():
        if name_key(str(name)) == name_key(area or ""):
            return within(Option("previous_limit"), value, at_least=0)
    cause = f"'{area}' has none" if area else "the data name no areas, so give the number alone"
    raise InputError(f"--previous-limit: {cause}")
