"""The users' tables, kept until the server stops so that a reloaded page still has them."""

from __future__ import annotations

import base64
import hashlib
from pathlib import Path
from typing import NotRequired, TypedDict


class Upload(TypedDict):
    """A file as the browser tells of it. `content`, in base 64, comes until it has been kept."""

    id: str
    name: str
    content: NotRequired[str]


class Uploads:
    """Files are named after their content, so a user has no say in any path."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._folder.mkdir()
        self._paths: dict[str, Path] = {}

    def keep(self, content: bytes) -> Path:
        path = self._folder / f"{hashlib.sha256(content).hexdigest()[:24]}.data"
        if not path.exists():
            path.write_bytes(content)
        return path

    def find(self, upload: Upload) -> Path | None:
        """Where the file is kept. None if it was sent to a server that has since stopped."""
        if "content" in upload:
            self._paths[upload["id"]] = self.keep(base64.b64decode(upload["content"]))
        return self._paths.get(upload["id"])
