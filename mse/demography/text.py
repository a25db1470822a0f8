"""The demographic results as tables for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mse.demography.results import Result
from mse.drawing.text_table import text_table

_DASH = "–"


def _cell(value: Any, form: str) -> str:
    if pd.isna(value):
        return _DASH
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else format(value, form)


def _table(title: str, table: pd.DataFrame, **forms: str) -> str:
    """`table` under `title`. Numbers have four figures unless `forms` gives their column's form."""
    columns = {name: table[name].tolist() for name in table.columns}
    cells = [
        [str(name).replace("_", " "), *(_cell(value, forms.get(name, ".4g")) for value in values)]
        for name, values in columns.items()
    ]
    texts = [i for i, one in enumerate(columns.values()) if all(isinstance(v, str) for v in one)]
    return _titled(title, text_table(list(zip(*cells, strict=True)), left=texts))


def _facts(title: str, facts: dict[str, str]) -> str:
    return _titled(title, text_table(list(facts.items()), left=(0, 1)))


def _titled(title: str, lines: str) -> str:
    return f"{title}\n{textwrap.indent(lines, '  ')}"


def _cases(result: Any) -> str:
    cases = result.cases.filter(regex="^(?!elasticity)").rename(columns={"lambda": "λ"})
    forms = {"λ": ".4f", "growth_rate": "+.2%", "generation_time": ".1f", "net_reproduction": ".3f"}
    if len(cases) > 1:
        return _table("Growth", cases, case="d", **forms)
    row = cases.drop(columns="case").iloc[0]
    return _facts(
        "Growth", {k.replace("_", " "): _cell(v, forms.get(k, ".4g")) for k, v in row.items()}
    )


def _growth(result: Any) -> Iterator[str]:
    yield _cases(result)
    if len(result.cases) == 1:
        ages = result.ages.loc[:, "age":"stable_share"]
        title = "By age" + (" (the last holds all older animals)" if result["plus_group"] else "")
        yield _table(title, ages, **dict.fromkeys(ages.columns[1:], ".4f"))


def _sensitivity(result: Any) -> Iterator[str]:
    yield _cases(result)
    slopes = result.cases.filter(regex="^case|^elasticity")
    slopes.columns = slopes.columns.str.removeprefix("elasticity_")
    title = "Elasticities: the % change in λ for each 1 % change in a rate"
    yield _table(title, slopes, **dict.fromkeys(slopes.columns[1:], "+.4f"))
    title = f"Exact change in λ ({_DASH} where the change is impossible)"
    if len(result.cases) == 1:
        changes = result.changes.drop(columns="case")
        yield _table(title, changes, percent="+g", lambda_change="+.4f", **{"lambda": ".4f"})
    else:
        wide = result.changes.pivot(
            index=["parameter", "percent"], columns="case", values="lambda_change"
        ).add_prefix("case ")
        yield _table(title, wide.reset_index(), percent="+g", **dict.fromkeys(wide.columns, "+.4f"))


def _compensation(result: Any) -> Iterator[str]:
    def years(key: str) -> str:
        return "does not halve" if result[key] is None else f"{result[key]} years"

    added = result["added_mortality"]
    groups = added.items() if isinstance(added, dict) else [("all", added)]
    level, settled = result["equilibrium"], result["years_to_equilibrium"]
    yield _facts(
        f"Compensation: {result['species']}",
        {
            "added mortality, of natural survivors": ", ".join(
                f"{rate:.2%} at ages {ages}" for ages, rate in groups
            )
            if isinstance(added, dict)
            else f"{added:.2%} a year at every age",
            "bycatch rate, of all animals": f"{result['bycatch_rate']:.2%}",
            "λ at K": f"{result['lambda_at_capacity']:.4f}",
            "λ with added mortality": f"{result['lambda']:.4f} ({result['lambda_change']:+.2%})",
            "time to halve, uncompensated": years("years_to_halve_uncompensated"),
            "time to halve, compensated": years("years_to_halve"),
            "compensatory capacity": f"{result['capacity']:.2%} of growth a year",
            "most added mortality it can offset": _cell(result["max_added_mortality"], ".2%"),
            "largest sustainable bycatch rate": _cell(result["max_bycatch_rate"], ".2%"),
            "new equilibrium": f"{level:.1%} of K" if level else "none: the population dies out",
            "years until change is below 1 ‰": _cell(settled, "d"),
            "MNPL, as a share of K": _cell(result["mnpl"], ".1%"),
        },
    )
    if result.parameters.empty:
        return
    parameters = result.parameters.rename(columns={"at_capacity": "at K"})
    yield _table("Parameters", parameters, capacity=".2%")
    single = result.single.drop(columns="status_when_settled")
    yield _table("If one parameter responds alone", single, equilibrium=".1%", mnpl=".1%")
    title = "Cumulative capacity, by the number of parameters that respond"
    yield _table(title, result.cumulative, lowest=".2%", highest=".2%")


def _mortality(result: Any) -> Iterator[str]:
    title = f"Life table of {result['deaths']} carcasses"
    if result["examined"]:
        title += f"; {result['bycaught']} of {result['examined']} examined show signs of bycatch"
    counts = dict.fromkeys(("deaths", "examined", "bycatch"), "d")
    rates = {"survivorship": ".3f", "mortality": ".3f", "life_expectancy": ".1f"}
    yield _table(title, result.life_table, **counts, **rates)
    forms = dict.fromkeys(("log_likelihood", "log_likelihood_ages", "aic", "aic_difference"), ".2f")
    title = f"Models (the headline figures are {result['model']}'s; a lower AIC is better)"
    yield _table(title, result.comparison, fit_p_value=".2g", **forms)
    yield _table("Parameters, with 95 % intervals", result.parameters)
    forms = dict.fromkeys(("estimate", "lower", "upper"), ".3f")
    yield _table("Estimates, with 95 % intervals", result.estimates, **forms)
    if not (result.estimates["quantity"] == "lambda").any():
        yield "The share that matures needs --maturity-age or --species; λ, --birth-interval too."


def _risk(result: Any) -> Iterator[str]:
    title = f"Distributions: {result['name']}, {result['draws']:,} draws"
    shown = result.distributions[["quantity", "calving_interval", "mean", "sd", "p5", "p50", "p95"]]
    labels = {"p5": "5 %", "p50": "median", "p95": "95 %"}
    forms = dict.fromkeys(("mean", *labels.values()), ".5g")
    yield _table(title, shown.rename(columns=labels), sd=".4g", **forms)
    if result["first_reproduction"] is not None:
        yield f"First reproduction, before resampling: {result['first_reproduction']:.2f} years"
    yield _table(
        "Critical values from the median R = λ − 1, and the probability that bycatch exceeds them",
        result.risks,
        critical_rate=".2%",
        critical_bycatch=".1f",
        probability=".3f",
        error=".4f",
    )
    yield "Rates are shares of all animals. A population dies out at a rate somewhat below R."


def as_text(result: Result) -> str:
    """What a demography command prints."""
    sections = {
        "growth": _growth,
        "sensitivity": _sensitivity,
        "compensation": _compensation,
        "mortality": _mortality,
        "risk": _risk,
    }
    return "\n\n".join(sections[result.analysis](result))
