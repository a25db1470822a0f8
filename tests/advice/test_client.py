"""Advice writes a plain study, and its roles beside it."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import mse
from tests.advice.test_advise import HISTORY, command, edited
from tests.advice.test_one_limit import FORMAT_3
from tests.support import assert_same_results, run

FORMAT_2 = FORMAT_3.with_name("format-2-advice")
HALF = "If growth is only 2 % a year"


def labels(results):
    return [row[0] for row in mse.Advice(results).brief.limits_table.rows[1:]]


def test_the_study_alone_gives_the_same_tables_where_there_is_no_advice(advise, tmp_path):
    advice = advise(history=HISTORY, status=0.6, doubts=True, out=tmp_path / "advice")
    assert isinstance(advice.results, mse.Results)
    assert "advice" not in tomllib.loads((advice.folder / "study.toml").read_text("utf-8"))
    script = (
        "import sys, mse; sys.modules['mse.advice'] = None; mse.CLIENTS.clear(); "
        "results = mse.run('advice/study.toml', out='plain', jobs=1, report=False); "
        "mse.export(results, tables='limits'); results.figure('trajectories')"
    )
    top = Path(mse.__file__).parents[1]
    line = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(top)!r}); {script}"]
    subprocess.run(line, cwd=tmp_path, check=True)
    assert_same_results(advice.results, tmp_path / "plain")


def test_a_limit_that_is_never_reset_is_a_course_and_not_another_limit(advise):
    advice = advise(status=0.6)
    assert "PBR, never reset" in set(advice.results.limits["procedure"])
    assert "PBR, never reset" in set(advice.projections["procedure"])
    assert labels(advice.results) == ["PBR, as advised", "PBR with the official default"]
    assert advice.limits["procedure"].tolist() == ["PBR"] and advice.doubts.empty


def test_results_keep_the_roles_that_they_were_run_with(advise, tmp_path):
    first = advise(status=0.6, out=tmp_path / "a")
    moved = run(first.folder / "study.toml", tmp_path / "b")
    (first.folder / "study.advice.toml").unlink()
    run(first.folder / "study.toml", first.folder)
    assert first.results.folder.parent.name == "previous"
    for results in (moved, first.results):
        assert mse.Advice(mse.read_results(results)).conclusions == first.conclusions
        assert results.figure("trend").axes
    with pytest.raises(mse.InputError, match="no figure 'trend'"):
        mse.read_results(first.folder).figure("trend")
    with pytest.raises(mse.InputError, match="is no advice"):
        mse.Advice(mse.read_results(first.folder))


def test_a_doubt_is_worded_by_what_it_was_tuned_under(advise, tmp_path):
    assert HALF in labels(advise(status=0.6, doubts=True).results)
    study = edited(tmp_path, ('"population.max_growth_rate" = 0.02', '"survey.cv" = 0.9'))
    found = labels(run(study, tmp_path))
    assert HALF not in found and "If survey.cv is 0.9" in found


def test_doubts_that_an_edit_left_behind_are_not_passed_off_as_the_rules(advise, tmp_path):
    assert advise(status=0.6, doubts=True).limits["unbiased_limit"][0] > 0
    study = edited(tmp_path, ('kind = "pbr"\n', 'kind = "pbr"\npercentile = 0.4\n'))
    found = mse.Advice(run(study, tmp_path))
    assert found.limits["unbiased_limit"].isna().all() and HALF not in labels(found.results)
    assert sum("Make the same edit" in text for text in found.warnings) == 1


def test_the_law_is_not_lost_with_its_procedure(advise, tmp_path):
    advise(status=0.6, objective="mmpa")
    with pytest.raises(mse.InputError, match=r"official: .* 'Official PBR'"):
        mse.load_study(edited(tmp_path, ('"Official PBR"', '"The law"')))


def test_a_bad_option_leaves_the_earlier_advice_in_place(advise, tmp_path):
    advise(status=0.6)
    before = (tmp_path / "study.toml").read_bytes()
    with pytest.raises(mse.InputError, match="--survey-interval"):
        advise(status=0.6, survey_interval=0)
    assert (tmp_path / "study.toml").read_bytes() == before


@pytest.mark.parametrize("old", [FORMAT_2, FORMAT_3])
def test_an_old_advice_lends_and_keeps_its_doubts_when_run_again(old, tmp_path):
    folder = shutil.copytree(old, tmp_path / "old")
    stored = mse.read_results(folder)
    before = labels(stored)
    assert any(HALF[3:] in label for label in before) and mse.export(stored, tables="limits")
    borrower = {"replicates": 4, "procedure": [{"name": "PBR", "tuning": str(folder)}]}
    lent = run(borrower, tmp_path / "lent")
    assert lent.limits["limit"].tolist() == stored.read("limits", procedure="PBR")["limit"].tolist()
    assert labels(run(folder / "study.toml", folder)) == before


def test_an_old_study_that_was_cautious_is_tuned_under_both_biases(tmp_path):
    folder = shutil.copytree(FORMAT_3, tmp_path / "old")
    study = edited(folder, ("[advice]\n", "[advice]\ncautious = true\n"))
    status, printed = command("run", study)
    assert status == 0 and "even if bycatch is twice that reported and surveys are 50" in printed
    assert "bycatch is as reported and surveys are unbiased and growth is only 2 %" in printed
    south = mse.Advice(mse.read_results(folder)).limits.iloc[1]
    assert south["unbiased_limit"] > 2 * south["limit"] == 2 * south["cautious_limit"]
