"""A study's results as plain text."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mse.store.results import StoredResults


def study(results: StoredResults, *, grid: bool) -> None:
    """Print the answer. Its modules load late, as the command line imports this one at once."""
    from mse.reporting.advice import is_advice
    from mse.reporting.advice.advice import Advice
    from mse.reporting.terminal.conclusion import blocks

    if is_advice(results):
        print(f"\n{Advice(results)}\n")
    else:
        print(*blocks(results, grid=grid), sep="\n\n", end="\n\n" if grid else "\n")
