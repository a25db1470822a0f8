"""The table `comparison`: each procedure's mean statistics less those of one, with an interval.

Replicates are paired, so the difference of two fixed rules is known very well. But a tuned value is
itself lucky, and that moves the difference far more than the pairs show. So each replicate r has

    ψ(r) = x_B(r) − x_A(r) + c_B s_B(r) − c_A s_A(r)

where s is its success in that rule's tuning, and c is how far the share of successes moves the mean
of x. The interval of the tuned value spans 3.92 standard errors of that share, so c is the change
in x across the interval, over those. The standard error is the SD of ψ over √n. A tuning that
had other replicates than the study adds its variance, (change / 3.92)², in place of its term.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.evaluation.statistics import STATISTICS, Z_95
from mse.evaluation.tuning import SearchResult
from mse.numerics.arrays import Floats
from mse.running.tables import Labels, TableWriter, answers_of
from mse.running.trials import Trial
from mse.store.parts import Parts
from mse.studies.model import Record

_COMPARED = ("final_status", "min_status", "mean_bycatch", "limit_change", "recovery_delay")
_FOR_THE_CHANGE = 128  # replicates: paired, they give it to a few percent

Names = tuple[str, str]  # of a scenario and a procedure
Ends = tuple[list[Trial], float]  # two trials, and what to multiply their difference by


def trials_at_ends(record: Record, trials: Mapping[Names, Trial]) -> Iterator[tuple[Names, Ends]]:
    """For each tuned trial: small ones at the cautious and the other end of its interval.

    Where an end is open, the central value stands in, and their difference is to be doubled.
    """
    for (scenario, name), trial in trials.items():
        procedure = record.procedure(name)
        if (tuning := procedure.tuning_in(record.scenario(scenario))) is None:
            continue
        ends = [tuning.lower, tuning.central or tuning.value, tuning.upper]
        known = [
            end for end in (ends[::-1] if tuning.cautious == "upper" else ends) if end is not None
        ]
        if tuning.outcome == "tuned" and len(known) > 1:
            small = replace(trial, count=min(trial.count, _FOR_THE_CHANGE), yearly=False)
            pair = [
                replace(small, rule=procedure.rule(x, trial.truth)) for x in (known[0], known[-1])
            ]
            yield (scenario, name), (pair, 2 / (len(known) - 1))


def write_comparison(
    record: Record,
    trials: Mapping[Names, Trial],
    ends: Mapping[Names, Ends],
    found: Mapping[Names, SearchResult],
    parts: Parts,
    path: Path,
) -> None:
    """`ends` are from `trials_at_ends`. `found` is by procedure and combination."""
    names = [*_COMPARED, *(name for name in record.statistics if name not in STATISTICS)]

    def values_of(trial: Trial) -> Floats:
        """By statistic, replicate and subpopulation. Two delays differ as their years do."""
        answers = answers_of(trial, parts)
        answers["recovery_delay"] = np.minimum(answers["recovery_year"], trial.truth.settings.years)
        return np.array([answers[name] for name in names], dtype=float)

    def terms(key: Names) -> tuple[Floats, Floats, Floats]:
        """A trial's x; its x + c s; and the variance of a tuning that had other replicates."""
        values = values_of(trials[key])
        if key not in ends:
            return values, values, np.zeros(1)
        (cautious, other), times = ends[key]
        change = times * (values_of(other) - values_of(cautious)).mean(axis=1)
        procedure = record.procedure(key[1])
        tuning = procedure.tuning_in(record.scenario(key[0]))
        assert tuning is not None
        result = found.get((procedure.tuned_as, tuning.combination))
        if result is None or result.luck is None or result.replicates != record.replicates:
            return values, values, (change / (2 * Z_95)) ** 2
        return values, values + change[:, None] * result.luck[:, None], np.zeros(1)

    with closing(TableWriter(path, Labels(record))) as writer, np.errstate(invalid="ignore"):
        for scenario in (one.name for one in record.scenarios):
            if record.compare is None or (scenario, record.compare) not in trials:
                continue
            theirs, their_terms, their_variance = terms((scenario, record.compare))
            for procedure in (one.name for one in record.procedures[1:]):
                if procedure == record.compare or (scenario, procedure) not in trials:
                    continue
                own, own_terms, own_variance = terms((scenario, procedure))
                difference, count = (own - theirs).mean(axis=1), record.replicates
                paired = (own_terms - their_terms).var(axis=1) / (count - 1 or np.nan)
                half = Z_95 * np.sqrt(paired + own_variance + their_variance)
                statistic, stock = np.indices(difference.shape).reshape(2, -1)
                columns = {
                    "subpopulation": stock,
                    "statistic": np.array(names)[statistic],
                    "against": np.full(len(stock), record.compare),
                    "difference": difference.reshape(-1),
                    "lower": (difference - half).reshape(-1),
                    "upper": (difference + half).reshape(-1),
                }
                writer.add(scenario, procedure, columns)
        writer.flush()
