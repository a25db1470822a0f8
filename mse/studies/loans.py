"""Procedures that a study takes from the stored tuning of another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.errors import InputError, suggestion
from mse.evaluation.objectives import Objective
from mse.messages import Message
from mse.procedures.phase_out import PhaseOut
from mse.studies.scenario_model import ScenarioModel
from mse.studies.study_file import StudyKeys
from mse.studies.values import label


@dataclass(frozen=True, kw_only=True)
class LentValue:
    """A tuned value with its interval, and the `for_each` settings that it was tuned for."""

    tuned_for: dict[str, Any]
    value: float | None  # None where the objective was unattainable
    interval: tuple[float | None, float | None] = (None, None)
    warnings: tuple[Message, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Loan:
    """A tuned procedure of another study.

    Attributes:
        folder: Where that study's results are, or will be once it has run.
        name: The procedure's name there.
        code: Its fingerprint when it was tuned.
        parameters: Its settings, apart from the tuned `parameter`.
        study, home: The study that tuned it, and the folder of that study's files, if known.
        origin: The store's account of it, for this study's record. None until that study has run.
    """

    folder: Path
    name: str
    kind: str
    code: str
    parameters: dict[str, Any]
    lag: int
    max_change: float | None
    phase_out: PhaseOut | None
    parameter: str
    objectives: tuple[Objective, ...]
    values: tuple[LentValue, ...]
    study: StudyKeys
    home: Path | None
    origin: Any = None

    def value_in(self, scenario: ScenarioModel) -> LentValue:
        """The tuning that was made for this scenario."""
        wanted = {key: scenario.setting(key) for key in self.values[0].tuned_for}
        for lent in self.values:
            if lent.tuned_for == wanted:
                return lent
        made = "; ".join(label(lent.tuned_for) for lent in self.values)
        raise InputError(
            f"'{self.name}' was not tuned for {label(wanted)}, which this study has. It was "
            f"tuned for: {made}",
            code="not-tuned-for",
        )


# Takes the folder as a study names it, the study's own folder, and any name of the procedure.
Lender = Callable[[str, Path, str | None], Loan]


def lent_name(wanted: str | None, tuned: Sequence[str], others: Sequence[str]) -> str:
    """Which of a study's `tuned` procedures is meant: the one of that name, or the only one."""
    if not tuned:
        raise InputError("that study tunes no procedure", code="no-such-tuning")
    if wanted is not None and wanted in tuned:
        return wanted
    if wanted in others:
        cause = f"'{wanted}' is not tuned in that study. Choose from: {', '.join(tuned)}."
    elif len(tuned) == 1:
        return tuned[0]
    elif wanted is None:
        cause = f"that study tunes several procedures. Give one as the name: {', '.join(tuned)}."
    else:
        cause = f"that study tunes no procedure named '{wanted}'. {suggestion(wanted, tuned)}"
    raise InputError(cause, code="no-such-tuning")
