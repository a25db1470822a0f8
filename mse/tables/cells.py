"""What one cell says: a number, a year or a flag. Faults are ValueErrors, without a place."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from mse.files.grid import Cell, Percentage

# Superscript digits and letters, the printers' marks, and [1] or [a].
_MARK = r"(?:[¹²³⁰⁴-⁹⁽⁾ⁱⁿªºʰ-ʸ˒ˡ-ˣᴬ-ᵡᶜᶠᶻ*†‡§¶]|\[\w\])"
_TRAILING_MARKS = re.compile(rf"\s*{_MARK}(?:[\s,]*{_MARK})*\)?$")
_LEADING_MARKS = re.compile(rf"^{_MARK}+\s*")
_MISSING = {"", "-", "--", "–", "—", "−", ".", "..", "...", "…", "?"} | {
    *("na", "n/a", "n.a.", "#n/a", "nan", "nd", "n.d.", "null", "none", "no data", "unknown"),
    *("unk", "undet"),
}
_YES = {"1", "yes", "y", "true", "t", "x", "oui", "si", "sí", "ja"}
_NO = {"0", "no", "n", "false", "f", "non", "nein", "nee"}


def _number_pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '’])\d{{3}}(?:(?P=gap)\d{{3}})*"
    plain = rf"(?:\d+(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    return re.compile(rf"[-+]?(?:{grouped}(?:[{point}]\d+)?|{plain})", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_SEASON = re.compile(r"(\d{4}) ?(?:[-/–—_]|to) ?(\d{4}|\d{2})", re.ASCII)


def shown(cell: Cell) -> str:
    """A cell as text."""
    if isinstance(cell, Percentage):
        return f"{100 * cell:.13g}%"
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def without_marks(text: str) -> str:
    """Text without footnote marks at either end."""
    return _LEADING_MARKS.sub("", _TRAILING_MARKS.sub("", text))


def starts_with_mark(text: str) -> bool:
    """Whether text starts as a footnote does."""
    return bool(_LEADING_MARKS.match(text))


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or holds a usual sign for no value."""
    return isinstance(cell, str) and without_marks(cell).lower() in _MISSING


def is_percentage(cell: Cell) -> bool:
    """Whether a cell has its own per cent sign."""
    return isinstance(cell, Percentage) or (isinstance(cell, str) and _bare(cell).endswith("%"))


def _bare(text: str) -> str:
    text = without_marks(text)
    if text.isascii():
        return text
    # Full-width forms alone are folded: NFKC would turn a superscript into a digit.
    folded = (unicodedata.normalize("NFKC", c) if "！" <= c <= "～" else c for c in text)
    return "".join(folded).replace("−", "-")


def readings(cell: Cell, *, percent: bool = False) -> dict[str, float]:
    """A cell's value under each decimal mark that makes it a number.

    Any % sign is left off. With `percent` the point is moved, so that 27.2 is exactly 0.272.
    """
    if isinstance(cell, str):
        text = _bare(cell).removesuffix("%").rstrip()
        digits = {
            point: re.sub(rf"[^-+\deE{point}]", "", text).replace(",", ".")
            for point, pattern in _NUMBERS.items()
            if pattern.fullmatch(text)
        }
    else:
        digits = dict.fromkeys(_NUMBERS, repr(float(cell)))
    values = {mark: float(Decimal(own) / 100 if percent else own) for mark, own in digits.items()}
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def not_a_number(text: str) -> str:
    if text.startswith("="):
        return f"{text} is a formula, and not its result. Type the number."
    if text.startswith("#"):
        return f"'{text}' is a spreadsheet error. Mend the formula, or type the number."
    return f"'{text}' is not a number. Give one number, with no remark."


