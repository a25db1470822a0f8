"""What all visits share: the workers, the tables, and the answers found so far."""

from __future__ import annotations

import asyncio
import secrets
from dataclasses import dataclass
from pathlib import Path

from mse.advice.workbook import blank_workbook
from mse.app.form import START, Form, Sent, read_form
from mse.app.question import Answer, Asked
from mse.app.reading import Readings, read_tables
from mse.app.uploads import Uploads
from mse.app.worker import Headway, Worker


def _answer(asked: Asked, rough: bool, folder: Path) -> Answer:
    from mse.app.answering import answer  # only the workers need the model and its libraries

    return answer(asked, rough, folder)


@dataclass
class _Work:
    """An answer on its way. It is given up when nobody waits for it any more."""

    task: asyncio.Task[Answer]
    progress: Headway
    waiting: int = 0


class Adviser:
    """Rough answers have a worker to themselves, so they never wait for a full one to stop.

    Attributes:
        uploads: The users' tables, which are not served.
        answers: The folder that is served: a workbook to fill in, and a folder for each answer.
        answered: Each answer and its question, by the answer's `id`.
    """

    def __init__(self, folder: Path) -> None:
        self.uploads, self.answers = Uploads(folder / "uploads"), folder / "answers"
        self.answers.mkdir()
        (self.answers / "stock.xlsx").write_bytes(blank_workbook())
        self.answered: dict[str, tuple[Asked, Answer]] = {}
        self._quick, self._thorough = Worker(), Worker()
        self._read: dict[str, Readings] = {}
        self._found: dict[str, Answer] = {}
        self._working: dict[str, _Work] = {}

    def close(self) -> None:
        self._quick.close()
        self._thorough.close()

    @property
    def compiling(self) -> bool:
        return self._quick.compiling or self._thorough.compiling

    async def read(self, form: Form) -> Readings:
        """What the form's tables hold."""
        key = repr(form.tables)
        if key not in self._read:
            self._read[key] = await self._quick.run(Headway(), read_tables, form.tables)
        return self._read[key]

    def has(self, asked: Asked, *, rough: bool) -> bool:
        """Whether `answer` would return at once."""
        return asked.key(rough) in self._found

    def progress(self, asked: Asked, *, rough: bool) -> Headway:
        """How far that answer has come."""
        work = self._working.get(asked.key(rough))
        return work.progress if work else Headway()

    async def answer(self, asked: Asked, *, rough: bool) -> Answer:
        """The answer. A page that asks what is being worked on, as after a reload, joins in."""
        key = asked.key(rough)
        if key in self._found:
            return self._found[key]
        if key not in self._working:
            progress = Headway()
            task = asyncio.create_task(self._find(asked, rough, progress))
            self._working[key] = _Work(task, progress)
        work = self._working[key]
        work.waiting += 1
        try:
            return await asyncio.shield(work.task)
        finally:
            work.waiting -= 1
            if not work.waiting:
                work.task.cancel()
                del self._working[key]

    async def _find(self, asked: Asked, rough: bool, progress: Headway) -> Answer:
        worker = self._quick if rough else self._thorough
        folder = self.answers / secrets.token_hex(12)
        found = await worker.run(progress, _answer, asked, rough, folder)
        self._found[asked.key(rough)] = found
        self.answered[found.id] = asked, found
        return found

    async def work_the_example(self) -> None:
        """Have the page's first answer ready before it is asked for."""
        sent = Sent(values=START, uploads={}, picks={}, earlier=[], example=True)
        form = read_form(sent, self.uploads)
        await self.answer(Asked(form, await self.read(form)), rough=True)
