"""The answers to an adviser's questions, as data, from the results of its study."""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.advice.cautions import Verdict, verdict
from mse.advice.roles import BYCATCH_BIAS, OFFICIAL, Changes
from mse.advice.terms import SCALING, Area, Terms
from mse.stock.areas import rounded_down
from mse.store.results import StoredResults
from mse.studies.model import Procedure, Tuned
from mse.studies.study_file import NO_BYCATCH
from mse.studies.values import BASE

HORIZONS = (10, 20, 50, 100)  # years ahead
_NEXT_TO_NOTHING = 1e-3


@dataclass(frozen=True, kw_only=True)
class Limit:
    """One procedure's limit in one area: a row of `Advice.limits`, which says what each holds."""

    procedure: str
    area: str | None
    year: int
    limit: float
    whole_animals: float
    lower: float = math.nan
    upper: float = math.nan
    parameter: str | None = None
    value: float = math.nan
    recent_bycatch: float | None
    cut: float | None
    recommended: bool = False
    verdict: str | None = None
    chance_above: float | None = None
    cautious_limit: float | None = None
    official_limit: float | None = None
    unbiased_limit: float | None = None
    limit_if_decline_stops: float | None = None
    first_year: int
    last_year: int


class Answers(Terms):
    """Everything is read at once, so that a later run into the folder changes nothing here.

    Attributes:
        falling: The places of the areas whose decline is unexplained.
        limits: By procedure, a row for each area: the advised, their doubts and any others.
        if_stopped: For each advised procedure, its rows if every such decline stops.
        doubts: For each advised procedure, its other tunings by name, with what each supposes.
        decline, held: The courses in which a decline goes on, and the limit is never reset.
        courses: What is projected, by procedure, with the label of each.
        statuses: Where each scenario (rows) starts each subpopulation (columns).
        base: The scenarios of the base case, from the lowest status to the highest.
        shown: The first and the last of those.
    """

    def __init__(self, results: StoredResults) -> None:
        super().__init__(record := results.record)
        assert record.first_year is not None
        self.year = record.first_year
        self.last_year = self.year + (self.interval or 1) - 1  # the next survey sets a new limit
        self.falling = [index for index, area in enumerate(self.areas) if area.evidence.unexplained]

        self.tunings = {row["procedure"]: row for row in results.tuning.to_dict("records")}
        curve = results.read("tuning_curve", columns=["procedure", "value"])
        self._least_tried = curve.groupby("procedure")["value"].min()
        self.doubts = {name: self._doubts_of(name) for name in self.roles.procedures}
        self._stored = results.limits.to_dict("records")
        self.official_rows = [
            self._row(OFFICIAL, area, area.official, value=official.recovery_factor)
            for area in self.areas
            if area.official is not None and (official := self.official)
        ]
        self.if_stopped = {name: self._if_stopped(name) for name in self.roles.procedures}
        apart = {row.procedure for rows in self.if_stopped.values() for row in rows}
        self.limits = {name: self._rows(name) for name in self.tunings if name not in apart}
        self.limits |= {name: self._advised_rows(name) for name in self.roles.procedures}

        self.decline, self.held = self.roles.decline, self.roles.never_reset
        self.status_quo = [
            one.name
            for one in record.procedures
            if one.kind == "recent-bycatch" and one.name != self.decline
        ]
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

    @property
    def guarded(self) -> bool:
        """Whether the limit allows for biases that the projections leave out."""
        return self.biases(self.leading.name) != self.stated

    def judged(self, area: Area, limit: float) -> Verdict | None:
        """None with no bycatch, or no limit."""
        if area.data.known is None or math.isnan(limit):
            return None
        official = math.inf if area.official is None else area.official
        return verdict(
            area.data.known,
            limit,
            official=official / max(self.stated[BYCATCH_BIAS], 1),  # it counts every death
            survey_age=self.year - int(area.data.surveys.years[-1]),
            survey_scale=area.evidence.survey_scale,
        )

    def stock_name(self, subpopulation: int) -> str | None:
        names = self.record.subpopulations
        return names[subpopulation] if names else None

    def tuned_statuses(self, area: int | None = None) -> list[float]:
        """Those of one area, or of all. After an edit of the study, the grid's may differ."""
        rows = self.if_stopped[self.leading.name]
        areas = range(len(rows)) if area is None else [area]
        tried = {one for at in areas for one in self.statuses_tried(rows[at].procedure, at)}
        return sorted(tried or set(self.statuses.loc[self.base].to_numpy().flatten().tolist()))

    def overlooks_fall(self, area: int) -> bool:
        """Whether an area's decline leaves room for a lower status than any that was tried."""
        evidence = self.areas[area].evidence
        return evidence.decline and self.tuned_statuses(area)[0] > evidence.status[0] + 1e-9

    def is_out_of_reach(self, name: str) -> bool:
        """Whether its objective fails even with no bycatch, so that its limit is 0."""
        row = self.tunings.get(name)
        if row is None or row["outcome"] != "unattainable":
            return False
        return bool(row["parameter"] in SCALING and self._least_tried[name] < _NEXT_TO_NOTHING)

    def _doubts_of(self, name: str) -> dict[str, Changes]:
        """The tunings of the very same rule, to the same objective, where the truth differs."""
        advised = self.record.procedure(name)
        doubts = {}
        for other in (one for one in self.tunings if one not in self.roles.procedures):
            own = self.record.procedure(other)
            if (
                _untuned(own) == _untuned(advised)
                and self.aims(other) == self.aims(name)
                and self.tuned_areas(other) == self.tuned_areas(name)
                and (supposed := _supposed(own.tunings[0], advised.tunings[0]))
            ):
                doubts[other] = supposed
        return doubts

    def _row(self, name: str, area: Area, limit: float, **known: Any) -> Limit:
        recent = area.data.known.recent if area.data.known else None
        return Limit(
            procedure=name,
            area=area.name,
            year=self.year,
            first_year=self.year,
            last_year=self.last_year,
            limit=limit,
            whole_animals=rounded_down(limit),
            recent_bycatch=recent,
            cut=_cut(recent, limit),
            **known,
        )

    def _rows(self, name: str, otherwise: float = math.nan) -> list[Limit]:
        """What a tuning allows within the law, and `otherwise` if it found no value.

        It says nothing of an area that it left out.
        """
        found = [row for row in self._stored if row["procedure"] == name]
        tuned = {key: row[key] for key in ("parameter", "value") if (row := self.tunings.get(name))}
        rows, areas = [], self.tuned_areas(name)
        for index, area in enumerate(self.areas):
            if index not in areas:
                rows.append(self._row(name, area, math.nan))
                continue
            stored = found[index] if found else {"limit": otherwise}
            limit, lower, upper = (
                min(stored.get(key, math.nan), area.legal) for key in ("limit", "lower", "upper")
            )
            rows.append(self._row(name, area, limit, lower=lower, upper=upper, **tuned))
        return rows

    def _if_stopped(self, name: str) -> list[Limit]:
        """Falling areas have a tuning of their own, where others might otherwise suffer by them."""
        kind = self.record.procedure(name).kind
        rows: dict[int, Limit] = {}
        alike = [one for one in self.tunings if self.record.procedure(one).kind == kind]
        for own in (name, *alike):
            found = self._rows(own, 0.0 if self.is_out_of_reach(own) else math.nan)
            rows = {index: found[index] for index in self.tuned_areas(own)} | rows
        return [rows.get(index) or row for index, row in enumerate(self._rows(name))]

    def _advised_rows(self, name: str) -> list[Limit]:
        of_bias = [
            one for one, doubt in self.doubts[name].items() if set(doubt) <= set(self.stated)
        ]
        unbiased = cautious = None
        for one in (name, *of_bias):
            if self.biases(one) == self.stated:
                unbiased = self._rows(one, 0.0)
            if min(self.biases(one).values()) > 1:
                cautious = self._rows(one, 0.0)
        advised = []
        for index, (area, row) in enumerate(zip(self.areas, self.if_stopped[name], strict=True)):
            if index in self.falling:
                row = self._row(name, area, 0.0, limit_if_decline_stops=row.limit)
            judged = self.judged(area, row.limit)
            advised.append(
                dataclasses.replace(
                    row,
                    recommended=name == self.leading.name,
                    verdict=judged.kind if judged else None,
                    chance_above=judged.chance_above if judged else None,
                    cautious_limit=area.allowed(cautious[index].limit) if cautious else None,
                    unbiased_limit=area.allowed(unbiased[index].limit) if unbiased else None,
                    official_limit=area.official,
                )
            )
        return advised

    def _courses(self, ran: set[str]) -> dict[str, str]:
        advised = [self.leading.name, *self.roles.procedures]
        courses = {NO_BYCATCH: "No bycatch"} | {name: f"{name} limit" for name in advised}
        if self.held:
            courses[self.held] = f"{self.leading.name} limit, never reset"
        for name in advised:
            stored = (row["limit"] for row in self._stored if row["procedure"] == name)
            pairs = zip(stored, self.areas, strict=False)
            if any(limit > 1.0001 * area.legal for limit, area in pairs):
                courses[name] = f"{name}, without the legal cap"
                ran = ran - {self.held} if name == self.leading.name else ran
        if not any(row.limit for row in self.limits[self.leading.name]):
            ran = ran - {self.held}  # a cap on changes does not hold a limit of 0
        if len(self.falling) == len(self.areas):
            ran = ran - set(advised)
        doubts = {name for own in self.doubts.values() for name in own}
        for one in sorted(self.record.procedures, key=lambda one: one.kind != "recent-bycatch"):
            if one.name not in doubts and len(self.tuned_areas(one.name)) == len(self.areas):
                courses.setdefault(one.name, one.name)
        return {name: label for name, label in courses.items() if name in ran}

    def _of_courses(self, table: pd.DataFrame) -> pd.DataFrame:
        """A decline's scenario is only there for its own course, in its own area.

        That area's limit is 0, so what the advised rules would do there is no course.
        """
        rules = table["procedure"].isin([*self.roles.procedures, self.held])
        table = table[~(rules & table["subpopulation"].isin(self.falling))]
        area = table["change"].map(self.roles.declines)
        own = (table["procedure"] == self.decline) & (table["subpopulation"] == area)
        return table[area.isna() | own].reset_index(drop=True)

    def beside(self, table: pd.DataFrame, scenario: str, stock: int) -> pd.DataFrame:
        """A stock's rows in a scenario, with those of a decline that starts from the same place."""
        own = table[table["subpopulation"].to_numpy() == stock]
        return own[own["scenario"].isin(self._with_declines[scenario])]

    @functools.cached_property
    def _with_declines(self) -> dict[str, list[str]]:
        alike = {one.name: [one.name] for one in self.record.scenarios}
        for one in self.record.scenarios:
            if one.change in self.roles.declines:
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


def _untuned(procedure: Procedure) -> tuple[Any, ...]:
    """All that makes it the rule that it is, but for the tuned value."""
    settings = procedure.parameters | {"max_change": procedure.max_change}
    settings.pop(procedure.tuned or "", None)
    return procedure.code, procedure.tuned, settings, procedure.lag, procedure.phase_out


def _supposed(doubt: Tuned, advised: Tuned) -> Changes:
    """The settings that are true throughout a tuning, and never were in the advised one."""
    own, theirs = (one.scenarios[0].changes for one in (doubt, advised))
    fixed = {key: doubt.settings[key] for key in own | theirs if key in doubt.settings}
    other = {key: value for key, value in fixed.items() if value not in advised.values(key)}
    return other or {key: value for key, value in fixed.items() if key not in theirs}
