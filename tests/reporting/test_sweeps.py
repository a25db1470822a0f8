"""What is said and drawn of tunings, sweeps and delays is true of them."""

import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.reporting.study import bearings
from mse.reporting.study.design import Dimension
from mse.reporting.study.grading import FAILS, MEETS
from tests.reporting import studies
from tests.reporting.layout import assert_legible
from tests.reporting.test_conclusions import CASES, figure, flat, line_of, opening, plain, words
from tests.reporting.test_study_report import page_of, tables


def case(number):
    return min((CASES / "studies").glob(f"{number}-*.toml"))


def tuned(study, folder):
    mse.tune(study, out=folder, jobs=1, progress=False, replicates=40)
    return mse.read_results(folder)


def test_80_a_limit_is_at_the_settings_of_its_tuning(run, terminal, tmp_path):
    alone, whole = tuned(case(80), tmp_path), run(case(80), replicates=40, report=False)
    limit = 10_000 * np.exp(-0.8416 * np.sqrt(np.log(1 + 0.2**2))) * 0.02 * alone.tuning["value"][0]
    for text in (terminal(alone, grid=False), terminal(whole)):
        assert re.search(rf"  {int(limit)} \(", text)
        assert "The tunings are with survey CV = 0.2" in flat(text)


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("other-years", "after 100 years", "30 years"),
        ("another-target", "recover to 50% of", "80%"),
    ],
)
def test_81_the_objective_is_the_one_that_was_tuned_to(name, right, wrong, run, tmp_path):
    study = CASES / "studies" / f"81-objective-under-{name}.toml"
    text = plain(tuned(study, tmp_path)._repr_html_())
    assert right in text and wrong not in text
    if name == "other-years":
        text = plain(run(study, replicates=40, report=False)._repr_html_())
        assert re.search("objective is to [^.]* after 30 years.* was tuned to .* after 100", text)


def test_84_a_typed_name_is_shown_as_typed(run, terminal):
    results = run(case(84), replicates=10, report=False)
    assert "\nreference set B, years=20\n" in terminal(results)
    assert "does worst in “reference set B, years=20”" in plain(results._repr_html_())
    assert "reference set B, years=20" in words(figure(results, "robustness"))


def test_91_a_late_recovery_is_not_called_none(run, terminal):
    results = run(case(91), replicates=30, report=False)
    text, drawn = terminal(results), figure(results, "recovery-delay")
    assert [line_of(text, "pbr", row)[1] for row in (0, 1)] == ["–", "not by year 100"]
    assert "under pbr with initial status = 0.1, but it is still rising" in flat(text)
    assert "not by year 100" in words(drawn) and "not even without bycatch" in words(drawn)
    assert "never" not in text + words(drawn) + drawn.caption
    assert drawn.data.query("procedure == 'pbr'")["delay_replicates"].tolist() == [0, 30, 30, 30]


def test_a_stock_that_has_levelled_off_is_not_said_to_be_rising(stocks, terminal):
    text = terminal(stocks)
    assert "not by year 60" in text and "still rising" not in text


@pytest.mark.slow
def test_92_a_heat_map_keeps_the_base_values(run):
    results = run(case(92), replicates=2, report=False)
    assert len(figure(results, "heat-map").data) == 125
    grid = {"survey.bias": [0.5, 1], "survey.cv": [0.1, 0.2], "bycatch.bias": np.arange(2, 19) / 10}
    grid["bycatch.bias"] = grid["bycatch.bias"].tolist()
    study = {"replicates": 2, "years": 2, "procedure": studies.pbr("PBR"), "grid": grid}
    drawn = run(study, report=False).figure("heat-map", panels="bycatch.bias")
    assert 1 in set(drawn.data["bycatch_bias"]) and "6 of 17 values" in words(drawn)


@pytest.mark.slow
def test_93_a_sweep_says_what_each_rule_bears(run, terminal):
    results = run(case(93))
    met = results.read("objectives", procedure="CLA", survey_bias=1.0, bycatch_bias=1.0)["met"]
    assert met.tolist() == [False, False, True, True, True], "at 2, 4, 6, 10 and 15 years"
    for text in (flat(terminal(results)), plain(opening(results))):
        pbr, cla = re.search("PBR bears (.*?) CLA bears (.*?)What each", text).groups()
        assert re.match(r"survey bias up to 1\b[^.]* and fails at 1.25", pbr)
        assert "fails with more frequent surveys" in cla
        assert "fails with more frequent surveys" not in pbr
    assert tables(page_of(results), "borne")[0][1][::2] == ["2", "up to 0.75, not 1"]
    for width in ("85mm", "170mm"):
        drawn = results.figure("heat-map", width=width)
        assert_legible(drawn)
        for axes in drawn.axes:
            assert len(axes.texts) == 30
            labels = [label.get_text() for label in axes.get_xticklabels()]
            assert labels == ["0.5", "0.75", "1", "1.25", "1.5", "2"]
        assert_legible(results.figure("recovery-delay", width=width))


