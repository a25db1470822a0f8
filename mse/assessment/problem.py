"""An assessment file and its data, checked and gathered into all that determines a fit."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mse.assessment import is_assessment, species_priors
from mse.assessment.data import COLUMNS, Reader, data_set
from mse.assessment.declines import refuse_unexplained_decline
from mse.assessment.priors import Parameter, parameters
from mse.assessment.schema import ALL, MOST_CELLS, MOST_YEARS, AssessmentKeys, SamplerSettings
from mse.biology.species_file import load_species
from mse.errors import InputError, placed
from mse.files import bundled
from mse.files.disk import safe_name
from mse.files.toml_file import read_toml
from mse.files.toml_schema import validated
from mse.messages import File, Key, collected
from mse.tables import TableFile

# Solving for K makes each step dearer, but straightens the posterior, so that fewer are needed.
_BACKWARDS_SAMPLER = {"warmup": 2000, "thin": 1, "max_doublings": 3}


@dataclass(frozen=True, eq=False)
class Problem:
    """Settings with their name and years filled in, and every data set (empty if absent)."""

    settings: AssessmentKeys
    data: dict[str, pd.DataFrame]
    where: str = "assessment"
    notes: tuple[str, ...] = ()  # how the tables were read
    assumptions: tuple[str, ...] = ()  # what was filled in or left out

    @property
    def name(self) -> str:
        return self.settings.name or "assessment"

    @property
    def years(self) -> range:
        model = self.settings.model
        assert model.first_year is not None and model.last_year is not None
        return range(model.first_year, model.last_year + 1)

    @property
    def areas(self) -> tuple[str, ...]:
        return tuple(self.settings.model.subpopulations or ("all",))

    @property
    def ages(self) -> int:
        return self.settings.model.max_age + 1

    @functools.cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        settings = self.settings
        return parameters(settings.model, self.areas, self.data, settings.priors, self.where)

    @property
    def estimated(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if not parameter.prior.fixed]

    @property
    def default_folder(self) -> Path:
        """`results/<name>`, with whatever a file name cannot hold replaced."""
        return Path("results") / safe_name(self.name)

    def to_json(self) -> dict[str, Any]:
        """Plain values from which `from_json` rebuilds the problem without the user's files."""
        data = {name: table.to_dict("list") for name, table in self.data.items() if len(table)}
        return {"settings": self.settings.model_dump(exclude_none=True), "data": data}

    @classmethod
    def from_json(cls, stored: dict[str, Any], where: str = "assessment") -> Problem:
        data = {name: data_set(name, stored["data"].get(name)) for name in COLUMNS}
        return cls(validated(AssessmentKeys, stored["settings"], where), data, where)

    def determinants(self) -> dict[str, Any]:
        """What decides the draws. Names, comments and the paths of files do not."""
        settings = self.settings
        return {
            "seed": settings.seed,
            "model": settings.model.model_dump(),
            "priors": {each.name: each.prior for each in self.parameters},
            "sampler": settings.sampler.model_dump(),
            "data": self.to_json()["data"],
        }

    @property
    def fingerprint(self) -> str:
        content = json.dumps(self.determinants(), sort_keys=True, default=str)
        return hashlib.sha256(content.encode()).hexdigest()


def _span(settings: AssessmentKeys, data: dict[str, pd.DataFrame], where: str) -> tuple[int, int]:
    """The first and last census. A year's bycatch falls between its census and the next."""
    years: list[int] = []
    for name, table in data.items():
        dated = [int(year) for year in table.get("year", ()) if year != ALL]
        years += dated + ([max(dated) + 1] if dated and name in ("bycatch", "effort") else [])
    first, last = settings.model.first_year, settings.model.last_year
    years += [year for year in (first, last) if year is not None]
    if not years:
        raise InputError(f"{where}: no table has a year, so set first_year under [model]")
    first, last = min(years) if first is None else first, max(years) if last is None else last
    if not 0 <= last - first < MOST_YEARS:
        raise InputError(
            f"{where}: the model would run from {first} to {last}, but it must span 1 to "
            f"{MOST_YEARS} years. Check the years in the data, first_year and last_year"
        )
    return first, last


def _within(table: pd.DataFrame, years: range) -> pd.DataFrame:
    """The rows of the model's years, and those that have no year."""
    if "year" not in table:
        return table
    return table[table["year"].isin([ALL, *years])].reset_index(drop=True)


def _removals(problem: Problem) -> Iterator[tuple[str, str, pd.Series]]:
    """Each series of bycatch or effort: its table, what it is, and its amount by year."""
    bycatch, effort = problem.data["bycatch"], problem.data["effort"]
    for fishery, rows in effort.groupby("fishery"):
        yield "effort", f"effort of '{fishery}'", rows.set_index("year")["effort"]
    areas = set(bycatch["area"])
    if areas and ALL not in {*areas, *effort["area"]}:
        areas |= set(range(len(problem.areas))) - set(effort["area"])
    for area in sorted(areas):
        place = f" in {problem.areas[area]}" if area != ALL and len(problem.areas) > 1 else ""
        rows = bycatch[bycatch["area"] == area]
        yield "bycatch", f"bycatch{place}", rows.set_index("year")["bycatch"]


