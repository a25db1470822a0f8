"""Results of formats 1 to 3, as today's model. No other module reads the program's own text."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.biology.species import SPECIES
from mse.evaluation.objectives import Objective
from mse.evaluation.series import Quantity
from mse.evaluation.statistics import STATISTICS
from mse.evaluation.summary import summarised
from mse.files.toml_schema import validated
from mse.messages import File, InScenario, Message, Part, note, warning
from mse.studies.model import AreaRecord, Procedure, Record, Scenario, Tuned, default_objective
from mse.studies.scenarios import Stated, design_of, grid_scenarios, reference_set, set_aside_by
from mse.studies.searches import tuning_cases
from mse.studies.settings import SETTINGS
from mse.studies.study_file import NO_BYCATCH, ProcedureKeys, StudyKeys, objectives_of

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
ANY_OLD_PART = f"??/{'[0-9a-f]' * 24}/*-*-*.parquet"  # as a pattern within `parts`

Rows = dict[tuple[str, str], dict[str, Any]]  # of the table `tuning`, by procedure and combination


def upgraded(manifest: Mapping[str, Any], folder: Path) -> Record:
    """The record of the results in `folder`. What their tunings found is only in their table."""
    study = dict(manifest["study"])
    if table := study.pop("advice", None):  # no longer a key of a study, but one of its clients
        study["metadata"] = {"advice": table, "upgraded": True}
    manifest, rows = {**manifest, "study": study}, _tuning_rows(folder)
    if manifest["format_version"] == 3:
        record = _from_format_3(manifest, rows)
    else:
        record = _OldResults(manifest, rows).record()
    columns = _columns(folder / "replicates.parquet") or STATISTICS
    kept = {name: one for name, one in STATISTICS.items() if name in columns}
    return replace(record, statistics={k: Quantity(x.label, x.unit) for k, x in kept.items()})


def _found(row: Mapping[str, Any], replicates: int) -> dict[str, Any]:
    """The fields of `Tuned` that a row of the table `tuning` gives. Every value was central."""
    found = {name: row.get(name) for name in ("outcome", "value", "lower", "upper", "cautious")}
    return found | {
        "is_central": True,
        "central": row.get("value") if row.get("outcome") == "tuned" else None,
        "binding": row.get("binding_scenario") or "",
        "replicates": row.get("replicates") or replicates,
    }


def _from_format_3(manifest: Mapping[str, Any], rows: Rows) -> Record:
    """Its record was split between the top of the manifest and the key `record`."""
    dump = {**manifest, "statistics": {}}
    for key in ("scenarios", "procedures", "grid"):
        dump[key] = manifest["record"][key]
    dump |= manifest["record"]
    procedures = []
    for old in dump["procedures"]:
        tunings = [
            one | _found(rows.get((old["name"], one["combination"]), {}), dump["replicates"])
            for one in old["tunings"]
        ]
        if lent := old["borrowed"]:
            tunings = [one["tuning"] | _found(one, lent["replicates"]) for one in lent["values"]]
        procedures.append(old | {"tunings": tunings})
    return Record.read(dump | {"no_bycatch": procedures[0], "procedures": procedures[1:]})


def summary_today(
    summary: pd.DataFrame, replicates_of: Callable[[list[str]], pd.DataFrame]
) -> pd.DataFrame:
    """An old table `summary` as it is written today, from some scenarios' rows of `replicates`.

    There, a recovery that had not come was null. Format 1 lacks some statistics.
    """
    import numpy as np
    import pandas as pd

    trials = summary.groupby(["scenario", "procedure"], sort=False)["target_status"]
    targets, stocks = trials.first(), trials.size()
    names, remade = list(summary["scenario"].unique()), []
    # Some 200,000 rows at a time: each reading is slow, and all at once might not fit in memory.
    step = max(200_000 * len(names) // int(summary["replicates"].sum()), 1)
    for some in (names[first : first + step] for first in range(0, len(names), step)):
        rows = replicates_of(some).fillna({"recovery_year": np.inf})
        places = rows.groupby(["scenario", "procedure"]).indices
        stored = {name: rows[name].to_numpy() for name in STATISTICS if name in rows}
        for trial, target in targets.loc[some].items():
            shape = -1, stocks[trial]
            values = {name: own[places[trial]].reshape(shape) for name, own in stored.items()}
            unfished = stored["recovery_year"][places[trial[0], NO_BYCATCH]].reshape(shape)
            remade.append(summarised(values, unfished, target))
    columns = {name: np.concatenate([one[name] for one in remade]) for name in remade[0]}
    labels = summary.drop(columns=[name for name in columns if name in summary])
    return pd.concat([labels, pd.DataFrame(columns)], axis=1)


class _OldResults:
    """Formats 1 and 2, whose record must be worked out from their study."""

    def __init__(self, manifest: Mapping[str, Any], rows: Rows) -> None:
        self._manifest, self._rows = manifest, rows
        self._base: dict[str, Any] = manifest["settings"]
        self._ran = {entry["name"]: entry for entry in manifest["procedures"]}
        self.keys = validated(StudyKeys, manifest["study"], _FILE)
        self.grid = grid_scenarios(self.keys, _FILE)

    def record(self) -> Record:
        manifest, keys = self._manifest, self.keys
        names = manifest.get("names", {})
        optional: dict[str, Any] = defaultdict(lambda: None, manifest)
        weights = {name: one.weight for name, one in reference_set(keys, _FILE).items()}
        judged_by = self.judged_by(objectives_of(keys.objective))
        unfished = Procedure(name=NO_BYCATCH, objectives=judged_by)
        return Record(
            **{key: manifest[key] for key in ("name", "state", "seed", "replicates", "study")},
            **{key: manifest[key] for key in ("fingerprint", "versions", "settings")},
            **{key: optional[key] for key in ("title", "finished", "first_year", "species")},
            **design_of(keys, self.grid),
            real_stock=manifest.get("real_stock", "population.assessment" in self._base),
            recorded_status=manifest.get("recorded_status"),
            data=tuple(AreaRecord(**area) for area in manifest.get("data") or ()),
            subpopulations=names.get("subpopulations"),
            areas=names.get("areas"),
            scenarios=tuple(self._scenario(x, weights.get(str(x.change))) for x in self.grid),
            procedures=(unfished, *map(self.procedure, keys.procedure)),
            statistics={},
            notes=tuple(_note(text, manifest.get("recorded_status")) for text in manifest["notes"]),
        )

    def _scenario(self, stated: Stated, weight: float | None) -> Scenario:
        return Scenario(
            label=stated.label,
            change=str(stated.change),
            changes=stated.changes,
            settings=self._resolved(stated),
            drawn=tuple(stated.uncertain),
            weight=weight,
        )

    def _resolved(self, scenario: Stated) -> dict[str, Any]:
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

    def procedure(self, entry: ProcedureKeys) -> Procedure:
        ran = self._ran.get(entry.title, {})
        tuned_to = entry.tune.objectives() if entry.tune else ()
        stated = objectives_of(entry.objective) or tuned_to or objectives_of(self.keys.objective)
        return Procedure(
            name=entry.title,
            kind=entry.kind,
            ran=bool(ran),
            objectives=self.judged_by(stated),
            code=ran.get("code", entry.kind),
            parameters=ran.get("parameters", dict(entry.model_extra or {})),
            lag=entry.lag,
            max_change=ran.get("max_change", entry.max_change),
            phase_out=entry.phase_out,
            tunings=self._tunings(entry),
        )

    def _tunings(self, entry: ProcedureKeys) -> tuple[Tuned, ...]:
        if entry.tune is None:
            return ()
        tunings = []
        by_combination = tuning_cases(self.keys, entry.tune, _FILE, entry.title, self._scenario)
        for combination, cases in by_combination.items():
            row = self._rows.get((entry.title, combination), {})
            tunings.append(
                Tuned(
                    parameter=row.get("parameter")
                    or self._ran.get(entry.title, {}).get("tuned", ""),
                    objectives=entry.tune.objectives(),
                    combination=combination,
                    tuned_for={
                        key: cases[0].scenarios[0].changes[key] for key in entry.tune.for_each
                    },
                    cases=cases,
                    notes=_tuning_notes(row.get("message") or "", row.get("binding_scenario", "")),
                    **_found(row, self.keys.replicates),
                )
            )
        return tuple(tunings)


_GIVE_THE_SIZE = ("population.abundance", "survey.history", "population.assessment")


def _fill_defaults(settings: dict[str, Any], scenario: Stated) -> None:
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


def _columns(path: Path) -> list[str]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return list(pq.read_schema(path).names)
    except (OSError, pa.ArrowException):
        return []


def _tuning_rows(folder: Path) -> Rows:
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


def _tuning_notes(message: str, scenario: str) -> tuple[Message, ...]:
    notes = []
    for text in filter(None, re.split(rf"(?<=\.) (?={'|'.join(_TUNING_CODES)})", message)):
        code = next((code for form, code in _TUNING_CODES.items() if re.match(form, text)), "")
        before, found, after = text.partition(str(InScenario(scenario)))
        parts: tuple[Part, ...] = (before, InScenario(scenario), after) if found else (text,)
        notes.append(warning(*parts, code=code))
    return tuple(notes)
