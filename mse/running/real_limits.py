"""The table `limits`: what each procedure, as tuned, allows on the real data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from mse.errors import InputError
from mse.messages import InProcedure, Message
from mse.procedures.registry import ProcedureError
from mse.running.tuning_tables import with_settings
from mse.running.tunings import Tunings
from mse.stock.limits import limit_interval, limit_under
from mse.store.record import Failure
from mse.studies.data_files import digest
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel
from mse.studies.values import label

LIMITS = pa.schema(
    {
        **dict.fromkeys(("procedure", "scenario", "combination", "area"), pa.string()),
        "year": pa.int64(),
        **dict.fromkeys(("limit", "lower", "upper"), pa.float64()),
    }
)


def _combination(plan: ProcedurePlan, scenario: ScenarioModel) -> str:
    if plan.loan:
        return label(plan.loan.value_in(scenario).tuned_for)
    return plan.tuning.combination_of(scenario) if plan.tuning else ""


def _rows(plan: ProcedurePlan, scenario: ScenarioModel, tuned: Tunings) -> Iterator[dict[str, Any]]:
    rule, stock = plan.rule_in(scenario), scenario.population.stock
    assert rule is not None
    assert stock is not None
    combination = _combination(plan, scenario)
    ends = plan.loan.value_in(scenario).interval if plan.loan else (None, None)
    if found := tuned.get((plan.name, combination)):
        ends = found.lower, found.upper
    for index, area in enumerate(stock.areas):
        lower, upper = limit_interval(rule, area, plan.parameter or "", ends)
        yield {key: scenario.setting(key) for key in plan.tuned_for_each} | {
            "procedure": plan.name,
            "scenario": scenario.name,
            "combination": combination,
            "area": stock.names[index] if stock.names else None,
            "year": area.year,
            "limit": limit_under(rule, area),
            "lower": lower,
            "upper": upper,
        }


def _sets_a_limit(plan: ProcedurePlan) -> bool:
    repeats_another = plan.follows is not None and plan.tuning is None
    return plan.rule is not None and plan.rule.kind.kind != "recent-bycatch" and not repeats_another


def limits_table(
    study: StudyPlan, plans: Sequence[ProcedurePlan], tuned: Tunings, failures: list[Failure]
) -> pa.Table | None:
    """A row for each procedure, area and tuning; no table without `survey.history`.

    `scenario` is the first that runs under that limit. The settings of `for_each` follow. A
    procedure that fails on the real data is added to `failures`.
    """
    if all(scenario.settings.survey.history is None for scenario in study.grid):
        return None
    rows, seen = [], set()
    for plan in filter(_sets_a_limit, plans):
        for scenario in filter(plan.has_rule_in, study.grid):
            if (stock := scenario.population.stock) is None:
                continue
            if (key := digest(plan.name, _combination(plan, scenario), stock.record())) in seen:
                continue
            seen.add(key)
            try:
                rows += list(_rows(plan, scenario, tuned))
            except (InputError, ProcedureError) as error:
                fault = Message(text=(InProcedure(plan.name), f" on the real data: {error}"))
                failures.append(
                    Failure(
                        procedure=plan.name, stage="limit", scenario=scenario.name, message=fault
                    )
                )
    each = [key for plan in study.procedures for key in plan.tuned_for_each]
    return with_settings(rows, LIMITS, list(dict.fromkeys(each)))
