"""The settings that a borrower takes from the study that tuned its rule.

A rule is tuned for one animal, one length of run and one design of survey. A study that only wants
to sweep a bias must not test it, unasked, on the defaults. So the lender's settings are the
borrower's base case, and its own are changes to that, as a scenario's are.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.disk import named_path
from mse.messages import Key, note, tell
from mse.studies.loans import Loan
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


def with_lent_settings(
    data: Mapping[str, Any], keys: StudyKeys, loans: Sequence[Loan], home: Path
) -> dict[str, Any]:
    """A study's content, with what it leaves unsaid as its lenders have it."""
    offers = [_offer(loan, keys, home) for loan in loans]
    merged, taken = dict(data), {}
    for key in dict.fromkeys(key for offer in offers for key in offer):
        entries = [offer.get(key, ("value", SETTINGS[key].default)) for offer in offers]
        if len(distinct(entries)) > 1:
            if key in dotted(keys.grid):
                continue
            said = [
                f"{'unstated' if value is None else text_of(value)} in {loan.folder.name}"
                for loan, (_, value) in zip(loans, entries, strict=True)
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
    if taken:
        tell(note(f"as in the tuning's own study: {label(taken)}", code="read"))
    return merged


def _offer(loan: Loan, keys: StudyKeys, home: Path) -> dict[str, _Entry]:
    """The lender's settings that the borrower neither states nor sets aside."""
    theirs, own = loan.study, stated(keys).keys()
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
            offer[key] = how, _moved(value, loan.home, home)
        elif how == "uncertain" and "file" in value:
            offer[key] = how, value | {"file": _moved(value["file"], loan.home, home)}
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


def _moved(value: Any, old: Path | None, new: Path) -> Any:
    """A setting of a study in the folder `old`, as one in `new` must give it."""
    if old is None or file_named(value, old) is None:
        return value
    if isinstance(value, Mapping):
        return {**value, "file": _moved(value["file"], old, new)}
    return named_path(path_from(new, old), value).as_posix()


def path_from(start: Path, target: Path) -> Path:
    """A relative path, which holds when both are moved together; on two drives there is none."""
    start, target = start.resolve(), target.resolve()
    return Path(os.path.relpath(target, start)) if start.anchor == target.anchor else target
