"""No command replaces or moves a file that it did not write, or that has been edited since."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.cli import app
from tests.support import run, study

SMALL = study(name="small", replicates=8, years=12, population={"initial_status": 0.6})


@pytest.fixture(autouse=True)
def results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return run(SMALL, "out")


def mine(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("my work")


def kept(*names):
    return all(Path(name).read_text() == "my work" for name in names)


def command(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.mark.parametrize("name", ["summary.csv", "results.xlsx"])
def test_an_export_spares_the_users_file_and_writes_nothing(name):
    mine(f"mine/{name}")
    with pytest.raises(mse.InputError, match=f"{name}: is not one of ours"):
        mse.export("out", out="mine")
    assert kept(f"mine/{name}")
    assert len(list(Path("mine").iterdir())) == 1


def test_an_export_replaces_its_own_files_until_they_are_edited():
    mse.export("out", out="mine")
    mse.export(run(SMALL | {"seed": 2}, "other"), out="mine")
    mine("mine/summary.csv")
    with pytest.raises(mse.InputError, match="has been edited"):
        mse.export("out", out="mine")
    assert kept("mine/summary.csv")


def test_only_a_picture_that_is_named_outright_is_replaced():
    mine("stock.xlsx", "trajectories.pdf", "fig.png")
    for words in (["--out", "new.png", "--data", "stock.xlsx"], []):
        with pytest.raises(mse.InputError, match="is not one of ours"):
            command("figure", "out", "trajectories", *words)
    assert kept("stock.xlsx", "trajectories.pdf")
    for _ in range(2):
        command(
            "figure", "out", "trajectories", "--out", "fig.png", "--dpi", "50", "--data", "d.xlsx"
        )
    assert Path("fig.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "names",
    [["parts/one.tex", "figures/map.png", "report.html"], ["parts/one.tex"], ["previous/v1.doc"]],
)
def test_a_run_refuses_a_folder_of_the_users(names):
    mine(*(names := [f"thesis/{name}" for name in names]))
    with pytest.raises(mse.InputError, match="which no run made"):
        run(SMALL, "thesis")
    assert kept(*names)


def test_a_changed_study_sets_aside_only_its_own_files():
    mse.export("out")
    theirs = ["out/figures/map.png", "out/export/summary.csv", "out/export/notes.txt"]
    mine(*theirs)
    run(SMALL | {"seed": 2}, "out")
    assert kept(*theirs)
    assert len(list(Path("out").glob("previous/*/export/objectives.csv"))) == 1


def test_an_edited_report_figure_or_table_stops_a_run_before_it_starts():
    mse.report("out", jobs=1)
    for name in ("report.html", "figures/trajectories.svg", "summary.parquet"):
        shutil.copy(f"out/{name}", "spare")
        Path(f"out/{name}").write_bytes(pd.DataFrame({"mine": [1]}).to_parquet())
        with pytest.raises(mse.InputError, match=f"{Path(name).name}: has been edited"):
            run(SMALL | {"seed": 2}, "out")
        assert pd.read_parquet(f"out/{name}")["mine"].item() == 1
        shutil.copy("spare", f"out/{name}")
    assert Path("out/run.log").read_text().count("seed") == 1


def test_an_edited_species_file_is_kept():
    words = ["demography", "compensation", "--density-dependent", "first_calving", "--out", "fit"]
    command(*words)
    command(*words)
    mine("fit/species.toml")
    with pytest.raises(mse.InputError, match=r"species\.toml: has been edited"):
        command(*words)
    assert kept("fit/species.toml")


def test_work_that_will_not_fit_on_the_disk_does_not_start(monkeypatch):
    large = SMALL | {"replicates": 20_000, "years": 100}
    needed = mse.check(large)["bytes"].sum()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=needed * 0.8))
    for start in (mse.check, lambda keys: run(keys, None)):
        with pytest.raises(mse.InputError, match=r"needs about \d+ MB of disk, and \d+ MB is free"):
            start(large)
    assert not Path("results").exists()
    assert run(SMALL, None).tables
