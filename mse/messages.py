"""Errors and notes as data, and the one channel that notes travel by.

Code deep in the program does not know who is reading. The setting that a study calls
`survey.bias` is `--survey-bias` to a user of the command line, and a labelled box on the page. So a
message keeps such things as terms, and each reader's side puts them into its own words.
"""

from __future__ import annotations

import dataclasses
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar, Token
from dataclasses import dataclass, field
from typing import Any, Literal


class Term:
    """Something in a message that readers know by different names. `str` gives the usual one."""


@dataclass(frozen=True)
class File(Term):
    """A user's file, and the cell, line or area that is meant: "line 4, column 'cv'"."""

    name: str
    cell: str = ""
    sheet: str = ""

    def __str__(self) -> str:
        file = f"{self.name}#{self.sheet}" if self.sheet else self.name
        return f"{file}, {self.cell}" if self.cell else file


@dataclass(frozen=True)
class Key(Term):
    """A key of a study file, with its dots: "survey.bias"."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Option(Term):
    """An argument, by its name in Python, and perhaps the value to give it."""

    name: str
    value: str = ""

    def __str__(self) -> str:
        return f"--{self.name.replace('_', '-')} {self.value}".rstrip()


@dataclass(frozen=True)
class InProcedure(Term):
    """One of a study's procedures, as a place."""

    name: str

    def __str__(self) -> str:
        return f"procedure '{self.name}'"


@dataclass(frozen=True)
class InScenario(Term):
    """One of a study's scenarios, as a place."""

    name: str

    def __str__(self) -> str:
        return f"in scenario '{self.name}'"


Part = str | Term
Vocabulary = Callable[[Term], str]  # a reader's name for a term, or "" if it means nothing there
Level = Literal["error", "warning", "note", "status"]


@dataclass(frozen=True)
class Cure:
    """A choice that would settle an error: what it `means`, and the `option` that makes it."""

    means: str
    option: Term


@dataclass(frozen=True, kw_only=True)
class Message:
    """An error, a warning, a note on what was assumed, or the status of the work.

    Attributes:
        text: The cause, in pieces that are joined as they stand.
        place: Where it lies, from the outside in: a file, then a procedure, then a key.
        code: Its kind, such as "old-survey". Code that treats a message specially goes by this.
        cures: The choices that would settle it.
        area: The area that it is about, if only one.
        facts: The figures behind it, as plain data, for a reader that words it afresh.
    """

    text: tuple[Part, ...]
    level: Level = "error"
    place: tuple[Part, ...] = ()
    code: str = ""
    cures: tuple[Cure, ...] = ()
    area: str | None = None
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return self.worded()

    def within(self, *place: Part) -> Message:
        """The same message, placed inside something larger."""
        return dataclasses.replace(self, place=(*place, *self.place))

    def in_table(self, table: str) -> Message:
        """The same message, if its place is a key, with that key inside `table`."""
        match self.place:
            case (Key(name), *rest):
                return dataclasses.replace(self, place=(Key(f"{table}.{name}"), *rest))
        return self

    def cause(self, vocabulary: Vocabulary = str) -> str:
        """The place and the cause, without the cures."""
        text = "".join(_worded(self.text, vocabulary))
        return ": ".join(step for step in (*_worded(self.place, vocabulary), text) if step)

    def worded(self, vocabulary: Vocabulary = str) -> str:
        """The whole message, with a line for each cure that this reader can use."""
        lines = [self.cause(vocabulary)]
        cures = [(cure.means, option) for cure in self.cures if (option := vocabulary(cure.option))]
        width = max((len(means) for means, _ in cures), default=0)
        for means, option in cures:
            lines.append(f"  {means:<{width}}   {option}" if width else f"  {option}")
        return "\n".join(lines)

    def labelled(self, vocabulary: Vocabulary = str) -> str:
        """As a line of a terminal or a log: "warning: …"."""
        text = self.worded(vocabulary)
        return text if self.level == "status" else f"{self.level}: {text}"


def _worded(parts: Iterable[Part], vocabulary: Vocabulary) -> list[str]:
    return [vocabulary(part) if isinstance(part, Term) else str(part) for part in parts]


def warning(*text: Part, **fields: Any) -> Message:
    """A reason to doubt a result. `fields` are those of `Message`."""
    return Message(text=text, level="warning", **fields)


def note(*text: Part, **fields: Any) -> Message:
    """What was read, skipped or assumed."""
    return Message(text=text, level="note", **fields)


def status(*text: Part, **fields: Any) -> Message:
    """What the program is doing. It is of no interest once the work is done."""
    return Message(text=text, level="status", **fields)


Listener = Callable[[Message], None]
_LOGGER = logging.getLogger("mse")


def _to_logger(message: Message) -> None:
    """Unless it is told otherwise, Python shows all but the status of work."""
    level = logging.INFO if message.level == "status" else logging.WARNING
    _LOGGER.log(level, "%s", message.labelled(), extra={"note": message})


# Listeners come before the logger, and are not its handlers. Results keep the warnings that they
# hear, so no setting of a user's `logging` may silence them, and each thread needs its own.
_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=(_to_logger,))


def tell(*messages: Message) -> None:
    """Hand messages to the latest listener, which may `tell` them on, at last to the logger."""
    *earlier, latest = _listeners.get()
    token = _listeners.set(tuple(earlier) or (_to_logger,))
    try:
        for message in messages:
            latest(message)
    finally:
        _listeners.reset(token)


def listen(listener: Listener) -> Token[tuple[Listener, ...]]:
    """Take every message from now on, as a worker process does."""
    return _listeners.set((*_listeners.get(), listener))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Take the messages that are told within the block."""
    token = listen(listener)
    try:
        yield
    finally:
        _listeners.reset(token)


@contextmanager
def collected() -> Iterator[list[Message]]:
    """Keep the block's notes and warnings in a list, each once. Its status is passed on."""
    seen: set[Message] = set()
    found: list[Message] = []

    def keep(message: Message) -> None:
        if message.level == "status":
            tell(message)
        elif message not in seen:
            seen.add(message)
            found.append(message)

    with listening(keep):
        yield found


def on_terminal(message: Message) -> None:
    """The listener that prints, on standard error. A program with no console has none."""
    if sys.stderr is not None:
        print(message.labelled(), file=sys.stderr, flush=True)


@contextmanager
def showing(progress: bool) -> Iterator[None]:
    """What a public function's `progress` means: print everything, or pass on warnings alone.

    If the command line or the page is listening, or the logger has a handler, they do the printing.
    """
    deliver = tell if _listeners.get()[1:] or _LOGGER.handlers else on_terminal

    def hear(message: Message) -> None:
        if progress or message.level in ("warning", "error"):
            deliver(message)

    with listening(hear):
        yield
