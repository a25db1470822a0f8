"""A population taken from an assessment's posterior."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.biology import kinds
from mse.biology.density import VitalRates, birth_rate_for
from mse.biology.dynamics import by_sex
from mse.biology.life_history import SEALS_GROW_FASTER_THAN
from mse.errors import placed
from mse.messages import Key
from mse.operating.model import PastSurveys
from mse.studies.data_files import StudyFiles
from mse.studies.populations.source import POPULATION_KEYS, PopulationSource, Start, Values, fault
from mse.studies.scenarios import Stated
from mse.tables import name_key

if TYPE_CHECKING:
    from mse.assessment.conditioning import Conditioning

_NOT_FITTED = {
    "population.allee_status": "estimated K and growth in a model with no Allee effect",
    "bycatch.history_reported": "has already estimated the true past bycatch from its own data",
}
_FITTED = [k for k in POPULATION_KEYS if k not in (*_NOT_FITTED, "population.status_counts")]


def _in_order_of(names: Sequence[str] | None, fitted: Sequence[str]) -> list[int]:
    """The places of the fit's subpopulations. Names that are all new only rename them."""
    wanted, known = [*map(name_key, names or ())], [*map(name_key, fitted)]
    if set(wanted).isdisjoint(known):
        return list(range(len(known)))
    if set(wanted) != set(known):
        raise fault("population.names", f"should be those of the assessment: {', '.join(fitted)}")
    return [known.index(name) for name in wanted]


class FromAssessment(PopulationSource):
    """Each replicate takes one draw from an assessment's posterior."""

    def __init__(self, scenario: Stated, inputs: StudyFiles) -> None:
        from mse.assessment.conditioning import describe_source

        self._source = str(scenario.settings.population.assessment)
        for key, reason in _NOT_FITTED.items():
            if scenario.departs(key):
                raise fault(key, f"cannot be used with an assessment, which {reason}")
        for key in (*_FITTED, "bycatch.history", "survey.history"):
            if key != "population.assessment" and scenario.gives(key):
                raise fault(key, "leave this out, since it comes from the assessment")
        with placed(Key("population.assessment")):
            problem, self._fitted = inputs.remember(
                ("assessment", self._source), lambda: describe_source(self._source, inputs.folder)
            )
        super().__init__(scenario, inputs, len(problem.areas))
        self.classes, self._species = problem.ages, problem.settings.species
        self._order = _in_order_of(self.names, problem.areas)
        if self.names is None and len(problem.areas) > 1:
            self.names = list(problem.areas)
        risks = scenario.settings.bycatch.vulnerability
        self._risks = self._vulnerability(risks) if risks else None
        self.history_years = 100  # only to size the batches
        self.varies = self.real = True
        self.settled = dict.fromkeys(_FITTED) | {"population.assessment": self._source}

    @property
    def ready(self) -> bool:
        return self._fitted or self._inputs.has_conditioning(self._source)

    @property
    def _fit(self) -> Conditioning:
        return self._inputs.conditioning(self._source)

    @functools.cached_property
    def _grows_like_a_seal(self) -> bool:
        fit = self._fit
        breeding = np.pad(fit.maturity[:, :-1], ((0, 0), (1, 0)))
        needed = birth_rate_for(fit.survival, breeding, 1 + SEALS_GROW_FASTER_THAN, False)
        return bool(np.median(fit.max_birth_rate - needed) > 0)

    @property
    def is_seal(self) -> bool:
        if self._species and kinds.names_an_animal(self._species):
            return kinds.is_seal(self._species)
        return self.ready and self._grows_like_a_seal

    @property
    def first_year(self) -> int:
        return int(self._fit.start_year)

    def contents(self) -> dict[str, Any]:
        return {"population.assessment": (self._fit.fingerprint, self._order)}

    def review(self, values: Values, start_key: str) -> None:
        """The assessment has checked its own data, and has its own warnings."""

    def start(self, values: Values, replicates: range, seed: int) -> Start:
        fit, order = self._fit, self._order
        draws = np.arange(replicates.start, replicates.stop) % len(fit.survival)
        survival = fit.survival[draws]
        breeding = np.pad(fit.maturity[draws, :-1], ((0, 0), (1, 0)))
        birth_rate = birth_rate_for(survival, breeding, 1.0, False)
        return Start(
            rates=VitalRates(
                survival=survival,
                survival_gain=np.zeros((1, self.classes)),
                breeding=breeding,
                birth_rate=birth_rate,
                birth_gain=fit.max_birth_rate[draws] - birth_rate,
                plus_group=False,
            ),
            density_shape=fit.density_shape[draws],
            birth_rate_cap=max(0.5, float(fit.max_birth_rate.max())),
            capacity=fit.capacity[draws][:, order],
            dispersal=fit.dispersal[draws][:, order],
            vulnerability=fit.vulnerability[draws] if self._risks is None else self._risks,
            numbers=by_sex(fit.numbers[draws][:, order], self.sexes),
            removals=fit.bycatch_by_subpopulation[draws][:, order],
        )

    def past_surveys(self) -> tuple[PastSurveys, ...]:
        """An area's real estimate sums its subpopulations', in years that have them all."""
        fit, areas = self._fit, []
        if not np.isin(self.survey_share, (0, 1)).all():
            raise fault(
                "areas.survey_share",
                "the assessment's surveys count whole subpopulations, so each share must be 0 or 1",
            )
        for area, members in enumerate(self.survey_share.T):
            inside = members[np.argsort(self._order)][fit.survey_subpopulation] == 1
            years = [
                y
                for y in np.unique(fit.survey_years)
                if (inside & (fit.survey_years == y)).sum() == members.sum() > 0
            ]
            if not years:
                raise fault(
                    "population.assessment",
                    f"no real survey covers all of area {area} in one year, and the procedures "
                    "need one to start from",
                )
            counted = (
                np.array([inside & (fit.survey_years == year) for year in years]) * fit.estimates
            )
            totals = counted.sum(axis=1)
            errors = np.sqrt(((counted * fit.cvs) ** 2).sum(axis=1))
            areas.append(
                PastSurveys(
                    years=np.array(years) - fit.start_year, estimates=totals, cvs=errors / totals
                )
            )
        return tuple(areas)
