"""What goes to a worker to be answered, and what comes back."""

from __future__ import annotations

from dataclasses import dataclass

from mse.app.form import Form
from mse.app.reading import Readings


@dataclass(frozen=True)
class Asked:
    """A form with no fault in it, and what its tables hold."""

    form: Form
    readings: Readings

    def key(self, rough: bool) -> str:
        """The same for all that have the same answer."""
        sources = {name: one.source for name, one in self.readings.tables.items()}
        return repr([self.form.options, self.form.choices, self.form.numbers, sources, rough])


@dataclass(frozen=True)
class Answer:
    """What is kept of a piece of advice.

    Attributes:
        id: The name of the folder that has its figures and downloads.
        html: Its part of the page.
        used: The values that it took for boxes that may be left empty, by input.
        results: Its main figures by label, to stand beside those of other answers.
    """

    id: str
    html: str
    used: dict[str, float]
    results: dict[str, str]
