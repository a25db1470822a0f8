"""The terms on which a stored advice sets limits, for its own data and for later surveys.

All is read from how its rules were really tuned, so it holds for an edited study, and for advice
that an earlier release gave.
"""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.advice.question import MMPA
from mse.advice.roles import BYCATCH_BIAS, SURVEY_BIAS, Roles
from mse.advice.stock import filled
from mse.advice.upgrade import roles_of
from mse.biology.kinds import animals_in, may_include
from mse.errors import InputError
from mse.evaluation.objectives import Objective
from mse.messages import Cure, File, Option, note, tell
from mse.procedures import PBR
from mse.stock.areas import AreaData, place
from mse.stock.bycatch import KnownBycatch
from mse.stock.findings import in_area
from mse.stock.stock import Stock
from mse.stock.trend import SurveyEvidence, evidence_of
from mse.studies.model import AreaRecord, Record
from mse.studies.settings import STATUS
from mse.tables import BycatchSeries, Surveys, TableFile

SCALING = ("recovery_factor", "rho", "share", "limit")  # settings that allow no bycatch at 0
_AGAIN = "Run `mse advise` on these data"


@dataclass(frozen=True)
class Area:
    """An area's data, what they say, and the limit that the objective's authority would set.

    Attributes:
        legal: The most that the law allows, which is infinite where no law sets a limit.
    """

    data: AreaData
    evidence: SurveyEvidence
    official: float | None
    legal: float

    @property
    def name(self) -> str | None:
        return self.data.area

    def allowed(self, limit: float) -> float:
        """What is advised where a rule gives `limit`.

        The simulated stock recovers when bycatch is low. One that falls for some other reason is
        not that stock, so no limit can be shown to meet the objective.
        """
        return 0.0 if self.evidence.unexplained else min(limit, self.legal)


class Terms:
    """What an advice assumed, and what its rules were tuned for.

    Attributes:
        leading: The recommended procedure.
        official: PBR as the objective's authority sets it, if it does.
        stated: The biases that the data are believed to have, which the projections have too.
    """

    def __init__(self, record: Record) -> None:
        if (roles := roles_of(record)) is None:
            raise InputError(f"the study '{record.name}' is no advice. `mse advise` writes one")
        self.record, self.roles = record, roles
        self.leading = record.procedure(self.roles.leading)
        self.official = (
            PBR(**record.procedure(roles.official).parameters) if roles.official else None
        )
        self.growth: float | None = record.settings.get("population.max_growth_rate")
        self.interval: int | None = record.settings.get("survey.interval")
        self.stated = {key: record.settings.get(key, 1.0) for key in (BYCATCH_BIAS, SURVEY_BIAS)}
        self.areas = [
            self.area_of(_area_data(own, index, self.roles))
            for index, own in enumerate(record.data)
        ]

    def area_of(self, data: AreaData) -> Area:
        """What these terms make of an area's data."""
        evidence = evidence_of(
            data,
            self.growth,
            bycatch_bias=self.stated[BYCATCH_BIAS],
            survey_bias=self.stated[SURVEY_BIAS],
        )
        if self.official is None:
            return Area(data, evidence, None, math.inf)
        official = float(self.official.limits(AreaData(data.surveys).observations())[0])
        is_law = self.aims(self.leading.name) == (MMPA,)
        return Area(data, evidence, official, official if is_law else math.inf)

    def aims(self, name: str) -> tuple[Objective, ...]:
        """The objectives that a procedure was tuned to, or else judged by."""
        procedure = self.record.procedure(name)
        return procedure.tunings[0].objectives if procedure.tunings else procedure.objectives

    def biases(self, name: str) -> dict[str, float]:
        """Those that were true while a procedure was tuned."""
        tunings = self.record.procedure(name).tunings
        settings = tunings[0].settings if tunings else {}
        return {key: settings.get(key, stated) for key, stated in self.stated.items()}

    def tuned_areas(self, name: str) -> list[int]:
        """The places of the areas whose stocks a procedure was tuned on."""
        tunings = self.record.procedure(name).tunings
        table = tunings[0].settings.get("survey.history") if tunings else None
        only = TableFile.of(table).where.get("area") if table else None
        return [index for index, area in enumerate(self.areas) if not only or area.name in only]

    def statuses_tried(self, name: str, area: int) -> list[float]:
        """Those from which a procedure was tuned in an area, the lowest first."""
        tunings, areas = self.record.procedure(name).tunings, self.tuned_areas(name)
        if not tunings or area not in areas:
            return []
        tried: set[float] = set()
        for status in tunings[0].values(STATUS):
            by_stock = status if isinstance(status, list) else [status]
            tried.update([by_stock[areas.index(area)]] if len(by_stock) == len(areas) else by_stock)
        return sorted(tried)


def terms_of(record: Record) -> Terms | None:
    """None if the study is no advice."""
    return Terms(record) if roles_of(record) and record.data else None


def _area_data(stored: AreaRecord, index: int, roles: Roles) -> AreaData:
    file = File("the advice")
    surveys = Surveys(
        area=stored.area,
        years=np.array(stored.survey_years),
        estimates=np.array(stored.estimates),
        cvs=np.array(stored.cvs),
        file=file,
    )
    history = None
    if stored.bycatch:
        years, animals = np.array(stored.bycatch_years), np.array(stored.bycatch)
        history = BycatchSeries(area=stored.area, years=years, bycatch=animals, file=file)
    by_year = dict(zip(stored.bycatch_years, stored.bycatch, strict=True))
    return AreaData(
        surveys, history, known=roles.known_bycatch(index, by_year), seen_cv=roles.seen_cv
    )


