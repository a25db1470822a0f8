import io

import matplotlib
import pytest

from mse.drawing.style import house_style, new_figure, save_figure


@pytest.mark.parametrize("scale", ["log", "symlog"])
@pytest.mark.parametrize("span", [(0.95, 1.05), (2, 6), (20_000, 300_000), (1e-3, 1e4)])
def test_a_logarithmic_axis_is_labelled_in_plain_numbers(scale, span, tmp_path):
    with house_style():
        figure = new_figure(2, 2)
        axes = figure.add_subplot(xscale=scale, yscale=scale)
        axes.plot(span, span)
        save_figure(figure, tmp_path, "figure")
    assert "mathdefault" not in (tmp_path / "figure.svg").read_text(encoding="utf-8")
    labels = [label for label in axes.get_yticklabels(which="both") if label.get_text()]
    assert labels or scale == "symlog"
    for label in labels:
        assert float(label.get_text().replace(",", "")) == pytest.approx(label.get_position()[1])


def _svg_saved_later(name):
    with house_style():
        figure = new_figure(3, 2)
        figure.add_subplot(title=name).plot([0, 1], [0, 50])
    image = io.StringIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return image.getvalue()


def test_a_name_stays_text_and_a_users_settings_change_nothing():
    plain = _svg_saved_later("Bay $x_1_2$")
    assert ">Bay $x_1_2$</text>" in plain
    theirs = {"text.usetex": True, "font.size": 30, "axes.grid": True, "savefig.bbox": "tight"}
    with matplotlib.rc_context(theirs):
        assert _svg_saved_later("Bay $x_1_2$") == plain
        assert matplotlib.rcParams["text.usetex"]
