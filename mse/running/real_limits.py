"""The table `limits`: what each procedure, as tuned, allows on the real data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from mse.errors import InputError, RunError
from mse.procedures.registry import ProcedureError
from mse.procedures.rule import Rule
from mse.stock.areas import AreaData, real_limit
from mse.studies.data_files import digest
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan

LIMITS = pa.schema(
    {
        **dict.fromkeys(("procedure", "scenario", "combination", "area"), pa.string()),
        "year": pa.int64(),
        **dict.fromkeys(("limit", "lower", "upper"), pa.float64()),
    }
)


def _limit(rule: Rule, area: AreaData) -> float:
    age = area.year - int(area.surveys.years[-1])
    share = rule.phase_out.share(age) if rule.phase_out else 1.0
    return float(share * real_limit(rule.kind.create(rule.parameters), area))


def _figures(rule: Rule, tuned: dict[str, Any] | None, area: AreaData) -> dict[str, float | None]:
    """The limit, and the limits at the ends of the tuning's interval."""
    figures: dict[str, float | None] = {"limit": (limit := _limit(rule, area))}
    for end in ("lower", "upper") if tuned else ():
        if tuned and tuned[end] is not None:
            other = _limit(rule.with_value(tuned["parameter"], tuned[end]), area)
            side = end if other == limit else "lower" if other < limit else "upper"
            figures[side] = other  # a larger setting may give a smaller limit
    return figures


def _rows(
    study: StudyPlan, plan: ProcedurePlan, tunings: list[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    seen = set()
    for scenario in study.grid:
        stock = scenario.population.stock
        if stock is None or not plan.runs_in(scenario):
            continue
        combination = plan.tuning.combination_of(scenario) if plan.tuning else ""
        if (key := digest(combination, stock.record())) in seen:
            continue
        seen.add(key)
        tuned = next(
            (t for t in tunings if (t["procedure"], t["combination"]) == (plan.name, combination)),
            None,
        )
        rule = plan.rule_in(scenario)
        assert rule is not None
        for index, area in enumerate(stock.areas):
            labels = {"procedure": plan.name, "scenario": scenario.name, "combination": combination}
            name = stock.names[index] if stock.names else None
            try:
                yield labels | {"area": name, "year": area.year} | _figures(rule, tuned, area)
            except (InputError, ProcedureError) as error:
                raise RunError(f"procedure '{plan.name}' on the real data: {error}") from None


def limits_table(
    study: StudyPlan, plans: Sequence[ProcedurePlan], tuning: pa.Table
) -> dict[str, pa.Table]:
    """A row for each procedure, area and tuning; no table without `survey.history`.

    `scenario` is the first that runs under that limit. The settings of `for_each` follow.
    """
    if all(scenario.settings.survey.history is None for scenario in study.grid):
        return {}
    tunings = tuning.to_pylist()
    limiting = [plan for plan in plans if plan.rule and plan.rule.kind.kind != "recent-bycatch"]
    rows = [row for plan in limiting for row in _rows(study, plan, tunings)]
    table = pa.Table.from_pylist(rows, LIMITS)
    places = {(t["procedure"], t["combination"]): index for index, t in enumerate(tunings)}
    order = pa.array(
        [places.get((row["procedure"], row["combination"])) for row in rows], pa.int64()
    )
    for name in study.scenario_table().column_names[2:]:
        if name in tuning.column_names:
            table = table.append_column(name, tuning[name].take(order))
    return {"limits": table}
