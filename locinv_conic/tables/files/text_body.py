"""The rows of a text table, parsed in pieces so that memory follows the distinct values."""

import csv
import re
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError

PIECE_CELLS = 2_000_000
# Before 3.1, pandas rounds the last digit unless it is told not to.
_EXACT = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}


def parse_body(
    path: Path, encoding: str, separator: str, skip: int, kinds: list[str]
) -> pd.DataFrame:
    """The rows after the first `skip`. Each column is "text", "float" or "unused".

    Floats are read as text after all if any of them is not a plain number.
    """
    pad = False
    while True:
        try:
            return _joined(_pieces(path, encoding, separator, skip, kinds, pad), kinds, skip)
        except pd.errors.ParserError as error:
            # pandas 2 can run out of room when it fills up many short rows by itself.
            if "Buffer overflow" in str(error) and not pad:
                pad = True
                continue
            kinds = kinds + ["text"] * (
                _needed_width(path, str(error), skip, len(kinds)) - len(kinds)
            )
        except ValueError:
            if "float" not in kinds:
                raise
            kinds = ["text" if kind == "float" else kind for kind in kinds]


def _pieces(
    path: Path, encoding: str, separator: str, skip: int, kinds: list[str], pad: bool
) -> list[list[Any]]:
    """Each column's pieces: floats, or codes with their texts, or only a length."""
    floats = [k for k, kind in enumerate(kinds) if kind == "float"]
    columns: list[list[Any]] = [[] for _ in kinds]
    with path.open(encoding=encoding, newline="") as stream:
        list(islice(csv.reader(stream, delimiter=separator, skipinitialspace=True), skip))
        # Not dtype="category", under which pandas may turn the name 007 into 7.
        for piece in pd.read_csv(
            _padded(stream, separator, len(kinds)) if pad else stream,
            sep=separator,
            header=None,
            names=range(len(kinds)),
            dtype={k: float if kind == "float" else object for k, kind in enumerate(kinds)},
            index_col=False,
            keep_default_na=False,
            na_values={k: [""] for k in floats},
            skip_blank_lines=False,
            skipinitialspace=True,
            chunksize=max(PIECE_CELLS // len(kinds), 1),
            low_memory=False,
            **_EXACT,
        ):
            for column, kind, (_, cells) in zip(columns, kinds, piece.items(), strict=True):
                if kind == "text":
                    codes, texts = pd.factorize(cells.to_numpy(), use_na_sentinel=False)
                    column.append((codes.astype(np.int32), texts))
                else:
                    column.append(
                        cells.to_numpy() if kind == "float" else np.zeros(len(cells), "i1")
                    )
    return columns


def _padded(stream: TextIO, separator: str, width: int) -> TextIO:
    rows, text = csv.reader(stream, delimiter=separator, skipinitialspace=True), StringIO()
    csv.writer(text, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    text.seek(0)
    return text


def _joined(columns: list[list[Any]], kinds: list[str], skip: int) -> pd.DataFrame:
    cells = {}
    for position, (pieces, kind) in enumerate(zip(columns, kinds, strict=True)):
        if kind == "text":
            cells[position] = _categories(pieces)
        else:
            values = np.concatenate(pieces)
            cells[position] = values if kind == "float" else pd.Categorical.from_codes(values, [""])
        pieces.clear()
    frame = pd.DataFrame(cells, copy=False)
    frame.index = pd.RangeIndex(skip + 1, skip + 1 + len(frame))
    return frame


def _categories(pieces: list[tuple[np.ndarray, np.ndarray]]) -> pd.Categorical:
    merged, texts = pd.factorize(np.concatenate([texts for _, texts in pieces]))
    ends = np.cumsum([len(texts) for _, texts in pieces])
    recodings = np.split(merged.astype(np.int32), ends[:-1])
    codes = [recoding[codes] for recoding, (codes, _) in zip(recodings, pieces, strict=True)]
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(texts, dtype=object))


def _needed_width(path: Path, fault: str, skip: int, width: int) -> int:
    """A row may be wider than those before it, and its further cells all empty."""
    if wide := re.search(r"in line (\d+), saw (\d+)", fault):
        if width < int(wide[2]) < 2 * width + 20:
            return int(wide[2])
        fault = f"row {int(wide[1]) + skip} has {wide[2]} cells, far more than the header"
    elif unclosed := re.search(r"EOF inside string starting at row (\d+)", fault):
        fault = f"row {int(unclosed[1]) + skip + 1} opens a quotation mark that is never closed"
    raise InputError(f"{path}: {fault.strip()}.") from None
