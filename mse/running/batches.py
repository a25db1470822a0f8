"""A unit of work: one batch of one procedure in one scenario. It carries all that it needs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.errors import InputError, RunError
from mse.evaluation.objectives import Objective
from mse.messages import Message
from mse.numerics.arrays import Floats, Replicates
from mse.operating.model import OperatingModel
from mse.procedures import CLA, Observations, Procedure
from mse.procedures.registry import ProcedureError
from mse.procedures.rule import Rule
from mse.store.parts import NUMERICS_VERSION, encode


@dataclass(frozen=True, kw_only=True)
class Unit:
    """With `objectives` it yields their margins, for a tuning; without, whole trajectories."""

    model: OperatingModel
    rule: Rule | None
    seed: int
    replicates: Replicates
    description: str
    objectives: tuple[Objective, ...] = ()
    scale: Floats | None = None  # multiplies each replicate's limits
    target_status: float = 0.0
    mnpl: Floats | None = None
    numerics_version: int = NUMERICS_VERSION


def perform(unit: Unit) -> bytes | Message:
    """Simulate a unit, and return its part of the store, or else how its procedure failed."""
    if unit.numerics_version != NUMERICS_VERSION:
        raise RunError(
            "a worker has a version of bycatch-mse whose numbers differ. Install the same one "
            "everywhere"
        )
    try:
        return encode(_margins(unit) if unit.objectives else _trajectories(unit))
    except (ProcedureError, InputError) as error:
        first, last, count = unit.replicates[0], unit.replicates[-1], len(unit.replicates)
        some = "" if count == last - first + 1 else f"{count} of "
        batch = f"rows are {some}replicates {first} to {last}"
        return Message(text=(f"{error} ({batch})",), code="procedure-failed")


def compile_ahead(cla: bool) -> None:
    """Compile or load what a unit needs last, while another worker does the operating model."""
    from mse.numerics.streams import stream_keys
    from mse.operating.draws import Draws

    one = np.ones((1, 1))
    if cla:
        years = np.zeros(1, dtype=np.int64)
        observed = Observations(year=0, survey_years=years, estimates=one, cvs=one, bycatch=one)
        CLA(rho=1.0).limits(observed)
    draws = Draws(stream_keys(0, "", range(1)), 0)
    draws.binomial(0, 0, 0, one[0], 1.0)
    draws.lognormal(0, 0, one[0])


@dataclass(frozen=True)
class _Scaled:
    """A procedure whose limits are multiplied, so that one batch can try several values."""

    procedure: Procedure
    scale: Floats

    def limits(self, observed: Observations) -> Floats:
        return self.scale * self.procedure.limits(observed)


def _simulate(unit: Unit, rule: Rule | None, years: int | None = None) -> Any:
    from mse.evaluation.loop import Management, simulate

    management = Management.of(rule) if rule else None
    if management and (scale := unit.scale) is not None:
        create = management.create
        management = replace(management, create=lambda: _Scaled(create(), scale))
    return simulate(unit.model, management, unit.seed, unit.replicates, years=years)


def _trajectories(unit: Unit) -> dict[str, Any]:
    model, outcome, count = unit.model, _simulate(unit, unit.rule), len(unit.replicates)
    durations = np.diff([*outcome.limit_years, model.years])
    exposed = model.bycatch_share > 0
    everyone = model["population.status_counts"] == "all"
    return ({} if everyone else {"status": model.status(outcome.counted)}) | {
        "abundance": outcome.abundance.astype(np.int64, order="C"),
        "bycatch": outcome.bycatch.astype(np.int64, order="C"),
        # For each subpopulation, the total of the limits of the areas where it is fished.
        "limits": np.stack([outcome.limits[:, areas].sum(axis=1) for areas in exposed], axis=1),
        "durations": np.broadcast_to(durations, (count, len(durations))),
        "capacity": np.broadcast_to(model.capacity, (count, model.subpopulations)),
        "capacity_slope": np.broadcast_to(model.capacity_slope, count),
        "start_status": np.broadcast_to(model.start_status, (count, model.subpopulations)),
    }


def _margins(unit: Unit) -> dict[str, Any]:
    model, target = unit.model, unit.target_status

    def status_under(rule: Rule | None, years: int | None = None) -> Floats:
        return model.status(_simulate(unit, rule, years).counted)

    delays = [objective for objective in unit.objectives if objective.is_delay]
    unfished = status_under(None) if delays else None
    last = max(
        o.deadline(unfished, target).max() if o in delays else o.horizon or model.years
        for o in unit.objectives
    )
    status = status_under(unit.rule, int(min(max(last, 1), model.years)))
    margins = [o.margins(status, unfished, target, unit.mnpl) for o in unit.objectives]
    arrays = {"margins": np.stack(margins, axis=1)}
    if delays:
        needed = [delay.years_needed(status, unfished, target) for delay in delays]
        arrays["years_needed"] = np.max(needed, axis=(0, 2))
    return arrays
