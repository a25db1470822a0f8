"""The answers to an adviser's questions, as data, from the results of a study with `[advice]`."""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.evaluation.objectives import Objective
from mse.stock.areas import AreaData, rounded_down
from mse.stock.bycatch import Verdict, verdict
from mse.stock.trend import SurveyEvidence, evidence_of
from mse.store.record import AreaRecord
from mse.store.results import Results
from mse.studies.advice_keys import AdviceKeys
from mse.studies.advice_plan import (
    DECLINE,
    OFFICIAL,
    STATUS,
    Changes,
    doubts_of,
    is_cautious,
    never_reset,
)
from mse.studies.study_file import NO_BYCATCH
from mse.studies.values import BASE
from mse.tables import BycatchSeries, Surveys

HORIZONS = (10, 20, 50, 100)  # years ahead
_SCALING = ("recovery_factor", "rho", "share", "limit")  # settings that allow no bycatch at 0
_NEXT_TO_NOTHING = 1e-3


@dataclass(frozen=True, kw_only=True)
class Limit:
    """One procedure's limit in one area: a row of `Advice.limits`, which says what each holds."""

    procedure: str
    area: str | None
    year: int
    limit: float
    whole_animals: float
    lower: float
    upper: float
    parameter: str | None
    value: float
    recent_bycatch: float | None
    cut: float | None
    recommended: bool = False
    verdict: str | None = None
    chance_above: float | None = None
    cautious_limit: float | None = None
    official_limit: float | None = None


@dataclass(frozen=True)
class Area:
    """An area's data, and what they say."""

    data: AreaData
    evidence: SurveyEvidence

    @property
    def name(self) -> str | None:
        return self.data.area

    def judged(self, limit: float) -> Verdict | None:
        """None with no bycatch, or no limit."""
        if self.data.known is None or math.isnan(limit):
            return None
        return verdict(
            self.data.known,
            limit,
            unexplained_decline=self.evidence.unexplained,
            survey_scale=self.evidence.survey_scale,
        )


