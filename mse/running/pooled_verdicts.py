"""The table `reference_set`: each procedure's objectives, pooled over the weighted scenarios."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from mse.evaluation.objectives import chance
from mse.numerics.arrays import Floats
from mse.running.tuning_tables import with_settings
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import dotted
from mse.studies.values import Label

_SCHEMA = pa.schema(
    {
        **dict.fromkeys(("scenario", "procedure"), pa.string()),
        "subpopulation": pa.int64(),
        "objective": pa.string(),
        **dict.fromkeys(
            ("required", "probability", "probability_se", "lower", "upper"), pa.float64()
        ),
        "met": pa.bool_(),
        "replicates": pa.int64(),
    }
)


class PooledVerdicts:
    """Gathers the members' margins. Each point of the grid has a reference set of its own."""

    def __init__(self, study: StudyPlan) -> None:
        self._members, self._grid = study.reference_set, list(dotted(study.keys.grid))
        self._signs: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
        self._rows: list[dict[str, Any]] = []

    def wants(self, scenario: ScenarioModel) -> bool:
        return str(scenario.scenario.change) in self._members

    def add(self, scenario: ScenarioModel, plan: ProcedurePlan, margins: Floats) -> None:
        """`margins` run by replicate, objective and subpopulation."""
        point = str(Label(values=scenario.scenario.point(self._grid)))
        held = self._signs[point, plan.name]
        held[str(scenario.scenario.change)] = np.sign(margins).astype(np.float16)  # to spare memory
        if len(held) < len(self._members):
            return
        signs = np.array([held.pop(name) for name in self._members])
        weights = [member.weight for member in self._members.values()]
        labels = {key: scenario.setting(key) for key in self._grid}
        labels |= {"scenario": point, "procedure": plan.name}
        for index, objective in enumerate(plan.objectives_in(scenario)):
            for stock, pooled in enumerate(chance(signs[:, :, index], objective, weights)):
                self._rows.append(
                    labels
                    | vars(pooled)
                    | {"subpopulation": stock, "probability_se": pooled.error}
                    | {"objective": str(objective), "required": objective.probability}
                )

    def table(self) -> pa.Table:
        return with_settings(self._rows, _SCHEMA, self._grid)
