"""Running work on the workers of a Dask scheduler."""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from typing import Any

from mse._parallel import uninterrupted
from mse.errors import InputError, RunError
from mse.messages import Option, status, tell, warning
from mse.running.workers import Workers

_PATIENCE = 30.0  # seconds for a worker to come back, once all have left


def _portable() -> tuple[Callable[[], str], Callable[[str, bytes], Any]]:
    """`release` and `checked`. Being nested, they travel whole, and so run without this package."""

    def release() -> str:
        import hashlib
        import importlib
        from pathlib import Path

        mse = importlib.import_module("mse")  # the worker's own, to be compared with ours

        if "_release" not in vars(mse):  # two checkouts can differ under one version number
            code = sorted(path.read_bytes() for path in Path(*mse.__path__).rglob("*.py"))
            mark = hashlib.sha256(b"".join(code).replace(b"\r", b"")).hexdigest()[:8]
            vars(mse)["_release"] = f"{mse.__version__} (code {mark})"
        return str(vars(mse)["_release"])

    def checked(wanted: str, work: bytes) -> Any:
        """Do pickled work, if this worker's code is `wanted`. An ImportError says why not."""
        try:
            found = release()
            if found == wanted:
                function, task = pickle.loads(work)
        except Exception as error:
            raise ImportError(f"cannot import mse ({error})", name="mse") from None
        if found != wanted:
            raise ImportError(f"has bycatch-mse {found}", name="mse")
        return function(task)

    return release, checked


class Cluster(Workers):
    """The workers of a Dask scheduler. Work and results travel over its connections.

    Each worker is checked at the start, and again with each task, as workers may join later.
    """

    are_local = False

    def __init__(self, address: str) -> None:
        super().__init__(0)
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                Option("scheduler"),
                ' needs Dask. In the project\'s folder: pip install ".[cluster]"',
            ) from None
        try:
            self._client = Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: {error}", place=(Option("scheduler"),)
            ) from None
        release, self._checked = _portable()
        self._release, self._counted_at = release(), 0.0
        self._deserted_at: float | None = None
        try:
            self._width()
            self._check_workers()
        except BaseException:
            self.__exit__()
            raise
        if self.jobs:
            tell(status(f"{self.jobs} Dask worker threads at {address}"))
        else:
            tell(warning(f"the Dask scheduler at {address} has no workers; waiting for some"))

    def __exit__(self, *error: object) -> None:
        self._client.close(timeout=5)

    def _check_workers(self) -> None:
        from mse.running.tasks import perform

        work = pickle.dumps((callable, perform))  # to unpickle it is to import the simulator
        answers = self._client.run(self._checked, self._release, work, on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, ImportError):
                raise self._unfit(f"the Dask worker at {worker}", answer)

    def _unfit(self, worker: str, error: ImportError) -> RunError:
        return RunError(
            f"{worker} {error}. Install bycatch-mse {self._release}, as on this machine, for "
            "every worker, and start them again."
        )

    def _gone(self) -> RunError:
        return RunError("lost the connection to the Dask scheduler", code="stopped")

    def _start(self) -> Executor:
        if self._client.status != "running":
            raise self._gone()
        if self._executor is None:
            self._executor = self._client.get_executor(pure=False)
        executor: Executor = self._executor
        return executor

    def _submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        import cloudpickle

        work = cloudpickle.dumps((function, task))  # sealed, so the scheduler need not import mse
        with uninterrupted():
            return self._start().submit(self._checked, self._release, work)

    def _stop(self) -> None:
        """Dask replaces its own workers."""

    def _while_waiting(self) -> None:
        self._width()
        if self._deserted_at is not None and time.monotonic() - self._deserted_at > _PATIENCE:
            raise RunError("every Dask worker has left, and none has come back", code="stopped")

    def _width(self) -> int:
        if time.monotonic() - self._counted_at > 1:  # workers come and go
            self._start()
            try:
                threads = sum(self._client.nthreads().values())
            except OSError:
                raise self._gone() from None
            self._counted_at = time.monotonic()
            if threads:
                self._deserted_at = None
            elif self.jobs:
                self._deserted_at = self._counted_at
                tell(warning(f"every Dask worker has left; waiting {_PATIENCE:g} s for another"))
            self.jobs = threads
        return 2 * max(self.jobs, 1)  # twice, to hide the round trips

    def _lost(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        if isinstance(error, ImportError) and error.name == "mse":
            raise self._unfit("a Dask worker that joined the run", error)
        return isinstance(error, KilledWorker | CancelledError)
