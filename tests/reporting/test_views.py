"""`mse figure` and `results.figure`: a user's choices are obeyed, or refused with a list."""

import re
import shlex
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import mse
from mse.cli import app
from mse.drawing.intervals import Intervals
from mse.errors import InputError
from mse.reporting.figures import trajectories
from tests.reporting import studies
from tests.reporting.layout import assert_legible
from tests.reporting.reading import figures_in, markers, page_of, words

TRIAL = "Trial, recovery_factor=0.2"


@pytest.fixture
def command(swept, tmp_path, monkeypatch, capsys):
    def printed(line):
        app(["figure", str(swept.folder), *shlex.split(line)], standalone_mode=False)
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return printed


def test_a_journals_figure_with_its_caption_and_numbers(swept, command, tmp_path):
    out = command(
        f"recovery-delay --x survey.interval --hold bycatch.bias=2.0 --procedure '{TRIAL}' "
        "--show share --label 'x=Interval $t$' --out fig.svg --width 85mm --font 'dejavu serif' "
        "--font-size 9 --data fig.csv"
    )
    svg = ElementTree.parse(tmp_path / "fig.svg").getroot()
    assert float(svg.get("width").removesuffix("pt")) == pytest.approx(85 / 25.4 * 72)
    (label,) = (text for text in svg.iter() if text.text == "Interval $t$")
    assert re.search("9px.*'DejaVu Serif'", label.get("style"))
    drawn = " ".join(" ".join(svg.itertext()).split())
    assert "Runs of 60 years, with initial status = 0.5, bycatch bias = 2" in drawn
    assert "The delay is how much later" in out and "The delay is how" not in drawn
    data, stored = pd.read_csv("fig.csv"), swept.read("summary", procedure=TRIAL, bycatch_bias=2.0)
    columns = ["survey_interval", "recovery_factor", "delay_replicates"]
    columns += [f"recovery_delay_share_{level}" for level in ("q05", "median", "q95")]
    pd.testing.assert_frame_equal(data[columns], stored[columns], check_dtype=False)


def test_each_kind_of_file(command, tmp_path):
    command("sweep")
    pdf = (tmp_path / "sweep.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    command("sweep --out a.TIFF --width 4in --dpi 50 --data a.xlsx")
    with Image.open(tmp_path / "a.TIFF") as image:
        assert (image.format, image.width) == ("TIFF", 200)


def test_the_listing_has_each_figure_with_its_choices(swept, command):
    text = command("")
    assert re.search(r"^break-even\n  --x +survey.interval; bycatch.bias\n", text, re.M)
    assert "--show            delay; share; status; bycatch; probability; start_status" in text
    assert re.search(r"^  survey.interval +3; 6; 12$", text, re.M)
    assert "\nsweep\n" in text and "\nheat-map-status\n" in text


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("delay", "no figure 'delay'. Choose from: break-even, recovery-delay, sweep"),
        ("sweep --panels survey.interval --panels bycatch.bias", "--panels: .*takes only one"),
        ("heat-map --show delay --show status", "--show: .*takes only one"),
        ("--x survey.bias", "name the figure"),
        ("sweep --x survey.cv", "Choose from: survey.interval; bycatch.bias; recovery_factor."),
        ("sweep --hold survey.interval=5", "no '5'. Choose from: 3; 6; 12."),
        ("sweep --hold survey.interval", "a name, then ="),
        ("sweep --hold years=5", "Choose from: survey.interval; bycatch.bias."),
        ("sweep --procedure CLA", "Choose from: Trial."),
        ("sweep --show limit", "Choose from: delay; share; status; bycatch; probability"),
        ("sweep --subpopulation 1", "Choose from: 0."),
        ("sweep --label z=Z", "--label: these results have no 'z'"),
        ("trade-off --x survey.interval", "--x: this figure has no such choice"),
        ("heat-map --x bycatch.bias --hold bycatch.bias=1", "already held"),
        ("heat-map --hold bycatch.bias=1", "needs two settings"),
        ("sweep --width 85", "not a width with its unit"),
        ("sweep --width 85mm --font-size 14", "give 98mm to 600mm"),
        ("sweep --font-size nan", "from 4 to 40"),
        ("sweep --font Nonesuch", "not installed. Choose from: .*DejaVu Sans"),
        ("sweep --out a.jpg", "should end in one of .pdf"),
        ("sweep --data a.txt", "should end in .csv or .xlsx"),
    ],
)
def test_a_choice_that_cannot_be_met_says_what_can(line, said, command, tmp_path):
    with pytest.raises(InputError, match=said):
        command(line)
    assert not list(tmp_path.iterdir())


def test_panels_share_their_scales_and_each_has_its_own_scenarios(swept):
    figure = swept.figure(
        "recovery-delay", x="bycatch.bias", panels="survey.interval", show="status"
    )
    assert isinstance(figure, Figure) and len({axes.get_ylim() for axes in figure.axes}) == 1
    for axes, interval in zip(figure.axes, (3, 6, 12), strict=True):
        stored = swept.read("summary", procedure=TRIAL, survey_interval=interval)
        assert [y for _, y in markers(axes, "s")] == stored["final_status_median"].tolist()
    assert_legible(figure)


