"""What is drawn is what is stored. The tables are searched by value, as a user would."""

import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

from mse.drawing import lettering
from mse.drawing.marks import Look
from mse.drawing.words import percentage, probability_text
from tests.reporting import studies
from tests.reporting.layout import assert_legible

LOOK = Look.of(studies.LONG, 3, 3)  # its place in the file, although the first was never run
DEPLETED = {"population.initial_status": 0.4}
HELD = {"survey_bias": 1.0, "survey_interval": 10}


@pytest.fixture(scope="module")
def figures(crossed):
    return crossed.figures()


def markers(axes, look=LOOK, along=0):
    lines = [line for line in axes.lines if line.get_marker() == look.marker]
    assert {line.get_color() for line in lines} == {look.colour}
    points = np.vstack([line.get_xydata() for line in lines])
    return points[points[:, along].argsort()]


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def test_recovery_delay_shows_the_stored_quantiles_and_those_not_reached(crossed):
    stored = crossed.read("summary", procedure=studies.LONG, change="base", **HELD)
    stored = stored.sort_values("population_initial_status")
    figure = crossed.figure("recovery-delay", x="population.initial_status")
    delay, status = figure.axes
    assert markers(status)[:, 1].tolist() == stored["final_status_median"].tolist()
    assert markers(status)[:, 0] == pytest.approx([0.1, 0.4, 0.99], abs=0.04)
    bars = next(line for line in status.lines if line.get_color() == LOOK.colour).get_ydata()
    expected = stored[["final_status_q05", "final_status_q95"]].to_numpy()
    assert (bars.reshape(-1, 3)[:, :2] == expected).all()

    medians, never = markers(delay)[:, 1], np.isinf(stored["recovery_delay_median"]).to_numpy()
    assert never.any() and not never.all()
    assert medians[~never].tolist() == stored["recovery_delay_median"][~never].tolist()
    assert (medians[never] > delay.patches[0].get_y()).all()
    assert delay.get_yticklabels()[-1].get_text() == "not by\nyear 110"
    shares = {
        text.get_position()[0]: text.get_text() for text in delay.texts if "%" in text.get_text()
    }
    for place, share in zip(markers(delay)[:, 0], stored["never_recovered"], strict=True):
        assert shares.get(place, "0%") == f"{share:.0%}"
    assert "110 years, with survey bias = 1, years between surveys = 10" in words(figure)


def test_the_fans_are_those_of_the_paper_s_initial_statuses(crossed, figures):
    panels = np.reshape(figures["trajectories"].axes, (3, 2, 2))  # procedure, quantity, scenario
    for column, start in enumerate((0.1, 0.99)):
        stored = crossed.read(
            "trajectories",
            procedure=studies.LONG,
            change="base",
            population_initial_status=start,
            **HELD,
        )
        status, rate = panels[2, :, column]
        np.testing.assert_array_equal(status.lines[0].get_ydata(), stored["status_median"])
        np.testing.assert_allclose(rate.lines[0].get_ydata(), 100 * stored["bycatch_rate_median"])
        band = status.collections[0].get_paths()[0].vertices[:, 1]
        assert (band.min(), band.max()) == (stored["status_q05"].min(), stored["status_q95"].max())
        assert status.lines[0].get_color() == LOOK.colour


def test_robustness_has_each_change_and_hollows_the_failures(crossed):
    where = {"procedure": studies.LONG, "population_initial_status": 0.4, **HELD}
    stored, met = crossed.read("summary", **where), crossed.read("objectives", **where)["met"]
    axes = crossed.figure("robustness", hold=DEPLETED).axes[2]
    points = markers(axes)
    assert points[points[:, 1].argsort(), 0].tolist() == stored["final_status_median"].tolist()
    (hollow,) = (line for line in axes.lines if line.get_markerfacecolor() == "white")
    assert 0 < met.sum() < len(met)
    assert hollow.get_ydata().tolist() == np.flatnonzero(~met).tolist()


@pytest.mark.parametrize(
    ("name", "table", "column"),
    [
        ("heat-map", "objectives", "probability"),
        ("heat-map-status", "summary", "final_status_median"),
    ],
)
def test_each_cell_of_a_heat_map_is_its_scenario(crossed, figures, name, table, column):
    for axes, interval in zip(figures[name].axes[-2:], (5, 10), strict=True):
        where = {"procedure": studies.LONG, "change": "base", "survey_interval": interval}
        layout = {"index": "survey_bias", "columns": "population_initial_status"}
        stored = crossed.read(table, **where).pivot(**layout, values=column)
        met = crossed.read("objectives", **where).pivot(**layout, values="met")
        written = [float(text.get_text()) for text in axes.texts if text.get_text()[1] == "."]
        assert written == pytest.approx(stored.to_numpy().ravel(), abs=0.0099)
        grey = axes.collections[0].get_array()[..., :3] @ [0.299, 0.587, 0.114]
        assert (grey[met] > 0.8).all() and (grey[~met] < 0.45).all()
        assert [label.get_text() for label in axes.get_xticklabels()] == ["0.1", "0.4", "0.99"]


def test_the_trade_off_pairs_bycatch_with_status(crossed):
    where = {"procedure": studies.LONG, "change": "base", "population_initial_status": 0.4, **HELD}
    stored = crossed.read(
        "summary", columns=["mean_bycatch_median", "final_status_median"], **where
    )
    assert (
        markers(crossed.figure("trade-off", hold=DEPLETED).axes[0]).tolist()
        == stored.to_numpy().tolist()
    )


