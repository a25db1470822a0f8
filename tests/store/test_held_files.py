"""Windows, imitated: a file that another program has open cannot be moved, replaced or removed."""

import codecs
import os
import shutil
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.demography.results import Result
from mse.files import disk
from mse.files.locks import locked
from tests.support import assert_same_results, run, study

SMALL = study(name="small", replicates=4, years=3)


@pytest.fixture
def held(monkeypatch):
    """For each file that is held, how many more tries will fail."""
    tries = {}

    def refusing(real):
        def call(*paths, **options):
            for path in map(Path, paths):
                for file in tries:
                    if tries[file] > 0 and file.exists() and path in (file, *file.parents):
                        tries[file] -= 1
                        raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr(disk, "_PAUSES", (0, 0, 0))
    return tries


def contents(folder):
    """Everything that a user sees in a folder, but for the log and the store of batches."""
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
        if path.relative_to(folder).parts[0] not in ("parts", "run.log") and path.name[0] != "."
    }


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    results = run(SMALL, tmp_path_factory.mktemp("finished"))
    mse.export(results, tables=["summary"])
    return results.folder


@pytest.mark.parametrize("name", ["summary.parquet", "export/results.xlsx", "manifest.json"])
def test_a_held_file_is_named_and_the_folder_stays_whole(held, finished, tmp_path, name):
    out = shutil.copytree(finished, tmp_path / "out")
    held[out / name] = 1000
    with pytest.raises(mse.RunError, match="open in another program") as error:
        run(SMALL | {"seed": 2}, out)
    assert str(out / name) in str(error.value)
    assert contents(out) == contents(finished)

    held[out / name] = 2  # a virus scanner soon lets go
    assert run(SMALL | {"seed": 2}, out).manifest["seed"] == 2
    (earlier,) = (out / "previous").iterdir()
    assert contents(earlier) == contents(finished)
    assert not (out / "export").exists()


def test_a_new_table_that_is_held_brings_the_old_results_back(held, finished, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    held[out / ".staging" / "summary.parquet"] = 5
    with pytest.raises(mse.RunError, match=r"summary\.parquet"):
        run(SMALL | {"seed": 2}, out)
    assert_same_results(out, finished)
    assert not (out / "previous").exists()


def test_the_same_study_runs_again_while_its_tables_are_open(held, finished, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    held[out / "summary.parquet"] = 1000
    assert_same_results(run(SMALL, out), finished)


def test_an_export_that_excel_has_open_is_named_and_kept(held, finished, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    held[out / "export" / "results.xlsx"] = 1000
    with pytest.raises(mse.InputError, match=r"results\.xlsx: is open in another program"):
        mse.export(out, tables=["summary"])
    assert contents(out) == contents(finished)


def test_a_demographic_folder_is_left_whole_too(held, tmp_path):
    mse.demography.growth(species="harbour-seal").save(tmp_path, figures=False)
    before = contents(tmp_path)
    held[tmp_path / "ages.csv"] = 1000
    with pytest.raises(mse.InputError, match=r"ages\.csv: is open"):
        mse.demography.growth(species="fur-seal").save(tmp_path, figures=False)
    assert contents(tmp_path) == before


def test_nothing_is_moved_out_of_a_private_folder(finished, tmp_path, monkeypatch):
    """On Windows it would keep that folder's permissions, and colleagues could not open it."""
    replace, homes = os.replace, []
    monkeypatch.setattr(os, "replace", lambda a, b: (homes.append(Path(a).parent), replace(a, b)))
    paths = mse.export(finished, out=tmp_path, tables=["summary"])
    assert homes == [tmp_path, tmp_path]
    (tmp_path / "plain").touch()
    assert {path.stat().st_mode for path in paths} == {(tmp_path / "plain").stat().st_mode}


def test_a_lock_names_the_file_to_remove(tmp_path):
    with locked(tmp_path), pytest.raises(mse.InputError) as error:
        run(SMALL, tmp_path)
    assert str(error.value).endswith(f"remove {tmp_path / '.lock'}")


def test_demographic_tables_are_safe_to_open_in_excel(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Fleets(Result):
        fleets: pd.DataFrame
        analysis = "risk"

    table = pd.DataFrame({"fleet": ["=1+1", "Côte"], "n": [1.5, None], "mixed": [1, "all"]})
    Fleets(summary={}, fleets=table).save(tmp_path, figures=False)
    text = '"fleet","n","mixed"\n"\'=1+1",1.5,"1"\n"Côte",,"all"\n'
    assert (tmp_path / "fleets.csv").read_bytes() == codecs.BOM_UTF8 + text.encode()


@pytest.mark.parametrize(
    ("name", "safe"),
    [("Celtic Sea", "Celtic Sea"), ("../a:b?", "_a_b_"), ("AUX", "_AUX"), ("nul.1", "_nul.1")],
)
def test_names_that_windows_refuses_are_changed(name, safe):
    assert disk.safe_name(name) == safe


@given(st.text(max_size=200))
def test_any_name_gives_one_folder(name):
    safe = disk.safe_name(name)
    assert PureWindowsPath("results", safe).parts == ("results", safe)
    assert safe[-1] not in ". "
    assert len(safe.encode()) < 128
