"""The stops that a user settles by naming a column, or the rows to keep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from mse.errors import InputError


class RivalColumns(InputError):
    """The table does not say which column plays a role.

    Attributes:
        table: The file, with `#Sheet` for a workbook.
        role: What the column would hold, such as "estimate".
        rivals: Each heading that could be meant, as `columns` takes it, with a few of its values.
        several: Whether several may be named, to be added together.
        optional: Whether "none" is an answer too.
    """

    def __init__(
        self,
        message: str,
        *,
        table: str = "",
        role: str = "",
        rivals: Mapping[str, Sequence[str]] | None = None,
        several: bool = False,
        optional: bool = False,
    ) -> None:
        super().__init__(message)
        self.table = table
        self.role = role
        self.rivals = dict(rivals or {})
        self.several = several
        self.optional = optional


class RivalRows(InputError):
    """The table holds rows of several kinds, which cannot be read together.

    Attributes:
        table: The file, with `#Sheet` for a workbook.
        heading: The column that tells them apart, as `where` takes it.
        values: The values to choose from.
    """

    def __init__(
        self, message: str, *, table: str = "", heading: str = "", values: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.table = table
        self.heading = heading
        self.values = list(values)
