"""Writing tables for spreadsheets and R, a batch at a time. A file appears whole or not at all."""

from __future__ import annotations

import codecs
import json
import math
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mse.errors import InputError
from mse.files.disk import drafted

if TYPE_CHECKING:
    import pandas as pd


EXCEL_ROWS = 1_048_576
_EXCEL_COLUMNS = 16_384
_EXCEL_TEXT = 32_767
_EXCEL_DIGITS = 15
_ROWS_AT_A_TIME = 10_000
_FORMULA_START = r"^[\t\r\n ]*[-+=@]"
_PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def write_csv(batches: Iterable[pa.RecordBatch], path: str | Path) -> None:
    """Write one table as UTF-8 CSV.

    Nulls and NaN are blank. Text that a spreadsheet would run as a formula gains a leading
    apostrophe. The file has a byte-order mark, which Excel needs, only if it is not all ASCII.
    """
    with drafted(Path(path)) as draft:
        is_ascii = True
        with draft.open("wb") as file:
            for index, batch in enumerate(_plain_batches(batches)):
                names = _defused(pa.array(batch.schema.names, pa.string())).to_pylist()
                safe = pa.record_batch([_defused(column) for column in batch.columns], names=names)
                buffer = pa.BufferOutputStream()
                options = pyarrow.csv.WriteOptions(include_header=index == 0)
                pyarrow.csv.write_csv(safe, buffer, options)
                text = buffer.getvalue().to_pybytes()
                is_ascii = is_ascii and text.isascii()
                file.write(text)
        if not is_ascii:
            with (
                drafted(draft, guarded=False) as marked,
                draft.open("rb") as source,
                marked.open("wb") as file,
            ):
                file.write(codecs.BOM_UTF8)
                shutil.copyfileobj(source, file)


def write_workbook(
    sheets: Mapping[str, Iterable[pa.RecordBatch]],
    path: str | Path,
    opening: Sequence[tuple[str, str]] = (),
) -> None:
    """Write an .xlsx file with a sheet for each table.

    A table longer than Excel allows continues on "name (2)" and so on, under the same header.
    Text stays text. Nulls and NaN are empty cells, and infinities are the text Inf and -Inf.

    `opening` has the label and text of each row of a first sheet, Answer, which is there to be
    read. A row with no text is a heading.
    """
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with (
        drafted(Path(path)) as draft,
        tempfile.TemporaryDirectory(".tmp", ".", draft.parent, ignore_cleanup_errors=True) as rows,
    ):
        book = Workbook(draft, {"constant_memory": True, "tmpdir": rows, "use_zip64": True})
        try:
            if opening:
                _write_opening(book, opening)
            for name, batches in sheets.items():
                _write_table(book, name, batches)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()


def frame_batches(frame: pd.DataFrame) -> list[pa.RecordBatch]:
    """A DataFrame as the writers take it. A column that mixes kinds of value becomes text."""
    columns = {}
    for name, values in frame.items():
        try:
            column = pa.array(values.tolist(), from_pandas=True)
        except (pa.ArrowInvalid, pa.ArrowTypeError):
            column = pa.array(list(map(str, values)), mask=values.isna().to_numpy())
        columns[str(name)] = column
    return [pa.record_batch(columns)]


def _plain_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Short batches of numbers, flags and text alone."""
    names = None
    for batch in batches:
        names = names or batch.schema.names
        if batch.schema.names != names:
            raise ValueError(f"a batch has the columns {batch.schema.names}, not {names}")
        for start in range(0, max(batch.num_rows, 1), _ROWS_AT_A_TIME):
            part = batch.slice(start, _ROWS_AT_A_TIME)
            yield pa.record_batch([_plain(column) for column in part.columns], names=names)


def _plain(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary_decode())
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), pa.scalar(None, column.type), column)
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column
    if pa.types.is_nested(column.type):
        values = column.to_pylist()
        texts = [
            None if value is None else json.dumps(value, ensure_ascii=False) for value in values
        ]
        return pa.array(texts, pa.string())
    return column.cast(pa.string())


def _defused(column: pa.Array) -> pa.Array:
    if not pa.types.is_string(column.type):
        return column
    risky = pc.and_not(
        pc.match_substring_regex(column, _FORMULA_START),
        pc.match_substring_regex(column, _PLAIN_NUMBER),
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", column, ""), column)


def _write_opening(book: Any, rows: Sequence[tuple[str, str]]) -> None:
    sheet = book.add_worksheet("Answer")
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    heading = book.add_format({"bold": True, "font_size": 13})
    sheet.set_column(0, 0, 34)
    sheet.set_column(1, 1, 100)
    for row, (label, text) in enumerate(rows):
        _write_cell(sheet, row, 0, label, wrapped if text else heading)
        if text:
            _write_cell(sheet, row, 1, text, wrapped)


def _write_table(book: Any, name: str, batches: Iterable[pa.RecordBatch]) -> None:
    sheet, row = None, 0
    for batch in _plain_batches(batches):
        if sheet is None:
            sheet, row = _new_sheet(book, name, batch.schema.names), 1
        for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            if row == EXCEL_ROWS:
                sheet, row = _new_sheet(book, name, batch.schema.names), 1
            for column, value in enumerate(values):
                if value is not None:
                    _write_cell(sheet, row, column, value)
            row += 1
    if sheet is None:
        _new_sheet(book, name, [])


def _new_sheet(book: Any, name: str, headings: list[str]) -> Any:
    if len(headings) > _EXCEL_COLUMNS:
        raise InputError(f"'{name}' has more columns than Excel allows. Export it as CSV.")
    stem = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", name) or "Sheet"
    taken = {"history", *(sheet.name.lower() for sheet in book.worksheets())}  # Excel keeps one
    title, copy = stem[:31], 1
    while title.lower() in taken:
        copy += 1
        title = f"{stem[: 28 - len(str(copy))]} ({copy})"
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    sheet.set_row(0, None, book.add_format({"bold": True}))
    for column, heading in enumerate(headings):
        sheet.set_column(column, column, min(max(len(heading) + 2, 10), 40))
        _write_cell(sheet, 0, column, heading)
    return sheet


def _write_cell(sheet: Any, row: int, column: int, value: str | float, *style: Any) -> None:
    if isinstance(value, str):
        if len(value) > _EXCEL_TEXT:
            raise InputError(f"'{value[:40]}…' is longer than an Excel cell. Export it as CSV.")
        if value.startswith("<r>"):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], *style)
        else:
            sheet.write_string(row, column, value, *style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif math.isinf(value):
        sheet.write_string(row, column, "Inf" if value > 0 else "-Inf")
    elif isinstance(value, int) and abs(value) >= 10**_EXCEL_DIGITS:
        sheet.write_string(row, column, str(value))  # a seed must keep its last digits
    else:
        sheet.write_number(row, column, value)
