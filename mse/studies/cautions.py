"""Checking a study as a whole: what could not run is refused, and what may mislead is noted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from statistics import NormalDist

from mse.errors import InputError, placed, suggestion
from mse.evaluation.objectives import Objective
from mse.messages import Cure, File, InProcedure, Key, Part, collected, note, tell
from mse.procedures import CLA
from mse.procedures.cla.settings import SMALLEST_CV
from mse.procedures.registry import BUILT_IN, draws_at_random
from mse.studies.model import Procedure, Record, Scenario
from mse.studies.procedures import refuse_unserved
from mse.studies.searches import truth_at
from mse.studies.settings import SETTINGS, STATUS
from mse.studies.study_file import StudyKeys
from mse.studies.truth import Truth
from mse.studies.values import text_of
from mse.tables import name_key

_DISPERSAL = "population.dispersal"
_SHARES = ("areas.survey_share", "areas.bycatch_share")
_SIZES = ("population.carrying_capacity", "population.abundance")
_LISTED_BY = {"names": (STATUS, _DISPERSAL, *_SIZES, *_SHARES), "area_names": _SHARES}


def review(record: Record, keys: StudyKeys, file: File) -> None:
    """Refuse a study that could not run, before any of it has."""
    truths = [scenario.truth for scenario in record.every_scenario()]
    _review_scenarios(truths, record.replicates)
    _refuse_unnamed_joins(truths)
    if members := [one for one in record.scenarios if one.weight]:
        weights = {one.change: one.weight or 0 for one in members}
        shares = ", ".join(f"'{name}' {100 * weight:.3g} %" for name, weight in weights.items())
        tell(
            note(
                f"the reference set is {shares}. Any other scenario is a robustness test",
                code="read",
            )
        )
        for pooled in zip(
            *([x for x in members if x.change == name] for name in weights), strict=False
        ):
            _refuse_unlike(pooled)
    ends = _ends_of_ranges(record, keys)
    for procedure in record.procedures:
        _review_procedure(procedure, record, ends, file)


def _review_scenarios(truths: Sequence[Truth], replicates: int) -> None:
    """Where a real history would leave the stock is said once for each history."""
    several = len({truth.settings.bycatch.history for truth in truths}) > 1
    said = set()
    for truth in truths:
        with collected() as notes:
            truth.verify(replicates)
            _review_settings(truth)
        history = truth.settings.bycatch.history
        for one in notes:
            if one.code != "left-by-history":
                tell(one)
            elif (
                about := (history, truth.settings.survey.history, one.facts["subpopulation"])
            ) not in said:
                said.add(about)
                tell(one.within(File(str(history))) if several else one)


def _ends_of_ranges(record: Record, keys: StudyKeys) -> list[Truth]:
    """The truth at each end of each break-even's range, for every biology and every change."""
    kinds = {(one.change, one.truth.start_key): one for one in record.scenarios if one.key}
    ends = [
        truth_at(scenario.truth, keys, scenario.label, setting, value)
        for setting, bounds in record.break_even.items()
        for scenario in kinds.values()
        for value in bounds
    ]
    with collected() as notes:
        _review_scenarios(ends, record.replicates)
    tell(*(one for one in notes if one.code == "no-effect"))  # the rest are of the ends alone
    return ends


def _review_settings(truth: Truth) -> None:
    bycatch = truth.settings.bycatch
    if truth.settings.survey.error == "iwc" and not truth.is_default("survey.cv_bias"):
        raise InputError(
            "must be 1 where survey.error is 'iwc', which itself sets how far the true CV exceeds "
            "the reported one",
            place=(*truth.stated.place, Key("survey.cv_bias")),
        )
    if bycatch.error == "normal" and (cv := bycatch.cv) >= 0.7:
        excess = cv * NormalDist().pdf(1 / cv) - NormalDist().cdf(-1 / cv)
        effect = (
            f" of {cv:g} adds {excess * 100:.0f} % to the mean bycatch, as its normal error is "
            "cut at zero. bycatch.error = 'lognormal' keeps the mean"
        )
        tell(note("a ", Key("bycatch.cv"), effect, code="cut-normal"))
    if not truth.is_default("bycatch.history_reported"):
        past = truth.population.history_years
        if not past or (truth.settings.survey.history and not bycatch.history):
            _no_effect("bycatch.history_reported", "procedures are told no history")
    for key, declared in SETTINGS.items():
        other = declared.needs
        if other and truth.is_default(other) and not truth.is_default(key):
            _no_effect(key, Key(other), f" is {text_of(SETTINGS[other].default)}")
    if len(truth.population.survey_share) == 1 and not truth.is_default(_DISPERSAL):
        _no_effect(_DISPERSAL, "there is one subpopulation")


def _no_effect(key: str, *where: Part) -> None:
    tell(note(Key(key), " has no effect where ", *where, code="no-effect"))


