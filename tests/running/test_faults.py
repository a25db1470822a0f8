"""Whatever stops a run, the same command carries on to the results of an unbroken one."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

import mse
from mse.files.locks import locked
from mse.running import trials
from mse.store import folder as results_folder
from tests.support import assert_same_results, run, study

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

# The rule dawdles while a file exists, so that a test can catch a run in the middle.
RULE = """
import os, time

class Rule:
    def __init__(self, share):
        self.share = share

    def limits(self, observed):
        if os.path.exists({slow!r}):
            time.sleep(0.05)
        return self.share * observed.estimates[:, -1]
"""
STUDY = """
replicates = 600
years = 30
[[procedure]]
kind = "rules.py:Rule"
share = 0.01
tune = { status = 0.8, probability = 0.8 }
[grid]
"survey.bias" = [1.0, 1.2, 1.4, 1.6]
[break_even]
"survey.bias" = [0.5, 3]
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    (folder / "rules.py").write_text(RULE.format(slow=str(folder / "slow")))
    (folder / "study.toml").write_text(STUDY)
    run(folder / "study.toml", folder / "unbroken")
    return folder


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def count_parts(out):
    return len(list(out.glob("parts/*.part")))


@pytest.fixture
def launch(home):
    """Starts commands in process groups of their own, and leaves none running."""
    with ExitStack() as stack:

        def start(*arguments, **options):
            process = subprocess.Popen(
                [sys.executable, "-m", *map(str, arguments)],
                start_new_session=True,
                text=True,
                **options,
            )

            def stop():
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.communicate()

            stack.callback(stop)
            return process

        (home / "slow").touch()
        yield start
        (home / "slow").unlink(missing_ok=True)


def caught_midway(launch, home, out, *options):
    wanted = count_parts(out) + 4
    process = launch(
        "mse",
        "run",
        home / "study.toml",
        "--out",
        out,
        "--no-report",
        *options,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    until(lambda: count_parts(out) >= wanted or process.poll() is not None)
    assert process.poll() is None, process.communicate()
    return process


def test_kill_9_then_ctrl_c_then_a_dead_worker(launch, home, tmp_path):
    process = caught_midway(launch, home, tmp_path, "--jobs", 2)
    with pytest.raises(mse.InputError, match="another run is using this folder"):
        run(home / "study.toml", tmp_path)
    process.kill()
    process.communicate(timeout=60)  # returns only once the orphaned workers have gone too
    with pytest.raises(mse.InputError, match="has not finished"):
        mse.read_results(tmp_path)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("parts/*.part")}

    process = caught_midway(launch, home, tmp_path, "--jobs", 2)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "the same command carries on" in errors
    assert "Traceback" not in errors

    process = caught_midway(launch, home, tmp_path, "--jobs", 2)
    workers = [
        c for c in psutil.Process(process.pid).children() if "LokyProcess" in str(c.cmdline())
    ]
    workers[0].kill()
    (home / "slow").unlink()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert "a worker died" in errors
    assert "\r" not in errors
    assert "\x1b" not in errors
    assert_same_results(tmp_path, home / "unbroken")
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in kept.items())


