"""With a release of numba that is not known, kernels go by its public route."""

import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from tests.numerics.test_compilation import COMPILING, source, use  # noqa: F401
from tests.support import model_of, simulate_rule


@pytest.fixture
def future_numba(monkeypatch):
    monkeypatch.setattr(numba, "__version__", "0.610.0")
    monkeypatch.setitem(sys.modules, "mse.numerics.quick_compiler", None)  # importing it would fail


@pytest.mark.usefixtures("future_numba")
def test_it_compiles_once_and_says_so(source):  # noqa: F811
    module, heard = use(source)
    assert type(module.fivefold) is type(numba.njit(lambda: None))
    assert heard == [COMPILING]
    assert use(source)[1] == []


@pytest.mark.usefixtures("future_numba")
def test_with_no_folder_to_write_to_it_still_compiles(source, monkeypatch):  # noqa: F811
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    (message, warning), _ = use(source)[1]
    assert warning and "NUMBA_CACHE_DIR" in message


WHOLE_LOOP = """
import json, sys, numba
numba.__version__ = "9.0.0"
sys.modules["mse.numerics.quick_compiler"] = sys.modules["mse.numerics.kernel_cache"] = None
from tests.support import model_of, simulate_rule
outcome = simulate_rule(model_of(years=30), "cla", range(20), rho=3.4)
print(json.dumps([outcome.abundance.tolist(), outcome.limits.tolist()]))
"""


@pytest.mark.slow
def test_the_closed_loop_gives_the_same_numbers(tmp_path, pytestconfig):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    line = [sys.executable, "-c", WHOLE_LOOP]
    printed = subprocess.check_output(line, cwd=pytestconfig.rootpath, env=environment)
    abundance, limits = map(np.array, json.loads(printed))
    usual = simulate_rule(model_of(years=30), "cla", range(20), rho=3.4)
    assert limits == pytest.approx(usual.limits, rel=1e-3)  # the CLA's last digits may differ
    assert abundance == pytest.approx(usual.abundance, rel=1e-3)
