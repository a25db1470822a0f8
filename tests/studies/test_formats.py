"""Stored studies and results must open in every later release. Never regenerate a fixture."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.store.results import FORMAT_VERSION
from tests.support import assert_same_results, run, study

FORMAT_1 = Path(__file__).parent / "format-1"
FORMAT_2 = Path(__file__).parent / "format-2"
ADVICE_2 = Path(__file__).parent / "format-2-advice"
FORMAT_3 = Path(__file__).parent / "format-3"
FORMAT_4 = Path(__file__).parent / "format-4"
# The z that the stored results have for `mnpl = 0.55`, at each maximum growth rate.
SHAPES = {0.03: 1.6024749061544856, 0.04: 1.5966341306092589, 0.05: 1.5877784197779536}
ROWS = {
    "tuning": 1,
    "scenarios": 4,
    "summary": 32,
    "objectives": 32,
    "trajectories": 32 * 13,
    "replicates": 32 * 10,
}


def as_stored(table):
    """Before format 4, a recovery that had not come was null."""
    return table.replace(float("inf"), float("nan"))


def test_format_1_opens_whole(tmp_path):
    results = mse.read_results(shutil.copytree(FORMAT_1 / "results", tmp_path / "results"))
    assert {table: len(results.read(table)) for table in ROWS} == ROWS
    for table in results.tables:
        stored = pd.read_parquet(FORMAT_1 / "results" / f"{table}.parquet")
        pd.testing.assert_frame_equal(results.read(table)[stored.columns], stored)
    assert "PBR" in mse.report(results.folder, jobs=1).read_text(encoding="utf-8")
    limit = mse.limit("pbr", estimate=1000, cv=0, tuning=results.folder)["limit"][0]
    assert limit == pytest.approx(20 * results.tuning["value"][0])


@pytest.mark.parametrize("growth", [0.03, 0.05])
def test_format_1_gives_its_numbers_again_with_the_density_shape_it_had(growth, tmp_path):
    keys = tomllib.loads((FORMAT_1 / "study.toml").read_text(encoding="utf-8"))
    del keys["population"]["mnpl"]
    keys["population"]["density_shape"] = SHAPES[growth]
    keys["grid"]["population.max_growth_rate"] = [growth]
    keys["procedure"][0]["tune"]["under"]["population.density_shape"] = SHAPES[0.04]
    keys["procedure"][0]["tune"]["central"] = True
    stored = mse.read_results(FORMAT_1 / "results")
    (value,) = stored.tuning["value"]
    tuned = mse.tune(keys, out=tmp_path, jobs=1, progress=False)
    assert tuned["value"].tolist() == pytest.approx([value], rel=0.002)  # the search's precision
    keys["procedure"][0] = {"name": "PBR", "kind": "pbr", "recovery_factor": value}
    fresh = run(keys, tmp_path)
    replicates, summary = (
        table[table["scenario"].str.endswith(f"={growth}")].reset_index(drop=True)
        for table in (stored.replicates, stored.summary)
    )
    assert len(replicates) == len(stored.replicates) / 2
    exact = replicates["procedure"] != "CLA"  # whose single precision depends on the processor
    pd.testing.assert_frame_equal(
        as_stored(fresh.replicates.loc[exact, replicates.columns]), replicates[exact], rtol=1e-9
    )
    assert fresh.summary["mean_limit"].tolist() == pytest.approx(summary["mean_limit"], rel=1e-3)


def test_format_2_opens_whole(tmp_path):
    results = mse.read_results(shutil.copytree(FORMAT_2 / "results", tmp_path / "results"))
    files = {path.stem: path for path in (FORMAT_2 / "results").glob("*.parquet")}
    assert {"limits", "reference_set", "single_replicates"} < files.keys() <= set(results.tables)
    for table, path in files.items():
        stored = pd.read_parquet(path)
        pd.testing.assert_frame_equal(results.read(table)[stored.columns], stored)
    limit = mse.limit("pbr", abundance=FORMAT_2 / "surveys.csv", tuning=results)["limit"][0]
    assert limit == pytest.approx(results.limits["limit"][0])
    assert f"than {int(limit)} porpoises" in mse.report(results, jobs=1).read_text("utf-8")


def test_the_numbers_change_only_with_the_numerics_version(tmp_path):
    stored, fresh = mse.read_results(FORMAT_4 / "results"), run(FORMAT_4 / "study.toml", tmp_path)
    assert fresh.manifest["numerics_version"] == 4, "compare with a new fixture"
    for table in ("tuning", "break_even", "replicates", "comparison"):
        pd.testing.assert_frame_equal(fresh.read(table), stored.read(table), rtol=1e-9)


def test_format_3_gives_its_numbers_again(tmp_path, monkeypatch):
    monkeypatch.chdir(FORMAT_3)
    keys = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    keys["procedure"][0]["tune"]["central"] = True
    keys["population"]["density_shape"] = 1.0  # and not its lender's
    stored, fresh = mse.read_results("results"), run(keys, tmp_path)
    for table in ("tuning", "break_even", "replicates"):
        kept = stored.read(table).drop(columns="message", errors="ignore")
        pd.testing.assert_frame_equal(as_stored(fresh.read(table)[kept.columns]), kept, rtol=1e-9)


def test_format_2_gives_its_numbers_again(tmp_path):
    stored, fresh = mse.read_results(FORMAT_2 / "results"), run(FORMAT_2 / "study.toml", tmp_path)
    assert fresh.tuning["central"].tolist() == pytest.approx(stored.tuning["value"], rel=0.002)
    columns = stored.replicates.columns.drop("limit_change")  # which a phase-out used to dilute
    names = ["no-bycatch", "recent-bycatch", "fixed-share"]
    pd.testing.assert_frame_equal(
        *(
            as_stored(one.read("replicates", columns=list(columns), procedure=names))
            for one in (fresh, stored)
        ),
        rtol=1e-9,
    )


STORED = {
    "format-1": (FORMAT_1, "results"),
    "format-2": (FORMAT_2, "results"),
    "format-2-advice": (ADVICE_2, "."),
    "format-3": (FORMAT_3, "results"),
    "format-4": (FORMAT_4, "results"),
}


@pytest.mark.parametrize("name", STORED)
def test_every_format_opens_exports_and_runs_again_to_the_same_record(name, tmp_path):
    shutil.copytree(FORMAT_2, tmp_path / "format-2")  # from which format 3 borrows a tuning
    home = shutil.copytree(STORED[name][0], tmp_path / name, dirs_exist_ok=True)
    out = home / STORED[name][1]
    stored = mse.read_results(out)
    old = stored.record
    assert {path.stem for path in out.glob("*.parquet")} == set(stored.tables)
    assert [one.name for one in old.scenarios] == stored.scenarios["scenario"].tolist()
    for row in stored.objectives.itertuples():
        assert old.objective(row.objective) in old.procedure(row.procedure).objectives
    assert len(mse.export(stored, formats="csv")) == len(stored.tables)

    new = run(home / "study.toml", out).record
    assert [(one.label, one.changes) for one in new.scenarios] == [
        (one.label, one.changes) for one in old.scenarios
    ]
    for before in old.procedures:
        after = new.procedure(before.name)
        assert after.objectives == before.objectives
        assert [[case.name for case in one.cases] for one in after.tunings] == [
            [case.name for case in one.cases] for one in before.tunings
        ]
    assert [note.code for note in new.notes if note.code == "left-by-history"] == [
        note.code for note in old.notes if note.code == "left-by-history"
    ]
    if stored.manifest["format_version"] < FORMAT_VERSION:  # which a run sets aside, whole
        assert_same_results(stored, STORED[name][0] / STORED[name][1])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["format-2-advice", "format-3", "format-4"])
def test_the_report_is_drawn_from_stored_results(name, tmp_path):
    results = mse.read_results(shutil.copytree(STORED[name][0] / STORED[name][1], tmp_path / name))
    limit = int(results.limits["limit"][0])
    assert re.search(f"[ >]{limit}[ <]", mse.report(results, jobs=1).read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["format-1", "format-2", "format-3"])
def test_a_manifest_that_lacks_any_key_opens_or_says_so(name, tmp_path):
    out = shutil.copytree(STORED[name][0] / "results", tmp_path / "results")
    whole = json.loads((out / "manifest.json").read_bytes())
    broken = {key: {k: v for k, v in whole.items() if k != key} for key in whole if key != "kind"}
    for key in ("scenarios", "procedures", "grid") if "record" in whole else ():
        broken[f"record {key}"] = whole | {
            "record": {k: v for k, v in whole["record"].items() if k != key}
        }
    refused = set()
    for key, manifest in broken.items():
        (out / "manifest.json").write_text(json.dumps(manifest))
        try:
            assert mse.read_results(out).record.scenarios
        except mse.InputError as error:
            assert f"manifest.json: lacks the key '{key.split()[-1]}'" in str(error)
            refused.add(key)
    assert {"study", "settings", "seed", "format_version", "fingerprint"} <= refused


def test_a_later_format_is_refused(tmp_path):
    manifest = json.loads((FORMAT_1 / "results" / "manifest.json").read_bytes())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(mse.InputError, match="Upgrade"):
        run(FORMAT_1 / "study.toml", tmp_path)


def test_a_folder_of_format_1_can_be_run_again(tmp_path, capsys):
    out = shutil.copytree(FORMAT_1 / "results", tmp_path / "results")
    earlier, fresh = mse.read_results(out), run(FORMAT_1 / "study.toml", out)
    assert {table: len(fresh.read(table)) for table in ROWS} == ROWS
    said = capsys.readouterr().err
    assert f"moved to {earlier.folder}, as they came from a version" in said
    assert_same_results(earlier, FORMAT_1 / "results")


def test_results_set_aside_for_new_keys_alone_do_not_blame_the_study(tmp_path, capsys):
    keys = study(replicates=2, years=2)
    stored = run(keys, tmp_path).manifest | {"fingerprint": "made in another way"}
    (tmp_path / "manifest.json").write_text(json.dumps(stored))
    run(keys, tmp_path)
    said = capsys.readouterr().err
    assert "another version of bycatch-mse" in said
    assert "changed" not in said
    run(keys | {"years": 3}, tmp_path)
    assert "the study has changed" in capsys.readouterr().err
