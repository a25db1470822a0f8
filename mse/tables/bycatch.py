"""Reading bycatch histories."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse.tables.table import Column, read_table


@dataclass(frozen=True, kw_only=True)
class BycatchSeries:
    """One area's bycatch in consecutive years. `area` is None if the file names none."""

    area: str | None
    years: NDArray[np.int64]
    bycatch: NDArray[np.float64]
    notes: tuple[str, ...] = ()


def read_bycatch(path: str | Path) -> list[BycatchSeries]:
    """The bycatch history of each area in a file."""
    table = read_table(path, [Column("year", kind="year"), Column("bycatch", ("total",))])
    order = np.argsort(table["year"])
    return [BycatchSeries(area=None, years=table["year"][order], bycatch=table["bycatch"][order])]
