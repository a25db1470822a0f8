"""A folder of assessment results: claiming it, writing it and reading it back."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from mse._version import __version__
from mse.assessment.priors import AGE_GROUPS, SILER
from mse.assessment.problem import Problem
from mse.errors import InputError
from mse.files.disk import write_atomically

FORMAT_VERSION = 2
NUMBERS_VERSION = 1  # raise it with any change to the draws that a file gives
TABLES = ("posterior", "prior", "diagnostics", "trajectories", "fits")
CHECKPOINTS = "checkpoints"


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    """A fitted assessment.

    Attributes:
        folder: Where it is stored.
        name: What the assessment file called it.
        converged: Whether R-hat ≤ 1.01 and bulk ESS ≥ 400 in every row of `diagnostics`.
        warnings: What was assumed about the data, and any reason to doubt the fit.
        posterior: A row for each draw, and a column for each parameter and derived quantity.
        prior: The same for the realised prior.
        diagnostics: A row for each parameter and derived quantity.
        trajectories: Abundance, status, pregnancy rate and bycatch, by year and subpopulation.
        fits: Each data set beside what the model expects.
        manifest: The settings, the data and the versions that made it.
    """

    folder: Path
    name: str
    converged: bool
    warnings: tuple[str, ...]
    posterior: pd.DataFrame = field(repr=False)
    prior: pd.DataFrame = field(repr=False)
    diagnostics: pd.DataFrame = field(repr=False)
    trajectories: pd.DataFrame = field(repr=False)
    fits: pd.DataFrame = field(repr=False)
    manifest: dict[str, Any] = field(repr=False)

    def __fspath__(self) -> str:
        """Its folder, so that it can be given wherever a results folder can."""
        stored = read_manifest(self.folder) or {}
        if stored.get("assessment") != self.manifest["assessment"]:
            raise InputError(f"{self.folder}: no longer holds this fit of '{self.name}'")
        return str(self.folder)


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest of an assessment's folder, or None if the folder has none."""
    path = folder / "manifest.json"
    if not path.is_file():
        return None
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        kind = manifest.get("kind")
    except (ValueError, AttributeError):
        raise InputError(f"{path} is damaged. Delete the folder, or use another") from None
    if kind != "assessment":
        holds = "the results of a study" if kind == "study" else "another program's manifest.json"
        raise InputError(f"{folder} holds {holds}, not an assessment. Use another folder")
    if manifest.get("format_version") not in (1, FORMAT_VERSION):
        raise InputError(f"{folder} was written by a newer bycatch-mse. Upgrade to read it")
    return manifest


def _with_papers_priors(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings of format 1, with the defaults of that format stated: the paper's, from K."""
    model = settings["model"]
    at_capacity = model.get("start_at_capacity", model["density_dependent"])
    priors = {f"survival_{group}": [0, 1] for group in AGE_GROUPS}
    if model["survival"] == "siler":
        priors = {name: [0, 10] for name in SILER}
    if model["density_dependent"]:
        priors["capacity_females"] = [0, 500_000]
    if not at_capacity:
        priors["initial_females"] = [0, 500_000]
    model = model | {"start_at_capacity": at_capacity}
    return settings | {"model": model, "priors": priors | settings["priors"]}


def stored_problem(manifest: dict[str, Any], folder: Path) -> Problem:
    """The problem that a folder's results are for."""
    stored = manifest["assessment"]
    if manifest["format_version"] == 1:
        stored = stored | {"settings": _with_papers_priors(stored["settings"])}
    return Problem.from_json(stored, str(folder))


def finished(folder: Path, problem: Problem) -> Assessment | None:
    """The results of `problem`, if whole. Refuse a folder that holds anything else's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, so the results cannot go there")
    manifest = read_manifest(folder)
    if manifest is None:
        ours = [f"{name}.parquet" for name in TABLES] + ["report.html", "figures", CHECKPOINTS]
        for name in ours:
            if (folder / name).exists():
                raise InputError(
                    f"{folder} holds a {name} of unknown origin, which would be overwritten. "
                    "Use another folder"
                )
        return None
    earlier, now = stored_problem(manifest, folder).determinants(), problem.determinants()
    changed = [part for part in now if now[part] != earlier[part]]
    if changed or manifest["numbers_version"] != NUMBERS_VERSION:
        cause = f"other settings (changed: {', '.join(changed)})" if changed else "another version"
        raise InputError(
            f"{folder} holds a fit made with {cause}. It is left as it is: give this assessment "
            "another name or another folder (--out), or delete that one"
        )
    try:
        return read_assessment(folder)
    except InputError:
        return None


def write_manifest(folder: Path, problem: Problem, **outcome: Any) -> None:
    """Record what the folder is for. It is complete once there is an `outcome`."""
    libraries = ("numpy", "numba", "scipy", "arviz-stats")
    manifest = {
        "kind": "assessment",
        "format_version": FORMAT_VERSION,
        "numbers_version": NUMBERS_VERSION,
        "name": problem.name,
        "seed": problem.settings.seed,
        "complete": bool(outcome),
        **outcome,
        "versions": {"bycatch-mse": __version__} | {name: version(name) for name in libraries},
        "assessment": problem.to_json(),
    }
    write_atomically(
        folder / "manifest.json", json.dumps(manifest, indent=1).encode(), guarded=False
    )


def write_tables(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    """Write each of TABLES, with checksums by which a reader finds damage."""
    for name in TABLES:
        content = tables[name].to_parquet(index=False, write_page_checksum=True)
        write_atomically(folder / f"{name}.parquet", content)


def read_assessment(folder: str | os.PathLike[str]) -> Assessment:
    """Read the results that `assess` stored in `folder`."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError(f"{folder} holds no assessment: it has no manifest.json")
    if not manifest["complete"]:
        raise InputError(f"{folder}: the fit is unfinished. Run mse assess again to finish it")
    tables = {}
    for name in TABLES:
        path = folder / f"{name}.parquet"
        try:
            tables[name] = pd.read_parquet(path, page_checksum_verification=True)
        except (OSError, ValueError):
            raise InputError(f"{path} is missing or damaged. Run mse assess again") from None
    return Assessment(
        folder=folder,
        name=manifest["name"],
        converged=manifest["converged"],
        warnings=tuple(manifest["warnings"]),
        manifest=manifest,
        **tables,
    )
