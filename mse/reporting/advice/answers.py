"""The answers to an adviser's questions, as tables, from the results of a study with `[advice]`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mse.procedures.simple import RECENT_YEARS
from mse.stock.areas import rounded_down
from mse.store.results import Results, procedure_entries
from mse.studies.study_file import NO_BYCATCH

HORIZONS = (10, 20, 50, 100)  # years ahead


class Answers:
    """Everything is read at once, so that a later run into the folder changes nothing here.

    Attributes:
        data: The surveys and bycatch of each area, as in the manifest.
        recommended: The procedures whose limits are advised, the preferred one first.
        courses: What is projected, by procedure, with the label of each.
        status_quo: The procedures that carry recent bycatch on.
        shown: The scenarios of the brief: the base case at each end of the range of status.
    """

    def __init__(self, results: Results) -> None:
        self.manifest = manifest = results.manifest
        self.data: list[dict[str, Any]] = manifest["data"]
        self.year: int = manifest["first_year"]
        self.entries = procedure_entries(manifest)
        self.recommended: list[str] = manifest["study"]["advice"]["procedures"]
        self.tuning = results.tuning.set_index("procedure")
        self.status_quo = [n for n, e in self.entries.items() if e["kind"] == "recent-bycatch"]
        self.recent = [_recent(area) for area in self.data]

        limits = self._limits(results.limits)
        advised = limits["procedure"].isin(self.recommended)
        self.limits = limits[advised].reset_index(drop=True)
        self.doubts = limits[~advised & limits["parameter"].notna()].reset_index(drop=True)

        ran = set(results.summary["procedure"])
        others = [
            n
            for n, entry in self.entries.items()
            if n not in (*self.recommended, *self.status_quo)
            and "under" not in (entry.get("tune") or {})  # a doubt
        ]
        self.courses = {NO_BYCATCH: "No bycatch"} | {
            name: f"{name} limit" if name in self.recommended else name
            for name in (*self.recommended, *self.status_quo, *others)
            if name in ran
        }
        self.trajectories = results.read("trajectories", procedure=list(self.courses))
        self.summary = results.read("summary", procedure=list(self.courses))
        self.objectives = results.read("objectives", procedure=list(self.courses))
        starts = self.summary[self.summary["procedure"] == NO_BYCATCH]
        self.statuses = starts.groupby("scenario", sort=False)["start_status"].min().round(6)
        base = self.statuses[results.scenarios.query("change == 'base'")["scenario"]]
        self.base: list[str] = list(base.index)
        self.shown: list[str] = list(dict.fromkeys([base.idxmin(), base.idxmax()]))
        self.changes = results.scenarios.set_index("scenario")["change"]
        self.projections = self._projections()

    @property
    def recent_bycatch(self) -> float | None:
        """Mean yearly bycatch over the latest years, in all areas together."""
        return None if self.recent[0] is None else float(sum(filter(None, self.recent)))

    def aim(self, name: str) -> str:
        """The objectives that a procedure was tuned to, or else judged by, in symbols."""
        if name in self.tuning.index:
            return str(self.tuning.loc[name, "objective"])
        return " and ".join(self.objectives.query("procedure == @name")["objective"].unique())

    def stock_name(self, subpopulation: int) -> str | None:
        names = self.manifest["names"]["subpopulations"]
        return names[subpopulation] if names else None

    def _limits(self, stored: pd.DataFrame) -> pd.DataFrame:
        """A row for each tuned or advised procedure and area. NaN where no limit would do."""
        rows = []
        for name in dict.fromkeys([*self.recommended, *self.tuning.index]):
            found = stored[stored["procedure"] == name].head(len(self.data)).to_dict("records")
            tuned = self.tuning.loc[name] if name in self.tuning.index else {}
            for index, (area, recent) in enumerate(zip(self.data, self.recent, strict=True)):
                row = found[index] if found else {}
                limit = row.get("limit", np.nan)
                rows.append(
                    {
                        "procedure": name,
                        "area": area["area"],
                        "year": row.get("year", self.year),
                        "limit": limit,
                        "whole_animals": rounded_down(limit),
                        "lower": row.get("lower"),
                        "upper": row.get("upper"),
                        "parameter": tuned.get("parameter"),
                        "value": tuned.get("value"),
                        "recent_bycatch": recent,
                        "cut": None
                        if recent is None
                        else np.maximum(1 - limit / recent, 0)
                        if recent
                        else 0.0,
                    }
                )
        numbers = dict.fromkeys(
            ("limit", "lower", "upper", "value", "recent_bycatch", "cut"), float
        )
        return pd.DataFrame(rows).astype(numbers | {"whole_animals": "Int64"})

    def _projections(self) -> pd.DataFrame:
        """A row for each scenario, subpopulation, course and number of years ahead."""
        rows = self.trajectories[self.trajectories["year"].isin((0, *HORIZONS))]
        table = pd.DataFrame(
            {
                "scenario": rows["scenario"],
                "initial_status": rows["scenario"].map(self.statuses),
                "subpopulation": rows["subpopulation"],
                "area": rows["subpopulation"].map(self.stock_name),
                "procedure": rows["procedure"],
                "years_ahead": rows["year"],
                "year": rows["year"] + self.year,
                "abundance": rows["abundance_median"],
                "abundance_q05": rows["abundance_q05"],
                "abundance_q95": rows["abundance_q95"],
                "of_today": rows["relative_to_start_median"],
                "of_no_bycatch": rows["relative_to_no_bycatch_median"],
                "extinct": rows["extinct"],
            }
        )
        return table.reset_index(drop=True)


def _recent(area: Mapping[str, Any]) -> float | None:
    return float(np.mean(area["bycatch"][-RECENT_YEARS:])) if area["bycatch"] else None
