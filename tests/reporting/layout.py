"""Whether a figure can be read, judged from where Matplotlib's renderer puts each text."""

import itertools

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def _boxes(figure):
    """Each text that is drawn, less the blank above and below its letters."""
    drawn, draw = [], Text.draw

    def noting(text, renderer):
        if text.get_visible() and text.get_text().strip():
            box = text.get_window_extent(renderer)
            drawn.append((text.get_text(), box.padded(-0.12 * text.get_size() * figure.dpi / 72)))

    figure.set_dpi(300)  # at a screen's resolution, hinting changes the widths
    renderer = FigureCanvasAgg(figure).get_renderer()
    Text.draw = noting
    try:
        with renderer._draw_disabled():
            figure.draw(renderer)
    finally:
        Text.draw = draw
    return drawn


def faults(figure):
    boxes, page = _boxes(figure), figure.bbox
    found = [
        f"{text!r} leaves the page"
        for text, box in boxes
        if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    corners = [(text, box.extents.tolist()) for text, box in boxes]
    for (one, a), (other, b) in itertools.combinations(corners, 2):
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]:
            found.append(f"{one!r} overlaps {other!r}")
    return found


def assert_legible(figure):
    found = faults(figure)
    assert not found, found
