import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table, text

import mse
from mse.errors import InputError
from mse.messages import File
from mse.tables import TableFile, holds_bycatch, read_abundance, read_bycatch, read_mortality
from tests.tables.stops import choices, stop

SURVEYS = [["Surveys"], [], [None, "Year", "N", "CV"], [None, 2006, 180.075, 0.272]]
BYCATCH = [["year", "gillnet", "trawl"], [1993, 1347, 55], [1994, 1580, None]]


def test_each_reader_finds_its_own_sheet(workbook):
    path = workbook({"Read me": [["Compiled by A. Berg"]], "Empty": [], "S": SURVEYS, "B": BYCATCH})
    (surveys,), (series,) = read_abundance(path), read_bycatch(path)
    assert (surveys.estimates[0], surveys.file) == (180.075, File(str(path), sheet="S"))
    assert series.bycatch.tolist() == [1402, 1580]


def test_a_choice_of_sheets_is_left_to_the_user(workbook):
    path = workbook({"Old": BYCATCH[:2], "New #2": BYCATCH})
    old, new = choices(stop(read_bycatch, path))
    assert (old.values, new.values) == (("Old",), ("New #2",))
    assert len(read_bycatch(TableFile.of(path).choosing(new))[0].years) == 2
    assert len(read_bycatch(f"{path}#new #2")[0].years) == 2
    with pytest.raises(InputError, match="no sheet is named 'Olde'"):
        read_bycatch(f"{path}#Olde")


def test_a_raised_digit_is_a_footnote_mark(workbook):
    def raise_a_two(book, sheet):
        sheet.write_rich_string("C2", "55", book.add_format({"font_script": 1}), "2")

    assert read_bycatch(workbook({"B": BYCATCH}, raise_a_two))[0].bycatch[0] == 1347 + 55


def test_an_error_is_not_a_blank(workbook):
    path = workbook({"B": BYCATCH}, lambda _, sheet: sheet.write_formula("C3", "=X", None, "#REF!"))
    with pytest.raises(InputError, match=r"#B, row 3.*C3.*'#REF!' is a spreadsheet error"):
        read_bycatch(path)


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [("C3", "=B3/2", "C3.*no stored value"), ("A3", datetime.date(1994, 2, 1), "A3.*is a date")],
)
def test_what_a_spreadsheet_made_of_a_cell_is_explained(tmp_path, cell, value, message):
    book = openpyxl.Workbook()
    for row in BYCATCH:
        book.active.append(row)
    book.active[cell] = value
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=message):
        read_bycatch(tmp_path / "book.xlsx")


def test_a_merged_name_serves_each_of_its_rows(workbook):
    rows = [["area", "year", "catch"], [None, 1990, 5], [None, 1991, 6], [7, 1990, 8]]
    path = workbook({"B": rows}, lambda _, sheet: sheet.merge_range("A2:A3", "North"))
    found = {series.area: series.bycatch.tolist() for series in read_bycatch(path)}
    assert found == {"North": [5, 6], "7": [8]}


def test_the_content_decides_the_format(workbook, file):
    assert read_bycatch(file(workbook({"B": BYCATCH}).read_bytes(), "b.csv"))[0].bycatch[0] == 1402
    assert read_bycatch(file("year\tcatch\n1990\t5\n", "b.xls#1"))[0].bycatch[0] == 5


def open_document(path, rows):
    """Each cell is a value, or a dict of its attributes with its text under "p"."""
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="B")
    for cells in rows:
        row = table.TableRow()
        for cell in cells:
            if not isinstance(cell, dict):
                number = {"valuetype": "float", "value": cell}
                cell = {"p": cell} | ({"valuetype": "string"} if isinstance(cell, str) else number)
            marks = {key: value for key, value in cell.items() if key != "p"}
            row.addElement(table.TableCell(**marks) if cell else table.CoveredTableCell())
            if "p" in cell:
                row.lastChild.addElement(text.P(text=str(cell["p"])))
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save(path)
    return path


def test_open_document_is_read_but_its_digits_in_text_are_doubted(tmp_path):
    assert read_bycatch(open_document(tmp_path / "b.ods", BYCATCH[:2]))[0].bycatch[0] == 1402
    with pytest.raises(InputError, match=r"C2.*raised footnote mark"):
        read_bycatch(open_document(tmp_path / "b.ods", [BYCATCH[0], [1993, 1347, "552"]]))


FORMULA = {"formula": "of:=5*11"}


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (FORMULA | {"valuetype": "float", "value": 55, "p": 55}, 1402),
        (FORMULA | {"valuetype": "float", "value": 0, "p": 0}, 1347),
        (FORMULA | {"valuetype": "string", "p": ""}, 1347),
        (FORMULA, r"C2.*=5\*11 has no stored value"),
        (FORMULA | {"valuetype": "float", "value": 0}, "C2.*no stored value"),
        (FORMULA | {"valuetype": "float", "value": 0, "p": "Err:502"}, "C2.*spreadsheet error"),
        ({"valuetype": "float", "value": 55, "numberrowsspanned": 2}, "C2.*merged over 2 years"),
    ],
)
def test_open_document_hides_no_formula_error_or_merge(tmp_path, cell, expected):
    path = open_document(tmp_path / "b.ods", [BYCATCH[0], [1993, 1347, cell], [1994, 1580, {}]])
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_bycatch(path)
    else:
        assert read_bycatch(path)[0].bycatch.tolist() == [expected, 1580]


