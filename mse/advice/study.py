"""From a stock and a question to an ordinary study, with copies of its data."""

from __future__ import annotations

import dataclasses
import math
import tempfile
import tomllib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from mse.advice import us_rules
from mse.advice.cautions import UNLIKE, recent_cv, recent_gap
from mse.advice.question import MMPA, USUAL_BIASES, Question, official_rule, statuses
from mse.advice.roles import (
    BYCATCH_BIAS,
    DECLINE,
    NAME,
    OFFICIAL,
    SURVEY_BIAS,
    Keys,
    KnownKeys,
    Roles,
    cast,
    data_digest,
    doubt_words,
)
from mse.biology.life_history import LifeHistory
from mse.biology.species_file import write_species
from mse.clients import file_beside
from mse.errors import InputError
from mse.files.toml_writing import toml_text
from mse.messages import Key, Message, Option, Part
from mse.procedures import PBR
from mse.stock.findings import in_area
from mse.stock.stock import Stock
from mse.stock.trend import USUAL_STATUS, SurveyEvidence, evidence_of, status_below
from mse.studies.data_files import StudyFiles
from mse.studies.settings import SETTINGS, STATUS
from mse.studies.study import Study
from mse.studies.truth import Truth
from mse.studies.values import BASE
from mse.tables import write_bycatch, write_surveys

STUDY = "study.toml"
ROLES = file_beside(Path(STUDY), NAME).name
SURVEYS, BYCATCH, SPECIES = "data/surveys.csv", "data/bycatch.csv", "data/species.toml"
FILES = (STUDY, ROLES, SURVEYS, BYCATCH, SPECIES)
_COMMENTS = {
    "": "Written by `mse advise`. Edit it as you like, and in this folder run:\n"
    f"    mse run {STUDY} --out .\n"
    f"{ROLES} says which procedures the brief is about. For new data, advise again.",
    "procedure": "`under` has the biases that the limit must survive. No projection has them.\n"
    "Each doubt is the same rule tuned again, so an edit of the rule must be made in each.",
    "survey": "The interval and CV are those of future surveys. The bias holds for all.",
    "grid": "Today's status is unknown. If you change this list, change each `across` too.",
    "scenario": "Other deaths keep the stock falling as fast as its surveys show.",
}
_ON_ROLES = f"This makes the report of {STUDY} a brief. Much here was worked out from the data."
_MOST_CV = 3.0  # that a study takes for future surveys
_OPTIONS = {
    "population.species": "species",
    "population.max_growth_rate": "growth",
    "population.initial_status": "status",
    "survey.interval": "survey_interval",
    "survey.cv": "survey_cv",
    "survey.bias": "survey_bias",
    "bycatch.bias": "bycatch_bias",
    **{key: key for key in ("title", "seed", "replicates", "objective")},
}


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
        if self.question.objective == MMPA and not self.question.stock_status:
            for area in self.stock.areas:
                us_rules.check_status(area.surveys)
        listed = " and ".join(area.surveys.status or "" for area in self.stock.areas)
        status = self.question.stock_status or us_rules.stock_status(listed)
        return official_rule(self.question.objective, self.life.name, self.growth, status)

    def statuses(self, areas: Iterable[int] | None = None) -> list[float | list[float]]:
        """Those to try, in some of the areas or in all."""
        ranges = self.ranges if areas is None else [self.ranges[area] for area in areas]
        return statuses(ranges, ends_only=self.question.ends_only)

    def keys(self) -> Keys:
        """The study."""
        roles, scenarios = self.roles(), [scenario for _, scenario in self.declines]
        doubts = {
            name: {
                f"{name} if {doubt_words(doubt)}": doubt
                for doubt in (*self.doubts, *(self.further_doubts if name == roles.leading else ()))
            }
            for name in roles.procedures
        }
        official, areas = None, self.stock.areas
        if rule := self.official:
            official = {key: getattr(rule, key) for key in ("recovery_factor", "max_growth_rate")}
        return {
            "objective": self.question.objective_keys,
            **self.settings(),
            "target_status": self.target_status,
            "grid": {STATUS: self.statuses()},
            "scenario": scenarios or None,
            "procedure": cast(
                self._procedures(), roles, doubts, official, areas, [BASE, *roles.declines]
            ),
        }

    def texts(self) -> dict[str, str]:
        """The study and its roles, by the names of their files."""
        roles = self.roles().model_dump(exclude_defaults=True)
        return {STUDY: toml_text(self.keys(), _COMMENTS), ROLES: toml_text(roles, {"": _ON_ROLES})}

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

    def roles(self) -> Roles:
        """What the study itself does not say."""
        known = [
            KnownKeys(
                filled_years=area.filled_years, cv=own.cv, with_unmonitored=own.with_unmonitored
            )
            for area in self.stock.areas
            if (own := area.known)
        ]
        leading = (self.recommended or self.kinds[0]).upper()
        return Roles(
            procedures=[kind.upper() for kind in self.kinds],
            recommended=self.recommended and leading,
            official=OFFICIAL if self.official else None,
            never_reset=f"{leading}, never reset",
            decline=DECLINE if self.declines else None,
            declines={scenario["name"]: area for area, scenario in self.declines},
            seen=self.stock.seen,
            seen_cv=self.stock.areas[0].seen_cv,
            bycatch=known
            if any(x.filled_years or x.cv or x.with_unmonitored for x in known)
            else [],
            data_digest=data_digest(self.stock.areas),
            notes=list(self.notes),
            warnings=list(self.warnings),
        )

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
            for table in ("survey", "bycatch"):
                if history := self.settings()[table].get("history"):
                    under[f"{table}.history"] = history | {"where": where}
        unlike = {key: ends for key, ends in self._future_surveys().items() if len(ends) > 1}
        across = {STATUS: self.statuses(areas), **unlike}
        tune = self.question.objective_keys | {"under": under or None, "across": across}
        if kind != "pbr":
            return {"name": name, "kind": kind, "tune": tune}
        growth = self.life.max_growth_rate
        if self.question.objective == MMPA and (law := self.official):
            # The projections then follow the legal limit, where that is the lower.
            tune["range"] = [0.0, min(law.recovery_factor * (law.max_growth_rate / growth), 1.0)]
        return {"name": name, "kind": kind, "max_growth_rate": growth, "tune": tune}


