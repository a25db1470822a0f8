"""How many years a study must run for every recovery delay to be judged fairly.

A replicate's deadline follows from its run without bycatch, which may not have recovered by the
end either. So that run is made longer until the deadlines are known.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from mse.evaluation.objectives import Objective
from mse.messages import Key, Message, warning
from mse.studies.settings import MAX_YEARS
from mse.studies.study import Study
from mse.studies.truth import Truth

_FEW = 0.01  # of the replicates judged: so many may be failed too soon without a warning
_MOST_REPLICATES = 1000  # that are run to find the years. A stricter share allows for the rest.


class RunLength:
    """Finds one number of years for the whole study, and only if it is asked."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._count = min(study.replicates, _MOST_REPLICATES)
        self._spared = _FEW if self._count == study.replicates else _FEW / 2
        self._known: dict[tuple[str, float, tuple[Objective, ...]], int | None] = {}

    def cut_short(
        self, share: float, scenario: Truth, objectives: Sequence[Objective]
    ) -> Message | None:
        """A warning, unless the `share` of replicates failed before their deadline is small."""
        if share <= _FEW:
            return None
        return self._warning(
            f"The run ends in year {scenario.settings.years}, before the deadline for recovery, "
            f"in {share:.0%} of replicates. They count as failures, so the delay is judged too "
            "harshly.",
            self._enough(scenario, objectives),
        )

    def foreseen(self) -> Message | None:
        """A warning that can be given before any procedure is run."""
        short = [
            enough
            for scenario, objectives in self._judged()
            if (enough := self._enough(scenario, objectives)) != scenario.settings.years
        ]
        if not short:
            return None
        return self._warning(
            "The run ends before some replicates' deadline for recovery, so a delay may be "
            "judged too harshly.",
            max(filter(None, short), default=None),
        )

    def _warning(self, fault: str, enough: int | None) -> Message:
        if enough is None:
            cure = " No length of run mends that, as some never recover even without bycatch."
            return warning(fault, cure, code="cut-short")
        years = max(enough, self._for_the_study)
        text = (f"{fault} Set ", Key("years"), f" to at least {years}.")
        return warning(*text, code="cut-short", facts={"years": years})

    def _judged(self) -> Iterator[tuple[Truth, Sequence[Objective]]]:
        record = self._study.record
        for procedure in record.procedures:
            if any(objective.is_delay for objective in procedure.objectives):
                for scenario in filter(procedure.is_meant_for, record.scenarios):
                    yield scenario.truth, procedure.objectives
        for _, tuning in record.own_tunings():
            for scenario in tuning.scenarios:
                yield scenario.truth, tuning.objectives

    @functools.cached_property
    def _for_the_study(self) -> int:
        years = [(one.settings.years, self._enough(one, aims) or 0) for one, aims in self._judged()]
        return max((enough for now, enough in years if enough > now), default=0)

    def _enough(self, scenario: Truth, objectives: Sequence[Objective]) -> int | None:
        """The scenario's own years if they will do, and None if no number will."""
        delays = tuple(objective for objective in objectives if objective.is_delay)
        if not delays:
            return scenario.settings.years
        key = (scenario.unfished_key, scenario.settings.target_status, delays)
        if key not in self._known:
            self._known[key] = self._search(scenario, delays)
        return self._known[key]

    def _search(self, scenario: Truth, delays: Sequence[Objective]) -> int | None:
        years = scenario.settings.years
        while (deadline := self._deadline(scenario, delays, years)) > years:
            if years == MAX_YEARS:
                return None
            years = min(max(2 * years, _rounded_up(deadline)), MAX_YEARS)
        if years == scenario.settings.years:
            return years
        # A trend over the run is steeper in a shorter one, so the fewer years must be tried too.
        fewer = min(max(_rounded_up(deadline), _rounded_up(scenario.settings.years + 1)), years)
        return fewer if self._deadline(scenario, delays, fewer) <= fewer else years

    def _deadline(self, scenario: Truth, delays: Sequence[Objective], years: int) -> float:
        """The year by which all but a few replicates have had their time, in a run of `years`."""
        from mse.evaluation.loop import simulate

        own, target = scenario.stated, scenario.settings.target_status
        longer = scenario.moved(self._study.keys, {"years": years}, own.label, own.place)
        batches = []
        for batch in longer.batches(self._count):
            model = longer.model(batch)
            status = model.status(simulate(model, None, self._study.seed, batch).counted)
            deadlines = np.max([delay.deadline(status, target) for delay in delays], axis=0)
            batches.append(np.where(status[..., 0] < target, deadlines, 0).max(axis=1))
        latest_first = np.sort(np.concatenate(batches))[::-1]
        return float(latest_first[int(self._spared * np.count_nonzero(latest_first))])


def _rounded_up(years: float) -> int:
    return math.ceil(years / 10) * 10
