"""joblib's process pool, made safe to stop, and to lose a worker from, at any moment.

As it comes, the pool waits for ever for the rest of a result whose sender has died, and its
`shutdown(kill_workers=True)` raises in a thread if work is queued. It does recover well when it
finds its workers gone and their pipe at an end, so `Pool` brings that about in both cases. This
takes six of its private attributes; tests/running/test_workers.py shows if a release moves them.
"""

from __future__ import annotations

import gc
import importlib
import os
import signal
import threading
import time
from contextlib import suppress
from multiprocessing import connection, resource_tracker

import psutil
from joblib.externals.loky import ProcessPoolExecutor, process_executor
from joblib.externals.loky.backend.utils import kill_process_tree

from mse.messages import Message, listen, tell

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _serve(parent: int, remarks: connection.Connection, preload: tuple[str, ...]) -> None:
    """Leave Ctrl-C and all printing to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):  # on Windows an orphan's getppid() does not change
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    listen(remarks.send)
    # loky would take a compilation's 300 MB for a leak, and replace the worker with a warning.
    process_executor._MAX_MEMORY_LEAK_SIZE = 10**9
    gc.disable()  # loading makes many objects and no garbage
    for module in preload:
        with suppress(Exception):  # the work that needs it will report the fault
            importlib.import_module(module)
    gc.freeze()
    gc.set_threshold(50_000)  # the compiled kernels and matplotlib are loaded later
    gc.enable()


class Pool(ProcessPoolExecutor):
    """`jobs` worker processes, which import the modules of `preload` and run until `stop`."""

    def __init__(self, jobs: int, preload: tuple[str, ...] = ()) -> None:
        self._remarks, sender = connection.Pipe(duplex=False)
        self._relayed: set[Message] = set()
        arguments = os.getpid(), sender, preload
        super().__init__(jobs, initializer=_serve, initargs=arguments, env=_ONE_THREAD)
        if os.name == "posix":
            # Spawn now, with Ctrl-C blocked: workers inherit that while they load.
            resource_tracker.ensure_running()  # first, as starting it unblocks the signal
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            try:
                self.submit(int)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def relay_notices(self) -> None:
        """Pass on what the workers have said, such as that they are compiling."""
        while self._remarks.poll():
            if (message := self._remarks.recv()) not in self._relayed:  # each worker may say it
                self._relayed.add(message)
                tell(message)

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
        with self._shutdown_lock:  # the pool takes this lock before it closes the pipe itself
            if self._flags.broken is not None:
                return
            for worker in list(self._processes.values()):
                kill_process_tree(worker)
            self._result_queue._writer.close()
