"""What makes a plain study an advice: the part that each procedure plays, and what was found.

`mse advise` writes this beside its study, as `study.advice.toml`. When the study is opened it
becomes the study's `metadata`, so stored results always have the roles that they were run with.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from mse.errors import suggestion
from mse.files.toml_schema import Section
from mse.stock.areas import AreaData
from mse.stock.bycatch import KnownBycatch
from mse.studies.data_files import digest
from mse.studies.scenarios import dotted
from mse.studies.settings import SETTINGS, STATUS, Name, as_list
from mse.studies.values import text_of

NAME = "advice"  # of the study, and of its table within `metadata`
OFFICIAL, DECLINE = "Official PBR", "The decline goes on"
BYCATCH_BIAS, SURVEY_BIAS = "bycatch.bias", "survey.bias"
Keys = dict[str, Any]
Changes = Mapping[str, Any]
_STEADY = 10_000  # animals, among which chance in births and deaths counts for little


class KnownKeys(Section):
    """What an area's own table said, beyond the yearly figures of `bycatch.history`."""

    filled_years: list[int] = Field(default_factory=list)
    cv: float | None = Field(default=None, ge=0)
    with_unmonitored: float | None = Field(default=None, ge=0)


class Roles(Section):
    """Doubts are not listed. Each is known by its tuning, so no edit can leave it mislabelled.

    Attributes:
        procedures: Those whose limits the brief gives.
        recommended: The one that it leads with; by default, the first.
        official: The PBR that the authority behind the objective sets.
        never_reset: The procedure that keeps today's limit for good.
        decline: The procedure under which an unexplained decline goes on.
        declines: The scenarios in which it does, each with its area's place.
        seen, seen_cv: How counts were made into the estimates of `survey.history`.
        bycatch: For each area, in the order of the tables.
        data_digest: That of the data from which `bycatch`, `declines` and the statuses came.
        notes: On how the user's tables were read.
    """

    procedures: Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1)]
    recommended: Name | None = None
    official: Name | None = None
    never_reset: Name | None = None
    decline: Name | None = None
    declines: dict[Name, Annotated[int, Field(ge=0)]] = Field(default_factory=dict)
    seen: float | None = Field(default=None, gt=0, le=1)
    seen_cv: float = Field(default=0.0, ge=0)
    bycatch: list[KnownKeys] = Field(default_factory=list)
    data_digest: str | None = None
    notes: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _recommends_one_of_its_own(self) -> Self:
        if self.leading not in self.procedures:
            cure = suggestion(self.leading, self.procedures)
            raise ValueError(f"recommended: '{self.leading}' is not among its procedures. {cure}")
        return self

    @property
    def leading(self) -> str:
        """The recommended procedure."""
        return self.recommended or self.procedures[0]

    def known_bycatch(self, area: int, history: dict[int, float]) -> KnownBycatch | None:
        """The part of an area's history that was known, and not filled in."""
        own = self.bycatch[area] if area < len(self.bycatch) else KnownKeys()
        known = {year: animals for year, animals in history.items() if year not in own.filled_years}
        return KnownBycatch(known, own.cv, own.with_unmonitored) if known else None


def doubt_words(doubt: Changes) -> str:
    """What a doubt supposes, to follow "if"."""
    rest, parts = dict(doubt), []
    if (bias := rest.pop(BYCATCH_BIAS, None)) is not None:
        times = {1: "as", 2: "twice that"}.get(bias, f"{bias:g} times that")
        parts.append(f"bycatch is {times} reported")
    if (bias := rest.pop(SURVEY_BIAS, None)) is not None:
        high = f"{100 * (bias - 1):g} % too high" if bias > 1 else f"{bias:g} times the truth"
        parts.append(f"surveys are {'unbiased' if bias == 1 else high}")
    if (growth := rest.pop("population.max_growth_rate", None)) is not None:
        parts.append(f"growth is only {100 * growth:g} % a year")
    if (shape := rest.pop("population.density_shape", None)) is not None:
        when = "early in a recovery" if shape <= 1 else "late in a recovery"
        parts.append(f"growth slows {when} (z = {shape:g})")
    if (chance := rest.pop("environment.catastrophe_probability", None)) is not None:
        key = "environment.catastrophe_mortality"
        killed = rest.pop(key, SETTINGS[key].default)
        parts.append(f"a catastrophe kills {100 * killed:g} % in {100 * chance:g} % of years")
    parts += [f"{key} is {text_of(value)}" for key, value in rest.items()]
    return " and ".join(parts)


