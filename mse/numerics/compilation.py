"""How the kernels are compiled.

Left to itself, numba makes each function callable from Python, optimises it and turns it into
machine code, and then does the last two again inside each of its callers. It also compiles it anew
for each constant that it is passed. Here a kernel that another calls is only translated, and the
whole is optimised once, in the kernel that Python calls. That one alone is cached.

This overrides some of numba's private methods. tests/numerics/test_compilation.py shows if a
release moves them.
"""

from __future__ import annotations

import functools
import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from llvmlite.binding import Linkage
from numba.core import codegen, compiler, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from mse.messages import Message, status, tell, warning
from mse.numerics.kernel_cache import KernelCache, stamp

Function = TypeVar("Function", bound=Callable[..., Any])

_TITLES = {"operating": "the operating model", "cla": "the CLA", "assessment": "the assessment"}
_UNSAVED = (
    "Compiled code cannot be saved, so each run will compile again. To avoid that, set the "
    "environment variable NUMBA_CACHE_DIR to a folder that you can write to."
)


@functools.cache
def _tell_once(message: Message) -> None:
    """Many kernels are compiled under one title."""
    tell(message)


class _Whole(codegen.JITCodeLibrary):
    """The code of a kernel that Python calls, with all that it calls in turn."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # it only unpacks Python's arguments
                set.update(function.attributes, ("noinline", "optnone"))
            elif not function.is_declaration:  # LLVM would stop at 256 bits
                set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Wait until the callees are linked in."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:  # so that unused arguments can go
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _Part(_Whole):
    """The code of a callee, which is neither optimised nor run until it is part of a whole."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _pipeline(library: type[_Whole]) -> type:
    class Pipeline(compiler.Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would search them over and over."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class _Kernel(CPUDispatcher):
    overloads: Any
    _compiler: Any

    @functools.cached_property
    def _as_callee(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, {}, options, _pipeline(_Part))

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        plain = {name: types.unliteral(kind) for name, kind in dict(keywords).items()}
        return self._as_callee.get_call_template(tuple(map(types.unliteral, arguments)), plain)

    def get_overload(self, signature: Any) -> Any:
        return self._as_callee.get_overload(signature)

    @global_compiler_lock
    def compile(self, signature: Any) -> Any:
        """Find the machine code for a call from Python, in the cache or by compiling it."""
        if signature not in self.overloads:
            cache = KernelCache.of(self.py_func)
            found = cache and cache.load(signature, self.targetctx)
            if not found:
                with cache.turn() if cache else nullcontext():
                    found = cache and cache.load(signature, self.targetctx)
                    found = found or self._compile_anew(signature, cache)
            self.add_overload(found)
        return self.overloads[signature].entry_point

    def _compile_anew(self, signature: Any, cache: KernelCache | None) -> Any:
        title = _TITLES.get(Path(inspect.getfile(self.py_func)).parent.name, "numerical code")
        if cache is None:
            _tell_once(warning(_UNSAVED))
        saved = " It is saved, so later runs skip this." if cache else ""
        _tell_once(status(f"Compiling {title}.{saved}", code="compiling"))
        with _no_garbage_collection(), self._compiling_counter:
            compiled = self._compiler.compile(signature, None)
        if cache and not cache.save(signature, compiled):
            _tell_once(warning(_UNSAVED))
        return compiled


def kernel(*, allocates: bool = False, **options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with its `options`, cached on disk, with NumPy's rules for division by zero.

    A kernel works in the arrays that it is given, and returns none. So it need not count
    references to them, which is slow to compile and to run, unless it `allocates`.
    """

    def declare(function: Function) -> Function:
        function.__qualname__ += "_" + stamp(Path(inspect.getfile(function)).parent)
        settings = {
            "nopython": True,
            "nogil": True,
            "error_model": "numpy",
            "fastmath": False,  # this and the next would be taken from whichever caller came first
            "forceinline": False,
            "no_cfunc_wrapper": True,
            "_nrt": allocates,
        }
        return cast(Function, _Kernel(function, {}, settings | options, _pipeline(_Whole)))

    return declare
