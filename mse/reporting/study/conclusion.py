"""What a study found, in plain sentences, for the report, the terminal and notebooks."""

from __future__ import annotations

import functools
from collections import defaultdict
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.drawing.words import capitalised, counted, listed, percentage, probability_text, sentences
from mse.reporting.study import cautions, clauses, survey_designs, uncertainty
from mse.reporting.study.bearings import Bearing, bearings_of
from mse.reporting.study.cautions import MOST_PROCEDURES
from mse.reporting.study.design import Design
from mse.reporting.study.grading import FAILS, grades
from mse.reporting.study.verdicts import Overview, Verdicts
from mse.reporting.words import (
    in_scenario,
    objective_phrase,
    parameter_name,
    scenario_name,
    setting_phrase,
    settings_phrase,
    species_of,
    status_note,
    vocabulary_of,
)
from mse.studies.values import column_name, text_of

if TYPE_CHECKING:
    from mse.store.results import StoredResults
    from mse.studies.model import Procedure, Tuned

_MOST_AIMS = 3
_MOST_POOLED = 24


@dataclass(frozen=True)
class Finding:
    """What became of one procedure. `text` follows its name."""

    procedure: str
    text: str
    fails: bool


class Conclusion:
    """Each part is worked out when it is first asked for. `design` is None before a grid is run."""

    def __init__(self, results: StoredResults) -> None:
        self.results, self.record = results, results.record
        self.design = Design(results) if "summary" in results.tables else None
        self._procedures = self.record.procedures[1:]

    @functools.cached_property
    def verdicts(self) -> Verdicts:
        assert self.design is not None
        return Verdicts(self.design)

    @functools.cached_property
    def overviews(self) -> dict[str, Overview]:
        """For the procedures that have results, and sentences of their own."""
        known = self.verdicts.overview if self.design else {}
        names = (procedure.name for procedure in self._procedures[:MOST_PROCEDURES])
        return {name: known[name] for name in names if name in known}

    @functools.cached_property
    def tunings(self) -> list[tuple[Tuned, Any]]:
        """Each row of the table `tuning`, after what lies behind it."""
        return [
            (self.record.tuning(row.procedure, getattr(row, "combination", "")), row)
            for row in self.results.tuning.itertuples()
        ]

    def notes_of(self, tuning: Tuned) -> str:
        return " ".join(note.cause(vocabulary_of(self.record)) for note in tuning.notes)

    @functools.cached_property
    def comparisons(self) -> list[survey_designs.DesignComparison]:
        return survey_designs.comparisons(self.results, self.design)

    @functools.cached_property
    def rankings(self) -> list[uncertainty.Ranking]:
        if (design := self.design) is None:
            return []
        procedures = design.shown[: uncertainty.MOST_PROCEDURES]
        return uncertainty.rankings(design, design.scenario(), procedures)

    @functools.cached_property
    def bearings(self) -> list[Bearing]:
        return bearings_of(self.design, self.verdicts) if self.design else []

    @property
    def tabled_bearings(self) -> list[Bearing]:
        """Those with more to them than the sentences say."""
        return [bearing for bearing in self.bearings if len(bearing.rows) > 1]

    def borne(self, name: str) -> list[str]:
        """Clauses on how far each setting can go before this procedure fails."""
        return [clause for bearing in self.bearings if (clause := bearing.clause(name))]

    @functools.cached_property
    def limits(self) -> pd.DataFrame:
        """The limits on real data, but for those that `comparisons` has.

        `place` names the area and the scenario, where there are several with data of their own.
        """
        if "limits" not in self.results.tables:
            return pd.DataFrame({"procedure": []})
        rows = self.results.limits
        rows = rows[~rows["procedure"].isin([one.procedure for one in self.comparisons])]
        areas, scenarios, places = rows["area"].nunique() > 1, rows["scenario"].nunique() > 1, []
        for row in rows.itertuples():
            area = f"in {row.area}" if areas and pd.notna(row.area) else ""
            scenario = in_scenario(self.record.label(row.scenario)) if scenarios else ""
            places.append(f"{area} {scenario}".strip())
        return rows.assign(place=places)

    def opening(self) -> str:
        """The population, the years and the objectives."""
        record, subject = self.record, "the population"
        if species := species_of(record):
            subject = f"the {species}"
        elif assessment := record.settings.get("population.assessment"):
            subject = f"the population of the assessment “{PurePath(assessment).stem}”"
        if self.design and self.design.subpopulations > 1:
            subject += f", in {self.design.subpopulations} subpopulations,"
        lengths = {record.settings.get("years")}
        if self.design is None:
            lengths = {tuning.settings.get("years") for tuning, _ in self.tunings}
        span = "under management"
        if len(lengths) == 1 and (years := lengths.pop()):
            span = f"for {counted(years, 'year')}"
            span += f" from {record.first_year}" if record.first_year else ""
        return sentences(f"This study follows {subject} {span}", *self._aims(), status_note(record))

    def _tuned_to(self, procedure: Procedure) -> tuple[str, ...]:
        """Its tunings' objectives, in the terms of the tunings' own settings."""
        tunings = procedure.tunings
        phrases = (
            objective_phrase(objective, tuning.settings, self.record.first_year)
            for tuning in tunings
            for objective in tuning.objectives
        )
        return tuple(dict.fromkeys(phrases))

    def _judged_by(self, procedure: Procedure) -> tuple[str, ...]:
        """Its objectives in the study's scenarios; or if it was only tuned, those of its tuning."""
        record = self.record
        if self.design is None or procedure.name not in self.verdicts.overview:
            return self._tuned_to(procedure)
        objectives = map(record.objective, self.verdicts.overview[procedure.name].objectives)
        return tuple(
            objective_phrase(one, record.settings, record.first_year) for one in objectives
        )

    def _aims(self) -> list[str]:
        groups = defaultdict(list)
        for procedure in self._procedures:
            if aims := self._judged_by(procedure):
                groups[aims].append(procedure.name)
        if len(groups) > _MOST_AIMS or any(len(aims) > _MOST_AIMS for aims in groups):
            return ["The objectives are given beside each verdict"]
        found = []
        for aims, names in groups.items():
            whose = f"Under {listed(names)}, the" if len(groups) > 1 else "The"
            found.append(f"{whose} objective is to {'; and to '.join(aims)}")
        return found

    def findings(self) -> list[Finding]:
        """For each procedure: its limit or tuned value, what it bears, and where it fails."""
        found = []
        unattainable = {row.procedure for _, row in self.tunings if row.outcome == "unattainable"}
        for procedure in self._procedures[:MOST_PROCEDURES]:
            name = procedure.name
            parts, fails = [*self.borne(name), *self._setting(procedure)], name in unattainable
            if overview := self.overviews.get(name):
                parts.append(clauses.verdict(overview))
                fails |= overview.tally.grade == FAILS
            parts += clauses.pooled_verdict(self.reference_set, name)
            if parts:
                found.append(Finding(name, clauses.joined(parts), fails))
        return found

    def _setting(self, procedure: Procedure) -> list[str]:
        """Clauses on what the procedure allows and what it was tuned to."""
        name = procedure.name
        for comparison in self.comparisons:
            if comparison.procedure == name:
                return clauses.compared(comparison)
        parts = clauses.limits_set(self.limits, name)
        parts += [clauses.tuned(one, row) for one, row in self.tunings if row.procedure == name]
        if procedure.borrowed:
            parts += clauses.borrowed(procedure.borrowed)[:1]  # what differs has its own section
        aims = self._tuned_to(procedure)
        if not set(aims) <= set(self._judged_by(procedure)):
            parts.append(f"was tuned to {'; and to '.join(aims)}")
        if parts or self.borne(name):
            return parts
        return clauses.mean_limit(self.design, name)

    @functools.cached_property
    def reference_set(self) -> pd.DataFrame:
        """The pooled verdicts, with their `grade` and their `point` of the grid in words."""
        if "reference_set" not in self.results.tables or self.design is None:
            return pd.DataFrame({"procedure": []})
        rows, keys = self.results.read("reference_set"), [one.key for one in self.design.crossed]
        points = [
            capitalised(settings_phrase({key: row[column_name(key)] for key in keys}))
            for row in rows.to_dict("records")
        ]
        return rows.assign(grade=grades(rows), point=points)

    def pooled_verdicts(self) -> tuple[pd.DataFrame, str]:
        """The rows of `reference_set` that there is room for, and a note if those are not all."""
        rows = self.reference_set
        if len(rows) <= _MOST_POOLED:
            return rows, ""
        spare = rows["probability"] - rows["required"]
        note = f"Each procedure's worst is shown. The table reference_set has all {len(rows):,}."
        return rows.loc[spare.groupby(rows["procedure"], sort=False).idxmin()], note

    def weights(self) -> list[str]:
        """The members of the reference set."""
        weights = {one.change: one.weight for one in self.record.scenarios if one.weight}
        return [
            f"{scenario_name(self.record.changes[change])} ({100 * weight:.3g}%)"
            for change, weight in weights.items()
        ]

    @functools.cached_property
    def extinctions(self) -> pd.DataFrame:
        """The rows of `summary` in which a replicate dies out, from the worst."""
        columns = ["scenario", "procedure", "subpopulation", "extinct"]
        rows = self.results.read("summary", columns=columns)
        return rows[rows["extinct"] > 0].sort_values("extinct", ascending=False, kind="stable")

    def warnings(self) -> list[str]:
        """What a reader must not miss."""
        found = list(cautions.failures(self.record))
        doubts = [note for note in self.record.notes if note.level == "warning"]
        found += [capitalised(note.cause(vocabulary_of(self.record))) for note in doubts]
        if self.design is not None:
            found += cautions.extinctions(self.design, self.extinctions)
            found += cautions.unfair_objectives(self.design, self.verdicts)
            found += cautions.still_rising(self.design)
            found += cautions.of_searches(self.record)
        return found

    def remarks(self) -> list[str]:
        """How far the verdicts reach, and what they depend on most."""
        found = []
        if len(self._procedures) > MOST_PROCEDURES:
            others = counted(len(self._procedures) - MOST_PROCEDURES, "other procedure")
            found.append(f"The report's tables have the {others}.")
        if self.design is None:
            return found
        found += [*self._sweeps(), *self._how_borne(self.design)]
        rows = self.overviews.values()
        if self.design.subpopulations > 1:
            joint = [
                f"{probability_text(row.joint, 0, 3)} under {row.procedure}"
                for row in rows
                if row.joint is not None
            ]
            least = ", at the lowest," if len(self.design.names) > 1 else ""
            together = f"The probability that all meet it together is{least} {listed(joint, 8)}"
            alone = "An objective's probability is for each subpopulation alone"
            found.append(sentences(alone, together if joint else ""))
        if counts := sorted({count for row in rows for count in row.judged or ()}):
            span = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
            found.append(
                "Recovery delay is judged only on the replicates that start below the target: "
                f"{span} of {self.design.replicates:,}."
            )
        return found + self._most_uncertain()

    def _how_borne(self, design: Design) -> list[str]:
        keys = [one.key for one in self.bearings]
        held = design.held(free=keys if len(keys) == 1 else ())
        moved = {one.key for one in design.crossed} | set(keys)
        if not self.bearings or not held or len(moved) < 2:
            return []
        return [f"What each bears is for one setting at a time, from {settings_phrase(held)}."]

    def _sweeps(self) -> list[str]:
        """For a procedure run at several values of one setting, those that meet its objective."""
        families: dict[tuple[str, str], dict[bool, list[str]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for procedure in self._procedures:
            sweep, overview = procedure.sweep, self.verdicts.overview.get(procedure.name)
            if sweep and overview and len(sweep.values) == 1:
                ((key, value),) = sweep.values.items()
                met = overview.tally.met == overview.tally.of and not overview.broken
                families[sweep.of, key][met].append(text_of(value))
        where = " in every scenario" if len(self.record.scenarios) > 1 else ""
        found = []
        for (name, key), values in families.items():
            passes, failures = (listed(values[met], 12) for met in (True, False))
            text = f"{name} meets its objective{where} with {parameter_name(key)} = {passes}"
            if not passes:
                text = f"{name} meets its objective{where} with no {parameter_name(key)} tried"
            elif failures:
                text += f", but not with {failures}"
            found.append(f"{text}.")
        return found

    def _most_uncertain(self) -> list[str]:
        leaders = defaultdict(list)
        for ranking in self.rankings:
            if (effect := ranking.effects[0]).clear:
                leaders[effect.key].append(f"{percentage(effect.share)} under {ranking.name}")
        if self.rankings and not leaders:
            return ["No uncertain setting moves final status by more than chance would."]
        return [
            f"Of the uncertain settings, {setting_phrase(key)} matters most. Its share of the "
            f"variation in final status is {listed(shares)}."
            for key, shares in leaders.items()
        ]

    def tuning_caution(self) -> str:
        """What a central value does not promise. Empty if there is none."""
        rows = self.results.tuning.query("outcome == 'tuned'")
        ends = zip(rows["value"], rows["lower"], rows["upper"], strict=True)
        if all(value in interval for value, *interval in ends):
            return ""
        return (
            "A central value only just meets its objective, so on fresh replicates it meets it "
            "about half the time."
        )
