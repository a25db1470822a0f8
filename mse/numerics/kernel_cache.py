"""Keeping compiled kernels on disk: numba's cache, made safe against damage."""

from __future__ import annotations

import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_LONGEST_WAIT = 120.0  # seconds, for another process to finish compiling the same kernel


class KernelCache(FunctionCache):
    """One kernel's machine code, with a checksum. Whatever cannot be read is simply missing."""

    @classmethod
    def of(cls, function: Callable[..., Any]) -> KernelCache | None:
        """The function's cache, or None if no folder for it can be written."""
        try:
            return cls(function)
        except RuntimeError:
            return None

    def _checksum(self, key: Any, content: bytes) -> bytes:
        """It covers the key too, in case the index names another signature's file."""
        return hashlib.sha256(repr(key).encode() + content).digest()

    def load(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        key = self._index_key(signature, context.codegen())
        try:
            checksum, content = self._cache_file.load(key)
            if checksum != self._checksum(key, content):
                return None
        except Exception:  # a damaged pickle can raise anything
            return None
        # numba would first import all that it needs to compile, which takes longer than the rest.
        rtsys.initialize(context)
        return self._impl.rebuild(context, pickle.loads(content))

    def save(self, signature: Any, compiled: Any) -> bool:
        """Returns whether it could be written."""
        # The last part names the module of each callee, for Python objects that kernels never use.
        # Loading it would import numba's array functions, and with them SciPy's linear algebra.
        parts = compiled._reduce()[:-1]
        key, content = self._index_key(signature, compiled.codegen), dumps((*parts, ()))
        for _ in range(2):
            with suppress(Exception):
                self._cache_file.save(key, (self._checksum(key, content), content))
                return True
            with suppress(OSError):  # the index may be damaged
                self.flush()
        return False

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for any process that is compiling this kernel, and make others wait for this one."""
        from filelock import FileLock

        name = f"{Path(inspect.getfile(self._py_func)).stem}.{self._py_func.__name__}.lock"
        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # at worst, both compile
                held.enter_context(FileLock(Path(self.cache_path, name), timeout=_LONGEST_WAIT))
            yield
