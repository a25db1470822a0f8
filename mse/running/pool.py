"""joblib's process pool, made safe to stop, and to lose a worker from, at any moment.

The pool notices a worker's death by itself, unless it died in the middle of sending a result: then
it waits for ever for the rest. A pipe takes a few kilobytes in one write, so results are kept that
short, and workers put anything large on the disk. The same then serves to stop the pool: the
workers are told to die.
"""

from __future__ import annotations

import gc
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import connection, resource_tracker

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from mse.messages import Message, listen, tell

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _serve(
    parent: int,
    remarks: connection.Connection,
    dismissal: connection.Connection,
    preload: tuple[str, ...],
) -> None:
    """Leave Ctrl-C and all printing to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess, OSError):  # Windows raises at the end of a pipe
            process = psutil.Process(parent)  # there too, an orphan's getppid() does not change
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                if dismissal.poll(0.25):
                    break
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    listen(remarks.send)
    gc.disable()  # loading makes many objects and no garbage
    for module in preload:
        with suppress(Exception):  # the work that needs it will report the fault
            importlib.import_module(module)
    gc.freeze()
    gc.set_threshold(50_000)  # the compiled kernels and matplotlib are loaded later
    gc.enable()


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started in the block inherit that, so none prints a traceback while it loads."""
    if sys.platform == "win32":
        from ctypes import windll

        windll.kernel32.SetConsoleCtrlHandler(None, True)  # ignore it, for these few moments
        try:
            yield
        finally:
            windll.kernel32.SetConsoleCtrlHandler(None, False)
    elif hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # first, as starting it unblocks the signal
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    elif threading.current_thread() is threading.main_thread():
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
    else:
        yield


@contextmanager
def _children_allowed() -> Iterator[None]:
    """A worker of `multiprocessing.Pool` may have none, lest they outlive it. Ours cannot."""
    process = multiprocessing.current_process()
    daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = daemon


class Pool(ProcessPoolExecutor):
    """`jobs` worker processes, which import the modules of `preload` and run until `stop`."""

    def __init__(self, jobs: int, preload: tuple[str, ...] = ()) -> None:
        # It may take a compilation's 300 MB for a leak, and start a new worker. That is no news.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        self._remarks, sender = connection.Pipe(duplex=False)
        listener, self._dismissal = connection.Pipe(duplex=False)
        self._relayed: set[Message] = set()
        arguments = os.getpid(), sender, listener, preload
        super().__init__(jobs, initializer=_serve, initargs=arguments, env=_ONE_THREAD)
        with _children_deaf_to_ctrl_c(), _children_allowed():
            self.submit(int)  # which starts them

    def relay_notices(self) -> None:
        """Pass on what the workers have said, such as that they are compiling."""
        while self._remarks.poll():
            if (message := self._remarks.recv()) not in self._relayed:  # each worker may say it
                self._relayed.add(message)
                tell(message)

    def stop(self) -> None:
        """End the workers, busy or not."""
        self.relay_notices()
        self._dismissal.send(None)
        self.shutdown()
