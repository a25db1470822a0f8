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
from mse.errors import InputError
from mse.reporting.study.figures import fans, trade_off
from tests.reporting import studies
from tests.reporting.layout import assert_legible
from tests.reporting.test_conclusions import words
from tests.reporting.test_study_report import figures_in, page_of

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
    assert "--show            delay; share; status; bycatch" in text
    assert re.search(r"^  survey.interval +3; 6; 12$", text, re.M)
    assert "\nsweep\n" in text and "\nheat-map-status\n" in text


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("delay", "no figure 'delay'. Choose from: break-even, recovery-delay, sweep"),
        ("--x survey.bias", "name the figure"),
        ("sweep --x survey.cv", "Choose from: survey.interval; bycatch.bias; recovery_factor."),
        ("sweep --hold survey.interval=5", "no '5'. Choose from: 3; 6; 12."),
        ("sweep --hold survey.interval", "a name, then ="),
        ("sweep --hold years=5", "Choose from: survey.interval; bycatch.bias."),
        ("sweep --procedure CLA", "Choose from: Trial."),
        ("sweep --show limit", "Choose from: delay; share; status; bycatch."),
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
        (line,) = (line for line in axes.lines if line.get_marker() == "s")
        assert line.get_ydata().tolist() == stored["final_status_median"].tolist()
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

    monkeypatch.setattr(fans, "drawing", broken)
    monkeypatch.setattr(trade_off, "_draw", broken)
    study = {"replicates": 2, "years": 2, "procedure": studies.pbr("PBR")}
    results = mse.run(study, out=tmp_path, jobs=1, progress=False)
    assert len(results.summary) == 2 and figures_in(tmp_path) == {"recovery-delay"}
    assert page_of(results).count("could not be drawn") == 2
