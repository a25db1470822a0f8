"""The tables that come of searches: `tuning`, `tuning_curve`, `limits` and `break_even`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mse.errors import InputError
from mse.evaluation.objectives import Chance
from mse.evaluation.tuning import SearchResult
from mse.messages import InProcedure, Message
from mse.procedures.registry import ProcedureError
from mse.running.searches import Found
from mse.running.tables import table_of
from mse.stock.limits import limit_interval, limit_under
from mse.studies.data_files import digest
from mse.studies.model import BreakEven, Failure, Procedure, Record, Scenario, Tuned
from mse.studies.values import column_name

Row = dict[str, Any]
_TEXT, _NUMBER, _COUNT = pa.string(), pa.float64(), pa.int64()
_ENDS = ("value", "lower", "upper")
_TUNING = {
    **dict.fromkeys(("procedure", "kind", "parameter"), _TEXT),
    **dict.fromkeys(_ENDS, _NUMBER),
    **dict.fromkeys(("binding_scenario", "objective", "outcome", "message", "parameters"), _TEXT),
    **{"lag": _COUNT, "max_change": _NUMBER, "replicates": _COUNT},
    **dict.fromkeys(("cautious", "combination"), _TEXT),
    **{
        "phase_out_after": _COUNT,
        "phase_out_step": _NUMBER,
        "central": _NUMBER,
        "extinct": _NUMBER,
    },
}
_CURVE = {
    **dict.fromkeys(("procedure", "parameter", "scenario", "objective"), _TEXT),
    **{"subpopulation": _COUNT, "value": _NUMBER},
    **dict.fromkeys(("required", "probability", "probability_se", "lower", "upper"), _NUMBER),
    **{"replicates": _COUNT, "combination": _TEXT},
}
_LIMITS = {
    **dict.fromkeys(("procedure", "scenario", "combination", "area"), _TEXT),
    "year": _COUNT,
    **dict.fromkeys(("limit", "lower", "upper"), _NUMBER),
}
_BREAK_EVEN = {
    "setting": _TEXT,
    **dict.fromkeys(_ENDS, _NUMBER),
    **dict.fromkeys(("met_when", "outcome"), _TEXT),
    **dict.fromkeys((*(f"other_{end}" for end in _ENDS), "range_low", "range_high"), _NUMBER),
    **{"objective": _TEXT, "replicates": _COUNT, "message": _TEXT},
}
_OUTCOMES = {"tuned": "found", "at-bound": "always-met", "unattainable": "never-met"}


def tuning_tables(
    record: Record, found: Mapping[tuple[str, str], SearchResult]
) -> dict[str, pa.Table]:
    """`found` is by procedure and combination. A tuning that failed has no rows."""
    rows: list[Row] = []
    points: list[Row] = []
    keys: Row = {}
    for procedure, tuning in record.own_tunings():
        own = {key: tuning.scenarios[0].settings.get(key) for key in tuning.tuned_for}
        keys |= own
        own |= {
            "procedure": procedure.name,
            "parameter": tuning.parameter,
            "combination": tuning.combination,
        }
        if result := found.get((procedure.name, tuning.combination)):
            rows.append(own | _tuning_row(procedure, tuning))
            points += [own | point for point in _curve(tuning, result)]
    return {"tuning": table_of(rows, _TUNING, keys), "tuning_curve": table_of(points, _CURVE, keys)}


def _tuning_row(procedure: Procedure, tuning: Tuned) -> Row:
    rule = procedure.rule(tuning.value, tuning.case(tuning.binding).scenarios[0].truth)
    names = (*_ENDS, "central", "extinct", "outcome", "replicates", "cautious")
    return {name: getattr(tuning, name) for name in names} | {
        "kind": procedure.kind,
        "binding_scenario": tuning.binding,
        "objective": " and ".join(map(str, tuning.objectives)),
        "message": " ".join(map(str, tuning.notes)),
        "parameters": json.dumps(rule.parameters, default=str),
        "lag": rule.lag,
        "max_change": rule.max_change,
        "phase_out_after": rule.phase_out and rule.phase_out.after,
        "phase_out_step": rule.phase_out and rule.phase_out.step,
    }


def _curve(tuning: Tuned, found: SearchResult) -> Iterator[Row]:
    for (value, case), score in sorted(found.scores.items()):
        for (index, stock), share in np.ndenumerate(score.share):
            objective = tuning.objectives[index]
            worth, judged = score.worth.item(index, stock), score.judged.item(index, stock)
            place = {"scenario": tuning.cases[case].name, "subpopulation": stock, "value": value}
            yield place | Chance.of(share, worth, judged, objective).columns(objective)


def limits_table(record: Record, failures: list[Failure]) -> pa.Table | None:
    """What each procedure allows on the real data, by area and tuning. None if there are none.

    `scenario` is the first that runs under that limit. A procedure that fails on the real data is
    added to `failures`.
    """
    real = [one for one in record.scenarios if one.truth.settings.survey.history is not None]
    if not real:
        return None
    rows, seen = [], set()
    for procedure in filter(_sets_a_limit, record.procedures):
        for scenario in filter(procedure.has_rule_in, real):
            tuning, stock = procedure.tuning_in(scenario), scenario.truth.population.stock
            assert stock is not None
            key = digest(procedure.name, tuning and tuning.combination, stock.record())
            if key in seen:
                continue
            seen.add(key)
            try:
                rows += list(_limit_rows(procedure, scenario))
            except (InputError, ProcedureError) as error:
                fault = Message(text=(InProcedure(procedure.name), f" on the real data: {error}"))
                failures.append(
                    Failure(
                        procedure=procedure.name,
                        stage="limit",
                        scenario=scenario.name,
                        message=fault,
                    )
                )
    return table_of(
        rows, _LIMITS, dict.fromkeys(k for one in record.procedures for k in one.for_each)
    )


def _sets_a_limit(procedure: Procedure) -> bool:
    return procedure.kind not in ("", "recent-bycatch")


def _limit_rows(procedure: Procedure, scenario: Scenario) -> Iterator[Row]:
    rule, stock = procedure.rule_in(scenario), scenario.truth.population.stock
    assert rule is not None and stock is not None
    tuning = procedure.tuning_in(scenario)
    ends = (tuning.lower, tuning.upper) if tuning else (None, None)
    for index, area in enumerate(stock.areas):
        lower, upper = limit_interval(rule, area, procedure.tuned or "", ends)
        yield {key: scenario.settings.get(key) for key in procedure.for_each} | {
            "procedure": procedure.name,
            "scenario": scenario.name,
            "combination": tuning.combination if tuning else "",
            "area": stock.names[index] if stock.names else None,
            "year": area.year,
            "limit": limit_under(rule, area),
            "lower": lower,
            "upper": upper,
        }


def break_even_table(record: Record, searches: Sequence[tuple[BreakEven, Found]]) -> pa.Table:
    """A row for each search. The column of the setting that it moves is null."""
    import pyarrow.compute as pc

    asked = [one for one, _ in searches]
    places = {scenario.name: row for row, scenario in enumerate(record.scenarios)}
    rows = pa.array([places[one.scenarios[0]] for one in asked], pa.int64())
    scenarios = pa.table(record.scenario_columns()).take(rows)
    columns = {
        "procedure": pa.array([one.procedure for one in asked], pa.string()),
        "scenario": pa.array([str(one.label) for one in asked], pa.string()),
        "change": scenarios["change"],
    }
    for key in record.varied:
        moved = pa.array(
            [one.setting == key and key not in one.label.values for one in asked], pa.bool_()
        )
        columns[column_name(key)] = pc.if_else(moved, None, scenarios[column_name(key)])
    findings = table_of([_break_even_row(record, *search) for search in searches], _BREAK_EVEN)
    return pa.table(columns | {name: findings[name] for name in findings.column_names})


def _break_even_row(record: Record, asked: BreakEven, found: Found) -> Row:
    first, *others = found.results
    target = record.scenario(asked.scenarios[0]).settings["target_status"]
    row: Row = {
        "setting": asked.setting,
        "outcome": _OUTCOMES[first.outcome],
        "range_low": record.break_even[asked.setting][0],
        "range_high": record.break_even[asked.setting][1],
        "objective": " and ".join(
            map(str, record.procedure(asked.procedure).objectives_at(target))
        ),
        "replicates": record.replicates,
        "message": " ".join(map(str, found.notes)),
    }
    if first.outcome == "tuned":
        row |= {end: getattr(first, end) for end in _ENDS}
        row["met_when"] = "below" if first.cautious == "lower" else "above"
    return row | {f"other_{end}": getattr(other, end) for other in others for end in _ENDS}
