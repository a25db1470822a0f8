"""A Dask cluster that cannot do the work says so. Everything here listens on this machine alone."""

import ctypes
import os
import subprocess
import sys
import threading
import time

import pytest

import mse
from mse.messages import collected
from mse.running import cluster
from tests.support import assert_same_results, run, study

if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
    reason = "Dask's timer waits for ever for Windows' coarse clock, which Wine does not have"
    pytest.skip(reason, allow_module_level=True)
distributed = pytest.importorskip("distributed")
SMALL = study(replicates=2, years=2)


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as local:
        yield local


@pytest.fixture
def stranger(scheduler, tmp_path):
    """Starts a worker whose `mse` package is just the code given."""
    started = []

    def start(code):
        (tmp_path / "mse").mkdir()
        (tmp_path / "mse" / "__init__.py").write_text(code)
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        started.append(
            subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL)
        )

    yield start
    for worker in started:
        worker.kill()
        worker.wait()


def test_a_worker_that_cannot_import_the_package_is_named(scheduler, stranger, tmp_path):
    stranger("import a_package_that_is_missing")
    scheduler.wait_for_workers(1, timeout=120)
    with pytest.raises(mse.RunError, match=r"worker at tcp://127\S+ cannot import mse .*missing"):
        run(SMALL, tmp_path / "out", scheduler=scheduler.scheduler_address)


def test_a_worker_of_another_version_computes_nothing_though_it_joins_late(
    scheduler, stranger, tmp_path
):
    with collected() as said, cluster.Cluster(scheduler.scheduler_address) as workers:
        assert "has no workers" in str(said[0])
        stranger("__version__ = '0.0.9'")
        with pytest.raises(mse.RunError, match=r"joined the run has bycatch-mse 0\.0\.9"):
            list(workers.map(abs, [(0, -1)]))


def test_a_run_whose_workers_have_all_left_says_so_and_stops(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.5)
    scheduler.scale(1)
    scheduler.wait_for_workers(1, timeout=120)
    with collected() as said, cluster.Cluster(scheduler.scheduler_address) as workers:
        assert list(workers.map(abs, [(0, -1)])) == [(0, 1)]
        scheduler.scale(0)
        while scheduler.scheduler.workers:
            time.sleep(0.01)
        with pytest.raises(mse.RunError, match="none has come back"):
            list(workers.map(abs, [(0, -1)]))
    assert [*map(str, said)] == ["every Dask worker has left; waiting 0.5 s for another"]


def test_a_run_waits_for_its_first_worker(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0)
    threading.Timer(1.5, scheduler.scale, [1]).start()
    late = run(SMALL, tmp_path / "late", scheduler=scheduler.scheduler_address)
    assert_same_results(late, run(SMALL, tmp_path / "local"))
