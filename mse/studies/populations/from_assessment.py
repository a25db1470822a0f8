"""A population taken from an assessment's posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mse.biology.density import VitalRates, birth_rate_for
from mse.errors import placed
from mse.messages import Key
from mse.operating.dynamics import by_sex
from mse.operating.model import PastSurveys
from mse.studies.data_files import StudyFiles
from mse.studies.populations.source import POPULATION_KEYS, PopulationSource, Start, Values, fault
from mse.studies.scenarios import Scenario

if TYPE_CHECKING:
    from mse.assessment.conditioning import Conditioning

_NOT_FITTED = {
    "population.allee_status": "estimated K and growth in a model with no Allee effect",
    "bycatch.history_reported": "has already estimated the true past bycatch from its own data",
}
_FITTED = [k for k in POPULATION_KEYS if k not in (*_NOT_FITTED, "population.status_counts")]


class FromAssessment(PopulationSource):
    """Each replicate takes one draw from an assessment's posterior."""

    def __init__(self, scenario: Scenario, inputs: StudyFiles) -> None:
        from mse.assessment.conditioning import describe_source

        self._source = str(scenario.settings.population.assessment)
        for key, reason in _NOT_FITTED.items():
            if scenario.departs(key):
                raise fault(key, f"cannot be used with an assessment, which {reason}")
        for key in (*_FITTED, "bycatch.history", "survey.history"):
            if key != "population.assessment" and scenario.gives(key):
                raise fault(key, "leave this out, since it comes from the assessment")
        with placed(Key("population.assessment")):
            stocks, self.classes, self._fitted = inputs.remember(
                ("assessment", self._source), lambda: describe_source(self._source, inputs.folder)
            )
        super().__init__(scenario, inputs, stocks)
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

    @property
    def first_year(self) -> int:
        return int(self._fit.start_year)

    def contents(self) -> dict[str, Any]:
        return {"population.assessment": self._fit.fingerprint}

    def review(self, values: Values, start_key: str) -> None:
        """The assessment has checked its own data, and has its own warnings."""

    def start(self, values: Values, replicates: range, seed: int) -> Start:
        fit = self._fit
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
            capacity=fit.capacity[draws],
            dispersal=fit.dispersal[draws],
            vulnerability=fit.vulnerability[draws] if self._risks is None else self._risks,
            numbers=by_sex(fit.numbers[draws], self.sexes),
            removals=fit.bycatch_by_subpopulation[draws],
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
            inside = members[fit.survey_subpopulation] == 1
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
