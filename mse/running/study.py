"""Opening a study, and refusing one that could not run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._arguments import whole_numbers
from mse.errors import InputError
from mse.files import bundled
from mse.files.toml_file import read_toml
from mse.files.toml_schema import validated
from mse.messages import File, Key
from mse.studies.plan import StudyPlan
from mse.studies.scenarios import with_dotted_uncertainty
from mse.studies.study_file import MAX_REPLICATES, StudyKeys
from mse.tables import TableFile

if TYPE_CHECKING:
    import pandas as pd

StudySource = str | os.PathLike[str] | Mapping[str, Any]


class Study:
    """A checked study, from `load_study`. It cannot be changed: load another instead."""

    def __init__(self, data: Mapping[str, Any], file: str, folder: Path, default_name: str) -> None:
        self._plan = StudyPlan(data, file, folder, default_name)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {self._plan.size()}>"

    @property
    def name(self) -> str:
        """The study's name."""
        return self._plan.name

    @property
    def seed(self) -> int:
        """The seed of all its random numbers."""
        return self._plan.seed

    @property
    def replicates(self) -> int:
        """The number of replicates of each scenario."""
        return self._plan.replicates

    @property
    def procedures(self) -> list[str]:
        """The names of the procedures."""
        return [plan.name for plan in self._plan.procedures if plan.rule]

    @property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario, with a column for each setting that varies."""
        return self._plan.scenario_table().to_pandas()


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


@whole_numbers
def load_study(study: StudySource, *, replicates: int | None = None) -> Study:
    """Read and check a study. A procedure in a user's Python file is run, to check it too.

    Args:
        study: A path, the name of a bundled study, or a dictionary laid out like the file.
            The files that a dictionary names are relative to the working folder.
        replicates: Overrides the study's number of replicates.

    Raises:
        InputError: If anything in it is unknown, impossible or infeasible.
    """
    if isinstance(study, Mapping):
        data, file, folder, name = _plain(study), "study", Path(), "study"
    else:
        path = bundled.locate(Path(study))
        data, folder, name = read_toml(path), path.parent, path.stem
        file = str(study if path.parent == bundled.folder() else path)
        if "procedure" not in data and (command := other_command(data)):
            raise InputError(
                f"this is not a study. Run it with: mse {command} {file}", place=(File(file),)
            )
    if "procedure" not in data and "procedures" not in data:
        rest = with_dotted_uncertainty(data, File(file))
        validated(StudyKeys, {**rest, "procedure": [{"kind": ""}]}, File(file))
        raise InputError(
            "a study needs at least one [[procedure]]", place=(File(file), Key("procedure"))
        )
    if replicates is not None:
        if not 1 <= replicates <= MAX_REPLICATES:
            raise InputError(
                f"should be from 1 to {MAX_REPLICATES:,}, not {replicates}",
                place=(Key("replicates"),),
            )
        data["replicates"] = _plain(replicates)
    return Study(data, file, folder, name)


def plan_of(study: Study | StudySource, replicates: int | None = None) -> StudyPlan:
    """The plan of any form of study, with `replicates` in place of its own if that is given."""
    if not isinstance(study, Study):
        return plan_of(load_study(study, replicates=replicates))
    plan = study._plan
    if replicates is None:
        return plan
    return StudyPlan(
        plan.data | {"replicates": replicates}, plan.file.name, plan.files.folder, plan.name
    )
