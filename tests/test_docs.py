"""The manual's commands run as written and print what it shows, and its links lead somewhere."""

import re
import shutil

import pytest

from tests import manual
from tests.manual import PAGES, ROOT, Output

FIRST_TUTORIAL = "tutorial-your-own-stock"
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem != FIRST_TUTORIAL))
        for page in PAGES
        if re.search(r"^```(sh|python)$", text_of(page), re.M)
    ],
)
def test_a_page_runs_and_shows_what_it_prints_and_draws(page, tmp_path):
    outputs = manual.follow(page, tmp_path)
    assert len(outputs) == len(re.findall(r"^```output", text_of(page), re.M))
    for output in outputs:
        assert output.agrees(), (
            f"The page shows\n{output.shown}\nbut the command prints\n{output.printed}\n"
            f"If that is right: python scripts/redraw_manual.py --only {page.stem}"
        )
    for _, source in manual.pictures(page):
        assert list(tmp_path.glob(source)), f"the page's commands draw no {source}"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R, with the packages in .ci/run")
@pytest.mark.parametrize("page", [page for page in PAGES if "```r\n" in text_of(page)])
def test_a_pages_r_code_runs(page, tmp_path):
    manual.follow(page, tmp_path, with_r=True)
    assert (tmp_path / "block.R").exists()


@pytest.mark.parametrize(
    ("printed", "exactly", "approximately"),
    [
        ("The limit is 1,200\n a year.", True, True),
        ("The limit is 1,210 a year.", False, True),
        ("The limit is 1,300 a year.", False, False),
        ("The limit is 1,200 a month.", False, False),
        ("", False, False),
    ],
)
def test_stale_output_is_noticed(printed, exactly, approximately):
    shown = "The limit is 1,200 a year.\n"
    found = manual.excerpt(f"Done in 3 s.\n\n{printed}\n\nThe report is ready.", shown)
    assert Output(0, 0, shown, found, approximate=False).agrees() == exactly
    assert Output(0, 0, shown, found, approximate=True).agrees() == approximately


@every_page
def test_links_lead_to_a_file_and_a_heading(page):
    links = re.findall(r'\]\((?!https?:)([^)# ]*)#?([^) ]*)(?: "[^"]*")?\)', text_of(page))
    for target, anchor in links:
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]


def test_every_page_and_picture_is_used_and_the_pictures_are_small():
    for page in PAGES[1:]:
        assert any(f"{page.name})" in text_of(other) for other in PAGES if other != page), page
    for picture in [*ROOT.glob("docs/pictures/*"), *ROOT.glob("results/readme/*")]:
        assert any(f"/{picture.name}" in text_of(page) for page in PAGES), picture
        assert picture.stat().st_size < 150_000, picture
