"""Call functions in child processes, so that a solver's crash costs one call.

Whatever executor runs `call`, the work happens in a child of its own. A standard process pool
would lose every run to one crash, and would import the user's script again in each process.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import cloudpickle

# Starting a child takes seconds, so an idle one waits this long for more work.
_IDLE_SECONDS = 60.0


class CrashError(Exception):
    """The child ended without an answer."""


class _Child:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the parent, which then ends its children.
            start_new_session=True,
        )
        self.timer: threading.Timer | None = None

    def ask(self, request: bytes) -> Any:
        assert self.process.stdin
        assert self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.end()
            code = self.process.returncode
            cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            raise CrashError(f"The worker crashed: {cause}.") from None

    def end(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:
            pass


_idle: list[_Child] = []
_busy: dict[_Child, str] = {}
_stopped: set[str] = set()


def call(function: Callable[[], Any], batch: str) -> Any:
    """The function's value, from a child process. `stop(batch)` breaks the call off."""
    request = cloudpickle.dumps(function)
    child = _take()
    _busy[child] = batch
    try:
        if batch in _stopped:
            raise CrashError("The worker was stopped.")
        answer = child.ask(request)
    except BaseException:
        child.end()
        raise
    finally:
        del _busy[child]
    child.timer = threading.Timer(_IDLE_SECONDS, _retire, [child])
    child.timer.daemon = True
    child.timer.start()
    _idle.append(child)
    return answer


def stop(batch: str) -> None:
    """End this process's calls for a batch, and any that are about to begin."""
    _stopped.add(batch)
    for child, its_batch in _busy.copy().items():
        if its_batch == batch:
            child.process.kill()


def serve() -> None:
    """The child's whole life: answer each request in turn."""
    # Whatever a solver prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        pickle.dump(pickle.loads(requests.get())(), answers)
        answers.flush()


def _listen(requests: "SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent dies, even by a kill; a solve must not outlive it."""
    with suppress(EOFError, pickle.UnpicklingError), os.fdopen(os.dup(0), "rb") as stream:
        while True:
            requests.put(pickle.load(stream))
    os._exit(0)


def _take() -> _Child:
    with suppress(IndexError):
        while child := _idle.pop():
            if child.timer:
                child.timer.cancel()
            if child.process.poll() is None:
                return child
            child.end()
    return _Child()


def _retire(child: _Child) -> None:
    with suppress(ValueError):  # it has just been given more work
        _idle.remove(child)
        child.end()


@atexit.register
def _retire_all() -> None:
    for child in _idle.copy():
        _retire(child)


# A forked process must not talk to its parent's children.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
    os.register_at_fork(after_in_child=_busy.clear)
