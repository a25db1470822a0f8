"""One area's surveys and bycatch, and how a procedure sees them."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.errors import InputError
from mse.messages import File
from mse.procedures.protocol import Observations
from mse.stock.bycatch import KnownBycatch
from mse.tables import BycatchSeries, FisheryTakes, Surveys


@dataclass(frozen=True)
class AreaData:
    """One area's surveys, and as much as is known of its bycatch.

    Attributes:
        surveys: In animals of the whole stock, even if they were counts of a part of it.
        bycatch: A figure for every year. None until a use has said how gaps are to be treated.
        takes: The bycatch as its table gives it: by fishery, with its gaps and its precision.
        known: The years that have a figure, and their recent mean.
        seen_cv: The part of every survey's CV that comes from the share of animals seen.
    """

    surveys: Surveys
    bycatch: BycatchSeries | None = None
    takes: FisheryTakes | None = None
    known: KnownBycatch | None = None
    seen_cv: float = 0.0

    @property
    def area(self) -> str | None:
        """The area's name, if the data give one."""
        return self.surveys.area

    @property
    def year(self) -> int:
        """The year that a limit is for: the one after the history, or else the latest survey's."""
        if self.bycatch is None:
            return int(self.surveys.years[-1])
        return int(self.bycatch.years[-1]) + 1

    @property
    def filled_years(self) -> list[int]:
        """The years of the history whose bycatch is assumed, and not known."""
        if self.bycatch is None or self.known is None:
            return []
        return [year for year in self.bycatch.years.tolist() if year not in self.known.by_year]

    def observations(self) -> Observations:
        """The data as a single row. A history that stops short of the latest survey is refused."""
        surveys, history, year = self.surveys, self.bycatch, self.year
        latest = int(surveys.years[-1])
        if history is not None and latest > year:
            gap = f"{year} is" if latest == year + 1 else f"{year} to {latest - 1} are"
            raise InputError(
                f"the bycatch ends in {year - 1} and the latest survey is in {latest}, so {gap} "
                f"missing. Give the bycatch up to {latest - 1}, with 0 only if there was none, or "
                "leave out that survey.",
                place=(place(history),),
                code="unknown-year",
            )
        return Observations(
            year=year,
            survey_years=_read_only(surveys.years),
            estimates=_read_only([surveys.estimates]),
            cvs=_read_only([surveys.cvs]),
            bycatch=_read_only([[] if history is None else history.bycatch]),
        )


def rounded_down(limit: float) -> float:
    """To a whole number, forgiving the last bit: 0.29 × 100 is 29. NaN stays NaN."""
    return float(np.floor(limit * (1 + 1e-14)))


def place(data: Surveys | BycatchSeries | FisheryTakes) -> File:
    """The file and the area that a message is about."""
    return dataclasses.replace(data.file, cell=f"area '{data.area}'" if data.area else "")


def _read_only(values: ArrayLike) -> NDArray[Any]:
    array = np.array(values)
    array.flags.writeable = False
    return array
