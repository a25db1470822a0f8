"""The table `[advice]`, which asks for a brief in place of the ordinary report."""

from __future__ import annotations

from pydantic import Field

from mse.files.toml_schema import Section
from mse.studies.settings import Name


class AdviceKeys(Section):
    procedures: list[Name] = Field(min_length=1)  # whose limits the brief gives
    notes: list[str] = Field(default_factory=list)  # on how the data were read
    warnings: list[str] = Field(default_factory=list)
