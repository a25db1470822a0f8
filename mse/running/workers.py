"""Where work runs: in this process, in local worker processes, or as `Cluster` on Dask's."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from mse._parallel import job_count, uninterrupted
from mse.errors import RunError
from mse.messages import tell, warning

Tag = TypeVar("Tag")
_QUEUED = 3  # tasks for each worker
_RESTARTS = 3  # in a row, with no unit finished in between
_SIMULATOR = ("mse.running.tasks", "mse.evaluation.loop")
_started_early: dict[int, Any] = {}  # a pool that no `Workers` has taken yet, by its jobs


@contextmanager
def head_start(jobs: int | None) -> Iterator[None]:
    """Start the workers that the block will ask for, so that they load while this process does."""
    from mse.running.pool import Pool

    jobs = job_count(jobs)
    try:
        if jobs > 1:
            with uninterrupted():
                _started_early[jobs] = Pool(jobs, _SIMULATOR)
        yield
    finally:
        if jobs in _started_early:
            with uninterrupted():
                _started_early.pop(jobs).stop()


def _load(module: str) -> None:
    importlib.import_module(module)


class Workers:
    """`jobs` of joblib's worker processes, started when first needed; one job means none.

    One of them calls `prepare` while the others begin the work. Nothing waits for it. A result
    must be short, as `Pool` explains.
    """

    are_local = True

    def __init__(self, jobs: int, prepare: Callable[[], None] | None = None) -> None:
        self.jobs, self._prepare = jobs, prepare
        self._here = jobs == 1
        self._executor: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stop()

    def _start(self) -> Executor:
        from mse.running.pool import Pool

        if self._executor is None:
            self._executor = _started_early.pop(self.jobs, None) or Pool(self.jobs)
            if self._prepare is not None:
                self._executor.submit(self._prepare)
        executor: Executor = self._executor
        return executor

    def _stop(self) -> None:
        if self._executor is not None:
            with uninterrupted():
                self._executor.stop()
                self._executor = None

    def _while_waiting(self) -> None:
        with uninterrupted():
            self._executor.relay_notices()

    def _width(self) -> int:
        return self.jobs

    def _lost(self, error: BaseException) -> bool:
        """Whether an error came from losing a worker, and not from the work."""
        return isinstance(error, BrokenExecutor)

    def map(
        self, function: Callable[[Any], Any], tasks: Iterable[tuple[Tag, Any]]
    ) -> Iterator[tuple[Tag, Any]]:
        """Each tag with `function` of its task. Only a few tasks for each worker are held.

        When a task fails, those already running are yielded before its error is raised.
        """
        if self._here:
            yield from ((tag, function(task)) for tag, task in tasks)
            return
        waiting = iter(tasks)
        running: dict[Future[Any], tuple[Tag, Any]] = {}
        failure: BaseException | None = None
        restarts = 0
        while True:
            while (
                failure is None
                and len(running) < _QUEUED * self._width()
                and (task := next(waiting, None))
            ):
                running[self._submit(function, task[1])] = task
            if not running:
                break
            for future in self._await(list(running)):
                error = CancelledError() if future.cancelled() else future.exception()
                if error is None:
                    restarts = 0
                    yield running.pop(future)[0], future.result()
                elif self._lost(error) and failure is None:
                    restarts += 1
                    running = self._restart(
                        function, running, restarts, getattr(running[future][1], "description", "")
                    )
                    break
                else:
                    failure = failure or error
                    del running[future]
        if failure is not None:
            raise failure

    def load(self, module: str) -> None:
        """Have any running workers import a module that they will soon need. Nothing waits."""
        for _ in range(self.jobs if self._executor is not None else 0):
            self._submit(_load, module)

    def _await(self, futures: list[Future[Any]]) -> list[Future[Any]]:
        """Those that are done, in order, after a wait short enough not to delay Ctrl-C."""
        with uninterrupted():
            done = wait(futures, timeout=0.2, return_when=FIRST_COMPLETED).done
        if not done:
            self._while_waiting()
        return [future for future in futures if future in done]

    def _submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        try:
            with uninterrupted():
                return self._start().submit(function, task)
        except BrokenExecutor as error:
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def _restart(
        self,
        function: Callable[[Any], Any],
        running: dict[Future[Any], tuple[Tag, Any]],
        count: int,
        doing: str,
    ) -> dict[Future[Any], tuple[Tag, Any]]:
        if count > _RESTARTS:
            raise RunError(
                f"workers died {count} times in a row, at or near {doing or 'the same work'}. "
                "Is memory short?",
                code="stopped",
            )
        tell(warning("a worker died; its work is being redone", code="worker-died"))
        with uninterrupted():
            finished = {f for f in running if f.done() and not f.cancelled() and not f.exception()}
        self._stop()
        return {
            f if f in finished else self._submit(function, task[1]): task
            for f, task in running.items()
        }
