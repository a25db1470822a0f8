"""A results folder while a run has it: its lock, its log, and the publishing of its tables."""

from __future__ import annotations

import filecmp
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from mse._progress import FOR_THE_LOG
from mse.errors import InputError, RunError
from mse.files.disk import all_or_none, patiently, remove, write_atomically
from mse.files.locks import locked
from mse.files.own import LEDGER, admit, adopt_results, is_ours, refuse_foreign, was_ours
from mse.messages import File, Message, Option, listening, tell, warning
from mse.store.parts import ANY_PART, NUMERICS_VERSION
from mse.store.results import (
    FORMAT_VERSION,
    MANIFEST,
    PREVIOUS,
    TABLES,
    UNFINISHED,
    check_manifest,
    same_run,
)
from mse.store.upgrade import ANY_OLD_PART
from mse.studies.data_files import digest
from mse.studies.model import Record

_FILES = (*(f"{name}.parquet" for name in TABLES), "report.html")
_PUBLISHED = (*_FILES, "figures", "export")


class ResultsFolder:
    """The tables in it always belong to its manifest, until new ones are whole."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.parts, self.staging = path / "parts", path / ".staging"
        self._heard: set[Message] = set()

    def log(self, line: str) -> None:
        with suppress(OSError), (self.path / "run.log").open("a", encoding="utf-8") as log:
            log.write(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC  {line}\n")

    def _hear(self, message: Message) -> None:
        """Log what the run says, and pass it on. A note is worth hearing only once."""
        if message.level == "note":
            if message in self._heard:
                return
            self._heard.add(message)
        self.log(message.labelled())
        if message.code != FOR_THE_LOG:
            tell(message)

    @contextmanager
    def claimed(self, record: Record) -> Iterator[None]:
        """Take the folder for the study of `record`, and account for however the run ends.

        Only an error with the code "stopped" is one that the same command may not meet again.
        """
        kept = f"Finished work is kept in {self.path}"
        carry_on = f"{kept}; the same command carries on."
        with locked(self.path):
            self.refuse_others(record.name)
            try:
                adopt_results(self.path)
                if not (self.path / MANIFEST).exists() and not self._published():
                    _write_manifest(self.path, _manifest_of(record))
                (self.path / UNFINISHED).touch()
                self.parts.mkdir(exist_ok=True)
                self.staging.mkdir(exist_ok=True)
                for leftover in self.staging.iterdir():
                    remove(leftover)
                with listening(self._hear):
                    yield
            except KeyboardInterrupt:
                self._hear(warning(f"Interrupted. {carry_on}", code="interrupted"))
                raise
            except OSError as error:
                self.log(f"error: {error}")
                cure = f"{kept}; once that is put right, the same command carries on."
                raise RunError.of(
                    Message(text=(f"cannot write the results: {error}",)),
                    Message(text=(cure,), code="work-kept"),
                ) from None
            except RunError as error:
                self.log(f"error: {error}")
                cure = carry_on if error.code == "stopped" else f"{kept}."
                raise RunError.of(
                    *error.messages, Message(text=(cure,), code="work-kept")
                ) from None
            except InputError as error:
                self.log(f"error: {error}")
                raise
            finally:
                shutil.rmtree(self.staging, ignore_errors=True)

    def _published(self) -> list[Path]:
        """Every file of the results that the folder holds, but for any of the user's."""
        tops = [self.path / name for name in _PUBLISHED]
        return [path for top in tops for path in (top, *top.glob("*")) if is_ours(path)]

    def _manifest(self) -> dict[str, Any] | None:
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return manifest if isinstance(manifest, dict) else None

    def refuse_others(self, name: str) -> None:
        """Refuse a folder that holds anything but the results of the study `name`."""
        cause = None
        if (earlier := self._manifest()) is not None:
            check_manifest(earlier, self.path)
            if earlier.get("name") != name:
                cause = f"holds the results of another study, '{earlier.get('name')}'"
        elif not any(any(self.parts.glob(own)) for own in (ANY_PART, ANY_OLD_PART)):
            # A part would have shown that it is a run's folder, whose manifest is damaged.
            names = (MANIFEST, *_PUBLISHED, self.parts.name, PREVIOUS)
            if foreign := [name for name in names if _holds_foreign(self.path / name)]:
                cause = f"holds {', '.join(foreign)}, which no run made"
        if cause:
            raise InputError(
                f"{cause}. Choose another folder with ",
                Option("out"),
                ".",
                place=(File(str(self.path)),),
                code="folder-taken",
            )
        if (self.path / LEDGER).exists():  # so that an edit stops a run now, and not at its end
            figures = filter(was_ours, sorted((self.path / "figures").glob("*")))
            refuse_foreign([*(self.path / name for name in _FILES), *figures])

    def publish(self, record: Record) -> None:
        """Move the staged tables into place. Results that they would change are set aside first.

        If a file cannot be moved, the folder is left as it was.
        """
        manifest = _manifest_of(record)
        earlier, tables = self._manifest() or {}, sorted(self.staging.iterdir())
        same = same_run(earlier, manifest)
        if same and earlier.get("state") == manifest["state"]:
            same = _failed(earlier) == _failed(manifest)  # a rule may fail once, and not again
        if same and (earlier.get("state"), manifest["state"]) == ("complete", "tuned"):
            manifest = earlier | {"sources": manifest["sources"]}  # the grid's tables still hold
        outdated = [] if same else self._published()
        home = self._home_for(earlier, outdated)
        try:
            with all_or_none() as move:
                if outdated and earlier:  # copied, so that a broken move finds the same home again
                    _write_manifest(self.staging, earlier)
                    move(self.staging / MANIFEST, home / MANIFEST)
                for path in outdated:
                    move(path, home / path.relative_to(self.path))
                if not same:
                    _write_manifest(self.staging, manifest | {"state": "running"})
                    if (self.path / MANIFEST).exists():
                        move(self.path / MANIFEST, self.staging / "earlier.json")
                    move(self.staging / MANIFEST, self.path / MANIFEST)
                for table in tables:
                    target = self.path / table.name
                    patiently(partial(admit, target, table), target)
                    if not (target.is_file() and _alike(table, target)):  # R may have it open
                        with patiently(partial(table.open, "r+b"), table) as file:
                            os.fsync(file.fileno())
                        move(table, target)
                finished = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
                _write_manifest(self.path, manifest | {"finished": finished})
            remove(self.path / UNFINISHED)
        finally:
            if outdated:
                _remove_empty_folders([home.parent, *(self.path / name for name in _PUBLISHED)])
        if outdated:
            text = f"the earlier results were moved to {home}, as {_cause(earlier, manifest)}"
            tell(warning(text, code="set-aside"))

    def _home_for(self, earlier: dict[str, Any], files: list[Path]) -> Path:
        when = "".join(filter(str.isdigit, str(earlier.get("finished", "")))) or "undated"
        mark = digest(earlier or [path.stat().st_mtime_ns for path in files])
        return self.path / PREVIOUS / f"{when}-{mark[:6]}"


