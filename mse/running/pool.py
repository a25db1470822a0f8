"""joblib's process pool, made safe to stop, and to lose a worker from, at any moment.

As it comes, the pool waits for ever for the rest of a result whose sender has died, and its
`shutdown(kill_workers=True)` raises in a thread if work is queued. It does recover well when it
finds its workers gone and their pipe at an end, so `_TestedPool` brings that about in both cases.
This takes six of its private attributes; tests/running/test_workers.py shows if a release moves
them. With any other release of joblib, `_PublicPool` does what can be done without them.
"""

from __future__ import annotations

import gc
import importlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from multiprocessing import connection, resource_tracker
from typing import Any

import joblib
import psutil
from joblib.externals.loky import ProcessPoolExecutor

from mse.messages import Message, listen, tell

TESTED_JOBLIB = ("1.5.", "1.6.")  # how their versions start
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE = 1.0  # seconds for running work to finish, where it cannot safely be cut short


def _is_tested() -> bool:
    return bool(joblib.__version__.startswith(TESTED_JOBLIB))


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
    if _is_tested():
        from joblib.externals.loky import process_executor

        # loky would take a compilation's 300 MB for a leak, and replace the worker with a warning.
        process_executor._MAX_MEMORY_LEAK_SIZE = 10**9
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


class _Pool(ProcessPoolExecutor):
    """`jobs` worker processes, which import the modules of `preload` and run until `stop`."""

    def __init__(self, jobs: int, preload: tuple[str, ...] = ()) -> None:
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


class _PublicPool(_Pool):
    """It would wait for ever for a worker that something else kills as it sends a result."""

    def __init__(self, jobs: int, preload: tuple[str, ...] = ()) -> None:
        self._unfinished: set[futures.Future[Any]] = set()
        super().__init__(jobs, preload)

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = super().submit(function, *arguments)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def notice_deaths(self) -> None:
        """The pool notices all the others itself."""

    def stop(self) -> None:
        """End the workers. Work that outlasts the grace is very unlikely to be just then sent."""
        self.relay_notices()
        futures.wait([one for one in self._unfinished.copy() if not one.cancel()], _GRACE)
        self._dismissal.send(None)
        self.shutdown()


class _TestedPool(_Pool):
    def notice_deaths(self) -> None:
        """If a worker has died, make unfinished work fail with `BrokenExecutor`."""
        if connection.wait([worker.sentinel for worker in list(self._processes.values())], 0):
            self._break()

    def stop(self) -> None:
        """Kill the workers, busy or not."""
        self.relay_notices()
        feeder = self._call_queue._thread
        self._break()
        self.shutdown()
        if feeder is not None:  # it frees semaphores as it ends; cut short, it leaves a warning
            feeder.join(0.5)

    def _break(self) -> None:
        from joblib.externals.loky.backend.utils import kill_process_tree

        with self._shutdown_lock:  # the pool takes this lock before it closes the pipe itself
            if self._flags.broken is not None:
                return
            for worker in list(self._processes.values()):
                kill_process_tree(worker)
            self._result_queue._writer.close()


Pool = _TestedPool if _is_tested() else _PublicPool
