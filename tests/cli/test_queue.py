"""Several studies given to `mse run` and `mse check`."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mse
from tests.cli.test_studies import command  # noqa: F401
from tests.running.test_faults import RULE, count_parts, until
from tests.support import assert_same_results

COMMON = "replicates = 80\nyears = 20\npopulation.initial_status = 0.7\n"
TUNED = (
    COMMON + '[[procedure]]\nname = "A"\nkind = "pbr"\ntune = {status = 0.7, probability = 0.8}\n'
)
SWEEP = COMMON + (
    '[[procedure]]\ntuning = "results/tuned"\n[grid]\n"survey.interval" = [4, 10]\n'
    '[break_even]\n"survey.bias" = [0.5, 4]\n'
)
OTHER = COMMON + '[[procedure]]\nkind = "pbr"\nrecovery_factor = 0.1\n'
QUICKLY = ("--jobs", "1", "--no-report")


@pytest.fixture
def call(command):  # noqa: F811
    for name, text in {"tuned": TUNED, "sweep": SWEEP, "other": OTHER}.items():
        Path(f"{name}.toml").write_text(text)
    return command


def test_a_sweep_takes_the_tuning_of_the_study_before_it(call):
    status, out, _ = call("check", "tuned.toml", "sweep.toml")
    assert status == 0
    assert "as 'A' will be tuned in results" in out
    assert not Path("results").exists()
    status, out, _ = call("run", "tuned.toml", "sweep.toml", *QUICKLY)
    assert status == 0
    assert [line.split(" in ")[0] for line in out.splitlines()[-2:]] == [
        "tuned: done",
        "sweep: done",
    ]
    as_tuned = mse.read_results("results/sweep").read("break_even", survey_interval=10)
    (tuned,) = mse.read_results("results/tuned").tuning.itertuples()
    assert as_tuned["value"].tolist() == pytest.approx([tuned.central / tuned.value], abs=0.01)
    assert call("check", "tuned.toml", "sweep.toml")[1].count(": all of the simulation") == 2
    assert "Finding break-evens: done in" in Path("results/sweep/run.log").read_text("utf-8")


def test_check_counts_the_replicates_that_are_stored(call):
    call("run", "other.toml", *QUICKLY)
    assert "about 25% of the simulation" in call("check", "other.toml", "--replicates", "320")[1]


@pytest.mark.parametrize(
    ("studies", "words"),
    [
        (("other.toml", "bad.toml", "worse.toml"), ("bad.toml: year", "worse.toml: seed")),
        (("sweep.toml", "tuned.toml"), ("name that study before this one",)),
        (("other.toml", "other.toml"), ("has the same name",)),
        (("tuned.toml", "other.toml", "--out", "x"), ("--out: names one folder",)),
    ],
)
def test_nothing_starts_unless_every_study_is_sound(call, studies, words):
    Path("bad.toml").write_text("year = 5\n" + OTHER)
    Path("worse.toml").write_text("seed = -1\n" + OTHER)
    status, _, err = call("run", *studies, *QUICKLY)
    assert status == 2
    assert all(one in err for one in words)
    assert not Path("results").exists()


def test_a_failure_stops_only_what_needs_it_and_no_stale_tuning_is_used(call):
    call("run", "tuned.toml", *QUICKLY)
    assert "must therefore be named first" in call("run", "sweep.toml", "tuned.toml")[2]
    for fault in ('parameter = "max_change", status = 0.01', "status = 0.99"):
        idle = 'kind = "constant"\nlimit = 5' if "parameter" in fault else 'kind = "pbr"'
        Path("tuned.toml").write_text(
            TUNED.replace("status = 0.7,", f"{fault},").replace('kind = "pbr"', idle)
        )
        status, out, _ = call("run", "tuned.toml", "sweep.toml", "other.toml", *QUICKLY)
        assert status == 1
        endings = [line.split()[1] for line in out.splitlines()[-3:]]
        assert endings == ["FAILED:", "FAILED:", "done"]
        assert not Path("results/sweep").exists()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
def test_a_queue_that_is_killed_and_given_again_equals_an_unbroken_one(call, tmp_path):
    Path("rules.py").write_text(RULE.format(slow=str(tmp_path / "slow")))
    Path("tuned.toml").write_text(TUNED.replace('"pbr"', '"rules.py:Rule"\nshare = 0.01'))
    queue = ("run", "tuned.toml", "sweep.toml", *QUICKLY)
    assert call(*queue)[0] == 0
    shutil.move("results", "unbroken")
    Path("slow").touch()
    for name, parts in (("tuned", 3), ("sweep", 1), ("sweep", 8)):  # the last is in a break-even
        process = subprocess.Popen([sys.executable, "-m", "mse", *queue], stdout=subprocess.DEVNULL)
        try:
            until(lambda n=name, p=parts: count_parts(Path("results", n)) >= p)
        finally:
            process.kill()
        assert process.wait() == -signal.SIGKILL
    Path("slow").unlink()
    assert call(*queue)[0] == 0
    for name in ("tuned", "sweep"):
        assert_same_results(Path("results", name), Path("unbroken", name))
        assert not Path("results", name, "previous").exists()
