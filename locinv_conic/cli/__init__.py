"""The `locinv` command. Nothing is imported until Ctrl-C is safe to press."""

import _thread
import gc
import signal
import sys
import time
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

_INTERRUPTED = 128 + signal.SIGINT
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_RETRY_SECONDS = 0.01


def main() -> NoReturn:
    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _interrupt_between_imports)
        from locinv_conic.cli import console

        console.accept_any_text()
        # The libraries load a great many objects that never die. Searching those for garbage,
        # again and again and once more on exit, would take longer than a small solve.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = _INTERRUPTED
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command line in this process, and return its exit status."""
    from locinv_conic.cli import application

    return application.run(arguments)


def _interrupt_between_imports(_: int, frame: FrameType | None) -> None:
    """A library that is broken off while it loads prints a traceback, or hides the Ctrl-C."""
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            _thread.start_new_thread(_interrupt_soon, ())
            return
        frame = frame.f_back
    raise KeyboardInterrupt


def _interrupt_soon() -> None:
    time.sleep(_RETRY_SECONDS)
    _thread.interrupt_main()
