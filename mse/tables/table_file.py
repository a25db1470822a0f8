"""A table as its user names it: the file, the columns that are meant and the rows to keep."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from pydantic import PrivateAttr, field_validator, model_serializer, model_validator

from mse.files.disk import named_path
from mse.files.toml_schema import Section, validated
from mse.files.workbook import frame_rows, split_sheet
from mse.messages import File, Term
from mse.tables.cells import shown

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | Path | pd.DataFrame | Mapping[str, Any] | TableFile"
Form = Literal["flag", "toml", "python"]


@dataclass(frozen=True)
class Choice(Term):
    """An answer that settles how a table is read. `TableFile.choosing` applies it.

    Attributes:
        part: The part of a TableFile that it sets.
        name: The role, for "columns"; the heading, for "where".
        values: The headings, the values of the rows to keep, or the sheet.
        several: Whether others of the same part and name may be chosen with it.
        written: What its user would type. Empty in the tail of a list that is too long to print.
        besides: The other choices that it makes at the same time.
    """

    part: Literal["columns", "where", "sheet"]
    name: str
    values: tuple[str, ...]
    several: bool = False
    written: str = ""
    besides: tuple[Choice, ...] = ()

    def __str__(self) -> str:
        return self.written


class TableFile(Section):
    """The type of every key that names a table: a path, a DataFrame or `{file, columns, where}`.

    Attributes:
        file: The path, with `#Sheet` for one sheet of a workbook. Empty for a DataFrame.
        sheet: The sheet, if `file` does not name it.
        shown_as: What messages call the file, if not its path.
        exact: Whether the program wrote it, so that no question about it is asked again.
        rows: A DataFrame's cells, with its header first.
        columns: The headings that play each role. "none" says that no column does.
        where: For some headings, the values whose rows are kept.
    """

    file: str = ""
    sheet: str = ""
    shown_as: str = ""
    exact: bool = False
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
        return located.asked_for("toml" if self.file else "python", key, self._typed or self.file)

    def asked_for(self, form: Form, key: str = "", typed: str = "") -> Self:
        """The same table, whose messages give options in `form`, for the table called `key`.

        `typed` is the path as its user wrote it, if that was relative to another file.
        """
        copy: Self = self.model_copy()
        copy._form, copy._key, copy._typed = form, key, typed or self._typed
        return copy

    @model_serializer
    def plain(self) -> Any:
        """What JSON or TOML can hold and `of` reads back: the path alone, if that says it all."""
        parts: dict[str, Any] = {"rows": self.rows} if self.rows else {"file": self.file}
        for name in ("sheet", "shown_as", "exact"):
            if value := getattr(self, name):
                parts[name] = value
        for name, chosen in (("columns", self.columns), ("where", self.where)):
            if chosen:
                parts[name] = {k: v[0] if len(v) == 1 else v for k, v in chosen.items()}
        return self.file if list(parts) == ["file"] else parts

    @property
    def name(self) -> str:
        """What to call it in a note: the file's name without its folder."""
        return self.shown_as or Path(self.file).name or "DataFrame"

    @property
    def path(self) -> Path:
        """Where the file lies."""
        return split_sheet(self.file)[0]

    @property
    def place(self) -> File:
        """The file as messages name it, with the sheet if one was asked for."""
        if not self.file:
            return File(self.name)
        path, sheet = split_sheet(self.file)
        return File(self.shown_as or str(path), sheet=self.sheet or sheet or "")

    @property
    def takes_options(self) -> bool:
        """Whether it was given to a command or a function. A study has no `--cv` to offer."""
        return self._form == "flag" or not self._key

    def __str__(self) -> str:
        return self.shown_as or self.file or "DataFrame"

    def __hash__(self) -> int:
        return hash(json.dumps(self.plain(), sort_keys=True))

    def choosing(self, *choices: Choice) -> Self:
        """The same table with these choices made. Those of one part and name go together."""
        chosen: dict[str, dict[str, list[str]]] = {"columns": {}, "where": {}}
        sheet = self.sheet
        for choice in (one for own in choices for one in (own, *own.besides)):
            if choice.part == "sheet":
                (sheet,) = choice.values
            else:
                values = chosen[choice.part].setdefault(choice.name, [])
                values += [value for value in choice.values if value not in values]
        columns, where = self.columns | chosen["columns"], self.where | chosen["where"]
        return self.model_copy(update={"sheet": sheet, "columns": columns, "where": where})

    def column_choice(self, roles: Mapping[str, list[str]], *, several: bool = False) -> Choice:
        """That these columns, or "none", play these roles."""
        first, *others = (Choice("columns", role, tuple(own)) for role, own in roles.items())
        return self._written(replace(first, several=several, besides=tuple(others)))

    def row_choice(self, heading: str, *values: str, several: bool = False) -> Choice:
        """That the rows with these values are kept."""
        return self._written(Choice("where", heading, values, several))

    def sheet_choice(self, sheet: str) -> Choice:
        """That this sheet holds the table."""
        return self._written(Choice("sheet", "", (sheet,)))

    def _written(self, choice: Choice) -> Choice:
        if self._form == "flag":
            return replace(choice, written=" ".join(map(self._as_flags, (choice, *choice.besides))))
        wanted = self.model_copy(update={"rows": None}).choosing(choice).plain()
        wanted["file"] = self._typed or self.file
        if self._form == "toml":
            from mse.files.toml_writing import toml_value

            return replace(choice, written=f"{self._key.rpartition('.')[2]} = {toml_value(wanted)}")
        pairs = {key: json.dumps(value, ensure_ascii=False) for key, value in wanted.items()}
        if self.rows:
            pairs["file"] = "frame"
        written = ", ".join(f'"{key}": {value}' for key, value in pairs.items())
        return replace(choice, written=f"{{{written}}}")

    def _as_flags(self, choice: Choice) -> str:
        if choice.part == "sheet":
            return _for_shell(f"{self.path}#{choice.values[0]}")
        flag = "--column" if choice.part == "columns" else "--where"
        name = choice.name
        if self._key and name.lower() not in (
            _OF_ONE_TABLE if choice.part == "columns" else ("species",)
        ):
            name = f"{self._key}:{name}"
        return " ".join(f"{flag} {_for_shell(name)}={_for_shell(one)}" for one in choice.values)


# Where a command has two tables, any other role must say which of them it is for.
_OF_ONE_TABLE = ("estimate", "all_ages", "bycatch", "total", "fishery", "part", "raised_by")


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
