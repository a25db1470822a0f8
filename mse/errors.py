"""The errors that users meet."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from mse.messages import Message, Part, Vocabulary


class _Explained(Exception):
    """An error whose `messages` hold each of its faults as data. `fields` are `Message`'s."""

    def __init__(self, *text: Part, **fields: Any) -> None:
        self._hold(Message(text=text, **fields))

    def _hold(self, *messages: Message) -> None:
        self.messages = messages
        self.args = (self.worded(),)

    @classmethod
    def of(cls, *messages: Message) -> Self:
        """One error for several faults, so that the user can mend them all at once."""
        error = cls()
        error._hold(*messages)
        return error

    @property
    def code(self) -> str:
        """The kind of its first fault."""
        return self.messages[0].code

    def within(self, *place: Part) -> Self:
        """Place this error inside something larger, such as the file that has its key."""
        self._hold(*(message.within(*place) for message in self.messages))
        return self

    def in_table(self, table: str) -> Self:
        """Its keys lie in this table of a study: `survival` becomes `population.survival`."""
        self._hold(*(message.in_table(table) for message in self.messages))
        return self

    def worded(self, vocabulary: Vocabulary = str) -> str:
        """Every fault, in one reader's terms."""
        return "\n".join(message.worded(vocabulary) for message in self.messages)


class InputError(_Explained, ValueError):
    """Something the user gave cannot be used. The message names the file, place and cause."""


class RunError(_Explained, RuntimeError):
    """A run could not finish. The work it completed is kept."""


class FileInUse(InputError, PermissionError):
    """Another program has a file open, so that it cannot be replaced or removed."""


@contextmanager
def placed(*place: Part) -> Iterator[None]:
    """Any InputError of the block lies within `place`."""
    try:
        yield
    except InputError as error:
        error.within(*place)
        raise


def nearest(word: str, valid: Iterable[str]) -> str | None:
    """The valid spelling that `word` is close to, if any."""
    found = difflib.get_close_matches(word.lower(), list(valid), n=1, cutoff=0.6)
    return found[0] if found else None


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid spelling of `word`, or else lists the choices."""
    choices = list(valid)
    if spelling := nearest(word, choices):
        return f"Did you mean '{spelling}'?"
    return f"Choose from: {', '.join(choices)}."
