"""Reading a tuned procedure back from a results folder, with what its tuning assumed."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.errors import InputError, suggestion
from mse.procedures.phase_out import PhaseOut

_COLUMNS = ("procedure", "kind", "parameter", "value", "outcome", "parameters")
_DEFAULT = "common-dolphin"  # the species of a study that names none
_ECHO = re.compile(r": read [\d,]+ animals in |: the latest estimate |^the reference set is ")
_LEFT_BY_HISTORY = "the bycatch history alone would leave "
Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class StoredTuning:
    """One row of `tuning.parquet`, with what the folder's manifest says of it.

    Attributes:
        parameters: Every setting of the procedure, the tuned one included.
        interval: The 95 % Monte Carlo interval of `value`. An open end is None.
        tuned_for: The row's values of the study's `for_each` keys.
        species, survey_intervals, survey_cvs: Each value in the scenarios that it was tuned in;
            empty if the folder does not say. A drawn CV gives its 5th and 95th percentiles.
        years: The length of those scenarios.
        cautions: What the tuning and its study warned of.
        code: The fingerprint of the procedure that was tuned.
    """

    procedure: str
    parameter: str
    value: float
    parameters: dict[str, Any]
    interval: tuple[float | None, float | None]
    objective: str | None
    binding_scenario: str | None
    replicates: int | None
    tuned_for: dict[str, Any]
    species: list[str]
    survey_intervals: list[int]
    survey_cvs: list[float]
    years: list[int]
    cautions: list[str]
    lag: int
    max_change: float | None
    phase_out: PhaseOut | None
    code: str | None

    def record(self) -> dict[str, Any]:
        """What the JSON and the DataFrame say of the tuning."""
        return {
            "procedure": self.procedure,
            "parameter": self.parameter,
            "value": self.value,
            "lower": self.interval[0],
            "upper": self.interval[1],
            "replicates": self.replicates,
            "species": self.species,
            "objective": self.objective,
            "years": self.years,
            "survey_interval": self.survey_intervals,
            "survey_cv": self.survey_cvs,
            "binding_scenario": self.binding_scenario,
            "tuned_for": self.tuned_for,
            "phase_out": self.phase_out and self.phase_out.model_dump(),
        }


def read_tuned(
    results: str | os.PathLike[str],
    kind: str,
    procedure: str | None = None,
    tuned_for: Mapping[str, Any] | None = None,
) -> StoredTuning:
    """The one tuning of this `kind` that the arguments leave.

    `procedure` is needed if several were tuned and the folder's advice recommends none.
    `tuned_for` chooses among the tunings of a procedure with `for_each`.
    """
    folder = Path(results)
    rows = _rows(folder)
    path = (folder.parent if folder.name == "tuning.parquet" else folder) / "manifest.json"
    try:
        manifest = json.loads(path.read_bytes()) if path.exists() else {}
        study = manifest.get("study", {})
        recommended = (study.get("advice") or {}).get("procedures", ())
        name = _procedure(folder, rows, kind, procedure, recommended)
        rows = [row for row in rows if row["procedure"] == name]
        entries = _as_list(study.get("procedure", []))
        tune: Row = next((e["tune"] for e in entries if (e.get("name") or e["kind"]) == name), {})
        keys = [key for key in _as_list(tune.get("for_each", [])) if _column(key) in rows[0]]
        return _tuned(folder, _one_row(folder, rows, keys, tuned_for or {}), keys, tune, manifest)
    except InputError:
        raise
    except (OSError, ValueError, AttributeError, KeyError, TypeError):
        raise InputError(f"{path}: cannot be read. Run the study again.") from None


def _procedure(
    folder: Path, rows: list[Row], kind: str, asked: str | None, recommended: list[str]
) -> str:
    kinds: dict[str, str] = {row["procedure"]: row["kind"] for row in rows}
    if asked is not None:
        if asked not in kinds:
            raise InputError(
                f"{folder}: no tuned procedure is named '{asked}'. {suggestion(asked, kinds)}"
            )
        kinds = {asked: kinds[asked]}
    names = [name for name, own in kinds.items() if Path(own).name == Path(kind).name]
    if not names:
        tuned = ", ".join(f"'{name}' is of kind '{own}'" for name, own in kinds.items())
        raise InputError(f"{folder}: a tuning of kind '{kind}' is needed, but {tuned}")
    names = [name for name in names if name in recommended] or names
    if len(names) > 1:
        raise InputError(
            f"{folder}: several procedures of kind '{kind}' were tuned. Choose one with "
            f"--procedure: {', '.join(names)}."
        )
    return names[0]


def _column(key: str) -> str:
    return key.replace(".", "_")


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _one_row(folder: Path, rows: list[Row], keys: list[str], wanted: Mapping[str, Any]) -> Row:
    from mse.studies.scenarios import text_of

    name, columns = rows[0]["procedure"], [_column(key) for key in keys]
    for key in wanted:
        if _column(key) not in columns:
            cure = suggestion(key, keys) if keys else "It was tuned once, so leave this out."
            raise InputError(f"--tuned-for: '{name}' was not tuned for each {key}. {cure}")
    matching = [
        row
        for row in rows
        if all(text_of(row[_column(key)]) == text_of(value) for key, value in wanted.items())
    ]
    if len(matching) == 1:
        return matching[0]

    def option(row: Row, key: str) -> str:
        text = f"{key}={text_of(row[_column(key)])}"
        return f'--tuned-for "{text}"' if " " in text else f"--tuned-for {text}"

    cause = f"has {len(matching)} tunings" if matching else "has no such tuning"
    choices = "".join(
        "\n  " + " ".join(option(row, key) for key in keys) for row in (matching or rows) if keys
    )
    cure = f"Choose one of:{choices}" if keys else "Restore manifest.json, which tells them apart."
    raise InputError(f"{folder}: '{name}' {cause}. {cure}")


def _worth_repeating(manifest: Row, statuses: list[Any]) -> list[str]:
    """The study's notes, less those that only say what was read, which would drown the rest."""
    recorded = manifest.get("recorded_status") or 0
    covered = any(isinstance(status, int | float) and status <= recorded for status in statuses)
    return [
        note
        for note in manifest.get("notes", ())
        if not _ECHO.search(note) and not (covered and note.startswith(_LEFT_BY_HISTORY))
    ]


