"""Settings that can run, but would mislead."""

from __future__ import annotations

from statistics import NormalDist

from mse.errors import InputError, placed
from mse.evaluation.objectives import Objective
from mse.messages import Cure, File, InProcedure, Key, Part, note, tell
from mse.procedures import CLA
from mse.procedures.cla.settings import SMALLEST_CV
from mse.procedures.registry import BUILT_IN, draws_at_random
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import Place
from mse.studies.settings import SETTINGS, STATUS
from mse.studies.tuning_plan import TuningPlan
from mse.studies.values import text_of
from mse.tables import name_key

_DISPERSAL = "population.dispersal"
_SHARES = ("areas.survey_share", "areas.bycatch_share")
_SIZES = ("population.carrying_capacity", "population.abundance")
_LISTED_BY = {"names": (STATUS, _DISPERSAL, *_SIZES, *_SHARES), "area_names": _SHARES}


def review_scenario(scenario: ScenarioModel) -> None:
    """Tell what is doubtful in a scenario, and refuse settings that contradict each other."""
    bycatch = scenario.settings.bycatch
    if scenario.settings.survey.error == "iwc" and not scenario.is_default("survey.cv_bias"):
        raise InputError(
            "must be 1 where survey.error is 'iwc', which itself sets how far the true CV exceeds "
            "the reported one",
            place=(*scenario.scenario.place, Key("survey.cv_bias")),
        )
    if bycatch.error == "normal" and (cv := bycatch.cv) >= 0.7:
        excess = cv * NormalDist().pdf(1 / cv) - NormalDist().cdf(-1 / cv)
        effect = (
            f" of {cv:g} adds {excess * 100:.0f} % to the mean bycatch, as its normal error is "
            "cut at zero. bycatch.error = 'lognormal' keeps the mean"
        )
        tell(note("a ", Key("bycatch.cv"), effect, code="cut-normal"))
    if not scenario.is_default("bycatch.history_reported"):
        past = scenario.population.history_years
        if not past or (scenario.settings.survey.history and not bycatch.history):
            _no_effect("bycatch.history_reported", "procedures are told no history")
    for key, declared in SETTINGS.items():
        other = declared.needs
        if other and scenario.is_default(other) and not scenario.is_default(key):
            _no_effect(key, Key(other), f" is {text_of(SETTINGS[other].default)}")
    if len(scenario.population.survey_share) == 1 and not scenario.is_default(_DISPERSAL):
        _no_effect(_DISPERSAL, "there is one subpopulation")


def refuse_unnamed_joins(scenarios: list[ScenarioModel]) -> None:
    """A list of the base case is in the order of its places. Other places cannot inherit it."""
    base, *others = scenarios
    for scenario in others:
        for attribute, keys in _LISTED_BY.items():
            first, own = (getattr(one.population, attribute) for one in (base, scenario))
            if not first or not own or [*map(name_key, first)] == [*map(name_key, own)]:
                continue
            for key in keys:
                if (
                    isinstance(scenario.scenario.get(key), list)
                    and key not in scenario.scenario.changes
                ):
                    raise InputError(
                        f"is in the order {', '.join(first)}, but this scenario has "
                        f"{', '.join(own)}. Give it a list of its own, in a [[scenario]]",
                        place=(*scenario.scenario.place, Key(key)),
                        code="other-places",
                    )


def _no_effect(key: str, *where: Part) -> None:
    tell(note(Key(key), " has no effect where ", *where, code="no-effect"))


def _delay_is_idle(
    objectives: tuple[Objective, ...], scenario: ScenarioModel, replicates: int
) -> bool:
    """Whether there is a delay objective, and nothing to recover from."""
    if not scenario.population.ready or not any(o.is_delay for o in objectives):
        return False
    batches = scenario.batches(replicates if scenario.population.varies else 1)
    target = scenario.settings.target_status
    return all(scenario.model(batch).start_status.min() >= target for batch in batches)


def review_procedure(
    plan: ProcedurePlan, grid: list[ScenarioModel], replicates: int, file: File
) -> None:
    """Tell what is doubtful in a procedure, and refuse one that could not be run or tuned."""
    if any(_delay_is_idle(plan.objectives, scenario, replicates) for scenario in grid):
        text = "max_delay is always met where the population starts at or above target_status"
        tell(note(text, code="nothing-to-recover"))
    for scenario in grid:
        review_pairing(plan, plan.objectives, scenario, replicates)
    if plan.tuning:
        _refuse_idle_tuning(plan.tuning, replicates, (file, InProcedure(plan.name), Key("tune")))
        for scenario in plan.tuning.scenarios:
            review_pairing(plan, plan.tuning.objectives, scenario, replicates)
    if plan.rule and plan.rule.kind.kind not in BUILT_IN and draws_at_random(plan.rule.create):
        raise InputError(
            "it draws random numbers of its own, so each run would give other results, whatever "
            "the seed. Take them from observed.uniform(), which gives one for each row; "
            "scipy.stats.norm.ppf makes them normal",
            place=(file, InProcedure(plan.name)),
            code="random-rule",
        )


def review_pairing(
    plan: ProcedurePlan, objectives: tuple[Objective, ...], scenario: ScenarioModel, replicates: int
) -> None:
    """The same, for one scenario in which it is judged by `objectives`."""
    place, years = scenario.scenario.place, scenario.settings.years
    for objective in objectives:
        if (objective.horizon or 0) > years:
            raise InputError(
                f"{objective.horizon} is past the end of the run, as years is {years}. A horizon "
                "is a number of years from now",
                place=(*place, Key("horizon")),
            )
    with placed(*place, InProcedure(plan.name)):
        rule = plan.rule and plan.rule.for_animal(seal=scenario.population.is_seal).create()
    if (
        isinstance(rule, CLA)
        and scenario.values("survey.cv", range(replicates)).min() < SMALLEST_CV
    ):
        raise InputError(
            f"the CLA needs at least {SMALLEST_CV}.",
            place=(*place, Key("survey.cv")),
            code="cla-needs-a-cv",
            cures=(Cure("For surveys with no true error, set this to 0:", Key("survey.cv_bias")),),
        )


def _refuse_idle_tuning(tuning: TuningPlan, replicates: int, place: Place) -> None:
    for combination, cases in tuning.cases.items():
        scenarios = [scenario for case in cases for scenario in case.scenarios]
        if all(_delay_is_idle(tuning.objectives, one, replicates) for one in scenarios):
            where = f"with {combination}" if combination else "here"
            raise InputError(
                f"max_delay means nothing {where}, as the population starts at or above "
                "target_status. Beyond for_each, tuning ignores [grid], so add "
                'under = { "population.initial_status" = 0.3 }, say',
                place=place,
                code="nothing-to-recover",
            )
