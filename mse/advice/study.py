"""From a stock and a question to an ordinary study, with copies of its data."""

from __future__ import annotations

import dataclasses
import math
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from mse.advice.question import USUAL_BIASES, Question, statuses
from mse.advice.wording import in_options
from mse.biology.life_history import LifeHistory
from mse.errors import InputError
from mse.files.toml_writing import toml_text
from mse.procedures import PBR
from mse.stock import policies, us_rules
from mse.stock.findings import in_area
from mse.stock.stock import Stock
from mse.stock.surveys import UNLIKE, recent_cv, recent_gap
from mse.stock.trend import USUAL_STATUS, SurveyEvidence, evidence_of, status_below
from mse.studies.advice_plan import BYCATCH_BIAS, STATUS, SURVEY_BIAS, data_digest, doubt_words
from mse.studies.data_files import StudyFiles
from mse.studies.settings import SETTINGS
from mse.studies.study import Study
from mse.studies.truth import Truth

NAME = "advice"
STUDY = "study.toml"
SURVEYS, BYCATCH, SPECIES = "data/surveys.csv", "data/bycatch.csv", "data/species.toml"
_COMMENTS = {
    "": "Written by `mse advise`. Edit it as you like, and in this folder run:\n"
    f"    mse run {STUDY} --out .",
    "advice": "The report is a brief on these procedures. Each is tuned again under each doubt.\n"
    "Much here was worked out from the data. For new data, run `mse advise` again.",
    "procedure": "`under` has the biases that the limit must survive. No projection has them.",
    "survey": "The interval and CV are those of future surveys. The bias holds for all.",
    "grid": "Today's status is unknown. If you change this list, change each `across` too.",
    "scenario": "Other deaths keep the stock falling as fast as its surveys show.",
}
_MOST_CV = 3.0  # that a study takes for future surveys
Keys = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class StockStudy:
    """A study in the making.

    Attributes:
        species: What the study calls the life history: its name, or the path of its copy.
        notes: On how the user's tables were read.
        ranges: Of status, for each area.
        recommended: The kind of procedure, if not the first that was asked for.
        declines: The scenarios in which a decline goes on, each with its area's place.
    """

    stock: Stock
    life: LifeHistory
    species: str
    question: Question
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    ranges: Sequence[tuple[float, float]] = ()
    target_status: float = 0.8
    recommended: str | None = None
    doubts: Sequence[Keys] = ()
    further_doubts: Sequence[Keys] = ()
    declines: Sequence[tuple[int, Keys]] = ()

    @property
    def growth(self) -> float:
        return self.life.max_growth_rate if self.question.growth is None else self.question.growth

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [*self.question.kinds, self.recommended])))

    @property
    def official(self) -> PBR | None:
        """The rule of the objective's authority. The stock's status in law may be in its table."""
        listed = " and ".join(area.surveys.status or "" for area in self.stock.areas)
        status = self.question.stock_status or us_rules.stock_status(listed)
        return policies.official_rule(self.question.objective, self.life.name, self.growth, status)

    def statuses(self, areas: Iterable[int] | None = None) -> list[float | list[float]]:
        """Those to try, in some of the areas or in all."""
        ranges = self.ranges if areas is None else [self.ranges[area] for area in areas]
        return statuses(ranges, ends_only=self.question.ends_only)

    def text(self) -> str:
        """The study file."""
        asked = self.question
        keys = self.settings() | {
            "target_status": self.target_status,
            "objective": asked.objective_keys,
            "advice": self._advice(),
            "grid": {STATUS: self.statuses()},
            "scenario": [scenario for _, scenario in self.declines] or None,
            "procedure": self._procedures(),
        }
        order = ("objective", "advice", "population", "survey", "bycatch", "grid", "scenario")
        keys |= {key: keys.pop(key) for key in (*order, "procedure")}
        return toml_text(keys, _COMMENTS)

    def settings(self) -> Keys:
        """The keys that the question and the tables give directly."""
        asked, designs = self.question, self._future_surveys()
        bycatch: Keys = {"bias": asked.stated.get(BYCATCH_BIAS, 1.0)}
        if self.stock.areas[0].bycatch is not None:
            bycatch = {"history": {"file": BYCATCH, "exact": True}} | bycatch
        return {
            "name": NAME,
            "title": asked.title or f"Bycatch advice: {self.life.name.replace('-', ' ')}",
            "seed": asked.seed,
            "replicates": asked.replicates,
            "years": max(asked.objective.horizon or 0, 100),
            "population": {"species": self.species, "max_growth_rate": asked.growth},
            "survey": {
                "history": {"file": SURVEYS, "exact": True},
                "interval": designs["survey.interval"][-1],
                "cv": designs["survey.cv"][-1],
                "bias": asked.stated.get(SURVEY_BIAS, 1.0),
            },
            "bycatch": bycatch,
        }

    def _future_surveys(self) -> dict[str, list[float]]:
        """Those of the last three surveys. Unlike areas give the least and the most, not a mean."""
        surveys = [area.surveys for area in self.stock.areas]
        gaps = [gap for own in surveys if (gap := recent_gap(own))]
        gaps = gaps or [SETTINGS["survey.interval"].default]
        intervals = [math.ceil(gap) for gap in _mean_or_ends(gaps)]
        cvs = [min(float(f"{cv:.3g}"), _MOST_CV) for cv in _mean_or_ends(map(recent_cv, surveys))]
        interval, cv = self.question.survey_interval, self.question.survey_cv
        return {
            "survey.interval": list(dict.fromkeys(intervals)) if interval is None else [interval],
            "survey.cv": list(dict.fromkeys(cvs)) if cv is None else [cv],
        }

    def _advice(self) -> Keys:
        official = None
        if rule := self.official:
            official = {key: getattr(rule, key) for key in ("recovery_factor", "max_growth_rate")}
        bycatch = [
            {
                "filled_years": area.filled_years or None,
                "cv": area.known.cv,
                "with_unmonitored": area.known.with_unmonitored,
            }
            for area in self.stock.areas
            if area.known
        ]
        return {
            "procedures": [kind.upper() for kind in self.kinds],
            "recommended": self.recommended and self.recommended.upper(),
            "never_reset": True,
            "official": official,
            "seen": self.stock.seen,
            "seen_cv": self.stock.areas[0].seen_cv or None,
            "data_digest": data_digest(self.stock.areas),
            "notes": self.notes or None,
            "warnings": self.warnings or None,
            "declines": {scenario["name"]: area for area, scenario in self.declines} or None,
            "bycatch": bycatch if any(any(own.values()) for own in bycatch) else None,
            "doubts": self.doubts or None,
            "further_doubts": self.further_doubts or None,
        }

    def _procedures(self) -> list[Keys]:
        """A stock that falls for no known reason gets a limit of 0, so it must not bind others."""
        every = range(len(self.stock.areas))
        falling = sorted({area for area, _ in self.declines})
        others = [area for area in every if area not in falling]
        groups = (
            {"": others, " if the decline stops": falling} if falling and others else {"": every}
        )
        procedures = [
            self._tuned(kind, kind.upper() + ending, areas)
            for ending, areas in groups.items()
            for kind in self.kinds
        ]
        if self.stock.areas[0].bycatch is not None:
            procedures += [
                {"name": f"Recent bycatch, as a {held}", "kind": "recent-bycatch", "held_as": held}
                for held in ("number", "rate")
            ]
        return procedures

    def _tuned(self, kind: str, name: str, areas: Sequence[int]) -> Keys:
        """A rule that meets the objective in these areas, from every status, under the guard."""
        under: Keys = dict(self.question.guard)
        if len(areas) < len(self.stock.areas):
            where = {"area": [self.stock.areas[area].area for area in areas]}
            under["survey.history"] = {"file": SURVEYS, "exact": True, "where": where}
        unlike = {key: ends for key, ends in self._future_surveys().items() if len(ends) > 1}
        across = {STATUS: self.statuses(areas), **unlike}
        tune = self.question.objective_keys | {"under": under or None, "across": across}
        if kind != "pbr":
            return {"name": name, "kind": kind, "tune": tune}
        growth = self.life.max_growth_rate
        if self.question.objective == policies.MMPA and (law := self.official):
            # The projections then follow the legal limit, where that is the lower.
            tune["range"] = [0.0, min(law.recovery_factor * (law.max_growth_rate / growth), 1.0)]
        return {"name": name, "kind": kind, "max_growth_rate": growth, "tune": tune}


