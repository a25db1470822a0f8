"""A results folder while a run has it: its lock, its log, and the publishing of its tables."""

from __future__ import annotations

import filecmp
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from mse.errors import InputError, RunError
from mse.files.disk import all_or_none, locked, patiently, remove, write_atomically
from mse.store.results import MANIFEST, PREVIOUS, TABLES, check_manifest, same_run
from mse.studies.data_files import digest

_PUBLISHED = (*(f"{name}.parquet" for name in TABLES), "figures", "report.html", "export")


class ResultsFolder:
    """The tables in it always belong to its manifest, until new ones are whole."""

    def __init__(self, path: Path, *, quiet: bool) -> None:
        self.path, self._quiet = path, quiet
        self.parts, self.staging = path / "parts", path / ".staging"

    def log(self, message: str) -> None:
        with suppress(OSError), (self.path / "run.log").open("a", encoding="utf-8") as log:
            log.write(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC  {message}\n")

    def say(self, message: str, *, always: bool = False) -> None:
        self.log(message)
        if always or not self._quiet:
            print(message, file=sys.stderr)

    def warn(self, message: str) -> None:
        self.say(f"warning: {message}", always=True)

    @contextmanager
    def claimed(self, manifest: dict[str, Any]) -> Iterator[None]:
        """Take the folder for the study of `manifest`, and account for however the run ends."""
        with locked(self.path):
            self._refuse_others(manifest["name"])
            carry_on = f"Finished work is kept in {self.path}; the same command carries on."
            try:
                if not (self.path / MANIFEST).exists() and not self._published():
                    _write_manifest(self.path, manifest | {"state": "running"})
                self.parts.mkdir(exist_ok=True)
                self.staging.mkdir(exist_ok=True)
                for leftover in self.staging.iterdir():
                    remove(leftover)
                yield
            except KeyboardInterrupt:
                self.say(f"Interrupted. {carry_on}", always=True)
                raise
            except (OSError, RunError) as error:
                self.log(f"error: {error}")
                cause = (
                    f"cannot write the results: {error}" if isinstance(error, OSError) else error
                )
                raise RunError(f"{cause}\n{carry_on}") from None
            except InputError as error:
                self.log(f"error: {error}")
                raise
            finally:
                shutil.rmtree(self.staging, ignore_errors=True)

    def _published(self) -> list[Path]:
        """Every file of the results that the folder holds."""
        tops = [self.path / name for name in _PUBLISHED]
        return [path for top in tops for path in (top, *top.rglob("*")) if path.is_file()]

    def _manifest(self) -> dict[str, Any] | None:
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return manifest if isinstance(manifest, dict) else None

    def _refuse_others(self, name: str) -> None:
        elsewhere = "Choose another folder with --out."
        if (earlier := self._manifest()) is not None:
            check_manifest(earlier, self.path)
            if earlier.get("name") != name:
                raise InputError(
                    f"{self.path}: holds the results of another study, "
                    f"'{earlier.get('name')}'. {elsewhere}"
                )
        elif not self.parts.is_dir() and (self._published() or (self.path / MANIFEST).exists()):
            raise InputError(
                f"{self.path}: holds files that a run would overwrite, and no run made them. "
                f"{elsewhere}"
            )

    def publish(self, manifest: dict[str, Any]) -> None:
        """Move the staged tables into place. Results that they would change are set aside first.

        If a file cannot be moved, the folder is left as it was.
        """
        earlier, tables = self._manifest() or {}, sorted(self.staging.iterdir())
        same = same_run(earlier, manifest)
        if same and earlier.get("state") == "complete":  # a tuning leaves the grid's tables valid
            manifest = manifest | {"state": "complete"}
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
                    if not (target.is_file() and _alike(table, target)):  # R may have it open
                        with patiently(partial(table.open, "r+b"), table) as file:
                            os.fsync(file.fileno())
                        move(table, target)
                finished = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
                _write_manifest(self.path, manifest | {"finished": finished})
        finally:
            for top in (home.parent, *(self.path / name for name in _PUBLISHED)):
                for folder, _, _ in os.walk(top, topdown=False) if outdated else ():
                    with suppress(OSError):
                        os.rmdir(folder)  # if a move has emptied it
        if outdated:
            self.warn(f"the earlier results were moved to {home}, as {_cause(earlier, manifest)}")

    def _home_for(self, earlier: dict[str, Any], files: list[Path]) -> Path:
        when = "".join(filter(str.isdigit, str(earlier.get("finished", "")))) or "undated"
        mark = digest(earlier or [path.stat().st_mtime_ns for path in files])
        return self.path / PREVIOUS / f"{when}-{mark[:6]}"


def _alike(one: Path, other: Path) -> bool:
    filecmp.clear_cache()
    return patiently(partial(filecmp.cmp, one, other, shallow=False), other)


def _text(manifest: Any) -> str:
    return json.dumps(manifest, indent=1, ensure_ascii=False, default=str)


def _write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    write_atomically(folder / MANIFEST, _text(manifest).encode())


def _cause(earlier: dict[str, Any], manifest: dict[str, Any]) -> str:
    """Why the results of `earlier` are not those of `manifest`."""
    if not earlier:
        return "their manifest was damaged"
    if earlier.get("study") != json.loads(_text(manifest["study"])):
        return "the study has changed"
    if earlier.get("numerics_version") != manifest["numerics_version"]:
        return "they came from a version whose numbers differ"
    return "they came from other data files or code, or from another version of bycatch-mse"
