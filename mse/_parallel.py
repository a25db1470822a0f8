"""What all parallel work shares: the number of jobs, and the holding back of Ctrl-C."""

from __future__ import annotations

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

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
    """Deliver any Ctrl-C or SIGTERM when the block ends, so keep the block short.

    A `KeyboardInterrupt` inside `concurrent.futures` can leave one of its locks held for ever.
    """
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {number: one for number, one in handlers.items() if in_main and callable(one)}
    heard: list[int] = []
    for number in handlers:
        signal.signal(number, lambda number, frame: heard.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if heard:
            signal.raise_signal(heard[0])