def _mean_or_ends(values: Iterable[float]) -> list[float]:
    ordered = sorted(values)
    if ordered[-1] > UNLIKE * ordered[0]:
        return [ordered[0], ordered[-1]]
    return [fmean(ordered)]


def planned(draft: StockStudy, folder: Path) -> tuple[StockStudy, Study]:
    """The study with all that follows from its population and its data, and the plan to run it."""
    own_species = {SPECIES: draft.life} if draft.species == SPECIES else {}
    files = StudyFiles(folder, stock=draft.stock, species=own_species)

    def plan_of(text: str) -> Study:
        return Study(tomllib.loads(text), NAME, files, NAME)

    # One replicate of one scenario checks the options, before any arithmetic is done with them.
    first: Keys = draft.settings() | {"procedure": [{"kind": "constant", "limit": 0}]}
    first["population"]["initial_status"] = (draft.question.status or USUAL_STATUS)[0]
    study = _with_doubts(
        _settled(draft, plan_of(toml_text(first | {"replicates": 1})).record.scenarios[0].truth)
    )
    try:
        return study, plan_of(study.text())
    except InputError:
        study = _without_impossible_doubts(study, plan_of)
        return study, plan_of(study.text())


def _settled(draft: StockStudy, scenario: Truth) -> StockStudy:
    asked = draft.question
    bycatch_bias, survey_bias = (asked.stated.get(key, 1.0) for key in (BYCATCH_BIAS, SURVEY_BIAS))
    evidence = [
        evidence_of(area, draft.growth, bycatch_bias=bycatch_bias, survey_bias=survey_bias)
        for area in draft.stock.areas
    ]
    ranges = [asked.status or own.status for own in evidence]
    recorded = scenario.population.recorded_status
    if asked.status is None and recorded is not None:
        ranges = [(min(low, status_below(recorded)), high) for low, high in ranges]
    target = asked.objective.level
    if target == "mnpl":
        target = round(float(scenario.mnpl(range(1))[0]), 3)
    # The CLA reads a collapse as high past bycatch, and once allowed 8 % of what was left.
    needs_pbr = any(own.decline for own in evidence) and asked.kinds[0] != "pbr"
    ends = dict(zip(("lowest", "highest"), statuses(ranges, ends_only=True), strict=False))
    return dataclasses.replace(
        draft,
        ranges=ranges,
        target_status=target,
        recommended="pbr" if needs_pbr else None,
        declines=[
            (
                index,
                {
                    "name": f"The decline{in_area(area.area)} goes on, from the {end} status",
                    "set": _going_on(index, own, status, scenario),
                },
            )
            for index, (area, own) in enumerate(zip(draft.stock.areas, evidence, strict=True))
            if own.unexplained
            for end, status in ends.items()
        ],
    )


