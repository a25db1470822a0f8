"""Going: use an error's code and cures."""

from mse.errors import InputError


class RivalColumns(InputError):
    role: str
    rivals: dict[str, list[str]]
    several: bool
    optional: bool


class RivalRows(InputError):
    heading: str
    values: list[str]
