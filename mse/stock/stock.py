"""A stock's tables, paired and checked once for `mse limit`, `mse advise`, studies and the page.

A `Stock` keeps bycatch as its table gives it, with any gaps. Each use then says what it needs: PBR
needs no history, the CLA and a study need one that is whole, and advice fills the unknown years.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.errors import InputError, suggestion
from mse.messages import Cure, Option
from mse.stock.areas import AreaData, place
from mse.stock.bycatch import KnownBycatch
from mse.tables import BycatchSeries, FisheryTakes, Surveys, name_key


@dataclass(frozen=True)
class Stock:
    """Each area's data.

    Attributes:
        seen: The share of the animals that the table's counts were of, if they were counts.
    """

    areas: tuple[AreaData, ...]
    seen: float | None = None

    def until(self, last: int | None) -> Stock:
        """The stock without any bycatch after the year `last`."""
        if last is None:
            return self
        return replace(self, areas=tuple(_until(area, last) for area in self.areas))

    def with_whole_histories(self) -> Stock:
        """For a use that needs every year's bycatch from the first to the last, or else none."""
        areas = (replace(area, bycatch=takes.series()) for area, takes in self._with_takes())
        return replace(self, areas=tuple(areas) or self.areas)

    def with_filled_histories(self) -> Stock:
        """With a figure for each year from the first survey or bycatch until the limit's year."""
        if not all(area.known for area in self.areas):
            for area, takes in self._with_takes():
                if area.known is None:
                    raise InputError("has no bycatch figure for any year", place=(place(takes),))
            return self
        surveyed = [int(year) for area in self.areas for year in area.surveys.years]
        recorded = [year for area in self.areas if area.known for year in area.known.by_year]
        recorded += [year for area in self.areas for year in area.filled_years]
        years = np.arange(min(*surveyed, *recorded), max(*surveyed, max(recorded) + 1))
        areas = []
        for area in self.areas:
            source = area.takes or area.bycatch
            assert area.known is not None and source is not None
            animals = np.array([area.known.in_year(year) for year in years.tolist()])
            history = BycatchSeries(area=area.area, years=years, bycatch=animals, file=source.file)
            areas.append(replace(area, bycatch=history))
        return replace(self, areas=tuple(areas))

    def _with_takes(self) -> list[tuple[AreaData, FisheryTakes]]:
        """Every area with its bycatch, or none if no table gave any."""
        pairs = [(area, area.takes) for area in self.areas if area.takes]
        for area in self.areas:
            if pairs and area.takes is None:
                raise InputError(
                    f"the area '{area.area}' has no rows. Add them, with 0 if there was no "
                    "bycatch, or leave that area out.",
                    place=(pairs[0][1].file,),
                )
        return pairs


def stock_of(
    surveys: Sequence[Surveys],
    takes: Sequence[FisheryTakes] = (),
    *,
    only: str | None = None,
    seen: float | None = None,
    seen_cv: float | None = None,
) -> Stock:
    """Each area's surveys with its bycatch. None of that is shared out, lost or assumed.

    Args:
        only: The one area to keep.
        seen: If the surveys are counts of some of the animals, their share of the stock.
        seen_cv: The CV of that share.
    """
    _check_seen(seen, seen_cv)
    if len(surveys) == len(takes) == 1 and surveys[0].area is None and takes[0].area:
        surveys = [replace(surveys[0], area=takes[0].area, own_area=takes[0].area)]
    owned = _owners(surveys, takes, every_one=only is None)
    areas = []
    for own in surveys if only is None else _named(surveys, only):
        found = owned.get(own.area)
        known = KnownBycatch.of(found) if found and found.totals else None
        whole = own if seen is None else _whole_stock(own, seen, seen_cv or 0.0)
        areas.append(AreaData(whole, takes=found, known=known, seen_cv=seen_cv or 0.0))
    return Stock(tuple(areas), seen)


