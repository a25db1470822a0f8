"""Measure speed and memory, as ratios within one run. Run it on an otherwise idle machine."""

from __future__ import annotations

import argparse
import importlib
import platform
import re
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
PAGE = PROJECT / "docs" / "performance.md"
PARTS = (
    "studies",
    "break_even",
    "figures",
    "advice",
    "app",
    "tables",
    "scale",
    "operating_model",
    "cla",
    "assessment",
    "demography",
    "baseline",
)


def table(rows: Iterable[Any]) -> str:
    lines = ["| Work | Ours | Compared with | Ratio |", "| --- | --- | --- | --- |"]
    for row in rows:
        ratio = "" if row.ratio is None else f"{row.ratio:,.{2 if row.ratio < 20 else 0}f}×"
        lines.append(f"| {row.work} | {row.ours} | {row.compared_with} | {ratio} |")
    return "\n".join(lines)


def with_table(page: str, part: str, text: str) -> str:
    """The page with `text` in place of the table that follows the part's mark, if it has one."""
    marked = rf"(<!-- {part} -->\n\n)(\|.*\n)+"
    return re.sub(marked, lambda found: f"{found[1]}{text}\n", page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="measure only this part")
    parser.add_argument("--peer", type=Path, help="another CLA's executable; see benchmarks/cla.py")
    parser.add_argument("--baseline", type=Path, help="a checkout of another commit, to compare")
    parser.add_argument("--full", action="store_true", help="larger studies, which take far longer")
    parser.add_argument("--write", action="store_true", help="put the tables in " + PAGE.name)
    options = parser.parse_args()
    if options.baseline is None and "baseline" in (options.only or ()):
        parser.error("--only baseline needs --baseline PATH")
    if options.baseline and not (options.baseline / "tests" / "support.py").is_file():
        parser.error(f"--baseline: {options.baseline} is not a checkout of this project")
    if options.peer and not options.peer.is_file():
        parser.error(f"--peer: {options.peer} is not a file")
    sys.path.insert(0, str(PROJECT))  # for tests/'s plain versions

    print(f"{platform.platform()}, Python {platform.python_version()}")
    for part in options.only or (p for p in PARTS if p != "baseline" or options.baseline):
        started = time.monotonic()
        text = table(importlib.import_module(f"benchmarks.{part}").measure(options))
        print(f"\n{part}, in {time.monotonic() - started:.0f} s\n\n{text}", flush=True)
        if options.write:
            PAGE.write_text(with_table(PAGE.read_text("utf-8"), part, text), "utf-8")


if __name__ == "__main__":
    main()
