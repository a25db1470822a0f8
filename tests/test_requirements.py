"""What pip is allowed to install."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))


def allows(name, version, **machine):
    return all(
        version in need.specifier
        for need in map(Requirement, PROJECT["project"]["dependencies"])
        if need.name == name and (need.marker is None or need.marker.evaluate(machine))
    )


def test_only_intel_macs_are_held_to_the_last_numba_built_for_them():
    intel = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    assert allows("numba", "0.62.1", **intel)
    assert not allows("numba", "0.63.0", **intel)
    assert allows("numba", "0.63.0", sys_platform="darwin", platform_machine="arm64")
    assert allows("numba", "0.63.0", sys_platform="linux", platform_machine="x86_64")
