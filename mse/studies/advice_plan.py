"""The procedures that `[advice]` adds to a study: its doubts, and the courses that it compares.

They are made from the advised procedures each time that the study is read. So they follow any
edit of those, and the file need not repeat a tuning for every doubt.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mse.errors import InputError
from mse.messages import Cure, Key
from mse.stock.areas import AreaData
from mse.stock.trend import evidence_of
from mse.studies.advice_keys import AdviceKeys
from mse.studies.data_files import digest
from mse.studies.model import Doubt, Procedure, Role, Scenario
from mse.studies.scenarios import dotted
from mse.studies.settings import SETTINGS, as_list
from mse.studies.study_file import ProcedureKeys, StudyKeys, TuneKeys
from mse.studies.truth import Truth
from mse.studies.values import distinct, text_of

OFFICIAL, DECLINE = "Official PBR", "The decline goes on"
STATUS, BYCATCH_BIAS, SURVEY_BIAS = "population.initial_status", "bycatch.bias", "survey.bias"
Changes = Mapping[str, Any]
_NOWHERE: frozenset[str] = frozenset()
_STEADY = 10_000  # animals, among which chance in births and deaths counts for little


def never_reset(procedure: str) -> str:
    return f"{procedure}, never reset"


def is_cautious(doubt: Changes) -> bool:
    """Whether this is the doubt of both biases at once: Winship & Hammond's third tuning."""
    return doubt.keys() == {BYCATCH_BIAS, SURVEY_BIAS}


def doubt_words(doubt: Changes) -> str:
    """What a doubt supposes, to follow "if"."""
    rest, parts = dict(doubt), []
    if (bias := rest.pop(BYCATCH_BIAS, None)) is not None:
        times = {1: "as", 2: "twice that"}.get(bias, f"{bias:g} times that")
        parts.append(f"bycatch is {times} reported")
    if (bias := rest.pop(SURVEY_BIAS, None)) is not None:
        high = f"{100 * (bias - 1):g} % too high" if bias > 1 else f"{bias:g} times the truth"
        parts.append(f"surveys are {'unbiased' if bias == 1 else high}")
    if (growth := rest.pop("population.max_growth_rate", None)) is not None:
        parts.append(f"growth is only {100 * growth:g} % a year")
    if (shape := rest.pop("population.density_shape", None)) is not None:
        when = "early in a recovery" if shape <= 1 else "late in a recovery"
        parts.append(f"growth slows {when} (z = {shape:g})")
    if (chance := rest.pop("environment.catastrophe_probability", None)) is not None:
        key = "environment.catastrophe_mortality"
        killed = rest.pop(key, SETTINGS[key].default)
        parts.append(f"a catastrophe kills {100 * killed:g} % in {100 * chance:g} % of years")
    parts += [f"{key} is {text_of(value)}" for key, value in rest.items()]
    return " and ".join(parts)


def doubts_of(advice: AdviceKeys, procedure: str) -> dict[str, Changes]:
    """The other tunings of an advised procedure, by name, each with what it supposes.

    Each is on top of the procedure's own `tune.under`. But with `cautious`, which format 3 wrote,
    the procedure takes the doubt of both biases, and one that supposes nothing takes its place.
    """
    tables = list(advice.doubts)
    if procedure == advice.leading:
        tables += advice.further_doubts
    found: dict[str, Changes] = {}
    for doubt in (dotted(table) for table in tables):
        if advice.cautious and is_cautious(doubt):
            found = {f"{procedure}, as assumed": {}} | found
        else:
            found[f"{procedure} if {doubt_words(doubt)}"] = doubt
    return found


def data_digest(areas: Sequence[AreaData]) -> str:
    """To eight digits, so that a table which a spreadsheet has only saved again is the same."""
    columns = []
    for area in areas:
        columns += [area.surveys.years, area.surveys.estimates, area.surveys.cvs]
        if area.bycatch is not None:
            columns += [area.bycatch.years, area.bycatch.bycatch]
    return digest([[f"{value:.8g}" for value in column] for column in columns])


def _refuse_stale(advice: AdviceKeys, areas: Sequence[AreaData]) -> None:
    """Changed data may be run only if nothing in the study was, or should be, made from them."""
    if advice.data_digest in (None, data_digest(areas)):
        return
    if advice.bycatch or advice.declines or any(evidence_of(one, None).decline for one in areas):
        raise InputError(
            "the surveys or the bycatch have changed since this study was written. Its statuses, "
            "and what it says of any decline, of unknown years and of the bycatch's CV, are those "
            "of the old data. Put the new figures in your own tables, and run `mse advise` again",
            place=(Key("advice"),),
            code="stale-advice",
            cures=(
                Cure("Or revise all these by hand, and then delete", Key("advice.data_digest")),
            ),
        )


_Entry = tuple[ProcedureKeys, frozenset[str]]  # with the changes of the grid that it is run in


def with_advice(keys: StudyKeys, grid: Sequence[Scenario]) -> list[ProcedureKeys]:
    """The study's procedures, with those that its advice adds."""
    advice = keys.advice
    assert advice is not None
    entries = [
        ProcedureKeys.model_validate(
            own.model_dump(exclude_unset=True) | {"scenarios": sorted(run_in)}
        )
        for own, run_in in _entries(keys, advice, [one.truth for one in grid])
    ]
    leader = next(one for one in entries if one.title == advice.leading)
    if advice.never_reset and not (leader.tune and leader.tune.for_each):
        own = {"name": never_reset(leader.title), "like": leader.title, "max_change": 0.0}
        run_in = (leader.model_extra or {})["scenarios"]
        entries.append(ProcedureKeys.model_validate(own | {"phase_out": None, "scenarios": run_in}))
    return entries


