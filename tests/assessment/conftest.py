import pytest

from mse.assessment import assess
from tests.assessment.examples import copy_of_coda


@pytest.fixture(scope="session")
def scenario_3(tmp_path_factory):
    """The bundled assessment, fitted in full."""
    out = tmp_path_factory.mktemp("scenario-3")
    return assess("coda-assessment-3", out=out, report=False, progress=False)


@pytest.fixture
def quick_file(tmp_path, monkeypatch):
    """An assessment too short to converge, in the working folder."""
    monkeypatch.chdir(tmp_path)
    return copy_of_coda(tmp_path)
