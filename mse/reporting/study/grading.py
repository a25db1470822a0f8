"""How firmly an objective is met."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# A verdict's grade. In the middle two, the required probability is within Monte Carlo error.
FAILS, NEARLY_MEETS, NARROWLY_MEETS, MEETS = range(4)
UNJUDGED = -1  # where a procedure has no results
MARKS = ("✗", "✗?", "✓?", "✓")


def grades(rows: pd.DataFrame) -> Any:
    """The grade of each row of `objectives`. One that no replicate is judged by is not close."""
    close = (rows["lower"] <= rows["required"]) & (rows["required"] <= rows["upper"])
    close &= rows.get("replicates", 1) != 0
    return np.where(
        rows["met"], np.where(close, NARROWLY_MEETS, MEETS), np.where(close, NEARLY_MEETS, FAILS)
    )
