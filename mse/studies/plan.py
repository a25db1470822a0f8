"""What the other packages may know of a study: its scenarios and procedures, checked."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.files.disk import safe_name
from mse.files.toml_schema import validated
from mse.studies.cautions import plan_notes, scenario_notes
from mse.studies.data_files import StudyFiles, digest
from mse.studies.procedures import procedure_plans
from mse.studies.reference_set import check_poolable, reference_note, reference_set
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import grid_scenarios, text_of, with_dotted_uncertainty
from mse.studies.study_file import StudyKeys

if TYPE_CHECKING:
    import pyarrow as pa


class StudyPlan:
    """The inside of a `Study`, which shows its users much less.

    Attributes:
        data: What the file holds, as it was read.
        keys: The same, checked and with its defaults.
        file: The file, as a message should name it.
        files: The other files that it names.
        grid: The scenarios.
        reference_set: Those of them that have weights, by name.
        procedures: The run without bycatch, and then each procedure.
    """

    def __init__(self, data: Mapping[str, Any], file: str, folder: Path, default_name: str) -> None:
        self.data = with_dotted_uncertainty(dict(data), file)
        self.keys = validated(StudyKeys, self.data, file)
        self.file = file
        self.files = StudyFiles(folder)
        self.name = self.keys.name or default_name
        self.seed, self.replicates = self.keys.seed, self.keys.replicates
        self.grid = [
            ScenarioModel(one, self.seed, self.files) for one in grid_scenarios(self.keys, file)
        ]
        self.reference_set = reference_set(self.keys, file)
        self.procedures = procedure_plans(self.keys, file, self.files)
        self._verify()

    def size(self) -> str:
        counts = {
            "scenario": len(self.grid),
            "procedure": len(self.procedures) - 1,
            "replicate": self.replicates,
        }
        return " × ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())

    def scenario_models(self) -> Iterator[ScenarioModel]:
        yield from self.grid
        for plan in self.procedures:
            yield from plan.tuning.scenarios if plan.tuning else ()

    def _verify(self) -> None:
        notes = self.files.notes
        if members := self.reference_set:
            notes[reference_note(members)] = None
            points = [[m for m in self.grid if m.scenario.change == name] for name in members]
            for pooled in zip(*points, strict=True):
                check_poolable(pooled)
        for model in self.scenario_models():
            model.verify(self.replicates)
            notes.update(dict.fromkeys(scenario_notes(model)))
        for plan in self.procedures:
            notes.update(dict.fromkeys(plan_notes(plan, self.grid, self.replicates, self.file)))

    def fit_assessments(self, jobs: int, progress: bool) -> None:
        sources = {
            b.settings.population.assessment
            for b in self.scenario_models()
            if not b.population.ready
        }
        for source in sorted(map(str, sources)):
            self.files.conditioning(source, jobs=jobs, progress=progress)
        if sources:
            self._verify()

    def default_folder(self) -> Path:
        """`results/<name>`. A dictionary with no name gets a folder for each different study."""
        unnamed = self.file == "study" and not self.keys.name
        name = f"{self.name}-{self.fingerprint()[:8]}" if unnamed else self.name
        return Path("results") / safe_name(name)

    def fingerprint(self) -> str:
        """Changes whenever any stored table would."""
        scenarios = [(b.name, b.key, b.identity("reading")) for b in self.grid]
        plans = [plan.fingerprint() for plan in self.procedures]
        weights = [(name, member.weight) for name, member in self.reference_set.items()]
        return digest(self.replicates, scenarios, plans, *weights)

    def varied(self) -> list[str]:
        return list(dict.fromkeys(key for b in self.grid for key in b.scenario.changes))

    def scenario_table(self) -> pa.Table:
        import pyarrow as pa

        columns = {
            "scenario": [b.name for b in self.grid],
            "change": [b.scenario.change for b in self.grid],
        }
        for key in self.varied():
            values = [model.setting(key) for model in self.grid]
            if any(isinstance(value, list | dict) for value in values):
                values = [None if value is None else text_of(value) for value in values]
            columns[key.replace(".", "_")] = values
        table = pa.table(columns)
        if not self.reference_set:
            return table
        weights = {name: member.weight for name, member in self.reference_set.items()}
        return table.append_column("weight", pa.array(map(weights.get, columns["change"])))
