"""What every demographic analysis returns, and how it becomes JSON and files."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from mse._version import __version__
from mse.biology.life_history import LifeHistory
from mse.biology.species_file import write_species
from mse.errors import InputError
from mse.files.disk import all_or_none, write_atomically
from mse.files.own import LEDGER, adopt, refuse_foreign
from mse.messages import collected, tell

FORMAT_VERSION = 1


def _plain(value: Any) -> Any:
    """`value` in JSON's own types. What is missing or infinite becomes null."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, kw_only=True)
class Result:
    """Headline figures, tables and warnings.

    Attributes:
        summary: The headline figures by name. `result["lambda"]` is short for looking one up.
        warnings: What limits the results.
        species: A life history for the trials, where the analysis gives one.
        species_warnings: What to know before using `species` in a study, or why there is none.
    """

    summary: dict[str, Any]
    warnings: tuple[str, ...] = ()
    species: LifeHistory | None = dataclasses.field(default=None, repr=False)
    species_warnings: tuple[str, ...] = ()

    analysis: ClassVar[str]
    bulky: ClassVar[tuple[str, ...]] = ()  # tables that are saved, but too long for JSON

    def __getitem__(self, name: str) -> Any:
        return self.summary[name]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: table for name, table in values.items() if isinstance(table, pd.DataFrame)}

    def to_json(self) -> str:
        """What `--json` prints."""
        document = {
            "analysis": self.analysis,
            "format_version": FORMAT_VERSION,
            "mse_version": __version__,
            **self.summary,
            **{name: table for name, table in self.tables().items() if name not in self.bulky},
            "warnings": self.warnings,
            "species_warnings": self.species_warnings,
        }
        return json.dumps(_plain(document), indent=2, allow_nan=False)

    def save(self, folder: str | Path, *, figures: bool = True) -> list[Path]:
        """Write the tables as CSV, the JSON, any species file and the figures; list the files.

        Args:
            folder: Where to write. A file that is not ours, or has been edited, is never replaced.
            figures: Whether to draw the figures, into `folder/figures`.
        """
        from mse.files.writing import frame_batches, write_csv

        folder = Path(folder)
        record = folder / f"{self.analysis}.json"
        tables = {folder / f"{n.replace('_', '-')}.csv": t for n, t in self.tables().items()}
        paths = [record, *tables, *([folder / "species.toml"] if self.species else [])]
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; results need a folder")
        earlier = _written_before(record)
        for path in paths:
            if path.exists() and path.name not in earlier:
                raise InputError(
                    f"{path}: would be overwritten, and does not come from an earlier "
                    f"{self.analysis} analysis. Choose another folder, or move the file"
                )
        if not (folder / LEDGER).exists():  # a species file is the one that invites an edit
            adopt(folder / name for name in earlier if name != "species.toml")
        refuse_foreign(folder / name for name in earlier)
        # A study must not pick up a species from a fit that is gone, so the earlier files go first.
        try:
            with all_or_none() as move:
                for name in earlier:
                    if (folder / name).is_file():
                        move(folder / name, folder / ".earlier" / name)
        finally:
            shutil.rmtree(folder / ".earlier", ignore_errors=True)
        self._write_record(record, paths)
        for path, table in tables.items():
            write_csv(frame_batches(table), path)
        if self.species:
            write_species(self.species, folder / "species.toml")
        if figures:
            from mse.demography.plotting import draw  # late, as matplotlib is slow to load

            paths += draw(self, folder / "figures")
            self._write_record(record, paths)
        return paths

    def _write_record(self, record: Path, paths: list[Path]) -> None:
        names = [path.relative_to(record.parent).as_posix() for path in paths]
        document = json.loads(self.to_json()) | {"files": names}
        write_atomically(record, f"{json.dumps(document, indent=2)}\n".encode())


def _written_before(record: Path) -> list[str]:
    """The files that an earlier run of the same analysis left beside its record."""
    try:
        names = json.loads(record.read_bytes())["files"]
        return [name for name in names if re.fullmatch(r"(figures/)?\w[\w.-]*", name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


Arguments = ParamSpec("Arguments")
Analysed = TypeVar("Analysed", bound=Result)


def keeping_warnings(analysis: Callable[Arguments, Analysed]) -> Callable[Arguments, Analysed]:
    """Put what is told about an analysis's data among the `warnings` of its result."""

    @functools.wraps(analysis)
    def run(*args: Arguments.args, **keywords: Arguments.kwargs) -> Analysed:
        with collected() as heard:
            result = analysis(*args, **keywords)
        # That a user's file stands in for a bundled one is no fault of the data.
        tell(*(message for message in heard if message.code == "own-file"))
        kept = [str(message) for message in heard if message.code != "own-file"]
        return dataclasses.replace(result, warnings=(*kept, *result.warnings))

    return run
