"""Running a study for its tables alone."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mse


@contextmanager
def results_of(study: Any, **options: Any) -> Iterator[mse.Results]:
    with tempfile.TemporaryDirectory() as folder:
        yield mse.run(study, out=folder, report=False, progress=False, **options)
