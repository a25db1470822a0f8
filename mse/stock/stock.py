"""A stock's tables, paired and checked once for whatever uses them.

A `Stock` keeps bycatch as its table gives it, with any gaps. Each use then says what it needs: PBR
needs no history, and the CLA and a study need one that is whole.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.errors import InputError, suggestion
from mse.messages import Cure, Option
from mse.stock.areas import AreaData
from mse.stock.bycatch import KnownBycatch
from mse.tables import FisheryTakes, Surveys, name_key


@dataclass(frozen=True)
class Stock:
    """Each area's data.

    Attributes:
        seen: The share of the animals that the table's counts were of, if they were counts.
    """

    areas: tuple[AreaData, ...]
    seen: float | None = None

    def with_whole_histories(self) -> Stock:
        """For a use that needs every year's bycatch from the first to the last, or else none."""
        areas = (replace(area, bycatch=takes.series()) for area, takes in self.with_takes())
        return replace(self, areas=tuple(areas) or self.areas)

    def with_takes(self) -> list[tuple[AreaData, FisheryTakes]]:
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
