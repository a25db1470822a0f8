"""Reading a study's stored results."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError, suggestion
from mse.messages import File

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from mse.studies.model import Record

FORMAT_VERSION = 4  # every earlier format opens too
MANIFEST = "manifest.json"
UNFINISHED = ".unfinished"  # marks a folder from the start of a run until it has published
PREVIOUS = "previous"  # holds a folder for each run that a later one set aside
_REQUIRED = (
    "tuning",
    "tuning_curve",
    "scenarios",
    "summary",
    "objectives",
    "trajectories",
    "replicates",
)
OPTIONAL_TABLES = ("single_replicates", "limits", "reference_set", "break_even", "comparison")
_IN_EVERY_MANIFEST = ("name", "state", "seed", "replicates", "study", "settings", "procedures")
_ASKED_BY = {
    "break_even": "a table [break_even]",
    "comparison": "`compare`",
    "reference_set": "scenarios with weights",
}
TABLES = (*_REQUIRED, *OPTIONAL_TABLES)


def check_manifest(manifest: Any, folder: Path) -> None:
    """Refuse a folder that this version could not read as a study's."""
    kind = manifest.get("kind") if isinstance(manifest, dict) else None
    if kind != "study":
        held = "an assessment" if kind == "assessment" else "something else"
        raise InputError(f"{folder}: holds {held}, not the results of a study")
    if "format_version" not in manifest:
        raise InputError("lacks the key 'format_version'", place=(File(str(folder / MANIFEST)),))
    if manifest["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder}: these results are in format {manifest['format_version']}, and this "
            f"version of bycatch-mse reads formats up to {FORMAT_VERSION}. Upgrade it."
        )


def read_manifest(folder: Path) -> Any:
    path = folder / MANIFEST
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: not a results folder, as it has no {MANIFEST}") from None
    except ValueError:
        raise damaged(path) from None


def damaged(path: Path, how: str = "is damaged") -> InputError:
    return InputError(
        f"{how}. Run the study again to restore it.", place=(File(str(path)),), code="damaged"
    )


def record_in(folder: Path, manifest: Mapping[str, Any]) -> Record:
    """The manifest of `folder` as typed data, whichever its format."""
    from pydantic import ValidationError

    from mse.studies.model import Record

    try:
        if manifest["format_version"] < FORMAT_VERSION:
            from mse.store.upgrade import upgraded

            return upgraded(manifest, folder)
        return Record.read(manifest)
    except KeyError as error:
        how = f"lacks the key {error}"
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        how = f"lacks the key '{key}'" if fault["type"] == "missing" else f"is damaged at '{key}'"
    except (AttributeError, TypeError, ValueError):
        how = "is damaged"
    raise damaged(folder / MANIFEST, how)


def as_list(values: Any) -> list[Any]:
    """The values that a keyword of `read` asks for."""
    from pandas.api.types import is_list_like

    return list(values) if is_list_like(values) else [values]


def _matching(rows: pa.Table, where: dict[str, Any]) -> Any:
    """Whether each row has one of the wanted values in every column."""
    import numpy as np

    kept = np.ones(len(rows), dtype=bool)
    for name, values in where.items():
        kept &= rows[name].to_pandas().isin(as_list(values)).to_numpy()
    return kept


