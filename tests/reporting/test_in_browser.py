import os
import re
import shutil
from pathlib import Path

import pytest

import mse
from tests.reporting.browser import launched

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM or os.name != "posix", reason="needs Chromium on PATH")
A4_TEXT_WIDTH = 657  # pixels


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with launched(CHROMIUM, tmp_path_factory.mktemp("profile")) as page:
        yield page


@pytest.fixture
def assessment(tmp_path):
    folder = tmp_path / "assessment"
    shutil.copytree(Path(__file__).parents[1] / "assessment" / "format-1", folder)
    mse.report(folder)
    return mse.read_assessment(folder)


@pytest.mark.parametrize("stored", ["crossed", "stocks", "many", "assessment"])
def test_the_report_stands_alone_and_fits_screen_and_paper(page, stored, request, tmp_path):
    results = request.getfixturevalue(stored)
    alone = tmp_path / "report.html"
    shutil.copy(results.folder / "report.html", alone)
    assert page.open(alone) == ([], [])
    assert page.value("document.title").removeprefix("Assessment: ") == results.manifest["name"]
    assert page.value("document.scripts.length") == 0
    widths = page.value("[...document.images].map(image => image.naturalWidth)")
    width = 1500 if stored == "assessment" else int(170 / 25.4 * 200)
    assert widths == [width] * len(list(results.folder.glob("figures/*.png")))
    assert page.value("[...document.links].every(link => document.querySelector(link.hash))")
    for media, width in (("screen", 400), ("screen", 1100), ("print", A4_TEXT_WIDTH)):
        assert page.overflow(media, width) <= 0, (media, width)


@pytest.mark.parametrize("keep_policy", [True, False])
def test_the_browser_would_notice_an_error_or_a_request(page, stocks, tmp_path, keep_policy):
    text = (stocks.folder / "report.html").read_text(encoding="utf-8")
    if not keep_policy:
        text = re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", text)
    shutil.copy(stocks.folder / "figures" / "trade-off.png", tmp_path / "beside.png")
    for number, (extra, noticed) in enumerate(
        [("<script>console.error('planted')</script>", 0), ('<img src="beside.png">', 1)]
    ):
        path = tmp_path / f"{number}.html"
        path.write_text(text.replace("</body>", f"{extra}</body>"), encoding="utf-8")
        assert page.open(path)[noticed], extra


def test_the_browser_would_notice_a_page_too_wide(page, tmp_path):
    path = tmp_path / "wide.html"
    path.write_text('<!DOCTYPE html><div style="width: 900px">wide</div>')
    page.open(path)
    assert page.overflow("print", A4_TEXT_WIDTH) > 200
