"""Printing where the encoding lacks our symbols, as when Windows sends output to a file."""

from __future__ import annotations

import codecs
import sys

STAND_INS = "mse-stand-ins"  # the name of an error handler, for `errors=`

_PLAIN = {
    **{"≥": ">=", "≤": "<=", "−": "-", "–": "-", "—": "-", "×": "x", "±": "+/-", "…": "..."},
    **{"“": '"', "”": '"', "‘": "'", "’": "'", "→": "->", "²": "^2", "√": "sqrt", "∞": "inf"},
    **{"ρ": "rho", "λ": "lambda", "α": "alpha", "β": "beta", "γ": "gamma", "φ": "phi"},
    **{"σ": "sigma", "Δ": "Delta", "Ω": "Omega", "\N{NO-BREAK SPACE}": " ", "≈": "~"},
}


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """Any other letter, as in a user's name for an area, is escaped, which loses nothing."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    escaped = letter.encode("ascii", "backslashreplace").decode()
    return _PLAIN.get(letter, escaped), error.start + 1


codecs.register_error(STAND_INS, _stand_in)


def printable(text: str) -> str:
    """`text` as standard output will show it, so that a column can be given its true width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, STAND_INS).decode(encoding)
