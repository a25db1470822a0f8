"""Packages above the simulator that write plain studies, and show their results in their own way.

A client keeps what it needs in a file beside its study, and the results keep that under the
client's name in the study's `metadata`. Its module has two functions: `study`, which is called as
`Study` would be, and `presentation`, which takes the stored results.
"""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

# Modules, by name. Only mse/__init__.py adds to these.
CLIENTS: dict[str, str] = {}
STARTERS: dict[str, str] = {}  # what `mse init` offers of theirs, with a DESCRIPTION and `files`


def file_beside(study: Path, client: str) -> Path:
    return study.with_name(f"{study.stem}.{client}.toml")


def client_of(study: Mapping[str, Any], path: Path | None = None) -> ModuleType | None:
    """The client whose name is on a table of this study or its metadata, or on a file beside it."""
    metadata = study.get("metadata")
    tables = {*study, *(metadata if isinstance(metadata, Mapping) else ())}
    for name, module in CLIENTS.items():
        if name in tables or (path and file_beside(path, name).is_file()):
            return importlib.import_module(module)
    return None
