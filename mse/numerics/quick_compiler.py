"""A quicker way to compile, for the releases of numba that it has been tested with.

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
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from mse.numerics.compiling_notices import tell_compiling, tell_unsaved
from mse.numerics.kernel_cache import KernelCache


class _Whole(codegen.JITCodeLibrary):
    """The code of a kernel that Python calls, with all that it calls in turn."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # it only unpacks Python's arguments
                set.update(function.attributes, ("noinline", "optnone"))
            elif not function.is_declaration:  # LLVM would stop at 256 bits
                set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(module)

    def add_linking_library(self, library: Any) -> None:
        for part in (library, *getattr(library, "callees", ())):
            super().add_linking_library(part)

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
    callees: tuple[Any, ...] = ()

    def add_linking_library(self, library: Any) -> None:
        """Leave it to the whole, or each callee would be copied into every caller above it."""
        needed = *self.callees, library, *getattr(library, "callees", ())
        self.callees = tuple(dict.fromkeys(needed))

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
        tell_compiling(self.py_func, saved=cache is not None)
        with _no_garbage_collection(), self._compiling_counter:
            compiled = self._compiler.compile(signature, None)
        if cache and not cache.save(signature, compiled):
            tell_unsaved()
        return compiled


def dispatcher(function: Callable[..., Any], options: dict[str, Any], *, allocates: bool) -> Any:
    """The kernel. Counting references is slow, so it does so only if it `allocates`."""
    private = {"nopython": True, "no_cfunc_wrapper": True, "_nrt": allocates}
    return _Kernel(function, {}, options | private, _pipeline(_Whole))
