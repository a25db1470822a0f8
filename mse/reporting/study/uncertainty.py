"""The settings drawn under `[uncertain]`, ranked by how much each moves final status."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.evaluation.sensitivity import LEAST_REPLICATES, sensitivity
from mse.reporting.study.design import Design
from mse.reporting.study.trials import Trials
from mse.studies.values import column_name

MOST_PROCEDURES = 6


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One setting's share of the variance, and mean final status at its lowest and highest."""

    key: str
    share: float
    clear: bool  # of the noise floor
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """One procedure in one scenario, in the subpopulation that ends lowest. Largest first."""

    procedure: int
    name: str
    subpopulation: str
    floor: float
    effects: list[Effect]


def rankings(design: Design, scenario: int, procedures: Sequence[int]) -> list[Ranking]:
    """Nothing if no setting is drawn in that scenario, or the replicates are too few."""
    keys = {f"drawn_{column_name(key)}": key for key in design.record.uncertain}
    drawn = design.stored("replicates", list(keys))
    if not drawn or design.replicates < LEAST_REPLICATES:
        return []
    rows, (_, places, _) = Trials(design, [scenario], procedures).read(
        "replicates", ["final_status", *drawn]
    )
    drawn = [column for column in drawn if rows[column].nunique() > 1]
    found = []
    for place, procedure in enumerate(procedures):
        own = rows[places == place]
        if own.empty or not drawn:
            continue
        stock = int(own.groupby("subpopulation")["final_status"].mean().idxmin())
        own = own[own["subpopulation"] == stock]
        if own["final_status"].nunique() == 1:  # as when every replicate dies out
            continue
        result = sensitivity(own[drawn].to_numpy().T, own["final_status"].to_numpy())
        effects = [
            Effect(
                key=keys[drawn[i]],
                share=result.shares[i],
                clear=result.shares[i] > result.floor,
                low=result.low[i],
                high=result.high[i],
            )
            for i in np.argsort(-result.shares, kind="stable")
        ]
        found.append(
            Ranking(
                procedure=procedure,
                name=design.procedures[procedure],
                subpopulation=design.subpopulation_label(stock),
                floor=result.floor,
                effects=effects,
            )
        )
    return found