def data_digest(areas: Sequence[AreaData]) -> str:
    """To eight digits, so that a table which a spreadsheet has only saved again is the same."""
    columns = []
    for area in areas:
        columns += [area.surveys.years, area.surveys.estimates, area.surveys.cvs]
        if area.bycatch is not None:
            columns += [area.bycatch.years, area.bycatch.bycatch]
    return digest([[f"{value:.8g}" for value in column] for column in columns])


def cast(
    procedures: Sequence[Keys],
    roles: Roles,
    doubts: Mapping[str, Mapping[str, Changes]],
    official: Changes | None,
    areas: Sequence[AreaData],
    changes: Sequence[str],
) -> list[Keys]:
    """A study's `procedures`, with their doubts and the courses that they are compared with.

    Args:
        doubts: For each advised procedure, the name of each doubt and what it supposes.
        official: The settings of the official rule.
        changes: The study's base case and its scenarios, by name.
    """
    declines = [name for name in changes if name in roles.declines]
    usual: Keys = {"scenarios": [x for x in changes if x not in declines]} if declines else {}
    recent = _recent_bycatch(roles, areas)
    made = []
    for own in procedures:
        if own.get("kind") == "recent-bycatch" and roles.bycatch:
            own = own | {"animals": own.get("animals", recent)}
        made.append(own | usual)
        for name, doubt in doubts.get(title(own), {}).items() if own.get("tune") else ():
            tune = under(own["tune"], doubt) | {"across": _hardest(own, areas)}
            made.append(own | {"name": name, "scenarios": [], "tune": tune})
    if official:
        made.append({"name": roles.official, "kind": "pbr", **official, "scenarios": []})
    if declines:
        course = {"kind": "recent-bycatch", "held_as": "rate", "animals": recent}
        made.append({"name": roles.decline, **course, "scenarios": declines})
    if roles.never_reset:
        held = {"like": roles.leading, "max_change": 0.0, "phase_out": None}
        made.append({"name": roles.never_reset, **held, **usual})
    return made


def title(procedure: Changes) -> str:
    return str(procedure.get("name") or procedure.get("kind", ""))


def under(tune: Changes, doubt: Changes) -> Keys:
    """A table `tune`, with a doubt on top of what it supposes already."""
    return {**tune, "under": dotted(tune.get("under") or {}) | dict(doubt)}


def _hardest(procedure: Changes, areas: Sequence[AreaData]) -> Keys:
    """Its `across`, with only the statuses that can be the hardest: the ends of the range.

    PBR takes one share whatever the status, so the highest is only hardest where the smaller K
    that goes with it leaves much to chance.
    """
    across = dotted(procedure["tune"].get("across", {}))
    statuses = across.get(STATUS)
    if isinstance(statuses, list) and len(statuses) > 1:
        lowest, *_, highest = sorted(statuses, key=as_list)
        steady = all(area.surveys.estimates[-1] >= _STEADY for area in areas)
        across[STATUS] = [lowest] if procedure["kind"] == "pbr" and steady else [lowest, highest]
    return across


def _recent_bycatch(roles: Roles, areas: Sequence[AreaData]) -> list[float]:
    """Each area's mean over its known years, which a procedure could not tell from filled ones."""
    means = []
    for index, area in enumerate(areas):
        history = {}
        if area.bycatch is not None:
            history = dict(zip(area.bycatch.years.tolist(), area.bycatch.bycatch, strict=True))
        known = roles.known_bycatch(index, history)
        means.append(known.recent if known else 0.0)
    return means
