"""The examples in docs/developing.md: a new statistic is one entry, and a new figure one file."""

import re
import sys
from pathlib import Path

from mse.evaluation import statistics
from mse.reporting import figures
from tests.reporting import studies
from tests.reporting.layout import assert_legible
from tests.reporting.reading import figures_in, markers, words

PAGE = (Path(__file__).parents[2] / "docs" / "developing.md").read_text(encoding="utf-8")
STUDY = {"replicates": 3, "years": 8, "procedure": studies.pbr("PBR")}


def example(heading):
    return re.search(rf"## {heading}\n.*?```py\n(.*?)```", PAGE, re.S)[1]


def test_a_new_statistic_is_one_entry(run, monkeypatch):
    ((name, entry),) = eval(f"{{{example('Adding a statistic')}}}", vars(statistics)).items()
    monkeypatch.setitem(statistics.STATISTICS, name, entry)
    results = run(STUDY, report=False)
    peaks = results.read("single_replicates", procedure="PBR").groupby("replicate")["bycatch"].max()
    figure = results.figure("statistic", show=name)
    assert [x for x, _ in markers(figure.axes[0])] == [peaks.median()]
    assert "Largest yearly bycatch (animals)" in words(figure)


def test_a_new_figure_is_one_file(run, monkeypatch, tmp_path, request):
    (tmp_path / "recovered.py").write_text(example("Adding a figure"))
    monkeypatch.setattr(figures, "__path__", [*figures.__path__, str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop("mse.reporting.figures.recovered"))
    results = run(STUDY)
    assert "recovered" in figures_in(results.folder)
    figure = results.figure("recovered", width="85mm")
    assert [bar.get_width() for bar in figure.axes[0].patches] == [results.summary["p_target"][1]]
    assert_legible(figure)
