"""What `mse limit` prints: the inputs as it read them, and then its answers."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from mse.advice.limit.cautions import span
from mse.advice.limit.data import PBR_KINDS
from mse.advice.limit.results import AreaLimit, Limits, whole_animals
from mse.advice.limit.tuning import Tuning
from mse.advice.stock import trend_sentence
from mse.advice.us_rules import USVerdicts, as_printed, is_fishery
from mse.drawing.text_table import text_table
from mse.drawing.words import animals
from mse.stock.bycatch import Mean

_SMALL_LIMIT = 10  # below this, rounding down hides too much


def inputs(limits: Limits) -> Iterator[str]:
    """What was read, so that the user can check it against the files."""
    for area in limits.areas:
        yield from _data(area)
    if limits.seen:
        yield f"The counts were divided by {limits.seen:g}, the share of the stock that they see."
    yield from (f"Note: {note}" for note in limits.notes)
    tuned = limits.tuned
    yield f"Procedure {limits.kind}" + (f", tuned as {tuned.name}:" if tuned else ":")
    first = limits.areas[0].parameters
    yield from _wrapped(
        f"{key} = " + ("each stock's own" if value is not first[key] else _number(value))
        for key, value in limits.parameters.items()
    )
    if tuned:
        yield from _tuning(tuned)


def answers(limits: Limits) -> Iterator[str]:
    """PBR's working and verdicts, and then each limit."""
    if limits.kind in PBR_KINDS:
        yield from ("", _pbr(limits.areas))
    for area in limits.areas:
        if area.verdicts:
            yield from ("", *_verdicts(area.data.area, area.verdicts))
    yield from ("", *map(_limit, limits.areas))


def _number(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) and abs(value) < 1e5 else f"{value}"