def same_run(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether two manifests describe the same tables."""
    keys = ("name", "fingerprint", "numerics_version", "format_version")
    return all(one.get(key) == other.get(key) for key in keys)


class StoredResults:
    """A study's tables, each read as a DataFrame when first used, and its `manifest`."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.given, self.home, self.manifest = folder, folder.absolute(), manifest
        self._seen: object = None

    @functools.cached_property
    def record(self) -> Record:
        """The manifest as typed data, for the package's own use. It may change between releases."""
        return record_in(self.folder, self.manifest)

    @property
    def folder(self) -> Path:
        """Where the tables are stored. If a later run has set them aside, this follows them."""
        home = self.given if self.given.absolute() == self.home else self.home
        if self._is_in(home):
            return home
        for earlier in sorted(home.glob(f"{PREVIOUS}/*"), reverse=True):
            if self._is_in(earlier):
                return earlier
        raise InputError(f"{home}: no longer holds these results. Run their study again.")

    def _is_in(self, folder: Path) -> bool:
        """A large study's manifest is slow to read, so it is read again only if it has changed."""
        try:
            status = (folder / MANIFEST).stat()
            if (mark := (folder, status.st_ino, status.st_mtime_ns, status.st_size)) == self._seen:
                return True
            stored = read_manifest(folder)
        except (InputError, OSError):
            return False
        if same_run(stored, self.manifest) and stored["state"] in (
            "complete",
            self.manifest["state"],
        ):
            self._seen = mark
        return self._seen == mark

    def __repr__(self) -> str:
        return f"<Results of {self.manifest['name']!r} in {self.given}>"

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables. A study that has only been tuned has none of the grid's."""
        required = _REQUIRED if self.manifest["state"] == "complete" else _REQUIRED[:2]
        folder = self.folder
        return (*required, *(x for x in OPTIONAL_TABLES if (folder / f"{x}.parquet").exists()))

    def parquet(self, table: str) -> Path:
        """The file that holds a table."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        if table not in self.tables:
            cause = "The study has only been tuned; `mse run` adds it."
            if table == "limits":
                cause = "A study with survey.history has it."
            elif table in _ASKED_BY:
                cause = f"`mse run` adds it, if the study has {_ASKED_BY[table]}."
            elif table not in TABLES:
                cause = suggestion(table, self.tables)
            elif self.manifest["state"] == "complete":
                cause = "Run the study again to add it."
            raise InputError(f"{self.folder}: has no table '{table}'. {cause}")
        path = self.folder / f"{table}.parquet"
        try:
            pq.read_metadata(path)
        except (OSError, pa.ArrowException):
            raise damaged(path, "is missing or damaged") from None
        return path

    def columns(self, table: str) -> list[str]:
        """The names of a table's columns."""
        import pyarrow.parquet as pq

        return list(pq.read_schema(self.parquet(table)).names)

    def read(
        self, table: str, *, columns: Sequence[str] | None = None, **where: Any
    ) -> pd.DataFrame:
        """Part of a table, without holding the rest in memory.

        Args:
            table: The table's name.
            columns: The columns wanted; by default, all.
            where: For any column, the value or list of values to keep: `procedure="PBR1"`.
        """
        import pyarrow as pa
        import pyarrow.parquet as pq

        path = self.parquet(table)
        known = pq.read_schema(path).names
        for name in (*(columns or ()), *where):
            if name not in known:
                raise InputError(f"{path}: has no column '{name}'. {suggestion(name, known)}")
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                wanted = list(columns or known)
                parts = [file.schema_arrow.empty_table().select(wanted)]
                for group in range(file.num_row_groups):
                    if not where:
                        parts.append(file.read_row_group(group, wanted))
                    elif (kept := _matching(file.read_row_group(group, list(where)), where)).any():
                        parts.append(file.read_row_group(group, wanted).filter(kept))
        except (OSError, pa.ArrowInvalid):
            raise damaged(path) from None
        return pa.concat_tables(parts).to_pandas()

    @functools.cached_property
    def tuning(self) -> pd.DataFrame:
        """A row for each tuned procedure."""
        return self.read("tuning")

    @functools.cached_property
    def tuning_curve(self) -> pd.DataFrame:
        """A row for each value that a tuning tried, by scenario, objective and subpopulation."""
        return self.read("tuning_curve")

    @functools.cached_property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario."""
        return self.read("scenarios")

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each scenario, procedure and subpopulation."""
        return self.read("summary")

    @functools.cached_property
    def summary_today(self) -> pd.DataFrame:
        """`summary` with today's columns and conventions, whichever release stored it."""
        if self.manifest["format_version"] == FORMAT_VERSION:
            return self.summary
        from mse.store.upgrade import summary_today

        return summary_today(self.summary, lambda some: self.read("replicates", scenario=some))

    @functools.cached_property
    def objectives(self) -> pd.DataFrame:
        """A row for each scenario, procedure, subpopulation and objective."""
        return self.read("objectives")

    @functools.cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each scenario, procedure, subpopulation and year."""
        return self.read("trajectories")

    @functools.cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each scenario, procedure, replicate and subpopulation."""
        return self.read("replicates")

    @functools.cached_property
    def single_replicates(self) -> pd.DataFrame:
        """The first few replicates of each scenario and procedure, year by year."""
        return self.read("single_replicates")

    @functools.cached_property
    def limits(self) -> pd.DataFrame:
        """Each procedure's limit on the real surveys, by scenario and area."""
        return self.read("limits")

    @functools.cached_property
    def break_even(self) -> pd.DataFrame:
        """How far each setting of `[break_even]` can go, for each procedure and scenario."""
        return self.read("break_even")

    @functools.cached_property
    def reference_set(self) -> pd.DataFrame:
        """Each procedure's objectives, pooled over the scenarios that have weights."""
        return self.read("reference_set")

    @functools.cached_property
    def comparison(self) -> pd.DataFrame:
        """Each procedure's mean statistics, less those of the one that `compare` names."""
        return self.read("comparison")


def open_results(folder: str | os.PathLike[str]) -> StoredResults:
    """Open the results that a run or a tuning left in `folder`."""
    path = Path(folder)
    manifest = read_manifest(path)
    check_manifest(manifest, path)
    for key in _IN_EVERY_MANIFEST:
        if key not in manifest:
            raise damaged(path / MANIFEST, f"lacks the key '{key}'")
    if manifest["state"] not in ("tuned", "complete"):
        raise InputError(f"{path}: its run has not finished. Run the study again to carry on.")
    return StoredResults(path, manifest)
