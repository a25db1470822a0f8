"""How the kernels are compiled and cached."""

from __future__ import annotations

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _stamp(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.glob("*.py")):
        source = path.read_bytes()
        if b"mse._compile" in source:
            digest.update(source)
    return digest.hexdigest()[:10]


def kernel(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit`, cached on disk, with NumPy's rules for division by zero.

    numba renews a cached function only when its own file changes, so a caller would keep an
    outdated callee from another file. The cache entry is therefore named after every file of
    kernels in the folder. Kernels call only kernels of their own folder.
    """

    def compile_(function: Function) -> Function:
        function.__qualname__ += "_" + _stamp(Path(inspect.getfile(function)).parent)
        settings = {"cache": True, "error_model": "numpy", "nogil": True, **options}
        compiled: Function = numba.njit(**settings)(function)
        return compiled

    return compile_
