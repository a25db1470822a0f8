"""The progress of long work: a bar on a terminal, and a line now and then anywhere else."""

from __future__ import annotations

import functools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from mse.messages import showing, status, tell

FOR_THE_LOG = "progress-for-the-log"  # the code of a line that a bar, or silence, stands in for
_SHORTEST_GAP, _LONGEST_GAP = 10.0, 300.0  # seconds between lines; longer as the work goes on

TUNING, SIMULATING, DRAWING = "Tuning", "Simulating", "Drawing"  # the page has its own words

Watcher = Callable[[str, float], None]  # takes the work's title, and the share that is done
_watchers: list[Watcher] = []


def duration(seconds: float) -> str:
    """A length of time as a person would say it."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Tell `watcher` of progress, in place of showing it. It may raise, to stop the work."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


@contextmanager
def progress(
    title: str,
    total: float,
    *,
    show: bool = True,
    logged: bool = False,
    done: float = 0.0,
    then: str = "",
) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of work done, out of `total`.

    Args:
        show: Whether the user is to see it.
        logged: Whether a run's log is listening, which wants the lines whatever is shown.
        done: How much was done before, by an earlier run.
        then: The work that follows, which the time left does not count.
    """
    with ExitStack() as stack:
        followers: list[Callable[[float], None]] = []
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        in_lines = show and not _watchers and not on_terminal
        if done < total:
            if in_lines or logged:
                code = "progress" if in_lines else FOR_THE_LOG
                followers.append(stack.enter_context(_lines(title, done / total, then, code)))
            if show and _watchers:
                followers.append(functools.partial(_watchers[-1], title))
                followers[-1](done / total)
            elif show and on_terminal:
                followers.append(stack.enter_context(_bar(title, done / total)))

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            for follow in followers:
                follow(done / total)

        yield advance


@contextmanager
def _bar(title: str, share: float) -> Iterator[Callable[[float], None]]:
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
    ) as bar:
        task = bar.add_task(title, total=1.0, completed=share)  # type: ignore[arg-type]
        yield lambda share: bar.update(task, completed=round(share, 9))


@contextmanager
def _lines(title: str, before: float, then: str, code: str) -> Iterator[Callable[[float], None]]:
    def say(line: str) -> None:
        with showing(progress=True):
            tell(status(f"{title}: {line}", code=code))

    started = last_line = time.monotonic()
    first: tuple[float, float] | None = None  # when the first work was done, and how much

    def follow(share: float) -> None:
        nonlocal first, last_line
        now = time.monotonic()
        first = first or (now, share)
        gap = min(max((now - started) / 10, _SHORTEST_GAP), _LONGEST_GAP)
        if now - last_line < gap or not 0 < share < 1:
            return
        line = f"{min(share, 0.99):.0%}"
        # The first piece of work includes start-up and compilation, so sets no pace.
        seconds, since = now - first[0], share - first[1]
        if since > 0 and seconds >= _SHORTEST_GAP / 2:
            line += f", about {duration(seconds * (1 - share) / since)} left"
            if then:
                line += f"; then {then}"
        say(line)
        last_line = now

    if before > 0:
        say(f"{min(before, 0.99):.0%} is stored already")
    yield follow
    say(f"done in {duration(time.monotonic() - started)}")
