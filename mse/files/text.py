"""Turning a user's file into text, whatever its encoding and line ends."""

from __future__ import annotations

import math
import re
import unicodedata
from pathlib import Path

from mse.errors import InputError
from mse.files.disk import patiently
from mse.files.faults import fault
from mse.messages import File

MAX_BYTES = 50_000_000

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_NOT_TEXT = (b"%PDF", b"{\\rtf", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b")


def read_bytes(path: Path, file: File) -> bytes:
    """The content of a file, or an InputError that says why `file` cannot be had."""
    try:
        if path.is_dir():
            raise fault(file, "this is a folder, not a file")
        with patiently(lambda: path.open("rb"), path) as stream:
            content = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise fault(file, "no such file") from None
    except InputError:
        raise
    except OSError as error:
        raise fault(file, f"cannot be opened ({error.strerror})") from None
    if len(content) > MAX_BYTES:
        raise fault(file, f"larger than {MAX_BYTES // 10**6} MB, the most that is read")
    return content


def decode(content: bytes, file: File) -> str:
    """The text, with LF line ends."""
    from charset_normalizer import from_bytes

    # A table is no prose, so no reading is too odd. The first that is valid is meant.
    valid = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf)
    best = min(valid, key=lambda one: _ENCODINGS.index(one.encoding), default=None)
    if best is None or content.startswith(_NOT_TEXT):
        raise fault(file, "this is not a plain text file. Save it as UTF-8 text.")
    text = re.sub("[\0\ufeff\x1a]", "", str(best))
    return unicodedata.normalize("NFC", re.sub(r"\r(\r*\n)?", "\n", text))