@pytest.mark.parametrize(
    ("finish", "message"),
    [
        (lambda sheet: sheet.write(1, 2, xlwt.Formula("5*11")), "C2.*no stored value"),
        (lambda sheet: sheet.row(1).set_cell_error(2, "#REF!"), "C2.*spreadsheet error"),
        (lambda sheet: sheet.write_merge(1, 2, 2, 2, 55), "C2.*merged over 2 years"),
    ],
)
def test_the_old_excel_format_hides_none_either(tmp_path, finish, message):
    book = xlwt.Workbook()
    sheet = book.add_sheet("B", cell_overwrite_ok=True)
    for row, cells in enumerate(BYCATCH):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "plain.xls")
    assert read_bycatch(tmp_path / "plain.xls")[0].bycatch.tolist() == [1402, 1580]
    finish(sheet)
    book.save(tmp_path / "b.xls")
    with pytest.raises(InputError, match=message):
        read_bycatch(tmp_path / "b.xls")


def test_a_stored_zero_is_believed_only_from_a_program_that_computes(workbook):
    def formulas(book, sheet):
        sheet.write_formula("C2", "=5*11", None, 55)
        sheet.write_formula("C3", "=B3-B3")

    with pytest.raises(InputError, match=r"C3.*=B3-B3 has no stored value"):
        read_bycatch(workbook({"B": BYCATCH}, formulas))
    path = workbook({"B": BYCATCH}, formulas)
    with zipfile.ZipFile(path) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    with zipfile.ZipFile(path, "w") as target:  # as Excel leaves it
        for name, part in parts.items():
            target.writestr(name, part.replace(b' fullCalcOnLoad="1"', b""))
    assert read_bycatch(path)[0].bycatch.tolist() == [1402, 1580]


def test_a_column_of_nothing_but_formulas_is_not_passed_over(tmp_path):
    frame = pd.DataFrame({"year": [1993, 1994], "gillnet": [5, 6], "trawl": ["=B2*2", "=B3*2"]})
    frame.to_excel(tmp_path / "b.xlsx", index=False, engine="xlsxwriter")
    with pytest.raises(InputError, match=r"C2.*no stored value"):
        read_bycatch(tmp_path / "b.xlsx")
    chosen = {"file": tmp_path / "b.xlsx", "columns": {"bycatch": "gillnet"}}
    assert read_bycatch(chosen)[0].bycatch.tolist() == [5, 6]


def test_a_number_merged_within_one_year_counts_once(workbook):
    rows = [["year", "gear", "bycatch"], [1990, "net"], [1990, "pot"], [1991, "net", 4]]
    path = workbook({"B": rows}, lambda _, sheet: sheet.merge_range("C2:C3", 9))
    assert read_bycatch(path)[0].bycatch.tolist() == [9, 4]
    path = workbook({"B": [*rows[:3], [1991, "net"]]}, lambda _, s: s.merge_range("C3:C4", 9))
    with pytest.raises(InputError, match=r"C3.*merged over 2 years"):
        read_bycatch({"file": path, "where": {"year": 1990}})


def test_a_table_beyond_the_limit_of_size_is_refused_before_it_is_built(tmp_path, workbook, file):
    endless = {"valuetype": "float", "value": 1, "numbercolumnsrepeated": 10**9}
    diagonal = workbook({"B": []}, lambda _, sheet: [sheet.write(n, n, 1) for n in range(4000)])
    text = file(("1," * 999 + "1\n") * 10_001)
    for path in (open_document(tmp_path / "b.ods", [[endless]]), diagonal, text):
        assert stop(read_bycatch, path).code == "too-large"


def test_the_template_reads_with_no_options_once_it_is_filled_in(tmp_path):
    (path,) = mse.init("workbook", tmp_path)
    assert mse.init("workbook", tmp_path) == [path] == [tmp_path / "stock.xlsx"]
    assert "#Surveys: no rows of data" in str(stop(read_abundance, path))
    book = openpyxl.load_workbook(path)
    book["Surveys"].append(["2016", 9000, 0.2])
    book["Surveys"].append([2022, 8000, None, 5426, 11795])
    book.save(path)
    (surveys,) = read_abundance(path, species="harbour-porpoise")
    assert (surveys.years.tolist(), surveys.estimates.tolist()) == ([2016, 2022], [9000, 8000])
    assert surveys.cvs == pytest.approx([0.2, 0.2], abs=1e-3)
    assert not holds_bycatch(path)

    book["Bycatch"].append(["2019-2021", 80, 0.35])
    book["Bycatch"].append([2023, 40])
    book.save(path)
    (stock,) = read_mortality(path, species="harbour-porpoise")
    assert holds_bycatch(path)
    assert {year: take.animals for year, take in stock.totals.items()} == {
        2019: 80,
        2020: 80,
        2021: 80,
        2023: 40,
    }
    with pytest.raises(InputError, match="already exists"):
        mse.init("workbook", tmp_path)


def test_a_sheet_that_is_named_for_bycatch_is_never_overlooked_or_taken_for_surveys(workbook):
    rows = [["year", "estimate", "cv"], [2020, 40, 0.3]]
    path = workbook({"Abundance": [rows[0], [2020, 9000, 0.2]], "Bycatch": rows})
    assert read_abundance(path)[0].estimates.tolist() == [9000]
    assert holds_bycatch(path)
    assert choices(stop(read_bycatch, path))[0].values == ("estimate",)
