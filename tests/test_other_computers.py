"""Network drives, Windows' limits and R's numbers, imitated where this computer has none."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.drawing.text_table import text_table
from mse.files.locks import locked
from mse.procedures.registry import draws_at_random, resolve
from mse.procedures.rule import Rule
from tests.support import assert_same_results, run, study

SMALL = study(replicates=8, years=10)
unix_only = pytest.mark.skipif(os.name != "posix", reason="needs flock")


@unix_only
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_drive_without_locks_runs_and_still_keeps_a_second_run_out(code, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    with locked(tmp_path), pytest.raises(mse.InputError, match="busy"):
        run(SMALL, tmp_path)
    assert len(run(SMALL, tmp_path).summary) == 2


@unix_only
def test_a_run_that_was_killed_on_such_a_drive_can_be_resumed(tmp_path, monkeypatch):
    without_locks = (
        "import errno, fcntl, os, pathlib\n"
        "def refuse(*_): raise OSError(errno.ENOLCK, 'no locks')\n"
        "fcntl.flock = refuse\n"
        "from mse.files.locks import locked\n"
        f"with locked(pathlib.Path({str(tmp_path)!r})): os._exit(7)\n"
    )
    for _ in range(2):
        assert subprocess.run([sys.executable, "-c", without_locks]).returncode == 7


@pytest.fixture
def colleagues_lock(tmp_path, monkeypatch):
    """A lock file that this user may read and remove, but not write."""
    path, opened = tmp_path / ".lock", os.open
    path.write_text("theirs")

    def guarded(file, flags, *more, **keywords):
        is_theirs = Path(file) == path and path.exists() and path.read_text() == "theirs"
        if is_theirs and flags & (os.O_RDWR | os.O_WRONLY) and not flags & os.O_EXCL:
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(file, flags, *more, **keywords)

    monkeypatch.setattr(os, "open", guarded)
    return path


@unix_only
def test_a_colleagues_leftover_lock_is_no_obstacle(colleagues_lock):
    with locked(colleagues_lock.parent):
        assert colleagues_lock.stat().st_mode & 0o777 == 0o666


@unix_only
def test_a_colleagues_running_study_is_left_alone(colleagues_lock):
    import fcntl

    with colleagues_lock.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(mse.InputError, match="busy"), locked(colleagues_lock.parent):
            pass
    assert colleagues_lock.read_text() == "theirs"


def test_a_path_too_long_for_windows_is_refused_before_any_work(tmp_path, monkeypatch):
    opened = io.open

    def as_windows(file, *more, **keywords):
        if not isinstance(file, int) and len(os.path.abspath(file)) > 259:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        return opened(file, *more, **keywords)

    monkeypatch.setattr(io, "open", as_windows)
    longest, too_long = (tmp_path / ("x" * (n - len(str(tmp_path)) - 1)) for n in (179, 180))
    with pytest.raises(mse.InputError, match=r"260 characters.*--out"):
        run(SMALL, too_long)
    assert not list(too_long.iterdir())
    assert len(run(SMALL, longest).summary) == 2


def test_output_in_a_windows_code_page_spells_out_its_symbols(tmp_path):
    (tmp_path / "s.toml").write_text(
        'replicates = 8\nyears = 10\n[[procedure]]\nkind = "pbr"\nrecovery_factor = 0.5\n'
    )
    printed = subprocess.run(
        [sys.executable, "-m", "mse", "run", "s.toml", "-j", "1", "--no-report"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
        check=True,
    ).stdout
    assert ">= 0.95" in printed and "\\u" not in printed


def test_columns_stay_straight_in_a_windows_code_page(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert text_table([["ρ ≥ 1", "x"], ["F", "y"]]) == "rho >= 1  x\nF         y"


def test_demography_takes_whole_numbers_as_r_passes_them():
    typed = mse.demography.simulate_strandings(carcasses=50, seed=3)
    assert mse.demography.simulate_strandings(carcasses=50.0, seed=np.float64(3)).equals(typed)
    with pytest.raises(mse.InputError, match=r"seed.*whole number"):
        mse.demography.risk("dusky-dolphin", seed=2.5)


RULES = """
import numpy as np
class Steady:
    def limits(self, observed):
        return 0.01 * observed.estimates[:, -1]
class Unseeded:
    def limits(self, observed):
        return observed.estimates[:, -1] * np.random.uniform(0.005, 0.015)
class Seeded:
    def limits(self, observed):
        return np.random.default_rng(1).uniform(0, 9, len(observed.estimates))
class Fussy:
    def limits(self, observed):
        raise ValueError("these data will not do")
"""


@pytest.mark.parametrize(
    ("name", "random"), [("Steady", False), ("Unseeded", True), ("Seeded", True), ("Fussy", False)]
)
def test_a_rule_that_draws_its_own_random_numbers_is_noticed(name, random, file):
    kind = resolve(f"rules.py:{name}", file(RULES, "rules.py").parent)
    assert draws_at_random(Rule(kind, {}).create) == random


def test_a_rule_from_a_notebook_is_told_how_to_be_used():
    class Mine:
        def limits(self, observed):
            return observed.estimates[:, -1]

    with pytest.raises(mse.InputError, match=r"%%writefile my_rules.py.*my_rules.py:Mine"):
        mse.limit(Mine, estimate=1000, cv=0.2)
    with pytest.raises(mse.InputError, match=r"kind: .*%%writefile my_rules.py.*my_rules.py:Mine"):
        mse.load_study({"procedure": [{"kind": Mine}]})


def test_a_study_takes_numbers_and_lone_values_as_r_passes_them(tmp_path):
    def keys(whole, listed):
        objective = {"status": 0.8, "probability": 0.5, "horizon": whole(20)}
        across = {"population.initial_status": listed(0.9)}
        return {
            "replicates": whole(16),
            "years": whole(20),
            "seed": whole(3),
            "procedure": listed(
                {"kind": "pbr", "lag": whole(1), "tune": objective | {"across": across}}
            ),
            "grid": {"survey.interval": [whole(4), whole(10)], "survey.bias": listed(1.5)},
            "vary": {"population.history_years": listed(whole(5))},
        }

    typed = run(keys(int, lambda one: [one]), tmp_path / "typed")
    assert_same_results(typed, run(keys(float, lambda one: one), tmp_path / "r", jobs=1.0))


def test_a_calendar_year_is_told_that_a_horizon_is_a_number_of_years():
    objective = {"status": 0.8, "probability": 0.8, "horizon": 2071}
    with pytest.raises(mse.InputError, match=r"horizon.*number of years"):
        mse.load_study(study(objective=objective))


def test_a_run_needs_no_console(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert len(run(SMALL, tmp_path, progress=True).summary) == 2