def with_roles(
    procedures: Sequence[Procedure], tunes: Mapping[str, TuneKeys], keys: StudyKeys
) -> tuple[Procedure, ...]:
    """Say what part each procedure plays. `tunes` holds the `tune` of each that has one.

    A role follows from what a procedure is, and never from its name, which its user may change.
    """
    names = keys.advice.procedures if keys.advice else []
    advised = [one for name in names for one in procedures if one.name == name]
    cast = []
    for one in procedures:
        role: Role = one.role
        doubt = None
        if one.name in names:
            role = "advised"
        elif one.kind == "recent-bycatch":
            role = "status-quo"
        elif advised and one.name in tunes and tunes[one.name].under:
            role, doubt = "doubt", _doubt(one, advised, tunes)
        cast.append(dataclasses.replace(one, role=role, doubt=doubt))
    return tuple(cast)


def _doubt(
    doubting: Procedure, advised: Sequence[Procedure], tunes: Mapping[str, TuneKeys]
) -> Doubt:
    def alike(other: Procedure) -> tuple[bool, ...]:
        settings = [
            {key: value for key, value in one.parameters.items() if key != doubting.tuned}
            for one in (doubting, other)
        ]
        return len(distinct(settings)) == 1, other.objectives == doubting.objectives

    of = max((one for one in advised if one.kind == doubting.kind), key=alike, default=None)
    assumed = of.tunings[0].settings if of and of.tunings else {}
    own = doubting.tunings[0].scenarios[0].changes
    under = {key: own[key] for key in dotted(tunes[doubting.name].under)}
    added = {key: value for key, value in under.items() if assumed.get(key) != value}
    return Doubt(of=of.name if of else None, changes=added or under)


def _entries(keys: StudyKeys, advice: AdviceKeys, grid: Sequence[Truth]) -> Iterator[_Entry]:
    changes = frozenset(str(model.stated.change) for model in grid)
    declines = changes & advice.declines.keys()
    stock = grid[0].population.stock
    areas = stock.areas if stock else []
    _refuse_stale(advice, areas)
    recent = _recent_bycatch(advice, areas)
    for own in keys.procedure:
        if own.kind == "recent-bycatch" and advice.bycatch:
            own = ProcedureKeys.model_validate(
                {"animals": recent, **own.model_dump(exclude_unset=True)}
            )
        if own.title not in advice.procedures or own.tune is None:
            yield own, changes - declines
            continue
        yield _cautious(own, advice) if advice.cautious else own, changes - declines
        for label, doubt in doubts_of(advice, own.title).items():
            yield _under(_at_the_hardest(own, areas), label, doubt), _NOWHERE
    if advice.official:
        official = ProcedureKeys(name=OFFICIAL, kind="pbr", **advice.official.model_dump())
        yield official, _NOWHERE
    if declines:
        as_rate: dict[str, Any] = {"held_as": "rate", "animals": recent}
        yield ProcedureKeys(name=DECLINE, kind="recent-bycatch", **as_rate), declines


def _recent_bycatch(advice: AdviceKeys, areas: Sequence[AreaData]) -> list[float]:
    """Each area's mean over its known years, which a procedure could not tell from filled ones."""
    means = []
    for index, area in enumerate(areas):
        history = {}
        if area.bycatch is not None:
            history = dict(zip(area.bycatch.years.tolist(), area.bycatch.bycatch, strict=True))
        known = advice.known_bycatch(index, history)
        means.append(known.recent if known else 0.0)
    return means


def _cautious(own: ProcedureKeys, advice: AdviceKeys) -> ProcedureKeys:
    for table in advice.doubts:
        if is_cautious(doubt := dotted(table)):
            return _under(own, own.title, doubt)
    raise InputError(
        f"needs a doubt that sets {BYCATCH_BIAS} and {SURVEY_BIAS}", place=(Key("advice.cautious"),)
    )


def _under(own: ProcedureKeys, name: str, doubt: Changes) -> ProcedureKeys:
    assert own.tune is not None
    under = dotted(own.tune.under) | dict(doubt)
    return own.model_copy(
        update={"name": name, "tune": own.tune.model_copy(update={"under": under})}
    )


def _at_the_hardest(own: ProcedureKeys, areas: Sequence[AreaData]) -> ProcedureKeys:
    """Tuned only from the statuses that can be the hardest, which are the ends of the range.

    PBR takes one share whatever the status, so the highest is only hardest where the smaller K
    that goes with it leaves much to chance.
    """
    assert own.tune is not None
    across = dotted(own.tune.across)
    statuses = across.get(STATUS)
    if isinstance(statuses, list) and len(statuses) > 1:
        lowest, *_, highest = sorted(statuses, key=as_list)
        steady = all(area.surveys.estimates[-1] >= _STEADY for area in areas)
        across[STATUS] = [lowest] if own.kind == "pbr" and steady else [lowest, highest]
    return own.model_copy(update={"tune": own.tune.model_copy(update={"across": across})})
