"""The `mse` command. Commands import the heavy libraries only when they run."""

from __future__ import annotations

import atexit
import gc
import io
import signal
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from mse._version import __version__
from mse.cli import advise, assess, demography, figure, limit, results, studies, web_page
from mse.drawing.encoding import STAND_INS
from mse.errors import InputError, RunError
from mse.messages import listening, on_terminal


class _Commands(TyperGroup):
    """Typer's help, without Python's types where they mislead: a flag takes no <bool>."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        commands: list[Any] = [self]
        for command in commands:
            commands += getattr(command, "commands", {}).values()
            for option in command.get_params(ctx):
                if option.metavar is None and getattr(option, "is_flag", False):
                    option.metavar = ""
                elif option.metavar is None and option.multiple:
                    option.metavar = "VALUE"
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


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


app.command()(advise.advise)
app.command("app")(web_page.open_app)
app.command()(studies.run)
app.command()(studies.tune)
app.command()(studies.check)
app.command()(studies.init)
app.command()(results.report)
app.command()(figure.figure)
app.command()(results.export)
app.command()(results.species)
app.command()(limit.limit)
app.command()(assess.assess)
app.add_typer(demography.commands, name="demography")


def main() -> None:
    """Run a command. Bad input exits with 2, and a run that cannot finish with 1."""
    for stream in (sys.stdout, sys.stderr):  # a Windows code page has no ≥ or ρ
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=STAND_INS)
    # Loading the libraries makes many objects and little garbage, and none matters at the end.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to stop as tidily as on Ctrl-C
    try:
        with listening(on_terminal):
            app(prog_name="mse")
    except (InputError, RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
