"""Compiling once, and a cache that no damage can turn into a crash or a wrong number."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse.procedures
from mse import messages
from mse.errors import RunError
from mse.numerics import compilation
from mse.numerics.compilation import stamp

SOURCE = """
from mse.numerics.compilation import inner, kernel

@inner()
def scaled(x, factor):
    return x * factor

@kernel()
def fivefold(x):
    return scaled(x, 2) + scaled(x, 3)
"""
COMPILING = ("Compiling the CLA. It is saved, so later runs skip this.", False)


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cla/cache"))
    (tmp_path / "cla").mkdir()  # the notice is named after the folder
    (tmp_path / "cla/toy.py").write_text(SOURCE)
    yield tmp_path / "cla/toy.py"
    sys.modules.pop("toy", None)


def use(source, x=7.0):
    """Call the kernel as a new process would. Returns its module, and the notices that it gave."""
    spec = importlib.util.spec_from_file_location("toy", source)
    module = sys.modules["toy"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    heard = []
    compilation._tell_once.cache_clear()
    with messages.listening(lambda one: heard.append((str(one), one.level == "warning"))):
        answer = module.fivefold(x)
    assert answer == 5 * x and type(answer) is type(x)
    return module, heard


def cached(source, ending):
    return sorted((source.parent / "cache").rglob(f"*.{ending}"))


def mended(source, x=7.0):
    (damage, warning), compiling = use(source, x)[1]
    assert warning and "was damaged" in damage and str(source.parent / "cache") in damage
    return compiling == COMPILING and use(source, x)[1] == []


def test_it_compiles_once_and_says_so(source):
    assert use(source)[1] == [COMPILING]
    assert use(source)[1] == []
    assert use(source, 7)[1] == [COMPILING]
    assert use(source)[1] == use(source, 7)[1] == []
    assert len(cached(source, "nbc")) == 2


@pytest.mark.parametrize("ending", ["nbi", "nbc", "sha256"])
@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: bytes(len(b))]
)
def test_a_damaged_file_is_compiled_again_and_mended(source, ending, damage):
    use(source)
    (file,) = cached(source, ending)
    file.write_bytes(damage(file.read_bytes()))
    assert mended(source)


def test_one_changed_byte_of_machine_code_is_noticed(source):
    use(source)
    (file,) = cached(source, "nbc")

    @settings(max_examples=5)
    @given(st.floats(0.1, 0.9), st.integers(1, 255))
    def check(place, change):
        content = bytearray(file.read_bytes())
        content[int(place * len(content))] ^= change
        file.write_bytes(content)
        assert mended(source)

    check()


def test_the_code_for_other_types_is_never_taken(source):
    use(source, 7.0), use(source, 7)
    for_floats, for_integers = cached(source, "nbc")
    shutil.copy(for_integers, for_floats)
    assert mended(source, 0.5)


def test_a_file_that_cannot_be_read_gets_a_message_with_its_cure(source):
    use(source)
    (file,) = cached(source, "nbi")
    file.unlink()
    file.mkdir()
    with pytest.raises(RunError, match=r"cannot be used: .*Delete that folder"):
        use(source)


def test_with_no_folder_to_write_to_it_compiles_and_says_so(source, monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    (message, warning), compiling = use(source)[1]
    assert warning and "NUMBA_CACHE_DIR" in message
    assert compiling == ("Compiling the CLA.", False)


def test_a_full_disk_loses_only_the_cache(source, monkeypatch):
    def refuse(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", refuse)
    message, warning = use(source)[1][-1]
    assert warning and "cannot be saved" in message


def test_of_two_processes_only_one_compiles(source):
    code = (
        "import sys, toy; from mse import messages; print(flush=True); input()\n"
        "with messages.listening(print): print(toy.fivefold(7.0))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(source.parent / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    line = [sys.executable, "-c", code]
    pair = [subprocess.Popen(line, cwd=source.parent, env=environment, **pipes) for _ in range(2)]
    for child in pair:
        child.stdout.readline()
    for child in pair:
        print(file=child.stdin, flush=True)
    said = "".join(child.communicate()[0] for child in pair)
    assert (said.count("35.0"), said.count("Compiling")) == (2, 1)


def test_editing_any_file_of_kernels_renews_the_cache(tmp_path):
    folder = shutil.copytree(Path(mse.procedures.__file__).parent / "cla", tmp_path / "cla")
    kernels = [file for file in folder.glob("*.py") if b"@inner" in file.read_bytes()]
    stamps = {stamp.__wrapped__(folder)}
    for file in kernels:
        file.write_bytes(file.read_bytes() + b"# edited")
        stamps.add(stamp.__wrapped__(folder))
    assert len(stamps) == len(kernels) + 1 > 2
