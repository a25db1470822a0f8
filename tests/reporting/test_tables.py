"""What a report's tables say is what is stored, and cannot mislead."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.drawing.sections import WIDTH, ReportSection
from mse.evaluation.objectives import Objective, chance
from mse.reporting.bearings import on_grid
from tests.reporting import studies
from tests.reporting.layout import assert_legible
from tests.reporting.reading import (
    CASES,
    dashed_levels,
    flat,
    markers,
    page_of,
    plain,
    printed,
    table,
    words,
)

SURVEYS = "year,estimate,cv\n2014,19800,0.24\n2021,22100,0.2\n"
TUNED = "Tuned value (95 % interval)"
PORPOISE = {
    "replicates": 16,
    "years": 50,
    "population": {"species": "harbour-porpoise", "initial_status": 0.5},
    "objective": {"status": 0.7, "probability": 0.8},
    "procedure": [studies.pbr("PBR", 0.4)],
}


def said(row):
    close = row.lower <= row.required <= row.upper
    verdict = [["not met", "borderline"], ["met", "just met"]][row.met][close]
    error = f" ± {row.probability_se:.3f}" if row.probability_se else ""
    return f"{row.probability:.3f}{error} {verdict}"


def test_the_answer_is_the_base_case_of_the_replicates(crossed):
    answer = printed(crossed, "answer").set_index("Procedure")
    base = {
        "change": "base",
        "population_initial_status": 0.99,
        "survey_bias": 1,
        "survey_interval": 10,
    }
    for name in ("no-bycatch", studies.SCRIPT, studies.LONG):
        row, runs = answer.loc[name], crossed.read("replicates", procedure=name, **base)
        assert row["Final status"] == f"{runs['final_status'].median():.3f}"
        assert float(row["Bycatch"]) == pytest.approx(runs["mean_bycatch"].mean(), rel=0.005)
        delay = runs["recovery_delay"].median()
        assert row["Delay"] == ("not by year 110" if np.isinf(delay) else f"{delay:g}")
        stored = crossed.read("objectives", procedure=name)
        met = stored.groupby("scenario")["met"].all()
        assert row["Scenarios met"].startswith(f"{met.sum()} of 48")
    assert answer.loc["impossible", TUNED].startswith("none meets the objective")


def test_each_outcome_of_a_tuning_is_stated(crossed):
    rows, tuned = printed(crossed, "tunings"), crossed.tuning.iloc[1]
    assert rows[TUNED].tolist() == [
        "none meets the objective",
        f"F = {tuned.value:g} ({tuned.lower:.4g} to {tuned.upper:.4g})",
        "F = 0.2 (a bound)",
    ]
    assert rows["Tuned"][1] == "with survey bias = 1.2, the hardest of 2"
    assert "about half the time" in page_of(crossed)


def test_every_verdict_is_the_stored_one(crossed):
    rows, stored = printed(crossed, "scenarios"), crossed.objectives
    for cells, (_, own) in zip(
        rows.to_numpy().T[1:], stored.groupby("procedure", sort=False), strict=True
    ):
        spare = own["probability"] - own["required"]
        weakest = own.loc[spare.groupby(own["scenario"], sort=False).idxmin()]
        assert cells.tolist() == [*map(said, weakest.itertuples())]
    assert (
        rows["Scenario"][0]
        == "Initial status = 0.99, survey bias = 1.5, years between surveys = 10"
    )
    classes = dict(
        re.findall(r'class="(grade\d)">[\d.]+\W+(?:[\d.]+ )?([a-z\xa0]+)<', page_of(crossed))
    )
    expected = ["not\xa0met", "borderline", "just\xa0met", "met"]
    assert [classes[f"grade{grade}"] for grade in range(4)] == expected


def test_the_counts_by_change_add_up_the_stored_verdicts(crossed):
    counts = printed(crossed, "by-change").set_index("Change")[studies.LONG]
    met = crossed.read("objectives", procedure=studies.LONG).groupby("change", sort=False)["met"]
    assert [int(text.split()[0]) for text in counts] == met.sum().tolist()


def test_one_failing_subpopulation_fails_the_scenario(stocks, terminal):
    base = stocks.read("objectives", scenario="base", procedure="PBR")
    assert base.groupby("subpopulation")["met"].all().tolist() == [True, False]
    row, summary = (
        table(stocks).loc["PBR"],
        stocks.read("summary", scenario="base", procedure="PBR"),
    )
    assert (row["Scenarios met"], row["Weakest"]) == ("1 of 2", "Subpopulation 1")
    assert row["Probability"].endswith("not met") and row["Delay"] == "not by year 60"
    assert float(row["Bycatch"]) == pytest.approx(summary["mean_bycatch"].sum(), rel=0.005)
    every = printed(stocks, "scenarios")
    assert every["Probability"].tolist() == [*map(said, stocks.objectives.itertuples())]
    assert "still rising" not in terminal(stocks), "it has levelled off"
    rates = printed(stocks, "base-case")["Bycatch rate"].str[:-1].astype(float)
    assert rates.tolist() == pytest.approx(100 * summary["mean_bycatch_rate"], rel=0.05)


def test_a_long_table_keeps_the_hardest_scenarios_and_says_so(many):
    rows, stored = printed(many, "scenarios"), many.read("objectives", procedure="PBR")
    assert len(rows) == 600 < len(many.scenarios)
    assert 0 < (~stored["met"]).sum() == rows["PBR"].str.contains("not met|borderline").sum()
    assert "Of the 651 scenarios" in page_of(many) and len(page_of(many)) < 1_500_000
    assert table(many, "hardest")["Scenario"].item() == "Survey bias = 3.1, bycatch bias = 2.1"


def test_a_delay_that_nothing_is_judged_on_or_that_outlasts_the_run(run, terminal):
    study = {
        "replicates": 20,
        "years": 100,
        "objective": {"max_delay": 40, "probability": 0.5},
        "procedure": [studies.pbr("PBR", 0.4)],
        "grid": {"population.initial_status": [0.1, 0.99]},
    }
    results = run(study, report=False)
    assert table(results, "scenarios")["Probability"].iloc[-1] == "none judged"
    assert re.search(r"Warning: .*The run ends in year 100", flat(terminal(results)))
    assert "before the deadline" in results._repr_html_()


@pytest.fixture(scope="module")
def collapse(run):
    return run(studies.COLLAPSE, report=False)


def test_extinction_is_said_and_a_delay_of_zero_is_marked(collapse):
    rows = collapse.read("replicates", procedure="quota", scenario="base")
    share = (rows["final_abundance"] == 0).mean()
    assert 0.2 < share < 1 and not rows["recovery_delay"].any()
    answer = table(collapse)[["Delay", "Extinct"]]
    assert answer.loc["quota"].tolist() == ["0*", f"{share:.0%} (up to 100%)"]
    assert answer.loc["PBR"].tolist() == ["0", "0%"]
    delay, status = collapse.figure("recovery-delay").axes
    assert len(markers(delay, (6, 2, 0))) >= 3
    assert f"{share:.0%}" in [mark.get_text() for mark in status.texts]
    assert f"{share:.0%} extinct" in words(collapse.figure("trajectories"))


def test_the_hardest_of_scenarios_that_all_fail_is_the_one_that_fails_by_most(collapse):
    assert not collapse.read("objectives", procedure="quota")["probability"].any()
    assert table(collapse, "hardest").loc["quota", "Scenario"] == "Bycatch bias = 3"


def test_robustness_gives_each_procedure_its_own_level_and_probability(collapse):
    drawing = collapse.figure("robustness", show="status")
    assert [dashed_levels(axes, upright=False) for axes in drawing.axes] == [{0.7}, {0.9}]
    chances = collapse.read("objectives", procedure=["PBR", "quota"])
    stored = chances.sort_values("procedure", kind="stable")["probability"]
    assert re.findall(r"(\d\.\d\d)[✓✗]", words(drawing)) == [f"{p:.2f}" for p in stored]


def test_the_setting_that_matters_is_ranked_first(collapse):
    first, second = table(collapse, "uncertainty").loc["PBR"].to_numpy().tolist()
    assert first[0] == "Survey bias"
    assert float(first[2]) > float(first[3]), "overestimates leave fewer animals"
    assert second[:2] == ["Bycatch CV", "within noise"]


def test_subpopulations_are_judged_alone_and_together_by_name(run):
    study = {
        "replicates": 100,
        "years": 30,
        "objective": {"status": 0.86, "probability": 0.5},
        "population": {"carrying_capacity": [3000] * 3, "names": ["North", "Mid", "South"]},
        "areas": {name: np.eye(3).tolist() for name in ("survey_share", "bycatch_share")},
        "procedure": [studies.pbr("PBR", 0.5)],
    }
    results = run(study, report=False)
    rows = results.read("replicates", procedure="PBR")
    passes = rows.pivot(index="replicate", columns="subpopulation", values="final_status") >= 0.86
    joint = passes.all(axis=1).mean()
    assert 0 < joint < passes.mean().min() - 0.05
    every = table(results, "scenarios").loc["PBR"]
    assert every["Subpopulation"].tolist() == ["North", "Mid", "South"]
    assert set(every["All together"]) == {f"{joint:.3f}"}


@pytest.fixture(scope="module")
def real(run, tmp_path_factory):
    surveys = tmp_path_factory.mktemp("data") / "surveys.csv"
    surveys.write_text(SURVEYS)
    return run(studies.DESIGNS | {"survey": {"history": str(surveys), "interval": 5}})


def test_a_real_stock_s_report_has_its_limit(real):
    limit = 22100 * np.exp(-0.8416 * np.sqrt(np.log(1 + 0.2**2))) * 0.06 * 0.5
    assert "<h1>Seals &amp; nets</h1>" in page_of(real)
    assert "the harbour seal for 40 years from 2021" in page_of(real)
    assert printed(real, "limits").to_numpy().tolist() == [["fixed", "2021", str(int(limit)), "–"]]


def test_each_limit_is_named_by_its_area_and_its_data(run, tmp_path):
    for name, north in (("old", 1000), ("new", 3000)):
        rows = f"year,area,estimate,cv\n2020,North,{north},0\n2020,South,2000,0\n"
        (tmp_path / f"{name}.csv").write_text(rows)
    study = {
        "replicates": 2,
        "years": 2,
        "population": {"initial_status": 0.9},
        "survey": {"history": str(tmp_path / "old.csv")},
        "procedure": [studies.pbr("PBR")],
        "scenario": [{"name": "revised", "set": {"survey.history": str(tmp_path / "new.csv")}}],
    }
    limits = table(run(study, report=False), "limits").set_index(["Area", "Scenario"])
    assert limits["Animals a year"].to_dict() == {
        **{("North", "Base case"): "10", ("South", "Base case"): "20"},
        **{("North", "revised"): "30", ("South", "revised"): "20"},
    }


def test_a_better_survey_is_seen_to_raise_the_limit(real):
    rows, limits = printed(real, "designs").to_dict("records"), []
    for row, cv, factor in zip(rows, (0.15, 0.3), real.tuning["value"], strict=True):
        limits.append(22100 * np.exp(-0.8416 * np.sqrt(np.log(1 + cv**2))) * 0.06 * factor)
        shown = row["Limit from an estimate of 22,100"].split()[0].replace(",", "")
        assert float(shown) == pytest.approx(limits[-1], abs=1)
    assert real.tuning["value"].is_monotonic_increasing, "which is what misleads"
    assert limits[0] > limits[1]
    bars = real.figure("survey-designs").axes[0].patches
    assert [bar.get_height() for bar in bars] == pytest.approx(limits, rel=1e-4)


def test_a_real_stock_is_drawn_in_animals_and_calendar_years(real):
    axes = real.figure("abundance").axes[0]
    runs = real.read("replicates", procedure="PBR", survey_cv=0.15)
    median, _, *singles, _, surveys = axes.lines
    assert median.get_xdata()[[0, -1]].tolist() == [2021, 2061]
    assert median.get_ydata()[-1] == runs["final_abundance"].median()
    assert [line.get_ydata()[-1] for line in singles] == runs["final_abundance"][:3].tolist()
    assert surveys.get_xydata().tolist() == [[2014, 19800], [2021, 22100]]


def test_a_design_that_no_value_suits_counts_as_a_failure(run, terminal):
    tune = {"status": 0.8, "probability": 0.5, "for_each": ["population.initial_status"]}
    study = {
        "replicates": 10,
        "years": 20,
        "procedure": [{"kind": "fixed-share", "share": 0.01, "tune": tune}],
        "grid": {"population.initial_status": [0.1, 0.9]},
    }
    results = run(study)
    assert table(results).loc["fixed-share", "Scenarios met"].startswith("1 of 2")
    assert table(results, "designs").loc["0.1", "Tuned value"] == "none meets the objective"
    assert "No value of share" in terminal(results)
    assert "could not be drawn" not in page_of(results)


def test_the_design_that_allows_most_is_judged_over_the_whole_run(run, terminal):
    tune = {"floor": 0.8, "probability": 0.5, "for_each": ["survey.interval"]}
    study = {
        "replicates": 40,
        "years": 40,
        "population": {"initial_status": 0.9},
        "procedure": [{"kind": "pbr", "tune": tune, "phase_out": {"after": 4, "step": 0.5}}],
        "grid": {"survey.interval": [4, 20], "bycatch.cv": [0.1]},
    }
    results = run(study, report=False)
    assert results.tuning["value"].is_monotonic_increasing
    assert "it allows most with years between surveys = 4" in flat(terminal(results))


def test_the_reference_set_has_its_pooled_verdict(run, terminal):
    study = {
        "replicates": 20,
        "years": 30,
        "objective": {"status": 0.8, "probability": 0.6},
        "procedure": [studies.pbr("PBR", 0.3)],
        "scenario": [
            {"name": "likely", "weight": 3, "set": {"bycatch.bias": 0.5}},
            {"name": "dire", "weight": 1, "set": {"bycatch.bias": 9.0}},
        ],
    }
    results = run(study, report=False)
    alone = results.read("objectives", procedure="PBR", change=["likely", "dire"])
    assert alone["probability"].tolist() == [1, 0]
    assert table(results, "pooled").loc["PBR", "Probability"].startswith("0.750")
    assert "likely (75%) and dire (25%)" in flat(terminal(results))


def test_a_pooled_probability_that_is_exactly_met_is_not_a_hair_off():
    margins = np.where(np.arange(100) < np.array([[93], [54]]), 1.0, -1.0)[..., None]
    objective = Objective(measure="status", level=0.7, probability=0.8)
    assert chance(margins, objective, [2 / 3, 1 / 3])[0].probability == 0.8


def test_a_break_even_is_said_and_drawn_as_it_is_stored(swept):
    stored = swept.read("break_even", procedure="Trial, recovery_factor=0.2", bycatch_bias=1.0)
    values = stored.sort_values("survey_interval")["value"].tolist()
    bears = table(swept, "bears")
    assert list(bears.columns) == ["Every 3 years", "Every 6 years", "Every 12 years"]
    assert [text[:12] for text in bears.loc["Trial, F = 0.2"]] == [
        f"up to {v:.2f} (" for v in values
    ]
    assert set(bears.loc["Trial, F = 0.02"]) == {"all of 0.5 to 4"}
    assert (
        table(swept).loc["Trial, F = 0.2", "Bears survey bias"].startswith(f"up to {values[1]:.2f}")
    )

    drawn = swept.figure("break-even", width="85mm")
    (axes,) = drawn.axes
    assert [y for _, y in markers(axes, "s")] == values
    assert [x for x, _ in markers(axes, "s")] == pytest.approx([3, 6, 12], abs=0.3)
    assert all(y > axes.patches[0].get_y() for _, y in markers(axes))
    assert "always met" in words(drawn) and "met below the points" in words(drawn)
    assert len(drawn.data) == 9
    assert_legible(drawn)


def test_a_borrowed_tuning_says_where_it_came_from_and_what_differs(run, tmp_path):
    source = shutil.copytree(CASES.parent / "studies" / "format-1" / "results", tmp_path / "old")
    row = mse.read_results(source).tuning.iloc[0]
    borrowed = {"name": row["procedure"], "tuning": str(source)}
    study = {"replicates": 4, "years": 12, "survey": {"bias": 1.5}, "procedure": borrowed}
    text = table(run(study, report=False)).loc[row["procedure"], TUNED]
    assert f"= {row['value']:g} (" in text
    assert f"in {source}, with survey bias = 1.2" in text


@given(st.lists(st.integers(0, 3), min_size=2, max_size=6))
def test_what_a_grid_bears_is_never_a_value_that_fails(grades):
    values = range(1, len(grades) + 1)
    text = on_grid(values, np.array(grades, dtype=float))
    named = [int(digit) for digit in re.findall(r"\d", text)]
    claimed = {
        "all": values,
        "up": values[: named[0]],
        "down": values[named[0] - 1 :],
        "only": named,
    }
    met = {value for value, grade in zip(values, grades, strict=True) if grade >= 2}
    assert set(claimed.get(text.split()[0], ())) == met


def test_the_base_case_is_at_the_species_own_growth_or_the_nearest_mnpl(run, terminal):
    grid = {"population.max_growth_rate": [0.02, 0.04], "survey.bias": [1, 2]}
    results = run(PORPOISE | {"grid": grid}, report=False)
    assert re.search(r"up to 1\??, not 2", table(results).loc["PBR", "Bears survey bias"])
    assert "has initial status = 0.5, maximum growth rate = 0.04" in flat(terminal(results))
    results = run(PORPOISE | {"grid": {"population.mnpl": [0.7, 0.55]}}, report=False)
    assert "base case has initial status = 0.5, MNPL = 0.55" in flat(terminal(results))


def test_a_scenario_of_the_searched_setting_has_no_break_even_of_its_own(run):
    keys = {"vary": {"survey.bias": [2], "survey.cv": [0.5]}}
    results = run(PORPOISE | keys | {"break_even": {"survey.bias": [0.5, 4]}}, report=False)
    assert list(table(results, "bears").columns) == ["Base case", "Survey CV = 0.5"]
    drawn = results.figure("break-even")
    assert len(drawn.data) == 2 and "missing" not in drawn.caption


def test_no_bias_is_said_to_be_borne_where_no_delay_is_judged(run):
    keys = {"population": {}, "objective": {"max_delay_share": 0.1, "probability": 0.8}}
    keys["break_even"] = {"survey.bias": [0.5, 4]}
    results = run(PORPOISE | keys, report=False)
    assert table(results).loc["PBR", "Bears survey bias"] == "none judged"


def test_a_rule_that_broke_is_named_and_not_counted(tmp_path, terminal):
    (tmp_path / "rule.py").write_text(
        "class Rule:\n"
        "    def limits(self, observed):\n"
        "        assert observed.estimates.max() < 1e6\n"
        "        return observed.estimates[:, -1] / 1000\n"
    )
    study = {
        "replicates": 4,
        "years": 5,
        "procedure": [{"name": "mine", "kind": f"{tmp_path}/rule.py:Rule"}, studies.pbr("PBR")],
        "grid": {"survey.bias": [1, 2, 50]},
        "break_even": {"survey.bias": [1, 50]},
    }
    with pytest.raises(mse.RunError):
        mse.run(study, out=tmp_path / "out", jobs=1, progress=False, report=False)
    results = mse.read_results(tmp_path / "out")
    text = flat(terminal(results))
    assert "mine broke in the search for a break-even" in text and "mine broke while it ran" in text
    assert table(results).loc["mine", "Scenarios met"].startswith("2 of 2")
    assert "A point is missing" in results.figure("break-even").caption


def test_format_1_gets_a_report_without_the_parts_that_it_lacks(tmp_path, terminal):
    stored = CASES.parent / "studies" / "format-1" / "results"
    results = mse.read_results(shutil.copytree(stored, tmp_path / "results"))
    assert "harbour porpoise, in 2 subpopulations, for 12 years" in plain(results._repr_html_())
    assert "P(status never below MNPL) ≥ 0.5" in " ".join(table(results)["Objective"])
    assert "together" not in terminal(results)


@given(
    st.lists(st.lists(st.text("ab ", max_size=40), min_size=9, max_size=9), min_size=1, max_size=3)
)
def test_a_wide_table_is_printed_in_parts_and_loses_no_word(rows):
    rows = [[flat(re.sub(r"(\w{9})", r"\1 ", cell)) for cell in row] for row in rows]
    frame = pd.DataFrame([["x", *row] for row in rows], columns=[f"c{i}" for i in range(10)])
    text = str(ReportSection("", "", frame))
    assert max(map(len, text.splitlines())) <= WIDTH
    assert sorted(re.findall("[ab]+", text)) == sorted(" ".join(map(" ".join, rows)).split())


def test_a_scenario_may_fix_a_setting_of_the_grid_and_a_rule_run_in_only_some(run):
    study = PORPOISE | {
        "procedure": [studies.pbr("PBR", 0.4), studies.pbr("Guarded", 0.2, scenarios=["Blind"])],
        "grid": {"survey.bias": [1, 2], "survey.cv": [0.2, 0.4]},
        "scenario": [{"name": "Blind", "set": {"survey.bias": 3}}],
    }
    results = run(study)
    assert "could not be drawn" not in page_of(results)
    answer = printed(results, "answer").set_index("Procedure")
    assert answer.loc["Guarded", "Final status"] == "–"
    assert [text.split()[2] for text in answer["Scenarios met"]] == ["6", "6", "2"]
    shown = results.figure("robustness").data.query("procedure == 'PBR'")
    assert shown[["change", "survey_bias"]].to_numpy().tolist() == [["base", 1], ["Blind", 3]]
    with pytest.raises(mse.InputError, match="nothing was simulated"):
        results.figure("statistic", x="survey.bias", hold={"scenario": "Blind"})
