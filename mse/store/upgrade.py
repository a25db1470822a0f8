"""Records for the results of formats 1 and 2. No other module reads the program's own text."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.biology.species import SPECIES
from mse.evaluation.objectives import Objective
from mse.evaluation.statistics import STATISTICS
from mse.evaluation.summary import summarised
from mse.files.toml_schema import validated
from mse.messages import File, InScenario, Message, Part, note, warning
from mse.store.describing import design_fields, scenario_record, tuning_record, with_roles
from mse.store.record import AreaRecord, CaseRecord, ProcedureRecord, Record, TuningRecord
from mse.studies.procedures import default_objective
from mse.studies.reference_set import reference_set
from mse.studies.scenarios import Scenario, grid_scenarios, set_aside_by
from mse.studies.settings import SETTINGS
from mse.studies.study_file import NO_BYCATCH, ProcedureKeys, StudyKeys, objectives_of
from mse.studies.tuning_plan import tuning_cases

if TYPE_CHECKING:
    import pandas as pd

_NOTE_CODES = {
    "read": r": read [\d,]+ animals in |: the latest estimate |^the reference set is ",
    "left-by-history": r"^the bycatch history alone would leave ",
    "assumed-growth": r"for seals is 0\.12",
}
# How each sentence, or pair of sentences, in a tuning's `message` began.
_TUNING_CODES = {
    "No value of ": "unattainable",
    "Every value tried ": "at-bound",
    "No number of replicates ": "open-interval",
    r"With [\d,]+ replicates ": "open-interval",
    "The objective is met only ": "met-in-the-middle",
    "max_delay is judged on ": "few-judged",
    "The run ends in year ": "cut-short",
}
_FILE = File("manifest.json")


def upgraded(manifest: Mapping[str, Any], folder: Path) -> Record:
    """The record of the results in `folder`, worked out from their study and their tunings."""
    old = _OldResults(manifest, folder)
    names = manifest.get("names", {})
    entries = old.keys.procedure
    unfished = ProcedureRecord(
        name=NO_BYCATCH,
        role="no-bycatch",
        objectives=old.judged_by(objectives_of(old.keys.objective)),
    )
    return Record(
        **{key: manifest[key] for key in ("name", "state", "seed", "replicates", "study")},
        **{key: manifest[key] for key in ("fingerprint", "versions", "settings")},
        **design_fields(old.keys, old.grid),
        title=manifest.get("title"),
        finished=manifest.get("finished"),
        first_year=manifest.get("first_year"),
        species=manifest.get("species"),
        real_stock=manifest.get("real_stock", "population.assessment" in manifest["settings"]),
        recorded_status=manifest.get("recorded_status"),
        data=tuple(AreaRecord(**area) for area in manifest.get("data") or ()),
        subpopulations=names.get("subpopulations"),
        areas=names.get("areas"),
        scenarios=old.scenarios,
        procedures=with_roles(
            [unfished, *map(old.procedure, entries)],
            {entry.title: entry.tune for entry in entries if entry.tune},
            old.keys,
        ),
        notes=tuple(_note(text, manifest.get("recorded_status")) for text in manifest["notes"]),
    )


def summary_today(
    summary: pd.DataFrame, replicates_of: Callable[[str], pd.DataFrame]
) -> pd.DataFrame:
    """An old table `summary` as it is written today, from each scenario's rows of `replicates`.

    There, a recovery that had not come was null. Format 1 lacks some statistics.
    """
    import numpy as np
    import pandas as pd

    remade = []
    for scenario, rows in summary.groupby("scenario", sort=False):
        trials = replicates_of(scenario).fillna({"recovery_year": np.inf}).groupby("procedure")
        stocks = rows["subpopulation"].nunique()
        unfished = trials.get_group(NO_BYCATCH)["recovery_year"].to_numpy().reshape(-1, stocks)
        for name, target in rows.groupby("procedure", sort=False)["target_status"].first().items():
            own = trials.get_group(name)
            values = {x: own[x].to_numpy().reshape(-1, stocks) for x in STATISTICS if x in own}
            remade.append(summarised(values, unfished, target))
    columns = {name: np.concatenate([one[name] for one in remade]) for name in remade[0]}
    labels = summary.drop(columns=[name for name in columns if name in summary])
    return pd.concat([labels, pd.DataFrame(columns)], axis=1)


class _OldResults:
    def __init__(self, manifest: Mapping[str, Any], folder: Path) -> None:
        self._base: dict[str, Any] = manifest["settings"]
        self._ran = {entry["name"]: entry for entry in manifest["procedures"]}
        self._rows = _tuning_rows(folder)
        self.keys = validated(StudyKeys, manifest["study"], _FILE)
        self.grid = grid_scenarios(self.keys, _FILE)
        weights = {name: one.weight for name, one in reference_set(self.keys, _FILE).items()}
        self.scenarios = tuple(
            scenario_record(one, self._resolved(one), weights.get(str(one.change)))
            for one in self.grid
        )

    def _resolved(self, scenario: Scenario) -> dict[str, Any]:
        """As far as can be told without the study's files, which may be gone or changed."""
        void = set_aside_by(scenario.changes, self.keys)
        if "population.species" in scenario.changes:
            void |= {f"population.{key}" for key in ("max_growth_rate", "plus_group")}
        if "population.survival" not in scenario.changes and not self.keys.population.survival:
            void -= {"population.species"}
        settings = {key: scenario.get(key) for key in SETTINGS}
        settings |= {key: value for key, value in self._base.items() if key not in void}
        settings |= scenario.changes
        if not scenario.gives("population.assessment"):
            _fill_defaults(settings, scenario)
        if any(settings[key] for key in _GIVE_THE_SIZE):
            settings["population.carrying_capacity"] = None
        return {k: v for k, v in settings.items() if v is not None and k not in scenario.uncertain}

    def judged_by(self, stated: tuple[Objective, ...]) -> tuple[Objective, ...]:
        targets = dict.fromkeys(one.settings.target_status for one in self.grid)
        return stated or tuple(map(default_objective, targets))

    def procedure(self, entry: ProcedureKeys) -> ProcedureRecord:
        ran = self._ran.get(entry.title, {})
        tuned_to = entry.tune.objectives() if entry.tune else ()
        stated = objectives_of(entry.objective) or tuned_to or objectives_of(self.keys.objective)
        return ProcedureRecord(
            name=entry.title,
            kind=entry.kind,
            role="other",
            ran=bool(ran),
            objectives=self.judged_by(stated),
            code=ran.get("code", entry.kind),
            parameters=ran.get("parameters", dict(entry.model_extra or {})),
            lag=entry.lag,
            max_change=ran.get("max_change", entry.max_change),
            phase_out=entry.phase_out,
            tunings=self._tunings(entry),
        )

    def _tunings(self, entry: ProcedureKeys) -> tuple[TuningRecord, ...]:
        if entry.tune is None:
            return ()
        varied = list(dict.fromkeys(key for one in self.grid for key in one.changes))
        by_combination = tuning_cases(self.keys, entry.tune, _FILE, entry.title, lambda one: one)
        tunings = []
        for combination, cases in by_combination.items():
            row = self._rows.get((entry.title, combination), {})
            records = [
                CaseRecord(
                    label=case.label,
                    scenarios=tuple(
                        scenario_record(
                            one, self._resolved(one), weight if case.label.pooled else None
                        )
                        for one, weight in zip(case.scenarios, case.weights, strict=True)
                    ),
                )
                for case in cases
            ]
            parameter = row.get("parameter") or self._ran.get(entry.title, {}).get("tuned", "")
            notes = _tuning_notes(row.get("message") or "", row.get("binding_scenario", ""))
            tunings.append(
                tuning_record(entry.tune, parameter, combination, records, varied, notes)
            )
        return tuple(tunings)


