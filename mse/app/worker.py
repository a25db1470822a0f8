"""A process that stays warm between calls, tells of its progress, and can be told to stop."""

from __future__ import annotations

import asyncio
import gc
import importlib
import multiprocessing
import os
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import psutil

from mse._progress import watching
from mse.errors import InputError, RunError
from mse.messages import Message, listening

Value = TypeVar("Value")

_COMPILING = "compiling"  # the code of that status
_PATIENCE = 3.0  # seconds that cancelled work may go on before its process is replaced
_ENDS = ("done", "failed", "stopped")


@dataclass
class Headway:
    """The stage of a call, and the share of it that is done if that is known."""

    stage: str = ""
    share: float | None = None


class Worker:
    """Runs one call at a time. Cancelling the awaiting task stops the work."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._stopping: asyncio.Task[None] | None = None
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(other_end, tempfile.gettempdir()))
        # It inherits this, so that Ctrl-C while it loads prints no traceback.
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, usual)
        other_end.close()
        self._stage = "ready"
        self._loaded = False

    @property
    def compiling(self) -> bool:
        """Whether it is compiling, for whichever call."""
        return self._stage == _COMPILING

    def close(self) -> None:
        """End the process, and any that it started."""
        children = []
        with suppress(psutil.Error):
            if self._process.is_alive():
                children = psutil.Process(self._process.pid).children(recursive=True)
        self._process.terminate()  # which lets it free what it holds outside our folder
        self._process.join(1)
        self._process.kill()
        self._process.join()
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, 1)  # Windows cannot delete a file that is still open
        self._pipe.close()

    def _replace(self) -> None:
        self.close()
        self._start()

    async def run(
        self, progress: Headway, function: Callable[..., Value], *arguments: Any
    ) -> Value:
        """`function(*arguments)`, whose InputError or RunError is raised here."""
        async with self._turn:
            if self._stopping:
                await asyncio.shield(self._stopping)
            if not self._process.is_alive():
                self._replace()
            try:
                self._pipe.send((function, arguments))
                while (message := await self._next())[0] not in _ENDS:
                    progress.stage, progress.share = message
            except asyncio.CancelledError:
                self._stopping = asyncio.create_task(self._stop())
                raise
            except (EOFError, OSError):
                self._process.kill()  # the next call starts another
                self._process.join()
                raise RunError("The calculation died. Is memory short?") from None
        if message[0] == "failed":
            raise message[1]
        value: Value = message[1]
        return value

    async def _next(self) -> tuple[str, Any]:
        while not self._pipe.poll():
            await asyncio.sleep(0.01)
        message: tuple[str, Any] = self._pipe.recv()
        self._stage, self._loaded = message[0], True
        return message

    async def _stop(self) -> None:
        """Loading and compiling are left to end, as they would only have to be done again."""
        with suppress(EOFError, OSError):
            self._pipe.send(None)
            deadline = time.monotonic() + _PATIENCE
            while time.monotonic() < deadline:
                if self.compiling or not self._loaded:
                    deadline = time.monotonic() + _PATIENCE
                with suppress(TimeoutError):
                    if (await asyncio.wait_for(self._next(), 0.1))[0] in _ENDS:
                        return
            self._replace()


class _Stopped(BaseException):
    """The answer is no longer wanted."""


def _serve(pipe: Connection, temporary: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit())
    # Work that is cut short may leave copies of the tables. They must lie in the server's folder.
    os.environ["TMPDIR"] = tempfile.tempdir = temporary
    for module in ("mse.app.answering", "mse.advice.brief.page"):
        importlib.import_module(module)
    gc.freeze()  # searching the libraries for garbage would slow each answer
    with suppress(EOFError, OSError):  # the server has gone
        while True:
            if call := pipe.recv():  # None asks to stop, and may come too late
                pipe.send(_outcome(pipe, *call))


def _outcome(pipe: Connection, function: Callable[..., Any], arguments: Any) -> tuple[str, Any]:
    def watch(stage: str, share: float) -> None:
        if pipe.poll():
            raise _Stopped
        pipe.send((stage, share))

    def hear(message: Message) -> None:  # the page has the notes from the answer itself
        if message.code == _COMPILING:
            pipe.send((_COMPILING, None))

    try:
        with watching(watch), listening(hear):
            return "done", function(*arguments)
    except _Stopped:
        return "stopped", None
    except InputError as error:  # as the plain class, which the server is sure to have
        return "failed", InputError.of(*error.messages)
    except RunError as error:
        return "failed", RunError.of(*error.messages)
    except OSError as error:
        return "failed", RunError(str(error))
    except Exception as error:
        traceback.print_exc()
        return "failed", RunError(
            f"This is a fault in the program ({error!r}). The terminal has the details."
        )
