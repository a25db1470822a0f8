"""The commands that read what is stored: report, export and species."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.studies import Jobs
from mse.drawing.text_table import text_table

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]


def report(folder: Folder, jobs: Jobs = None) -> None:
    """Redraw the figures and the report from stored results."""
    from mse import api

    print(f"Report: {api.report(folder, jobs=jobs)}")


def export(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.", show_default="DIR/export")
    ] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", help="csv or xlsx.", show_default="both")
    ] = None,
    tables: Annotated[
        list[str] | None,
        typer.Option("--table", help="A table to write; may be repeated.", show_default="all"),
    ] = None,
) -> None:
    """Write a study's or an assessment's tables as CSV files and as an Excel workbook."""
    from mse.reporting import export as exporting

    paths = exporting.export(folder, out=out, formats=formats or exporting.FORMATS, tables=tables)
    print(*(f"Wrote {path}" for path in paths), sep="\n")


def species(
    names: Annotated[
        list[str] | None,
        typer.Argument(help="Species, or species files.", show_default="all built in"),
    ] = None,
    density_shape: Annotated[float, typer.Option(metavar="Z", help="The z for MNPL.")] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List life histories, with their growth and the bycatch that they can bear."""
    import json
    import math

    from mse.biology import catalogue

    found = catalogue.species(*names or (), density_shape=density_shape)
    if as_json:
        print(json.dumps({"species": found.replace({math.nan: None}).to_dict("records")}, indent=1))
        return
    sources = list(dict.fromkeys(source for source in found["source"] if source))
    rows = [
        ["", "Growth", "Generation", "", "Bycatch rate", "Largest sustainable", ""],
        ["Species", "when rare", "time, years", "MNPL", "at MNPL", "bycatch rate", "Source"],
    ]
    for one in found.to_dict("records"):
        rows.append(
            [
                one["species"],
                f"{one['max_growth_rate']:.1%}",
                f"{one['generation_time']:.1f}",
                f"{one['mnpl']:.3f}",
                *(
                    "–" if math.isnan(one[rate]) else f"{one[rate]:.2%}"
                    for rate in ("bycatch_rate_at_mnpl", "max_bycatch_rate")
                ),
                f"[{sources.index(one['source']) + 1}]" if one["source"] else "",
            ]
        )
    print(text_table(rows))
    print(
        f"\nMNPL, the maximum net productivity level, is a share of K, for z = {density_shape:g}."
    )
    print("A bycatch rate is a share of all animals, counted just after the births.")
    print("Any more than the largest rate leads to extinction.")
    print("Generation time is the mean age of mothers at K.")
    print(*(f"[{number}] {source}" for number, source in enumerate(sources, 1)), sep="\n")
