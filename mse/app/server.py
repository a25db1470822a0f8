"""Serving the page to this computer alone, and leaving nothing behind."""

from __future__ import annotations

import asyncio
import os
import signal
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn
from htmltools import HTMLDependency
from shiny import App, Inputs, Outputs, Session, ui

from mse.app.adviser import Adviser
from mse.app.form import MOST_BYTES
from mse.app.guard import Guard
from mse.app.page import part
from mse.app.visit import attend
from mse.errors import InputError
from mse.messages import Option

# Ctrl-C, `kill`, a closed terminal, Ctrl-\ and Windows' Ctrl-Break. No system has them all.
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


def serve(port: int, *, browser: bool) -> None:
    """Serve until asked to stop, and then delete what was uploaded. Port 0 is any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(
            f"cannot use {port} ({cause}). Leave it out, for any free one.", place=(Option("port"),)
        ) from None
    # The signals only leave word. An exception could strike in the middle of the tidying up.
    stops: list[int] = []
    for name in _STOPS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, frame: stops.append(number))
    with listener, _own_folder() as folder, closing(Adviser(folder)) as adviser:
        asyncio.run(_serve(listener, adviser, browser, stops))


@contextmanager
def _own_folder() -> Iterator[Path]:
    """A temporary folder, which takes the libraries' temporary files too."""
    with tempfile.TemporaryDirectory(prefix="mse-app-", ignore_cleanup_errors=True) as folder:
        # Not by TMPDIR, which the browser that we start would inherit.
        usual, tempfile.tempdir = tempfile.tempdir, folder
        try:
            yield Path(folder)
        finally:
            tempfile.tempdir = usual


def _page() -> ui.TagList:
    """The whole page, with the worked example in its form and no answer yet."""
    head = ui.head_content(ui.HTML(part("head.html")))
    # The page shows its own progress. This takes the place of Shiny's, whose script is inline.
    no_spinners = HTMLDependency("shiny-busy-indicators", "999")
    return ui.TagList(head, no_spinners, ui.HTML(part("page.html")))


async def _serve(
    listener: socket.socket, adviser: Adviser, browser: bool, stops: list[int]
) -> None:
    def visit(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        attend(adviser, inputs, session)

    port = listener.getsockname()[1]
    served = {"/static": Path(__file__).parent / "static", "/answers": adviser.answers}
    config = uvicorn.Config(
        Guard(App(_page(), visit, static_assets=served), port),
        log_level="warning",
        lifespan="off",  # it has nothing to do here, and a second Ctrl-C would print its traceback
        ws_max_size=6 * MOST_BYTES,  # two files in base 64, and two typed tables
        ws_ping_interval=None,  # a sleeping tab keeps its place
        timeout_graceful_shutdown=2,
    )
    address = f"http://127.0.0.1:{port}/"
    print(f"The page is at {address}\nLeave this window open. Press Ctrl-C to stop.", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    example = asyncio.create_task(adviser.work_the_example())
    server = uvicorn.Server(config)
    serving = asyncio.create_task(server.serve([listener]))
    while not (stops or serving.done()):
        await asyncio.sleep(0.1)
    server.should_exit = True
    example.cancel()
    await serving
    await asyncio.gather(example, return_exceptions=True)  # a visit reports the same failure
