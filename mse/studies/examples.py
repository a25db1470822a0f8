"""Copying a bundled file, with the files that it names, for a user to edit."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from mse.clients import STARTERS
from mse.errors import InputError, suggestion
from mse.files import bundled
from mse.files.disk import write_atomically
from mse.messages import File


def descriptions() -> dict[str, str]:
    """What each bundled file is, from its first line."""
    texts = {
        name: (bundled.folder() / f"{name}.toml").read_text(encoding="utf-8")
        for name in bundled.names()
    }
    found = {name: text.partition("\n")[0].lstrip("# ") for name, text in texts.items()}
    return found | {name: import_module(home).DESCRIPTION for name, home in STARTERS.items()}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts(inner)


def _with_companions(file: str) -> list[str]:
    home = bundled.folder()
    if not file.endswith(".toml"):
        return [file]
    present = {path.relative_to(home).as_posix() for path in home.rglob("*") if path.is_file()}
    named = sorted(present & set(_texts(tomllib.loads((home / file).read_text(encoding="utf-8")))))
    return list(dict.fromkeys([file, *(more for one in named for more in _with_companions(one))]))


def _files(name: str) -> dict[str, bytes]:
    if name in STARTERS:
        return dict(import_module(STARTERS[name]).files())
    if name not in bundled.names():
        names = [*bundled.names(), *STARTERS]
        raise InputError(f"nothing bundled is named '{name}'. {suggestion(name, names)}")
    files = _with_companions(f"{name}.toml")
    return {file: (bundled.folder() / file).read_bytes() for file in files}


def init(name: str, folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy a bundled study and its data into `folder`, and return their paths, the study's first.

    The name "workbook" gives stock.xlsx instead, to fill in with a stock's surveys and bycatch.
    A file that is already there and differs is never overwritten.
    """
    copies = {Path(folder) / file: content for file, content in _files(name).items()}
    for path, content in copies.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            cause = "already exists, and differs. Move it, or name another folder."
            raise InputError(cause, place=(File(str(path)),))
    for path, content in copies.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError("is not a folder", place=(File(str(path.parent)),)) from None
        if not path.exists():
            write_atomically(path, content, guarded=False)  # it is the user's from now on
    return list(copies)
