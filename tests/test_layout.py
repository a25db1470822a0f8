"""What the layout asks for, beyond the imports that import-linter checks."""

import ast
import importlib
import re
from collections import Counter
from pathlib import Path

import pytest

import mse

SCRIPTS = Path(__file__).parents[1] / "scripts"


def test_each_class_has_a_name_of_its_own():
    files = Path(mse.__file__).parent.rglob("*.py")
    nodes = (node for file in files for node in ast.parse(file.read_bytes()).body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == [
        "Procedure"
    ]  # a rule's protocol; a study's entry


def test_nothing_below_advice_has_heard_of_it():
    """But for the reader of old formats, and the title of a paper that reports cite."""
    home = Path(mse.__file__).parent
    above = ("advice", "app", "cli", "__init__.py")
    files = (one for one in home.rglob("*") if one.suffix in (".py", ".html", ".md"))
    texts = {
        one.relative_to(home).as_posix(): one.read_text("utf-8").replace("management advice", "")
        for one in files
        if one.relative_to(home).parts[0] not in above
    }
    assert len(texts) > 100
    assert [name for name, text in texts.items() if re.search("(?i)advi[cs]", text)] == [
        "store/upgrade.py"
    ]


@pytest.mark.parametrize(
    ("script", "package"), [("validate", "validation"), ("benchmark", "benchmarks")]
)
def test_every_part_of_the_long_scripts_still_loads(script, package, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    for part in importlib.import_module(script).PARTS:
        names = vars(importlib.import_module(f"{package}.{part}"))
        assert "sections" in names or "measure" in names
