"""Writing files so that a failure never leaves half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from locinv_conic.errors import InputError


def as_path(value: object, argument: str = "path") -> Path:
    """A path from the user's argument of this name, or an error that says what is wanted."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        shown = repr(value) if isinstance(value, int | float | str | None) else type(value).__name__
        raise InputError(f"`{argument}` should be a path, as text or a Path, and not {shown}.")
    return Path(value)


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    path = as_path(path)
    if not path.name:
        raise InputError(f"Cannot write {path}: it is a folder.")
    scratch = path.with_name(f".{uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
