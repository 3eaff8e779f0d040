"""Warnings about input, shown at the user's own line of code."""

import inspect
import warnings

from locinv_conic.errors import InputWarning


def caution(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "locinv_conic":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