def _mean_or_ends(values: Iterable[float]) -> list[float]:
    ordered = sorted(values)
    if ordered[-1] > UNLIKE * ordered[0]:
        return [ordered[0], ordered[-1]]
    return [fmean(ordered)]


def planned(draft: StockStudy) -> tuple[dict[str, bytes], StudyFiles]:
    """The files of the study, with all that follows from its population and its data.

    They are tried in a scratch folder, so that a bad option costs no earlier advice its place.
    What that trial worked out is returned too, since finding each start is slow.
    """
    with tempfile.TemporaryDirectory() as scratch:
        copies, files = _copies(draft, Path(scratch)), StudyFiles(Path(scratch))

        def plan_of(keys: Keys) -> Study:
            return Study(tomllib.loads(toml_text(keys)), NAME, files, NAME)

        try:
            # One replicate of one scenario checks the options, before any arithmetic with them.
            first: Keys = draft.settings() | {"procedure": [{"kind": "constant", "limit": 0}]}
            first["population"]["initial_status"] = (draft.question.status or USUAL_STATUS)[0]
            truth = plan_of(first | {"replicates": 1}).record.scenarios[0].truth
            study = _without_impossible_doubts(_with_doubts(_settled(draft, truth)), plan_of)
        except InputError as error:
            faults = (_in_options(message, draft.stock) for message in error.messages)
            raise InputError.of(*dict.fromkeys(faults)) from None
    return {name: text.encode() for name, text in study.texts().items()} | copies, files


def _copies(study: StockStudy, folder: Path) -> dict[str, bytes]:
    (folder / SURVEYS).parent.mkdir()
    write_surveys([area.surveys for area in study.stock.areas], folder / SURVEYS)
    if histories := [area.bycatch for area in study.stock.areas if area.bycatch]:
        write_bycatch(histories, folder / BYCATCH)
    if study.species == SPECIES:
        write_species(study.life, folder / SPECIES)
    return {name: (folder / name).read_bytes() for name in FILES if (folder / name).exists()}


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


def _without_impossible_doubts(study: StockStudy, plan_of: Callable[[Keys], Study]) -> StockStudy:
    """Skip each doubt that cannot be simulated, and say so. Any other fault is raised."""
    with suppress(InputError):
        plan_of(study.keys())
        return study
    bare = dataclasses.replace(study, doubts=[], further_doubts=[])
    plan_of(bare.keys())
    skipped, warnings = [], list(study.warnings)
    for doubt in (*study.doubts, *study.further_doubts):
        try:
            plan_of(dataclasses.replace(bare, doubts=[doubt]).keys())
        except InputError as error:
            why = f"cannot be simulated ({_in_options(error.messages[0], study.stock).cause()})"
            skipped.append(doubt)
            warnings.append(f"The limit if {doubt_words(doubt)} was skipped, as that {why}.")
    return dataclasses.replace(
        study,
        doubts=[doubt for doubt in study.doubts if doubt not in skipped],
        further_doubts=[doubt for doubt in study.further_doubts if doubt not in skipped],
        warnings=warnings,
    )


def _in_options(message: Message, stock: Stock) -> Message:
    """Each key becomes the option or the table that set it. They stay terms, for the page to word.

    The study's file, procedures and scenarios are left out of the place, and so are the cures
    that only its keys could make.
    """
    first = stock.areas[0]
    terms: dict[Part, Part] = {Key(key): Option(name) for key, name in _OPTIONS.items()}
    terms[Key("survey.history")] = first.surveys.file
    if first.bycatch is not None:
        terms[Key("bycatch.history")] = first.bycatch.file
    keys = [part for part in message.place if isinstance(part, Key | Option)]
    return dataclasses.replace(
        message,
        text=tuple(terms.get(part, part) for part in message.text),
        place=tuple(terms.get(part, part) for part in keys[-1:]),
        cures=tuple(cure for cure in message.cures if not isinstance(cure.option, Key)),
    )
