"""Warnings of what would leave a wrong limit looking right."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mse.advice import cautions, us_rules
from mse.advice.cautions import UNLIKE, recent_gap
from mse.advice.limit.data import PBR_KINDS, STOCK_SETTINGS, WITHOUT_CV
from mse.advice.limit.request import LimitRequest
from mse.advice.limit.results import AreaLimit, whole_animals
from mse.advice.limit.tuning import Tuning
from mse.biology.kinds import may_be_same_species, names_an_animal
from mse.messages import Message, warning
from mse.procedures import CLA, PBR, AveragedPBR, Procedure
from mse.stock.areas import place
from mse.stock.findings import CODES

_SAME_CV = 0.05  # a difference that is too small to matter, whatever the ratio


def span(values: Sequence[float]) -> str:
    """One number, or the range of several."""
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def warnings(
    request: LimitRequest,
    tuned: Tuning | None,
    results: Sequence[AreaLimit],
    rules: Sequence[Procedure],
) -> list[Message]:
    """Each area has its result, and its rule. A tuning's findings are left out, and made afresh."""
    found = [one for one in (tuned.warnings if tuned else ()) if one.code not in CODES]
    found += map(warning, _on_request(request, tuned))
    last = request.last_bycatch_year
    now = datetime.date.today().year if last is None else last + 1
    for result, rule in zip(results, rules, strict=True):
        if request.kind != "constant":
            found += cautions.on_surveys(result.data, now)
        if isinstance(rule, CLA):
            found += cautions.on_cla(result.data, result.evidence)
        factor = rule.recovery_factor if isinstance(rule, PBR) else None
        found += cautions.on_setting(factor, tuned.found.replicates if tuned else None)
        found += map(warning, _on_area(result, rule, request, tuned, now))
    if request.cv is not None or request.kind not in PBR_KINDS:  # in a file, 0 may mean unknown
        found = [one for one in found if one.code != "exact-count"]
    return list(dict.fromkeys(found))


def _on_request(request: LimitRequest, tuned: Tuning | None) -> Iterator[str]:
    """Of options that are not used, and of a tuning's own faults and departures from it."""
    if request.bycatch is not None and request.kind in WITHOUT_CV:
        yield f"'{request.kind}' takes no account of past bycatch, so it was not used"
    if request.max_change is not None and request.max_change > 1:
        yield f"--max-change is read as a change of {request.max_change:.0%}"
    if tuned is None:
        return
    name = f"'{tuned.name}'"
    for key, value in request.parameters.items():
        if tuned.rule.parameters.get(key, value) != value:
            yield (
                f"{key} = {value} replaces the {tuned.rule.parameters[key]} that {name} was tuned "
                "with, so this limit may not meet the tuning's objective"
            )
    if tuned.rule.lag:
        yield (
            f"{name} was tuned with a lag of {tuned.rule.lag} years between a survey and its "
            "limit. This limit uses every survey that was given."
        )
    if request.max_change not in (None, tuned.rule.max_change):
        yield f"{name} was not tuned with this cap on changes"
    elif tuned.rule.max_change is not None and request.previous_limit is None:
        yield (
            f"{name} was tuned with a cap of {100 * tuned.rule.max_change:g} % on the change "
            "between limits. Unless this is the first limit, give --previous-limit to apply it."
        )


def _on_area(
    result: AreaLimit, rule: Procedure, request: LimitRequest, tuned: Tuning | None, now: int
) -> Iterator[str]:
    """Of how one area's data differ from what the rule or its tuning assumes."""
    data, surveys = result.data, result.data.surveys
    age = now - int(surveys.years[-1]) if surveys.dated else 0
    if isinstance(rule, PBR):
        yield from _on_pbr(result, rule, now)
    if request.bycatch is not None and request.kind in PBR_KINDS:
        yield from _on_mortality(result, tuned)
    if tuned is not None:
        yield from _unlike_tuning(result, tuned, age)
    if tuned is not None and (phase_out := tuned.rule.phase_out):
        applied = phase_out.share(data.year - int(surveys.years[-1]))
        later = phase_out.share(age) / applied if applied else 1.0
        text = (
            f"{place(surveys)}: '{tuned.name}' was tuned with a phase-out, which takes "
            f"{100 * phase_out.step:g} % of the full limit away each year once the latest survey "
            f"is more than {_years(str(phase_out.after))} old."
        )
        if applied < 1:
            text += f" This limit is {100 * applied:.0f} % of the full one."
        if later < 1:
            text += f" By {now} it has fallen to {whole_animals(result.limit * later)}."
        yield text


