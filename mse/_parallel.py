"""What all parallel work shares: the number of jobs, and the holding back of Ctrl-C."""

from __future__ import annotations

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from mse.errors import InputError


def job_count(jobs: int | None) -> int:
    """The number of local workers: by default, and for -1, one for each core."""
    from joblib import cpu_count

    if jobs is None or jobs == -1:
        # In a pool of the user's own, each member would otherwise start a worker for every core.
        return 1 if multiprocessing.current_process().daemon else int(cpu_count())
    if jobs < 1:
        raise InputError(f"jobs: should be 1 or more, not {jobs}")
    return jobs


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Deliver any Ctrl-C when the block ends, so keep the block short.

    A `KeyboardInterrupt` inside `concurrent.futures` can leave one of its locks held for ever.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    heard: list[FrameType | None] = []
    signal.signal(signal.SIGINT, lambda number, frame: heard.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if heard:
            handler(signal.SIGINT, heard[0])
