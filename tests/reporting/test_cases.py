"""Studies whose reports or figures once misled."""

import re
import tomllib

import numpy as np
import pytest

import mse
from mse.reporting import notebook
from tests.reporting.layout import assert_legible
from tests.reporting.reading import case, dashed_levels, flat, markers, page_of, plain, table, words

TUNED = "Tuned value (95 % interval)"


def tuned(study, folder, replicates=40):
    mse.tune(study, out=folder, jobs=1, progress=False, replicates=replicates)
    return mse.read_results(folder)


def as_in_the_papers(number):
    """A case tuned to its central value, with which it went wrong."""
    study = tomllib.loads(case(number).read_text(encoding="utf-8"))
    study["procedure"][0]["tune"]["central"] = True
    return study


def test_40_sets_each_verdict_beside_its_own_objective(run):
    results = run(case(40), report=False)
    assert results.read("summary", procedure="pbr")["p_target"][0] == 0
    row = table(results).loc["pbr"]
    assert (row["Delay"], row["Objective"]) == (
        "not by year 100",
        "P(status ≥ 0.5 at the end) ≥ 0.95",
    )
    assert re.fullmatch(r"(0\.9[5-9]\d ± \S+|1\.000) met", row["Probability"])
    assert dashed_levels(results.figure("trajectories").axes[0]) == {0.5}
    assert dashed_levels(results.figure("trade-off").axes[0]) == {0.5}
    assert dashed_levels(results.figure("recovery-delay").axes[1], upright=False) == {0.5}


def test_42_says_how_many_replicates_a_delay_is_judged_on(run, terminal):
    results = run(case(42), replicates=60, report=False)
    rows = results.read("replicates", procedure="pbr")
    depleted = rows[rows["start_status"] < 0.8]
    assert 10 < len(depleted) < 50
    said = table(results).loc["pbr", "Probability"]
    assert said.startswith(f"{(depleted['recovery_delay'] <= 10).mean():.3f}")
    assert f" of {len(depleted)} " in said
    assert f"Delay is of the {len(depleted)} that start below 0.8 of K" in flat(terminal(results))


def test_80_a_limit_is_at_the_settings_of_its_tuning(run, terminal, tmp_path):
    alone, whole = tuned(case(80), tmp_path), run(case(80), replicates=40, report=False)
    limit = 10_000 * np.exp(-0.8416 * np.sqrt(np.log(1 + 0.2**2))) * 0.02 * alone.tuning["value"][0]
    for text in (terminal(alone, grid=False), terminal(whole)):
        assert re.search(rf"  {int(limit)} \(", text)
        assert "The tunings are with survey CV = 0.2" in flat(text)


@pytest.mark.parametrize(
    ("name", "said"),
    [("other-years", "years simulated = 100"), ("another-target", "target status = 0.5")],
)
def test_81_the_objective_is_the_one_that_was_tuned_to(name, said, tmp_path):
    results = tuned(case(81).with_name(f"81-objective-under-{name}.toml"), tmp_path)
    assert said in table(results, "tunings")["Tuned"].item()


def test_84_a_typed_name_is_shown_as_typed(run):
    results = run(case(84), replicates=10, report=False)
    assert table(results, "hardest")["Scenario"].item() == "reference set B, years=20"
    assert "reference set B, years=20" in words(results.figure("robustness"))


def test_91_a_late_recovery_is_not_called_none(run, terminal):
    results = run(case(91), replicates=30, report=False)
    text, drawn = terminal(results), results.figure("recovery-delay")
    rows = table(results, "scenarios").query("Procedure == 'pbr'")
    assert rows["Delay"].tolist()[:2] == ["–", "not by year 100"]
    assert "still rising, under pbr with initial status = 0.1" in flat(text)
    assert "not by year 100" in words(drawn) and "not even without bycatch" in words(drawn)
    assert "never" not in text + words(drawn) + drawn.caption
    data = drawn.data.query("procedure == 'pbr'")
    assert data["delay_replicates"].tolist() == [0, 30, 30, 30]
    assert np.isnan(data["recovery_delay_median"].iloc[0]), "null is for what does not exist"
    assert data["recovery_delay_median"].iloc[1] == np.inf


