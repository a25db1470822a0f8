"""Advice of formats 2 and 3, whose study had a table `[advice]` in place of a file of roles.

That table also stood for procedures that the study did not spell out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from mse.advice.roles import (
    BYCATCH_BIAS,
    DECLINE,
    NAME,
    OFFICIAL,
    SURVEY_BIAS,
    Changes,
    Keys,
    Roles,
    cast,
    doubt_words,
    title,
    under,
)
from mse.errors import InputError
from mse.files.toml_schema import validated
from mse.messages import File, Key
from mse.stock.areas import AreaData
from mse.studies.model import Record
from mse.studies.scenarios import dotted
from mse.studies.settings import as_list


class OldTable(Roles):
    """With `cautious`, the advised limits were those under the doubt of both biases."""

    doubts: list[Keys] = Field(default_factory=list)
    further_doubts: list[Keys] = Field(default_factory=list)
    cautious: bool = False
    official: dict[str, float] | None = None  # type: ignore[assignment]
    never_reset: bool = False  # type: ignore[assignment]

    def roles(self) -> Roles:
        names = {
            "official": OFFICIAL if self.official else None,
            "never_reset": f"{self.leading}, never reset" if self.never_reset else None,
            "decline": DECLINE if self.declines else None,
        }
        return Roles.model_validate(self.model_dump(include=set(Roles.model_fields)) | names)

    def spelt_out(
        self, study: Mapping[str, Any], areas: Sequence[AreaData], changes: Sequence[str]
    ) -> list[Keys]:
        """The procedures of its study, with those that it stood for."""
        both = [one for one in map(dotted, self.doubts) if self._is_guard(one)]
        if self.cautious and not both:
            cause = f"needs a doubt that sets {BYCATCH_BIAS} and {SURVEY_BIAS}"
            raise InputError(cause, place=(Key("advice.cautious"),))
        doubts = {name: self._doubts_of(name) for name in self.procedures}
        made = cast(
            as_list(study["procedure"]), self.roles(), doubts, self.official, areas, changes
        )
        return [
            one | {"tune": under(one["tune"], both[0])}
            if both and title(one) in self.procedures and one.get("tune")
            else one
            for one in made
        ]

    def _is_guard(self, doubt: Changes) -> bool:
        return self.cautious and doubt.keys() == {BYCATCH_BIAS, SURVEY_BIAS}

    def _doubts_of(self, name: str) -> dict[str, Changes]:
        found: dict[str, Changes] = {}
        for doubt in map(dotted, self.doubts + self.further_doubts * (name == self.leading)):
            if self._is_guard(doubt):
                found = {f"{name}, as assumed": {}} | found
            else:
                found[f"{name} if {doubt_words(doubt)}"] = doubt
        return found


def roles_of(record: Record) -> Roles | None:
    """Those of stored results of any format. None if the study is no advice."""
    metadata, place = record.study.get("metadata", {}), (File("manifest.json"), Key(NAME))
    if (table := metadata.get(NAME)) is None:
        return None
    if metadata.get("upgraded"):
        return validated(OldTable, table, *place).roles()
    return validated(Roles, table, *place)
