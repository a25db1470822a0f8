"""A figure is a view: stored results, and a few choices of what to show of them."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from matplotlib.figure import Figure, SubFigure

from mse.drawing.chart import Chart
from mse.drawing.style import Format, HouseFigure, give_fonts, house_style, save_figure
from mse.errors import InputError
from mse.files.disk import remove
from mse.files.own import is_ours
from mse.messages import Message, Option, tell, warning

if TYPE_CHECKING:
    import pandas as pd


NOTHING_TO_DRAW = "nothing-to-draw"  # the code of an error that is no fault in a report


class Mapper(Protocol):
    """Workers, as a report uses them: from (tag, task) pairs to (tag, result) pairs."""

    def map(
        self, function: Callable[[Any], Any], tasks: Iterable[tuple[Any, Any]], /
    ) -> Iterable[tuple[Any, Any]]: ...


def _place_of(wanted: Any, options: Sequence[str], choice: Option) -> int:
    """Where a value stands among the options. 1, 1.0 and "1.0" are all the option "1"."""
    spellings = [wanted if isinstance(wanted, str) else json.dumps(wanted, default=str)]
    with suppress(TypeError, ValueError):
        spellings.append(f"{float(wanted):.12g}")
    for spelling in spellings:
        if spelling in options:
            return options.index(spelling)
    have = f"Choose from: {'; '.join(options)}." if options else "There is nothing to choose from."
    raise InputError(f"these results have no '{spellings[0]}'. {have}", place=(choice,))


class Choices:
    """What a user asked of a figure.

    A figure puts its questions here, each with the answers that the results allow. So no list of
    a figure's choices is kept anywhere else, to fall out of step with it.

    Attributes:
        offered: The options of each question that has been put.
        holdable: The values at which each setting could be held.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given
        self.offered: dict[str, list[str]] = {}
        self.holdable: dict[str, list[str]] = {}

    def one(self, name: str, options: Sequence[str]) -> int | None:
        """The place of the option that was chosen, if one was."""
        places = self.several(name, options)
        if len(places) > 1:
            raise InputError("this figure takes only one", place=(Option(name),))
        return places[0] if places else None

    def several(self, name: str, options: Sequence[str]) -> list[int]:
        """The places of those that were chosen, in the user's order."""
        self.offered[name] = list(options)
        given = self._given.get(name, [])
        wanted = given if isinstance(given, list | tuple) else [given]
        return list(dict.fromkeys(_place_of(one, options, Option(name)) for one in wanted))

    def subpopulations(self, names: Sequence[str]) -> list[int]:
        """As `several`. Each may also be given by its number, as the tables have it."""
        try:
            return self.several("subpopulation", names)
        except InputError:
            with suppress(InputError):
                return self.several("subpopulation", [str(number) for number in range(len(names))])
            raise

    def held(self, values: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """For each setting that is to be held, the place of its value."""
        self.holdable = {key: list(own) for key, own in values.items()}
        self.offered["hold"] = list(values)
        held = {}
        for key, value in self._given.get("hold", {}).items():
            _place_of(key, list(values), Option("hold"))
            held[key] = _place_of(value, values[key], Option("hold", key))
        return held

    def label(self, name: str, usual: str) -> str:
        """What to write for an axis, a procedure or the like."""
        names = self.offered.setdefault("label", [])
        if name not in names:
            names.append(name)
        return str(self._given.get("labels", {}).get(name, usual))

    def refuse_the_rest(self) -> None:
        """A choice that the figure never asked for must not pass as if it had been obeyed."""
        for name in self._given.keys() - self.offered.keys() - {"labels"}:
            takes = ", ".join(str(Option(one)) for one, own in self.offered.items() if own)
            cause = f"this figure has no such choice. It takes {takes or 'none'}."
            raise InputError(cause, place=(Option(name),))
        for name in self._given.get("labels", {}):
            _place_of(name, self.offered.get("label", []), Option("label"))


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """A figure's numbers and words, before it has a size.

    Attributes:
        data: Gives the plotted numbers, under the names that the stored tables have for them.
        draw: Makes the figure. It goes to a worker, so it must pickle.
    """

    caption: str
    data: Callable[[], pd.DataFrame]
    draw: Chart


@dataclass(frozen=True)
class View:
    """One figure of a report.

    Attributes:
        presets: The choices that set it apart from others of its kind.
        ending: What its name then has after its kind's. No part of a name comes from the user.
        reported: Whether the report has it. If not, it is drawn only when it is asked for.
    """

    kind: str
    make: Callable[[Choices], Drawing]
    presets: Mapping[str, Any] = field(default_factory=dict)
    ending: str = ""
    reported: bool = True

    @property
    def name(self) -> str:
        return self.kind + self.ending

    def choices(self, **given: Any) -> Choices:
        """Its presets, where the user has not chosen otherwise."""
        given = {name: value for name, value in given.items() if value not in (None, [], {})}
        return Choices({**self.presets, **given})

    def drawing(self, **given: Any) -> Drawing:
        choices = self.choices(**given)
        drawing = self.make(choices)
        choices.refuse_the_rest()
        return drawing

    def is_blank(self) -> bool:
        """Whether it has nothing to draw unless something else is chosen."""
        try:
            self.drawing()
        except InputError as error:
            return error.code == NOTHING_TO_DRAW
        return False


def drawn(draw: Chart, format: Format | None = None) -> HouseFigure:
    """A drawing's figure, in the house style."""
    format = format or Format()
    with house_style(format):
        figure = draw(format)
        figure.finish()
    return figure


def view_named(views: Sequence[View], name: str) -> View:
    """A name without its subpopulation stands for the one that ends lowest."""
    named = {view.name: view for view in views}
    for view in views:
        if view.kind == name and name not in named:
            presets = {k: v for k, v in view.presets.items() if k != "subpopulation"}
            return View(name, view.make, presets)
    if name not in named:
        raise InputError(f"there is no figure '{name}'. Choose from: {', '.join(named)}.")
    return named[name]


def figure_of(
    view: View,
    *,
    width: str | None = None,
    font: str | None = None,
    font_size: float = 8,
    into: Any = None,
    **choices: Any,
) -> Any:
    """A view as a matplotlib figure, which is given its `caption` and `data`.

    Args:
        width: With its unit; 170 mm by default.
        into: A figure or subfigure of the user's, to draw in and return.
        choices: Any of x, y, panels, hold, procedure, subpopulation, show and labels.
    """
    for choice in ("hold", "labels"):
        if not isinstance(choices.get(choice) or {}, Mapping):
            raise InputError("should be a dictionary", place=(Option(choice),))
    format, drawing = Format.chosen(width or "170mm", font, font_size), view.drawing(**choices)
    figure: Any
    if into is None:
        figure = drawn(drawing.draw, format)
    elif width:
        raise InputError("`into` has a width of its own", place=(Option("width"),))
    elif not isinstance(into, Figure | SubFigure) or not into.get_constrained_layout():
        cause = "should be a figure made with layout='constrained', or one of its subfigures"
        raise InputError(cause, place=(Option("into"),))
    else:
        figure = into
        with house_style(format):
            drawing.draw.draw_into(into, format)
            give_fonts(into)
    figure.caption, figure.data = drawing.caption, drawing.data().reset_index(drop=True)
    return figure


@dataclass(frozen=True)
class Picture:
    """A figure as a report shows it."""

    image: Path
    caption: str


def _failure(name: str, error: Exception) -> Message:
    return warning(
        f"the figure '{name}' could not be drawn, and is left out of the report "
        f"({type(error).__name__}: {error}). The tables and the other figures are complete.",
        code="figure-failed",
    )


def _save(task: tuple[str, Chart, Path]) -> Path | Message:
    name, draw, folder = task
    try:
        return save_figure(drawn(draw), folder, name)
    except (InputError, OSError):
        raise
    except Exception as error:
        return _failure(name, error)


def pictures(
    views: Sequence[View], folder: Path, workers: Mapper
) -> tuple[dict[str, Picture], list[Message]]:
    """Draw a report's figures into `folder`, and remove those that only an earlier report had.

    A fault in one figure costs that figure alone: it is told, and returned for the report to show.
    A damaged table or a full disk is the user's to mend, and still stops the report.
    """
    drawings: dict[str, Drawing] = {}
    failures = []
    for view in views:
        try:
            drawings[view.name] = view.drawing()
        except Exception as error:
            code = getattr(error, "code", "")
            if isinstance(error, OSError) or code == "damaged":
                raise
            if code != NOTHING_TO_DRAW:
                failures.append(_failure(view.name, error))
    tasks = [(name, (name, drawing.draw, folder)) for name, drawing in drawings.items()]
    saved = dict(workers.map(_save, tasks))
    found = {}
    for name, drawing in drawings.items():
        if isinstance(outcome := saved[name], Message):
            failures.append(outcome)
        else:
            found[name] = Picture(outcome, drawing.caption)
    _remove_all_but(set(found), folder)
    tell(*failures)
    return found, failures


def _remove_all_but(names: set[str], folder: Path) -> None:
    for path in [*folder.glob("*.png"), *folder.glob("*.svg")]:
        if path.stem not in names and is_ours(path):
            remove(path)
