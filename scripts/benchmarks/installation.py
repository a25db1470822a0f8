"""A copy of a checkout as a user would have it: with its bytecode, and at first no kernels."""

from __future__ import annotations

import compileall
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from llvmlite.binding import get_host_cpu_features

from benchmarks.commands import Cost, command

OURS = Path(__file__).resolve().parents[2]
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2"}


def has_avx2() -> bool:
    return bool(get_host_cpu_features().get("avx2"))


def has_avx512() -> bool:
    return bool(get_host_cpu_features().get("avx512f"))


class Installation:
    """Its first run compiles. Every later one is warm."""

    def __init__(self, checkout: Path, first: Path | str = "quickstart") -> None:
        self._scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self._scratch.name, "work")
        self.folder.mkdir()
        source = self.folder.parent / "source"
        for name in ("mse", "trials", "tests"):
            shutil.copytree(checkout / name, source / name, ignore=lambda *_: ["__pycache__"])
        compileall.compile_dir(source / "mse", quiet=2)
        cache = self.folder.parent / "cache"
        self._environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache)}
        self._wholes: dict[tuple[object, ...], tuple[Cost, Path]] = {}
        self.first_run = self.command("run", first, "--jobs", 2, "--out", "first")

    def command(self, *arguments: object) -> Cost:
        return command(*arguments, folder=self.folder, environment=self._environment)

    def whole(self, *arguments: object) -> tuple[Cost, Path]:
        """A command on two cores, into an empty folder. Parts that ask for the same share it."""
        if arguments not in self._wholes:
            out = self.folder / f"results-{len(self._wholes)}"
            self._wholes[arguments] = self.command(*arguments, "--jobs", 2, "--out", out), out
        return self._wholes[arguments]

    def probe(self, *works: str, avx2: bool = False) -> list[float]:
        """The processor seconds of some of the works of probe.py, from one process."""
        line = [sys.executable, "-P", str(Path(__file__).with_name("probe.py")), *works]
        environment = self._environment | (_AVX2 if avx2 else {})
        return json.loads(subprocess.check_output(line, cwd=self.folder, env=environment))


@functools.cache
def ours() -> Installation:
    return Installation(OURS)
