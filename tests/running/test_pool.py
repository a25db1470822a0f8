"""The pool in awkward places: inside another, and without signal masks."""

import os

import pytest

from tests.running.test_workers import printed_by

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

CTRL_C_WHILE_STARTING = """
def tasks():
    yield 0, -1
    for _ in range(20):  # through their imports
        for worker in alive():
            worker.send_signal(signal.SIGINT)
        time.sleep(0.02)
    yield 1, -2

with Workers(2) as workers:
    print(sorted(workers.map(abs, tasks())))
print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
NO_MASKS = """
from types import SimpleNamespace
from mse.running import pool
signal.signal(signal.SIGINT, signal.default_int_handler)
pool.signal = SimpleNamespace(signal=signal.signal, SIGINT=signal.SIGINT, SIG_IGN=signal.SIG_IGN)
"""
# Windows' flag is inherited as an ignored signal is here.
WINDOWS = """
import ctypes
def ignore(handler, wanted):
    signal.signal(signal.SIGINT, signal.SIG_IGN if wanted else signal.default_int_handler)
ctypes.windll = SimpleNamespace(kernel32=SimpleNamespace(SetConsoleCtrlHandler=ignore))
pool.sys = SimpleNamespace(platform="win32")
"""


@pytest.mark.parametrize("system", [NO_MASKS, NO_MASKS + WINDOWS], ids=["no masks", "Windows"])
def test_ctrl_c_is_quiet_in_starting_workers_where_signals_cannot_be_masked(system, tmp_path):
    assert printed_by(system + CTRL_C_WHILE_STARTING, tmp_path) == ["[(0, 1), (1, 2)]", "True"]


def test_a_study_runs_inside_a_multiprocessing_pool(tmp_path):
    program = """
import multiprocessing
import mse

def run(jobs):
    study = {"years": 5, "replicates": 4, "procedure": [{"kind": "constant", "limit": 10}]}
    results = mse.run(study, out=f"jobs-{jobs}", jobs=jobs, report=False, progress=False)
    return results.replicates["final_abundance"].tolist(), multiprocessing.current_process().daemon

with multiprocessing.get_context("fork").Pool(1) as outer:
    one, two = outer.map(run, [1, 2])
print(one == two, len(two[0]), two[1])
"""
    assert printed_by(program, tmp_path)[-1] == "True 8 True"


def test_a_dead_worker_is_replaced_and_a_full_queue_stops_quietly(tmp_path):
    program = """
def work(number):
    if not os.path.exists("died"):
        open("died", "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    if number:
        time.sleep(600)
    return "done"

with Workers(2) as workers:
    print(next(workers.map(work, enumerate(range(40)))))
print(alive())
"""
    died, *rest = printed_by(program, tmp_path)
    assert "a worker died" in died
    assert rest == ["(0, 'done')", "[]"]
