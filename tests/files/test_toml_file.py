import pytest

from mse.errors import InputError
from mse.files.toml_file import read_toml

TEXT = 'name = "Côte"  # it\'s "new"\n[survey]\ncv = 0.2\n'


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.replace("\n", "\r\n").encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")),
        TEXT.replace("\n", "\r"),
        TEXT.replace("cv = ", "cv\xa0=\xa0"),
        TEXT.replace("ô", "o\u0302"),
    ],
)
def test_files_from_any_editor_open(file, content):
    assert read_toml(file(content)) == {"name": "Côte", "survey": {"cv": 0.2}}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("kind = “pbr”", "curly"),
        ("kind = pbr", "needs quotes"),
        ("cv = 0,2", "decimal point"),
        ("k = 100,000", "thousands separator"),
        ("k = [100,000]", "thousands separator"),
        ("status = [0,1, 0,6]", "commas inside its numbers"),
        ("cv = 20%", "fraction"),
        ("cv = .2", "digit on each side"),
        ("change = −0.5", "minus sign"),
        ("flag = TRUE", "lower case"),
        ("cv =", "no value"),
        ("cv: 0.2", "key = value"),
        ("seed = 2", "once"),
        ('name = "open', "closing quote"),
        (r'file = "data\new.csv"', "forward slashes"),
        (r'file = "my data\table 5.xlsx#Sheet 1"', "forward slashes"),
        (r'file = "data\surveys.csv"', "forward slashes"),
        (r'file = "C:\Users\me\a.csv"', "forward slashes"),
        (r'folder = "results\run"', "forward slashes"),
        (r'folder = "results\"', "forward slashes"),
    ],
)
def test_a_slip_is_explained_with_its_line(file, line, hint):
    with pytest.raises(InputError, match=f"study.toml, line 2: .*{hint}") as error:
        read_toml(file(f"seed = 1\n{line}\nyears = 5\n", "study.toml"))
    assert str(error.value).endswith(line)


def test_what_is_meant_is_left_alone(file):
    text = r"""
        literal = 'data\new.csv'  # or "data\new.csv", or [0,5, 0,8]
        escaped = "data\\new.csv"
        label = "first line\nsecond line"
        tight = [[1,0], [0,1]]
    """
    assert read_toml(file(text)) == {
        "literal": r"data\new.csv",
        "escaped": r"data\new.csv",
        "label": "first line\nsecond line",
        "tight": [[1, 0], [0, 1]],
    }


def test_a_point_that_may_mark_thousands_is_logged(file, caplog):
    read_toml(file('name = "Côte"\nk = 100.000\nshare = 1.000\n'.encode("cp1252")))
    assert len(caplog.messages) == 1
    assert "line 2: 100.000 is read as 100" in caplog.messages[0]
