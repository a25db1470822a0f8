"""The tables `tuning` and `tuning_curve`, and what a tuning has to warn of."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mse.evaluation.evidence import CENTRAL
from mse.evaluation.objectives import Chance
from mse.evaluation.tuning import SearchResult
from mse.messages import InScenario, Message, warning
from mse.studies.plan import StudyPlan
from mse.studies.procedures import ProcedurePlan
from mse.studies.tuning_plan import Cases, TuningPlan
from mse.studies.values import column_name, column_of

Row = dict[str, Any]
_TEXT, _NUMBER, _COUNT = pa.string(), pa.float64(), pa.int64()
TUNING = pa.schema(
    {
        **dict.fromkeys(("procedure", "kind", "parameter"), _TEXT),
        **dict.fromkeys(("value", "lower", "upper"), _NUMBER),
        **dict.fromkeys(
            ("binding_scenario", "objective", "outcome", "message", "parameters"), _TEXT
        ),
        "lag": _COUNT,
        "max_change": _NUMBER,
        "replicates": _COUNT,
        **dict.fromkeys(("cautious", "combination"), _TEXT),
        "phase_out_after": _COUNT,
        "phase_out_step": _NUMBER,
        "central": _NUMBER,
    }
)
CURVE = pa.schema(
    {
        **dict.fromkeys(("procedure", "parameter", "scenario", "objective"), _TEXT),
        "subpopulation": _COUNT,
        **dict.fromkeys(
            ("value", "required", "probability", "probability_se", "lower", "upper"), _NUMBER
        ),
        "replicates": _COUNT,
        "combination": _TEXT,
    }
)


def tuning_notes(tuning: TuningPlan, combination: str, tuned: SearchResult) -> Iterator[Message]:
    """What a tuning has to warn of."""
    name, score = tuning.parameter, tuned.scores[tuned.value, tuned.binding]
    scenario = InScenario(tuning.cases[combination][tuned.binding].name)
    tried = [value for value, _ in tuned.scores]
    span = f"{name} from {min(tried):g} to {max(tried):g}"
    if tuned.outcome == "unattainable":
        objective, share = min(
            zip(tuning.objectives, score.share.min(axis=1), strict=True),
            key=lambda pair: pair[1] - pair[0].probability,
        )
        unsure = score.slack(CENTRAL) >= 0
        yield warning(
            f"No value of {span} {'surely ' * unsure}meets the objective {objective}. The best, "
            f"{tuned.value:g}, reaches a probability of {share:.3g} ",
            scenario,
            f", which is within chance for {tuned.replicates:,} replicates. More may settle it."
            if unsure
            else ".",
            code="unattainable",
            facts={"value": tuned.value, "probability": float(share)},
        )
    elif tuned.outcome == "at-bound":
        yield warning(
            f"Every value tried of {span} meets the objective, so it does not fix {name}. "
            "The least cautious is used.",
            code="at-bound",
        )
    if tuned.fails_again is not None:
        end = "smallest" if tuned.fails_again > tuned.value else "largest"
        yield warning(
            f"The objective is met only over a range of {name}. {tuned.value:g} is the {end} "
            f"value of that range, and the objective fails again by {tuned.fails_again:g}.",
            code="met-in-the-middle",
        )
    yield from tuned.warnings


def _row(plan: ProcedurePlan, combination: str, tuned: SearchResult) -> Row:
    assert plan.rule is not None
    assert plan.tuning is not None
    tuning, case = plan.tuning, plan.tuning.cases[combination][tuned.binding]
    rule = plan.rule.for_animal(seal=case.scenarios[0].population.is_seal)
    rule, found = rule.with_value(tuning.parameter, tuned.value), tuned.found
    settings = {k: v for k, v in rule.all_settings().items() if found or k != tuning.parameter}
    messages = tuning_notes(tuning, combination, tuned)
    return {
        "procedure": plan.name,
        "kind": rule.kind.kind,
        "parameter": tuning.parameter,
        "value": tuned.value if found else None,
        "lower": tuned.lower,
        "upper": tuned.upper,
        "binding_scenario": case.name,
        "objective": " and ".join(map(str, tuning.objectives)),
        "outcome": tuned.outcome,
        "message": " ".join(map(str, messages)),
        "parameters": json.dumps(settings, default=str),
        "lag": rule.lag,
        "max_change": rule.max_change if found or tuning.parameter != "max_change" else None,
        "replicates": tuned.replicates,
        "central": tuned.central,
        "cautious": tuned.cautious,
        "phase_out_after": rule.phase_out and rule.phase_out.after,
        "phase_out_step": rule.phase_out and rule.phase_out.step,
    }


def _points(name: str, tuning: TuningPlan, cases: Cases, tuned: SearchResult) -> Iterator[Row]:
    for (value, case), score in sorted(tuned.scores.items()):
        for (index, stock), share in np.ndenumerate(score.share):
            objective = tuning.objectives[index]
            worth, judged = score.worth.item(index, stock), score.judged.item(index, stock)
            chance = Chance.of(share, worth, judged, objective)
            yield {
                "procedure": name,
                "parameter": tuning.parameter,
                "scenario": cases[case].name,
                "objective": str(objective),
                "subpopulation": stock,
                "value": value,
                "required": objective.probability,
                "probability": chance.probability,
                "probability_se": chance.error,
                "lower": chance.lower,
                "upper": chance.upper,
                "replicates": chance.replicates,
            }


def with_settings(rows: Sequence[Row], schema: pa.Schema, keys: Sequence[str]) -> pa.Table:
    """A table of `rows`, with a column for each setting in `keys`, as `scenarios` has it."""
    table = pa.Table.from_pylist(rows, schema)
    for key in keys:
        values = column_of([row.get(key) for row in rows])
        table = table.append_column(column_name(key), pa.array(values))
    return table


def tuning_tables(
    study: StudyPlan, results: Mapping[tuple[str, str], SearchResult]
) -> dict[str, pa.Table]:
    """From the result for each procedure and combination."""
    rows: list[Row] = []
    points: list[Row] = []
    plans = {plan.name: plan for plan in study.procedures}
    for (name, combination), tuned in results.items():
        tuning = plans[name].tuning
        assert tuning is not None
        cases = tuning.cases[combination]
        own = {key: cases[0].scenarios[0].setting(key) for key in tuning.for_each}
        own["combination"] = combination
        rows.append(_row(plans[name], combination, tuned) | own)
        points += [point | own for point in _points(name, tuning, cases, tuned)]
    keys = list(dict.fromkeys(key for tuning in study.tunings() for key in tuning.for_each))
    return {
        "tuning": with_settings(rows, TUNING, keys),
        "tuning_curve": with_settings(points, CURVE, keys),
    }
