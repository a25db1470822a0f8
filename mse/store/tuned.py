"""Reading a tuned procedure back from a results folder, with what its tuning assumed."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError, placed, suggestion
from mse.messages import Cure, File, Message, Option, warning
from mse.procedures.phase_out import PhaseOut
from mse.store.results import MANIFEST, check_manifest, damaged, read_manifest, record_in

if TYPE_CHECKING:
    from mse.studies.model import Record, Tuned

_COLUMNS = ("procedure", "kind", "parameter", "value", "outcome", "parameters")
Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class StoredTuning:
    """One row of `tuning.parquet`, with what the folder's record says of it.

    Attributes:
        parameters: Every setting of the procedure, the tuned one included.
        interval: The 95 % Monte Carlo interval of `value`. An open end is None.
        tuned_for: The row's values of the study's `for_each` keys.
        species, survey_intervals, survey_cvs: Each value in the scenarios that it was tuned in;
            empty if the folder does not say. A drawn CV gives its 5th and 95th percentiles.
        years: The length of those scenarios.
        warnings: What the tuning and its study warned of.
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
    species: list[str] = field(default_factory=list)
    survey_intervals: list[int] = field(default_factory=list)
    survey_cvs: list[float] = field(default_factory=list)
    years: list[int] = field(default_factory=list)
    warnings: list[Message]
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
    if_unattainable: float | None = None,
) -> StoredTuning:
    """The one tuning of this `kind` that the arguments leave.

    `procedure` is needed if several were tuned and the folder's advice recommends none.
    `tuned_for` chooses among the tunings of a procedure with `for_each`. One that could not meet
    its objective is refused, unless there is a value to take `if_unattainable`.
    """
    folder = Path(results)
    rows = tuning_rows(folder)
    home = folder.parent if folder.name == "tuning.parquet" else folder
    record = None  # the table alone gives a limit, though it cannot say what was assumed
    if (home / MANIFEST).exists():
        check_manifest(manifest := read_manifest(home), home)
        record = record_in(home, manifest)
    with placed(File(str(folder))):
        name = _procedure(rows, kind, procedure, record)
        rows = [row for row in rows if row["procedure"] == name]
        if record and all(one.name != name for one in record.procedures):
            record = None  # the table has been edited
        keys = record.procedure(name).for_each if record else []
        row = _one_row(rows, keys, tuned_for or {})
        if row["outcome"] == "unattainable" and if_unattainable is not None:
            row |= {"value": if_unattainable, "outcome": "at-bound"}
        return _stored(row, keys, record)


def _procedure(rows: list[Row], kind: str, asked: str | None, record: Record | None) -> str:
    kinds: dict[str, str] = {row["procedure"]: row["kind"] for row in rows}
    if asked is not None:
        if asked not in kinds:
            raise InputError(f"no tuned procedure is named '{asked}'. {suggestion(asked, kinds)}")
        kinds = {asked: kinds[asked]}
    names = [name for name, own in kinds.items() if Path(own).name == Path(kind).name]
    if not names:
        tuned = ", ".join(f"'{name}' is of kind '{own}'" for name, own in kinds.items())
        raise InputError(f"a tuning of kind '{kind}' is needed, but {tuned}")
    if record and record.advice:
        names = [name for name in names if name in record.advice.procedures] or names
    if len(names) > 1:
        raise InputError(
            f"several procedures of kind '{kind}' were tuned. Choose one with ",
            Option("procedure"),
            f": {', '.join(names)}.",
        )
    return names[0]


def _one_row(rows: list[Row], keys: list[str], wanted: Mapping[str, Any]) -> Row:
    from mse.studies.values import column_name, text_of

    def value(row: Row, key: str) -> str:
        return text_of(row[column_name(key)])

    def options(row: Row) -> Option:
        pairs = [f"{key}={value(row, key)}" for key in keys]
        quoted = [f'"{pair}"' if " " in pair else pair for pair in pairs]
        return Option("tuned_for", f" {Option('tuned_for')} ".join(quoted))

    name = rows[0]["procedure"]
    for key in wanted:
        if column_name(key) not in map(column_name, keys):
            cure = suggestion(key, keys) if keys else "It was tuned once, so leave this out."
            raise InputError(
                f"'{name}' was not tuned for each {key}. {cure}", place=(Option("tuned_for"),)
            )
    matching = [row for row in rows if all(value(row, k) == text_of(v) for k, v in wanted.items())]
    if len(matching) == 1:
        return matching[0]
    cause = f"has {len(matching)} tunings" if matching else "has no such tuning"
    if not keys:
        raise InputError(f"'{name}' {cause}. Restore manifest.json, which tells them apart.")
    cures = tuple(Cure("", options(row)) for row in matching or rows)
    raise InputError(f"'{name}' {cause}. Choose one of:", cures=cures)


