"""The results of a study, as users hold them."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from mse.store.results import StoredResults, open_results

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Results(StoredResults):
    """A study's tables, each read as a DataFrame when first used, with its figures and series.

    It can be given wherever a results folder can.

    Attributes:
        manifest: The resolved study, its seed, and the versions that ran it.
    """

    def series(self, **where: Any) -> pd.DataFrame:
        """The rows of `single_replicates`, for every replicate that matches.

        They are simulated again, which takes a moment. The study's data files must be in place.

        Args:
            where: For any column, the value or values to keep: `procedure="PBR"`,
                `survey_bias=1.5`, `replicate=range(100)` or `year=[0, 50]`.

        Raises:
            InputError: If they would not fit in memory, or would not be those of the tables.
        """
        from mse.running.replay import series

        return series(self, where)

    def figure(self, name: str, **choices: Any) -> Figure:
        """One figure as a matplotlib object. The `choices` are the options of `mse figure`."""
        from mse.reporting import notebook

        return notebook.figure(self, name, **choices)

    def figures(self) -> dict[str, Figure]:
        """The report's figures as matplotlib objects, by the names of their files."""
        from mse.reporting import notebook

        return notebook.figures(self)

    def _repr_html_(self) -> str:
        from mse.reporting import notebook

        return notebook.summary_html(self)

    @classmethod
    def of(cls, stored: StoredResults) -> Results:
        return cls(stored.given, stored.manifest)


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results that a run or a tuning left in `folder`."""
    return Results.of(open_results(folder))