def test_96_the_delay_is_of_the_replicates_that_had_to_recover(run, terminal):
    results = run(case(96), replicates=60, report=False)
    rows = results.read("replicates", procedure="pbr")
    below = rows[rows["start_status"] < 0.8]
    median = below["recovery_delay"].fillna(np.inf).median()
    assert median > 2 * rows["recovery_delay"].median()
    drawn = figure(results, "recovery-delay")
    (marker,) = (line for line in drawn.axes[0].lines if line.get_marker() == "o")
    assert marker.get_xdata().tolist() == [median]
    assert f"Delay is of the {len(below)} that start below 0.8 of K" in words(drawn)
    assert line_of(terminal(results), "pbr")[1] == f"{median:g}"


def test_97_a_slow_recovery_is_not_marked_as_one_that_falls_back(run, terminal):
    results = run(case(97), report=False)
    where = {"procedure": "pbr", "population_dispersal": 0.0, "subpopulation": 0}
    assert 0.3 < results.read("summary", **where)["never_recovered"].item() < 0.5
    assert "*" not in terminal(results)
    assert "Falls back" not in words(figure(results, "recovery-delay"))


@pytest.mark.slow
def test_98_a_trial_that_broke_is_named_and_counted_neither_way(tmp_path, terminal):
    with pytest.raises(mse.RunError), pytest.warns(RuntimeWarning):
        mse.run(case(98), out=tmp_path, jobs=1, progress=False)
    results = mse.read_results(tmp_path)
    failure = results.record.failures[0]
    assert f"{failure.procedure} broke while it ran" in plain(opening(results))
    assert f"{failure.procedure} broke while it ran" in flat(terminal(results))
    page = page_of(results)
    assert "no results" in page and "could not be drawn" not in page
    ran = results.read("summary", procedure=failure.procedure)["scenario"].nunique()
    assert (
        f"of {ran}" in next(r for r in tables(page, "overview")[0] if r[0] == failure.procedure)[2]
    )


def test_a_rule_that_broke_in_a_search_is_named_with_the_rest(tmp_path, terminal):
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
        "break_even": {"survey.bias": [1, 50]},
    }
    with pytest.raises(mse.RunError):
        mse.run(study, out=tmp_path / "out", jobs=1, progress=False, report=False)
    results = mse.read_results(tmp_path / "out")
    assert "mine broke in the search for a break-even" in flat(terminal(results))
    assert "A point is missing" in results.figure("break-even").caption


def test_a_break_even_is_said_and_drawn_as_it_is_stored(swept, terminal):
    name = "Trial, recovery_factor=0.2"
    stored = swept.read("break_even", procedure=name, bycatch_bias=1.0)
    stored = stored.sort_values("survey_interval")
    text = flat(terminal(swept))
    assert f"{name} bears survey bias up to {stored['value'].iloc[1]:.2f} (95 %" in text
    assert "recovery_factor=0.02 bears every survey bias tried, from 0.5 to 4" in text
    assert "with recovery factor F = 0.02 and 0.2, but not with 0.4" in text

    drawn = swept.figure("break-even", width="85mm")
    (axes,) = drawn.axes
    points = {line.get_marker(): line.get_xydata() for line in axes.lines}
    assert points["s"][:, 1].tolist() == stored["value"].tolist()
    assert points["s"][:, 0] == pytest.approx([3, 6, 12], abs=0.3)
    assert (points["o"][:, 1] > axes.patches[0].get_y()).all()
    assert "always met" in words(drawn) and "met below the points" in words(drawn)
    assert len(drawn.data) == 9
    assert_legible(drawn)


def test_delay_and_bycatch_are_drawn_against_a_swept_setting(swept):
    drawn = swept.figure("sweep", hold={"survey.interval": 12})
    stored = swept.read("summary", survey_interval=12, bycatch_bias=1.0).iloc[1:]
    for axes, column in zip(drawn.axes, ("recovery_delay", "mean_bycatch"), strict=True):
        (line,) = (line for line in axes.lines if line.get_marker() == "o")
        expected = stored[["recovery_factor", f"{column}_median"]].to_numpy()
        assert line.get_xydata().tolist() == expected.tolist()


def test_a_borrowed_tuning_says_where_it_came_from_and_what_differs(run, terminal, tmp_path):
    source = shutil.copytree(CASES.parent / "studies" / "format-1" / "results", tmp_path / "old")
    row = mse.read_results(source).tuning.iloc[0]
    borrowed = {"name": row["procedure"], "tuning": str(source)}
    study = {"replicates": 4, "years": 12, "survey": {"bias": 1.5}, "procedure": borrowed}
    results = run(study)
    for text in (flat(terminal(results)), plain(page_of(results))):
        assert (
            f"= {row['value']:g} (" in text and f"from the tuning of “{row['procedure']}”" in text
        )
        assert "survey bias = 1.2 (here 1.5)" in text and "No procedure was tuned" not in text


