"""A study's own statistics, its comparisons, and a frontier of equally safe rules."""

import pytest

from tests.reporting.layout import assert_legible
from tests.reporting.reading import dashed_levels, figures_in, markers, page_of, printed, words

STUDY = {
    "replicates": 60,
    "years": 40,
    "compare": "Kept",
    "population": {"species": "harbour-porpoise", "initial_status": 0.7},
    "statistics": {
        "kept": {"of": "relative_to_no_bycatch", "years": 40},
        "early": {"of": "bycatch", "years": [0, 9], "by": "sum"},
    },
    "procedure": [
        {
            "name": "Kept",
            "kind": "pbr",
            "tune": {"statistic": "kept", "at_least": 0.9, "probability": 0.8},
        },
        {
            "name": "Trial",
            "kind": "pbr",
            "sweep": {"tune.probability": [0.5, 0.9], "percentile": [0.4, 0.1]},
            "tune": {"status": 0.75},
        },
    ],
    "grid": {"survey.bias": [1.0, 1.5]},
}


@pytest.fixture(scope="module")
def results(run):
    return run(STUDY)


def test_a_statistic_of_ones_own_is_in_the_tables_and_has_a_figure(results):
    runs = results.read("replicates", procedure="Kept")
    medians = runs.groupby("survey_bias")[["kept", "early"]].median()
    for name in ("answer", "scenarios"):
        row = printed(results, name).query("Procedure == 'Kept'").iloc[0]
        shown = row.filter(regex="with no bycatch|ycatch.*9").tolist()
        numbers = [float(text.replace(",", "")) for text in shown]
        assert numbers == pytest.approx(medians.iloc[0].tolist(), rel=0.005)
    assert "statistic" in figures_in(results.folder) and "could not be" not in page_of(results)
    kept, early = results.figure("statistic", procedure="Kept").axes
    assert markers(kept) == [[x, pytest.approx(y)] for x, y in medians["kept"].items()]
    assert (dashed_levels(kept), dashed_levels(early)) == ({0.9}, set())


def test_the_comparison_is_the_stored_one(results, terminal):
    rows, stored = printed(results, "comparison"), results.read("comparison")
    base = stored[stored["survey_bias"] == 1]
    assert len(rows) == len(base) and "against Kept" in terminal(results)
    for shown, row in zip(rows.to_dict("records"), base.itertuples(), strict=True):
        difference = float(shown["Difference (95 % interval)"].split()[0].replace(",", ""))
        assert difference == pytest.approx(row.difference, rel=0.005)
        assert (shown["Beyond chance"] == "no") == (row.lower <= 0 <= row.upper)
        assert shown["Beyond chance"] in ("no", "more" if row.difference > 0 else "less")
    assert set(rows["Beyond chance"]) == {"more", "less", "no"}


def test_a_frontier_joins_only_rules_that_are_equally_safe(results):
    figure = results.figure("trade-off", show="kept")
    lines = [line.get_xydata().tolist() for line in figure.axes[0].lines]
    for probability in (0.5, 0.9):
        own = results.read("summary", survey_bias=1, tune_probability=probability)
        points = own.sort_values("percentile")[["mean_bycatch_median", "kept_median"]]
        assert points.to_numpy().tolist() in lines
    assert "Trial, P = 0.9" in words(figure)
    for name in ("trade-off", "sweep", "sweep-2", "statistic"):
        assert_legible(results.figure(name, width="85mm"))
