"""A study, from the content of its file to a checked record of all that is to be run."""

from __future__ import annotations

import functools
import platform
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._version import __version__
from mse.errors import InputError, placed, suggestion
from mse.evaluation.series import Quantity
from mse.evaluation.statistics import STATISTICS
from mse.files.disk import safe_name
from mse.files.toml_schema import validated
from mse.messages import File, Key, collected, note, tell
from mse.studies.borrowing import FILE_KEYS, Lender, file_named, with_lent_settings
from mse.studies.cautions import review
from mse.studies.data_files import StudyFiles, digest
from mse.studies.model import AreaRecord, Procedure, Record, Scenario
from mse.studies.populations.source import PopulationSource
from mse.studies.procedures import Entry, Planner, lent_folders
from mse.studies.scenarios import (
    changed,
    design_of,
    dotted,
    grid_scenarios,
    reference_set,
    with_dotted_uncertainty,
)
from mse.studies.searches import break_even_ranges
from mse.studies.settings import STATUS, Settings
from mse.studies.statistics import own_statistics
from mse.studies.study_file import StudyKeys
from mse.studies.truth import Truth
from mse.studies.unknown_status import statuses_to_try
from mse.studies.values import BASE, distinct, text_of, value_of

if TYPE_CHECKING:
    import pandas as pd

# Finds the study in a results folder, given as it is typed, for a borrower in another folder.
Lending = Callable[[str, Path], Lender]
_MNPL = "population.mnpl"
_IMPLIED = ("population.max_growth_rate", "population.density_shape", _MNPL)
_PACKAGES = ("numpy", "numba", "scipy", "pandas", "pyarrow", "joblib")


