"""Sharing out a command's `--column` and `--where` among the tables that it reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from mse.errors import InputError, suggestion
from mse.messages import Option
from mse.tables import abundance, bycatch_columns
from mse.tables.precision import MEASURES
from mse.tables.sheet import headers_of
from mse.tables.table_file import Source, TableFile

_KINDS = {
    "abundance": (abundance.SURVEYS, abundance.fitness),
    "bycatch": (bycatch_columns.BYCATCHES, bycatch_columns.fitness),
}


def tables_from_flags(
    tables: Mapping[str, Source | None], columns: Sequence[str] | None, where: Sequence[str] | None
) -> dict[str, TableFile | None]:
    """Each of a command's tables, with the flags that bear on it.

    Args:
        tables: Each table by the name of its option, or None if it was not given. Several can
            be told apart if they are "abundance" and "bycatch".
        columns: Each ROLE=HEADING. It goes to the tables that have that role and that heading.
        where: Each HEADING=VALUE. It goes to the tables that have that heading. Either kind of
            flag may start with a table's name, as in `bycatch:year=Season`.
    """
    given = {name: TableFile.of(table) for name, table in tables.items() if table is not None}
    chosen: dict[str, dict[str, Any]] = {name: {"columns": {}, "where": {}} for name in given}
    for part, texts in (("columns", columns), ("where", where)):
        for text in texts or ():
            flag = Option(part.removesuffix("s"), text)
            only, name, value = _split(text, flag, list(tables))
            owners = [table for table in given if only in (None, table)]
            if not owners:
                raise _misfit(flag, f"there is no {only or 'such'} table for it to act on")
            if part == "columns" and len(owners) > 1:
                owners = _with_role(name, owners, flag)
            if len(owners) > 1 and not (part == "columns" and _is_no_heading(name, value)):
                heading = value if part == "columns" else name
                files = " nor ".join(str(given[table]) for table in owners)
                owners = [
                    t
                    for t in owners
                    if any(one.named(heading) for one in headers_of(given[t], *_KINDS[t]))
                ]
                if not owners:
                    raise _misfit(flag, f"neither {files} has a column '{heading}'")
            for table in owners:
                chosen[table][part].setdefault(name, []).append(value)
    return dict.fromkeys(tables) | {
        name: table.model_copy(update=chosen[name]).asked_for(
            "flag", name if len(given) > 1 else ""
        )
        for name, table in given.items()
    }


def _is_no_heading(role: str, value: str) -> bool:
    return value.lower() == "none" or role.lower() == "remarks"


def _misfit(flag: Option, cause: str) -> InputError:
    return InputError(cause, place=(flag,), code="table-option")


def _split(text: str, flag: Option, tables: list[str]) -> tuple[str | None, str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals):
        form = "ROLE=HEADING" if flag.name == "column" else "HEADING=VALUE"
        raise _misfit(flag, f"write {form}, with quotes around any part that has spaces")
    table, colon, rest = name.partition(":")
    return (table, rest.strip(), value) if colon and table in tables else (None, name, value)


def _with_role(role: str, tables: list[str], flag: Option) -> list[str]:
    if role.lower() in (one.name for one in MEASURES):  # the bycatch's must be asked for by name
        return ["abundance"]
    roles = {table: _KINDS[table][0].roles for table in tables}
    owners = [table for table in tables if role.lower() in roles[table]]
    if not owners:
        known = dict.fromkeys(name for names in roles.values() for name in names)
        raise _misfit(flag, f"no table has the role '{role}'. {suggestion(role, known)}")
    return owners
