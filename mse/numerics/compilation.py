"""Declaring the functions that numba compiles.

Python calls a `kernel`, whose machine code is kept on disk. Only compiled code calls an `inner`
function, which becomes part of its callers. docs/developing.md says how to write them.
"""

from __future__ import annotations

import functools
import gc
import hashlib
import inspect
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from numba.extending import register_jitable

from mse.errors import RunError
from mse.messages import Message, status, tell, warning

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",  # division by zero gives infinity, with no test to hinder vectors
    "fastmath": False,  # this and the next would be taken from whichever caller came first
    "forceinline": False,
    "_nrt": False,  # counting references to each view of an array slows the model by half
}
_LONGEST_WAIT = 120.0  # seconds, for another process to finish compiling the same kernel
_TITLES = {"operating": "the operating model", "cla": "the CLA", "assessment": "the assessment"}
_UNSAVED = warning(
    "Compiled code cannot be saved, so each run will compile again. To avoid that, set the "
    "environment variable NUMBA_CACHE_DIR to a folder that you can write to and that has room."
)
_one_thread = threading.RLock()  # or two could each hold a lock that the other waits for


def inner(**options: Any) -> Callable[[Function], Function]:
    """A function for compiled code to call, with numba's `options`.

    It is quicker to compile than a kernel: it needs no wrapper for Python's arguments, and numba
    does not compile it afresh for each constant that it is passed.
    """
    return cast(Callable[[Function], Function], register_jitable(**_OPTIONS | options))


def kernel(*, allocates: bool = False, **options: Any) -> Callable[[Function], Function]:
    """`numba.njit(cache=True)` with its `options`.

    A kernel works in the arrays that it is given, and returns none, unless it `allocates`.
    """
    options = _OPTIONS | {"_nrt": allocates, "nogil": True, "no_cfunc_wrapper": True} | options

    def declare(function: Function) -> Function:
        function.__qualname__ += "_" + stamp(Path(inspect.getfile(function)).parent)
        try:
            dispatcher = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no folder can be written
            dispatcher = numba.njit(**options)(function)
        # numba calls this when it first meets some types of arguments, to load or to compile.
        dispatcher.compile = functools.partial(_load_or_compile, dispatcher, dispatcher.compile)
        return cast(Function, dispatcher)

    return declare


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


def _load_or_compile(dispatcher: Any, numbas_own: Callable[[Any], Any], signature: Any) -> Any:
    if signature in dispatcher.signatures:
        return numbas_own(signature)
    function, folder = dispatcher.py_func, dispatcher.stats.cache_path
    with _one_thread, ExitStack() as stack:
        if folder is None:
            _tell_once(_UNSAVED)
        else:
            stack.enter_context(_guarded(Path(folder), function.__qualname__))
        if gc.isenabled():  # it would search the compiler's millions of objects over and over
            gc.disable()
            stack.callback(gc.enable)
        if title := _TITLES.get(Path(inspect.getfile(function)).parent.name):
            later = " It is saved, so later runs skip this." if folder else ""
            notice = _Notice(status(f"Compiling {title}.{later}", code="compiling"))
            stack.enter_context(event.install_listener("numba:compile", notice))
        try:
            return numbas_own(signature)
        except OSError:  # it was compiled, but the disk is full
            _tell_once(_UNSAVED)
            return numbas_own(signature)


@contextmanager
def _guarded(folder: Path, name: str) -> Iterator[None]:
    """Let one process at a time at a kernel's saved files, and only if they are as it left them.

    numba checks nothing. It would run damaged machine code, and two processes that saved at once
    could file the code for one type of arguments under another.
    """
    name = re.sub(r"\W", "", name)  # as in the names of numba's files
    files, record = f"*.{name}-*.nb[ic]", folder / f"{name}.sha256"

    def checksum() -> bytes:
        saved = b"".join(file.read_bytes() for file in sorted(folder.glob(files)))
        return hashlib.sha256(saved).digest()

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # some network drives have no locks
            stack.enter_context(FileLock(folder / f"{name}.lock", timeout=_LONGEST_WAIT))
        try:
            recorded = record.read_bytes() if record.exists() else None
            if checksum() != recorded and (damaged := list(folder.glob(files))):
                for file in damaged:
                    file.unlink()
                if recorded is not None:  # without a record, the first save was cut short
                    _tell_once(warning(f"Compiled code in {folder} was damaged, and is replaced."))
        except OSError as error:
            raise RunError(
                f"the compiled code in {folder} cannot be used: {error.strerror}. Delete that "
                "folder, or set the environment variable NUMBA_CACHE_DIR to another"
            ) from error
        yield
        if (found := checksum()) != recorded:
            with suppress(OSError):
                record.write_bytes(found)


class _Notice(event.Listener):
    """Tells the user why they wait, if numba finds no saved code for a kernel."""

    def __init__(self, message: Message) -> None:
        self._message = message

    def on_start(self, compiling: Any) -> None:
        _tell_once(self._message)

    def on_end(self, compiling: Any) -> None:
        pass


@functools.cache
def _tell_once(message: Message) -> None:
    """Many kernels have the same thing to say."""
    tell(message)