def _manifest_of(record: Record) -> dict[str, Any]:
    versions = {"format_version": FORMAT_VERSION, "numerics_version": NUMERICS_VERSION}
    return {"kind": "study", **versions, **record.dump()}


def _holds_foreign(path: Path) -> bool:
    files = [one for one in (path, *path.rglob("*")) if one.is_file() and one.name != LEDGER]
    return not all(map(is_ours, files))


def _remove_empty_folders(tops: list[Path]) -> None:
    for top in tops:
        for folder, _, files in os.walk(top, topdown=False):
            with suppress(OSError):  # which leaves any that is not empty
                if files == [LEDGER]:
                    os.remove(Path(folder, LEDGER))
                os.rmdir(folder)


def _failed(manifest: dict[str, Any]) -> list[tuple[str, ...]]:
    failures = manifest.get("failures", ())
    return sorted((one["procedure"], one["stage"], one["scenario"]) for one in failures)


def _alike(one: Path, other: Path) -> bool:
    filecmp.clear_cache()
    return patiently(partial(filecmp.cmp, one, other, shallow=False), other)


def _text(manifest: Any) -> str:
    return json.dumps(manifest, indent=1, ensure_ascii=False, default=str)


def _write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    write_atomically(folder / MANIFEST, _text(manifest).encode(), guarded=False)


def _cause(earlier: dict[str, Any], manifest: dict[str, Any]) -> str:
    """Why the results of `earlier` are not those of `manifest`."""
    if not earlier:
        return "their manifest was damaged"
    if earlier.get("study") != json.loads(_text(manifest["study"])):
        return "the study has changed"
    if same_run(earlier, manifest):
        return "a procedure failed in other work this time"
    if earlier.get("numerics_version") != manifest["numerics_version"]:
        return "they came from a version whose numbers differ"
    return (
        "they came from other data files, tunings or code, or from another version of bycatch-mse"
    )
