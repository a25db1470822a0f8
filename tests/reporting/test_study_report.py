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
from mse.reporting.study import verdicts as study_verdicts
from mse.reporting.study.design import Design
from mse.reporting.study.verdicts import Verdicts
from tests.reporting import studies

CHANGES = {
    "Base case": "base",
    "Bycatch bias = 0.5": "bycatch.bias=0.5",
    "Bycatch bias = 2": "bycatch.bias=2",
    studies.SCRIPT: studies.SCRIPT,
}


def page_of(results):
    return (results.folder / "report.html").read_text(encoding="utf-8")


def figures_in(folder, ending="png"):
    return {path.stem for path in folder.glob(f"figures/*.{ending}")}


def tables(page, kind):
    """The text of each table of a class, by row and cell."""

    def text(cell):
        return " ".join(html.unescape(re.sub("<[^>]*>", "", cell)).split())

    return [
        [
            [text(cell) for cell in re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.S)]
            for row in re.findall(r"<tr\b.*?</tr>", table, re.S)
        ]
        for table in re.findall(rf'<table class="[^"]*\b{kind}">.*?</table>', page, re.S)
    ]


def mark(row):
    return ("✓" if row.met else "✗") + "?" * (row.lower <= row.required <= row.upper)


def test_the_sections_come_in_a_committee_s_order(crossed):
    sections = re.findall(r'<h2 id="([^"]*)"', page_of(crossed))
    assert sections[0] == "borne"
    assert sections[1:] == ["tuned", "objectives", "figures", "trade-off", "settings", "scenarios"]


def test_each_outcome_of_a_tuning_is_stated(crossed):
    (table,) = tables(page_of(crossed), "tunings")
    tuned = crossed.tuning.iloc[1]
    assert [row[2] for row in table[1:]] == ["none", str(tuned.value), "0.2 (a bound)"]
    assert table[2][0] == studies.SCRIPT
    assert table[2][3] == f"{tuned.lower:.4g} to {tuned.upper:.4g}"
    assert table[2][5] == "Survey bias = 1.2"
    assert "left out of the scenarios" in page_of(crossed)


def test_every_verdict_is_the_stored_one(crossed):
    stored, seen = crossed.objectives, []
    names = list(stored["procedure"].unique())
    for (change,), _, *rows in tables(page_of(crossed), "by-scenario"):
        for status, bias, interval, *cells in rows:
            scenario = stored[
                (stored["change"] == CHANGES[change])
                & (stored["population_initial_status"] == float(status))
                & (stored["survey_bias"] == float(bias))
                & (stored["survey_interval"] == int(interval))
            ]
            assert list(scenario["procedure"]) == names
            for row, cell in zip(scenario.itertuples(), cells, strict=True):
                error = f" ± {row.probability_se:.3f}" if row.probability_se else ""
                assert cell == f"{mark(row)} {row.probability:.3f}{error}"
                seen.append(mark(row))
    assert len(seen) == len(stored)
    assert set(seen) == {"✓", "✓?", "✗?", "✗"}


def test_the_counts_add_up_the_stored_verdicts(crossed):
    stored, page = crossed.objectives, page_of(crossed)
    (overview,), (by_change,) = tables(page, "overview"), tables(page, "by-change")
    procedures = stored.groupby("procedure", sort=False)
    for line, (_, rows) in zip(overview[1:], procedures, strict=True):
        close = sum("?" in mark(row) for row in rows.itertuples())
        assert line[2].endswith(f" {rows['met'].sum()} of 48" + f" ({close} close)" * (close > 0))
        assert line[3].split()[1] == f"{rows['probability'].min():.3f}"
    for change, *cells in by_change[1:]:
        met = (
            stored[stored["change"] == CHANGES[change]]
            .groupby("procedure", sort=False)["met"]
            .sum()
        )
        assert [int(cell.split()[1]) for cell in cells] == list(met)


def test_one_failing_subpopulation_fails_the_scenario(stocks):
    base = stocks.read("objectives", scenario="base", procedure="PBR")
    assert base.groupby("subpopulation")["met"].all().tolist() == [True, False]
    page = page_of(stocks)
    line = tables(page, "overview")[0][2]
    assert line[2].startswith("✗ 1 of 2")
    assert line[4].startswith("Base case; subpopulation 1; P(status")
    rows = tables(page, "by-scenario")[0][1:]
    assert [row[:2] for row in rows] == [
        [s, n] for s in ("Base case", "careful") for n in ("0", "1", "All together")
    ]
    assert re.fullmatch(r"\(1\) ✗.*\(2\) .*", rows[1][3])
    assert "(2) P(status never below 0.55) ≥ 0.8" in page
    assert 'id="tuned"' not in page


def test_the_trade_off_table_is_the_stored_base_case(stocks):
    (table,) = tables(page_of(stocks), "trade-off")
    stored = stocks.read("summary", scenario="base")
    for line, row in zip(table[1:], stored.itertuples(), strict=True):
        assert line[:2] == [row.procedure, str(row.subpopulation)]
        assert float(line[4]) == pytest.approx(row.mean_bycatch, rel=0.005)
        assert float(line[5][:-1]) == pytest.approx(100 * row.mean_bycatch_rate, rel=0.05)
        assert float(line[6]) == round(row.final_status_median, 3)
    assert table[-1][-3:-1] == ["not by year 60", "100%"]


def test_a_long_table_keeps_the_hardest_scenarios_and_says_so(many):
    page = page_of(many)
    rows = tables(page, "by-scenario")[0][1:]
    failures = (~many.read("objectives", procedure="PBR")["met"]).sum()
    assert len(rows) == study_verdicts.MOST_SCENARIOS < len(many.scenarios)
    assert 0 < failures == sum(row[-1].startswith("✗") for row in rows)
    assert "Of the 651 scenarios" in page
    assert len(page) < 1_500_000


def test_verdicts_do_not_depend_on_how_much_is_read_at_once(crossed, monkeypatch):
    whole = Verdicts(Design(crossed))
    monkeypatch.setattr(study_verdicts, "_ROWS_AT_ONCE", 1)
    assert Verdicts(Design(crossed)).overview == whole.overview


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
    assert [len(row) for row in tables(page, "by-scenario")[0]] == [2, 2]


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
    modules = (
        "break_even, fans, heat_maps, recovery, robustness, trade_off, tuning_curves, uncertainty"
    )
    code = f"import sys; from mse.reporting.study.figures import {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "matplotlib" in loaded and "pandas" not in loaded