def test_an_arrow_is_open_where_every_marker_is_filled(crossed):
    lines = [line for axes in crossed.figure("recovery-delay").axes for line in axes.lines]
    arrows = [line for line in lines if not isinstance(line.get_marker(), str | tuple)]
    assert arrows and {line.get_markerfacecolor() for line in arrows} == {"none"}


def test_a_subpopulation_is_chosen_and_labels_are_the_users(stocks):
    labels = {"PBR": "The rule", "1": "Inshore", "note": ""}
    figure = stocks.figure("trajectories", subpopulation=1, labels=labels, show="status")
    assert set(figure.data["subpopulation"]) == {1}
    assert "The rule" in words(figure) and "Inshore" in words(figure)
    assert "Runs of" not in words(figure) and "Runs of 60 years" in figure.caption


def test_a_figure_that_fails_costs_nothing_else(tmp_path, monkeypatch, caplog):
    def broken(*arguments):
        raise ZeroDivisionError("a fault of ours")

    monkeypatch.setattr(trajectories, "drawing", broken)
    monkeypatch.setattr(Intervals, "_blanks", lambda self, *_: self.upright and broken())
    study = {"replicates": 2, "years": 2, "procedure": studies.pbr("PBR")}
    results = mse.run(study, out=tmp_path, jobs=1, progress=False)
    assert len(results.summary) == 2 and figures_in(tmp_path) == {"recovery-delay"}
    assert page_of(results).count("could not be drawn") == 2


def test_a_name_with_an_equals_sign_can_be_relabelled(command, tmp_path):
    command(f"recovery-delay --label '{TRIAL}=Low, F=0.2' --out a.svg")
    assert ">Low, F=0.2</text>" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("show", ["min_status", "limit_change", "recovery_year"])
def test_any_statistic_is_drawn_against_any_setting(swept, show):
    choices = {"x": "survey.interval", "panels": "bycatch.bias", "procedure": TRIAL, "show": show}
    figure = swept.figure("statistic", **choices)
    runs = swept.read("replicates", procedure=TRIAL, bycatch_bias=1.0)
    medians = runs.groupby("survey_interval")[show].median()
    assert markers(figure.axes[0], "s") == [[x, pytest.approx(y)] for x, y in medians.items()]
    assert_legible(figure)
    cells = swept.figure("heat-map", procedure=TRIAL, show=show).axes[0].texts[-6:-3]
    assert [float(text.get_text()) for text in cells] == pytest.approx(medians.tolist(), rel=0.05)


def test_the_probability_is_drawn_with_its_interval_and_requirement(swept):
    (axes,) = swept.figure("sweep", show="probability").axes
    stored = swept.read("objectives", survey_interval=6, bycatch_bias=1.0).iloc[1:]
    assert markers(axes) == stored[["recovery_factor", "probability"]].to_numpy().tolist()
    bars = axes.lines[0].get_ydata().reshape(-1, 3)[:, :2]
    assert bars.tolist() == stored[["lower", "upper"]].to_numpy().tolist()
    assert axes.lines[-1].get_ydata() == [0.8, 0.8]


def test_trajectories_show_any_series(swept):
    figure = swept.figure("trajectories", show=["limit", "relative_to_no_bycatch"], procedure=TRIAL)
    stored = swept.read("trajectories", procedure=TRIAL, survey_interval=6, bycatch_bias=1.0)
    medians = [axes.lines[0].get_ydata()[:-1].tolist() for axes in figure.axes[::2]]
    assert medians == [
        stored[f"{x}_median"].tolist()[:-1] for x in ("limit", "relative_to_no_bycatch")
    ]
    assert_legible(figure)


def test_a_sweep_has_one_colour_and_is_joined_into_a_frontier(swept):
    stored = swept.read("summary", survey_interval=6, bycatch_bias=1.0).iloc[1:]
    axes = swept.figure("trade-off").axes[0]
    points = stored[["mean_bycatch_median", "final_status_median"]].to_numpy().tolist()
    assert points in [line.get_xydata().tolist() for line in axes.lines if line.get_ls() == "-"]
    assert [text.get_text() for text in axes.texts] == ["0.02", "0.2", "0.4"]
    (axes,) = swept.figure("recovery-delay", show="delay", panels=[]).axes[:1]
    assert len({line.get_color() for line in axes.lines if line.get_marker() in list("os^")}) == 1
    axes = swept.figure("sweep").axes[1]
    assert markers(axes) == stored[["recovery_factor", "mean_bycatch_median"]].to_numpy().tolist()


def test_figures_are_drawn_into_the_users_own(swept):
    whole = Figure(figsize=(7, 4), layout="constrained")
    left, right = whole.subfigures(1, 2)
    assert swept.figure("recovery-delay", into=left, hold={"bycatch.bias": 1}) is left
    swept.figure("break-even", into=right)
    assert (len(left.axes), len(right.axes)) == (2, 1) and len(right.data) == 9
    assert whole.get_size_inches().tolist() == [7, 4]
    assert_legible(whole)
    assert left.axes[0].bbox.x1 < 3.5 * whole.dpi < right.axes[0].bbox.x0
    with pytest.raises(InputError, match="layout='constrained'"):
        swept.figure("sweep", into=Figure())
