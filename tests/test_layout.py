"""What the layout asks for, beyond the imports that import-linter checks."""

import ast
import importlib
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


@pytest.mark.parametrize(
    ("script", "package"), [("validate", "validation"), ("benchmark", "benchmarks")]
)
def test_every_part_of_the_long_scripts_still_loads(script, package, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    for part in importlib.import_module(script).PARTS:
        names = vars(importlib.import_module(f"{package}.{part}"))
        assert "sections" in names or "measure" in names
