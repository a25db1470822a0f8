"""The results folder: its parts, tables, manifest and record."""

from types import ModuleType


def notebook() -> ModuleType:
    """How `Results` shows itself. That needs the reports, which otherwise stand above the store."""
    from mse.reporting import notebook

    return notebook