@pytest.mark.slow
def test_92_a_heat_map_keeps_the_base_values(run):
    results = run(case(92), replicates=2, report=False)
    assert len(results.figure("heat-map").data) == 125
    grid = {"survey.bias": [0.5, 1], "survey.cv": [0.1, 0.2]}
    grid["bycatch.bias"] = [tenths / 10 for tenths in range(2, 19)]
    rule = {"kind": "pbr", "recovery_factor": 0.5}
    study = {"replicates": 2, "years": 2, "procedure": rule, "grid": grid}
    drawn = run(study, report=False).figure("heat-map", panels="bycatch.bias")
    assert 1 in set(drawn.data["bycatch_bias"]) and "6 of 17 values" in words(drawn)


@pytest.mark.slow
def test_93_a_sweep_says_what_each_rule_bears(run):
    results = run(case(93), report=False)
    met = results.read("objectives", procedure="CLA", survey_bias=1.0, bycatch_bias=1.0)["met"]
    assert met.tolist() == [False, False, True, True, True], "at 2, 4, 6, 10 and 15 years"
    bears = table(results).filter(like="Bears")
    assert re.match(r"up to 1\??, not 1.25", bears["Bears survey bias"]["PBR"])
    assert re.search(r"down to 6\??, not 4", bears["Bears years between surveys"]["CLA"])
    assert table(results, "bears").loc["CLA", "Every 2 years"] == "up to 0.75, not 1"
    for width in ("85mm", "170mm"):
        drawn = results.figure("heat-map", width=width)
        assert_legible(drawn)
        for axes in drawn.axes:
            assert sum(text.get_text()[1:2] == "." for text in axes.texts) == 30
            labels = [label.get_text() for label in axes.get_xticklabels()]
            assert labels == ["0.5", "0.75", "1", "1.25", "1.5", "2"]
        assert_legible(results.figure("recovery-delay", width=width))


def test_96_the_delay_is_of_the_replicates_that_had_to_recover(run):
    results = run(case(96), replicates=60, report=False)
    rows = results.read("replicates", procedure="pbr")
    below = rows[rows["start_status"] < 0.8]
    median = below["recovery_delay"].median()
    assert median > 2 * rows["recovery_delay"].median()
    drawn = results.figure("recovery-delay")
    assert [x for x, _ in markers(drawn.axes[0])] == [median]
    assert f"Delay is of the {len(below)} that start below 0.8 of K" in words(drawn)
    assert table(results).loc["pbr", "Delay"] == f"{median:g}"


def test_97_a_slow_recovery_is_not_marked_as_one_that_falls_back(run, terminal):
    results = run(case(97), report=False)
    where = {"procedure": "pbr", "population_dispersal": 0.0, "subpopulation": 0}
    assert 0.3 < results.read("summary", **where)["never_recovered"].item() < 0.5
    assert "*" not in terminal(results)
    assert "Falls back" not in words(results.figure("recovery-delay"))


@pytest.mark.slow
def test_98_a_trial_that_broke_is_named_and_counted_neither_way(tmp_path, terminal):
    with pytest.raises(mse.RunError), pytest.warns(RuntimeWarning):
        mse.run(case(98), out=tmp_path, jobs=1, progress=False)
    results = mse.read_results(tmp_path)
    name = results.record.failures[0].procedure
    for text in (plain(page_of(results)), flat(terminal(results))):
        assert f"{name} broke while it ran" in text and "could not be drawn" not in text
    ran = results.read("summary", procedure=name)["scenario"].nunique()
    assert f" of {ran}" in table(results).loc[name, "Scenarios met"]


