"""Holding a results folder against other runs, on local and network drives."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mse.errors import InputError
from mse.messages import File, Option

if TYPE_CHECKING:
    from filelock import BaseFileLock

_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS)
_ANYONE = 0o666  # or the file that one user's run leaves would shut a colleague out
_LONGEST_INSIDE = 80  # characters that a run adds to its folder's path, as for a part of the store


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a results folder, check that a run could fill it, and hold it against other runs."""
    import filelock

    place = (File(str(folder)),)
    try:
        _make_room(folder)
        lock = _acquired(folder)
    except filelock.Timeout as busy:  # a lock can outlive its run on a network drive
        raise InputError(
            f"{folder} is busy: another run is using this folder. Wait for it, or choose another "
            "with ",
            Option("out"),
            f". If no run is going, on any computer, remove {busy.lock_file}",
            code="busy",
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot be used as a results folder: {error.strerror}", place=place
        ) from None
    try:
        yield
    finally:
        lock.release()


def _make_room(folder: Path) -> None:
    """Windows allows 259 characters unless it is set to allow more, so only a trial can tell."""
    trial = folder / f".{os.getpid()}".ljust(_LONGEST_INSIDE - 1, "-")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.write_bytes(b"")
        trial.unlink()
    except OSError as error:
        length = len(str(trial.absolute()))
        too_long = error.errno in (errno.ENOENT, errno.EINVAL) and length > 259
        if not too_long and error.errno != errno.ENAMETOOLONG:
            raise
        raise InputError(
            f"its files would have paths of {length} characters, which is too long for this "
            "computer (Windows allows 259). Choose a shorter path with ",
            Option("out"),
            ".",
            place=(File(str(folder)),),
            code="path-too-long",
        ) from None


def _acquired(folder: Path) -> BaseFileLock:
    """The system's lock, which ends with its process; or on a drive with none, a marker file."""
    import filelock

    path = folder / ".lock"
    lock: BaseFileLock = filelock.FileLock(path, mode=_ANYONE)
    try:
        try:
            lock.acquire(timeout=0)
        except PermissionError:
            _clear_leftover(path)
            lock.acquire(timeout=0)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        lock = filelock.SoftFileLock(folder / ".in-use", mode=_ANYONE)
        lock.acquire(timeout=0)
    return lock


def _clear_leftover(path: Path) -> None:
    """Remove another user's lock file, which we may only read, unless their run still holds it."""
    import filelock

    if os.name != "posix":
        return
    import fcntl

    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise filelock.Timeout(str(path)) from None
        path.unlink()