def no_stored_value(formula: str) -> str:
    return (
        f"the formula {formula} has no stored value. Open the workbook in a spreadsheet program, "
        "recalculate it and save it, or type the value."
    ).replace("= has", "has")


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves: 0,27 and 1.234.567 both prove the comma."""
    return {point for cell in cells if len(found := readings(cell)) == 1 for point in found}


def is_numeric(cell: Cell) -> bool:
    """Whether a cell is a number or a season."""
    return bool(readings(cell) or _SEASON.fullmatch(_bare(shown(cell))))


def is_date(text: str) -> bool:
    """Whether text starts as 2016-07-01 does, or is what Excel makes of a season: Feb-01."""
    return bool(re.match(r"\d+[-/.]\d+[-/.]\d+|\d+-[A-Za-z]{3}$|[A-Za-z]{3}-\d+$", text))


def parse_year(cell: Cell) -> tuple[int, bool]:
    """A year, or a season's first year, and whether it was a season."""
    text = _bare(shown(cell))
    if season := _SEASON.fullmatch(text):
        first = int(season[1])
        if not str(first + 1).endswith(season[2]):
            raise ValueError(
                f"'{cell}' is not one year, nor a season such as 1990/1991. "
                "Give the one year that the row stands for."
            )
        return first, True
    if re.fullmatch(r"[12][,. ']\d{3}", text, re.ASCII):
        return int(text[0] + text[2:]), False
    if year := re.fullmatch(r"(0|[1-9]\d{0,3})([.,]0+)?", text, re.ASCII):
        return int(year[1]), False
    if is_date(text):
        raise ValueError(
            f"'{cell}' is a date. Give the year alone. (Excel turns a season such as 2001/02 "
            "into a date: write 2001/2002.)"
        )
    if re.match(r"\d{4}[,;| ]+\d", text):
        raise ValueError(f"'{cell}' seems to be a whole row. Part its cells as in the other rows.")
    raise ValueError(f"'{shown(cell)}' is not a year. Write it as 2006, or a season as 2006/2007.")


def year_span(cell: Cell) -> tuple[int, int] | None:
    """The first and last year of 2005, 2005/07 or 2005–2007; None for anything else."""
    text = _bare(shown(cell))
    if span := _SEASON.fullmatch(text):
        first, last = int(span[1]), int(span[1][: 4 - len(span[2])] + span[2])
        if last < first and len(span[2]) == 2:  # 1998/02
            last += 100
        return (first, last) if first < last <= first + 30 else None
    year = re.fullmatch(r"(\d{4})([.,]0+)?", text, re.ASCII)
    return (int(year[1]), int(year[1])) if year else None


def interval_ends(cell: Cell, estimate: float) -> tuple[float, float] | None:
    """The ends of "105,000–309,000" or "(105000, 309000)". The estimate settles their commas."""
    text = without_marks(shown(cell)).strip("()[] ")
    parts = re.split(r" ?(?:[-–—−;]|\bto\b) ?|, ", text)
    if len(parts) == 1:
        parts = text.split(",")
    if len(parts) != 2:
        return None
    lower, upper = map(readings, parts)
    return min(
        ((lower[mark], upper[mark]) for mark in ".," if mark in lower and mark in upper),
        key=lambda pair: sum(abs(math.log((end + 1) / (estimate + 1))) for end in pair),
        default=None,
    )


def parse_text(cell: Cell) -> str:
    """A name, without footnote marks, or the apostrophe that keeps it from being a formula."""
    if shown(cell).lower() in ('"', "''", "”", "〃", "ditto", "idem"):
        raise ValueError("write the name out, in place of a ditto mark.")
    return without_marks(re.sub(r"^'(?=[-+=@])", "", shown(cell)))


def parse_flag(cell: Cell) -> bool:
    """Yes or no."""
    text = re.sub(r"[.,]0+$", "", _bare(shown(cell)).lower())
    if text not in _YES | _NO:
        raise ValueError(f"'{shown(cell)}' is neither yes nor no. Write yes or no, or 1 or 0.")
    return text in _YES
