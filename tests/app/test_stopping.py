"""However `mse app` is stopped, no file and no process is left."""

import os
import signal
import subprocess
import time

import psutil
import pytest

from tests.app.driving import PATIENCE, choose, reach, served, upload

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends signals")]

# Windows' Ctrl-Break, imitated by a signal that likewise ends a process that does not catch it.
AS_ON_WINDOWS = (
    "import signal; signal.SIGBREAK = signal.SIGUSR1; del signal.SIGHUP, signal.SIGQUIT; "
    "from mse.cli import main; main()"
)


@pytest.fixture
def temporary(tmp_path):
    (tmp_path / "temporary").mkdir()
    return tmp_path / "temporary"


def stop(process, number):
    """Signal all its processes as a terminal does, and again as an impatient user does."""
    workers = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, number)
    for _ in range(3):
        time.sleep(0.1)
        os.kill(process.pid, number)
    assert process.communicate(timeout=60)[1] == ""
    running = psutil.wait_procs(workers, timeout=5)[1]
    assert [one for one in running if one.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize(
    ("program", "name", "rule"),
    [(("-m", "mse"), "SIGINT", "both"), (("-c", AS_ON_WINDOWS), "SIGUSR1", "pbr")],
    ids=["Ctrl-C", "Ctrl-Break"],
)
def test_a_stop_in_mid_computation_deletes_the_users_tables(
    browser, temporary, program, name, rule
):
    with served(program, stderr=subprocess.PIPE, TMPDIR=str(temporary)) as (address, process):
        page = browser.new_page()
        page.goto(address)
        upload(page, "abundance", "ours.csv", b"year,estimate,cv\n2022,50000,0.2\n")
        page.fill("#bycatch", "year,bycatch\n2021,90\n2022,80\n")
        choose(page)
        page.select_option("#procedure", rule)
        page.select_option("#replicates", "10000")
        reach(page, "rough")
        page.wait_for_selector("#progress[value]", timeout=PATIENCE)
        [own] = temporary.iterdir()
        assert any(b"2022,50000" in file.read_bytes() for file in own.glob("uploads/*"))
        stop(process, getattr(signal, name))
    reach(page, "closed")
    assert list(temporary.iterdir()) == []


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_stop_while_the_workers_load_is_as_quiet_and_as_tidy(temporary, name):
    with served(stderr=subprocess.PIPE, TMPDIR=str(temporary)) as (_, process):
        assert len(list(temporary.iterdir())) == 1
        stop(process, getattr(signal, name))
    assert list(temporary.iterdir()) == []


def test_a_first_run_says_that_it_is_preparing_and_an_ended_one_leaves_nothing(
    browser, temporary, tmp_path
):
    fresh = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "TMPDIR": str(temporary)}
    with served(**fresh) as (address, process):
        page = browser.new_page()
        page.goto(address)
        page.locator("#waiting", has_text="This happens once").wait_for(timeout=PATIENCE)
        reach(page, "rough", "full")
    reach(page, "closed")
    assert process.returncode == 0
    assert list(temporary.iterdir()) == []