def test_111_extinction_stands_beside_the_tuned_value(run, terminal):
    results = run(as_in_the_papers(111), report=False)
    rows = results.read("replicates", procedure="CLA", survey_bias=1.0, survey_interval=6)
    share = (rows["final_abundance"] == 0).mean()
    row = table(results).loc["CLA"]
    assert share > 0.1 and row["Extinct"].startswith(f"{share:.0%} (up to ")
    assert row["Probability"].endswith("met") and "not met" not in row["Probability"]
    assert row[TUNED].endswith(") in the base case")
    text = terminal(results)
    assert re.search(rf"^  CLA +ρ = .* {share:.0%} ", text, re.M)
    assert f"where the objective is met, replicates go extinct: up to {share:.0%}" in flat(text)
    assert re.search(rf"^  CLA +ρ = .* {share:.0%} ", terminal(results, grid=False), re.M)


def test_112_designs_have_their_errors_and_no_winner_within_them(run, terminal):
    results = run(case(112), report=False)
    designs = table(results, "designs")
    assert list(designs.columns) == ["Tuned value", "Mean limit over the run"]
    for interval, text in designs["Mean limit over the run"].items():
        limit, lower, upper = map(int, re.findall(r"\d+", text))
        runs = results.read("replicates", procedure="CLA", survey_interval=int(interval))
        assert limit == int(runs["mean_limit"].mean())
        assert upper - lower > 2 * 1.96 * runs["mean_limit"].sem() + 2, "for the tuning's error"
    text = flat(terminal(results))
    assert "no design allows more than every other" in text and "allows most" not in text


def test_113_the_axis_reaches_the_delays_that_its_band_stands_for(run):
    results = run(case(113), report=False)
    unfished = results.read("replicates", procedure="no-bycatch", survey_bias=1.5)
    (axes,) = results.figure("recovery-delay", show="delay").axes
    assert axes.patches[0].get_y() >= 100 - unfished["recovery_year"].median() > 80
    lengths = np.diff(axes.lines[0].get_ydata().reshape(-1, 3)[:, :2]).ravel()
    assert lengths.argmax() == 2


def test_114_ties_go_to_the_worse_outcome_and_a_fall_is_a_failure(run):
    results = run(as_in_the_papers(114), report=False)
    summary = results.read("summary", procedure="CLA")
    worst = summary.loc[summary["extinct"].idxmax()]
    row = table(results, "hardest").loc["CLA"]
    assert row["Extinct"] == f"{worst['extinct']:.0%}" and worst["extinct"] > 0.9
    assert row["Scenario"] == "Survey bias = 1.5, years between surveys = 12"
    (axes,) = results.figure("heat-map", show="delay").axes
    grey = axes.collections[0].get_array()[..., :3] @ [0.299, 0.587, 0.114]
    starred = [text.get_position() for text in axes.texts if text.get_text().endswith("*")]
    assert (0, 1) in starred, "where most go extinct, with unbiased surveys every 12 years"
    assert all(grey[row, column] == grey.min() < 0.2 for column, row in starred)


def test_115_a_limit_is_its_areas_and_a_delay_has_its_probability(run):
    results = run(case(115), replicates=60)
    page = page_of(results)
    assert "Mean limit of its areas" in page and ">Mean limit<" not in page
    heads = [plain(head) for head in re.findall("<thead>.*?</thead>", page) if ">Delay<" in head]
    assert len(heads) == 3 and all("ProbabilityExtinctDelay" in head for head in heads)
    noisy = results.read("objectives", procedure="PBR", change="Red noise", subpopulation=0)
    for name, panel in (("recovery-delay", 0), ("robustness-subpopulation-0", 2)):
        axes = results.figure(name).axes[panel]
        assert f"{noisy['probability'].item():.2f}✗" in words(axes)


def test_116_no_figure_or_table_reads_the_replicates(run, monkeypatch, terminal):
    results = run(case(116), replicates=50, report=False)
    assert len(results.summary_today) == 120
    read, tables = type(results).read, set()

    def noting(self, name, **choices):
        tables.add(name)
        return read(self, name, **choices)

    monkeypatch.setattr(type(results), "read", noting)
    for view in notebook.views_of(results):
        view.drawing().data()
    terminal(results)
    assert "trajectories" in tables and "replicates" not in tables
