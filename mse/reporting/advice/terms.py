"""The terms on which a stored advice sets limits, for its own data and for later surveys.

All is read from how its rules were really tuned, so it holds for an edited study, and for advice
that an earlier release gave.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.evaluation.objectives import Objective
from mse.messages import File
from mse.procedures import PBR
from mse.stock import policies
from mse.stock.areas import AreaData
from mse.stock.trend import SurveyEvidence, evidence_of
from mse.store.results import MANIFEST, check_manifest, read_manifest, record_in
from mse.studies.advice_keys import AdviceKeys
from mse.studies.advice_plan import BYCATCH_BIAS, STATUS, SURVEY_BIAS
from mse.studies.model import AreaRecord, Record
from mse.tables import BycatchSeries, Surveys, TableFile

SCALING = ("recovery_factor", "rho", "share", "limit")  # settings that allow no bycatch at 0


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
        stated: The biases that the data are believed to have, which the projections have too.
    """

    def __init__(self, record: Record) -> None:
        assert record.advice is not None
        self.record, self.advice = record, record.advice
        self.leading = record.procedure(self.advice.leading)
        self.growth: float | None = record.settings.get("population.max_growth_rate")
        self.interval: int | None = record.settings.get("survey.interval")
        self.stated = {key: record.settings.get(key, 1.0) for key in (BYCATCH_BIAS, SURVEY_BIAS)}
        self.areas = [
            self.area_of(_area_data(own, index, self.advice))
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
        if self.advice.official is None:
            return Area(data, evidence, None, math.inf)
        rule = PBR(**self.advice.official.model_dump())
        official = float(rule.limits(AreaData(data.surveys).observations())[0])
        is_law = self.aims(self.leading.name) == (policies.MMPA,)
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


def terms_in(folder: Path) -> Terms | None:
    """Those of the advice that a folder holds, if it holds any."""
    if not (folder / MANIFEST).is_file():
        return None
    check_manifest(manifest := read_manifest(folder), folder)
    record = record_in(folder, manifest)
    return Terms(record) if record.advice and record.data else None


def _area_data(stored: AreaRecord, index: int, advice: AdviceKeys) -> AreaData:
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
        surveys, history, known=advice.known_bycatch(index, by_year), seen_cv=advice.seen_cv
    )
