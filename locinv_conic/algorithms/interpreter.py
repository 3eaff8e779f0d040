"""Running kernels as plain Python, for as long as that is quicker than compiling them.

A small instance is solved in a second that way, where compiling takes half a minute. The
arithmetic is the same, and so is the design.
"""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from locinv_conic.tracker import Tracker

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# Of processor time, for all interpreted calls of a process. A call that is still running after
# `_GRACE` more is broken off, and its solve begins again.
_SECONDS, _GRACE = 4.0, 1.0
# Only ever simulated, to reach the main thread. Windows lacks the first.
_SIGNAL = getattr(signal, "SIGUSR2", None) or signal.SIGTERM


class _BeginAgain(BaseException):
    """An interpreted kernel was left halfway, so the state of its solve is of no use."""


class Interpreter:
    """Scripts compile at once, so that their first solve leaves the process at full speed.

    `is_wanted` is set where a person waits for one answer: by the command, and in a notebook.
    """

    def __init__(self) -> None:
        self.is_wanted = hasattr(sys, "ps1") or "ipykernel" in sys.modules
        self.seconds_left = _SECONDS
        self.is_on = False
        self._deadline: float | None = None
        self._is_watched = False

    def call(self, function: Callable[..., Any], arguments: tuple) -> Any:
        """Like compiling, this is kept off the solve's clock."""
        if self._deadline is not None:
            return function(*arguments)
        started, used = time.perf_counter(), time.process_time()
        if not self._is_watched:
            self._is_watched = True
            threading.Thread(target=self._watch, daemon=True).start()
        try:
            self._deadline = used + self.seconds_left + _GRACE
            with np.errstate(all="ignore"):
                return function(*arguments)
        except (ArithmeticError, ValueError, TypeError, IndexError) as error:
            # Python refuses some things that machine code lets pass, such as dividing by 0.
            raise _BeginAgain from error
        finally:
            self._deadline = None
            self.seconds_left -= time.process_time() - used
            Tracker.compiling_seconds += time.perf_counter() - started

    def at_first(self, solve: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        """Let a function that can be called again from the start interpret its kernels."""

        @wraps(solve)
        def run(*given: Arguments.args, **named: Arguments.kwargs) -> Returned:
            is_main = threading.current_thread() is threading.main_thread()
            if self.is_wanted and is_main and self.seconds_left > 0 and not self.is_on:
                try:
                    with self._switched_on():
                        return solve(*given, **named)
                except _BeginAgain:
                    self.seconds_left = 0.0
            return solve(*given, **named)

        return run

    @contextmanager
    def _switched_on(self) -> Iterator[None]:
        previous, self.is_on = signal.signal(_SIGNAL, self._break_off), True
        try:
            yield
        finally:
            self.is_on = False
            signal.signal(_SIGNAL, previous or signal.SIG_DFL)

    def _is_overdue(self) -> bool:
        deadline = self._deadline
        return deadline is not None and time.process_time() > deadline

    def _watch(self) -> None:
        while self.is_on:
            if self._is_overdue():
                _thread.interrupt_main(_SIGNAL)
            time.sleep(0.1)
        self._is_watched = False

    def _break_off(self, *_: object) -> None:
        if self._is_overdue():
            raise _BeginAgain


INTERPRETER = Interpreter()
