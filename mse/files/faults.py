"""Errors that lie in a user's file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from mse.errors import InputError
from mse.messages import Cure, File, Part


def fault(place: File, *text: Part, code: str = "table", cures: Iterable[Cure] = ()) -> InputError:
    """The error for something wrong at `place`."""
    return InputError(*text, place=(place,), code=code, cures=tuple(cures))


def at_line(file: File, line: int) -> File:
    """A line of a text file, counted from 1."""
    return replace(file, cell=f"line {line}")
