"""Recompute the published figures and the long statistical checks; write docs/validation.md."""

from __future__ import annotations

import argparse
import importlib
import re
import sys
from pathlib import Path

from validation import MARKS, Section
from validation.opening import opening

PARTS = (
    "limits",
    "advice",
    "tunings",
    "comparisons",
    "break_even",
    "robustness",
    "operating_model",
    "iwc",
    "wade",
    "peers",
    "assessment",
    "assessment_priors",
    "demography",
)
ROOT = Path(__file__).resolve().parent.parent


def markdown(section: Section) -> str:
    lines = [f"## {section.title}", "", section.method, ""]
    lines.append(f"| Quantity | {section.reference} | Ours | Difference | Check | Reason |")
    lines.append("| --- " * 6 + "|")
    for row in section.rows:
        cells = (row.quantity, row.paper, row.ours, row.difference, MARKS[row.passed], row.reason)
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="renew only this part")
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "validation.md")
    arguments = parser.parse_args()
    sys.path.insert(0, str(ROOT))  # the plain reference implementations live in tests/

    renewed, failures = {}, []
    for part in arguments.only or PARTS:
        print(f"validating {part}", file=sys.stderr)
        sections = importlib.import_module(f"validation.{part}").sections()
        renewed[part] = "\n".join(markdown(section) for section in sections)
        failures += [
            f"{s.title}: {r.quantity}" for s in sections for r in s.rows if r.passed is False
        ]

    page = arguments.out.read_text(encoding="utf-8") if arguments.out.exists() else ""
    pieces = re.split(r"\n<!-- part: (\w+) -->\n", page)
    parts = dict(zip(pieces[1::2], pieces[2::2], strict=True)) | renewed
    body = "".join(f"\n<!-- part: {part} -->\n{parts[part]}" for part in PARTS if part in parts)
    arguments.out.write_text(opening(body) + body, encoding="utf-8")
    for failure in failures:
        print(f"FAILED {failure}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
