"""Writing TOML that a person would want to edit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import tomlkit


def toml_text(
    data: Mapping[str, Any], comments: Mapping[str, str] | None = None, depth: int = 2
) -> str:
    """`data` as a file. None means the same as leaving a key out.

    Args:
        comments: Text to stand above some of the top keys, or under "" at the top of the file.
        depth: How many levels of tables get [headings]. Deeper ones are written on one line.
    """
    comments = comments or {}
    given = {key: value for key, value in data.items() if value is not None}
    # In TOML a plain key that follows a [table] would belong to that table.
    plain = [key for key, value in given.items() if not _has_heading(value, depth)]
    blocks = [
        _comment(comments.get("", "")),
        "".join(_entry(key, given[key], comments, depth) for key in plain),
        *(_entry(key, given[key], comments, depth) for key in given if key not in plain),
    ]
    return "\n".join(block for block in blocks if block)


def toml_value(value: Any) -> str:
    """A value on one line, as it would be typed after `key =`."""
    return str(_item(value, depth=0).as_string())


def _entry(key: str, value: Any, comments: Mapping[str, str], depth: int) -> str:
    document = tomlkit.document()
    document[key] = _item(value, depth)
    return _comment(comments.get(key, "")) + document.as_string().strip() + "\n"


def _comment(text: str) -> str:
    return "".join(f"# {line}".rstrip() + "\n" for line in text.splitlines())


def _has_heading(value: Any, depth: int) -> bool:
    tables = value if isinstance(value, list | tuple) and value else [value]
    return depth > 0 and all(isinstance(one, Mapping) for one in tables)


def _item(value: Any, depth: int) -> Any:
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, Mapping):
        table = tomlkit.table() if depth > 0 else tomlkit.inline_table()
        for key, inner in value.items():
            if inner is not None:
                table[key] = _item(inner, depth - 1)
        return table
    if isinstance(value, list | tuple):
        headed = _has_heading(value, depth)
        array = tomlkit.aot() if headed else tomlkit.array()
        for inner in value:
            array.append(_item(inner, depth if headed else 0))
        return array
    if isinstance(value, str) and "\x1b" in value:
        # tomlkit would write \e, which Python's own reader does not know.
        pieces = (tomlkit.string(piece).as_string()[1:-1] for piece in value.split("\x1b"))
        return tomlkit.string("\\u001b".join(pieces), escape=False)
    return tomlkit.item(value)
