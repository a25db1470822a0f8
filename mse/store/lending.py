"""Lending a stored tuning to another study, and saying how the two studies differ."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files import bundled
from mse.files.toml_file import read_toml
from mse.files.toml_schema import validated
from mse.messages import File
from mse.store.record import Borrowed, BorrowedValue, ScenarioRecord
from mse.store.results import MANIFEST, UNFINISHED, read_results
from mse.store.tuned import tuning_rows
from mse.studies.data_files import digest
from mse.studies.inheritance import FILE_KEYS, file_named, path_from
from mse.studies.loans import LentValue, Loan, lent_name
from mse.studies.plan import StudyPlan
from mse.studies.settings import SETTINGS
from mse.studies.study_file import StudyKeys
from mse.studies.values import distinct, label

_BUNDLED = "(bundled)"
_NO_ASSUMPTIONS = ("population.names", "areas.names")
_PASSED_ON = ("at-bound", "cut-short")  # the codes of what makes a tuned value doubtful


def _content(path: Path) -> str:
    """A digest that a comment or a blank line in a TOML file does not move."""
    if path.suffix.lower() == ".toml":
        return digest(read_toml(path))
    return digest(hashlib.sha256(path.read_bytes()).hexdigest())


def sources_of(study: StudyPlan, folder: Path) -> dict[str, Any]:
    """For the manifest in `folder`: where the study's files are, and what they now hold."""
    home = study.files.folder
    files = {*study.named_files(), study.path} if study.path else ()
    return {
        "home": _BUNDLED if home == bundled.folder() else path_from(folder, home).as_posix(),
        "files": {path_from(home, path).as_posix(): _content(path) for path in sorted(files)},
    }


def _home_of_fresh(folder: Path, manifest: Mapping[str, Any]) -> Path | None:
    """The folder of a lender's study. One whose results may not be that study's does not lend.

    A file that is gone has not changed: results are often handed on without their study.
    """
    if (folder / UNFINISHED).exists():
        raise InputError(
            "its last run did not finish, so this tuning may be an older one. Run that study again",
            code="stale-tuning",
        )
    if (sources := manifest.get("sources")) is None:
        return _likely_home(folder, manifest["settings"])
    home = bundled.folder() if sources["home"] == _BUNDLED else folder / sources["home"]
    home = path_from(Path(), home)
    for name, content in sources["files"].items():
        if (home / name).is_file() and _content(home / name) != content:
            raise InputError(
                File(str(home / name)),
                " has changed since this tuning was made. Run that study again, or name it before "
                "this one: mse run FIRST.toml SECOND.toml",
                code="stale-tuning",
            )
    return home


def _likely_home(folder: Path, settings: Mapping[str, Any]) -> Path | None:
    """Results before format 4 do not say where their study is. It is seldom far above them."""
    names = [settings[key] for key in FILE_KEYS if key in settings]
    homes = (folder, folder / "..", folder / ".." / "..")
    return max(homes, key=lambda home: sum(bool(file_named(name, home)) for name in names))


def stored_loan(folder: Path, typed: str, name: str | None) -> Loan:
    """The tuned procedure `name` in `folder`, which a study calls `typed`."""
    if not (folder / MANIFEST).is_file():
        raise InputError(
            "there are no results here. Run the study that tunes it first, or name that study "
            "before this one: mse run FIRST.toml SECOND.toml",
            code="no-such-tuning",
        )
    results = read_results(folder)
    home, record = _home_of_fresh(folder, results.manifest), results.record
    names = [one.name for one in record.procedures]
    tuned = [one.name for one in record.procedures if one.tunings]
    procedure = record.procedure(lent_name(name, tuned, names))
    if any((one.procedure, one.stage) == (procedure.name, "tuning") for one in record.failures):
        raise InputError(
            f"the tuning of '{procedure.name}' failed. Its run.log says why", code="failed-tuning"
        )
    rows = {
        row.get("combination") or "": row
        for row in tuning_rows(folder)
        if row["procedure"] == procedure.name
    }
    lent, described = [], []
    for tuning in procedure.tunings:
        row = rows.get(tuning.combination, {})
        value, ends = row.get("value"), (row.get("lower"), row.get("upper"))
        warnings = tuple(note for note in tuning.notes if note.code in _PASSED_ON)
        lent.append(
            LentValue(tuned_for=tuning.tuned_for, value=value, interval=ends, warnings=warnings)
        )
        if value is not None:
            described.append(
                BorrowedValue(
                    value=value,
                    lower=ends[0],
                    upper=ends[1],
                    outcome=row["outcome"],
                    binding_scenario=row["binding_scenario"],
                    tuning=tuning,
                )
            )
    parameter = procedure.tunings[0].parameter
    return Loan(
        folder=folder,
        name=procedure.name,
        kind=procedure.kind,
        code=procedure.code,
        parameters={key: value for key, value in procedure.parameters.items() if key != parameter},
        lag=procedure.lag,
        max_change=procedure.max_change,
        phase_out=procedure.phase_out,
        parameter=parameter,
        objectives=procedure.tunings[0].objectives,
        values=tuple(lent),
        study=validated(StudyKeys, record.study, File(MANIFEST)),
        home=home,
        origin=Borrowed(
            folder=typed,
            study=record.name,
            procedure=procedure.name,
            replicates=record.replicates,
            finished=record.finished,
            values=tuple(described),
            uncertain=record.uncertain,
            data=digest([vars(area) for area in record.data]) if record.data else None,
        ),
    )


def compared(
    origin: Borrowed,
    scenarios: Sequence[ScenarioRecord],
    uncertain: Mapping[str, Mapping[str, Any]],
    data: Sequence[Mapping[str, Any]],
) -> Borrowed:
    """`origin` as a study with these scenarios, distributions and real data makes use of it."""
    used = tuple(
        one
        for one in origin.values
        if any(one.tuning.tuned_for.items() <= here.settings.items() for here in scenarios)
    )
    tuned_in = [scenario for one in used for scenario in one.tuning.scenarios]
    differences = {}
    for key in SETTINGS:
        there, here = _values(key, tuned_in, origin.uncertain), _values(key, scenarios, uncertain)
        new = any(value not in there for value in here) or (there and not here)
        if new and key not in _NO_ASSUMPTIONS:
            differences[key] = there, here
    other_files = {"survey.history", "bycatch.history"} & differences.keys()
    if data and origin.data not in (None, digest(list(data))) and not other_files:
        differences["survey.history"] = ["the real data as they were"], ["other data"]
    return replace(origin, values=used, differences=differences)


def _values(
    key: str, scenarios: Iterable[ScenarioRecord], uncertain: Mapping[str, Mapping[str, Any]]
) -> list[Any]:
    values = []
    for scenario in scenarios:
        if key in scenario.drawn:
            shape = {k: v for k, v in uncertain[key].items() if k not in ("distribution", "values")}
            values.append(f"drawn: {uncertain[key]['distribution']}, {label(shape)}".rstrip(", "))
        elif key in scenario.settings:
            values.append(scenario.settings[key])
    return distinct(values)
