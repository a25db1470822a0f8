"""Telling the files that we wrote from the user's, so that no command costs them one.

Each folder that we write in has a ledger, with the name and checksum of every file written there. A
file is ours only while it still matches a line: once edited, it is the user's. Lines are only ever
added, and before the file is put in place, so several processes and a crash leave it true.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from pathlib import Path

from mse.errors import InputError
from mse.messages import File, Message

LEDGER = ".mse-written"
_MOST_NAMED = 5  # files in one error


def _line(name: str, content: Path) -> str:
    with content.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()} {name}"


def _ledger(folder: Path) -> list[str]:
    path = folder / LEDGER
    return path.read_text(encoding="utf-8", errors="replace").splitlines() if path.is_file() else []


def was_ours(path: Path) -> bool:
    """Whether we have written a file of this name here, whatever it now holds."""
    return any(line.partition(" ")[2] == path.name for line in _ledger(path.parent))


def is_ours(path: Path) -> bool:
    """Whether we wrote this file, and it has not been edited since."""
    if not (path.is_file() and was_ours(path)):
        return False
    return _line(path.name, path) in _ledger(path.parent) or _is_damaged_table(path)


def _is_damaged_table(path: Path) -> bool:
    """A Parquet file that cannot be read is nobody's edit, and a run is its cure."""
    if path.suffix != ".parquet":
        return False
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            for _ in file.iter_batches():
                pass
    except (OSError, ValueError, pa.ArrowException):
        return True
    return False


def refuse_foreign(paths: Iterable[Path]) -> None:
    """Stop if any of these, which a command is about to replace or move, is the user's."""
    faults = [
        Message(
            text=(
                "has been edited since it was written" if was_ours(path) else "is not one of ours",
                ", so it is not replaced. Rename it, delete it, or write somewhere else",
            ),
            place=(File(str(path)),),
            code="users-file",
        )
        for path in paths
        if path.exists() and not is_ours(path)
    ]
    if faults:
        raise InputError.of(*faults[:_MOST_NAMED])


def admit(path: Path, draft: Path) -> None:
    """Let `draft` become `path`, unless that would lose something of the user's."""
    line = _line(path.name, draft)
    if not (path.is_file() and _line(path.name, path) == line):
        refuse_foreign([path])
    _enter(path.parent, line)


def adopt(paths: Iterable[Path]) -> None:
    """Take files as ours, on other evidence than a ledger."""
    for path in paths:
        if path.is_file():
            _enter(path.parent, _line(path.name, path))


def _enter(folder: Path, line: str) -> None:
    if line not in _ledger(folder):
        with (folder / LEDGER).open("a", encoding="utf-8") as ledger:
            ledger.write(f"{line}\n")


def adopt_results(folder: Path) -> None:
    """Give a ledger to a results folder that has none, as when it was copied without hidden files.

    Its files are then known by their names alone. We draw each figure as both PNG and SVG.
    """
    if (folder / LEDGER).exists():
        return
    tables = sorted(folder.glob("*.parquet"))
    drawn = [svg for svg in folder.glob("figures/*.svg") if svg.with_suffix(".png").exists()]
    adopt([*drawn, *(svg.with_suffix(".png") for svg in drawn), folder / "figures" / ".drawn"])
    exported = [*(f"{table.stem}.csv" for table in tables), "results.xlsx"]
    adopt(folder / "export" / name for name in exported)
    adopt([folder / "report.html", *tables])
