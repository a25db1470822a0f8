"""A trial is one rule in one scenario. It knows its key in the store, and its tasks."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from mse.evaluation.objectives import Objective
from mse.evaluation.statistics import STATISTICS, Statistic
from mse.messages import InProcedure, InScenario, Message
from mse.numerics.arrays import Floats, Rows
from mse.procedures.rule import Rule
from mse.running.tasks import Keeps, ReplicateBatch, Task
from mse.store.parts import NUMERICS_VERSION, Arrays, Parts, cut
from mse.studies.data_files import digest
from mse.studies.model import Procedure, Scenario
from mse.studies.study import Study
from mse.studies.truth import Truth

_SMALLEST_BATCH = 128  # of a search, in replicates
# Answers come in blocks, each one task and one part. Yearly quantiles are of the first block.
_BLOCK, _BLOCK_VALUES = 4096, 1_500_000  # replicates; and values in one series, for memory's sake


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """The first `count` replicates, of which the store `keeps` what `Task` describes.

    A search runs only the replicates that are `chosen`, and a span is then of places in that list.
    Each may have one of `values`: of the setting of the truth that the trial `moves`, or else a
    multiplier of its limits.
    """

    truth: Truth
    procedure: str
    rule: Rule | None
    count: int
    keeps: Keeps = "answers"
    objectives: tuple[Objective, ...] = ()
    statistics: Mapping[str, Statistic] = field(default_factory=dict)
    yearly: bool = False
    chosen: Rows | None = None
    values: Floats | None = None
    moves: str | None = None

    @classmethod
    def in_grid(cls, study: Study, procedure: Procedure, scenario: Scenario) -> Trial:
        return cls(
            truth=scenario.truth,
            procedure=procedure.name,
            rule=procedure.rule_in(scenario),
            count=study.replicates,
            objectives=procedure.objectives_at(scenario.settings["target_status"]),
            statistics=study.statistics,
            yearly=True,
        )

    @functools.cached_property
    def key(self) -> str:
        """Names all that determines what is kept, and nothing else."""
        run = (self.truth.key, self.rule.key) if self.rule else self.truth.unfished_key
        if self.keeps == "limits":
            return digest(NUMERICS_VERSION, run)
        own = {
            name: getattr(one.function, "fingerprint", "") for name, one in self.statistics.items()
        }
        return digest(
            (NUMERICS_VERSION, run, self.truth.settings.target_status),
            (self.yearly, [*STATISTICS] if self.keeps == "answers" else None, own),
            [dataclasses.astuple(replace(one, probability=0)) for one in self.objectives],
            (self.chosen, self.values, self.moves if self.values is not None else None),
        )

    @functools.cached_property
    def limits(self) -> Trial | None:
        """The trial that keeps a slow rule's limits, from which answers are replayed."""
        slow = self.keeps == "answers" and self.rule and self.rule.is_slow
        return replace(self, keeps="limits") if slow else None

    def blocks(self) -> list[range]:
        values = len(self.truth.population.survey_share) * self.truth.settings.years
        batch = self.truth.batch_size
        return cut(range(self.count), max(min(_BLOCK, _BLOCK_VALUES // values) // batch, 1) * batch)

    def missing(self, parts: Parts, workers: int) -> list[range]:
        """The spans that are still to do, each a task."""
        if self.keeps == "answers":
            return [block for block in self.blocks() if not parts.has(self.key, block)]
        size = self.truth.batch_size
        if self.chosen is not None and workers:
            # A search waits for each trial, so it is cut into equal batches for all the workers.
            pieces = math.ceil(self.count / size)
            pieces = max(pieces, min(workers, self.count // _SMALLEST_BATCH))
            size = math.ceil(self.count / pieces / 8) * 8
        return [span for gap in parts.gaps(self.key, self.count) for span in cut(gap, size)]

    def answers(self, parts: Parts) -> Iterator[Arrays]:
        """What is stored, block by block."""
        return (parts.load(self.key, block) for block in self.blocks())

    def task(self, span: range, parts: Parts) -> Task:
        truth, limits = self.truth, self.limits
        known = parts.read(limits.key, span) if limits and parts.covers(limits.key, span) else None
        keeper = self if self.keeps == "limits" else None if known else limits
        by_mnpl = self.keeps != "limits" and any(one.level == "mnpl" for one in self.objectives)
        batches: list[ReplicateBatch] = []
        for places in [span] if self.chosen is not None else cut(span, truth.batch_size):
            rows = slice(places.start, places.stop)
            replicates = places if self.chosen is None else self.chosen[rows]
            total = replicates[-1] + 1
            values = None if self.values is None else self.values[rows]
            moved = (self.moves, values) if self.moves and values is not None else None
            own = slice(places.start - span.start, places.stop - span.start)
            alike = batches and not (truth.population.varies or truth.stated.uncertain)
            batches.append(
                ReplicateBatch(
                    replicates=replicates,
                    model=batches[0].model if alike else truth.model(replicates, total, moved),
                    scale=None if self.moves else values,
                    mnpl=truth.mnpl(replicates, total) if by_mnpl else None,
                    limits=known and {name: array[own] for name, array in known.items()},
                )
            )
        return Task(
            key=self.key,
            span=span,
            description=f"{InProcedure(self.procedure)} {InScenario(truth.name)}",
            batches=batches,
            rule=self.rule,
            seed=truth.seed,
            keeps=self.keeps,
            target=truth.settings.target_status,
            objectives=self.objectives,
            statistics=self.statistics,
            yearly=self.yearly and span.start == 0,
            limits_key=keeper.key if keeper else None,
            unfished_key=None if self.moves else truth.unfished_key,
        )

    def failing(self, cause: Message) -> Message:
        """The error of a procedure that failed in this trial."""
        doing = ""
        if self.moves:
            doing = f" while seeking the break-even of {self.moves}"
            if self.values is not None:
                doing += f", at values from {self.values.min():g} to {self.values.max():g}"
        elif self.rule and self.keeps == "margins":
            doing = f" while tuning, with {self.rule.parameters}"
        where = (InProcedure(self.procedure), " ", InScenario(self.truth.name), f"{doing}: ")
        return replace(cause, text=(*where, *cause.text))