@given(st.lists(st.integers(FAILS, MEETS), min_size=2, max_size=7))
def test_what_a_grid_bears_is_never_a_value_that_fails(graded):
    values = dict(enumerate(range(1, len(graded) + 1)))
    reach = bearings._on_grid(Dimension.of("survey.bias", 1, values), np.array(graded))
    met = {value for value, grade in zip(values.values(), graded, strict=True) if grade >= 2}
    named = [int(digit) for digit in re.findall(r"\d", reach.brief)]
    kind = reach.brief.split()[0]
    claimed = {
        "all": values.values(),
        "up": range(1, named[0] + 1),
        "down": range(named[0], len(graded) + 1),
        "only": named,
    }
    assert set(claimed.get(kind, ())) == met


@pytest.mark.parametrize(
    ("often", "seldom", "said"),
    [
        ((1.40, 1.44), (1.85, 1.89), "bears less with more frequent"),
        ((1.85, 1.89), (1.40, 1.44), "bears more with more frequent"),
        ((1.60, 1.66), (1.64, 1.70), "much the same"),
    ],
)
def test_a_trend_is_claimed_only_beyond_monte_carlo_error(often, seldom, said):
    def trend(shape):
        reaches = (
            bearings.Reach(shape=shape, ends=e, brief="", clause="") for e in (often, seldom)
        )
        return bearings._trend(list(zip(("3", "12"), reaches, strict=True)))

    assert said in trend("up")
    # Where it is met above the value, as for growth, the lower value is the more borne.
    opposite = {"less": "more", "more": "less"}
    assert re.sub("^bears (less|more)", lambda m: f"bears {opposite[m[1]]}", said) in trend("down")


PORPOISE = {
    "replicates": 16,
    "years": 50,
    "population": {"species": "harbour-porpoise", "initial_status": 0.5},
    "objective": {"status": 0.7, "probability": 0.8},
    "procedure": [studies.pbr("PBR", 0.4)],
}


def test_what_is_borne_is_told_at_the_species_own_growth(run, terminal):
    grid = {"population.max_growth_rate": [0.02, 0.04], "survey.bias": [1, 2]}
    text = flat(terminal(run(PORPOISE | {"grid": grid}, report=False)))
    assert "survey bias up to 1 and fails at 2" in text
    assert "from initial status = 0.5, maximum growth rate = 0.04" in text


def test_a_scenario_of_the_searched_setting_has_no_break_even_of_its_own(run, terminal):
    keys = {"vary": {"survey.bias": [2], "survey.cv": [0.5]}}
    results = run(PORPOISE | keys | {"break_even": {"survey.bias": [0.5, 4]}}, report=False)
    table = terminal(results).partition("each procedure bears:")[2].partition("In brackets")[0]
    assert "Survey CV = 0.5" in table and "Survey bias = 2" not in table
    drawn = results.figure("break-even")
    assert len(drawn.data) == 2 and "missing" not in drawn.caption


def test_a_rule_that_broke_is_not_said_to_meet_its_objective_throughout(terminal, tmp_path):
    rule = tmp_path / "rule.py"
    rule.write_text(
        "import numpy as np\n"
        "class Rule:\n"
        "    def limits(self, observed):\n"
        "        return np.where(observed.estimates[:, -1] > 1e6, np.nan, 1.0)\n"
    )
    keys = {"procedure": [{"name": "Mine", "kind": f"{rule}:Rule"}]}
    keys["grid"] = {"survey.bias": [1, 2, 50]}
    with pytest.raises(mse.RunError):
        mse.run(PORPOISE | keys, out=tmp_path / "out", jobs=1, progress=False, report=False)
    text = flat(terminal(mse.read_results(tmp_path / "out")))
    assert "Mine broke in 1 scenario. Where it ran, it meets its objective in both" in text


def test_a_grid_of_mnpl_is_held_nearest_to_that_of_the_base_case(run, terminal):
    grid = {"population.mnpl": [0.7, 0.55], "survey.bias": [0.5, 2]}
    text = flat(terminal(run(PORPOISE | {"grid": grid}, report=False)))
    assert "from initial status = 0.5, MNPL = 0.55" in text


def test_no_bias_is_said_to_be_borne_where_no_delay_is_judged(run, terminal):
    keys = {"population": {}, "objective": {"max_delay_share": 0.1, "probability": 0.8}}
    keys["break_even"] = {"survey.bias": [0.5, 4]}
    text = flat(terminal(run(PORPOISE | keys, report=False)))
    assert "PBR is not tested by survey bias" in text and "bears" not in text
