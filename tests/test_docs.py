"""The manual's commands run as written, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = {"tutorial-your-own-stock": "my-stock", "tutorial-strandings": "strandings"}


def follow(page, folder):
    """Save each block that names a file, and run each block of shell or Python, in order."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    printed = ""
    for language, text in re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    ):
        if named := re.match(r"# file: (\S+)\n", text):
            (folder / named[1]).parent.mkdir(exist_ok=True)
            (folder / named[1]).write_text(text[named.end() :], encoding="utf-8")
        elif language in ("sh", "python"):
            line = ["bash", "-e", "-c", text] if language == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stderr}"
            printed += done.stdout
    return printed


@pytest.mark.skipif(not shutil.which("bash"), reason="the tutorials are written for a POSIX shell")
@pytest.mark.parametrize("page", TUTORIALS)
def test_a_tutorial_ends_with_a_plot_and_the_limit_of_its_tuning(page, tmp_path):
    import mse

    printed = follow(ROOT / "docs" / f"{page}.md", tmp_path)
    results = mse.read_results(tmp_path / "results" / TUTORIALS[page])
    factor = results.tuning["value"][0]
    estimate, cv = (13_500, 0.22) if "stock" in page else (30_000, 0.25)
    limit = mse.limit("pbr", estimate=estimate, cv=cv, recovery_factor=factor)["whole_animals"][0]
    assert 0.1 < factor < 0.7
    assert re.search(rf"\b{limit} animals", printed)
    assert (results.folder / "figures" / "recovery-delay.png").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p.stem not in TUTORIALS], ids=lambda p: p.stem
)
def test_the_commands_of_a_page_run(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]