def _refuse_unknown_removals(problem: Problem, paths: dict[str, TableFile]) -> None:
    """A year of unknown bycatch is not a zero: taken as one, it would flatter the stock."""
    years = problem.years
    for name, what, amounts in _removals(problem):
        if missing := sorted(set(years[:-1]) - set(amounts.index)):
            cure = "Add a row for each year, with 0 only if there was none"
            known = sorted(set(years[:-1]) & set(amounts.index))
            if known and len(known) == known[-1] + 1 - known[0]:
                keys = [f"first_year = {known[0]}"] * (known[0] > years[0])
                keys += [f"last_year = {known[-1] + 1}"] * (known[-1] + 1 < years[-1])
                cure += f", or set {' and '.join(keys)} under [model]"
            when = f"{len(missing)} years from {missing[0]} to {missing[-1]}"
            raise InputError(
                f"{paths[name]}: no {what} for {when if len(missing) > 1 else missing[0]}, and the "
                f"model runs from {years[0]} to the census of {years[-1]}. {cure}",
                code="unknown-year",
            )
        if name == "effort" and not amounts[amounts.index.isin(years)].sum():
            raise InputError(
                f"{paths[name]}: the {what} is 0 in every year of the model. Remove it"
            )


def _read_file(file: str | Path) -> tuple[Path, dict[str, Any]]:
    path = bundled.locate(file)
    content = read_toml(path)
    if not is_assessment(content):
        if "procedure" in content or "population" in content:
            raise InputError(f"{file} is a study, not an assessment. Run it with: mse run {file}")
        raise InputError(f"{file} is not an assessment: it has no [model] or [data] table")
    return path, content


def _settings(
    content: dict[str, Any], where: str, species: str | Path | None, folder: Path
) -> tuple[AssessmentKeys, list[str], list[str]]:
    """The settings, with a species filling in what they leave out; notes and warnings on that."""
    if not isinstance(species, str | Path) or not isinstance(content.get("model", {}), dict):
        return validated(AssessmentKeys, content, where), [], []
    with placed(File(where), Key("species")):
        life = load_species(species, folder)
        model = species_priors.model_keys(life, content.get("model", {}))
    settings = validated(AssessmentKeys, content | {"model": model, "species": life.name}, where)
    with placed(File(where), Key("species")):
        priors, shortfalls = species_priors.priors(life, settings.model)
    used = [key for key in priors if key not in settings.priors]
    kept = [key for key in priors if key in settings.priors]
    note = f"{life.name} gives the priors of {', '.join(used) or 'no parameter'}"
    if kept:
        note += f"; the file's own stand for {', '.join(kept)}"
    return settings.model_copy(update={"priors": priors | settings.priors}), [note], shortfalls


def load_problem(file: str | Path, species: str | Path | None = None) -> Problem:
    """Read and check an assessment file, or a bundled one by name, and the tables it names.

    `species` replaces the file's own, and a path in it starts from the working folder.
    """
    path, content = _read_file(file)
    species, folder = (species, Path()) if species else (content.get("species"), path.parent)
    settings, remarks, notes = _settings(content, str(file), species, folder)
    reader = Reader(settings.model, settings.species)
    paths = {name: table.within(path.parent, name) for name, table in settings.data if table}
    for name, table in paths.items():
        if table.file and not table.path.is_file():
            raise InputError(f"{file}: data.{name}: there is no file {table}")
    with collected() as heard:
        data = {
            name: reader.read(name, paths[name]) if name in paths else data_set(name)
            for name in COLUMNS
        }
    first, last = _span(settings, data, str(file))
    model = settings.model.model_copy(update={"first_year": first, "last_year": last})
    settings = settings.model_copy(update={"model": model, "name": settings.name or path.stem})
    problem = Problem(settings, data, str(file), (*map(str, heard), *remarks))
    _refuse_unknown_removals(problem, paths)
    used = {name: _within(table, problem.years) for name, table in data.items()}
    for name in paths:
        if len(used[name]) < len(data[name]):
            outside = f"outside the model's years, {first} to {last}"
            notes.append(f"{paths[name].name}: the rows of {name} {outside}, are left out")
    if model.density_dependent and not {"bycatch", "effort"} & set(paths):
        notes.append(
            "no bycatch is given, so the model has none. If there was any, status is lower"
        )
    problem = replace(problem, data=used, assumptions=tuple(sorted(notes)))
    if any(each.stem == "recent_abundance" for each in problem.parameters):
        sampler = _BACKWARDS_SAMPLER | settings.sampler.model_dump(exclude_unset=True)
        settings = settings.model_copy(update={"sampler": SamplerSettings(**sampler)})
        problem = replace(problem, settings=settings)
    if model.density_dependent:
        mixing = any(each.stem == "dispersal" and each.prior.upper for each in problem.parameters)
        refuse_unexplained_decline(used, problem.areas, mixing, str(file))
    cells = (
        settings.sampler.chains * settings.sampler.draws * len(problem.years) * len(problem.areas)
    )
    if cells > MOST_CELLS:
        raise InputError(
            f"{file}: chains × draws × years × subpopulations is {cells:,}, past the limit of "
            f"{MOST_CELLS:,}. Under [sampler], lower draws and raise thin"
        )
    return problem
