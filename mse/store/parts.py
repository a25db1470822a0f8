"""The store of finished work: a file for each task, under the key of what determines it.

A part's name holds its key, its replicates and a checksum, so that a torn, altered or misplaced
part is never read as a result.
"""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mse.errors import RunError
from mse.files.disk import patiently, remove, write_atomically
from mse.messages import File, tell, warning

# Raise this whenever a change alters any simulated number, so that stored work is not reused.
# tests/studies/test_formats.py fails until it is raised.
NUMERICS_VERSION = 4

Arrays = dict[str, NDArray[Any]]
ANY_PART = f"{'[0-9a-f]' * 24}-*-*-*.part"  # as a pattern within the store
_NAME = re.compile(r"([0-9a-f]{24})-(\d+)-(\d+)-[0-9a-f]{16}\.part")


def cut(span: range, size: int) -> list[range]:
    return [span[start : start + size] for start in range(0, len(span), size)]


def _encode(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """A line of the arrays' shapes, then their values end to end, compressed.

    Whole numbers lose nothing as doubles. Parquet would take five times as long over so little.
    """
    flat = np.concatenate([values.reshape(-1) for values in arrays.values()], dtype="<f8")
    layout = json.dumps({name: (x.shape, x.dtype.kind == "i") for name, x in arrays.items()})
    return f"{layout}\n".encode() + bytes(pa.compress(flat.data.cast("B"), "zstd", asbytes=True))


def _decode(content: bytes) -> Arrays:
    line, _, packed = content.partition(b"\n")
    layout = json.loads(line)
    size = sum(math.prod(shape) for shape, _ in layout.values())
    flat, arrays, start = np.frombuffer(pa.decompress(packed, 8 * size, "zstd"), "<f8"), {}, 0
    for name, (shape, whole) in layout.items():
        values = flat[start : (start := start + math.prod(shape))].reshape(shape)
        arrays[name] = values.astype(np.int64) if whole else values
    return arrays


@dataclass(frozen=True)
class Part:
    """Some replicates of one key. It has no `content` once that is on the disk."""

    key: str
    span: range
    name: str
    content: bytes | None = None

    @classmethod
    def of(cls, key: str, span: range, arrays: Mapping[str, NDArray[Any]]) -> Part:
        content = _encode(arrays)
        return cls(key, span, _name(key, span, content), content)

    def saved_in(self, folder: Path) -> Part:
        if self.content is not None:
            write_atomically(folder / self.name, self.content, sync=False, guarded=False)
        return replace(self, content=None)


def _name(key: str, span: range, content: bytes) -> str:
    stem = f"{key}-{span.start:06d}-{span.stop:06d}"
    checksum = hashlib.sha256(stem.encode())
    checksum.update(content)
    return f"{stem}-{checksum.hexdigest()[:16]}.part"


class Parts:
    """The parts in a folder, or with None an empty store. Those of one key may overlap."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = (folder or Path()).absolute()
        self._names: dict[str, dict[range, str]] = {}
        self._unchecked: set[str] = set()  # the keys of an earlier run's parts
        for name in os.listdir(folder) if folder and folder.is_dir() else ():
            if found := _NAME.fullmatch(name):
                self._names.setdefault(found[1], {})[range(int(found[2]), int(found[3]))] = name
                self._unchecked.add(found[1])

    @property
    def is_empty(self) -> bool:
        return not self._names

    def add(self, part: Part) -> None:
        self._names.setdefault(part.key, {})[part.span] = part.saved_in(self.folder).name

    def held(self, key: str, count: int) -> int:
        """How many of the first `count` replicates it holds, by the names of its parts alone."""
        return count - sum(map(len, _gaps(self._names.get(key, ()), range(count))))

    def has(self, key: str, span: range) -> bool:
        """Whether one sound part is of just these replicates."""
        return span in self._sound(key)

    def covers(self, key: str, span: range) -> bool:
        return not _gaps(self._sound(key), span)

    def gaps(self, key: str, count: int) -> list[range]:
        """Those of the first `count` replicates that no sound part holds."""
        return _gaps(self._sound(key), range(count))

    def load(self, key: str, span: range) -> Arrays:
        if (content := self._content(key, span)) is None:
            cause = "a part was damaged or removed during the run"
            raise RunError(
                cause, place=(File(str(self.folder / self._names[key][span])),), code="stopped"
            )
        return _decode(content)

    def read(self, key: str, span: range) -> Arrays:
        """Arrays by replicate, joined from the parts that cover `span`."""
        pieces, reached = [], span.start
        for own in sorted(self._names[key], key=lambda one: (one.start, -one.stop)):
            if own.start <= reached < min(own.stop, span.stop):
                rows = slice(reached - own.start, span.stop - own.start)
                pieces.append({name: values[rows] for name, values in self.load(key, own).items()})
                reached = own.stop
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

    def _content(self, key: str, span: range) -> bytes | None:
        path = self.folder / self._names[key][span]
        content = patiently(path.read_bytes, path) if path.exists() else b""
        return content if _name(key, span, content) == path.name else None

    def _sound(self, key: str) -> dict[range, str]:
        """A key's parts. Damaged ones are removed, so that their work is done again."""
        names = self._names.get(key, {})
        if key in self._unchecked:
            self._unchecked.remove(key)
            for span in [span for span in names if self._content(key, span) is None]:
                path = self.folder / names.pop(span)
                tell(warning(File(str(path)), " is damaged; redoing it", code="damaged-part"))
                remove(path)
        return names


def _gaps(spans: Iterable[range], wanted: range) -> list[range]:
    gaps, reached = [], wanted.start
    for span in sorted(spans, key=lambda one: one.start):
        gaps.append(range(reached, min(span.start, wanted.stop)))
        reached = max(reached, span.stop)
    return [gap for gap in (*gaps, range(reached, wanted.stop)) if gap]
