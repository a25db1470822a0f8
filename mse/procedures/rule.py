"""A procedure as a study runs it."""

from __future__ import annotations

import dataclasses
import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mse.procedures.protocol import Procedure
from mse.procedures.registry import ProcedureType

if TYPE_CHECKING:  # it needs pydantic, which most workers can do without
    from mse.procedures.phase_out import PhaseOut


_GROWTH = "max_growth_rate"
_QUICK = ("pbr", "pbr-average", "fixed-share", "constant", "recent-bycatch")


@dataclass(frozen=True)
class Rule:
    """A kind of procedure with all its settings."""

    kind: ProcedureType
    parameters: dict[str, Any]
    lag: int = 0
    max_change: float | None = None
    phase_out: PhaseOut | None = None

    @property
    def key(self) -> tuple[Any, ...]:
        phase_out = (self.phase_out.model_dump(),) if self.phase_out else ()
        return self.kind.fingerprint, self.parameters, self.lag, self.max_change, *phase_out

    @property
    def is_slow(self) -> bool:
        """Whether asking it may cost more than simulating, so that its limits are worth keeping."""
        return self.kind.kind not in _QUICK

    def create(self) -> Procedure:
        """A fresh procedure, since one may keep state from survey to survey."""
        return self.kind.create(self.parameters)

    def with_value(self, parameter: str, value: float) -> Rule:
        if parameter == "max_change":
            return dataclasses.replace(self, max_change=value)
        return dataclasses.replace(self, parameters={**self.parameters, parameter: value})

    def for_animal(self, *, seal: bool) -> Rule:
        """The same rule, which for a seal assumes a seal's growth unless it states its own.

        A class says so in `growth_by_kind`, from its default for a cetacean to that for a seal.
        """
        if not seal or _GROWTH in self.parameters:
            return self
        by_kind = getattr(self.kind.procedure_class(), "growth_by_kind", None)
        growth = by_kind and by_kind.get(self.kind.parameters().get(_GROWTH))
        return self.with_value(_GROWTH, growth) if growth else self

    def all_settings(self) -> dict[str, Any]:
        """The settings, with the defaults that JSON can hold filled in."""
        plain = (bool, int, float, str, type(None))
        defaults = self.kind.parameters().items()
        return {
            k: v for k, v in defaults if v is not inspect.Parameter.empty and isinstance(v, plain)
        } | self.parameters
