import datetime
import zipfile

import openpyxl
import pytest

from mse.errors import InputError
from mse.tables import read_abundance, read_bycatch

SURVEYS = [["Surveys"], [], [None, "Year", "N", "CV"], [None, 2006, 180.075, 0.272]]
BYCATCH = [["year", "gillnet", "trawl"], [1993, 1347, 55], [1994, 1580, None]]


def test_each_reader_finds_its_own_sheet(workbook):
    path = workbook({"Read me": [["Counts by year"]], "Empty": [], "S": SURVEYS, "B": BYCATCH})
    (surveys,), (series,) = read_abundance(path), read_bycatch(path)
    assert (surveys.estimates[0], surveys.source) == (180.075, f"{path}#S")
    assert series.bycatch.tolist() == [1402, 1580]


def test_a_choice_of_sheets_is_left_to_the_user(workbook):
    path = workbook({"Old": BYCATCH[:2], "New #2": BYCATCH})
    with pytest.raises(InputError, match=r"several sheets.*book.xlsx#Old' or .*#New #2'"):
        read_bycatch(path)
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
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="B">{body}</table:table>')
    return path


def test_open_document_is_read_but_its_digits_in_text_are_doubted(tmp_path):
    assert read_bycatch(open_document(tmp_path / "b.ods", BYCATCH[:2]))[0].bycatch[0] == 1402
    raised = [BYCATCH[0], [1993, 1347, "55<text:span>2</text:span>"]]
    with pytest.raises(InputError, match=r"C2.*raised footnote mark"):
        read_bycatch(open_document(tmp_path / "b.ods", raised))
