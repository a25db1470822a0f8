"""What a study found, in plain sentences, for the report, the terminal and notebooks."""

from __future__ import annotations

import functools
from collections import defaultdict
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import pandas as pd

from mse.reporting.study import clauses, survey_designs, uncertainty
from mse.reporting.study.design import Design
from mse.reporting.study.grading import FAILS, grades
from mse.reporting.study.verdicts import Verdicts
from mse.reporting.words import (
    Aim,
    counted,
    in_scenario,
    interval_text,
    listed,
    parameter_name,
    percentage,
    probability_text,
    sentences,
    setting_phrase,
    species_of,
    status_note,
)
from mse.store.results import Results, procedure_entries
from mse.studies.study_file import NO_BYCATCH

_MOST_PROCEDURES = 8  # that have sentences of their own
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

    def __init__(self, results: Results) -> None:
        self.results, self._manifest = results, results.manifest
        self.design = Design(results) if "summary" in results.tables else None
        self._procedures = list(procedure_entries(self._manifest))

    @functools.cached_property
    def verdicts(self) -> Verdicts:
        assert self.design is not None
        return Verdicts(self.design)

    @functools.cached_property
    def comparisons(self) -> list[survey_designs.Comparison]:
        return survey_designs.comparisons(self.results, self.design)

    @functools.cached_property
    def rankings(self) -> list[uncertainty.Ranking]:
        return uncertainty.rankings(self.design) if self.design else []

    @functools.cached_property
    def _overview(self) -> dict[str, dict[str, Any]]:
        return {row["procedure"]: row for row in self.verdicts.overview} if self.design else {}

    @functools.cached_property
    def limits(self) -> pd.DataFrame:
        """The limits on real data, but for those that `comparisons` has.

        `place` names the area and the scenario, where there are several with data of their own.
        """
        if "limits" not in self.results.tables:
            return pd.DataFrame({"procedure": []})
        rows = self.results.limits
        rows = rows[~rows["procedure"].isin([one.procedure for one in self.comparisons])]
        areas, scenarios = rows["area"].nunique() > 1, rows["scenario"].nunique() > 1
        places = [
            f"in {row.area} " * (areas and pd.notna(row.area))
            + in_scenario(row.scenario) * scenarios
            for row in rows.itertuples()
        ]
        return rows.assign(place=[place.strip() for place in places])

    def opening(self) -> str:
        """The population, the years and the objectives."""
        settings, first = self._manifest["settings"], self._manifest.get("first_year")
        subject = "the population"
        if species := species_of(self._manifest):
            subject = f"the {species}"
        elif assessment := settings.get("population.assessment"):
            subject = f"the population of the assessment “{PurePath(assessment).stem}”"
        if self.design and self.design.subpopulations > 1:
            subject += f", in {self.design.subpopulations} subpopulations,"
        span = "under management"
        if years := settings.get("years"):
            span = f"for {counted(years, 'year')}" + (f" from {first}" if first else "")
        return sentences(
            f"This study follows {subject} {span}", *self._aims(), status_note(self._manifest)
        )

    def _aims(self) -> list[str]:
        texts = {r.procedure: r.objective.split(" and ") for r in self.results.tuning.itertuples()}
        texts |= {name: row["objectives"] for name, row in self._overview.items()}
        groups = defaultdict(list)
        for name in self._procedures:
            if name in texts:
                groups[tuple(texts[name])].append(name)
        if len(groups) > _MOST_AIMS or any(len(aims) > _MOST_AIMS for aims in groups):
            return ["The objectives are given beside each verdict"]
        return [
            (f"Under {listed(names)}, the objective" if len(groups) > 1 else "The objective")
            + " is to "
            + "; and to ".join(Aim.of(text).phrase(self._manifest) for text in aims)
            for aims, names in groups.items()
        ]

    def findings(self) -> list[Finding]:
        """For each procedure: its limit or tuned value, and where it fails."""
        found = []
        for name in self._procedures[:_MOST_PROCEDURES]:
            row = self._overview.get(name)
            parts = [*self._setting(name), *([clauses.verdict(row)] if row else [])]
            parts += clauses.pooled_verdict(self.reference_set, name)
            unattainable = self.results.tuning.query("outcome == 'unattainable'")["procedure"]
            fails = name in set(unattainable) or bool(row and row["tally"]["grade"] == FAILS)
            if parts:
                text = sentences(parts[0], *(f"It {part}" for part in parts[1:]))
                found.append(Finding(name, text, fails))
        return found

    def _setting(self, name: str) -> list[str]:
        """Clauses on what the procedure allows and what it was tuned to."""
        for comparison in self.comparisons:
            if comparison.procedure == name:
                return clauses.compared(comparison)
        parts = clauses.limits_set(self.limits, name)
        for row in self.results.tuning[self.results.tuning["procedure"] == name].itertuples():
            parameter = parameter_name(row.parameter)
            if row.outcome == "unattainable":
                return [f"cannot meet its objective with any {parameter} that was tried"]
            quality = f"95 % interval {interval_text(row.lower, row.upper)}"
            if row.outcome == "at-bound":
                quality = "the least cautious tried, as all meet the objective"
            parts.append(f"is tuned to {parameter} = {row.value:g} ({quality})")
        return parts or clauses.mean_limit(self.design, name)

    @functools.cached_property
    def reference_set(self) -> pd.DataFrame:
        """The pooled verdicts with their grades; no rows if the study has no reference set."""
        if "reference_set" not in self.results.tables:
            return pd.DataFrame({"procedure": []})
        rows = self.results.read("reference_set")
        return rows.assign(grade=grades(rows))

    def pooled_verdicts(self) -> tuple[pd.DataFrame, str]:
        """The rows of `reference_set` that there is room for, and a note if those are not all."""
        rows = self.reference_set
        if len(rows) <= _MOST_POOLED:
            return rows, ""
        spare = rows["probability"] - rows["required"]
        note = f"Each procedure's worst is shown. The table reference_set has all {len(rows):,}."
        return rows.loc[spare.groupby(rows["procedure"], sort=False).idxmin()], note

    @functools.cached_property
    def extinctions(self) -> pd.DataFrame:
        """The rows of `summary` in which a replicate dies out, from the worst."""
        columns = ["scenario", "procedure", "subpopulation", "extinct"]
        if self.design is None:
            return pd.DataFrame(columns=columns)
        rows = self.results.read("summary", columns=columns)
        return rows[rows["extinct"] > 0].sort_values("extinct", ascending=False, kind="stable")

    def warnings(self) -> list[str]:
        """What a reader must not miss."""
        if self.design is None:
            return []
        found = []
        lost = self.extinctions.groupby("procedure", sort=False)
        for name, rows in list(lost)[:_MOST_PROCEDURES]:
            worst, count = next(rows.itertuples()), rows["scenario"].nunique()
            who = self.design.subpopulation_label(worst.subpopulation) or "The population"
            how = "even with no bycatch" if name == NO_BYCATCH else f"under {name}"
            where = f" {in_scenario(worst.scenario)}" * (len(self.design.names) > 1)
            found.append(
                sentences(
                    f"{who} goes extinct in {percentage(worst.extinct)} of the replicates "
                    f"{how}{where}",
                    f"There are extinctions in {counted(count - 1, 'other scenario')} too"
                    * (count > 1),
                )
            )
        if len(lost) > _MOST_PROCEDURES:
            more = counted(len(lost) - _MOST_PROCEDURES, "more procedure")
            found.append(f"There are extinctions under {more}.")
        baseline, *others = self.verdicts.overview
        if baseline["tally"]["grade"] == FAILS and any(
            baseline["lowest_objective"] in row["objectives"] for row in others
        ):
            failed = baseline["tally"]["of"] - baseline["tally"]["met"]
            where = f" in {counted(failed, 'scenario')}" * (len(self.design.names) > 1)
            found.append(f"The objective fails{where} even with no bycatch.")
        found += [f"{row['procedure']}: {row['warning']}" for row in others if row["warning"]]
        return found

    def remarks(self) -> list[str]:
        """How far the verdicts reach, and what they depend on most."""
        found = []
        if len(self._procedures) > _MOST_PROCEDURES:
            others = counted(len(self._procedures) - _MOST_PROCEDURES, "other procedure")
            found.append(f"The report's tables have the {others}.")
        if self.design is None:
            return found
        rows = self.verdicts.overview[1 : _MOST_PROCEDURES + 1]
        if self.design.subpopulations > 1:
            joint = [
                f"{probability_text(row['joint'], 0, 3)} under {row['procedure']}"
                for row in rows
                if row["joint"] is not None
            ]
            least = ", at the lowest," * (len(self.design.names) > 1)
            found.append(
                sentences(
                    "An objective's probability is for each subpopulation alone",
                    f"The probability that all meet it together is{least} {listed(joint, 8)}"
                    * bool(joint),
                )
            )
        if judged := [row["judged"] for row in rows if row["judged"] is not None]:
            least, most = min(low for low, _ in judged), max(high for _, high in judged)
            count = f"{least:,}" if least == most else f"{least:,} to {most:,}"
            found.append(
                "Recovery delay is judged only on the replicates that start below the target: "
                f"{count} of {self.design.replicates:,}. The median delay counts the rest as 0."
            )
        return found + self._most_uncertain()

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
        """What a tuned value does not promise. Empty if there is none."""
        tuned = self.results.tuning[self.results.tuning["outcome"] == "tuned"]
        if tuned.empty:
            return ""
        ends = defaultdict(list)
        for row in tuned.drop_duplicates("procedure").to_dict("records"):
            if row.get("cautious") in ("lower", "upper"):
                ends[row["cautious"]].append(row["procedure"])
        cautious = [
            f"the {end} end" + f" for {listed(names)}" * (len(ends) > 1)
            for end, names in ends.items()
        ]
        return sentences(
            "A tuned value only just meets its objective, so on fresh replicates it meets it about "
            "half the time",
            f"To be surer, use the cautious end of its interval, which is {listed(cautious)}"
            * bool(ends),
        )
