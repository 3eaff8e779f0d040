"""From the bytes of a text file to its characters."""

import codecs
import re
from itertools import islice
from pathlib import Path

from locinv_conic.errors import InputError
from locinv_conic.tables import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|Ã[\xa1-\xbf]")
_BLOCK = 1 << 22
_ADVICE = 'Save it as UTF-8, or name its code page in the settings, such as encoding = "cp1251".'


def check_file(path: Path) -> None:
    try:
        if not path.is_file():
            reason = "it is not a regular file" if path.exists() else "there is no such file"
            raise InputError(f"Cannot read {path}: {reason}.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    advice = "Add up the orders by day or week, or drop the columns that are not needed."
    limits.check_size(f"the bytes of {path}", size, limits.TEXT_BYTES, 3, advice)


def first_bytes(path: Path) -> bytes:
    check_file(path)
    with path.open("rb") as stream:
        return stream.read(4096)


def read_text(path: Path, *, until_nul: bool = False) -> str:
    """A small file whose meaning lies in its ASCII characters."""
    check_file(path)
    data = path.read_bytes()
    encoding = _marked(data[:4096])
    if until_nul and not encoding:
        data = data.partition(b"\0")[0]
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff"))


def detect_encoding(path: Path, stated: str | None) -> tuple[str, str | None]:
    """The encoding, and a warning if it is a guess. What the file itself shows comes first."""
    marked = _marked(first_bytes(path))
    for encoding in [marked] if marked else ["utf-8", stated or "cp1252"]:
        line = _first_bad_line(path, encoding)
        if line is None:
            guessed = encoding == "cp1252" and not stated
            return encoding, _western_or_refuse(path) if guessed else None
    raise InputError(f"{path}, line {line}: this is not {encoding} or UTF-8 text. {_ADVICE}")


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > 0.3 * len(start[:200]) and min(even, odd) < 0.1 * len(start[:200]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with path.open("rb") as stream:
        while True:
            block = stream.read(_BLOCK)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                return line + block[: getattr(error, "start", 0)].count(b"\n")
            if "\0" in text and text[text.index("\0") :].strip("\0\r\n"):
                row = line + text[: text.index("\0")].count("\n")
                raise InputError(f"{path}, line {row}: this is not a text table; it has NUL bytes.")
            if not block:
                return None
            line += text.count("\n")


def _western_or_refuse(path: Path) -> str:
    """Other alphabets, read as Windows-1252, come out as runs of accents; UTF-8 as Ã©."""
    with path.open(encoding="cp1252") as stream:
        odd = list(
            islice(((n, line) for n, line in enumerate(stream, 1) if not line.isascii()), 1000)
        )
    for row, line in odd:
        if _NOT_WESTERN.search(line):
            raise InputError(
                f"{path}, line {row}: this is neither UTF-8 nor Western text. {_ADVICE}"
            )
    row, line = odd[0]
    cell = next(cell for cell in re.split(r"[,;\t\n]", line) if not cell.isascii())
    return (
        f"{path} is not UTF-8, and is read as Windows-1252: line {row} has {cell[:60]!r}. If that "
        "is wrong, give the setting encoding, such as cp1250."
    )