def _check_seen(seen: float | None, seen_cv: float | None) -> None:
    if seen is not None and not (isinstance(seen, numbers.Real) and 0 < seen <= 1):
        raise InputError(
            f"should be the share of the stock that a count sees, such as 0.72, not {seen!r}",
            place=(Option("seen"),),
        )
    if seen_cv is None:
        return
    if seen is None:
        raise InputError("needs ", Option("seen"), place=(Option("seen_cv"),))
    if not (isinstance(seen_cv, numbers.Real) and 0 <= seen_cv <= 1):
        raise InputError(
            f"should be a CV from 0 to 1, such as 0.08, not {seen_cv!r}", place=(Option("seen_cv"),)
        )


def _whole_stock(counts: Surveys, seen: float, seen_cv: float) -> Surveys:
    cvs = counts.cvs
    if seen_cv:
        cvs = np.sqrt(np.expm1(np.log1p(cvs**2) + math.log1p(seen_cv**2)))
    return replace(counts, estimates=counts.estimates / seen, cvs=cvs)


def _named(surveys: Sequence[Surveys], name: str) -> list[Surveys]:
    found = [own for own in surveys if name_key(own.area or "") == name_key(name)]
    if not found:
        names = [own.area for own in surveys if own.area]
        cure = suggestion(name, names) if names else "It has no 'area' column."
        raise InputError(f"no area is named '{name}'. {cure}", place=(surveys[0].file,))
    return found


def _may_be_of(takes: FisheryTakes, surveys: Surveys) -> bool:
    """Whether the two agree in species and area, as far as both name them."""
    pairs = ((takes.species, surveys.species), (takes.area, surveys.own_area))
    return all(name_key(one) == name_key(other) for one, other in pairs if one and other)


def _owners(
    surveys: Sequence[Surveys], all_takes: Sequence[FisheryTakes], *, every_one: bool
) -> dict[str | None, FisheryTakes]:
    """Each area's bycatch. If `every_one` counts, bycatch with no survey is refused."""
    found: dict[str | None, FisheryTakes] = {}
    surveyed = surveys[0].file
    for takes in all_takes:
        name = takes.name
        owners = [own for own in surveys if name and name_key(own.area or "") == name_key(name)]
        owners = owners or [own for own in surveys if _may_be_of(takes, own)]
        if len(owners) > 1:
            raise InputError(
                f"no area is named, so its bycatch could be that of '{owners[0].area}' or "
                f"'{owners[1].area}'. Name the species and areas as ",
                surveyed,
                " does.",
                place=(takes.file,),
                cures=(Cure("Or keep one stock", Option("where", "HEADING=VALUE")),),
            )
        if not owners:
            if not every_one:
                continue
            names = [own.area or own.species or "" for own in surveys]
            raise InputError(
                f"'{name}' has bycatch, but no survey in ",
                surveyed,
                f". {suggestion(name, names)}",
                place=(takes.file,),
                cures=(Cure("To leave it out, keep the others", Option("where", "HEADING=VALUE")),),
            )
        other = found.setdefault(owners[0].area, takes)
        if other is not takes:
            raise InputError(
                "no area is named, so it does not tell them apart, but ",
                takes.file,
                f" has bycatch of both '{other.name}' and '{name}'. Name the areas, or add them.",
                place=(surveyed,),
                cures=(Cure("Or keep one", Option("where", "HEADING=VALUE")),),
            )
    return found


def _until(area: AreaData, last: int) -> AreaData:
    takes = area.takes
    if takes is None:
        return area
    if last not in takes.years:
        raise InputError(
            Option("last_bycatch_year"),
            f" is {last}, but the history runs from {takes.years[0]} to {takes.years[-1]}",
            place=(place(takes),),
        )
    earlier = replace(
        takes,
        years=range(takes.years[0], last + 1),
        totals={year: take for year, take in takes.totals.items() if year <= last},
        unknown={year: cell for year, cell in takes.unknown.items() if year <= last},
    )
    return replace(area, takes=earlier, known=KnownBycatch.of(earlier) if earlier.totals else None)
