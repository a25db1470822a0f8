"""Declaring kernels: the functions that numba compiles, and keeps on disk.

With a release of numba that has been tested, they go through `quick_compiler`, which uses its
private parts. With any other they go through `numba.njit`, which gives the same numbers, but takes
longer to compile and to run, and does not check its cache for damage.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mse.numerics.compiling_notices import tell_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

TESTED_NUMBA = tuple(f"0.{minor}." for minor in range(61, 69))  # how their versions start


@functools.cache
def stamp(folder: Path) -> str:
    """A digest of every file of kernels in `folder` and in this one. Kernels call no others.

    numba renews a cached function only when its own file changes, so a caller would keep an
    outdated callee from another file. Each kernel is therefore named after its folder's stamp.
    """
    digest = hashlib.sha256()
    shared = Path(__file__).parent
    for path in sorted({*folder.glob("*.py"), *shared.glob("*.py")}):
        source = path.read_bytes()
        if path.parent == shared or re.search(rb"mse\.numerics\.(?!arrays|roots)", source):
            digest.update(source)
    return digest.hexdigest()[:10]


class _Announcer(event.Listener):
    """Says when `numba.njit` begins on one of our kernels."""

    def __init__(self) -> None:
        self.saved: dict[Callable[..., Any], bool] = {}
        self._depth = 0  # callees are compiled inside their callers
        event.register("numba:compile", self)

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if self._depth == 0 and function in self.saved:
            tell_compiling(function, saved=self.saved[function])
        self._depth += 1

    def on_end(self, ended: Any) -> None:
        self._depth -= 1


_announcer = functools.cache(_Announcer)


def _public_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    try:
        compiled, saved = numba.njit(cache=True, **options)(function), True
    except RuntimeError:  # no folder can be written
        compiled, saved = numba.njit(**options)(function), False
    _announcer().saved[function] = saved
    return compiled


def kernel(*, allocates: bool = False, **options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with its `options`, cached on disk, with NumPy's rules for division by zero.

    A kernel works in the arrays that it is given, and returns none, unless it `allocates`.
    """
    settings = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": False,  # this and the next would be taken from whichever caller came first
        "forceinline": False,
    } | options

    def declare(function: Function) -> Function:
        function.__qualname__ += "_" + stamp(Path(inspect.getfile(function)).parent)
        if not numba.__version__.startswith(TESTED_NUMBA):
            return cast(Function, _public_dispatcher(function, settings))
        from mse.numerics.quick_compiler import dispatcher

        return cast(Function, dispatcher(function, settings, allocates=allocates))

    return declare
