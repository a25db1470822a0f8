"""The notes that say what a subpopulation's start assumes."""

from __future__ import annotations

from mse.messages import Key, Message, Part, note
from mse.studies.populations.subpopulation import Subpopulation


def _about(own: Subpopulation, code: str, *text: Part, **figures: float) -> Message:
    facts = {name: float(figure) for name, figure in figures.items()}
    return note(*text, code=code, facts={"subpopulation": own.index, **facts})


def history_leaves(own: Subpopulation, status: float) -> Message:
    text = f"the bycatch history leaves {own.who} at status {status:.3g}"
    return _about(own, "history-leaves", text, status=status)


def history_scaled(own: Subpopulation, status: float, multiple: float) -> Message:
    text = (
        f"to leave {own.who} at status {status:g}, true past bycatch is taken to be "
        f"{multiple:.3g} times the history that the procedures are told"
    )
    return _about(own, "history-scaled", text, status=status, multiple=multiple)


def history_sets_status(own: Subpopulation, status: float) -> Message:
    text = (
        f"the bycatch history alone sets K, and leaves {own.who} near status {status:.2g}. "
        "That trusts the history to be complete: if it is not, give "
    )
    return _about(own, "history-sets-status", text, Key("population.initial_status"), status=status)


def history_alone_would_leave(own: Subpopulation, status: float) -> Message:
    text = (
        f"the bycatch history alone would leave {own.who} near status {status:.2g}. To start at "
        "the status that is assumed, true past bycatch is scaled from it; procedures are told "
        "the history as it is"
    )
    return _about(own, "left-by-history", text, status=status)


def start_size(own: Subpopulation, status: float, animals: float) -> Message:
    text = (
        f"with history_years = 0, initial_status counts non-calves, so at {status:g} {own.who} "
        f"starts with {animals:,.0f} animals"
    )
    return _about(own, "start-size", text, status=status, animals=animals)
