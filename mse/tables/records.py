"""What the readers of surveys and of bycatch give back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.files.faults import fault
from mse.messages import File, note, tell

_NOWHERE = File("")


@dataclass(frozen=True, kw_only=True)
class Surveys:
    """One area's abundance estimates, in order of year.

    Attributes:
        area: Its name, or None if the file has no areas. Among several species, it starts with
            the species: "Grey seal, North".
        own_area: The area as the table names it, without the species.
        years: The year of each survey. None is repeated.
        estimates: Numbers of animals. An estimate may be zero.
        cvs: Their coefficients of variation, as fractions; 0 for a zero estimate that had none,
            and NaN for one that was neither given nor needed.
        file: Where they were read.
        dated: False if the file gives no year. There is then one survey, in year 1.
        species: Its name, if the file has a column of species.
        subject: The kind of animal, if the table names just one: there, or in a title or heading.
        max_growth_rate: The Rmax in the latest row, if the file has one and it was asked for.
        recovery_factor: Likewise, that row's F.
        status: Likewise, its legal status, as it is written.
    """

    area: str | None
    years: NDArray[np.int64]
    estimates: NDArray[np.float64]
    cvs: NDArray[np.float64]
    file: File = _NOWHERE
    own_area: str | None = None
    dated: bool = True
    species: str | None = None
    subject: str | None = None
    max_growth_rate: float | None = None
    recovery_factor: float | None = None
    status: str | None = None


@dataclass(frozen=True, kw_only=True)
class BycatchSeries:
    """One area's bycatch in consecutive `years`, summed over fisheries."""

    area: str | None
    years: NDArray[np.int64]
    bycatch: NDArray[np.float64]
    file: File = _NOWHERE


class Take(NamedTuple):
    """The animals killed in one year.

    Attributes:
        variance: None if no precision is given.
        period: The years that share this figure, if there are several. It is then one estimate,
            so its CV does not shrink when they are pooled.
    """

    animals: float
    variance: float | None
    period: range | None = None


@dataclass(frozen=True, kw_only=True)
class FisheryTakes:
    """One stock's bycatch, with what is not known of it.

    Attributes:
        years: From the first of its rows to the last.
        takes: By fishery, and by each year with a figure. The only fishery of a table that names
            none is None.
        totals: All fisheries together, in each year with a figure.
        unknown: Each of the other years, and where its figure should be.
        undivided: Where each total lies that the table does not divide among its fisheries.
    """

    species: str | None
    area: str | None
    years: range
    takes: dict[str | None, dict[int, Take]]
    totals: dict[int, Take]
    unknown: dict[int, File]
    undivided: dict[int, File]
    file: File

    @property
    def name(self) -> str:
        """Its species and area, as far as the table gives them."""
        return ", ".join(filter(None, (self.species, self.area)))

    def series(self) -> BycatchSeries:
        """The history as a model needs it, with a figure for every year."""
        for year, place in self.unknown.items():
            raise fault(
                place,
                f"the bycatch of {year} is missing, and every year needs a figure. Write 0 if "
                "there was none, or your best estimate, or remove a first or last row.",
                code="unknown-year",
            )
        if any(
            self.totals.keys() - own.keys() - self.undivided.keys() for own in self.takes.values()
        ):
            text = "a fishery with no figure for a year adds nothing to it"
            tell(note(text, place=(self.file,), code="table"))
        return BycatchSeries(
            area=self.area,
            years=np.array(self.years, dtype=np.int64),
            bycatch=np.array([self.totals[year].animals for year in self.years]),
            file=self.file,
        )
