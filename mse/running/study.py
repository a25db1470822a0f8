"""Opening a study, and refusing one that could not run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._arguments import whole_numbers
from mse.errors import InputError
from mse.files import bundled
from mse.files.disk import named_path
from mse.files.toml_file import read_toml
from mse.files.toml_schema import validated
from mse.messages import File, InProcedure, Key, Option
from mse.store.lending import stored_loan
from mse.store.results import MANIFEST
from mse.studies.loans import Lender, LentValue, Loan, lent_name
from mse.studies.plan import StudyPlan
from mse.studies.scenarios import with_dotted_uncertainty
from mse.studies.study_file import MAX_REPLICATES, StudyKeys
from mse.tables import TableFile

if TYPE_CHECKING:
    import pandas as pd

StudySource = str | os.PathLike[str] | Mapping[str, Any]


class Study:
    """A checked study, from `load_study`. It cannot be changed: load another instead."""

    def __init__(self, plan: StudyPlan) -> None:
        self._plan = plan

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
    return Study(plan_from(study, replicates, Lending()))


def plan_from(study: StudySource, replicates: int | None, lender: Lender) -> StudyPlan:
    path = None if isinstance(study, Mapping) else bundled.locate(Path(study))
    return StudyPlan(*_opened(study, path, replicates), lender=lender, path=path)


def _opened(
    study: StudySource, path: Path | None, replicates: int | None
) -> tuple[dict[str, Any], str, Path, str]:
    """A study's content, what to call its file, its folder, and its name unless it gives one."""
    if path is None:
        data, file, folder, name = _plain(study), "study", Path(), "study"
    else:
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
    return data, file, folder, name


def plan_of(study: Study | StudySource, replicates: int | None = None) -> StudyPlan:
    """The plan of any form of study, with `replicates` in place of its own if that is given."""
    if not isinstance(study, Study):
        return plan_from(study, replicates, Lending())
    plan = study._plan  # noqa: SLF001  (the one way in, so `Study` need show users no more)
    return plan if replicates is None else plan.again(replicates=replicates)


def folder_for(study: StudyPlan, out: str | os.PathLike[str] | None) -> Path:
    """Where the results go, which must not be where a tuning is taken from."""
    folder = study.default_folder() if out is None else Path(out)
    for plan in study.procedures:
        if plan.loan and plan.loan.folder.resolve() == folder.resolve():
            raise InputError(
                "is this study's own results folder, so a run would replace the tuning. Give the "
                "study another name, or another folder with ",
                Option("out"),
                place=(study.file, InProcedure(plan.name), Key("tuning"), File(str(folder))),
            )
    return folder


class Lending:
    """Finds the tuning that a study names, among stored results or the `earlier` of its queue."""

    def __init__(self, earlier: Mapping[Path, StudyPlan] | None = None) -> None:
        self._earlier = earlier or {}

    def __call__(self, typed: str, home: Path, name: str | None) -> Loan:
        # A path is relative to its study, but results go under the working folder.
        beside, here = named_path(home, typed), named_path(Path(), typed)
        found = {
            path.resolve(): path
            for path in (here, beside)
            if path.resolve() in self._earlier or (path / MANIFEST).is_file()
        }
        if len(found) > 1:
            raise InputError(
                f"could be {beside.resolve()} or {here.resolve()}. Give the whole path of one"
            )
        folder = next(iter(found.values()), beside)
        if (study := self._earlier.get(folder.resolve())) is None:
            return stored_loan(folder, typed, name)
        return _promised(study, folder, name)


def _promised(study: StudyPlan, folder: Path, name: str | None) -> Loan:
    """A tuning still to be made, at its first guess, so that its borrower can be checked now."""
    plans = {plan.name: plan for plan in study.procedures}
    plan = plans[lent_name(name, [one for one in plans if plans[one].tuning], list(plans))]
    rule, tuning = plan.rule, plan.tuning
    assert rule is not None
    assert tuning is not None
    firsts = [cases[0].scenarios[0] for cases in tuning.cases.values()]
    return Loan(
        folder=folder,
        name=plan.name,
        kind=rule.kind.kind,
        code=rule.kind.fingerprint,
        parameters=rule.parameters,
        lag=rule.lag,
        max_change=rule.max_change,
        phase_out=rule.phase_out,
        parameter=tuning.parameter,
        objectives=tuning.objectives,
        study=study.keys,
        home=study.files.folder,
        values=tuple(
            LentValue(
                tuned_for={key: one.setting(key) for key in tuning.for_each}, value=tuning.guess
            )
            for one in firsts
        ),
    )
