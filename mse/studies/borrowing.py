"""Taking a tuned procedure, and the settings that go with it, from another study.

A rule is tuned for one animal, one length of run and one design of survey. A study that only wants
to sweep a bias must not test it, unasked, on the defaults. So the lender's settings are the
borrower's base case, and its own are changes to that, as a scenario's are.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.errors import InputError, suggestion
from mse.files.disk import named_path
from mse.files.toml_schema import validated
from mse.messages import File, Key, note, tell
from mse.procedures.registry import BUILT_IN
from mse.studies.model import Procedure, Record
from mse.studies.scenarios import dotted, set_aside_by, stated
from mse.studies.settings import SETTINGS, STATUS
from mse.studies.study_file import StudyKeys
from mse.studies.values import distinct, label, text_of

FILE_KEYS = ("population.species", "population.assessment", "survey.history", "bycatch.history")
_ASSESSMENT, _CAPACITY = "population.assessment", "population.carrying_capacity"
_ASSESSED = {  # what an assessment stands in for
    key
    for key, declared in SETTINGS.items()
    if declared.affects == "start" and key.startswith("population.")
} - {_ASSESSMENT, "population.status_counts"} | {"survey.history", "bycatch.history"}

# A setting as a study has it: in "value", "uncertain" or "grid", with what stands there.
_Entry = tuple[str, Any]


@dataclass(frozen=True)
class Lender:
    """A study whose results are in `folder`, or will be, and whose own files are in `home`."""

    record: Record
    folder: Path
    home: Path


def lent_procedure(record: Record, wanted: str | None) -> Procedure:
    """Which of a study's tuned procedures is meant: the one of that name, or the only one."""
    tuned = [one.name for one in record.procedures if one.own_tunings]
    names = ", ".join(tuned)
    if not tuned:
        cause = "that study tunes no procedure"
    elif wanted not in tuned and wanted in [one.name for one in record.procedures]:
        cause = f"'{wanted}' is not tuned in that study. Choose from: {names}."
    elif wanted not in tuned and len(tuned) > 1:
        cause = f"that study tunes several procedures. Give one as the name: {names}."
        if wanted is not None:
            cause = f"that study tunes no procedure named '{wanted}'. {suggestion(wanted, tuned)}"
    else:
        lent = record.procedure(wanted if wanted and wanted in tuned else tuned[0])
        # A folder's only tuning may take a new name, but a PBR must not be reported as "CLA".
        named = (wanted or "").lower()
        if wanted != lent.name and {named, lent.kind} <= BUILT_IN.keys() and named not in lent.kind:
            cause = f"that study tunes no {wanted}, only '{lent.name}', of the kind '{lent.kind}'"
        elif any((one.procedure, one.stage) == (lent.name, "tuning") for one in record.failures):
            cause = f"the tuning of '{lent.name}' failed. Its run.log says why"
        else:
            return lent
    raise InputError(cause, code="no-such-tuning")


def with_lent_settings(
    data: Mapping[str, Any], keys: StudyKeys, lenders: Mapping[str, Lender], home: Path
) -> dict[str, Any]:
    """A study's content, with what it leaves unsaid as its lenders have it."""
    offers = [_offer(lender, keys, home) for lender in lenders.values()]
    merged, taken = dict(data), {}
    for key in dict.fromkeys(key for offer in offers for key in offer):
        entries = [offer.get(key, ("value", SETTINGS[key].default)) for offer in offers]
        if len(distinct(entries)) > 1:
            if key in dotted(keys.grid):
                continue
            said = [
                f"{'unstated' if value is None else text_of(value)} in {folder}"
                for folder, (_, value) in zip(lenders, entries, strict=True)
            ]
            raise InputError(
                f"is {' but '.join(dict.fromkeys(said))}, where the procedures were tuned. Say "
                "here which it is to be",
                place=(Key(key),),
                code="lenders-disagree",
            )
        how, value = entries[0]
        table, _, name = key.rpartition(".") if how == "value" else (how, "", key)
        merged |= {table: {**merged.get(table, {}), name: value}} if table else {name: value}
        taken[key] = value
    # A borrowed procedure is judged by its own objectives, which may be of its study's statistics.
    for lender in lenders.values():
        for name, own in lender.record.study.get("statistics", {}).items():
            if "function" in own:
                file, _, function = own["function"].rpartition(":")
                own = own | {"function": f"{_moved(file, lender.home, home)}:{function}"}
            merged["statistics"] = {name: own} | merged.get("statistics", {})
    if taken:
        tell(note(f"as in the tuning's own study: {label(taken)}", code="read"))
    return merged


def _offer(lender: Lender, keys: StudyKeys, home: Path) -> dict[str, _Entry]:
    """The lender's settings that the borrower neither states nor sets aside."""
    theirs = validated(StudyKeys, lender.record.study, File(str(lender.folder)))
    own = stated(keys).keys()
    offer: dict[str, _Entry] = {key: ("value", value) for key, value in stated(theirs).items()}
    for key, distribution in theirs.uncertain.items():
        offer[key] = "uncertain", distribution.model_dump(exclude_unset=True)
    if STATUS not in offer and STATUS in dotted(theirs.grid) and not _changes_status(keys):
        offer[STATUS] = "grid", dotted(theirs.grid)[STATUS]  # which the tuning was across
    void = {*own, *set_aside_by(own, theirs)}
    if _ASSESSMENT in own:
        void |= _ASSESSED
    if own & _ASSESSED:
        void.add(_ASSESSMENT)
    if own & {_CAPACITY, "survey.history"}:
        void |= {_CAPACITY, "survey.history", "population.abundance"}
    for key, (how, value) in offer.items():
        if key in FILE_KEYS:
            offer[key] = how, _moved(value, lender.home, home)
        elif how == "uncertain" and "file" in value:
            offer[key] = how, value | {"file": _moved(value["file"], lender.home, home)}
    return {key: entry for key, entry in offer.items() if key not in void}


def _changes_status(keys: StudyKeys) -> bool:
    tables = [keys.grid, keys.vary, *(scenario.set for scenario in keys.scenario)]
    return any(STATUS in dotted(table) for table in tables)


def file_named(value: Any, home: Path) -> Path | None:
    """The file or folder that a setting of a study in `home` names, unless it is built in."""
    name = value.get("file") if isinstance(value, Mapping) else value
    if not name:
        return None
    spellings = (name, name.rpartition("#")[0], f"{name}.toml")  # "#" comes before a sheet
    paths = (named_path(home, spelling) for spelling in spellings if spelling)
    return next((path for path in paths if path.exists()), None)


def _moved(value: Any, old: Path, new: Path) -> Any:
    """A setting of a study in the folder `old`, as one in `new` must give it."""
    if file_named(value, old) is None:
        return value
    if isinstance(value, Mapping):
        return {**value, "file": _moved(value["file"], old, new)}
    return named_path(path_from(new, old), value).as_posix()


def path_from(start: Path, target: Path) -> Path:
    """A relative path, which holds when both are moved together; on two drives there is none."""
    start, target = start.resolve(), target.resolve()
    return Path(os.path.relpath(target, start)) if start.anchor == target.anchor else target