def _on_pbr(result: AreaLimit, rule: PBR, now: int) -> Iterator[str]:
    surveys, factor = result.data.surveys, rule.recovery_factor
    if result.status and 1 >= factor > (usual := us_rules.recovery_factor(result.status, None)):
        yield (
            f"{place(surveys)}: a recovery factor of {factor:g} is above {usual:g}, the US default "
            f"where a stock's status is {result.status}"
        )
    for key in STOCK_SETTINGS:
        own, used = getattr(surveys, key), getattr(rule, key)
        if own is not None and not math.isnan(own) and own != used:
            yield f"{place(surveys)}: {key} = {used:g} replaces the table's {own:g}"
    if isinstance(rule, AveragedPBR) and rule.weights == "us" and surveys.dated:
        oldest = surveys.years[-int(rule.surveys) :][0]
        if now - oldest > us_rules.OLD_SURVEY >= now - surveys.years[-1]:
            yield (
                f"{place(surveys)}: the average includes the survey of {oldest}, which is more "
                f"than {us_rules.OLD_SURVEY} years old. To pool fewer, give --set surveys=N."
            )


def _on_mortality(result: AreaLimit, tuned: Tuning | None) -> Iterator[str]:
    area = result.data.area
    if result.verdicts is None:
        which = f"'{area}'" if area else "this stock"
        yield f"the bycatch table has no rows for {which}, so no verdict is given"
        return
    pooled = result.verdicts.pooled
    assert result.data.takes is not None
    where = place(replace(result.data.takes, area=area))
    takes, years = pooled.takes, pooled.years
    if gaps := [fishery for fishery, own in takes.items() if 0 < len(own) < len(years)]:
        yield (
            f"{where}: years with no figure for {_listed(gaps)} are taken to be unmonitored, and "
            "left out of the means. If there was no bycatch in them, write 0: mortality is then "
            f"{us_rules.as_printed(pooled.with_zeros)} a year."
        )
    if unknown := [fishery for fishery, own in takes.items() if not own]:
        yield (
            f"{where}: there is no figure from {years[0]} to {years[-1]} for {_listed(unknown)}, "
            "so mortality may be higher than the verdicts assume"
        )
    bare = [
        f for f, own in takes.items() if any(t.animals and t.variance is None for t in own.values())
    ]
    if bare and pooled.total.variance is not None:
        yield f"{where}: figures for {_listed(bare)} with no CV are taken for exact counts"
    factor, total = result.parameters["recovery_factor"], pooled.total
    if factor != us_rules.USUAL_FACTOR or tuned is not None:
        return
    if (lower := us_rules.recovery_factor("unknown", total.cv)) < factor:
        yield (
            f"{where}: mortality has a CV of {total.cv:.2f}, for which US guidelines lower a "
            f"recovery factor of {factor:g} to {lower:g}, and so PBR to "
            f"{us_rules.as_printed(result.uncapped_limit * lower / factor)}. To apply that, give "
            "--stock-status (threatened, depleted or unknown) in place of the recovery factor."
        )
    elif result.status and total.variance is None and total.animals:
        yield (
            f"{where}: mortality has no CV, so the recovery factor stays at {factor:g}. US "
            "guidelines lower it where that CV is above 0.3."
        )


def _listed(fisheries: list[str | None]) -> str:
    return ", ".join(f"'{fishery}'" if fishery else "the bycatch" for fishery in fisheries)


def _years(count: str) -> str:
    return "1 year" if count == "1" else f"{count} years"


def _unlike(value: float, assumed: Sequence[float]) -> bool:
    return bool(assumed) and not min(assumed) / UNLIKE <= value <= max(assumed) * UNLIKE


def _unlike_tuning(result: AreaLimit, tuned: Tuning, age: int) -> Iterator[str]:
    surveys = result.data.surveys
    start = f"{place(surveys)}: '{tuned.name}' was tuned for"
    end = "This limit may not meet the tuning's objective."
    species = result.species
    known = [name for name in tuned.species if names_an_animal(name)]
    if species and known and not any(may_be_same_species(species, name) for name in known):
        yield f"{start} {' and '.join(known)}, but these data are of '{species}'. {end}"
    cv, cvs = float(surveys.cvs[-1]), tuned.survey_cvs
    has_cv = not math.isnan(cv) and surveys.estimates[-1] > 0
    if has_cv and _unlike(cv, cvs) and min(abs(cv - one) for one in cvs) > _SAME_CV:
        yield f"{start} surveys with a CV of {span(cvs)}, but the latest has {cv:.3g}. {end}"
    if intervals := tuned.found.values("survey.interval"):
        start += f" a survey every {_years(span(intervals))}"
        if (gap := recent_gap(surveys)) and _unlike(gap, intervals):
            apart = _years(f"{round(gap, 1):g}")
            yield f"{start}, but recent surveys were {apart} apart. {end}"
        if age > max(intervals) + tuned.rule.lag:
            yield f"{start}, but the latest is {age} years old. {end}"