def test_the_tuning_curve_is_that_of_the_deciding_scenario(crossed, figures):
    tuning, axes = crossed.tuning.iloc[1], figures["tuning"].axes[1]
    stored = crossed.read("tuning_curve", procedure=tuning.procedure, scenario="survey.bias=1.2")
    points = markers(axes, Look.of("", 1, 1))
    assert points.tolist() == stored[["value", "probability"]].to_numpy().tolist()
    required, value = axes.lines[-2:]
    assert (required.get_ydata()[0], value.get_xdata()[0]) == (0.5, tuning.value)
    band = axes.patches[0]
    assert [band.get_x(), band.get_x() + band.get_width()] == pytest.approx(
        [tuning.lower, tuning.upper]
    )
    for phrase in ("No value meets the objective", "the hardest of 2", "Every value tried passes"):
        assert phrase in words(figures["tuning"])


def test_no_text_collides_or_leaves_a_narrow_figure(crossed, figures):
    for name in figures:
        assert_legible(crossed.figure(name, width="85mm"))


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 6])
def test_every_kind_of_figure_is_legible_at_each_size(run, count):
    results = run(studies.every_kind(count), report=False)
    figures = results.figures()
    assert len({name.rstrip("-23") for name in figures}) == 11
    for name, figure in figures.items():
        assert_legible(figure)
        if not name[-1].isdigit():
            assert_legible(results.figure(name, width="85mm"))
            assert_legible(results.figure(name, width="85mm", font="DejaVu Serif", font_size=10))


def test_subpopulations_are_drawn_apart(stocks):
    panels = stocks.figure("recovery-delay").axes
    assert [axes.get_xlim() for axes in panels[:2]] == [axes.get_xlim() for axes in panels[2:]]
    for stock, axes in enumerate(panels[1::2]):
        stored = stocks.read("summary", procedure="PBR", subpopulation=stock)
        assert (
            markers(axes, Look.of("", 0, 0), along=1)[:, 0].tolist()
            == stored["final_status_median"].tolist()
        )
    apart = {path.stem for path in stocks.folder.glob("figures/*-subpopulation-*.png")}
    assert apart == {
        f"{name}-subpopulation-{n}" for name in ("trajectories", "robustness") for n in "01"
    }


def test_twenty_procedures_with_initial_status_in_vary(run):
    study = {
        "replicates": 2,
        "years": 2,
        "procedure": [studies.pbr(f"rule {n} \U0001d49c\U000f0000", n / 20) for n in range(20)],
        "vary": {"population.initial_status": [0.5], "survey.cv": [0.5]},
    }
    results = run(study, report=False)
    first, last = map(results.figure, ("recovery-delay", "recovery-delay-3"))
    assert [label.get_text() for label in first.axes[1].get_xticklabels()] == ["0.5", "0.99"]
    assert "rule 0 \U0001d49c" in words(first) and "rule 19 \U0001d49c" in words(last)
    assert (
        len({(look.colour, look.marker) for look in map(Look.of, [""] * 24, range(24), range(24))})
        == 24
    )
    with warnings.catch_warnings(action="error"):  # DejaVu Sans lacks that letter
        first.savefig(io.BytesIO(), dpi=30)


@given(st.lists(st.text("aW ._\n\x00é", max_size=80), min_size=1, max_size=5), st.integers(1, 3))
def test_labels_fit_and_differ(names, lines):
    labels = lettering.distinct(names, 1.0, 8, lines)
    assert len(set(labels)) == len(names)
    assert all(lettering.width_of(label, 8) <= 1.0 + 1e-9 for label in labels)
    assert all(label.count("\n") < lines and "\x00" not in label for label in labels)


@given(st.integers(1, 500_000), st.floats(0, 1), st.integers(-2, 2))
def test_rounding_never_contradicts_a_verdict(replicates, required, offset):
    required = round(required, 2)
    probability = min(max(round(required * replicates) + offset, 0), replicates) / replicates
    printed = float(probability_text(probability, required, 2))
    assert (printed >= required) == (probability >= required)
    assert printed == pytest.approx(probability, abs=0.00501)


def test_a_share_is_not_rounded_to_none_or_all():
    assert [*map(percentage, (0, 0.001, 0.5, 0.999, 1))] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_a_drawn_initial_status_is_stated_and_an_absent_delay_explained(run):
    drawn_status = {"distribution": "uniform", "min": 0.85, "max": 0.95}
    study = {"replicates": 9, "years": 2, "procedure": studies.pbr("PBR")}
    results = run(study | {"uncertain": {"population.initial_status": drawn_status}}, report=False)
    text = words(results.figure("recovery-delay"))
    assert f"median initial status is {results.summary['start_status'][0]:.2f}." in text
    assert "All start at or above 0.8 of K, and so have no delay" in text


def test_a_heat_map_too_fine_for_numbers_marks_its_failures(many):
    figure = many.figure("heat-map", width="85mm", show="status")
    (dots,) = figure.axes[0].lines
    assert len(dots.get_xdata()) == (~many.read("objectives", procedure="PBR")["met"]).sum()
    assert_legible(figure)