def refuse_another_stock(terms: Terms, stock: Stock, species: str, folder: Path) -> None:
    """Later limits are taken from a folder by its name, so it must go on being one stock's.

    A stock need not have a name. It is known by its species, and by a survey that it had before.
    """
    same_species = terms.record.species in (None, species)
    if same_species and any(_shares_a_survey(terms, area, stock.seen) for area in stock.areas):
        return
    latest = terms.areas[0].data.surveys
    raise InputError(
        f"holds the advice for another stock ({terms.record.species}, with "
        f"{latest.estimates[-1]:,.0f} animals{in_area(latest.area)} in {latest.years[-1]})",
        place=(File(str(folder)),),
        code="another-stock",
        cures=(Cure("Give this stock a folder of its own", Option("out", "DIR")),),
    )


def _shares_a_survey(terms: Terms, new: AreaData, seen: float | None) -> bool:
    def counts(area: AreaData, share: float | None) -> set[tuple[int, float]]:
        animals = np.round(area.surveys.estimates * (share or 1), 1)
        return set(zip(area.surveys.years.tolist(), animals.tolist(), strict=True))

    index = _place_in(terms, new)
    if index is None:
        return False
    return bool(counts(terms.areas[index].data, terms.roles.seen) & counts(new, seen))


def _place_in(terms: Terms, new: AreaData) -> int | None:
    """Which of the advice's areas this is. A lone area needs no name."""
    names = [(area.name or "").casefold() for area in terms.areas]
    if len(names) == 1 and not (names[0] and new.area):
        return 0
    name = (new.area or "").casefold()
    return names.index(name) if name in names else None


def continued(terms: Terms, stock: Stock, species: str | None) -> Stock:
    """New data, with the surveys before them and the bycatch that the advice had.

    One new estimate says nothing of a fall until it is set beside the old ones.
    """
    if terms.roles.seen and stock.seen is None:
        raise InputError(
            "the advice was for counts of a part of the stock. Say what these figures are:",
            code="counts-or-estimates",
            cures=(
                Cure("Counts, as before", Option("seen", f"{terms.roles.seen:g}")),
                Cure("Estimates of the whole stock", Option("seen", "1")),
            ),
        )
    areas = []
    for new in stock.areas:
        if (index := _place_in(terms, new)) is None:
            names = ", ".join(f"'{area.name}'" for area in terms.areas)
            cause = f"the advice is for {names}. Name the area so. Or, for another stock: {_AGAIN}"
            raise InputError(cause, place=(place(new.surveys),), code="another-stock")
        old = terms.areas[index].data
        new = _dated(new, old, terms.interval or 1)
        # The advice's own table may name an animal for which its species only stands in.
        named = None if _shares_a_survey(terms, new, stock.seen) else new.surveys.subject
        _refuse_another_species(terms, species or named)
        areas.append(_joined(old, new))
    return filled(replace(stock, areas=tuple(areas)))


def _refuse_another_species(terms: Terms, species: str | None) -> None:
    advised, given = (animals_in(name or "") for name in (terms.record.species, species))
    if advised and given and not may_include(advised[0], given[0]):
        raise InputError(
            f"the advice is for {terms.record.species}, and not '{species}'. {_AGAIN}",
            code="another-stock",
        )


def _dated(new: AreaData, old: AreaData, interval: int) -> AreaData:
    """An estimate with no year is the advice's own last one, or else the next that is due."""
    if new.surveys.dated:
        return new
    year = int(old.surveys.years[-1])
    if not np.isclose(new.surveys.estimates[-1], old.surveys.estimates[-1]):
        year = max(year + 1, min(year + interval, datetime.date.today().year))
        tell(note(f"the estimate is taken to be of {year}. If not, give ", Option("year")))
    return replace(new, surveys=replace(new.surveys, years=np.array([year]), dated=True))


def _joined(old: AreaData, new: AreaData) -> AreaData:
    surveys = new.surveys
    earlier = old.surveys.years < surveys.years[0]
    if earlier.any():
        tell(note(f"the surveys{in_area(new.area)} before {surveys.years[0]} are the advice's"))
        surveys = replace(
            surveys,
            years=np.append(old.surveys.years[earlier], surveys.years),
            estimates=np.append(old.surveys.estimates[earlier], surveys.estimates),
            cvs=np.append(old.surveys.cvs[earlier], surveys.cvs),
        )
    if new.known is None:
        return replace(new, surveys=surveys, known=old.known, bycatch=old.bycatch)
    first, known = min(new.known.by_year), old.known.by_year if old.known else {}
    before = {year: animals for year, animals in known.items() if year < first}
    return replace(new, surveys=surveys, known=KnownBycatch({**before, **new.known.by_year}))


def still_tuned_for(terms: Terms, procedure: str, data: AreaData) -> Area:
    """The area under the advice's terms, unless its surveys have left the statuses tuned for."""
    index, now = _place_in(terms, data), terms.area_of(data)
    assert index is not None
    before, tried = terms.areas[index].evidence, terms.statuses_tried(procedure, index)
    lowest = min([*tried, before.status[0] if before.decline else 1.0])
    low, high = now.evidence.status
    if now.evidence.decline and low < lowest - 1e-9:
        cause = (
            f"after its fall the stock may be at {100 * low:.0f} % to {100 * high:.0f} % of K, but "
            f"the advice tried nothing below {100 * lowest:.0f} %"
        )
    elif index not in terms.tuned_areas(procedure) and not now.evidence.unexplained:
        cause = "this stock was falling, so the rule was tuned without it"
    else:
        return now
    raise InputError(
        f"{cause}. The stock has left the range that was tuned for. {_AGAIN}",
        place=(place(data.surveys),),
        code="left-the-range",
    )
