"""Lowering a limit as the survey behind it grows old."""

from __future__ import annotations

from pydantic import Field

from mse.files.toml_schema import Section


class PhaseOut(Section):
    """Once a survey is more than `after` years old, each year cuts `step` of the full limit."""

    after: int = Field(ge=0, le=2_000)
    step: float = Field(gt=0, le=1)

    def share(self, age: int) -> float:
        """The share of the limit that holds when the latest survey is `age` years old."""
        return max(0.0, 1.0 - self.step * max(age - self.after, 0))
