"""Follow a page of the manual as its reader would, in an empty folder.

A block that starts `# file: NAME` is saved under that name, and a comment "uses the files of PAGE"
saves that page's files first. Blocks marked `sh`, `python` and `r` are run, and any other, such as
`console`, is not. No shell reads an `sh` block, so each line must work on Windows too.

A block marked `output` holds paragraphs that the block before it prints. To add one, write its
first words and run scripts/redraw_manual.py. With `output approximate`, numbers may differ by 3 %,
as the CLA's and a fit's do a little between processors.

A picture's title names the file that the page's commands draw. A pattern makes a sheet of several,
and an HTML file is photographed.
"""

from __future__ import annotations

import difflib
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^```(?P<kind>\w+) ?(?P<mark>\w*)\n(?P<text>.*?)^```", re.M | re.S)
_PICTURE = re.compile(r'!\[[^]]+\]\((\S+) "([^"]+)"\)')
_NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?)")
_OPENING = 25  # characters by which a paragraph of output is recognised


@dataclass(frozen=True)
class Output:
    """An `output` block: where it stands, what it shows, and what its command printed there."""

    start: int
    end: int
    shown: str
    printed: str
    approximate: bool

    def agrees(self) -> bool:
        """Whether the words are the same, and the numbers too, or within 3 % if approximate."""
        shown, printed = (
            _NUMBER.split(" ".join(text.split())) for text in (self.shown, self.printed)
        )
        if not self.approximate or shown[::2] != printed[::2]:
            return shown == printed
        return all(_near(*pair) for pair in zip(shown[1::2], printed[1::2], strict=True))


def _near(shown: str, printed: str) -> bool:
    first, second = (float(text.replace(",", "")) for text in (shown, printed))
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return abs(first - second) <= max(0.03 * first, 1.001 * last_digit)


def _paragraphs(text: str) -> list[str]:
    return [part.strip("\n") for part in re.split(r"\n\s*\n", text) if part.strip()]


def excerpt(printed: str, like: str) -> str:
    """For each paragraph of `like`, the printed one that starts the same way and is most alike."""

    def likeness(shown: str, other: str) -> tuple[int, float]:
        first, second = (" ".join(text.split()) for text in (shown, other))
        same_start = sum(first[:count] == second[:count] for count in range(_OPENING))
        return same_start, difflib.SequenceMatcher(None, first, second).ratio()

    choices = _paragraphs(printed) or [""]
    found = [max(choices, key=lambda other: likeness(shown, other)) for shown in _paragraphs(like)]
    return "\n\n".join(found) + "\n"


def pictures(page: Path) -> list[tuple[Path, str]]:
    """Each picture that the page's commands draw, with the file or pattern that they write."""
    found = _PICTURE.findall(page.read_text(encoding="utf-8"))
    return [(page.parent / picture, source) for picture, source in found]


def commands(text: str) -> list[list[str]]:
    """The lines of an `sh` block. No shell reads them, so that they work in any."""
    return [words for line in text.splitlines() if (words := shlex.split(line, comments=True))]


def _saved(block: re.Match[str], folder: Path) -> bool:
    if named := re.match(r"# file: (\S+)\n", block["text"]):
        (folder / named[1]).parent.mkdir(exist_ok=True)
        (folder / named[1]).write_text(block["text"][named.end() :], encoding="utf-8")
    return named is not None


def _run(words: list[str], folder: Path) -> str:
    beside_python = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    in_r = {"PATH": beside_python, "RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(
        [shutil.which(words[0], path=beside_python) or words[0], *words[1:]],
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1", "COLUMNS": "100", **in_r},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, f"{shlex.join(words)}\n{done.stderr}"
    return done.stdout


def follow(page: Path, folder: Path, *, with_r: bool = False) -> list[Output]:
    """Save the page's files in `folder` and run its commands there, in order."""
    text = page.read_text(encoding="utf-8")
    for other in re.findall(r"<!-- uses the files of (\S+) -->", text):
        for block in _BLOCK.finditer((page.parent / other).read_text(encoding="utf-8")):
            _saved(block, folder)

    outputs, printed = [], ""
    for block in _BLOCK.finditer(text):
        if _saved(block, folder):
            continue
        if block["kind"] == "sh":
            printed = "\n".join(_run(words, folder) for words in commands(block["text"]))
        elif block["kind"] == "python":
            printed = _run(["python", "-c", block["text"]], folder)
        elif block["kind"] == "r" and with_r:
            (folder / "block.R").write_text(block["text"], encoding="utf-8")
            printed = _run(["Rscript", "block.R"], folder)
        elif block["kind"] == "output":
            shown, approximate = block["text"], block["mark"] == "approximate"
            outputs.append(Output(*block.span("text"), shown, excerpt(printed, shown), approximate))
    return outputs
