"""The page as a whole: how it opens and ends, and that users' names stay text."""

import html
import re
import shutil
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.errors import InputError
from mse.files.own import adopt
from mse.files.toml_writing import toml_text
from mse.studies.settings import SETTINGS
from tests.reporting import studies
from tests.reporting.reading import figures_in, page_of, plain, printed


def words_before_the_first_figure(results):
    opening = page_of(results).partition("<body>")[2].partition("<figure>")[0]
    assert opening.count("<table") == 1
    return plain(re.sub("<table.*?</table>", "", opening, flags=re.S)).split()


@pytest.mark.slow
def test_six_procedures_in_120_scenarios_open_with_one_table_and_few_words(run):
    results = run(studies.SIX_BY_120)
    assert (len(results.scenarios), len(printed(results, "answer"))) == (120, 7)
    assert len(words_before_the_first_figure(results)) < 200


def test_the_methods_are_those_of_the_study_and_come_last(stocks, crossed):
    text = plain(page_of(crossed).partition('<h2 id="methods">')[2])
    assert "<h2" not in page_of(crossed).partition('<h2 id="methods">')[2]
    for fact in (
        f"bycatch-mse {mse.__version__}",
        "common dolphin, from Winship & Hammond",
        "carrying capacity K was 5,000",
        "lognormal error, a CV of 0.2",
        f"which gave F = {crossed.tuning['value'][1]:g}",
        "at or above 80% of carrying capacity after 110 years, with probability 0.95",
        "initial status (0.1, 0.4 and 0.99)",
        "48 scenarios had 40 replicates of 110 years (seed 1)",
        "Wade, P. R. (1998)",
    ):
        assert fact in text
    assert "Cooke" not in text and "departures" not in text
    text = plain(page_of(stocks))
    assert "2 subpopulations, each judged alone" in text and "never fall below 55%" in text
    assert "share fished in each area = [[0.1], [1]]" in text


def test_every_table_is_a_plain_rectangle_that_a_word_processor_can_take(crossed):
    tables = re.findall("<table.*?</table>", page_of(crossed), re.S)
    assert len(tables) > 5
    for table in tables:
        assert set(re.findall(r"<(\w+)", table)) <= {
            "table",
            "thead",
            "tbody",
            "tr",
            "th",
            "td",
            "br",
        }
        assert len({len(re.findall(r"<t[hd]\b", row)) for row in table.split("<tr>")[1:]}) == 1


def test_a_reader_meets_labels_and_not_keys(crossed, terminal):
    before = page_of(crossed).partition('<table class="rules">')[0]
    figures = [path.read_text(encoding="utf-8") for path in crossed.folder.glob("figures/*.svg")]
    for text in (before, terminal(crossed), *figures):
        assert [key for key in SETTINGS if "." in key and key in text] == []


def test_a_notebook_shows_the_answer_as_text_and_the_figures_as_pictures(crossed):
    summary = crossed._repr_html_()
    assert "<script" not in summary and "<img" not in summary
    assert studies.SCRIPT in plain(summary)
    assert "common dolphin for 110 years" in plain(summary)
    figures = crossed.figures()
    assert set(figures) == figures_in(crossed.folder)
    assert figures["trade-off"]._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("study", ["crossed", "stocks"])
def test_the_printed_study_file_is_the_same_study(study, request, tmp_path):
    results = request.getfixturevalue(study)
    text = re.search(r'<pre id="study-file">(.*?)</pre>', page_of(results), re.S)[1]
    path = tmp_path / "study.toml"
    path.write_text(html.unescape(text), encoding="utf-8")
    again = mse.load_study(path)
    assert (again.name, again.seed) == (results.manifest["name"], results.manifest["seed"])
    assert again.record.fingerprint == results.manifest["fingerprint"]


WORDS = st.text(max_size=6) | st.sampled_from(["[\n 1,\n]", "{", "a,\u2028 b"])
VALUES = st.recursive(
    WORDS | st.integers(-9, 9) | st.floats(allow_nan=False) | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=10,
)


@given(st.dictionaries(WORDS, VALUES, max_size=4))
def test_any_study_survives_being_written_as_toml(study):
    assert tomllib.loads(toml_text(study)) == study


def test_lists_stay_on_one_line_and_none_is_left_out():
    assert toml_text({"a": [[1, 2], [3]], "b": None}) == "a = [[1, 2], [3]]\n"


def test_names_stay_text_and_out_of_file_names(crossed):
    expected = {"recovery-delay", "tuning", "trajectories", "robustness", "trade-off"}
    expected |= {"heat-map", "heat-map-status"}
    assert figures_in(crossed.folder) == figures_in(crossed.folder, "svg") == expected
    assert "<script" not in page_of(crossed)
    for name in expected:
        svg = ElementTree.parse(crossed.folder / "figures" / f"{name}.svg").getroot()
        assert not [element for element in svg.iter() if element.tag.endswith("script")]
        assert any(text.startswith("_$x^2$") for text in svg.itertext()), name


def test_a_folder_from_its_tuning_to_a_run_with_nothing_attainable(tmp_path):
    mse.tune(studies.HOPELESS, out=tmp_path, jobs=1, progress=False)
    page = mse.report(tmp_path, jobs=1).read_text(encoding="utf-8")
    assert figures_in(tmp_path) == {"tuning"}
    assert "has only been tuned" in page

    figures = tmp_path / "figures"
    for name in ("heat-map.png", "heat-map.svg", "robustness.png", "mine.png", "../kept.png"):
        (figures / name).write_text("old")
    adopt([figures / "heat-map.png", figures / "heat-map.svg"])
    page = page_of(mse.run(studies.HOPELESS, out=tmp_path, jobs=1, progress=False))
    drawn = {"tuning", "recovery-delay", "trajectories"}
    assert figures_in(tmp_path, "svg") == drawn
    assert figures_in(tmp_path) == drawn | {"robustness", "mine"}
    assert (tmp_path / "kept.png").exists()
    assert "No value of recovery_factor" in page


def test_a_damaged_table_is_named_and_the_report_kept(stocks, tmp_path):
    folder = shutil.copytree(
        stocks.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("parts")
    )
    content = bytearray((folder / "trajectories.parquet").read_bytes())
    content[3000:3100] = bytes(100)
    (folder / "trajectories.parquet").write_bytes(content)
    with pytest.raises(InputError, match=r"trajectories\.parquet: is damaged"):
        mse.report(folder, jobs=1)
    assert (folder / "report.html").read_text(encoding="utf-8") == page_of(stocks)


def test_the_workers_that_draw_need_not_load_pandas():
    code = "import sys, mse.drawing.intervals, mse.drawing.views; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "matplotlib" in loaded and "pandas" not in loaded
