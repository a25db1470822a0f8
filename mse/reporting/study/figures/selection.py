"""A user's choices for a figure, read against what a study holds."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mse.drawing.lettering import numbered
from mse.drawing.views import Choices, Drawing, View
from mse.drawing.words import capitalised, listed, sentences
from mse.errors import InputError
from mse.messages import Option
from mse.reporting.study.design import SCENARIO, Design, Dimension, Move, pages
from mse.reporting.study.figures.looks import UNFISHED, ProcedureLook
from mse.reporting.study.figures.sheet import Frame
from mse.reporting.words import (
    label_phrase,
    procedure_name,
    setting_phrase,
    settings_phrase,
    status_note,
    subpopulation_name,
)

if TYPE_CHECKING:
    from mse.studies.model import Record

Maker = Callable[[Design, Choices], Drawing]


def sheets(design: Design, kind: str, make: Maker, most: int, **presets: Any) -> Iterator[View]:
    """The report's figures of a kind that shows one subpopulation, and `most` procedures."""
    for stock in design.shown_subpopulations:
        prefix = f"-subpopulation-{stock}" if design.subpopulations > 1 else ""
        name = subpopulation_name(design.record, stock)
        for ending, page in pages(design.shown, most):
            names = [design.procedures[index] for index in page]
            own = {"procedure": names, "subpopulation": name}
            yield View(kind, functools.partial(make, design), presets | own, prefix + ending)


def looks_of(record: Record, names: Sequence[str], choices: Choices) -> list[ProcedureLook]:
    """A procedure's place in the study file fixes its look, whichever others are shown."""
    unfished, *declared = (procedure.name for procedure in record.procedures)
    labels = numbered([*map(procedure_name, record.procedures[1:])])
    looks = []
    for name in names:
        place = None if name == unfished else declared.index(name)
        usual = UNFISHED.label if place is None else labels[place]
        looks.append(ProcedureLook.of(choices.label(name, usual), place))
    return looks


def frame_of(choices: Choices, note: str, title: str = "") -> Frame:
    return Frame(choices.label("title", title), choices.label("note", note))


class FigureSelection:
    """Gathers, as a figure asks, which dimensions it moves along and where the rest are held."""

    def __init__(self, design: Design, choices: Choices) -> None:
        self.design, self.choices = design, choices
        held = choices.held({key: one.labels for key, one in design.dimensions.items()})
        self._held: list[Move] = []
        self._free: list[Dimension] = []
        self._left_out: list[str] = []
        for key, index in held.items():
            self._refuse_clash(design.dimensions[key], "hold")
            self._held.append((design.dimensions[key], index))

    def _taken(self, dimension: Dimension) -> Dimension | None:
        """What already fixes or moves the same scenarios."""
        used = [*(one for one, _ in self._held), *self._free]
        return next((one for one in used if one.axis == dimension.axis), None)

    def _refuse_clash(self, dimension: Dimension, choice: str) -> None:
        if other := self._taken(dimension):
            cause = f"{dimension.key} is already held, or on another axis"
            if other.key != dimension.key:
                cause = f"the study did not cross {dimension.key} with {other.key}"
            raise InputError(cause, place=(Option(choice),))

    def asked(self, choice: str, *, besides: Sequence[str] = ()) -> Dimension | str | None:
        """The dimension that the user gave for an axis, or one of the names `besides`."""
        varied = [key for key, one in self.design.dimensions.items() if len(one.values) > 1]
        options = [*varied, *besides]
        place = self.choices.one(choice, options)
        if place is None or place >= len(varied):
            return None if place is None else options[place]
        dimension = self.design.dimensions[options[place]]
        self._refuse_clash(dimension, choice)
        self._free.append(dimension)
        return dimension

    def dimension(self, choice: str) -> Dimension | None:
        """The dimension that the user gave for an axis, if any."""
        found = self.asked(choice)
        return found if isinstance(found, Dimension) else None

    def first_free(self, candidates: Sequence[Dimension | None]) -> Dimension | None:
        """For an axis that the user left open: the first that is neither held nor in use."""
        for dimension in candidates:
            if dimension and len(dimension.values) > 1 and not self._taken(dimension):
                self._free.append(dimension)
                return dimension
        return None

    def steps(self, dimension: Dimension | None, most: int) -> list[list[Move]]:
        """The moves to each value that there is room for. With no dimension, one step of none."""
        if dimension is None:
            return [[]]
        kept = self.design.thinned(dimension, most)
        if len(kept) < len(dimension.values):
            what = "scenarios"
            if dimension.key != SCENARIO:
                what = f"values of {setting_phrase(dimension.key)}"
            self._left_out.append(f"{len(kept)} of {len(dimension.values):,} {what} are shown")
        return [[(dimension, index)] for index in kept]

    def scenario(self, *moves: Move) -> int:
        return self.design.scenario(*self._held, *moves)

    def procedures(self, usual: Sequence[int]) -> list[int]:
        return self.choices.several("procedure", self.design.procedures) or list(usual)

    def subpopulations(self, usual: Sequence[int]) -> list[int]:
        record = self.design.record
        names = [subpopulation_name(record, i) for i in range(self.design.subpopulations)]
        return self.choices.subpopulations(names) or list(usual)

    def subpopulation(self) -> int:
        """For a figure that has room for only one."""
        first, *others = self.subpopulations(self.design.lowest_first[:1])
        if others:
            raise InputError("this figure takes only one", place=(Option("subpopulation"),))
        return first

    def subpopulation_title(self, subpopulation: int) -> str:
        if self.design.subpopulations == 1:
            return ""
        name = subpopulation_name(self.design.record, subpopulation)
        return self.choices.label(name, self.design.subpopulation_label(subpopulation))

    def looks(self, procedures: Sequence[int]) -> list[ProcedureLook]:
        names = [self.design.procedures[index] for index in procedures]
        return looks_of(self.design.record, names, self.choices)

    def axis_title(self, axis: str, dimension: Dimension) -> str:
        return self.choices.label(axis, self.choices.label(dimension.key, dimension.title))

    def value_name(self, move: Move) -> str:
        dimension, index = move
        name = dimension.labels[index]
        return self.choices.label(name, name) if dimension.key == SCENARIO else name

    def panel_title(self, step: Sequence[Move]) -> str:
        """Empty for a step of no moves."""
        for dimension, index in step:
            name = self.value_name((dimension, index))
            if dimension.key == SCENARIO:
                return name
            usual = capitalised(setting_phrase(dimension.key))
            return f"{self.choices.label(dimension.key, usual)} = {name}"
        return ""

    def setting_values(self, key: str, scenarios: Sequence[int]) -> list[Any]:
        """The values that a numeric setting has in these scenarios, rising."""
        return sorted({self.design.record.scenarios[row].settings[key] for row in scenarios})

    def facts(self, scenarios: Sequence[int], besides: Sequence[str] = ()) -> str:
        """The length of the runs, and where everything that is not shown is held."""
        design = self.design
        years = self.setting_values("years", scenarios)
        length = " to ".join(dict.fromkeys(f"{year:,}" for year in (years[0], years[-1])))
        at = [
            settings_phrase(design.held(self._held, [*besides, *(one.key for one in self._free)]))
        ]
        if change := design.point(*self._held)[0]:
            at.insert(0, label_phrase(design.record.changes[design.changes[change]]))
        held = listed(filter(None, at))
        if held and any(one.key == SCENARIO for one in self._free):
            held += ", unless changed"
        return sentences(
            f"Runs of {length} years" + (f", with {held}" if held else ""),
            *self._left_out,
            status_note(design.record),
        )
