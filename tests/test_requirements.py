"""What pip is allowed to install."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from mse.running.pool import TESTED_JOBLIB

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


@pytest.mark.parametrize(("name", "tested"), [("joblib", TESTED_JOBLIB)])
def test_later_releases_are_allowed_and_none_before_those_whose_private_parts_are_used(
    name, tested
):
    linux = {"sys_platform": "linux", "platform_machine": "x86_64"}
    first = Version(tested[0] + "0")
    assert allows(name, "99.0", **linux)
    assert not allows(name, f"{first.major}.{first.minor - 1}.9", **linux)
