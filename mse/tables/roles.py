"""Giving each column its role, and the one stop for all that is not known.

A reader first makes its best guess at the table, going by the words that it knows. `confirm` lets
that guess stand only if every filled column, and every word of its heading, is accounted for.
Otherwise it stops. Each cure that it offers is the guess, or a change to it, spelt out as options.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mse.files.faults import fault
from mse.messages import Cure
from mse.tables.column import REMARKS, Column
from mse.tables.headings import Contents, are_separate
from mse.tables.sheet import Plan, Sheet, quoted
from mse.tables.values import adds_up, marks_proven_by_totals, read


def choose(sheet: Sheet, role: Column) -> None:
    """Give a role to the one column that claims it best."""
    if sheet.is_named(role):
        return
    found = sheet.claimants(role)
    if not found and role.name == "year":
        found = [one for one in sheet.unused() if one.names_the_rows and one.holds_years]
    sheet.roles[role.name] = found[:1]
    if found and not found[0].is_vague and not role.values:
        found = [one for one in found if not one.is_vague]
    doubt_rivals(sheet, role, found)


def doubt_rivals(sheet: Sheet, role: Column, found: Sequence[Contents]) -> None:
    """A copy is no rival. Nor is a heading with an unknown word, which is asked about anyway."""
    if any(not one.unknown and one.cells != found[0].cells for one in found):
        sheet.doubt(f"any of {quoted(found)} could be the {role.name.replace('_', ' ')}", role)


def choose_sum(sheet: Sheet, role: Column, total: Column) -> None:
    """Find values that may be in one column, or in a column for each part, or in both.

    If they are in both, `role` is given to the parts and `total` to their sum.
    """
    if sheet.is_named(role):
        return
    found = sheet.all(total) if sheet.is_named(total) else sheet.claimants(total)
    found = sorted(found + sheet.claimants(role), key=lambda one: (one.is_vague, bool(one.unknown)))
    parts = [one for one in sheet.columns if one in found and one.parts]
    wholes = [one for one in found if not one.parts]
    if wholes and not wholes[0].says(role.name, f"{role.name}?"):  # a bare total counts a hunt
        parts += sheet.beside("other deaths")
    doubt_rivals(sheet, role, wholes)
    sheet.roles[role.name] = parts or wholes[:1]
    if parts and wholes:
        _check_total(sheet, role, total, wholes[0])
        return
    for one, other in itertools.combinations(parts, 2):
        if not are_separate(one.parts, other.parts):
            sheet.doubt(f"'{one.heading}' and '{other.heading}' may count the same animals", role)


def _check_total(sheet: Sheet, role: Column, total: Column, whole: Contents) -> None:
    parts = sheet.all(role)
    marks = marks_proven_by_totals(whole, parts)
    rows = np.column_stack([read(sheet, role, one, marks) for one in (whole, *parts)])
    for row, (given, *own) in enumerate(rows):
        if not (np.isnan(given) or np.isnan(own).all() or adds_up(own, given)):
            sheet.roles[role.name] = [whole]
            cause = (
                f"in cell {sheet.cell_name(whole, row)} the total is {given:.10g}, but the sum of "
                f"{quoted(parts)} is {np.nansum(own):.10g}"
            )
            if not any(one.unknown for one in sheet.beside()):  # which may be the part that lacks
                sheet.doubt(cause, role, [(_said(sheet, role, parts), {role.name: parts})])
            return
    sheet.roles[total.name] = [whole]
    sheet.notes.append(f"'{whole.heading}' agrees with the sum of {quoted(parts)}")


def confirm(sheet: Sheet, needed: Sequence[Column] = (), more: Sequence[Cure] = ()) -> None:
    """Let the guess stand, or stop.

    `needed` are roles that only this table requires, and `more` are other cures to offer.
    """
    roles = sheet.kind.columns
    missing = [role for role in roles if (role.required or role in needed) and role not in sheet]
    guessed = [role for role in roles if not sheet.is_named(role)]
    beside = [] if sheet.is_seen else [one for one in sheet.unused() if not _is_known(sheet, one)]
    unknown = [one for one in sheet.all(*guessed) if one.unknown] + beside
    if not (sheet.doubts or missing or unknown):
        return

    causes = list(dict.fromkeys(doubt.cause for doubt in sheet.doubts))
    if missing:
        names = " or ".join(f"'{role.name}'" for role in missing)
        causes.insert(0, f"no column is named {names}. The header has {sheet.headings}")
    if unknown:
        listed = "; ".join(_what_is_unknown(sheet, one) for one in sheet.columns if one in unknown)
        causes.append(f"what is not known may change what the numbers mean: {listed}")
    text = ". ".join([causes[0], *(cause[0].upper() + cause[1:] for cause in causes[1:])])

    asked = [*missing, *(doubt.role for doubt in sheet.doubts)]
    asked += [role for role in guessed if any(one.unknown for one in sheet.all(role))]
    if beside:  # which the user passes by naming the values
        values = [role for role in roles if role.values]
        asked += [role for role in values if role in sheet] or values[:1]
    in_order = sorted((role for role in roles if role in asked), key=lambda role: not role.values)
    others = (cure for doubt in sheet.doubts for cure in doubt.cures)
    cures = dict.fromkeys([*_cures(sheet, in_order, missing, beside), *others, *more])
    text += ". Correct the table, or say how to read it:" if cures else ". Correct the table."
    code = next((doubt.code for doubt in sheet.doubts if doubt.code), "rival-columns")
    raise fault(sheet.place_of_header, text, code=code, cures=cures)


def _is_known(sheet: Sheet, one: Contents) -> bool:
    """Whether a column that is not read may be passed over."""
    if one.role:  # it has lost its role to another, or the reader has no use for that role
        return not one.unknown or sheet.is_named(one.role)
    return one.is_harmless or (sheet.answer("area") is False and one.sorts_the_rows)


def _what_is_unknown(sheet: Sheet, one: Contents) -> str:
    if 0 < len(one.unknown) < len(one.phrases):
        return f"'{' '.join(one.unknown)}' in '{one.heading}'"
    return f"the column {_with_sample(sheet, one)}"


def _with_sample(sheet: Sheet, one: Contents) -> str:
    return f"'{sheet.spelling(one)}' ({', '.join(text[:24] for text in one.texts[:3])})"


def _said(sheet: Sheet, role: Column, columns: list[Contents]) -> str:
    """What it means to give a role to some columns."""
    name = role.name.replace("_", " ").replace("deaths", "count of deaths")
    if len(columns) > 1:
        return f"the {name} is {'the sum of' if role.values else 'in'} {quoted(columns)}"
    if columns:
        return (role.means or f"the {name} is {{}}").format(_with_sample(sheet, columns[0]))
    return "each row is one animal" if role.values and role.several else f"no column is the {name}"


def _cures(
    sheet: Sheet, asked: list[Column], missing: list[Column], beside: list[Contents]
) -> Iterator[Cure]:
    """Each different plan as a cure, unless it leaves all that was missing still missing."""
    guess = {role.name: sheet.all(role) for role in asked}
    for role in sheet.kind.columns:  # these are found together, and so are named together
        if role in sheet and any(role.group and role.group == other.group for other in asked):
            guess[role.name] = sheet.all(role)
    for role in missing:  # most tables have their columns in the usual order
        free = [one for one in beside if not any(one in own for own in guess.values())]
        guess[role.name] = [one for one in free if one.could_hold(role)][:1]
    shown = [role for role in asked if guess[role.name]] or asked
    said = [_said(sheet, role, guess[role.name]) for role in shown]
    if any(doubt.role is REMARKS for doubt in sheet.doubts):
        said.append(
            "I have read the remarks" + ("" if said else "; take the figures as they stand")
        )
    as_guessed = ", and ".join(said), guess

    plans = [(means, guess | plan) for doubt in sheet.doubts for means, plan in doubt.ways]
    plans += _changes(sheet, guess, asked, beside)
    if said and all(doubt.role for doubt in sheet.doubts):
        plans.insert(len(plans) if sheet.doubts else 0, as_guessed)
    offered = []
    for means, plan in plans:
        lacking = [role.name for role in missing if not plan[role.name]]
        if plan not in offered and not (missing and len(lacking) == len(missing)):
            offered.append(plan)
            chosen = {name: own for name, own in plan.items() if name not in lacking}
            adds = any(role.values and role.several and len(plan[role.name]) == 1 for role in asked)
            means = as_guessed[0] if plan == guess else means
            yield Cure(means, sheet.choice(chosen, several=adds and plan.keys() <= guess.keys()))


def _changes(
    sheet: Sheet, guess: Plan, asked: list[Column], beside: list[Contents]
) -> Iterator[tuple[str, Plan]]:
    """Every other column that could play a role in question, and what an unknown one may be."""
    settled = sheet.all(*(role for role in sheet.kind.columns if role.kind in ("year", "cv")))
    for role in asked:
        rest = {name: own for name, own in guess.items() if not (role.values and name == "total")}
        taken = [one for other in asked if other.kind != "text" for one in guess[other.name]]
        pool = set(sheet.columns) - set(settled) if role.values else sheet.unused()
        free = [one for one in pool if one not in taken and one.could_hold(role)]
        free = [one for one in sheet.columns if one in free or one in guess[role.name]]
        choices = [[one] for one in free if not one.numbers_the_rows]
        if role.values and role.several:
            choices.append([one for one in free if one in beside or one.role is role] or free[:1])
        if not role.required and (role in sheet or role.values):
            choices.append([])
        for own in choices:
            plan = {name: [one for one in held if one not in own] for name, held in rest.items()}
            yield _said(sheet, role, own), plan | {role.name: own}
    for one, role in itertools.product(beside, sheet.kind.columns):
        is_open = role not in sheet and role not in asked and (role.values or role.means)
        is_open = is_open and (role.values or not one.role)
        if is_open and (one.sorts_the_rows if role.kind == "text" else one.could_hold(role)):
            yield _said(sheet, role, [one]), guess | {role.name: [one]}
    values = sheet.all(*(role for role in asked if role.values))
    may_be_a_unit = any(one.unknown for one in values) or any(len(c.texts) == 1 for c in beside)
    if "thousands" in sheet.kind.roles and len(values) == 1 and may_be_a_unit and not sheet.doubts:
        yield f"'{values[0].heading}' is in thousands", guess | {"thousands": values}
