"""How the simulator opens an advice's study and shows its results. See `mse.clients`."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.advice.roles import NAME, Roles, data_digest
from mse.advice.upgrade import OldTable, roles_of
from mse.clients import file_beside
from mse.errors import InputError, placed, suggestion
from mse.files.toml_file import read_toml
from mse.files.toml_schema import validated
from mse.messages import Cure, File, Key, Part
from mse.reporting.presentation import Presentation
from mse.running.workers import Workers
from mse.stock.areas import AreaData
from mse.stock.trend import evidence_of
from mse.store.results import StoredResults
from mse.studies.data_files import StudyFiles
from mse.studies.settings import STATUS
from mse.studies.study import Lending, Study

if TYPE_CHECKING:
    from mse.advice.result import Advice
    from mse.drawing.views import View


def study(
    data: Mapping[str, Any],
    file: str,
    files: StudyFiles,
    name: str,
    *,
    path: Path | None = None,
    lending: Lending | None = None,
) -> Study:
    """A study with its roles as its metadata, once they are known to fit it."""
    data = dict(data)
    place: tuple[Part, ...] = (File(file), Key(NAME))

    def opened(files: StudyFiles) -> Study:
        return Study(data, file, files, name, path=path, lending=lending)

    if NAME in data:
        old = validated(OldTable, data.pop(NAME), *place)
        roles, bare = old.roles(), opened(files.afresh())
        with placed(*place):
            _check(Roles(procedures=old.procedures), bare)
            data["procedure"] = old.spelt_out(data, _areas(bare), list(bare.record.changes))
    elif path and (beside := file_beside(path, NAME)).is_file():
        place = (File(str(beside)),)
        roles = validated(Roles, read_toml(beside), *place)
    else:
        roles = validated(Roles, data["metadata"][NAME], *place)
    if isinstance(metadata := data.get("metadata", {}), dict):
        data["metadata"] = metadata | {NAME: roles.model_dump(exclude_defaults=True)}
    made = opened(files)
    with placed(*place):
        _check(roles, made)
    return made


def _areas(study: Study) -> list[AreaData]:
    stock = study.record.scenarios[0].truth.population.stock
    return stock.areas if stock else []


def _check(roles: Roles, study: Study) -> None:
    """A role that fitted nothing would be dropped in silence, and the law or a decline with it."""
    record, areas = study.record, _areas(study)
    if not areas:
        raise InputError("needs the real surveys, as ", Key("survey.history"))
    pbr = [one.name for one in record.procedures if one.kind == "pbr" and not one.tunings]
    for key, known in {
        **dict.fromkeys(("procedures", "never_reset", "decline"), study.procedures),
        "official": pbr,
    }.items():
        named = getattr(roles, key)
        for one in [named] if isinstance(named, str) else named or ():
            if one not in known:
                cause = f"the study has no such procedure as '{one}'. {suggestion(one, known)}"
                raise InputError(cause, place=(Key(key),))
    # Changed data may be run only if nothing in the study was, or should be, made from them.
    if roles.data_digest in (None, data_digest(areas)):
        return
    if roles.bycatch or roles.declines or any(evidence_of(one, None).decline for one in areas):
        raise InputError(
            "the surveys or the bycatch have changed since this study was written. Its statuses, "
            "and what it says of any decline, of unknown years and of the bycatch's CV, are those "
            "of the old data. Put the new figures in your own tables, and run `mse advise` again",
            code="stale-advice",
            cures=(Cure("Or revise all these by hand, and then delete", Key("data_digest")),),
        )


def presentation(results: StoredResults) -> Presentation:
    """A brief gives one limit for each area, from a grid of status, and needs all its work."""
    record = results.record
    fits = (
        roles_of(record)
        and record.data
        and not record.failures
        and not any(procedure.for_each for procedure in record.procedures)
        and set(record.grid) <= {STATUS}
        and "summary" in results.tables
    )
    return AsBrief(results) if fits else AsReport(results)


class AsReport(Presentation):
    """The ordinary report. That no limit would do is an answer here, and not a failure."""

    needs_tuned_values = False


@functools.lru_cache(maxsize=1)
def advice_of(results: StoredResults) -> Advice:
    """A command writes the brief and then prints it, and need not read the tables twice."""
    from mse.advice.result import Advice

    return Advice(results)


class AsBrief(AsReport):
    def show(self, *, grid: bool) -> None:
        print(f"\n{advice_of(self.results)}\n")

    def drawers(self, workers: Workers) -> Workers:
        if workers.jobs < 4:  # loading would take them longer than drawing four figures
            return Workers(1)
        workers.load("mse.advice.brief.figures")
        return workers

    def write(self, workers: Workers) -> None:
        from mse.advice.brief.page import write_brief

        advice = advice_of(self.results)
        write_brief(advice.answers, advice.brief, self.results.folder, workers)

    def views(self) -> list[View]:
        return [*advice_of(self.results).views(), *super().views()]

    def opening_sheet(self) -> Sequence[tuple[str, str]]:
        return advice_of(self.results).brief.sheet()
