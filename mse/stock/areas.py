"""Real surveys and bycatch, area by area, as a procedure sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.errors import InputError, suggestion
from mse.procedures.cla.rule import CLA
from mse.procedures.pbr import PBR, AveragedPBR
from mse.procedures.protocol import Observations, Procedure
from mse.procedures.registry import checked_limits
from mse.procedures.simple import Constant, FixedShare
from mse.tables import BycatchSeries, Surveys
from mse.tables.layout.headings import name_key


@dataclass(frozen=True)
class AreaData:
    """One area's surveys, with its bycatch history if it has one."""

    surveys: Surveys
    bycatch: BycatchSeries | None = None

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

    def observations(self) -> Observations:
        """The data as a single row. A history that stops short of the latest survey is refused."""
        surveys, history, year = self.surveys, self.bycatch, self.year
        latest = int(surveys.years[-1])
        if history is not None and latest > year:
            gap = f"{year} is" if latest == year + 1 else f"{year} to {latest - 1} are"
            raise InputError(
                f"{place(history)}: the bycatch ends in {year - 1} and the latest survey is in "
                f"{latest}, so {gap} missing. Give the bycatch up to {latest - 1}, with 0 only if "
                "there was none, or leave out that survey."
            )
        return Observations(
            year=year,
            survey_years=_read_only(surveys.years),
            estimates=_read_only([surveys.estimates]),
            cvs=_read_only([surveys.cvs]),
            bycatch=_read_only([[] if history is None else history.bycatch]),
        )


def pair_areas(
    surveys: Sequence[Surveys], histories: Sequence[BycatchSeries], only: str | None = None
) -> list[AreaData]:
    """Each area's surveys with its bycatch, or those of the area named `only`.

    No history is shared out, lost or assumed. `histories` may be empty.
    """
    by_area = {name_key(history.area or ""): history for history in histories}
    if len(surveys) == len(histories) == 1 and None in (surveys[0].area, histories[0].area):
        surveys = [replace(surveys[0], area=surveys[0].area or histories[0].area)]
        by_area = {name_key(surveys[0].area or ""): histories[0]}
    elif histories and None in (surveys[0].area, histories[0].area):
        files = (histories[0].source, surveys[0].source)
        without, other = files if histories[0].area is None else reversed(files)
        raise InputError(f"{without}: no area is named, but {other} has several. Name the areas.")
    names = [own.area for own in surveys if own.area]
    if only is not None:
        source = surveys[0].source
        surveys = [own for own in surveys if name_key(own.area or "") == name_key(only)]
        if not surveys:
            cure = suggestion(only, names) if names else "It has no 'area' column."
            raise InputError(f"{source}: no area is named '{only}'. {cure}")
    else:
        for key, history in by_area.items():
            if key and key not in map(name_key, names):
                raise InputError(
                    f"{history.source}: the area '{history.area}' has bycatch, but no survey in "
                    f"{surveys[0].source}. {suggestion(str(history.area), names)}"
                )
    for own in surveys:
        if histories and name_key(own.area or "") not in by_area:
            raise InputError(
                f"{histories[0].source}: the area '{own.area}' has no rows. Add them, with 0 if "
                "there was no bycatch, or leave that area out."
            )
    return [AreaData(own, by_area.get(name_key(own.area or ""))) for own in surveys]


def uses_bycatch(rule: Procedure) -> bool:
    """Whether past bycatch may move the rule's limit."""
    return type(rule) not in (PBR, AveragedPBR, FixedShare, Constant)


def real_limit(rule: Procedure, data: AreaData) -> float:
    """The limit that a fresh `rule` sets on real data, with the CLA on its finest grid."""
    if not uses_bycatch(rule):
        data = AreaData(data.surveys)
    if isinstance(rule, CLA):
        surveys = data.surveys
        exact = surveys.years[(surveys.cvs == 0) & (surveys.estimates > 0)]
        if exact.size:
            raise InputError(
                f"{place(surveys)}: the CLA cannot weigh an estimate with a CV of 0 (year "
                f"{exact[0]}). Give a CV above 0, however small."
            )
        rule = rule.precise()
    return float(checked_limits(rule, data.observations())[0])


def rounded_down(limit: float) -> float:
    """To a whole number, forgiving the last bit: 0.29 × 100 is 29. NaN stays NaN."""
    return float(np.floor(limit * (1 + 1e-14)))


def place(data: Surveys | BycatchSeries) -> str:
    """The file and the area, to start a message with."""
    return data.source + (f", area '{data.area}'" if data.area else "")


def _read_only(values: ArrayLike) -> NDArray[Any]:
    array = np.array(values)
    array.flags.writeable = False
    return array
