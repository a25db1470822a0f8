"""The `mse` command. Commands import the heavy libraries only when they run."""

from __future__ import annotations

import io
import sys
from typing import Annotated

import typer

from mse import __version__
from mse.cli import assess, demography, limit, results, studies
from mse.errors import InputError, RunError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bycatch-mse {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Find out how much bycatch a population of dolphins, porpoises or seals can bear."""


for _commands in (studies, results, limit, assess, demography):
    _commands.register(app)


def main() -> None:
    """Run a command. Bad input exits with 2, and a run that cannot finish with 1."""
    for stream in (sys.stdout, sys.stderr):  # a Windows code page has no ≥ or ρ
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="mse")
    except (InputError, RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
