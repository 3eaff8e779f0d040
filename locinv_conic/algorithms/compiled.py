"""Compiling the inner loops once, and finding them again."""

import gc
import hashlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from locinv_conic import __version__
from locinv_conic.algorithms.interpreter import INTERPRETER
from locinv_conic.algorithms.link_only import PIPELINE
from locinv_conic.tracker import Tracker, importing

Function = TypeVar("Function", bound=Callable[..., Any])

_NOTICE = "Compiling the solver's kernels. This happens once for each kind of instance."
_OUTER = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
_INNER = {
    "pipeline_class": PIPELINE,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


class _NotCompiledError(Exception):
    """A call would have to compile its kernel, and may interpret it instead."""


class _Thread(threading.local):
    refuses = False  # to compile


_thread = _Thread()


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.source = function, Path(function.__code__.co_filename)
        self.folder = _cache_folder(_family(self.source))
        # numba reads its cache folder when it decorates; the user's own functions keep theirs.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self.folder)
        try:
            self.dispatcher = numba.njit(cache=self.folder is not None, **_OUTER)(function)
        finally:
            numba.config.CACHE_DIR = theirs
        # Loading cached code is paid once in a process, as an import is.
        self.dispatcher.compile = importing()(self.dispatcher.compile)

    def call_cautiously(self, arguments: tuple) -> Any:
        """Use the machine code if there is any, and else interpret while there is time for it."""
        if _only_in and self.source.parent.name not in _only_in:
            with np.errstate(all="ignore"):
                return self._call_if_compiled(arguments, lambda: self.function(*arguments))
        if threading.current_thread() is not threading.main_thread():
            return self.dispatcher(*arguments)
        if INTERPRETER.is_on and INTERPRETER.seconds_left > 0:
            return self._call_if_compiled(
                arguments, lambda: INTERPRETER.call(self.function, arguments)
            )
        while _passed_over and not _only_in:
            other, earlier = _passed_over.popitem()
            other.dispatcher.compile(tuple(map(numba.typeof, earlier)))
        return self.dispatcher(*arguments)

    def _call_if_compiled(self, arguments: tuple, otherwise: Callable[[], Any]) -> Any:
        if self not in _passed_over and self._may_be_cached():
            try:
                _thread.refuses = True
                return self.dispatcher(*arguments)
            except _NotCompiledError:
                pass
            finally:
                _thread.refuses = False
        _passed_over[self] = arguments
        return _unboxed(otherwise())

    def _may_be_cached(self) -> bool:
        """Asking numba takes half a second at first, which an empty cache can be spared."""
        index = f"*/{self.source.stem}.{self.function.__name__}-*.nbi"
        return bool(self.dispatcher.overloads or (self.folder and any(self.folder.glob(index))))


def _unboxed(value: Any) -> Any:
    """Machine code returns Python's numbers, which raise no warning where numpy's would."""
    if isinstance(value, tuple):
        return tuple(map(_unboxed, value))
    return value.item() if isinstance(value, np.generic) else value


# The kernels that are being interpreted, with their last arguments. They are compiled as soon as
# any kernel is, so that the next run finds them all.
_passed_over: dict[_Kernel, tuple] = {}
_only_in: list[str] = []


def kernel(function: Function) -> Function:
    """Compile a function with numba when it is needed, and keep the code in the user's cache."""
    if numba.config.DISABLE_JIT:
        return function
    made = _Kernel(function)
    dispatcher = made.dispatcher

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if INTERPRETER.is_on or _passed_over or _only_in:
            return made.call_cautiously(arguments)
        return dispatcher(*arguments)

    vars(call).update(_numba_type_=getattr(dispatcher, "_numba_type_", None))
    return cast(Function, call)


def compile_only(folders: Iterable[str]) -> None:
    """Leave the kernels of all other folders to another process, and interpret them."""
    _only_in[:] = folders


def cache_home() -> Path | None:
    folder = _cache_folder(Path(__file__).with_name("delivery"))
    return folder and folder.parent


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Without reference counting and a Python entry point it runs and compiles several times faster.
    """
    return _callable_from_kernels(function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """An `inner` function so short that passing its arguments would outweigh its work."""
    return _callable_from_kernels(function, numba.njit(forceinline=True, **_INNER)(function))


def _callable_from_kernels(function: Function, dispatcher: Any) -> Function:
    """Python still gets the plain function, so that tests and interpreted kernels can call it."""
    # numba would compile a second copy for each call whose counter starts as a literal 0.
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda given, named: template(
            tuple(map(numba.types.unliteral, given)), named
        )
    # The type refers to the dispatcher only weakly.
    vars(function).update(_numba_type_=getattr(dispatcher, "_numba_type_", None), kept=dispatcher)
    return function


def _family(source: Path) -> Path:
    """The folder of `algorithms/` that holds a file. Kernels call only those of their own."""
    here = Path(__file__).parent
    return next((folder for folder in source.parents if folder.parent == here), source.parent)


@cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder outside the installation, named for the source of a package's kernels.

    numba checks only a function's own file, and would keep stale copies of what it calls.
    """
    digest = hashlib.sha256(__version__.encode())
    for source in [Path(__file__).with_name("records.py"), *sorted(package.rglob("*.py"))]:
        text = source.read_bytes()
        # Kernels depend on each other, and on the records that they are passed.
        if b"algorithms.compiled import" in text or b"@record" in text or b"_RecordType" in text:
            digest.update(text)
    user = os.getuid() if hasattr(os, "getuid") else None
    homes = (
        os.environ.get("LOCINV_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"),
        Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "locinv_conic"),
        Path(tempfile.gettempdir(), f"locinv_conic-{user}"),
    )
    for home in (Path(home) for home in homes if home):
        folder = home / digest.hexdigest()[:16]
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
        except OSError:
            continue
        # Cached code is executed, so in a shared place it must be the user's own.
        is_own = home != homes[-1] or user in (None, home.stat().st_uid)
        if is_own and os.access(folder, os.W_OK):
            return folder
    return None


class _Compiling(event.Listener):
    """Says once why the first run is slow, and keeps that time off the time limit.

    The garbage collector rests meanwhile, which saves a sixth of it.
    """

    announced = collecting = False
    depth, started = 0, 0.0

    def on_start(self, started: Any) -> None:
        if not _is_ours(started):
            return
        if _thread.refuses:
            raise _NotCompiledError
        if not self.announced:
            print(_NOTICE, file=sys.stderr, flush=True)
        if self.depth == 0:
            self.collecting, self.started = gc.isenabled(), time.perf_counter()
            gc.disable()
        self.announced, self.depth, Tracker.is_compiling = True, self.depth + 1, True

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended) and not _thread.refuses:
            self.depth -= 1
            if self.depth == 0:
                Tracker.compiling_seconds += time.perf_counter() - self.started
                Tracker.is_compiling = False
                if self.collecting:
                    gc.enable()


def _is_ours(compilation: Any) -> bool:
    module = getattr(compilation.data["dispatcher"].py_func, "__module__", None) or ""
    return module.startswith("locinv_conic")


event.register("numba:compile", _Compiling())
