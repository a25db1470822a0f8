"""A workbook to fill in with a stock's surveys and bycatch, which is read with no options."""

from __future__ import annotations

import datetime
import io
from typing import Any

# Each sheet's columns, with the note that appears over the heading and over each cell below it.
_SHEETS = {
    "Surveys": {
        "year": "The year of the survey, such as 2022. Give a year with no survey no row.",
        "estimate": "Single animals of all ages. For counts at haul-outs, or of pups, give the "
        "share seen with --seen.",
        "cv": "The estimate's coefficient of variation, as 0.2 or 20%. Leave it blank if you give "
        "an interval.",
        "lower": "In place of a CV: the lower end of the 95 % interval.",
        "upper": "In place of a CV: the upper end of the 95 % interval.",
        "area": "Only if several areas each get a limit. Then name the area in every row.",
    },
    "Bycatch": {
        "year": "The year, such as 2022, or a period, such as 2019-2023. Give a year whose bycatch "
        "is unknown no row.",
        "bycatch a year": "Animals killed in one year by the whole fleet, not only those that "
        "observers saw. For a period, the yearly mean. Write 0 only if there were none.",
        "cv": "If it is known: the coefficient of variation, as 0.3 or 30%.",
        "lower": "In place of a CV: the lower end of the 95 % interval.",
        "upper": "In place of a CV: the upper end of the 95 % interval.",
        "fishery": "Only if each fishery has its own rows. Then name the fishery in every row.",
        "area": "Only if the surveys name areas. Spell them in the same way.",
    },
}
_STEPS = (
    "Fill in the sheets Surveys and Bycatch, below their headings, and save the workbook.",
    "Leave blank any column that you do not need, and the sheet Bycatch if you have no figures.",
    "Then run, for example: mse advise stock.xlsx --species harbour-seal --objective ospar",
)
_ROWS = 1000
DESCRIPTION = "stock.xlsx, to fill in with your surveys and bycatch for mse advise"


def blank_workbook() -> bytes:
    """The .xlsx file. It is the same every time."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        for name, columns in _SHEETS.items():
            _add_table(book, name, columns)
        _add_notes(book)
    return content.getvalue()


def _add_table(book: Any, name: str, columns: dict[str, str]) -> None:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, columns, book.add_format({"bold": True, "bottom": 1}))
    for position, (heading, note) in enumerate(columns.items()):
        # As text, or Excel would turn a season such as 2001/02 into a date.
        style = book.add_format({"num_format": "@"}) if heading == "year" else None
        sheet.set_column(position, position, 16, style)
        prompt = {"validate": "any", "input_title": heading, "input_message": note}
        sheet.data_validation(0, position, _ROWS, position, prompt)
    sheet.ignore_errors({"number_stored_as_text": f"A2:A{_ROWS}"})


def _add_notes(book: Any) -> None:
    """Each line is one cell, so that no reader takes the names of the columns for a header."""
    sheet = book.add_worksheet("Notes")
    plain, bold = book.add_format({"text_wrap": True}), book.add_format({"bold": True})
    lines = [(step, plain) for step in _STEPS]
    for name, columns in _SHEETS.items():
        lines += [("", plain), (f"The sheet {name}", bold)]
        lines += [(f"{heading}: {note}", plain) for heading, note in columns.items()]
    sheet.set_column(0, 0, 110)
    for row, (text, style) in enumerate(lines):
        sheet.write_string(row, 0, text, style)


def files() -> dict[str, bytes]:
    """What `mse init workbook` writes."""
    return {"stock.xlsx": blank_workbook()}
