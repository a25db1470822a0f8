"""Workers stop quietly and are replaced, at the moments when that is hardest."""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import pytest

import mse
from mse._parallel import uninterrupted
from mse.running.tasks import perform
from mse.running.trials import Trial
from mse.store.parts import Parts

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

PREAMBLE = """
import os, signal, time
import psutil
from mse.running.workers import Workers

def alive():
    return [c for c in psutil.Process().children() if "LokyProcess" in str(c.cmdline())]
"""


def printed_by(program, folder):
    """All the output of a program. It runs apart, so that a hang fails only its own test."""
    with subprocess.Popen(
        [sys.executable, "-c", PREAMBLE + program],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            return process.communicate(timeout=60)[0].splitlines()
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def test_stopping_with_a_full_queue_is_quiet_and_leaves_no_worker(tmp_path):
    program = """
def work(number):
    if number:
        open(f"busy-{number}", "w").close()
        time.sleep(600)

with Workers(2) as workers:
    next(workers.map(work, enumerate(range(40))))
    while len(os.listdir()) < 2:
        time.sleep(0.01)
print(alive())
"""
    assert printed_by(program, tmp_path) == ["[]"]


def test_what_a_worker_sends_back_fits_in_one_write_to_a_pipe(tmp_path):
    """So no death can leave half of it, for which the pool would wait for ever."""
    (tmp_path / "rule.py").write_text(
        "class Rule:\n def limits(self, seen): raise OSError('é' * 9999)"
    )
    study = mse.load_study(
        {
            "procedure": [{"kind": "cla", "rho": 1}, {"kind": f"{tmp_path}/rule.py:Rule"}],
            "years": 12,
        }
    )
    for procedure in study.record.procedures:
        trial = Trial.in_grid(study, procedure, study.record.scenarios[0])
        task = replace(trial.task(range(1000), Parts(None)), store=tmp_path)
        assert len(pickle.dumps(perform(task))) < 3000  # a pipe takes 4096


def test_workers_that_are_still_starting_leave_ctrl_c_to_the_parent(tmp_path):
    program = """
def tasks():
    yield 0, -1
    starting = alive()
    print(len(starting))
    for worker in starting:
        worker.send_signal(signal.SIGINT)
    yield 1, -2

with Workers(2) as workers:
    print(sorted(workers.map(abs, tasks())))
"""
    assert printed_by(program, tmp_path) == ["2", "[(0, 1), (1, 2)]"]


def test_ctrl_c_is_held_back_until_the_block_ends():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    reached = []
    try:
        with pytest.raises(KeyboardInterrupt), uninterrupted():
            signal.raise_signal(signal.SIGINT)
            reached.append("the end")
        assert reached == ["the end"]
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_workers_end_with_a_killed_parent_even_where_it_stays_their_parent(tmp_path):
    """As on Windows, where `getppid` goes on naming a process that has gone."""
    program = """
def work(number):
    os.getppid = lambda parent=os.getppid(): parent
    open(f"busy-{number}", "w").close()
    if len(os.listdir()) == 2:
        print("killing", flush=True)
        os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(600)

with Workers(2) as workers:
    list(workers.map(work, enumerate(range(2))))
"""
    assert "killing" in printed_by(program, tmp_path)  # the output ends only when the workers do


def test_workers_with_a_head_start_are_used_or_else_stopped(tmp_path):
    program = """
from mse.running.workers import head_start

with head_start(2):
    early = {worker.pid for worker in alive()}
    with Workers(2) as workers:
        print({pid for _, pid in workers.map(lambda _: os.getpid(), enumerate(range(4)))} <= early)
with head_start(2):
    print(len(alive()))
print(alive())
"""
    assert printed_by(program, tmp_path) == ["True", "2", "[]"]


def test_what_every_worker_remarks_is_heard_once_and_one_prepares(tmp_path):
    program = """
from mse.messages import listening, status, tell

def work(number):
    tell(status("compiling"))
    while not os.path.exists("prepared"):
        time.sleep(0.01)

with listening(print), Workers(2, lambda: open("prepared", "x").close()) as workers:
    list(workers.map(work, enumerate(range(6))))
"""
    assert printed_by(program, tmp_path) == ["compiling"]
