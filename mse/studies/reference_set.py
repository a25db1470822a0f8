"""The scenarios that a study weights, and so judges together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mse.errors import InputError
from mse.messages import File, Key, Message, note
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import dotted
from mse.studies.study_file import StudyKeys


@dataclass(frozen=True)
class Member:
    """A `[[scenario]]` with a weight, which is here its share of all the weights."""

    changes: dict[str, Any]
    weight: float


def reference_set(keys: StudyKeys, file: File) -> dict[str, Member]:
    """The members by name. A study with no weights has none."""
    weights = {entry.name: entry.weight for entry in keys.scenario if entry.weight is not None}
    return {
        entry.name: Member(
            dotted(entry.set, file, f"scenario '{entry.name}'", Key("set")),
            weights[entry.name] / sum(weights.values()),
        )
        for entry in keys.scenario
        if entry.name in weights
    }


def reference_note(members: dict[str, Member]) -> Message:
    shares = ", ".join(f"'{name}' {100 * one.weight:.3g} %" for name, one in members.items())
    return note(
        f"the reference set is {shares}. Any other scenario is a robustness test", code="read"
    )


def check_poolable(members: Sequence[ScenarioModel]) -> None:
    """Refuse scenarios in which one objective would mean different things."""
    first = members[0]
    for other in members[1:]:
        differences = {
            "number of subpopulations": len(other.population.survey_share)
            != len(first.population.survey_share),
            "target_status": other.settings.target_status != first.settings.target_status,
        }
        for what in filter(differences.get, differences):
            raise InputError(
                f"its {what} differs from that of '{first.name}', "
                "so their probabilities cannot be pooled. Remove the weight of one.",
                place=(*other.scenario.place, Key("weight")),
            )
