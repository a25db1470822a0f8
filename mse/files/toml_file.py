"""Reading TOML files, with the slips of word processors and Windows explained."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.faults import at_line, fault
from mse.files.text import decode, read_bytes
from mse.messages import File, tell, warning

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}'
    r"|'''.*?'{3,5}"
    r'|"(?:\\[^\n]|[^"\\\n])*"'
    r"|'[^'\n]*'"
    r"|#[^\n]*",
    re.DOTALL,
)
_ODD_SPACE = re.compile("[\xa0\u2000-\u200b\u202f\u3000]")
_BACKSLASH = (
    "In double quotes a backslash starts an escape, such as \\n for a new line. "
    'Write paths with forward slashes, as in "data/surveys.csv".'
)
# Each is tried in turn on the faulty line, with its strings emptied and its comment removed.
_HINTS = (
    (r"[“”„‘’«»]", 'The quotes are curly, as a word processor makes them. Use straight ones: ".'),
    (r"[−–—]", "Type the minus sign as a plain hyphen: -."),
    (r"^\s*```", "Remove this line: it is a code fence, copied with the text."),
    (
        r"=\s*[-+]?\d+(,\d|[ ']\d{3})|[\[\s]\d+,0\d",
        "Write numbers with a decimal point and no thousands separator, as in 0.5 or 100000.",
    ),
    (r"\d\s*%", "Write a percentage as a fraction: 0.27 for 27 %."),
    (r"[=\[,]\s*-?\.\d|\d\.(?!\d)", "A decimal point needs a digit on each side, as in 0.5."),
    (r"(?i)=\s*(true|false|yes|no)\s*$", "Write true or false, in lower case."),
    (r"=\s*$", "The key has no value. Give one, or remove the line."),
    (r"\d\s*;", "Separate the values of a list with commas, and end no line with a semicolon."),
    (r"=\s*c\(", "Write a list in square brackets, as in [0.1, 0.6]."),
    (r"^\s*[\w.]+\s*(:|<-)", "Write key = value."),
    (r"^\s*\w+ +\w[\w ]*=", "A key has no spaces: join its words with underscores."),
    (r"=\s*\[?\s*[^\W\d]", 'Text needs quotes, as in kind = "pbr".'),
)


def read_toml(path: str | Path) -> dict[str, Any]:
    """What a TOML file holds, in any usual encoding and with any line ends.

    Raises an InputError that names the line of a syntax error, and likewise for valid TOML that
    cannot mean what was typed: "data\\new.csv" holds a line break, and [0,5, 0,8] four numbers.
    """
    file = File(str(Path(path)))
    text = decode(read_bytes(Path(path), file), file)
    code = _STRING_OR_COMMENT.sub(_masked, text)
    text = _ODD_SPACE.sub(lambda space: " " if code[space.start()] == space[0] else space[0], text)
    code = _ODD_SPACE.sub(" ", code)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _explained(error, file, text, code) from None
    except (RecursionError, ValueError):
        raise fault(file, "a value is too long or too deeply nested to read", code="toml") from None
    _refuse_misreadings(file, text, code)
    for number in re.finditer(r"(?<![\w.])[1-9]\d\d?\.000(?!\w)", code):
        line = text.count("\n", 0, number.start()) + 1
        doubt = f"{number[0]} is read as {float(number[0]):g}."
        cure = " If you mean thousands, leave out the point."
        tell(warning(doubt, cure, place=(at_line(file, line),), code="thousands-point"))
    return content


def _masked(token: re.Match[str]) -> str:
    """Filler of the same length and lines, so that the code alone can be searched."""
    return re.sub(r"[^\n]", " " if token[0].startswith("#") else '"', token[0])


def _fault(file: File, text: str, line: int, cause: str) -> InputError:
    typed = text.split("\n")[line - 1].strip()[:200]
    return fault(at_line(file, line), f"{cause}\n    {typed}", code="toml")


def _explained(error: tomllib.TOMLDecodeError, file: File, text: str, code: str) -> InputError:
    cause, _, where = str(error).partition(" (at ")
    number = re.match(r"line (\d+)", where)
    line = int(number[1]) if number else text.rstrip().count("\n") + 1
    faulty = code.split("\n")[line - 1]
    if re.search("Unescaped|hex value|Unicode scalar", cause) or '\\"' in faulty:
        hint = _BACKSLASH
    elif re.search("twice|overwrite", cause):
        hint = "Give each key and [table] once. A table that repeats has double brackets: [[name]]."
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, faulty)), "")
    if not hint and re.search("Unclosed|Illegal character '.n'|Unterminated", cause):
        hint = "A comma, closing bracket or closing quote is missing, here or just above."
    return _fault(file, text, line, f"this is not valid TOML ({cause}). {hint}".strip())


def _refuse_misreadings(file: File, text: str, code: str) -> None:
    def refuse(position: int, cause: str) -> InputError:
        return _fault(file, text, text.count("\n", 0, position) + 1, cause)

    for token in _STRING_OR_COMMENT.finditer(text):
        if token[0].startswith('"') and not token[0].startswith('"""'):
            escapes = set(re.findall(r"\\(.)", token[0]))
            like_a_path = " " not in token[0] or re.search(r'\.[A-Za-z]{2,5}["#:]|:\\', token[0])
            if escapes & set("bfnrt") and like_a_path:
                raise refuse(token.start(), _BACKSLASH)
    for array in re.finditer(r"\[([-+\d,\s]+)\]", code):
        items = re.split(r",\s+", array[1].strip().rstrip(","))
        if len(items) > 1 and max(item.count(",") for item in items) == 1:
            raise refuse(
                array.start(),
                "this list seems to have commas inside its numbers. Write 0.5 for a half and 1500 "
                "for fifteen hundred, and put a space after each comma between numbers.",
            )