def _tuned(folder: Path, row: Row, keys: list[str], tune: Row, manifest: Row) -> StoredTuning:
    name, message = row["procedure"], row.get("message") or ""
    if row["value"] is None or row["outcome"] == "unattainable":
        raise InputError(
            f"{folder}: no value of {row['parameter']} lets '{name}' meet its "
            f"objective, so it gives no limit. {message}".strip()
        )
    tuned_for = {key: row[_column(key)] for key in keys}

    def assumed(key: str) -> list[Any]:
        return _assumed(key, tuned_for, tune, manifest) if "study" in manifest else []

    notes = _worth_repeating(manifest, assumed("population.initial_status"))
    cautions = [f"the study noted: {note}" for note in notes]
    if row["outcome"] == "at-bound":
        cautions.insert(0, f"the tuning of '{name}' stopped at a bound. {message}".strip())
    elif message:
        cautions.insert(0, f"the tuning of '{name}' warned: {message}")
    species = assumed("population.species")
    if manifest.get("species") and species == [manifest["settings"].get("population.species")]:
        species = [manifest["species"]]  # and not the name of its file
    if not species and (assessments := assumed("population.assessment")):
        species = [f"the population of the assessment {source}" for source in assessments]
    elif not species and "study" in manifest:
        species = ["the study's own life history" if assumed("population.survival") else _DEFAULT]
    own = {} if row["parameter"] == "max_change" else {row["parameter"]: row["value"]}
    return StoredTuning(
        procedure=name,
        parameter=row["parameter"],
        value=row["value"],
        parameters=own | json.loads(row["parameters"]),
        interval=(row.get("lower"), row.get("upper")),
        objective=row.get("objective"),
        binding_scenario=row.get("binding_scenario"),
        replicates=row.get("replicates"),
        tuned_for=tuned_for,
        species=species,
        survey_intervals=assumed("survey.interval"),
        survey_cvs=assumed("survey.cv"),
        years=assumed("years"),
        cautions=cautions,
        lag=int(row.get("lag") or 0),
        max_change=row.get("max_change"),
        phase_out=(
            PhaseOut(after=int(row["phase_out_after"]), step=row["phase_out_step"])
            if row.get("phase_out_step")
            else None
        ),
        code=next(
            (p.get("code") for p in manifest.get("procedures", ()) if p["name"] == name), None
        ),
    )


def _look_up(table: Mapping[str, Any], key: str) -> Any:
    """A dotted key's value, whether or not the study put the key in quotes."""
    section, _, name = key.partition(".")
    return table.get(key, table.get(section, {}).get(name) if name else None)


def _assumed(key: str, tuned_for: Row, tune: Row, manifest: Row) -> list[Any]:
    """The values that a setting took in a tuning's scenarios, which ignore the study's grid."""
    if (across := _look_up(tune.get("across", {}), key)) is not None:
        return list(across)
    for changes in (tuned_for, tune.get("under", {})):
        if (value := _look_up(changes, key)) is not None:
            return [value]
    scenarios = manifest["study"].get("scenario", ())
    weighted = [one.get("set", {}) for one in scenarios if one.get("weight") is not None]
    values: list[Any] = []
    for changes in weighted if weighted and tune.get("reference_set", True) else [{}]:
        value = _look_up(changes, key)
        values += _in_base_case(key, manifest) if value is None else [value]
    return [value for index, value in enumerate(values) if value not in values[:index]]


def _in_base_case(key: str, manifest: Row) -> list[Any]:
    from mse.studies.settings import SETTINGS

    study = manifest["study"]
    if (drawn := study.get("uncertain", {}).get(key)) is not None:
        return _usual_draws(drawn)
    values = (manifest.get("settings", {}).get(key), _look_up(study, key), SETTINGS[key].default)
    return [value for value in values if value is not None][:1]


def _usual_draws(distribution: Row) -> list[float]:
    """The 5th and 95th percentiles, unless the draws came from a file."""
    import numpy as np

    from mse.studies.uncertainty import Distribution

    if "file" in distribution:
        return []
    drawn = Distribution.model_validate(distribution)
    samples = drawn.kept(np.array(drawn.values)) if drawn.values else None
    ends = drawn.quantiles(np.array([0.05, 0.95]), samples)
    return [float(f"{end:.3g}") for end in ends]


def _rows(folder: Path) -> list[dict[str, Any]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = folder if folder.name == "tuning.parquet" else folder / "tuning.parquet"
    if not path.exists():
        cause = "holds no tuning.parquet" if folder.is_dir() else "is not a folder of results"
        raise InputError(f"{folder}: this {cause}. Name the folder that `mse tune` wrote.")
    rows = []
    try:
        for part in sorted(path.glob("*.parquet")) if path.is_dir() else [path]:
            with pq.ParquetFile(part) as file:
                rows += file.read().to_pylist()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read ({error}). Run the study again.") from None
    if not rows:
        raise InputError(f"{folder}: this study tuned no procedure")
    if missing := [name for name in _COLUMNS if name not in rows[0]]:
        raise InputError(f"{path}: it has no column '{missing[0]}'. Run the study again.")
    return [{name: None if value != value else value for name, value in r.items()} for r in rows]
