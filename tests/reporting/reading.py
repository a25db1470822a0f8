"""Reading a report, the terminal and a figure, as a user would."""

import html
import re
from pathlib import Path

import pandas as pd
from matplotlib.text import Text

from mse.reporting.design import Design
from mse.reporting.report import findings

CASES = Path(__file__).parents[1] / "cases"


def case(number):
    return min(CASES.glob(f"**/{number}-*.toml"))


def flat(text):
    return " ".join(text.split())


def plain(markup):
    return flat(html.unescape(re.sub("<[^>]*>", "", markup.replace("<br>", "; "))))


def page_of(results):
    return (results.folder / "report.html").read_text(encoding="utf-8")


def figures_in(folder, ending="png"):
    return {path.stem for path in folder.glob(f"figures/*.{ending}")}


def printed(results, name):
    """A table of the page."""
    table = re.search(rf'<table class="{name}">.*?</table>', page_of(results), re.S)[0]
    head, *rows = (
        [plain(cell) for cell in re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.S)]
        for row in re.findall(r"<tr\b.*?</tr>", table, re.S)
    )
    return pd.DataFrame(rows, columns=head)


def table(results, name="answer"):
    """A table that the page and the terminal share, by its first column. No figure is drawn."""
    section = next(one for one in findings(Design(results), brief=False) if one.name == name)
    return section.table.map(flat).set_index(section.table.columns[0])


def words(figure):
    return flat(" ".join(text.get_text() for text in figure.findobj(Text)))


def markers(axes, marker="o"):
    """The points that have this marker, filled or hollow, from left to right."""
    lines = (line for line in axes.lines if line.get_marker() == marker)
    return sorted(point for line in lines for point in line.get_xydata().tolist())


def dashed_levels(axes, upright=True):
    lines = [line for line in axes.lines if line.get_color() == "black"]
    return {float(line.get_data()[upright][0]) for line in lines}