def _going_on(index: int, evidence: SurveyEvidence, status: Any, scenario: Truth) -> Keys:
    """Settings whose other deaths cancel the stock's growth, and leave its unexplained fall."""
    assert evidence.trend is not None
    own = status[index] if isinstance(status, list) else status
    numbers, surplus = scenario.model(range(1)).dynamics.steady(np.array([own]), np.arange(1))
    # A rate is a share of the census, but falls only on those that survive into the next one.
    fall = -math.expm1(evidence.trend.slope) * numbers[0, 1:].sum()
    rate = (surplus[0] + fall) / numbers.sum() - evidence.bycatch_rate
    return {STATUS: status, "bycatch.unmanaged_rate": round(float(np.clip(rate, 0, 1)), 4)}


def _with_doubts(study: StockStudy) -> StockStudy:
    """No bias, and then the usual doubts on top of the guard (Wade 1998; Winship & Hammond)."""
    asked, growth = study.question, "population.max_growth_rate"
    if not asked.doubts:
        return study
    unguarded = {
        key: bias for key, bias in USUAL_BIASES.items() if key not in asked.guard | asked.stated
    }
    biases = [dict.fromkeys(asked.guard, 1.0)] if asked.guard else []
    biases += [{key: bias} for key, bias in unguarded.items()]
    if len(unguarded) > 1:
        biases.append(unguarded)
    return dataclasses.replace(
        study,
        doubts=[*biases, {growth: study.growth / 2}],
        further_doubts=[
            {growth: round(0.75 * study.growth, 6)},
            {"environment.catastrophe_probability": 0.02, "environment.catastrophe_mortality": 0.1},
            {"population.density_shape": 0.53},
            {"population.density_shape": 2.39},
        ],
    )


def _without_impossible_doubts(study: StockStudy, plan_of: Callable[[str], Study]) -> StockStudy:
    """Skip each doubt that cannot be simulated, and say so. Any other fault is raised."""
    bare = dataclasses.replace(study, doubts=[], further_doubts=[])
    plan_of(bare.text())
    skipped, warnings = [], list(study.warnings)
    for doubt in (*study.doubts, *study.further_doubts):
        try:
            plan_of(dataclasses.replace(bare, doubts=[doubt]).text())
        except InputError as error:
            why = f"cannot be simulated ({in_options(error.messages[0], study.stock).cause()})"
            skipped.append(doubt)
            warnings.append(f"The limit if {doubt_words(doubt)} was skipped, as that {why}.")
    return dataclasses.replace(
        study,
        doubts=[doubt for doubt in study.doubts if doubt not in skipped],
        further_doubts=[doubt for doubt in study.further_doubts if doubt not in skipped],
        warnings=warnings,
    )
