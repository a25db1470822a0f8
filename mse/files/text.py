"""Turning a user's file into text, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from mse.errors import InputError
from mse.files.disk import patiently
from mse.files.faults import at_line, fault
from mse.messages import File

MAX_BYTES = 50_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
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


def decode(content: bytes, file: File) -> tuple[str, str | None]:
    """The text, with LF line ends, and a caution if its encoding had to be guessed."""
    not_text = fault(file, "this is not a plain text file. Save it as UTF-8 text.")
    if content.startswith(_NOT_TEXT):
        raise not_text
    encoding = _marked_encoding(content)
    caution = None
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if b"\0" in content and not encoding:
            raise not_text from None
        before = error.object[: error.start].decode(error.encoding, errors="replace")
        line = before.count("\n") + 1
        if encoding or _partly_utf8(content):
            raise fault(
                at_line(file, line),
                "a character is damaged, or in another encoding than the "
                "rest of the file. Type it again and save the file as UTF-8.",
            ) from None
        encoding = _code_page(content)
        text = content.decode(encoding, errors="replace")
        caution = (
            f"line {line} is not UTF-8, so the encoding was taken to be {encoding}. "
            "If names look wrong, save the file as UTF-8."
        )
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return unicodedata.normalize("NFC", re.sub(r"\r(\r*\n)?", "\n", text)), caution


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    for zeros, encoding in ((content[1::2], "utf-16-le"), (content[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    return None


def _partly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", errors="replace")
    accents = len(re.findall("[\xa0-\xff\u2010-\u207f]", text))
    return accents >= text.count("\ufffd")


def _code_page(content: bytes) -> str:
    """Western European unless whole words lie outside ASCII: detectors err on so little text."""
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
