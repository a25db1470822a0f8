"""Writing, moving and naming files, in ways that also hold on Windows.

There, a file that another program has open can be neither replaced nor removed. A virus scanner
lets go within moments, and Excel only when the user closes the file.
"""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from mse.errors import FileInUse, InputError
from mse.files.own import admit

Value = TypeVar("Value")
_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0, 1.0)  # seconds between tries
_LONGEST_NAME = 120  # bytes


def patiently(action: Callable[[], Value], path: Path) -> Value:
    """Do `action`, trying for a few seconds if another program has `path` open."""
    for pause in (*_PAUSES, 0):
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    raise FileInUse(f"{path}: is open in another program, or is protected. Close it and try again.")


@contextmanager
def all_or_none() -> Iterator[Callable[[Path, Path], None]]:
    """A function that moves a file. If the block fails, the files that it moved are put back.

    A file that replaced another stays where it is.
    """
    moved: list[tuple[Path, Path]] = []

    def move(source: Path, target: Path) -> None:
        replacing = target.exists()
        target.parent.mkdir(parents=True, exist_ok=True)
        patiently(lambda: os.replace(source, target), target if replacing else source)
        if not replacing:
            moved.append((source, target))

    try:
        yield move
    except BaseException:
        with suppress(OSError):  # stopping here leaves what a crash would, which callers allow for
            for source, target in reversed(moved):
                patiently(partial(os.replace, target, source), target)
        raise


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    patiently(lambda: path.unlink(missing_ok=True), path)


@contextmanager
def drafted(path: Path, *, guarded: bool = True) -> Iterator[Path]:
    """A file to write, which replaces `path` if all goes well, and if that is not the user's.

    Only the program's own records, and a file that the user names to be replaced, go unguarded.

    It lies beside `path`: one from a temporary folder would stay private to its owner on Windows.
    """
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(6).hex()}.tmp")
    try:
        yield draft
        if guarded:
            patiently(partial(admit, path, draft), path)
        patiently(lambda: os.replace(draft, path), path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(
    path: Path, content: bytes, *, sync: bool = True, guarded: bool = True
) -> None:
    """Write a file whole or not at all; with `sync`, even if the power fails."""
    with drafted(path, guarded=guarded) as draft, draft.open("wb") as file:
        file.write(content)
        if sync:
            file.flush()
            os.fsync(file.fileno())


def safe_name(name: str) -> str:
    """`name` as the name of a file or folder that every system allows."""
    short = name.strip(". ").encode()[:_LONGEST_NAME].decode(errors="ignore").rstrip(". ")
    safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", short)
    is_device = re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", safe)
    return f"_{safe}" if is_device or not safe else safe


def named_path(folder: Path, name: str | os.PathLike[str]) -> Path:
    """The path that a file in `folder` means by `name`, with slashes of either kind."""
    return folder / os.fspath(name).replace("\\", "/")
