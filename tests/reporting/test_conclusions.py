"""Conclusions that cannot mislead, on the terminal, in the report's opening and in its figures."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import mse
from mse.evaluation.objectives import Objective, chance
from mse.studies.settings import SETTINGS
from tests.reporting import studies
from tests.reporting.test_study_report import page_of, tables

CASES = Path(__file__).parents[1] / "cases"
SURVEYS = "year,estimate,cv\n2014,19800,0.24\n2021,22100,0.2\n"


def line_of(text, procedure, nth=0):
    """The cells of a procedure's row in the terminal's tables."""
    return re.split(r" {2,}", re.findall(rf"^  {procedure}  +(.*)$", text, re.M)[nth])


def flat(text):
    return " ".join(text.split())


def plain(markup):
    return flat(html.unescape(re.sub("<[^>]*>", "", markup)))


def opening(results):
    return re.search(r'<section class="answer".*?</section>', page_of(results), re.S)[0]


def figure(results, name):
    return results.figure(name)


def words(figure):
    return flat(" ".join(text.get_text() for text in figure.findobj(Text)))


def dashed_levels(axes, upright=True):
    lines = [line for line in axes.lines if line.get_color() == "black"]
    return {float(line.get_data()[upright][0]) for line in lines}


def test_case_40_sets_each_verdict_beside_its_own_objective(run, terminal):
    results = run(CASES / "40-objective-below-target.toml", report=False)
    assert results.read("summary", procedure="pbr")["p_target"][0] == 0
    text = terminal(results)
    _, delay, objective, chance, verdict = line_of(text, "pbr")
    assert (delay, objective, verdict) == (
        "not by year 100",
        "P(status ≥ 0.5 at the end) ≥ 0.95",
        "met",
    )
    assert 0.95 < float(chance.split()[0]) <= 1
    assert "half the time" not in flat(text)
    assert dashed_levels(figure(results, "trajectories").axes[0]) == {0.5}
    assert dashed_levels(figure(results, "trade-off").axes[0]) == {0.5}
    assert dashed_levels(figure(results, "recovery-delay").axes[1], upright=False) == {0.5}


def test_case_42_says_how_many_replicates_a_delay_is_judged_on(run, terminal):
    results = run(CASES / "42-delay-with-healthy-starts.toml", replicates=60, report=False)
    rows = results.read("replicates", procedure="pbr")
    depleted = rows[rows["start_status"] < 0.8]
    (stored,) = results.read("objectives", procedure="pbr").itertuples()
    assert 10 < stored.replicates == len(depleted) < 50
    assert stored.probability == pytest.approx((depleted["recovery_delay"] <= 10).mean())
    text = terminal(results)
    assert line_of(text, "pbr")[3].endswith(f" of {len(depleted)}")
    assert f"start below the target: {len(depleted)} of 60" in flat(text)


def test_a_delay_that_nothing_is_judged_on_or_that_outlasts_the_run(run, terminal):
    study = {
        "replicates": 20,
        "years": 100,
        "objective": {"max_delay": 40, "probability": 0.5},
        "procedure": [studies.pbr("PBR", 0.4)],
        "grid": {"population.initial_status": [0.1, 0.99]},
    }
    results = run(study, report=False)
    text = terminal(results)
    assert line_of(text, "PBR", 1)[-2:] == ["–", "none judged"]
    assert re.search(r"Warning: PBR: The run ends in year 100.*at least 1[34]0\.", flat(text))
    assert "before the deadline" in results._repr_html_()


@pytest.fixture(scope="module")
def collapse(run):
    return run(studies.COLLAPSE)


def test_extinction_is_said_and_a_delay_of_zero_is_marked(collapse, terminal):
    rows = collapse.read("replicates", procedure="quota", scenario="base")
    share = (rows["final_abundance"] == 0).mean()
    assert 0.5 < share < 1 and not rows["recovery_delay"].any()
    yearly = collapse.read("trajectories", procedure="quota", scenario="base")["extinct"]
    assert yearly.is_monotonic_increasing and (yearly.iloc[0], yearly.iloc[-1]) == (0, share)

    text = terminal(collapse)
    assert line_of(text, "quota")[1:3] == ["0*", f"{share:.0%}"]
    assert line_of(text, "PBR")[1:3] == ["0", "0%"]
    for place in (flat(text), plain(opening(collapse))):
        assert "goes extinct in 100% of the replicates under quota" in place
    assert tables(page_of(collapse), "trade-off")[0][-1][-3:] == ["0*", "0%", f"{share:.0%}"]
    delay, status = figure(collapse, "recovery-delay").axes
    assert len(delay.lines[-1].get_xdata()) >= 3 and delay.lines[-1].get_marker() == (6, 2, 0)
    assert f"{share:.0%}" in [mark.get_text() for mark in status.texts]
    assert f"{share:.0%} extinct" in words(figure(collapse, "trajectories"))


def test_the_hardest_of_scenarios_that_all_fail_is_the_one_that_fails_by_most(collapse):
    assert not collapse.read("objectives", procedure="quota")["probability"].any()
    assert tables(page_of(collapse), "overview")[0][-1][-1] == "Bycatch bias = 3"
    assert "it does worst with bycatch bias = 3" in plain(opening(collapse))


def test_robustness_gives_each_procedure_its_own_level_and_probability(collapse):
    drawing = figure(collapse, "robustness")
    assert [dashed_levels(axes, upright=False) for axes in drawing.axes[:2]] == [{0.7}, {0.9}]
    chances = collapse.read("objectives", procedure=["PBR", "quota"])
    stored = chances.sort_values("procedure", kind="stable")["probability"]
    assert re.findall(r"(\d\.\d{3})[✓✗]", words(drawing)) == [f"{p:.3f}" for p in stored]


def test_the_setting_that_matters_is_ranked_first(collapse):
    _, first, second, *_ = tables(page_of(collapse), "uncertainty")[0]
    assert first[:2] == ["PBR", "Survey bias"]
    assert float(first[3]) > float(first[4]), "overestimates leave fewer animals"
    assert second[1:3] == ["Bycatch CV", "within noise"]
    assert "survey bias matters most" in plain(opening(collapse))


def test_a_large_study_names_each_objective_on_the_terminal(many, terminal):
    text, stored = terminal(many), many.read("objectives", procedure="PBR")
    assert f"PBR: met in {stored['met'].sum()} of 651 scenarios" in text
    assert "P(status ≥ 0.95 at the end) ≥ 0.5: at worst 0.000, borderline" in text, "of 2"
    assert "Hardest scenario: Survey bias = 3.1, bycatch bias = 2.1" in text


def test_subpopulations_are_judged_alone_and_together_by_name(run, terminal):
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
    text = flat(terminal(results))
    assert "Base case: South" in text
    assert "for each subpopulation alone" in text
    assert f"all meet it together is {joint:.3f} under PBR" in text


@pytest.fixture(scope="module")
def real(run, tmp_path_factory):
    surveys = tmp_path_factory.mktemp("data") / "surveys.csv"
    surveys.write_text(SURVEYS)
    return run(studies.DESIGNS | {"survey": {"history": str(surveys), "interval": 5}})


def test_a_real_stock_s_report_opens_with_its_limit(real, terminal):
    limit = 22100 * np.exp(-0.8416 * np.sqrt(np.log(1 + 0.2**2))) * 0.06 * 0.5
    text = plain(opening(real))
    assert "<h1>Seals &amp; nets</h1>" in page_of(real)
    assert "the harbour seal for 40 years from 2021" in text
    assert "at or above 70% of carrying capacity after 40 years (in 2061)" in text
    assert f"fixed sets a limit for 2021 of {int(limit)} animals a year" in text
    assert f"fixed: the limit for 2021 is {int(limit)} animals a year" in terminal(real)
    assert "The limit that each survey design allows" in text


def test_each_limit_is_named_by_its_area_and_its_data(run, terminal, tmp_path):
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
    results = run(study, report=False)
    text = terminal(results)
    assert "the limit for 2020 in North in the base case is 10 animals" in text
    assert "the limit for 2020 in North in “revised” is 30 animals" in text
    assert "20 animals a year in South in the base case" in plain(results._repr_html_())


def test_a_better_survey_is_seen_to_raise_the_limit(real, terminal):
    head, *rows = tables(page_of(real), "designs")[0]
    assert head[2] == "Limit from an estimate of 22,100"
    limits = []
    for row, cv, factor in zip(rows, (0.15, 0.3), real.tuning["value"], strict=True):
        limits.append(22100 * np.exp(-0.8416 * np.sqrt(np.log(1 + cv**2))) * 0.06 * factor)
        assert float(row[2].split()[0].replace(",", "")) == pytest.approx(limits[-1], abs=0.6)
        runs = real.read("replicates", procedure="PBR", survey_cv=cv)
        assert row[3] == f"{int(runs['mean_limit'].mean()):,}"
        assert " ".join(row) in flat(terminal(real))
    assert real.tuning["value"].is_monotonic_increasing, "which is what misleads"
    assert limits[0] > limits[1]
    bars = figure(real, "survey-designs").axes[0].patches
    assert [bar.get_height() for bar in bars] == pytest.approx(limits, rel=1e-4)


def test_a_real_stock_is_drawn_in_animals_and_calendar_years(real):
    axes = figure(real, "abundance").axes[0]
    where = {"procedure": "PBR", "survey_cv": 0.15}
    median, _, *singles, surveys = axes.lines
    assert median.get_xdata()[[0, -1]].tolist() == [2021, 2061]
    runs = real.read("replicates", **where)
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
    assert tables(page_of(results), "overview")[0][-1][2].startswith("✗ 1 of 2")
    assert tables(page_of(results), "by-scenario")[0][1][-1] == "no tuned value"
    assert "cannot meet its objective with 1 of them" in plain(opening(results))
    assert "No value of share" in terminal(results)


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
    results = run(study)
    alone = results.read("objectives", procedure="PBR", change=["likely", "dire"])
    assert alone["probability"].tolist() == [1, 0]
    assert line_of(terminal(results), "PBR", -1)[1].startswith("0.750")
    assert "it over the weighted reference set, with a probability of 0.750" in plain(
        opening(results)
    )
    assert "likely (75%) and dire (25%)" in page_of(results)
    assert "0.750" in tables(page_of(results), "pooled")[0][-1][-1]


def test_a_reader_meets_labels_and_not_keys(crossed, terminal):
    before, _, rest = page_of(crossed).partition('<h2 id="settings">')
    figures = [path.read_text(encoding="utf-8") for path in crossed.folder.glob("figures/*.svg")]
    for text in (before, rest.partition('<h2 id="scenarios">')[2], terminal(crossed), *figures):
        assert [key for key in SETTINGS if "." in key and key in text] == []


def test_a_notebook_shows_the_conclusion_as_text_and_the_figures_as_pictures(crossed):
    summary = crossed._repr_html_()
    assert "<script" not in summary and "<img" not in summary
    assert studies.SCRIPT in plain(summary)
    assert "common dolphin for 110 years" in plain(summary)
    figures = crossed.figures()
    assert set(figures) == {path.stem for path in crossed.folder.glob("figures/*.png")}
    assert figures["trade-off"]._repr_png_().startswith(b"\x89PNG")


def test_format_1_gets_a_conclusion_without_the_parts_that_it_lacks(tmp_path, terminal):
    stored = Path(__file__).parents[1] / "studies" / "format-1" / "results"
    results = mse.read_results(shutil.copytree(stored, tmp_path / "results"))
    text = plain(results._repr_html_())
    assert "harbour porpoise, in 2 subpopulations, for 12 years" in text
    assert "each subpopulation alone" in text and "together" not in text
    assert "P(status never below MNPL) ≥ 0.5" in terminal(results)


def test_a_design_that_allows_most_only_at_first_is_not_passed_off_as_the_best(run, terminal):
    tune = {"floor": 0.8, "probability": 0.5, "for_each": ["survey.interval"]}
    phased = {"kind": "pbr", "tune": tune, "phase_out": {"after": 4, "step": 0.5}}
    study = {
        "replicates": 20,
        "years": 40,
        "population": {"initial_status": 0.9},
        "procedure": [phased],
        "grid": {"survey.interval": [4, 20], "bycatch.cv": [0.1]},
    }
    results = run(study)
    said = plain(opening(results))
    assert "allows most with years between surveys = 20" in said
    assert "more over the whole run with years between surveys = 4" in said
    assert "Simulated limits are with bycatch CV = 0.1" in flat(terminal(results))


def test_a_pooled_probability_that_is_exactly_met_is_not_a_hair_off():
    margins = np.where(np.arange(100) < np.array([[93], [54]]), 1.0, -1.0)[..., None]
    objective = Objective(measure="status", level=0.7, probability=0.8)
    assert chance(margins, objective, [2 / 3, 1 / 3])[0].probability == 0.8
