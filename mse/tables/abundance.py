"""Reading abundance estimates."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse.tables.table import Column, read_table


@dataclass(frozen=True, kw_only=True)
class Surveys:
    """One area's abundance estimates, in order of year. `area` is None if the file names none."""

    area: str | None
    years: NDArray[np.int64]
    estimates: NDArray[np.float64]
    cvs: NDArray[np.float64]
    notes: tuple[str, ...] = ()


def read_abundance(path: str | Path) -> list[Surveys]:
    """The surveys of each area in a file."""
    table = read_table(path, [Column("year", kind="year"), Column("estimate"), Column("cv")])
    order = np.argsort(table["year"])
    years, estimates, cvs = (table[name][order] for name in ("year", "estimate", "cv"))
    return [Surveys(area=None, years=years, estimates=estimates, cvs=cvs)]