class Answers:
    """Everything is read at once, so that a later run into the folder changes nothing here.

    Attributes:
        leading: The recommended procedure.
        limits: By procedure, a row for each area: the advised, their doubts and any others.
        doubts: For each advised procedure, its other tunings by name, with what each supposes.
        courses: What is projected, by procedure, with the label of each.
        statuses: Where each scenario (rows) starts each subpopulation (columns).
        base: The scenarios of the base case, from the lowest status to the highest.
        shown: The first and the last of those.
    """

    def __init__(self, results: Results) -> None:
        self.record = record = results.record
        assert record.advice is not None
        assert record.first_year is not None
        self.advice, self.year = record.advice, record.first_year
        self.leading = record.procedure(self.advice.leading)
        self.growth: float | None = record.settings.get("population.max_growth_rate")
        biases = {
            f"{what}_bias": record.settings.get(f"{what}.bias", 1.0)
            for what in ("bycatch", "survey")
        }
        self.biased = any(bias != 1 for bias in biases.values())
        areas = [_area_data(own, index, self.advice) for index, own in enumerate(record.data)]
        self.areas = [Area(data, evidence_of(data, self.growth, **biases)) for data in areas]

        self.tunings = {row["procedure"]: row for row in results.tuning.to_dict("records")}
        self.curve = results.read("tuning_curve", procedure=self.advice.procedures)
        self.doubts = {name: self._doubts_of(name) for name in self.advice.procedures}
        self._stored = results.limits.to_dict("records")
        self.official: list[Limit] = []
        if official := self.advice.official:
            factor = official.recovery_factor
            self.official = [dataclasses.replace(row, value=factor) for row in self._rows(OFFICIAL)]
        self.limits = {name: self._rows(name) for name in self.tunings}
        self.limits |= {name: self._advised_rows(name) for name in self.advice.procedures}

        self.status_quo = [
            one.name for one in record.with_role("status-quo") if one.name != DECLINE
        ]
        self.held = never_reset(self.leading.name)
        self.courses = self._courses(set(results.read("summary", columns=["procedure"]).procedure))
        self.trajectories, self.summary, self.objectives = (
            self._of_courses(results.read(table, procedure=list(self.courses)))
            for table in ("trajectories", "summary", "objectives")
        )
        starts = results.read("summary", procedure=NO_BYCATCH)
        self.statuses = starts.pivot_table("start_status", "scenario", "subpopulation").round(6)
        base = [one.name for one in record.scenarios if one.change == BASE]
        self.base = sorted(base, key=lambda name: self.statuses.loc[name].sum())
        self.shown = list(dict.fromkeys([self.base[0], self.base[-1]]))
        self.projections = self._projections()

    @property
    def stocks(self) -> int:
        return len(self.statuses.columns)

    @property
    def recommended(self) -> list[tuple[Area, Limit]]:
        return list(zip(self.areas, self.limits[self.leading.name], strict=True))

    @property
    def recent_bycatch(self) -> float | None:
        """Mean yearly bycatch over the latest known years, in all areas together."""
        means = [area.data.known.recent for area in self.areas if area.data.known]
        return sum(means) if means else None

    def aims(self, name: str) -> tuple[Objective, ...]:
        """The objectives that a procedure was tuned to, or else judged by."""
        procedure = self.record.procedure(name)
        return procedure.tunings[0].objectives if procedure.tunings else procedure.objectives

    def stock_name(self, subpopulation: int) -> str | None:
        names = self.record.subpopulations
        return names[subpopulation] if names else None

    def tuned_statuses(self, stock: int | None = None) -> list[float]:
        """Those of one stock, or of all. After an edit of the study, the grid's may differ."""
        tried = self.leading.tunings[0].values(STATUS) if self.leading.tunings else []
        table = np.array([np.broadcast_to(one, self.stocks) for one in tried])
        if not tried:
            table = self.statuses.loc[self.base].to_numpy()
        return sorted({*(table if stock is None else table[:, stock]).flatten().tolist()})

    def overlooks_fall(self, area: int) -> bool:
        """Whether an area's decline leaves room for a lower status than any that was tried."""
        evidence = self.areas[area].evidence
        tried = self.tuned_statuses(area if self.stocks == len(self.areas) else None)
        return evidence.decline and tried[0] > evidence.status[0] + 1e-9

    def is_out_of_reach(self, name: str) -> bool:
        """Whether its objective fails even with no bycatch, so that its limit is 0."""
        row = self.tunings.get(name)
        if row is None or row["outcome"] != "unattainable":
            return False
        least = self.curve.loc[self.curve["procedure"] == name, "value"].min()
        return bool(row["parameter"] in _SCALING and least < _NEXT_TO_NOTHING)

    def _doubts_of(self, name: str) -> dict[str, Changes]:
        """Those that `[advice]` lists, and any that the study spells out as procedures."""
        doubts = doubts_of(self.advice, name)
        for one in self.record.with_role("doubt"):
            if one.doubt and one.doubt.of == name and self.aims(one.name) == self.aims(name):
                doubts.setdefault(one.name, one.doubt.changes)
        return {label: doubt for label, doubt in doubts.items() if label in self.tunings}

    def _rows(self, name: str, otherwise: float = math.nan) -> list[Limit]:
        """`otherwise` is the limit of a procedure that has none."""
        found = [row for row in self._stored if row["procedure"] == name]
        tuned = self.tunings.get(name, {})
        rows = []
        for index, area in enumerate(self.areas):
            stored = found[index] if found else {}
            limit = stored.get("limit", otherwise)
            recent = area.data.known.recent if area.data.known else None
            rows.append(
                Limit(
                    procedure=name,
                    area=area.name,
                    year=stored.get("year", self.year),
                    limit=limit,
                    whole_animals=rounded_down(limit),
                    lower=stored.get("lower", math.nan),
                    upper=stored.get("upper", math.nan),
                    parameter=tuned.get("parameter"),
                    value=tuned.get("value", math.nan),
                    recent_bycatch=recent,
                    cut=_cut(recent, limit),
                )
            )
        return rows

    def _advised_rows(self, name: str) -> list[Limit]:
        rows = self._rows(name, 0.0 if self.is_out_of_reach(name) else math.nan)
        cautious = rows if self.advice.cautious else None
        for label, doubt in self.doubts[name].items():
            if is_cautious(doubt):
                cautious = self._rows(label, 0.0)
        advised = []
        for index, (area, row) in enumerate(zip(self.areas, rows, strict=True)):
            judged = area.judged(row.limit)
            advised.append(
                dataclasses.replace(
                    row,
                    recommended=name == self.leading.name,
                    verdict=judged.kind if judged else None,
                    chance_above=judged.chance_above if judged else None,
                    cautious_limit=cautious[index].limit if cautious else None,
                    official_limit=self.official[index].limit if self.official else None,
                )
            )
        return advised

    def _courses(self, ran: set[str]) -> dict[str, str]:
        advised = [self.leading.name, *self.advice.procedures]
        courses = {NO_BYCATCH: "No bycatch"} | {name: f"{name} limit" for name in advised}
        courses[self.held] = f"{self.leading.name} limit, never reset"
        if not all(row.limit for row in self.limits[self.leading.name]):
            ran = ran - {self.held}  # a cap on changes does not hold a limit of 0
        others = self.record.with_role("status-quo") + self.record.with_role("other")
        for name in (one.name for one in others):
            courses.setdefault(name, name)
        return {name: label for name, label in courses.items() if name in ran}

    def _of_courses(self, table: pd.DataFrame) -> pd.DataFrame:
        """A decline's scenario is only there for its own course, in its own area."""
        area = table["change"].map(self.advice.declines)
        own = (table["procedure"] == DECLINE) & (table["subpopulation"] == area)
        return table[area.isna() | own].reset_index(drop=True)

    def beside(self, table: pd.DataFrame, scenario: str, stock: int) -> pd.DataFrame:
        """A stock's rows in a scenario, with those of a decline that starts from the same place."""
        own = table[table["subpopulation"].to_numpy() == stock]
        return own[own["scenario"].isin(self._with_declines[scenario])]

    @functools.cached_property
    def _with_declines(self) -> dict[str, list[str]]:
        alike = {one.name: [one.name] for one in self.record.scenarios}
        for one in self.record.scenarios:
            if one.change in self.advice.declines:
                distances = (self.statuses.loc[self.base] - self.statuses.loc[one.name]).abs()
                for name in distances.index[distances.max(axis=1) < 1e-4]:
                    alike[name].append(one.name)
        return alike

    def _projections(self) -> pd.DataFrame:
        """A row for each scenario, subpopulation, course and number of years ahead."""
        rows = self.trajectories[self.trajectories["year"].isin((0, *HORIZONS))]
        scenarios = self.statuses.index.get_indexer(rows["scenario"])
        table = pd.DataFrame(
            {
                "scenario": rows["scenario"],
                "initial_status": self.statuses.to_numpy()[scenarios, rows["subpopulation"]],
                "subpopulation": rows["subpopulation"],
                "area": rows["subpopulation"].map(self.stock_name),
                "procedure": rows["procedure"],
                "years_ahead": rows["year"],
                "year": rows["year"] + self.year,
                "abundance": rows["abundance_median"],
                "abundance_q05": rows["abundance_q05"],
                "abundance_q95": rows["abundance_q95"],
                "of_today": rows["relative_to_start_median"],
                "of_no_bycatch": rows["relative_to_no_bycatch_median"],
                "extinct": rows["extinct"],
            }
        )
        return table.reset_index(drop=True)


def _cut(recent: float | None, limit: float) -> float | None:
    if recent is None:
        return None
    return float(np.maximum(1 - limit / recent, 0)) if recent else 0.0


def _area_data(stored: AreaRecord, index: int, advice: AdviceKeys) -> AreaData:
    surveys = Surveys(
        area=stored.area,
        years=np.array(stored.survey_years),
        estimates=np.array(stored.estimates),
        cvs=np.array(stored.cvs),
    )
    history = None
    if stored.bycatch:
        years, animals = np.array(stored.bycatch_years), np.array(stored.bycatch)
        history = BycatchSeries(area=stored.area, years=years, bycatch=animals)
    by_year = dict(zip(stored.bycatch_years, stored.bycatch, strict=True))
    return AreaData(
        surveys, history, known=advice.known_bycatch(index, by_year), seen_cv=advice.seen_cv
    )
