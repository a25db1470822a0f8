"""One open page: from each revision of its form to a rough answer, and then the full one."""

from __future__ import annotations

import asyncio
import traceback
from collections.abc import Callable
from typing import Any

from shiny import Inputs, Session, reactive

from mse._progress import DRAWING, SIMULATING, TUNING
from mse.app.adviser import Adviser
from mse.app.comparison import comparison
from mse.app.form import NUMBERS, TABLES, Form, Sent, read_form
from mse.app.page import part
from mse.app.question import Asked
from mse.app.reading import Readings
from mse.app.wording import Remark, input_of, remark, unplaced
from mse.app.worker import Headway
from mse.errors import InputError, RunError

_STAGES = {TUNING: "finding the limit", SIMULATING: "projecting", DRAWING: "drawing"}
_PAUSE = 0.5  # seconds before the full run, which would slow a change that follows at once
_RELOAD = 5.0  # seconds that work goes on for a page that has gone, in case it comes back
_FAULTY = "An input needs your attention"
_COMPILING = "Preparing the model for this computer. This happens once, and may take a minute."


def attend(adviser: Adviser, inputs: Inputs, session: Session) -> None:
    """Shiny's server function. A new revision, or Cancel, stops the work on the one before."""
    working: list[asyncio.Task[None]] = []

    def stop() -> None:
        while working:
            working.pop().cancel()

    def leave() -> None:
        asyncio.get_running_loop().call_later(_RELOAD, stop)

    @reactive.effect
    @reactive.event(inputs.form)
    def _() -> None:
        stop()
        if sent := inputs.form():
            revision = _Revision(adviser, session, sent["revision"])
            working.append(asyncio.create_task(revision.work(sent)))

    @reactive.effect
    @reactive.event(inputs.compare)
    async def _() -> None:
        sent = inputs.compare()
        html = comparison(adviser.answered, sent["kept"], sent["shown"])
        await session.send_custom_message("compared", {"serial": sent["serial"], "html": html})

    session.on_ended(leave)


class _Revision:
    """The work on one state of the form. All that it sends to the page bears its number."""

    def __init__(self, adviser: Adviser, session: Session, number: int) -> None:
        self._adviser, self._session, self._number = adviser, session, number
        self._doing = "Working"
        self._progress: Callable[[], Headway] = Headway

    async def _show(self, **changes: Any) -> None:
        await self._session.send_custom_message("show", {"revision": self._number, **changes})

    async def work(self, sent: Sent) -> None:
        ticker = asyncio.create_task(self._tick())
        try:
            form = read_form(sent, self._adviser.uploads)
            await self._show(received=True)
            await self._work(form)
        except Exception as error:  # or the page would seem to work for ever
            if isinstance(error, RunError):
                # The page keeps no unfinished work, and its user types no commands.
                remarks = [remark(one) for one in error.messages if one.code != "work-kept"]
            else:
                traceback.print_exc()
                remarks = [Remark(str(error))]
            answer = part("no_answer.html", faults={"": remarks})
            await self._show(state="failed", status="The work failed", answer=answer)
        finally:
            ticker.cancel()

    async def _tick(self) -> None:
        while True:
            progress = self._progress()
            if self._adviser.compiling:
                await self._show(status=_COMPILING)
            elif progress.stage in _STAGES:
                status = f"{self._doing}: {_STAGES[progress.stage]}…"
                await self._show(status=status, share=progress.share)
            else:
                await self._show(status=f"{self._doing}…")
            await asyncio.sleep(0.25)

    async def _work(self, form: Form) -> None:
        readings = await self._adviser.read(form)
        read = dict.fromkeys(TABLES, "")
        faults = {name: [Remark(text)] for name, text in form.errors.items()}
        for table, reading in readings.tables.items():
            borrowed = table not in form.tables.given
            read[table] = part("reading.html", table=table, reading=reading, borrowed=borrowed)
            if reading.source is None:
                faults[table] = reading.errors
        await self._show(read=read, errors={})
        if faults:
            await self._refuse(faults)
            return

        asked = Asked(form, readings)
        try:
            if not self._adviser.has(asked, rough=False):
                await self._answer(asked, rough=True)
                await asyncio.sleep(_PAUSE)
            await self._answer(asked, rough=False)
        except InputError as error:
            await self._refuse(_by_input(error, readings))

    async def _refuse(self, faults: dict[str, list[Remark]]) -> None:
        """Show each fault beside its input, and all of them in place of the answer."""
        errors = {name: part("faults.html", remarks=own) for name, own in faults.items() if own}
        answer = part("no_answer.html", faults=faults)
        await self._show(state="faulty", status=_FAULTY, answer=answer, errors=errors)

    async def _answer(self, asked: Asked, *, rough: bool) -> None:
        self._doing = "First answer" if rough else "Refining"
        self._progress = lambda: self._adviser.progress(asked, rough=rough)
        found = await self._adviser.answer(asked, rough=rough)
        used = {name: NUMBERS[name].written(value) for name, value in found.used.items()}
        if rough:
            await self._show(state="rough", answer=found.html, used=used)
        else:
            status = f"From {asked.form.options['replicates']:,} simulated futures"
            await self._show(state="full", status=status, answer=found.html, used=used, id=found.id)


def _by_input(error: InputError, readings: Readings) -> dict[str, list[Remark]]:
    """The faults that only advice finds. Those that are about no one input come under ""."""
    faults: dict[str, list[Remark]] = {}
    for message in error.messages:
        if name := input_of(message):
            faults.setdefault(name, []).append(remark(unplaced(message)))
        else:
            faults.setdefault(readings.table_of(message), []).append(remark(message))
    return faults
