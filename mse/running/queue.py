"""Several studies in a row, of which a later may take a tuning from an earlier."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from mse.errors import InputError
from mse.messages import InProcedure, Key, Message, Option
from mse.running.study import Lending, folder_for, plan_from
from mse.store.folder import ResultsFolder
from mse.studies.plan import StudyPlan


class Queue:
    """Studies that have all been checked, each with a results folder of its own.

    Raises:
        InputError: With the faults of every study that could not run.
    """

    def __init__(self, names: Sequence[str], out: Path | None, replicates: int | None) -> None:
        if out is not None and len(names) > 1:
            raise InputError(
                "names one folder, so it takes one study. Without it, each has results/<name>",
                place=(Option("out"),),
            )
        self.studies: list[StudyPlan] = []
        self.folders: list[Path] = []
        earlier: dict[Path, StudyPlan] = {}
        faults: list[Message] = []
        for name in names:
            try:
                study = plan_from(name, replicates, Lending(earlier))
                folder = folder_for(study, out)
                self._check(study, folder.resolve(), earlier)
                ResultsFolder(folder).refuse_others(study.name)
            except InputError as error:
                if not (faults and error.code == "no-such-tuning"):  # which follows from those
                    faults += error.messages
                continue
            earlier[folder.resolve()] = study
            self.studies.append(study)
            self.folders.append(folder)
        if faults:
            raise InputError.of(*faults)

    def _check(self, study: StudyPlan, folder: Path, earlier: dict[Path, StudyPlan]) -> None:
        if folder in earlier:
            raise InputError(
                f"has the same name as {earlier[folder].file}, so it would replace its results. "
                "Give one of them another name",
                place=(study.file,),
            )
        for other in self.studies:
            for plan in other.procedures:
                if plan.loan and plan.loan.folder.resolve() == folder:
                    raise InputError(
                        f"comes from {study.file}, which must therefore be named first",
                        place=(other.file, InProcedure(plan.name), Key("tuning")),
                    )


def awaited(study: StudyPlan) -> set[Path]:
    """The folders of earlier studies in its queue, whose tunings a study waits for."""
    loans = [plan.loan for plan in study.procedures if plan.loan]
    return {loan.folder.resolve() for loan in loans if loan.origin is None}


def when_due(study: StudyPlan, published: set[Path]) -> StudyPlan:
    """A study with the tunings that it waited for. `published` are the folders just written."""
    if failed := awaited(study) - published:  # what they hold would be an older tuning
        raise InputError(f"not started, as it needs the tuning of {min(failed).name}, which failed")
    return study.again(lender=Lending()) if awaited(study) else study