def _animals(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def _wrapped(items: Iterable[str]) -> Iterator[str]:
    """Items on indented lines, with none of them broken."""
    text = ", ".join(item.replace(" ", "\0") for item in items)
    for line in textwrap.wrap(text, 96, break_long_words=False, break_on_hyphens=False):
        yield "  " + line.replace("\0", " ")


def _data(area: AreaLimit) -> Iterator[str]:
    surveys, history = area.data.surveys, area.data.bycatch
    name = f" of {surveys.area}" if surveys.area else ""
    if not math.isnan(surveys.estimates[-1]):
        yield f"Surveys{name}, from {surveys.file}:"
        for year, estimate, cv in zip(surveys.years, surveys.estimates, surveys.cvs, strict=True):
            when = f"{year}: " if surveys.dated else ""
            yield f"  {when}{_animals(estimate)} animals" + (
                "" if math.isnan(cv) else f", CV {cv:.4g}"
            )
        if area.evidence.trend:
            yield textwrap.indent(
                textwrap.fill(trend_sentence(None, area.evidence.trend), 96), "  "
            )
    if history is not None:
        years = f"from {history.years[0]} to {history.years[-1]}"
        total = _animals(history.bycatch.sum())
        yield f"Bycatch{name}, from {history.file} ({total} animals {years}):"
        yearly = zip(history.years, history.bycatch, strict=True)
        yield from _wrapped(f"{year}: {_animals(killed)}" for year, killed in yearly)
    if area.verdicts and area.data.takes:
        pooled = area.verdicts.pooled
        yield f"Bycatch{name}, from {area.data.takes.file}:"
        rows = [
            [f"  {fishery or 'All'}"]
            + [_animals(takes[year].animals) if year in takes else "-" for year in pooled.years]
            for fishery, takes in pooled.takes.items()
        ]
        yield text_table([["", *map(str, pooled.years)], *rows])


def _tuning(tuned: Tuning) -> Iterator[str]:
    said = tuned.record()
    ends = " to ".join("open" if said[x] is None else f"{said[x]:.3g}" for x in ("lower", "upper"))
    forms = {"survey_interval": "every {} years", "survey_cv": "CV {}"}
    facts = {
        "Species": ", ".join(said["species"]),
        "Objective": f"{said['objective']}, in runs of {span(said['years'])} years",
        "Surveys": ", ".join(form.format(span(said[x])) for x, form in forms.items() if said[x]),
        "Scenario": said["binding_scenario"],
        said["parameter"]: f"{said['value']:.4g} (95 % Monte Carlo interval {ends}, from "
        f"{said['replicates']:,} replicates)",
    }
    yield "It was tuned for:"
    rows = [[f"  {label}", text or "not recorded"] for label, text in facts.items()]
    yield text_table(rows, left=(0, 1))


def _pbr(areas: list[AreaLimit]) -> str:
    rows = [["Stock", "N_min", "Rmax", "F", "PBR", "As US reports print it"]]
    for area in areas:
        status = f" (status {area.status})" if area.status else ""
        rows.append(
            [
                (area.data.area or "") + status,
                f"{area.minimum_abundance:.0f}",
                _number(area.parameters["max_growth_rate"]),
                _number(area.parameters["recovery_factor"]),
                f"{area.uncapped_limit:.2f}",
                as_printed(area.uncapped_limit),
            ]
        )
    if len(areas) > 1:
        return text_table(rows)
    _, minimum, growth, factor, pbr, printed = rows[1]
    return (
        f"PBR = N_min {minimum} × Rmax {growth} / 2 × F {factor}{status} = {pbr}, which US reports "
        f"print as {printed}"
    )


def _verdicts(area: str | None, verdicts: USVerdicts) -> Iterator[str]:
    pooled = verdicts.pooled

    def row(name: str, mean: Mean | None, category: str | None) -> list[str]:
        if mean is None:
            return [f"  {name}", "unknown", "", "", ""]
        return [
            f"  {name}",
            as_printed(mean.animals) if mean.animals else "0",
            "-" if mean.cv is None else f"{mean.cv:.2f}",
            f"{100 * mean.animals / verdicts.pbr:.1f} %" if verdicts.pbr else "-",
            category or "",
        ]

    years = span(pooled.years)
    yield f"Mortality{f' of {area}' if area else ''}, {years}, under the United States' rules:"
    if factor := verdicts.official_factor:
        yield f"  PBR here is the official US one, {as_printed(verdicts.pbr)}, with F = {factor:g}."
    rows = [
        row(fishery or "All, as one fishery", mean, verdicts.category(fishery) or "no fishery")
        for fishery, mean in pooled.means.items()
    ]
    if len(rows) > 1:
        rows.append(row("All fisheries", verdicts.in_fisheries, None))
    if not all(map(is_fishery, pooled.means)):
        rows.append(row("All causes", pooled.total, None))
    yield text_table([["  Fishery", "Animals a year", "CV", "Share of PBR", "Category"], *rows])
    if verdicts.exceeds_pbr:
        yield "  Mortality is above PBR, so the stock is strategic."
    elif verdicts.strategic:
        yield f"  Mortality is not above PBR, but the stock is strategic, being {verdicts.status}."
    else:
        yield "  Mortality is not above PBR, so it does not make the stock strategic."
    met = "met" if verdicts.meets_zero_mortality_goal else "not met"
    yield f"  The zero mortality goal, of at most 10 % of PBR in fisheries, is {met}."


def _limit(area: AreaLimit) -> str:
    name = f" for {area.data.area}" if area.data.area else ""
    when = "" if area.year is None else f" from {area.year}"
    whole = whole_animals(area.limit)
    remarks = []
    if area.limit < _SMALL_LIMIT and area.limit - whole > 1e-9:
        digits = 2 if whole == 0 else 3
        while digits < 15 and float(f"{area.limit:.{digits}g}") >= whole + 1:
            digits += 1  # 4.999 must not read as 5 rounded down to 4
        remarks.append(f"{area.limit:.{digits}g} before rounding down")
    if area.lowered:
        remarks.append(area.lowered)
    elif area.limit != area.uncapped_limit:
        remarks.append(f"capped; {whole_animals(area.uncapped_limit)} without the cap")
    if area.interval != (None, None):
        ends = " to ".join(map(_end, area.interval))
        remarks.append(f"95 % Monte Carlo interval {ends}")
    remark = f" ({'; '.join(remarks)})" if remarks else ""
    return f"Limit{name}{when}: {whole} {'animal' if whole == 1 else 'animals'} a year{remark}"


def _end(limit: float | None) -> str:
    if limit is None:
        return "open"
    return animals(limit) if limit < _SMALL_LIMIT else str(whole_animals(limit))