class Study:
    """A checked study, from `load_study`. It cannot be changed: load another instead.

    Users have its `name`, `seed`, `replicates`, `procedures` and `scenarios`. The rest is ours.

    Attributes:
        file: The file, as a message should name it.
        path: Where it is, if there is one.
        files: The other files that it names.
        keys: Its content, checked and with its defaults.
        lenders: The studies that it takes tunings from, by their folders as it names them.
        statistics: Those of its own.
        record: All that is to be run.
    """

    def __init__(
        self,
        data: Mapping[str, Any],
        file: str,
        files: StudyFiles,
        default_name: str,
        *,
        path: Path | None = None,
        lending: Lending | None = None,
    ) -> None:
        self.file, self.path, self.files, self._lending = File(file), path, files, lending
        self._own = with_dotted_uncertainty(dict(data), self.file)
        self.keys = validated(StudyKeys, self._own, self.file)
        self._name = self.keys.name or default_name
        with collected() as notes:
            with placed(self.file):
                entries = [Entry.of(one, files) for one in self.keys.procedure]
                self.lenders = self._lenders(entries)
                data = with_lent_settings(self._own, self.keys, self.lenders, files.folder)
            grid = self._grid(data)
            if statuses := statuses_to_try([scenario.truth for scenario in grid]):
                text = f"no initial_status is given, so these are tried: {text_of(statuses)}"
                tell(note(text, code="read"))
                data["grid"] = dotted(self.keys.grid) | {STATUS: statuses}
                grid = self._grid(data)
            planner = Planner(self.name, self.keys, self.file, files, grid, self.lenders)
            procedures = tuple(planner.procedures(entries))
            record = self._record(data, grid, procedures)
            review(record, self.keys, self.file)
        self.record = replace(
            record, notes=tuple(notes), recorded_status=grid[0].truth.population.recorded_status
        )

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {self.size()}>"

    @property
    def name(self) -> str:
        """The study's name."""
        return self._name

    @property
    def seed(self) -> int:
        """The seed of all its random numbers."""
        return self.keys.seed

    @property
    def replicates(self) -> int:
        """The number of replicates of each scenario."""
        return self.keys.replicates

    @property
    def procedures(self) -> list[str]:
        """The names of the procedures."""
        return [one.name for one in self.record.procedures[1:]]

    @property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario, with a column for each setting that varies."""
        import pyarrow as pa

        return pa.table(self.record.scenario_columns()).to_pandas()

    def size(self) -> str:
        counts = {
            "scenario": len(self.record.scenarios),
            "procedure": len(self.procedures),
            "replicate": self.replicates,
        }
        return " × ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())

    def again(self, changes: Mapping[str, Any], lending: Lending | None = None) -> Study:
        """The same study with other `replicates` or `seed`, and its files read afresh."""
        files, lending = self.files.afresh(), lending or self._lending
        data = {**self._own, **changes}
        return Study(data, self.file.name, files, self.name, path=self.path, lending=lending)

    @property
    def unfitted(self) -> list[str]:
        """The assessments that must be fitted before it can run."""
        waiting = [one.truth for one in self.record.every_scenario() if not one.key]
        return sorted({str(truth.settings.population.assessment) for truth in waiting})

    def fitted(self, jobs: int, progress: bool) -> Study:
        """The study once its assessments are fitted, since all that they say belongs in it."""
        with collected():  # they say it again when they are read
            for source in self.unfitted:
                self.files.conditioning(source, jobs=jobs, progress=progress)
        return self.again({}) if self.unfitted else self

    def default_folder(self) -> Path:
        """`results/<name>`. A dictionary with no name gets a folder for each different study."""
        unnamed = self.file.name == "study" and not self.keys.name
        name = f"{self.name}-{self.record.fingerprint[:8]}" if unnamed else self.name
        return Path("results") / safe_name(name)

    def named_files(self) -> set[Path]:
        """The data and species files behind its scenarios."""
        stated = [scenario.truth.stated for scenario in self.record.every_scenario()]
        names = [one.get(key) for one in stated for key in FILE_KEYS]
        names += [one.file.plain() for one in self.keys.uncertain.values() if one.file]
        paths = {file_named(name, self.files.folder) for name in distinct(filter(None, names))}
        return {path for path in paths if path and path.is_file()}

    def _lenders(self, entries: list[Entry]) -> dict[str, Lender]:
        lenders = {}
        for folder, place in lent_folders(entries):
            with placed(*place):
                if self._lending is None:
                    raise InputError("this study cannot take a tuning from another")
                lenders[folder] = self._lending(folder, self.files.folder)
        return lenders

    def _grid(self, data: Mapping[str, Any]) -> list[Scenario]:
        self.keys = validated(StudyKeys, data, self.file)
        weights = {name: one.weight for name, one in reference_set(self.keys, self.file).items()}
        return [
            Scenario.of(Truth(one, self.seed, self.files), weights.get(str(one.change)))
            for one in grid_scenarios(self.keys, self.file)
        ]

    def _record(
        self, data: dict[str, Any], grid: list[Scenario], procedures: tuple[Procedure, ...]
    ) -> Record:
        keys, names = self.keys, [one.name for one in procedures[1:]]
        if keys.compare is not None and keys.compare not in names:
            cause = f"there is no procedure '{keys.compare}'. {suggestion(keys.compare, names)}"
            raise InputError(cause, place=(self.file, Key("compare")))
        tuned_in = [x for one in procedures for own in one.own_tunings for x in own.scenarios]
        with placed(self.file):
            years = (one.settings["years"] for one in (*grid, *tuned_in))
            self.statistics = own_statistics(keys, self.files.folder, years)

        def shared(get: Callable[[PopulationSource], Any]) -> Any:
            first, *others = (get(one.truth.population) for one in grid)
            return first if all(other == first for other in others) else None

        first, *others = (one for one in grid if one.change == BASE)
        design = design_of(keys, [one.truth.stated for one in grid])
        design["usual"] |= self._implied(grid[0].truth)
        record = Record(
            name=self.name,
            title=keys.title,
            seed=self.seed,
            replicates=self.replicates,
            fingerprint="",
            versions=dict(_versions()),
            study={"name": self.name, **data, "seed": self.seed, "replicates": self.replicates},
            species=shared(lambda p: p.species_name),
            real_stock=bool(shared(lambda p: p.real)),
            first_year=shared(lambda p: p.first_year if p.ready else None),
            recorded_status=None,
            data=(
                *(AreaRecord(**x) for x in shared(lambda p: p.stock and p.stock.record()) or ()),
            ),
            subpopulations=shared(lambda p: p.names),
            areas=shared(lambda p: p.area_names),
            settings={
                key: value
                for key, value in first.settings.items()
                if key not in first.changes and all(x.settings.get(key) == value for x in others)
            },
            **design,
            scenarios=tuple(grid),
            procedures=procedures,
            statistics={
                name: Quantity(one.label, one.unit)
                for name, one in (STATISTICS | self.statistics).items()
            },
            compare=keys.compare,
            break_even=break_even_ranges(keys, self.file),
        )
        return replace(record, fingerprint=self._fingerprint(record))

    def _fingerprint(self, record: Record) -> str:
        """The simulation knows no name, so the scenarios' keys do not suffice."""
        return digest(
            self.keys.model_dump(exclude={"name", *Settings.model_fields}),
            [(one.name, one.key, one.settings) for one in record.every_scenario()],
            [
                (one.code, one.parameters, one.lag, one.max_change, one.phase_out)
                for one in record.procedures
            ],
            [(x.value, x.lower, x.upper) for one in record.procedures for x in one.tunings],
            [getattr(one.function, "fingerprint", None) for one in self.statistics.values()],
            (record.species, record.data),
        )

    def _implied(self, first: Truth) -> dict[str, Any]:
        """What the base case has of growth and density dependence, where the file does not say.

        They come from the species, so no scenario of a grid that sets them can tell.
        """
        unsaid = [key for key in _IMPLIED if value_of(self.keys, key) is None]
        if not (wanted := [key for key in unsaid if key in dotted(self.keys.grid)]):
            return {}
        try:
            with collected():
                base = changed(self.keys, {}, first.stated.label, first.stated.change, ())
                truth = Truth(base, self.seed, self.files)
                values = {key: truth.setting(key) for key in wanted}
                if _MNPL in wanted and not base.uncertain:
                    values[_MNPL] = float(truth.mnpl(range(1), 1).mean())
        except InputError:  # only the grid's own values make a population
            return {}
        return values


@functools.cache
def _versions() -> dict[str, str]:
    packages = {package: metadata.version(package) for package in _PACKAGES}
    return {"bycatch-mse": __version__, "python": platform.python_version(), **packages}
