"""What the layout asks for, beyond the imports that import-linter checks."""

import ast
from collections import Counter
from pathlib import Path

import mse


def test_each_class_has_a_name_of_its_own():
    files = Path(mse.__file__).parent.rglob("*.py")
    nodes = (node for file in files for node in ast.parse(file.read_bytes()).body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
