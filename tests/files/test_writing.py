import codecs
import math

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from mse.files import writing
from mse.files.writing import frame_batches, write_csv, write_workbook
from mse.tables import read_abundance

NAMES = ["=1+1", "+x", "@a", "1e5", "https://example.org", "-0.5", "{=A1}", "<r>a</r>", 'é,"\n']


def cells(path):
    book = openpyxl.load_workbook(path)
    return {sheet.title: [[cell.value for cell in row] for row in sheet.rows] for sheet in book}


def test_csv_keeps_every_digit_and_gap(tmp_path):
    numbers = [0.1 + 0.2, None, math.nan, math.inf, -math.inf, -1e-300]
    batch = pa.record_batch({"x": numbers, "n": range(6), "list": [[1, 2]] * 6})
    write_csv(iter([batch[:2], batch[2:2], batch[2:]]), tmp_path / "new" / "t.csv")
    frame = pd.read_csv(tmp_path / "new" / "t.csv", engine="pyarrow")
    expected = pd.DataFrame({"x": numbers, "n": range(6), "list": "[1, 2]"})
    pd.testing.assert_frame_equal(frame, expected, check_exact=True)
    assert (tmp_path / "new" / "t.csv").read_bytes().isascii()


def test_csv_defuses_formulas_and_marks_utf8(tmp_path):
    write_csv([pa.record_batch({"=name": pa.array(NAMES).dictionary_encode()})], tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(codecs.BOM_UTF8)
    names = pd.read_csv(tmp_path / "t.csv")["'=name"].tolist()
    assert names == ["'=1+1", "'+x", "'@a", *NAMES[3:]]


def test_names_stay_text_in_a_workbook(tmp_path):
    write_workbook({"t": [pa.record_batch({"=name": NAMES})]}, tmp_path / "t.xlsx")
    column = openpyxl.load_workbook(tmp_path / "t.xlsx")["t"]["A"]
    assert [cell.value for cell in column] == ["=name", *NAMES]
    assert {(cell.data_type, cell.hyperlink) for cell in column} == {("s", None)}


def test_values_that_excel_lacks(tmp_path):
    batch = pa.record_batch(
        {"x": [1.5, None, math.nan, -math.inf], "n": [1, None, 3, 2**62], "b": [True] * 4}
    )
    write_workbook({"t": [batch]}, tmp_path / "t.xlsx")
    assert cells(tmp_path / "t.xlsx")["t"][1:] == [
        [1.5, 1, True],
        [None, None, True],
        [None, 3, True],
        ["-Inf", str(2**62), True],
    ]


def test_a_long_table_continues_on_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "EXCEL_ROWS", 3)
    batch = pa.record_batch({"n": range(4)})
    sheets = {"a/b": [batch[:3], batch[3:]], "A:B": [batch[:0]], "x" * 40: []}
    write_workbook(sheets, tmp_path / "t.xlsx")
    assert cells(tmp_path / "t.xlsx") == {
        "a_b": [["n"], [0], [1]],
        "a_b (2)": [["n"], [2], [3]],
        "A_B (3)": [["n"]],
        "x" * 31: [],
    }


@pytest.mark.parametrize("write", [write_csv, lambda rows, path: write_workbook({"t": rows}, path)])
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, write):
    def failing():
        yield pa.record_batch({"n": [1]})
        raise OSError("disk full")

    (tmp_path / "t").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        write(failing(), tmp_path / "t")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_name_that_looks_like_a_formula_is_read_back_as_it_was(tmp_path):
    names = ["-20 m shelf", "+Kattegat", "=1+1", "'s-Gravenhage"]
    frame = pd.DataFrame({"area": names, "year": 2020, "estimate": 500, "cv": 0.2})
    write_csv(frame_batches(frame), tmp_path / "surveys.csv")
    assert [one.area for one in read_abundance(tmp_path / "surveys.csv")] == names


def test_a_workbook_may_open_on_a_sheet_of_words(tmp_path):
    opening = [("The answer", ""), ("=Limit", "No more than 79.")]
    write_workbook({"answer": [pa.record_batch({"limit": [79]})]}, tmp_path / "a.xlsx", opening)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Answer", "answer (2)"]
    assert list(book.active.values) == [("The answer", None), opening[1]]
    assert book.active["A2"].data_type == "s" and book.active["B2"].alignment.wrap_text
