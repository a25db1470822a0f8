"""Where the study behind some results is, and whether they are still its results."""

from __future__ import annotations

import hashlib
from pathlib import Path

from mse.errors import InputError
from mse.files import bundled
from mse.files.toml_file import read_toml
from mse.messages import File
from mse.store.results import MANIFEST, UNFINISHED, open_results
from mse.studies.borrowing import FILE_KEYS, Lender, file_named, path_from
from mse.studies.data_files import digest
from mse.studies.model import Record, Sources
from mse.studies.study import Study

_BUNDLED = "(bundled)"


def _content(path: Path) -> str:
    """A digest that a comment or a blank line in a TOML file does not move."""
    if path.suffix.lower() == ".toml":
        return digest(read_toml(path))
    return digest(hashlib.sha256(path.read_bytes()).hexdigest())


def sources_of(study: Study, folder: Path) -> Sources:
    """For the results in `folder`: where the study's files are, and what they now hold."""
    home = study.files.folder
    files = {*study.named_files(), study.path} if study.path else ()
    return Sources(
        home=_BUNDLED if home == bundled.folder() else path_from(folder, home).as_posix(),
        files={path_from(home, path).as_posix(): _content(path) for path in sorted(files)},
    )


def home_of(record: Record, folder: Path) -> Path:
    """The folder from which the study of the results in `folder` names its files."""
    if record.sources is None:  # an older release did not say. It is seldom far above them.
        names = [record.settings[key] for key in FILE_KEYS if key in record.settings]
        homes = (folder, folder / "..", folder / ".." / "..")
        return max(homes, key=lambda home: sum(bool(file_named(name, home)) for name in names))
    if record.sources.home == _BUNDLED:
        return bundled.folder()
    return path_from(Path(), folder / record.sources.home)


def stored_lender(folder: Path) -> Lender:
    """The study in `folder`, unless its results may not be those that it would now give.

    A file that is gone has not changed: results are often handed on without their study.
    """
    if not (folder / MANIFEST).is_file():
        raise InputError(
            "there are no results here. Run the study that tunes it first, or name that study "
            "before this one: mse run FIRST.toml SECOND.toml",
            code="no-such-tuning",
        )
    if (folder / UNFINISHED).exists():
        raise InputError(
            "its last run did not finish, so this tuning may be an older one. Run that study again",
            code="stale-tuning",
        )
    record = open_results(folder).record
    home = home_of(record, folder)
    for name, content in record.sources.files.items() if record.sources else ():
        if (home / name).is_file() and _content(home / name) != content:
            raise InputError(
                File(str(home / name)),
                " has changed since this tuning was made. Run that study again, or name it before "
                "this one: mse run FIRST.toml SECOND.toml",
                code="stale-tuning",
            )
    return Lender(record, folder, home)
