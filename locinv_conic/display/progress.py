"""A live line on the terminal: time, cost, bound and gap."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TextIO

from locinv_conic.display.words import gap_percent, number
from locinv_conic.tracker import Progress

_REFRESH_SECONDS = 0.1


@contextmanager
def progress_line(prefix: str = "") -> Iterator[Callable[[Progress], None] | None]:
    """Yield a function that takes each `Progress`, or None if standard error is no terminal.

    The line is wiped at the end.
    """
    with _live_line(prefix + _describe(Progress(0.0, None, 0.0, None))) as line:
        yield None if line is None else lambda moment: line.update(prefix + _describe(moment))


def waiting(activity: str) -> AbstractContextManager[object]:
    """The same line for work that has no cost or bound to show."""
    return _live_line(activity)


def _describe(moment: Progress) -> str:
    cost = "no design yet" if moment.objective is None else f"cost {number(moment.objective)}"
    gap = "" if moment.gap is None else f"  gap {gap_percent(moment.gap)}"
    return f"{cost}  bound {number(moment.bound)}{gap}"


@contextmanager
def _live_line(text: str) -> Iterator["_Line | None"]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    line = _Line(sys.stderr, text)
    # The clock keeps running while a solver has nothing new to say.
    ticker = threading.Thread(target=line.tick, daemon=True)
    ticker.start()
    try:
        yield line
    finally:
        line.finished.set()
        ticker.join()
        line.write("")


class _Line:
    def __init__(self, stream: TextIO, text: str) -> None:
        self.stream = stream
        self.started = time.perf_counter()
        self.drawn_at = -_REFRESH_SECONDS
        self.text = text
        self.length = 0
        self.finished = threading.Event()
        self.lock = threading.Lock()

    def update(self, text: str) -> None:
        # Drawing here too matters: a solver that holds the interpreter's lock starves the ticker.
        self.text = text
        self.draw()

    def tick(self) -> None:
        while not self.finished.wait(_REFRESH_SECONDS):
            self.draw()

    def draw(self) -> None:
        seconds = time.perf_counter() - self.started
        if seconds - self.drawn_at >= _REFRESH_SECONDS / 2:
            self.drawn_at = seconds
            self.write(f"{seconds:.1f} s  {self.text}")

    def write(self, text: str) -> None:
        """Overwrite the line and return to its start, so that other messages begin there."""
        with self.lock, suppress(OSError):
            text = text[: self._width() - 1]
            self.stream.write(f"{text:<{self.length}}\r")
            self.stream.flush()
            self.length = len(text)

    def _width(self) -> int:
        try:
            return os.get_terminal_size(self.stream.fileno()).columns or 80
        except OSError:
            return 80
