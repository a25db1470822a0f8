"""Studies that once crashed or misled."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import mse
from mse import load_study
from mse.files.disk import write_atomically
from mse.messages import collected
from tests.support import PBR, run, study

CASES = Path(__file__).parents[1] / "cases" / "studies"


def case(start):
    (path,) = CASES.glob(f"{start}*.toml")
    return path


def keys_of(start):
    return tomllib.loads(case(start).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [("80", "survey.cv", 0.2), ("81-*-years", "years", 100), ("81-*-target", "target_status", 0.5)],
)
def test_the_record_has_the_settings_of_the_tuning_and_not_the_studys(name, key, value, tmp_path):
    mse.tune(case(name), out=tmp_path, replicates=8, jobs=1, progress=False)
    (tuning,) = mse.read_results(tmp_path).record.procedure("pbr").tunings
    assert tuning.settings[key] == value


def test_82_each_history_has_its_own_caution():
    notes = [
        one
        for one in load_study(case("82"), replicates=8).record.notes
        if one.code == "left-by-history"
    ]
    assert [str(one.place[0]) for one in notes] == ["light.csv", "heavy.csv"]
    assert notes[0].facts["status"] > 0.9 > 0.6 > notes[1].facts["status"]


def test_83_what_showed_the_old_years_is_set_aside(tmp_path):
    for file in (case("83"), CASES / "surveys.csv"):
        shutil.copy(file, tmp_path)
    path, out = tmp_path / case("83").name, tmp_path / "out"
    mse.export(run(path, out, replicates=4), formats="csv")
    write_atomically(out / "report.html", b"the limit for 2023")
    (tmp_path / "surveys.csv").write_text("year,estimate,cv\n2017,20000,0.2\n2024,18000,0.25\n")
    assert run(path, out, replicates=4).limits["year"].tolist() == [2024]
    assert not (out / "report.html").exists()
    assert not (out / "export").exists()
    assert (
        len([*out.glob("previous/*/report.html"), *out.glob("previous/*/export/limits.csv")]) == 2
    )


def test_a_new_title_outdates_the_report(tmp_path):
    run(study(title="Old", replicates=2, years=2), tmp_path)
    write_atomically(tmp_path / "report.html", b"Old")
    run(study(title="New", replicates=2, years=2), tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_84_a_typed_name_is_only_a_name(tmp_path):
    label = run(case("84"), tmp_path, replicates=4).record.label("reference set B, years=20")
    assert (label.typed, label.values, label.pooled) == ("reference set B, years=20", {}, False)


@pytest.mark.parametrize("name", ["85-for-each-name", "85-for-each-table", "85-table-in-a-grid"])
def test_85_lists_and_tables_are_values_like_any_other(name, tmp_path):
    results = run(case(name), tmp_path, replicates=8)
    (column,) = set(results.scenarios) - {
        "scenario",
        "change",
        "weight",
        "population_initial_status",
    }
    table = "reference_set" if "grid" in name else "tuning"
    assert (
        results.read(table)[column].unique().tolist() == results.scenarios[column].unique().tolist()
    )


def test_a_tuning_for_each_kind_of_density_dependence(tmp_path):
    key = "population.density_dependence"
    tune = {"status": 0.8, "probability": 0.5, "for_each": key}
    keys = {"procedure": [{"kind": "pbr", "tune": tune}], "replicates": 8, "years": 20}
    results = run(
        keys | {"grid": {key: ["births", ["calf-survival", "births"]]}}, tmp_path, report=True
    )
    canonical = [["births"], ["births", "calf-survival"]]
    assert [one.tuned_for[key] for one in results.record.procedure("pbr").tunings] == canonical
    assert results.record.grid[key] == canonical


def test_90_a_tuning_is_never_made_at_a_default_that_no_scenario_has():
    with pytest.raises(mse.InputError, match=r"varies survey\.interval"):
        load_study(case("90"))
    chosen = keys_of("90")
    chosen["procedure"][0]["tune"] |= {
        "under": {"population.initial_status": 0.99},
        "for_each": "survey.interval",
    }
    assert not load_study(chosen, replicates=8).record.notes


def test_94_no_bycatch_faces_the_procedures_objectives(tmp_path):
    verdicts = run(case("94"), tmp_path, replicates=60).objectives
    assert verdicts["objective"].tolist() == ["P(status ≥ 0.5 at the end) ≥ 0.9"] * 2
    assert verdicts["met"].all()


def test_95_one_number_of_years_is_enough_and_known_beforehand(tmp_path):
    with collected() as foreseen:
        mse.check(case("95"), out=tmp_path, jobs=1)
    (years,) = (one.facts["years"] for one in foreseen)
    with collected() as said:
        short = run(case("95"), tmp_path / "short")
    texts = [*short.tuning["message"], *short.objectives["warning"], *map(str, said)]
    assert set(re.findall(r"at least (\d+)", " ".join(texts))) == {str(years)}
    with collected() as said:
        mse.check(keys_of("95") | {"years": years}, out=tmp_path, jobs=1)
        enough = run(keys_of("95") | {"years": years}, tmp_path / "enough")
    assert not [one for one in said if one.code == "cut-short"]
    assert set(enough.objectives["warning"]) == {""}


def test_96_delay_is_that_of_the_replicates_that_had_to_recover(tmp_path):
    results = run(case("96"), tmp_path)
    rows, unfished = (results.read("replicates", procedure=one) for one in ("pbr", "no-bycatch"))
    depleted = rows["start_status"] < 0.8
    (summary,) = results.read("summary", procedure="pbr").itertuples()
    assert summary.delay_replicates == depleted.sum() < 120
    assert summary.recovery_delay_median == rows["recovery_delay"][depleted].fillna(999).median()
    assert summary.recovery_delay_median == pytest.approx(26, abs=2)
    shares = (rows["recovery_delay"] / unfished["recovery_year"]).where(depleted)
    np.testing.assert_allclose(rows["recovery_delay_share"], shares)
    assert summary.recovery_delay_share_median == pytest.approx(
        shares[depleted].fillna(999).median()
    )


def test_a_share_of_delay_is_judged_replicate_by_replicate(tmp_path):
    aim = {"max_delay_share": 0.15, "probability": 0.6}
    keys = study(replicates=100, years=150, population={"initial_status": 0.3}, target_status=0.6)
    results = run(keys | {"procedure": [{"kind": "pbr", "tune": aim}]}, tmp_path)
    in_time = results.read("replicates", procedure="pbr")["recovery_delay_share"] <= 0.15 + 1e-12
    (verdict,) = results.read("objectives", procedure="pbr").itertuples()
    assert verdict.probability == pytest.approx(in_time.mean())
    assert 0.6 < verdict.lower < 0.62


def test_98_a_failing_rule_costs_only_its_trials(tmp_path):
    keys = keys_of("98")
    keys["procedure"][1]["kind"] = f"{CASES}/late.py:Late"
    keys["grid"] = {"survey.bias": [1.5], "bycatch.bias": [1.0, 3.0], "survey.interval": [10]}
    with pytest.raises(mse.RunError, match=r"bycatch.bias=3.*NaN") as raised:
        run(keys, tmp_path, report=True)
    assert "carries on" not in str(raised.value)
    results = mse.read_results(tmp_path)
    assert results.summary.groupby("bycatch_bias").size().tolist() == [3, 2]
    assert [one.stage for one in results.record.failures] == ["scenario"]
    assert (tmp_path / "report.html").exists()


def test_a_rule_that_fails_in_every_stage_leaves_the_others_whole(tmp_path):
    (tmp_path / "rules.py").write_text(
        "class Rule:\n"
        "    def __init__(self, share=0.01): pass\n"
        "    def limits(self, observed):\n"
        "        assert observed.estimates.max() < 100_000\n"
        "        return observed.estimates[:, -1] / 1000\n"
    )
    kind, aim = f"{tmp_path}/rules.py:Rule", {"status": 0.5, "probability": 0.5}
    tuned = {"name": "tuned", "kind": kind, "tune": aim | {"under": {"survey.bias": 50}}}
    keys = study(
        replicates=8,
        years=15,
        objective=aim,
        population={"carrying_capacity": 10_000},
        procedure=[PBR, tuned, {"name": "fixed", "kind": kind}],
        break_even={"survey.bias": [1, 50]},
    )
    with pytest.raises(mse.RunError, match=r"(?s)while tuning.*while seeking the break-even"):
        run(keys, tmp_path / "out")
    results = mse.read_results(tmp_path / "out")
    assert results.summary["procedure"].tolist() == ["no-bycatch", "PBR", "fixed"]
    assert results.break_even["procedure"].tolist() == ["PBR"]


def test_99_limit_change_compares_the_limits_set_at_surveys(tmp_path):
    changes = run(case("99"), tmp_path).summary["limit_change"].tolist()
    assert changes[1:] == pytest.approx([0.236, 0.236, 0], abs=0.002)
