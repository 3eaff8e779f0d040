"""Standard output and error, whatever they are connected to."""

import codecs
import io
import os
import sys
from typing import TextIO

from locinv_conic.errors import InputError

_PLAIN = {"–": "-", "—": "-", "−": "-", "×": "x", "≤": "<=", "≥": ">=", "±": "+/-", "…": "..."}


def show(text: str) -> None:
    """Print a result on standard output."""
    _write(sys.stdout, text)


def tell(text: str) -> None:
    """Print a warning, an error or a remark on standard error."""
    _write(sys.stderr, text)


def accept_any_text() -> None:
    """Make the streams spell out what their encoding lacks, rather than fail on it."""
    codecs.register_error("locinv", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="locinv")


def _write(stream: TextIO | None, text: str) -> None:
    from locinv_conic.display.words import printable

    if stream is None:
        return
    try:
        print("\n".join(map(printable, text.split("\n"))), file=stream, flush=True)
    except OSError as error:
        # Send what is left nowhere, or Python would try it again on exit and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"Cannot write to standard output: {error.strerror}.") from error


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_PLAIN.get(sign, ascii(sign)[1:-1]) for sign in missing), error.end
