"""A table as its user names it: the file, the columns that are meant and the rows to keep."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from pydantic import PrivateAttr, field_validator, model_serializer, model_validator

from mse.files.disk import named_path
from mse.files.toml_schema import Section, validated
from mse.files.workbook import frame_rows
from mse.tables.layout.cells import shown

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | Path | pd.DataFrame | Mapping[str, Any] | TableFile"
Form = Literal["flag", "toml", "python"]


class TableFile(Section):
    """The type of every key that names a table: a path, a DataFrame or `{file, columns, where}`.

    Attributes:
        file: The path, with `#Sheet` for one sheet of a workbook. Empty for a DataFrame.
        rows: A DataFrame's cells, with its header first.
        columns: The headings that play each role. "none" says that no column does.
        where: For some headings, the values whose rows are kept.
    """

    file: str = ""
    rows: list[list[str | float]] | None = None
    columns: dict[str, list[str]] = {}  # noqa: RUF012
    where: dict[str, list[str]] = {}  # noqa: RUF012
    _form: Form = PrivateAttr("python")
    _key: str = PrivateAttr("")
    _typed: str = PrivateAttr("")

    @model_validator(mode="before")
    @classmethod
    def _any_form(cls, given: Any) -> Any:
        fields = dict(given) if isinstance(given, Mapping) else {"file": given}
        file = fields.get("file")
        if hasattr(file, "itertuples"):
            return fields | {"file": "", "rows": frame_rows(file)}
        if isinstance(file, str | os.PathLike) and str(file):
            return fields | {"file": _with_own_slashes(str(file))}
        if fields.get("rows"):
            return fields
        raise ValueError(
            'a table is a file\'s path, a DataFrame, or { file = "…", columns = { … }, '
            f"where = {{ … }} }}, not {given!r:.60}"
        )

    @field_validator("columns", "where", mode="before")
    @classmethod
    def _lists_of_text(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        lists = {k: v if isinstance(v, list | tuple | range) else [v] for k, v in given.items()}
        return {str(key): [_text(value) for value in values] for key, values in lists.items()}

    @classmethod
    def of(cls, source: Source) -> TableFile:
        """Any form of a table as a TableFile."""
        if isinstance(source, TableFile):
            return source
        return validated(cls, source if isinstance(source, Mapping) else {"file": source}, "table")

    def within(self, folder: Path, key: str) -> Self:
        """The table that a TOML file in `folder` names under `key`, such as "data.abundance"."""
        located = self.model_copy(update={"file": self.file and str(named_path(folder, self.file))})
        located._form, located._key = "toml" if self.file else "python", key
        located._typed = self._typed or self.file
        return located

    def asked_for(self, form: Form, key: str = "") -> Self:
        """The same table, whose messages give options in `form`, for the table called `key`."""
        copy = self.model_copy()
        copy._form, copy._key = form, key
        return copy

    @model_serializer
    def plain(self) -> Any:
        """What JSON or TOML can hold and `of` reads back: the path alone, if that says it all."""
        parts: dict[str, Any] = {"rows": self.rows} if self.rows else {"file": self.file}
        for name, chosen in (("columns", self.columns), ("where", self.where)):
            if chosen:
                parts[name] = {k: v[0] if len(v) == 1 else v for k, v in chosen.items()}
        return self.file if list(parts) == ["file"] else parts

    @property
    def name(self) -> str:
        """What to call it in a note: the file's name without its folder."""
        return Path(self.file).name if self.file else "DataFrame"

    def __str__(self) -> str:
        return self.file or "DataFrame"

    def __hash__(self) -> int:
        return hash(json.dumps(self.plain(), sort_keys=True))

    def option(self, part: Literal["columns", "where"], name: str, *values: str) -> str:
        """What its user would type to give `name` these values, in the form that they use."""
        if self._form == "flag":
            flag = "--column" if part == "columns" else "--where"
            label = f"{self._key}:{name}" if self._key and name in _SHARED_ROLES else name
            return " ".join(f"{flag} {_for_shell(label)}={_for_shell(value)}" for value in values)
        wanted = self.model_copy(update={part: getattr(self, part) | {name: list(values)}}).plain()
        wanted = {"file": self._typed or self.file} | {
            key: wanted[key] for key in ("columns", "where") if key in wanted
        }
        if self._form == "toml":
            return f"{self._key.rpartition('.')[2]} = {_toml(wanted)}"
        return json.dumps(wanted, ensure_ascii=False).replace('"file": ""', '"file": frame')


_SHARED_ROLES = ("year", "area", "species", "cv", "se", "variance")


def _with_own_slashes(path: str) -> str:
    """A path typed on Windows works anywhere, unless a file really has that name."""
    return path if os.path.exists(path) else path.replace("\\", "/")


def _text(value: Any) -> str:
    if value is None or value is False:
        return "none" if value is None else "false"
    if isinstance(value, Mapping | list):
        raise ValueError(f"should be text, a number or a list of them, not {value!r}")
    return shown(value) if isinstance(value, float) else str(value).strip()


def _for_shell(text: str) -> str:
    """Double quotes, which Windows and Unix both take."""
    return text if re.fullmatch(r"[\w.:/+-]+", text) else '"' + text.replace('"', '\\"') + '"'


def _toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value)
    pairs = (f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
    return "{ " + ", ".join(pairs) + " }"
