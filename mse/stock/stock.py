"""A stock's tables, paired and checked once for whatever uses them.

A `Stock` keeps bycatch as its table gives it, with any gaps. Each use then says what it needs: PBR
needs no history, and the CLA and a study need one that is whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
    surveys: Sequence[Surveys], takes: Sequence[FisheryTakes] = (), *, only: str | None = None
) -> Stock:
    """Each area's surveys with its bycatch, or `only` one's. None is shared, lost or assumed."""
    if len(surveys) == len(takes) == 1 and surveys[0].area is None and takes[0].area:
        surveys = [replace(surveys[0], area=takes[0].area, own_area=takes[0].area)]
    owned = _owners(surveys, takes, every_one=only is None)
    areas = []
    for own in surveys if only is None else _named(surveys, only):
        found = owned.get(own.area)
        known = KnownBycatch.of(found) if found and found.totals else None
        areas.append(AreaData(own, takes=found, known=known))
    return Stock(tuple(areas))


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
