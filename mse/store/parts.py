"""The store of finished work: a Parquet file for each batch, under the key of what determines it.

A part's name holds its replicates and a checksum, so that a torn, altered or misplaced part is
never read as a result.
"""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mse.errors import RunError
from mse.files.disk import patiently, remove, write_atomically
from mse.messages import File, tell, warning

# Raise this whenever a change alters any simulated number, so that stored work is not reused.
# tests/studies/test_formats.py fails until it is raised.
NUMERICS_VERSION = 4

Arrays = dict[str, NDArray[Any]]
ANY_PART = f"??/{'[0-9a-f]' * 24}/*-*-*.parquet"  # as a pattern within the store
_NAME = re.compile(r"(\d+)-(\d+)-([0-9a-f]{16})\.parquet")


def encode(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Arrays by replicate as Parquet: one row, with each array flattened into a list."""
    columns = {}
    for name, values in arrays.items():
        flat = np.ascontiguousarray(values).reshape(-1)
        kind = pa.from_numpy_dtype(flat.dtype)
        # Through buffers, since `pa.array` would make every worker import pandas.
        items = pa.Array.from_buffers(kind, flat.size, [None, pa.py_buffer(flat)])
        ends = pa.py_buffer(np.array([0, flat.size], dtype=np.int32))
        columns[name] = pa.Array.from_buffers(
            pa.list_(pa.field("element", kind, nullable=False)), 1, [None, ends], children=[items]
        )
    shapes = json.dumps({name: values.shape for name, values in arrays.items()})
    table = pa.Table.from_arrays(
        list(columns.values()), names=list(columns), metadata={"shapes": shapes}
    )
    whole = [name for name, values in arrays.items() if values.dtype.kind == "i"]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        use_dictionary=False,
        write_statistics=False,
        compression="none",
        column_encoding={f"{name}.list.element": "DELTA_BINARY_PACKED" for name in whole},
    )
    return bytes(sink.getvalue())


def decode(content: bytes, names: Sequence[str] | None = None) -> Arrays:
    file = pq.ParquetFile(pa.BufferReader(content))
    shapes = json.loads(file.schema_arrow.metadata[b"shapes"])
    table = file.read(names, use_threads=False)
    arrays = {}
    for name in table.column_names:
        items = table[name].chunk(0).values
        kind = np.int64 if pa.types.is_integer(items.type) else np.float64
        flat = np.frombuffer(items.buffers()[1] or b"", kind, math.prod(shapes[name]))
        arrays[name] = flat.reshape(shapes[name])
    return arrays


@dataclass(frozen=True)
class Cell:
    """All the stored batches of one key, within the store at `root`."""

    root: Path
    key: str

    @property
    def folder(self) -> Path:
        return self.root / self.key[:2] / self.key

    def _name(self, replicates: range, content: bytes) -> str:
        span = f"{replicates.start:06d}-{replicates.stop:06d}"
        checksum = hashlib.sha256(f"{self.key} {span}".encode())
        checksum.update(content)
        return f"{span}-{checksum.hexdigest()[:16]}.parquet"

    def _parts(self) -> list[tuple[range, Path]]:
        names = os.listdir(self.folder) if self.folder.is_dir() else []
        matches = filter(None, map(_NAME.fullmatch, sorted(names)))
        return [(range(int(match[1]), int(match[2])), self.folder / match[0]) for match in matches]

    def _sound_content(self, replicates: range, path: Path) -> bytes | None:
        content = patiently(path.read_bytes, path)
        return content if self._name(replicates, content) == path.name else None

    def save(self, replicates: range, content: bytes) -> None:
        write_atomically(
            self.folder / self._name(replicates, content), content, sync=False, guarded=False
        )

    def stored(self, replicates: int) -> int:
        """How many of the first `replicates` it holds, by the names of its parts alone."""
        held = reached = 0
        for span, _ in self._parts():
            held += max(min(span.stop, replicates) - max(span.start, reached), 0)
            reached = max(reached, span.stop)
        return held

    def missing(self, replicates: int, batch_size: int) -> list[range]:
        """The batches still to do. Damaged parts are removed, and so count among them."""
        gaps, reached = [], 0
        for span, path in self._parts():
            if span.start >= replicates:
                break
            if self._sound_content(span, path) is None:
                tell(warning(File(str(path)), " is damaged; redoing it", code="damaged-part"))
                remove(path)
            else:
                gaps.append(range(reached, span.start))
                reached = max(reached, span.stop)
        gaps.append(range(reached, replicates))
        return [
            gap[start : start + batch_size]
            for gap in gaps
            for start in range(0, len(gap), batch_size)
        ]

    def read(
        self, replicates: int, names: Sequence[str] | None = None
    ) -> Iterator[tuple[range, Arrays]]:
        """The first `replicates` replicates, a batch at a time and in order."""
        reached = 0
        for span, path in self._parts():
            wanted = range(reached, min(span.stop, replicates))
            if span.start <= reached and wanted and (content := self._sound_content(span, path)):
                rows = slice(wanted.start - span.start, wanted.stop - span.start)
                yield (
                    wanted,
                    {name: values[rows] for name, values in decode(content, names).items()},
                )
                reached = wanted.stop
        if reached < replicates:
            raise RunError(
                "a part was damaged or removed during the run",
                place=(File(str(self.folder)),),
                code="stopped",
            )