def test_sigterm_stops_a_run_quietly(launch, home, tmp_path):
    process = caught_midway(launch, home, tmp_path, "--jobs", 2)
    process.terminate()
    errors = process.communicate(timeout=60)[1]
    assert "the same command carries on" in errors.splitlines()[-1]


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(launch, home, tmp_path):
    pytest.importorskip("distributed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    card = tmp_path / "scheduler.json"
    launch("dask", "scheduler", *local, "--port", 0, "--scheduler-file", card, **quiet)
    until(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]
    workers = [
        launch("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", **quiet)
        for _ in range(2)
    ]
    process = caught_midway(launch, home, tmp_path / "out", "--scheduler", address, "--jobs", 1)
    workers[0].kill()
    (home / "slow").unlink()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert_same_results(tmp_path / "out", home / "unbroken")


def test_a_disk_that_fills_at_any_write_loses_nothing(tmp_path, monkeypatch):
    keys = study(replicates=10, years=5)
    unbroken = run(keys, tmp_path / "unbroken")
    earlier = run(keys | {"seed": 2}, tmp_path / "earlier")
    replace, writes_left = os.replace, [0]

    def filling(source, target):
        writes_left[0] -= 1
        if writes_left[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device", str(target))
        replace(source, target)

    for allowed in range(100):
        out, writes_left[0] = shutil.copytree(earlier.folder, tmp_path / str(allowed)), allowed
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", filling)
            try:
                run(keys, out)
                break
            except mse.RunError as error:
                assert "No space left" in str(error)
        assert_same_results(run(keys, out), unbroken)
        (set_aside,) = (out / "previous").iterdir()
        assert_same_results(set_aside, earlier)
    assert 15 < allowed < 99


def test_damaged_parts_and_tables_are_found_and_redone(home, tmp_path, capsys):
    out = shutil.copytree(home / "unbroken", tmp_path / "out")
    parts = sorted(out.glob("parts/*-000000-000600-*"), key=lambda path: -path.stat().st_size)
    torn, flipped, misplaced, lost, *_ = parts
    torn.write_bytes(torn.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[200] ^= 1
    flipped.write_bytes(content)
    shutil.copy(lost, misplaced)
    lost.unlink()
    (out / "summary.parquet").write_bytes(b"")
    with pytest.raises(mse.InputError, match=r"summary\.parquet: is missing or damaged"):
        mse.read_results(out).read("summary")
    assert_same_results(run(home / "study.toml", out), home / "unbroken")
    assert capsys.readouterr().err.count("is damaged; redoing it") == 3


def test_other_peoples_folders_are_refused(tmp_path):
    run(study(name="first", replicates=2, years=2), tmp_path / "study")
    with pytest.raises(mse.InputError, match="another study, 'first'"):
        run(study(name="second"), tmp_path / "study")
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(mse.InputError, match="which no run made"):
        run(study(), tmp_path)
    with locked(tmp_path / "study"), pytest.raises(mse.InputError, match="another run"):
        mse.report(tmp_path / "study")


def test_results_of_a_version_whose_numbers_differ_are_set_aside_not_reused(
    tmp_path, monkeypatch, capsys
):
    keys = study(replicates=2, years=2)
    run(keys, tmp_path)
    for module in (trials, results_folder):
        monkeypatch.setattr(module, "NUMERICS_VERSION", -1)
    run(keys, tmp_path)
    assert count_parts(tmp_path) == 4
    assert "a version whose numbers differ" in capsys.readouterr().err
    assert len(list(tmp_path.glob("previous/*/summary.parquet"))) == 1


@pytest.mark.parametrize(
    ("fault", "words", "jobs"),
    [
        ("1 / 0", "line 4: ZeroDivisionError", 2),
        ("latest * float('nan')", "NaN", 1),
        ("-latest", "a negative limit", 1),
    ],
)
def test_a_faulty_procedure_is_reported_with_its_scenario(tmp_path, fault, words, jobs):
    lines = [
        "class Rule:",
        "    def limits(self, observed):",
        "        latest = observed.estimates[:, -1]",
    ]
    Path(tmp_path / "rules.py").write_text(
        "\n".join([*lines, f"        return {fault} if latest.min() > 1e6 else latest / 100"])
    )
    keys = study(
        replicates=5,
        years=5,
        procedure=[{"name": "mine", "kind": f"{tmp_path}/rules.py:Rule"}],
        vary={"survey.bias": [100.0]},
    )
    with pytest.raises(
        mse.RunError, match=f"procedure 'mine' in scenario 'survey.bias=100'.*{words}"
    ):
        run(keys, tmp_path / "out", jobs=jobs)
    assert len(mse.read_results(tmp_path / "out").summary) == 3
    assert words in (tmp_path / "out" / "run.log").read_text(encoding="utf-8")
