"""What the other packages may know of a study: its scenarios and procedures, checked."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError, placed
from mse.files.disk import safe_name
from mse.files.toml_schema import validated
from mse.messages import File, collected, note, tell
from mse.studies.advice_plan import advice_plans
from mse.studies.break_even import BreakEvenPlan, break_even_plans, break_even_ranges
from mse.studies.cautions import (
    refuse_unnamed_joins,
    review_pairing,
    review_procedure,
    review_scenario,
)
from mse.studies.data_files import StudyFiles, digest
from mse.studies.inheritance import FILE_KEYS, file_named, with_lent_settings
from mse.studies.loans import Lender
from mse.studies.procedures import ProcedurePlan, loans_of, procedure_plans
from mse.studies.reference_set import check_poolable, reference_note, reference_set
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import changed, dotted, grid_scenarios, with_dotted_uncertainty
from mse.studies.settings import STATUS, Settings
from mse.studies.study_file import StudyKeys
from mse.studies.tuning_plan import TuningPlan
from mse.studies.unknown_status import statuses_to_try
from mse.studies.values import column_name, column_of, distinct, text_of, value_of

if TYPE_CHECKING:
    import pyarrow as pa

_MNPL = "population.mnpl"
_IMPLIED = ("population.max_growth_rate", "population.density_shape", _MNPL)


class StudyPlan:
    """The inside of a `Study`, which shows its users much less.

    Attributes:
        data: What the file holds, with any settings that a lender or the surveys supply.
        keys: The same, checked and with its defaults.
        file: The file, as a message should name it.
        path: Where the file is, if there is one.
        files: The other files that it names.
        grid: The scenarios.
        reference_set: Those of them that have weights, by name.
        notes: What its user should hear, once it is run or checked.
        procedures: The run without bycatch, and then each procedure.
        break_even: The range to search, for each setting that is to have a break-even.
    """

    def __init__(
        self,
        data: Mapping[str, Any],
        file: str,
        folder: Path,
        default_name: str,
        *,
        files: StudyFiles | None = None,
        lender: Lender | None = None,
        path: Path | None = None,
    ) -> None:
        self.file = File(file)
        self._own = with_dotted_uncertainty(dict(data), self.file)
        keys = validated(StudyKeys, self._own, self.file)
        self.files, self.path = files or StudyFiles(folder), path
        self._lender = lender
        self.name = keys.name or default_name
        self.seed, self.replicates = keys.seed, keys.replicates
        with collected() as self.notes:
            with placed(self.file):
                loans = loans_of(keys, folder, lender)
                self.data = with_lent_settings(self._own, keys, loans, folder)
            self._lay_out(validated(StudyKeys, self.data, self.file) if loans else keys)
            if statuses := statuses_to_try(self.grid):
                tell(
                    note(
                        f"no initial_status is given, so these are tried: {text_of(statuses)}",
                        code="read",
                    )
                )
                self.data["grid"] = dotted(self.keys.grid) | {STATUS: statuses}
                self._lay_out(validated(StudyKeys, self.data, self.file))
            keys = self.keys
            self.reference_set = reference_set(keys, self.file)
            build = functools.partial(
                procedure_plans, file=self.file, inputs=self.files, grid=self.grid, lender=lender
            )
            self.procedures = advice_plans(keys, self.grid, build) if keys.advice else build(keys)
            self.break_even = break_even_ranges(keys, self.file)
            self._verify()

    def _lay_out(self, keys: StudyKeys) -> None:
        self.keys = keys
        self.grid = [
            ScenarioModel(one, self.seed, self.files) for one in grid_scenarios(keys, self.file)
        ]

    def again(self, *, replicates: int | None = None, lender: Lender | None = None) -> StudyPlan:
        """The same study, with the files that it names read afresh."""
        data = self._own if replicates is None else self._own | {"replicates": replicates}
        return StudyPlan(
            data,
            self.file.name,
            self.files.folder,
            self.name,
            lender=lender or self._lender,
            path=self.path,
        )

    def named_files(self) -> set[Path]:
        """The data and species files behind its scenarios."""
        scenarios = [model.scenario for model in self.scenario_models()]
        names = [scenario.get(key) for scenario in scenarios for key in FILE_KEYS]
        names += [one.file.plain() for one in self.keys.uncertain.values() if one.file]
        paths = {file_named(name, self.files.folder) for name in distinct(names)}
        return {path for path in paths if path and path.is_file()}

    def size(self) -> str:
        counts = {
            "scenario": len(self.grid),
            "procedure": len(self.procedures) - 1,
            "replicate": self.replicates,
        }
        return " × ".join(
            f"1 {noun}" if count == 1 else f"{count:,} {noun}s" for noun, count in counts.items()
        )

    def implied(self) -> dict[str, Any]:
        """What the base case has of growth and density dependence, where the file does not say.

        They come from the species, so no scenario of a grid that sets them can tell.
        """
        unsaid = [key for key in _IMPLIED if value_of(self.keys, key) is None]
        if not (wanted := [key for key in unsaid if key in dotted(self.keys.grid)]):
            return {}
        first = self.grid[0].scenario
        try:
            with collected():
                base = changed(self.keys, {}, first.label, first.change, first.place)
                model = ScenarioModel(base, self.seed, self.files)
                values = {key: model.setting(key) for key in wanted}
                if _MNPL in wanted and not base.uncertain:
                    values[_MNPL] = float(model.mnpl(range(1), 1).mean())
        except InputError:  # only the grid's own values make a population
            return {}
        return values

    def scenario_models(self) -> Iterator[ScenarioModel]:
        yield from self.grid
        for tuning in self.tunings():
            yield from tuning.scenarios

    def tunings(self) -> list[TuningPlan]:
        return [plan.tuning for plan in self.procedures if plan.tuning]

    def searches(self, procedures: Sequence[ProcedurePlan] | None = None) -> list[BreakEvenPlan]:
        """The break-evens to find, for these procedures or else for all."""
        plans = self.procedures if procedures is None else procedures
        return list(break_even_plans(self.break_even, self.grid, plans))

    def weight_of(self, model: ScenarioModel) -> float | None:
        """A scenario's share of the reference set, if it is in it."""
        member = self.reference_set.get(str(model.scenario.change))
        return member.weight if member else None

    def _verify(self) -> None:
        if members := self.reference_set:
            tell(reference_note(members))
            points = [[m for m in self.grid if str(m.scenario.change) == name] for name in members]
            for pooled in zip(*points, strict=True):
                check_poolable(pooled)
        self._verify_scenarios()
        refuse_unnamed_joins(list(self.scenario_models()))
        for tuning in self.tunings():
            for case in tuning.all_cases:
                check_poolable(case.scenarios)
        for plan in self.procedures:
            review_procedure(plan, self.grid, self.replicates, self.file)
        self._verify_searches()

    def _verify_scenarios(self) -> None:
        """Where a real history would leave the stock is said once for each history."""
        models = list(self.scenario_models())
        several = len({model.settings.bycatch.history for model in models}) > 1
        said = set()
        for model in models:
            with collected() as notes:
                model.verify(self.replicates)
                review_scenario(model)
            history = model.settings.bycatch.history
            for one in notes:
                if one.code != "left-by-history":
                    tell(one)
                    continue
                about = (history, model.settings.survey.history, one.facts["subpopulation"])
                if about not in said:
                    said.add(about)
                    tell(one.within(File(str(history))) if several else one)

    def _verify_searches(self) -> None:
        """Refuse a range at either end of which the study could not run."""
        ends: dict[tuple[str, str], list[ScenarioModel]] = {}
        for search in self.searches():
            key = (search.setting, str(search.label))
            with collected() as notes:
                if key not in ends:
                    ends[key] = [search.at(value, self.keys) for value in search.bounds]
                    for model in ends[key]:
                        model.verify(self.replicates)
                        review_scenario(model)
                for model in ends[key]:
                    plan = search.procedure
                    review_pairing(plan, plan.objectives, model, self.replicates)
            tell(
                *(one for one in notes if one.code == "no-effect")
            )  # the rest are of the ends alone

    def fit_assessments(self, jobs: int, progress: bool) -> None:
        waiting = [model for model in self.scenario_models() if not model.population.ready]
        if not waiting:
            return
        with collected() as notes:
            tell(*self.notes)
            for source in sorted({str(model.settings.population.assessment) for model in waiting}):
                self.files.conditioning(source, jobs=jobs, progress=progress)
            self._verify()
        self.notes = notes

    def default_folder(self) -> Path:
        """`results/<name>`. A dictionary with no name gets a folder for each different study."""
        unnamed = self.file.name == "study" and not self.keys.name
        name = f"{self.name}-{self._numbers()[:8]}" if unnamed else self.name
        return Path("results") / safe_name(name)

    def _numbers(self) -> str:
        scenarios = [(b.name, b.key, b.identity("reading")) for b in self.grid]
        plans = [plan.fingerprint() for plan in self.procedures]
        weights = [(name, member.weight) for name, member in self.reference_set.items()]
        return digest(self.replicates, scenarios, plans, *weights)

    def fingerprint(self) -> str:
        """Changes whenever a table, a figure or the report would.

        The simulation knows neither the calendar nor any name, so its keys do not suffice.
        """
        shown = set()
        for model in self.scenario_models():
            source = model.population
            data = source.stock.record() if source.stock else None
            shown.add(digest(model.resolved(), source.first_year, source.species_name, data))
        rest = self.keys.model_dump(exclude={"name", *Settings.model_fields})
        return digest(self._numbers(), rest, sorted(shown))

    def varied(self) -> list[str]:
        return list(dict.fromkeys(key for b in self.grid for key in b.scenario.changes))

    def scenario_table(self) -> pa.Table:
        import pyarrow as pa

        columns: dict[str, list[Any]] = {
            "scenario": [model.name for model in self.grid],
            "change": [str(model.scenario.change) for model in self.grid],
        }
        for key in self.varied():
            columns[column_name(key)] = column_of([model.setting(key) for model in self.grid])
        if self.reference_set:
            columns["weight"] = [self.weight_of(model) for model in self.grid]
        return pa.table(columns)