def _refuse_unnamed_joins(truths: Sequence[Truth]) -> None:
    """A list of the base case is in the order of its places. Other places cannot inherit it."""
    base, *others = truths
    for truth in others:
        for attribute, keys in _LISTED_BY.items():
            first, own = (getattr(one.population, attribute) for one in (base, truth))
            if not first or not own or [*map(name_key, first)] == [*map(name_key, own)]:
                continue
            for key in keys:
                if isinstance(truth.stated.get(key), list) and key not in truth.stated.changes:
                    raise InputError(
                        f"is in the order {', '.join(first)}, but this scenario has "
                        f"{', '.join(own)}. Give it a list of its own, in a [[scenario]]",
                        place=(*truth.stated.place, Key(key)),
                        code="other-places",
                    )


def _refuse_unlike(pooled: Sequence[Scenario]) -> None:
    """Refuse scenarios in which one objective would mean different things."""
    traits = [
        {
            "number of subpopulations": len(one.truth.population.survey_share),
            "target_status": one.settings["target_status"],
        }
        for one in pooled
    ]
    for other, own in zip(pooled, traits, strict=True):
        for what in (what for what in own if own[what] != traits[0][what]):
            raise InputError(
                f"its {what} differs from that of '{pooled[0].name}', "
                "so their probabilities cannot be pooled. Remove the weight of one.",
                place=(*other.truth.stated.place, Key("weight")),
            )


def _review_procedure(procedure: Procedure, record: Record, ends: list[Truth], file: File) -> None:
    here, count = (file, InProcedure(procedure.name)), record.replicates
    scenarios = list(filter(procedure.is_meant_for, record.scenarios))
    truths, objectives = [one.truth for one in scenarios], [*filter(None, procedure.judged_by)]
    with placed(*here):
        _refuse_unknown_statistics(procedure, record)
        if procedure.tunings:
            refuse_unserved(procedure, scenarios)
    if any(_delay_is_idle(objectives, truth, count) for truth in truths):
        text = "max_delay is always met where the population starts at or above target_status"
        tell(note(text, code="nothing-to-recover"))
    _refuse_mismatch(procedure, objectives, [*truths, *ends], count)
    for tuning in procedure.own_tunings:
        truths = [one.truth for one in tuning.scenarios]
        for case in tuning.cases:
            _refuse_unlike(case.scenarios)
        _refuse_mismatch(procedure, tuning.objectives, truths, count)
        if all(_delay_is_idle(tuning.objectives, truth, count) for truth in truths):
            where = f"with {tuning.combination}" if tuning.combination else "here"
            raise InputError(
                f"max_delay means nothing {where}, as the population starts at or above "
                'target_status. Add under = { "population.initial_status" = 0.3 }, say',
                place=(*here, Key("tune")),
                code="nothing-to-recover",
            )
    is_users = procedure.kind and procedure.kind not in BUILT_IN
    if is_users and draws_at_random(procedure.rule(_any_value(procedure)).create):
        raise InputError(
            "it draws random numbers of its own, so each run would give other results, whatever "
            "the seed. Take them from observed.uniform(), which gives one for each row; "
            "scipy.stats.norm.ppf makes them normal",
            place=here,
            code="random-rule",
        )


def _any_value(procedure: Procedure) -> float | None:
    return procedure.tunings[0].best if procedure.tunings else None


def _refuse_unknown_statistics(procedure: Procedure, record: Record) -> None:
    tuned_to = [aim for tuning in procedure.own_tunings for aim in tuning.objectives]
    for name in filter(None, (aim.statistic for aim in (*procedure.objectives, *tuned_to))):
        if name not in record.statistics:
            cause = f"there is no statistic '{name}'. {suggestion(name, record.statistics)}"
            raise InputError(cause, place=(Key("statistic"),))


def _delay_is_idle(objectives: Iterable[Objective], truth: Truth, replicates: int) -> bool:
    """Whether there is a delay objective, and nothing to recover from."""
    if not any(one.is_delay for one in objectives) or not truth.population.ready:
        return False
    batches = truth.batches(replicates if truth.population.varies else 1)
    target = truth.settings.target_status
    return all(truth.model(batch).start_status.min() >= target for batch in batches)


def _refuse_mismatch(
    procedure: Procedure, objectives: Sequence[Objective], truths: Sequence[Truth], replicates: int
) -> None:
    """Refuse scenarios in which this procedure could not be run, or judged by `objectives`."""
    horizon = max((one.horizon or 0 for one in objectives), default=0)
    for truth in truths:
        if horizon > truth.settings.years:
            raise InputError(
                f"{horizon} is past the end of the run, as years is {truth.settings.years}. A "
                "horizon is a number of years from now",
                place=(*truth.stated.place, Key("horizon")),
            )
    if not procedure.kind:
        return
    rules = []
    for truth in {one.population.is_seal: one for one in truths}.values():
        with placed(*truth.stated.place, InProcedure(procedure.name)):
            rules.append(procedure.rule(_any_value(procedure), truth).create())
    for truth in truths if any(isinstance(rule, CLA) for rule in rules) else ():
        if truth.values("survey.cv", range(replicates)).min() < SMALLEST_CV:
            raise InputError(
                f"the CLA needs at least {SMALLEST_CV}.",
                place=(*truth.stated.place, Key("survey.cv")),
                code="cla-needs-a-cv",
                cures=(
                    Cure("For surveys with no true error, set this to 0:", Key("survey.cv_bias")),
                ),
            )