def refuse_unattainable(row: Row) -> None:
    if row["value"] is None or row["outcome"] == "unattainable":
        raise InputError(
            f"no value of {row['parameter']} lets '{row['procedure']}' meet its objective, so it "
            f"gives no limit. {row.get('message') or ''}".strip(),
            code="unattainable",
        )


def _stored(row: Row, keys: list[str], record: Record | None) -> StoredTuning:
    from mse.studies.values import column_name

    refuse_unattainable(row)
    name, warnings = row["procedure"], []
    if row["outcome"] == "at-bound":
        text = f"the tuning of '{name}' stopped at a bound. {row.get('message') or ''}"
        warnings.append(warning(text.strip(), code="at-bound"))
    elif row.get("message"):
        warnings.append(warning(f"the tuning of '{name}' warned: {row['message']}", code="tuning"))
    assumed: dict[str, list[Any]] = {}
    if record:
        tuning = record.tuning(name, row.get("combination"))
        warnings += _doubts_of_the_study(record, tuning)
        assumed = {
            "species": _species(record, tuning),
            "survey_intervals": tuning.values("survey.interval"),
            "survey_cvs": _survey_cvs(record, tuning),
            "years": tuning.values("years"),
        }
    phase_out = None
    if row.get("phase_out_step"):
        phase_out = PhaseOut(after=int(row["phase_out_after"]), step=row["phase_out_step"])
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
        tuned_for={key: row[column_name(key)] for key in keys},
        **assumed,
        warnings=warnings,
        lag=int(row.get("lag") or 0),
        max_change=row.get("max_change"),
        phase_out=phase_out,
        code=record.procedure(name).code if record else None,
    )


def _doubts_of_the_study(record: Record, tuning: Tuned) -> list[Message]:
    """Its notes, less those that say what was read, or name a status that the tuning covered."""
    statuses = [one for one in tuning.values("population.initial_status") if isinstance(one, float)]
    lowest = min(statuses, default=math.inf)
    doubts = []
    for note in record.notes:
        covered = note.code == "left-by-history" and lowest <= note.facts["status"]
        if note.code not in ("read", "tuned-off-the-grid") and not covered:
            doubts.append(replace(note, level="warning").within("the study noted"))
    return doubts


def _species(record: Record, tuning: Tuned) -> list[str]:
    species = tuning.values("population.species")
    if record.species and species == [record.settings.get("population.species")]:
        return [record.species]  # and not the name of its file
    fits = tuning.values("population.assessment")
    assessed = [f"the population of the assessment {source}" for source in fits]
    return species or assessed or ["the study's own life history"]


def _survey_cvs(record: Record, tuning: Tuned) -> list[float]:
    """Where the CV is drawn, its 5th and 95th percentiles, unless the draws came from a file."""
    import numpy as np

    from mse.studies.uncertainty import Distribution

    cvs = tuning.values("survey.cv")
    if all("survey.cv" not in scenario.drawn for scenario in tuning.scenarios):
        return cvs
    drawn = Distribution.model_validate(record.uncertain["survey.cv"])
    if drawn.file:
        return cvs
    samples = drawn.kept(np.array(drawn.values)) if drawn.values else None
    return cvs + [float(f"{end:.3g}") for end in drawn.quantiles(np.array([0.05, 0.95]), samples)]


def tuning_rows(folder: Path) -> list[Row]:
    """The table `tuning`, with None for each null."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = folder if folder.name == "tuning.parquet" else folder / "tuning.parquet"
    if not path.exists():
        cause = "holds no tuning.parquet" if folder.is_dir() else "is not a folder of results"
        raise InputError(
            f"this {cause}. Name the folder that `mse tune` wrote.", place=(File(str(folder)),)
        )
    rows = []
    try:
        for part in sorted(path.glob("*.parquet")) if path.is_dir() else [path]:
            with pq.ParquetFile(part) as file:
                rows += file.read().to_pylist()
    except (OSError, pa.ArrowException) as error:
        raise damaged(path, f"cannot be read ({error})") from None
    if not rows:
        raise InputError("this study tuned no procedure", place=(File(str(folder)),))
    if missing := [name for name in _COLUMNS if name not in rows[0]]:
        raise damaged(path, f"has no column '{missing[0]}'")
    return [{name: None if value != value else value for name, value in r.items()} for r in rows]
