"""Opening a study, or several in a row, of which a later may take a tuning from an earlier."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mse._arguments import whole_numbers
from mse.clients import client_of
from mse.errors import InputError
from mse.files import bundled
from mse.files.disk import named_path
from mse.files.toml_file import read_toml
from mse.files.toml_schema import validated
from mse.messages import File, Key, Message, Option
from mse.ranges import whole
from mse.store.folder import ResultsFolder
from mse.store.lending import stored_lender
from mse.store.results import MANIFEST
from mse.studies.borrowing import Lender
from mse.studies.data_files import StudyFiles
from mse.studies.scenarios import with_dotted_uncertainty
from mse.studies.study import Lending, Study
from mse.studies.study_file import MAX_REPLICATES, StudyKeys
from mse.tables import TableFile

StudySource = Study | str | os.PathLike[str] | Mapping[str, Any]


@whole_numbers
def load_study(
    study: StudySource, *, replicates: int | None = None, seed: int | None = None
) -> Study:
    """Read and check a study. Any Python file that it names is run, to check it too.

    Args:
        study: A path, the name of a bundled study, or a dictionary laid out like the file.
            The files that a dictionary names are relative to the working folder.
        replicates, seed: Override the study's own.

    Raises:
        InputError: If anything in it is unknown, impossible or infeasible.
    """
    return _opened(study, replicates, seed, lending({}))


def _opened(
    study: StudySource, replicates: int | None, seed: int | None, lending: Lending
) -> Study:
    if replicates is not None:
        whole("replicates", replicates, 1, MAX_REPLICATES)
    changes = {
        k: _plain(x) for k, x in (("replicates", replicates), ("seed", seed)) if x is not None
    }
    if isinstance(study, Study):
        return study.again(changes) if changes else study
    if isinstance(study, Mapping):
        data, path, file = _plain(study), None, "study"
    else:
        path = bundled.locate(Path(study))
        data, file = read_toml(path), str(study if path.parent == bundled.folder() else path)
    if not data.keys() & {"procedure", "procedures"}:
        if path and (command := other_command(data)):
            cause = f"this is not a study. Run it with: mse {command} {file}"
            raise InputError(cause, place=(File(file),))
        rest = with_dotted_uncertainty(data, File(file))
        validated(StudyKeys, {**rest, "procedure": [{"kind": ""}]}, File(file))
        cause = "a study needs at least one [[procedure]]"
        raise InputError(cause, place=(File(file), Key("procedure")))
    files, name = StudyFiles(path.parent if path else Path()), path.stem if path else "study"
    make = client.study if (client := client_of(data, path)) else Study
    return make(data | changes, file, files, name, path=path, lending=lending)


def _plain(value: Any) -> Any:
    """A dictionary's content as TOML would give it, whatever NumPy or tuples it was built with."""
    if hasattr(value.get("file") if isinstance(value, Mapping) else value, "itertuples"):
        return TableFile.of(value).plain()  # a DataFrame, as rows that the manifest can hold
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(inner) for inner in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def other_command(data: Mapping[str, Any]) -> str | None:
    """The command that runs a file which is not a study."""
    from mse.assessment import is_assessment
    from mse.demography import is_risk_file

    if "procedure" in data:
        return None
    if is_assessment(dict(data)):
        return "assess"
    return "demography risk" if is_risk_file(dict(data)) else None


def lending(earlier: Mapping[Path, Study]) -> Lending:
    """Finds a lender among stored results, or among the `earlier` studies that are yet to run."""

    def lender(typed: str, home: Path) -> Lender:
        # A path is relative to its study, but results go under the working folder.
        beside, here = named_path(home, typed), named_path(Path(), typed)
        found = {
            path.resolve(): path
            for path in (here, beside)
            if path.resolve() in earlier or (path / MANIFEST).is_file()
        }
        if len(found) > 1:
            raise InputError(
                f"could be {beside.resolve()} or {here.resolve()}. Give the whole path of one"
            )
        folder = next(iter(found.values()), beside)
        if (study := earlier.get(folder.resolve())) is None:
            return stored_lender(folder)
        return Lender(study.record, folder, study.files.folder)

    return lender


def folder_for(study: Study, out: str | os.PathLike[str] | None) -> Path:
    """Where the results go, which must not be where a tuning is taken from."""
    folder = study.default_folder() if out is None else Path(out)
    if folder.resolve() in _lenders(study):
        raise InputError(
            "is this study's own results folder, so a run would replace the tuning. Give the "
            "study another name, or another folder with ",
            Option("out"),
            place=(study.file, Key("tuning"), File(str(folder))),
        )
    return folder


def _lenders(study: Study) -> dict[Path, Lender]:
    return {one.folder.resolve(): one for one in study.lenders.values()}


def in_a_row(
    names: Sequence[StudySource], out: Path | None, replicates: int | None, seed: int | None
) -> dict[Path, Study]:
    """Studies by their results folders. All are checked, and one error has the faults of each."""
    if out is not None and len(names) > 1:
        cause = "names one folder, so it takes one study. Without it, each has results/<name>"
        raise InputError(cause, place=(Option("out"),))
    studies: dict[Path, Study] = {}
    faults: list[Message] = []
    for name in names:
        earlier = {folder.resolve(): study for folder, study in studies.items()}
        try:
            study = _opened(name, replicates, seed, lending(earlier))
            folder = folder_for(study, out)
            _refuse_clash(study, folder.resolve(), earlier)
            ResultsFolder(folder).refuse_others(study.name)
        except InputError as error:
            if not (faults and error.code == "no-such-tuning"):  # which follows from those
                faults += error.messages
        else:
            studies[folder] = study
    if faults:
        raise InputError.of(*faults)
    return studies


def _refuse_clash(study: Study, folder: Path, earlier: Mapping[Path, Study]) -> None:
    if folder in earlier:
        raise InputError(
            f"has the same name as {earlier[folder].file}, so it would replace its results. "
            "Give one of them another name",
            place=(study.file,),
        )
    for other in (one for one in earlier.values() if folder in _lenders(one)):
        cause = f"comes from {study.file}, which must therefore be named first"
        raise InputError(cause, place=(other.file, Key("tuning")))


def when_due(study: Study, published: set[Path]) -> Study:
    """A study with the tunings that it waited for. `published` are the folders just written."""
    awaited = {path for path, one in _lenders(study).items() if one.record.state == "running"}
    if failed := awaited - published:  # what they hold would be an older tuning
        raise InputError(f"not started, as it needs the tuning of {min(failed).name}, which failed")
    return study.again({}, lending({})) if awaited else study
