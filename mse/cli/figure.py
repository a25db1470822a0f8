"""The command that draws one figure from stored results."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.results import Folder
from mse.errors import InputError
from mse.messages import File, Option, note, tell

if TYPE_CHECKING:
    from mse.drawing.views import View

_CHOICES = ("x", "y", "panels", "hold", "show", "procedure", "subpopulation", "label")
_PAGE = 250  # millimetres of height, which is about all that a journal's page has


def _option(metavar: str, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False)


def _pairs(texts: list[str] | None, option: str, names: Sequence[str] = ()) -> dict[str, str]:
    """Each is split at its first =, unless it starts with one of `names`, which may hold one."""
    pairs = {}
    for text in texts or []:
        start = max((len(name) for name in names if text.startswith(f"{name}=")), default=0)
        rest, equals, value = text[start:].partition("=")
        key = text[:start] + rest
        if not equals or key.strip() in pairs:
            cause = "is given twice" if equals else "should be a name, then =, then its value"
            raise InputError(f"'{text}' {cause}", place=(Option(option),))
        pairs[key.strip()] = value.strip()
    return pairs


def figure(
    folder: Folder,
    name: Annotated[
        str | None,
        typer.Argument(help="The figure. Leave it out to list them, with their choices."),
    ] = None,
    x: Annotated[
        list[str] | None, _option("SETTING", "What is on the horizontal axis.", "--x")
    ] = None,
    y: Annotated[list[str] | None, _option("SETTING", "A heat map's vertical axis.", "--y")] = None,
    panels: Annotated[
        list[str] | None, _option("SETTING", "A panel for each of its values.")
    ] = None,
    hold: Annotated[
        list[str] | None, _option("SETTING=VALUE", "Hold a setting here; may be repeated.")
    ] = None,
    procedure: Annotated[
        list[str] | None, _option("NAME", "Show this one; may be repeated.")
    ] = None,
    subpopulation: Annotated[list[str] | None, _option("NAME", "By its name or number.")] = None,
    show: Annotated[
        list[str] | None, _option("WHAT", "A statistic, a series or probability; may be repeated.")
    ] = None,
    label: Annotated[
        list[str] | None,
        _option("NAME=TEXT", "New words for x, y, title, note or a procedure; may be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .pdf, .svg, .png or .tiff.", show_default="NAME.pdf"),
    ] = None,
    width: Annotated[str, typer.Option(metavar="SIZE", help="In mm, cm or in.")] = "170mm",
    font: Annotated[str | None, _option("FAMILY", "An installed font, such as Arial.")] = None,
    font_size: Annotated[float, typer.Option(metavar="POINTS", help="Of the labels.")] = 8,
    dpi: Annotated[
        int, typer.Option(metavar="N", min=50, max=1200, help="For PNG and TIFF.")
    ] = 600,
    data: Annotated[
        Path | None, _option("FILE", "Write the plotted numbers: .csv or .xlsx.")
    ] = None,
) -> None:
    """Draw one figure from stored results, as you choose it, and print its caption."""
    from mse.drawing.style import check_ending, write_figure
    from mse.files.own import refuse_foreign
    from mse.reporting import notebook
    from mse.reporting.words import nameable
    from mse.store.results import open_results

    results = open_results(folder)
    choices: dict[str, Any] = {
        **{"x": x, "y": y, "panels": panels, "show": show},
        **{"procedure": procedure, "subpopulation": subpopulation},
        "hold": _pairs(hold, "hold"),
        "labels": _pairs(label, "label", nameable(results.record)),
    }
    if name is None:
        if out or data or any(choices.values()):
            names = ", ".join(view.name for view in notebook.views_of(results))
            raise InputError(f"name the figure to draw, after the folder. Choose from: {names}.")
        print(_listing(notebook.views_of(results)))
        return
    unnamed, out = out is None, out or Path(f"{name}.pdf")
    check_ending(out)
    if data and data.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError("its name should end in .csv or .xlsx", place=(File(str(data)),))
    refuse_foreign(filter(None, (data, out if unnamed else None)))
    drawn: Any = notebook.figure(
        results, name, width=width, font=font, font_size=font_size, **choices
    )
    write_figure(drawn, out, dpi, guarded=unnamed)
    across, high = drawn.get_size_inches() * 25.4
    print(f"{drawn.caption}\n\nWrote {out} ({across:.0f} × {high:.0f} mm)")
    if data:
        _write_data(drawn.data, data)
        print(f"Wrote {data}")
    if high > _PAGE:
        tell(note("that is taller than a page. Choose fewer procedures, or less to show."))


def _write_data(frame: Any, path: Path) -> None:
    from mse.files.writing import frame_batches, write_csv, write_workbook

    if path.suffix.lower() == ".csv":
        write_csv(frame_batches(frame), path)
    else:
        write_workbook({"data": frame_batches(frame)}, path)


def _listing(views: Sequence[View]) -> str:
    """Each figure with its choices. Those of one kind differ only in them, so share a list."""

    def line(name: str, options: Sequence[str]) -> str:
        indents: dict[str, Any] = {
            "initial_indent": f"  {name:<17} ",
            "subsequent_indent": " " * 20,
        }
        return textwrap.fill(
            "; ".join(options), 98, break_long_words=False, break_on_hyphens=False, **indents
        )

    lines, values = [], dict[str, list[str]]()
    for kind in dict.fromkeys(view.kind for view in views):
        own = [view for view in views if view.kind == kind]
        choices = own[0].choices()
        with suppress(InputError):  # it has nothing to draw until something else is chosen
            own[0].make(choices)
        lines.append(", ".join(view.name for view in own))
        for name in _CHOICES:
            options = choices.offered.get(name, [])
            if options and (name != "subpopulation" or len(options) > 1):
                lines.append(line(str(Option(name)), options))
        values |= choices.holdable
    if values:
        lines += ["", "Values to hold, as in --hold SETTING=VALUE"]
        lines += [line(key, options) for key, options in values.items()]
    return "\n".join(lines)
