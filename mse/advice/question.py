"""What an adviser asks: the objective, the range of status and the procedures."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.errors import InputError, suggestion
from mse.files.toml_schema import validated
from mse.studies.study_file import ObjectiveKeys

OBJECTIVES: dict[str, dict[str, Any]] = {
    "ospar": {"status": 0.8, "horizon": 100, "probability": 0.8},
    "mmpa": {"status": "mnpl", "horizon": 100, "probability": 0.95},
}
USUAL_STATUS = (0.3, 0.9)  # Wade (1998) tests recovery from 0.3
_PARTS = ("status", "horizon", "probability")
_CHOICES = (
    "Give ospar (80 % of carrying capacity in 100 years, with probability 0.8), mmpa (the maximum "
    "net productivity level in 100 years, with probability 0.95), or your own, as "
    "status=0.8,horizon=100,probability=0.8"
)


def _number(text: str) -> Any:
    """`text` as a number if it is one, and otherwise as it is, for the checks to name."""
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return text
    return int(value) if value.is_integer() else value


def objective_of(given: str | Mapping[str, Any] | Sequence[Any] | None) -> dict[str, Any]:
    """The keys of an objective, from its name, or its status, horizon and probability."""
    if not given:
        raise InputError(f"objective: this is a policy choice, so it has no default. {_CHOICES}")
    if isinstance(given, str):
        if given.strip().lower() in OBJECTIVES:
            return dict(OBJECTIVES[given.strip().lower()])
        parts = re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", given.strip()))
        if all(part.count("=") == 1 for part in parts):
            given = {key: _number(value) for key, value in (part.split("=") for part in parts)}
        else:
            given = [_number(part) for part in parts]
    if not isinstance(given, Mapping) and len(given) == len(_PARTS):
        given = dict(zip(_PARTS, given, strict=True))
    if not isinstance(given, Mapping) or set(given) != set(_PARTS):
        raise InputError(f"objective: cannot read {', '.join(map(str, given))}. {_CHOICES}")
    keys = {key: np.asarray(given[key]).item() for key in _PARTS}
    checked = validated(ObjectiveKeys, keys, "objective")
    return {key: getattr(checked, key) for key in _PARTS}


def status_range(given: float | str | Sequence[float | str]) -> tuple[float, float]:
    """The ends of a range, from one value or two, as numbers or as text such as "0.4-0.6"."""
    items = [given] if np.ndim(given) == 0 else list(given)  # type: ignore[arg-type]
    texts = [
        text
        for item in items
        for text in re.split(r"(?<=[\d%])\s*(?:[-–,:;\s]|\.\.|to)\s*", str(item).strip())
    ]
    values = [_number(text) for text in texts]
    if not 1 <= len(values) <= 2 or any(isinstance(v, str) or not 0 < v <= 1 for v in values):
        raise InputError(
            "status: should be a share of carrying capacity, such as 0.5, or a range, such as "
            f"0.4-0.7, not {' '.join(map(str, items))}"
        )
    return float(min(values)), float(max(values))


def statuses(low: float, high: float, *, ends_only: bool) -> list[float]:
    """Both ends, and values between them no more than about 0.2 apart."""
    count = 2 if ends_only else int(np.ceil((high - low) / 0.21)) + 1
    inner = np.linspace(low, high, count)[1:-1].round(2).tolist()
    return list(dict.fromkeys([low, *inner, high]))


def procedures_of(given: str | Sequence[str]) -> list[str]:
    """The kinds asked for, the recommended one first."""
    words = re.split(
        r"[,\s]+", (given if isinstance(given, str) else " ".join(given)).lower().strip()
    )
    for word in words:
        if word not in (known := ("pbr", "cla", "both")):
            raise InputError(f"procedure: unknown procedure '{word}'. {suggestion(word, known)}")
    kinds = (kind for word in words for kind in (("pbr", "cla") if word == "both" else (word,)))
    return list(dict.fromkeys(kinds))
