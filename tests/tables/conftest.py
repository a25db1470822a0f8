import pytest


@pytest.fixture
def table(file):
    """Writes a layout that has ";" between its rows."""
    return lambda layout: file(layout.replace(";", "\n") + "\n")
