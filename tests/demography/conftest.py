import pytest


@pytest.fixture
def write(tmp_path):
    """Save text under a name in the test's folder, and return its path."""

    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save
