"""What an adviser asks: the objective, the range of status, the procedures and the rest."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mse.advice import us_rules
from mse.advice.roles import BYCATCH_BIAS, SURVEY_BIAS
from mse.biology.kinds import is_seal, names_an_animal
from mse.errors import InputError, suggestion
from mse.evaluation.objectives import Objective
from mse.files.toml_schema import validated
from mse.messages import Option
from mse.procedures.pbr import CETACEAN_GROWTH, PBR
from mse.studies.study_file import ObjectiveKeys

OSPAR = Objective(measure="status", level=0.8, horizon=100, probability=0.8)
MMPA = Objective(measure="status", level="mnpl", horizon=100, probability=0.95)  # Wade (1998)
_OSPAR_FACTOR = 0.1  # which also had to meet the objective with biased data
OBJECTIVES = {"ospar": OSPAR, "mmpa": MMPA}
USUAL_BIASES = {BYCATCH_BIAS: 2.0, SURVEY_BIAS: 1.5}  # of Winship & Hammond's third tuning
_PARTS = ("status", "horizon", "probability")
_CHOICES = (
    "Give ospar (80 % of carrying capacity in 100 years, with probability 0.8), mmpa (the maximum "
    "net productivity level in 100 years, with probability 0.95), or your own, as "
    "status=0.8,horizon=100,probability=0.8"
)


@dataclass(frozen=True, kw_only=True)
class Question:
    """The arguments of `mse.advise`, which documents them. `kinds` are those of its `procedure`."""

    objective: Objective
    kinds: list[str]
    status: tuple[float, float] | None = None
    stock_status: str | None = None
    ends_only: bool = False
    growth: float | None = None
    survey_interval: int | None = None
    survey_cv: float | None = None
    survey_bias: float | None = None
    bycatch_bias: float | None = None
    doubts: bool = True
    cautious: bool = False
    unbiased: bool = False
    title: str | None = None
    replicates: int = 1000
    seed: int = 1

    @property
    def stated(self) -> dict[str, float]:
        """The biases that the user believes the data to have."""
        given = {BYCATCH_BIAS: self.bycatch_bias, SURVEY_BIAS: self.survey_bias}
        return {key: bias for key, bias in given.items() if bias is not None}

    @property
    def guard(self) -> dict[str, float]:
        """The biases that the limit must survive, though nobody knows that the data have them.

        They are those that the objective's authors guarded against. Wade (1998) tried one at a
        time, and for PBR twice the bycatch is the same trial as estimates twice the truth.
        """
        if self.unbiased:
            return {}
        keys = [BYCATCH_BIAS] if self.objective == MMPA and not self.cautious else USUAL_BIASES
        return {key: USUAL_BIASES[key] for key in keys if key not in self.stated}

    @property
    def objective_keys(self) -> dict[str, Any]:
        """The objective as a study file has it."""
        goal = self.objective
        return dict(zip(_PARTS, (goal.level, goal.horizon, goal.probability), strict=True))


ARGUMENTS = {"procedure", *(field.name for field in fields(Question))}


def question_of(
    *,
    objective: str | Mapping[str, Any] | Sequence[Any] | None = None,
    procedure: str | Sequence[str] = "pbr",
    status: float | str | Sequence[float | str] | None = None,
    stock_status: str | None = None,
    **numbers: Any,
) -> Question:
    """From arguments in any of the forms that `mse.advise` takes. The study checks the rest."""
    if numbers.get("bycatch_bias") == 0:  # a study allows it, but then no limit is too high
        cause = "should be above 0. It is 1 if all bycatch is reported, and 2 if half is."
        raise InputError(cause, place=(Option("bycatch_bias"),))
    if numbers.get("cautious") and numbers.get("unbiased"):
        raise InputError("cannot go with ", Option("cautious"), place=(Option("unbiased"),))
    return Question(
        objective=objective_of(objective),
        kinds=procedures_of(procedure),
        status=None if status is None else status_range(status),
        stock_status=None if stock_status is None else us_rules.given_status(stock_status),
        **numbers,
    )


def _number(text: str) -> Any:
    """`text` as a number if it is one, and otherwise as it is, for the checks to name."""
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return text
    return int(value) if value.is_integer() else value


def objective_of(given: str | Mapping[str, Any] | Sequence[Any] | None) -> Objective:
    """An objective, from its name, or its status, horizon and probability."""
    place = Option("objective")
    if not given:
        raise InputError(
            f"this is a policy choice, so it has no default. {_CHOICES}", place=(place,)
        )
    if isinstance(given, str):
        if given.strip().lower() in OBJECTIVES:
            return OBJECTIVES[given.strip().lower()]
        parts = re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", given.strip()))
        if all(part.count("=") == 1 for part in parts):
            given = {key: _number(value) for key, value in (part.split("=") for part in parts)}
        else:
            given = [_number(part) for part in parts]
    if not isinstance(given, Mapping) and len(given) == len(_PARTS):
        given = dict(zip(_PARTS, given, strict=True))
    if not isinstance(given, Mapping) or set(given) != set(_PARTS):
        raise InputError(f"cannot read {', '.join(map(str, given))}. {_CHOICES}", place=(place,))
    keys = {key: np.asarray(given[key]).item() for key in _PARTS}
    return validated(ObjectiveKeys, keys, place).stated()[0]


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
            "should be a share of carrying capacity, such as 0.5, or a range, such as "
            f"0.4-0.7, not {' '.join(map(str, items))}",
            place=(Option("status"),),
        )
    return float(min(values)), float(max(values))


def statuses(
    ranges: Sequence[tuple[float, float]], *, ends_only: bool
) -> list[float | list[float]]:
    """Both ends of each area's range, and values between them no more than about 0.2 apart.

    Each is one number if the areas share their range, and otherwise a list with one for each.
    """
    lows, highs = np.transpose(ranges)
    count = 2 if ends_only else int(np.ceil((highs - lows).max() / 0.21)) + 1
    inner = np.linspace(lows, highs, count)[1:-1].round(2).clip(lows, highs)
    points = dict.fromkeys(tuple(point.tolist()) for point in (lows, *inner, highs))
    return [point[0] if len(set(ranges)) == 1 else list(point) for point in points]


def procedures_of(given: str | Sequence[str]) -> list[str]:
    """The kinds asked for, the recommended one first."""
    words = re.split(
        r"[,\s]+", (given if isinstance(given, str) else " ".join(given)).lower().strip()
    )
    kinds: list[str] = []
    for word in words:
        if word not in (known := ("pbr", "cla", "both")):
            cause = f"unknown procedure '{word}'. {suggestion(word, known)}"
            raise InputError(cause, place=(Option("procedure"),))
        kinds += ["pbr", "cla"] if word == "both" else [word]
    return list(dict.fromkeys(kinds))


def official_rule(
    objective: Objective, species: str, growth: float, stock_status: str | None
) -> PBR | None:
    """None for any other objective, and under OSPAR's for what is not a cetacean.

    The United States use a stock's own `growth` where it has been measured. OSPAR does not.
    """
    if objective == MMPA:
        factor = us_rules.recovery_factor(stock_status or "unknown", None)
        return PBR(recovery_factor=factor, max_growth_rate=growth)
    if objective == OSPAR and names_an_animal(species) and not is_seal(species):
        return PBR(recovery_factor=_OSPAR_FACTOR, max_growth_rate=CETACEAN_GROWTH)
    return None