_GIVE_THE_SIZE = ("population.abundance", "survey.history", "population.assessment")


def _fill_defaults(settings: dict[str, Any], scenario: Scenario) -> None:
    """Those that a life history settles, which a manifest lacks if its grid moves them."""
    defaults: dict[str, Any] = {}
    if not scenario.gives("population.survival"):
        defaults["population.species"] = "common-dolphin"
    life = SPECIES.get(settings["population.species"] or defaults.get("population.species", ""))
    if life and not scenario.gives("population.max_birth_rate"):
        defaults["population.max_growth_rate"] = life.max_growth_rate
    if not scenario.gives("population.mnpl"):
        defaults["population.density_shape"] = 1.0
    if not scenario.gives("bycatch.history"):
        defaults["population.initial_status"] = 0.99
    for key, value in defaults.items():
        if settings[key] is None:
            settings[key] = value


def _tuning_rows(folder: Path) -> dict[tuple[str, str], dict[str, Any]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(folder / "tuning.parquet") as file:
            rows = file.read().to_pylist()
    except (OSError, pa.ArrowException):
        return {}  # whoever reads the table will say that it is damaged
    return {(row["procedure"], row.get("combination") or ""): row for row in rows}


def _note(text: str, recorded_status: float | None) -> Message:
    code = next((code for code, form in _NOTE_CODES.items() if re.search(form, text)), "")
    facts = {"status": recorded_status or 0.0} if code == "left-by-history" else {}
    return note(text, code=code, facts=facts)


def _tuning_notes(message: str, scenario: str) -> list[Message]:
    notes = []
    for text in filter(None, re.split(rf"(?<=\.) (?={'|'.join(_TUNING_CODES)})", message)):
        code = next((code for form, code in _TUNING_CODES.items() if re.match(form, text)), "")
        before, found, after = text.partition(str(InScenario(scenario)))
        parts: tuple[Part, ...] = (before, InScenario(scenario), after) if found else (text,)
        notes.append(warning(*parts, code=code))
    return notes
