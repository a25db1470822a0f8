import pytest

import mse
from mse.reporting import terminal as printing
from tests.reporting import studies


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    def run(study, **options):
        out = tmp_path_factory.mktemp("results")
        return mse.run(study, out=out, jobs=1, progress=False, **options)

    return run


@pytest.fixture(scope="session")
def crossed(run):
    return run(studies.CROSSED)


@pytest.fixture(scope="session")
def stocks(run):
    return run(studies.STOCKS)


@pytest.fixture(scope="session")
def many(run):
    return run(studies.MANY)


@pytest.fixture(scope="session")
def swept(run):
    return run(studies.SWEPT, report=False)


@pytest.fixture
def terminal(capsys):
    def printed(results, grid=True):
        capsys.readouterr()
        printing.study(results, grid=grid)
        return capsys.readouterr().out

    return printed
