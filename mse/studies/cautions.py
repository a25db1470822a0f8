"""Settings that can run, but would mislead."""

from __future__ import annotations

import json
from statistics import NormalDist

import numpy as np

from mse.errors import InputError
from mse.evaluation.objectives import Objective
from mse.messages import Cure, File, InProcedure, Key, Part, note, tell, warning
from mse.procedures import CLA, PBR
from mse.procedures.cla.settings import SMALLEST_CV
from mse.procedures.registry import BUILT_IN, draws_at_random
from mse.studies.procedures import ProcedurePlan
from mse.studies.scenario_model import ScenarioModel
from mse.studies.scenarios import Place
from mse.studies.settings import SETTINGS
from mse.studies.tuning_plan import TuningPlan
from mse.studies.values import distinct, text_of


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
    if scenario.settings.population.assessment is not None:
        return
    if scenario.population.real and not any(
        map(scenario.scenario.gives, ("population.initial_status", "bycatch.history"))
    ):
        text = "no initial_status is given, so the stock is taken to be undepleted, at 0.99 of K"
        tell(note(text, code="undepleted"))
    if scenario.is_default("population.dispersal"):
        return
    capacity = scenario.model(range(1)).capacity[0]
    leaving = scenario.values("population.dispersal", range(1)).reshape(-1) * capacity
    if len(scenario.population.survey_share) == 1 and leaving.any():
        _no_effect("population.dispersal", "there is one subpopulation")
    elif np.ptp(leaving) > 0.01 * leaving.max():
        effect = (
            " moves more animals one way than the other, so even without bycatch the "
            "subpopulations do not settle at their own K. Rates in inverse proportion to K "
            "would balance"
        )
        tell(note(Key("population.dispersal"), effect, code="unbalanced-dispersal"))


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
        _warn_if_off_the_grid(plan.name, plan.tuning, grid)
        for scenario in plan.tuning.scenarios:
            review_pairing(plan, plan.tuning.objectives, scenario, replicates)
    if plan.rule and plan.rule.kind.kind not in BUILT_IN and draws_at_random(plan.rule.create):
        text = (
            "it draws random numbers of its own, so each run gives another tuning and other "
            "results, whatever the seed"
        )
        tell(warning(text, place=(InProcedure(plan.name),), code="random-rule"))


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
    rule = plan.rule.create() if plan.rule else None
    if isinstance(rule, PBR) and plan.parameter != "max_growth_rate":
        species = scenario.setting("population.species") or ""
        if caution := rule.growth_caution(species, tuned=plan.parameter == "recovery_factor"):
            tell(note(caution, code="assumed-growth"))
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


def _warn_if_off_the_grid(name: str, tuning: TuningPlan, grid: list[ScenarioModel]) -> None:
    """A tuning ignores the grid, so it may fall back on a default that the user never saw."""
    first, unseen = tuning.scenarios[0], {}
    for key in grid[0].scenario.changes.keys() - first.scenario.changes.keys():
        value = first.setting(key)
        if value is not None and all(model.setting(key) != value for model in grid):
            unseen[key] = value
    if not unseen:
        return
    keys = sorted(unseen)
    values = " and ".join(f"{key} = {text_of(unseen[key])}" for key in keys)
    across = ", ".join(
        f'"{key}" = {json.dumps(distinct(model.setting(key) for model in grid))}' for key in keys
    )
    tell(
        warning(
            f"it is tuned at {values}, which no scenario has, as a tuning ignores [grid]. For one "
            f"value that serves them all, add across = {{ {across} }} to its `tune`. "
            f"For a value each, add for_each = {json.dumps(keys)}.",
            place=(InProcedure(name),),
            code="tuned-off-the-grid",
            facts={"values": unseen},
        )
    )
