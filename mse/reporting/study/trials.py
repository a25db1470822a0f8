"""Stored results as arrays, for some of a study's scenarios and procedures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.evaluation.statistics import QUANTILES, delay_quantiles
from mse.numerics.arrays import Floats
from mse.reporting.study.grading import grades

if TYPE_CHECKING:
    import pandas as pd

    from mse.reporting.study.design import Design

Arrays = dict[str, Floats]
_MOST_LEVELS = 3  # of one procedure's objectives, in a figure
_ASKED_OF = {
    "status": "final_status",
    "max_delay": "recovery_delay",
    "max_delay_share": "recovery_delay_share",
}


@dataclass(frozen=True)
class Trials:
    """Arrays run by scenario, procedure and subpopulation, in the order given here.

    NaN stands where there is no result, and infinity for "not by the end of the run".
    """

    design: Design
    scenarios: Sequence[int]
    procedures: Sequence[int]

    def read(
        self, table: str, columns: Sequence[str], **where: Any
    ) -> tuple[pd.DataFrame, tuple[Any, Any, Any]]:
        """Their rows, with each row's place. Columns that an earlier format lacks are left out."""
        import pandas as pd

        design = self.design
        scenarios = design.names[list(self.scenarios)]
        procedures = pd.Index(design.procedures)[list(self.procedures)]
        rows = design.results.read(
            table,
            columns=["scenario", "procedure", "subpopulation", *design.stored(table, columns)],
            scenario=list(scenarios),
            procedure=list(procedures),
            **where,
        )
        return rows, (
            scenarios.get_indexer(rows["scenario"]),
            procedures.get_indexer(rows["procedure"]),
            rows["subpopulation"].to_numpy(),
        )

    def _blank(self, *more: int) -> Floats:
        shape = len(self.scenarios), len(self.procedures), self.design.subpopulations
        return np.full((*shape, *more), np.nan)

    def summary(self, *columns: str) -> Arrays:
        rows, places = self.read("summary", columns)
        arrays = {column: self._blank() for column in columns}
        for column, array in arrays.items():
            array[places] = rows[column]
        return arrays

    def weakest(self) -> Arrays:
        """`probability`, `required`, `met` and `grade`, for the objective nearest to failing."""
        columns = ["probability", "required", "met"]
        rows, places = self.read("objectives", [*columns, "lower", "upper", "replicates"])
        rows["grade"] = grades(rows)
        spare = (rows["probability"] - rows["required"]).to_numpy()
        order = np.lexsort((spare, rows["grade"].to_numpy()))
        arrays = {column: self._blank() for column in (*columns, "grade")}
        flat = np.ravel_multi_index(places, arrays["met"].shape)
        cells, first = np.unique(flat[order], return_index=True)
        for column, array in arrays.items():
            array.flat[cells] = rows[column].to_numpy()[order[first]]
        return arrays

    def levels(self) -> Arrays:
        """With a last axis for a procedure's own objectives, padded with NaN.

        `level` is the status that an objective is about, and `horizon` the year that it is judged
        in. `final_status_asked` and its like are what it asks of that statistic, if anything.
        """
        record = self.design.record
        rows, places = self.read("objectives", ["objective", "level"])
        asked = [f"{column}_asked" for column in (*_ASKED_OF.values(), "mean_bycatch")]
        arrays = {name: self._blank(_MOST_LEVELS) for name in ("level", "horizon", *asked)}
        order = rows.groupby(["scenario", "procedure", "subpopulation"]).cumcount()
        for row, *place in zip(rows.itertuples(), *places, order, strict=True):
            if place[-1] >= _MOST_LEVELS:
                continue
            at, aim = tuple(place), record.objective(row.objective)
            settings = record.scenarios[self.scenarios[place[0]]].settings
            level = getattr(row, "level", np.nan) if aim.level == "mnpl" else aim.level
            horizon = min(aim.horizon or np.inf, settings["years"])
            arrays["level"][at] = settings["target_status"] if aim.is_delay else level
            arrays["horizon"][at] = horizon
            if aim.measure in _ASKED_OF and horizon == settings["years"]:
                arrays[f"{_ASKED_OF[aim.measure]}_asked"][at] = level
        return arrays

    def objectives(self) -> list[list[str]]:
        """Each procedure's objectives."""
        rows, (_, procedure, _) = self.read("objectives", ["objective"])
        texts = rows["objective"]
        return [list(texts[procedure == place].unique()) for place in range(len(self.procedures))]

    def delays(self) -> Arrays:
        """From the replicates, so that results of every format are treated alike.

        The quantiles of delay, and the share `delay_unfinished` that has not recovered by the end,
        are of the `delay_replicates`: those that start below the target, and reach it without
        bycatch. `falls` marks where most replicates reach the target, but do not stay there.
        """
        design, everyone = self.design, list(dict.fromkeys([0, *self.procedures]))
        columns = ["recovery_year", "final_status", "min_status"]
        rows, (scenario, procedure, stock) = Trials(design, self.scenarios, everyone).read(
            "replicates", ["replicate", *columns]
        )
        values = rows[columns].fillna({"recovery_year": np.inf}).to_numpy(dtype=float)
        replicates, own = rows["replicate"].to_numpy(), [*map(everyone.index, self.procedures)]
        spans = [f"recovery_delay{kind}_{level}" for kind in ("", "_share") for level in QUANTILES]
        names = ["falls", "delay_replicates", "delay_unfinished", *spans]
        arrays = {name: self._blank() for name in names}
        for (place, subpopulation), chosen in rows.groupby([scenario, stock]).indices.items():
            table = np.full((len(everyone), design.replicates, len(columns)), np.nan)
            table[procedure[chosen], replicates[chosen]] = values[chosen]
            target = design.record.scenarios[self.scenarios[place]].settings["target_status"]
            if not (ran := ~np.isnan(table[own, 0, 0])).any():
                continue
            for name, found in _delays(table[own][ran], table[0, :, 0], target).items():
                arrays[name][place, ran, subpopulation] = found
        return arrays

    def outcomes(self) -> Arrays:
        """All that the figures of intervals show. `judged` is 1 for a procedure's own results."""
        spans = [
            f"{name}_{level}" for name in ("final_status", "mean_bycatch") for level in QUANTILES
        ]
        arrays = self.summary(*spans, "start_status", "never_recovered", "extinct")
        judged = np.isfinite(arrays["extinct"])
        if len(self.procedures) > 1:
            judged[:, np.equal(self.procedures, 0)] = False
        levels = {k: np.where(judged[..., None], v, np.nan) for k, v in self.levels().items()}
        return arrays | levels | self.delays() | {"judged": judged.astype(float)}

    def table(self, arrays: Mapping[str, Floats], subpopulations: Sequence[int]) -> pd.DataFrame:
        """Arrays as rows, labelled as the stored tables label them."""
        results = self.design.results
        labels = [*results.columns("scenarios")]
        for procedure in self.design.record.procedures:
            labels += procedure.sweep.values if procedure.sweep else []
        labels.remove("scenario")
        rows, places = self.read("summary", labels, subpopulation=list(subpopulations))
        for name, values in arrays.items():
            rows[name] = np.where(np.isinf(values), np.nan, values)[places]
        return rows


def _delays(table: Floats, unfished: Floats, target: float) -> Arrays:
    """`table` is procedure × replicate × (year of recovery, final status, lowest status)."""
    year, final, lowest = np.moveaxis(table, -1, 0)
    # Half a percent of K below the target is no fall that a reader would call one.
    fell = np.isfinite(year) & ((final < target - 0.005) | ((year == 0) & (lowest < target / 2)))
    delays, shares, counts, _ = zip(*(delay_quantiles(own, unfished) for own in year), strict=True)
    found = {"falls": fell.mean(axis=1) > 0.5, "delay_replicates": np.array(counts)}
    for name, values in (("recovery_delay", delays), ("recovery_delay_share", shares)):
        found |= {
            f"{name}_{q}": own for q, own in zip(QUANTILES, np.transpose(values), strict=True)
        }
    counted = (unfished > 0) & np.isfinite(unfished)
    if not counted.any():  # as for the quantiles: 0 if all start recovered, and otherwise NaN
        return found | {"delay_unfinished": found["recovery_delay_median"]}
    return found | {"delay_unfinished": np.isinf(year[:, counted]).mean(axis=1)}
