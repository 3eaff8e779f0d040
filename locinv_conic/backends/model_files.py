"""Writing a model to a file that other solvers read."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from locinv_conic.backends.base import Backend, require_cones
from locinv_conic.errors import InputError, NotApplicableError, listed
from locinv_conic.files import atomic
from locinv_conic.formulations.program import Formulation, Program
from locinv_conic.options import Options

if TYPE_CHECKING:
    from locinv_conic.backends.scip import ScipBackend

_COMMENT = {".lp": "\\", ".mps": "*", ".cip": "#", ".cbf": "#"}
# Readers have fixed line buffers; CBF allows the least, 512 bytes.
_LONGEST_LINE = 250


def export(
    backend: Backend, formulation: Formulation, path: Path, renamed: Mapping[int, str] | None = None
) -> None:
    """Variables have numbered names; comments give each one's site and customer as JSON.

    `renamed` gives the columns that the backend knows by another name than the program does.
    """
    suffix = path.suffix.lower()
    if suffix not in _COMMENT:
        raise InputError(f"Cannot export to {path}: the name must end in {listed(_COMMENT)}.")
    if suffix == ".cbf" and backend.extended:
        raise NotApplicableError("Your own additions can be exported as .lp, .mps or .cip only.")
    require_cones(formulation.program, "A model file")
    lines = _legend(formulation, suffix, renamed or {})
    legend = "".join(f"{_COMMENT[suffix]} {line}\n" for line in lines)
    with atomic(path) as scratch:
        if suffix == ".cbf":
            body = "\n".join(_cbf(formulation.program)) + "\n"
        else:
            plain = scratch.with_suffix(suffix)
            try:
                _in_scip(backend).write(plain)
                body = plain.read_text(encoding="utf-8")
            finally:
                plain.unlink(missing_ok=True)
        scratch.write_text(legend + body, encoding="utf-8")


def _in_scip(backend: Backend) -> "ScipBackend":
    from locinv_conic.backends.scip import ScipBackend

    if isinstance(backend, ScipBackend):
        return backend
    if backend.extended:
        raise NotApplicableError("Exporting your own additions needs backend='scip'.")
    return ScipBackend(backend.program, Options(cuts=()))


def _legend(formulation: Formulation, suffix: str, renamed: Mapping[int, str]) -> Iterator[str]:
    names = [renamed.get(k, name) for k, name in enumerate(formulation.program.names())]
    for key, column in (*formulation.open.items(), *formulation.assign().items()):
        name = f"{column} {names[column]}" if suffix == ".cbf" else names[column]
        yield f"{name}: {json.dumps(key)}"[:_LONGEST_LINE]


def _cbf(program: Program) -> Iterator[str]:
    """The Conic Benchmark Format, version 3: A x + b lies in a product of cones."""
    width = len(program.cost)
    linear = sparse.vstack([program.matrix, sparse.eye_array(width)], "csr")
    lower = np.append(program.row_lower, program.lower)
    upper = np.append(program.row_upper, program.upper)
    equal = lower == upper
    parts = [
        (kind, linear[rows], -side[rows])
        for kind, rows, side in (
            ("L=", equal, lower),
            ("L+", np.isfinite(lower) & ~equal, lower),
            ("L-", np.isfinite(upper) & ~equal, upper),
        )
        if rows.any()
    ]
    for cone in program.all_cones():
        rows = cone.standard_rows(width)
        parts.append(("Q", rows, np.zeros(rows.shape[0])))
    matrix = sparse.vstack([rows for _, rows, _ in parts], "coo")
    constants = np.concatenate([constant for _, _, constant in parts])
    entries = zip(matrix.row, matrix.col, matrix.data.tolist(), strict=True)

    yield f"VER\n3\n\nOBJSENSE\nMIN\n\nVAR\n{width} 1\nF {width}"
    yield from _section("INT", [str(k) for k in np.flatnonzero(program.integer)])
    yield f"\nCON\n{len(constants)} {len(parts)}"
    yield from (f"{kind} {len(constant)}" for kind, _, constant in parts)
    yield from _section("OBJACOORD", _nonzeros(program.cost))
    yield from _section("ACOORD", [f"{row} {column} {value!r}" for row, column, value in entries])
    yield from _section("BCOORD", _nonzeros(constants))


def _section(name: str, lines: list[str]) -> list[str]:
    return [f"\n{name}\n{len(lines)}", *lines] if lines else []


def _nonzeros(values: np.ndarray) -> list[str]:
    return [f"{k} {float(values[k])!r}" for k in np.flatnonzero(values)]
