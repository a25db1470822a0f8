"""Life histories that users define, in a file of their own or inside a study."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from mse.biology.life_history import LifeHistory, maturity_ogive
from mse.biology.species import SPECIES
from mse.errors import InputError, placed, suggestion
from mse.files.bundled import own_file
from mse.files.disk import named_path, write_atomically
from mse.files.toml_file import read_toml
from mse.files.toml_schema import Section, setting, validated
from mse.files.toml_writing import toml_text
from mse.messages import File, Key

MAX_AGE_CLASSES = 300

Share = Annotated[float, Field(ge=0, le=1)]
SharesByAge = Annotated[list[Share], Field(min_length=2, max_length=MAX_AGE_CLASSES)]
RisksByAge = Annotated[
    list[Annotated[float, Field(ge=0)]], Field(min_length=1, max_length=MAX_AGE_CLASSES)
]


class LifeHistoryKeys(Section):
    """The keys that define a life history, shared by species files and `[population]`."""

    survival: SharesByAge | None = setting(None, "Survival by age", "start")
    max_survival: SharesByAge | None = setting(None, "Survival when rare", "start")
    maturity_age: float | None = setting(
        None, "Age at maturity", "start", ge=0, le=MAX_AGE_CLASSES - 2
    )
    maturity_width: float | None = setting(None, "Spread of age at maturity", "start", ge=0, le=20)
    maturity: SharesByAge | None = setting(None, "Maturity by age", "start")
    plus_group: bool | None = setting(None, "Oldest class is a plus group", "start")
    max_growth_rate: float | None = setting(
        None, "Maximum growth rate", "start", drawable=True, gt=0, le=1
    )
    birth_rate_cap: float | None = setting(None, "Cap on the birth rate", "start", gt=0, le=1)


class _SpeciesFile(LifeHistoryKeys):
    name: str | None = None
    source: str = ""
    vulnerability: RisksByAge | None = None


def padded(values: Sequence[float], classes: int) -> tuple[float, ...]:
    """`values` by age, with the last one standing for every older class."""
    return (*values, *[values[-1]] * (classes - len(values)))


def with_room_for(life: LifeHistory, risks: Sequence[float]) -> LifeHistory:
    """The same life history, with its plus group split so that each of `risks` has its own age."""
    classes = max(len(life.survival), len(risks) if life.plus_group else 0)
    return dataclasses.replace(
        life,
        survival=padded(life.survival, classes),
        maturity=padded(life.maturity, classes),
        max_survival=life.max_survival and padded(life.max_survival, classes),
    )


def life_history_from(keys: LifeHistoryKeys, base: LifeHistory | None, name: str) -> LifeHistory:
    """The life history that `keys` describe, taking what they leave out from `base`.

    An error's key is as a species file has it.
    """
    survival = keys.survival or (base and base.survival)
    if not survival:
        raise InputError("this key is required", place=(Key("survival"),))
    plus_group = keys.plus_group if keys.plus_group is not None else bool(base and base.plus_group)
    classes = len(survival)
    maturity: Sequence[float]
    if keys.maturity_age is not None or keys.maturity_width is not None:
        if keys.maturity is not None:
            raise InputError(
                "give this list, or maturity_age and its width, not both", place=(Key("maturity"),)
            )
        if keys.maturity_age is None:
            raise InputError(
                "this key is required with maturity_width", place=(Key("maturity_age"),)
            )
        if keys.maturity_width is None:
            raise InputError(
                "this key is required with maturity_age (0 is a knife edge)",
                place=(Key("maturity_width"),),
            )
        if plus_group:  # it starts once 99.9 % have matured
            classes = max(classes, math.ceil(keys.maturity_age + 7 * keys.maturity_width) + 2)
        maturity = maturity_ogive(classes, keys.maturity_age, keys.maturity_width)
    elif keys.maturity is not None or base is not None:
        maturity = keys.maturity or (base.maturity if base else ())
        if plus_group:
            classes = max(classes, len(maturity) + (maturity[-1] != maturity[-2]))
        elif len(maturity) != classes and not (base and base.plus_group and not keys.maturity):
            raise InputError(
                f"has {len(maturity)} ages, but survival has {classes}", place=(Key("maturity"),)
            )
    else:
        raise InputError(
            "give it with maturity_width, or give a maturity list", place=(Key("maturity_age"),)
        )
    max_survival = keys.max_survival or (base.max_survival if base and not keys.survival else None)
    if classes > MAX_AGE_CLASSES:
        raise InputError(
            f"needs {classes} age classes; the most is {MAX_AGE_CLASSES}",
            place=(Key("maturity_age"),),
        )
    if max_survival:
        if len(max_survival) != len(survival):
            raise InputError(
                f"has {len(max_survival)} ages, but survival has {len(survival)}",
                place=(Key("max_survival"),),
            )
        if any(rare < crowded for rare, crowded in zip(max_survival, survival, strict=True)):
            raise InputError(
                "cannot be below survival, which holds at K", place=(Key("max_survival"),)
            )
    if plus_group and (max_survival or survival)[-1] >= 1:
        raise InputError("a plus group with a survival of 1 never dies", place=(Key("survival"),))
    return LifeHistory(
        name=name,
        survival=padded(survival, classes),
        maturity=padded(maturity, classes)[:classes],
        plus_group=plus_group,
        max_growth_rate=keys.max_growth_rate or (base.max_growth_rate if base else 0.04),
        birth_rate_cap=keys.birth_rate_cap or (base.birth_rate_cap if base else 0.5),
        source=base.source if base else "",
        vulnerability=base.vulnerability if base else None,
        max_survival=padded(max_survival, classes) if max_survival else None,
    )


def load_species(name_or_path: str | Path, folder: Path = Path()) -> LifeHistory:
    """A species file (relative to `folder`, with or without its .toml), or else a built-in one."""
    path = named_path(folder, name_or_path)
    if name_or_path in SPECIES or not path.is_file():
        own = own_file(named_path(Path(), name_or_path), "species", folder)
        if own is None and name_or_path in SPECIES:
            return SPECIES[str(name_or_path)]
        path = own or path
    if (path / "species.toml").is_file():
        raise InputError(f"{path}: this is a folder. Did you mean '{name_or_path}/species.toml'?")
    if not path.is_file():
        if path.suffix:
            raise InputError(f"{path}: no such species file")
        raise InputError(f"unknown species '{name_or_path}'. {suggestion(path.name, SPECIES)}")
    keys = validated(_SpeciesFile, read_toml(path), str(path))
    with placed(File(str(path))):
        life = life_history_from(keys, None, keys.name or path.stem)
    risks = tuple(keys.vulnerability) if keys.vulnerability else None
    return dataclasses.replace(life, source=keys.source, vulnerability=risks)


def write_species(life: LifeHistory, path: Path) -> None:
    """Write a species file that a study can name as `population.species`."""
    write_atomically(path, toml_text(dataclasses.asdict(life)).encode())
