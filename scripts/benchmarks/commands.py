"""Running the `mse` command as a user would, and measuring it from outside."""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the peak of the largest process
    output: str


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps the true peak; elsewhere this is a sample."""
    status = Path(f"/proc/{process.pid}/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) * 1024 if peak else process.memory_info().rss


def command(*arguments: object, folder: Path, environment: dict[str, str] | None = None) -> Cost:
    with tempfile.TemporaryFile("w+") as output:
        started, peak, sampled = time.perf_counter(), 0, 0.0
        line = [sys.executable, "-m", "mse", *map(str, arguments)]
        child = psutil.Popen(
            line, cwd=folder, env=environment, stdout=output, stderr=subprocess.STDOUT
        )
        while child.poll() is None:
            time.sleep(0.005)
            if time.perf_counter() - sampled > 0.25:
                sampled = time.perf_counter()
                with suppress(psutil.Error, OSError):
                    peak = max(peak, *map(_peak_bytes, [child, *child.children()]))
        seconds = time.perf_counter() - started
        output.seek(0)
        if child.returncode != 0:
            raise RuntimeError(output.read())
        return Cost(seconds, peak / 1e6, output.read())


def disk_megabytes(folder: Path) -> float:
    return sum(-(-path.stat().st_size // 4096) * 4096 for path in folder.rglob("*")) / 1e6
