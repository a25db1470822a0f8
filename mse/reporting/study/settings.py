"""The part of a report that says how to run its study again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mse.files.toml_writing import toml_text
from mse.reporting.words import vocabulary_of
from mse.studies.values import text_of

if TYPE_CHECKING:
    from mse.studies.model import Procedure, Record

_MOST_CHARACTERS = 200_000  # of the study file
_LONGEST_VALUE = 400


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """`toml` is empty if the study is too long to print."""

    toml: str
    settings: dict[str, str]
    procedures: list[tuple[Procedure, str]]
    notes: list[str]
    record: dict[str, str]


def _brief(value: Any) -> str:
    text = text_of(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _settings_of(procedure: Procedure) -> str:
    settings = {**procedure.parameters, "lag": procedure.lag, "max_change": procedure.max_change}
    if procedure.phase_out:
        settings |= {f"phase_out.{k}": v for k, v in procedure.phase_out.model_dump().items()}
    return ", ".join(
        f"{key} = {_brief(value)}{' (tuned)' if key == procedure.tuned else ''}"
        for key, value in settings.items()
        if value is not None
    )


def reproduction_of(record: Record) -> Reproduction:
    toml = toml_text(record.study)
    return Reproduction(
        toml=toml if len(toml) <= _MOST_CHARACTERS else "",
        settings={key: _brief(value) for key, value in record.settings.items()},
        procedures=[(one, _settings_of(one)) for one in record.procedures[1:] if one.ran],
        notes=[note.cause(vocabulary_of(record)) for note in record.notes],
        record={
            "Seed": str(record.seed),
            "Replicates": f"{record.replicates:,}",
            "Finished": record.finished or "–",
            "Fingerprint": record.fingerprint,
            "Versions": ", ".join(f"{k} {v}" for k, v in record.versions.items()),
        },
    )
