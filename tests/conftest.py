import joblib
import pytest
import xlsxwriter
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers(config):
    """The whole suite uses the cores. A few chosen files are quicker in one process."""
    return min(joblib.cpu_count(), 8) if config.args_source == config.ArgsSource.TESTPATHS else 0


@pytest.fixture
def file(tmp_path):
    """Write text or bytes, and return the path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Write sheets of rows, let `finish` change the last, and return the path."""

    def write(sheets, finish=lambda book, sheet: None):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for index, row in enumerate(rows):
                    sheet.write_row(index, 0, row)
            finish(book, sheet)
        return tmp_path / "book.xlsx"

    return write
