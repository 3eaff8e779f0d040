"""Solve a formulation until the evaluator agrees with the solver."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from locinv_conic.backends.base import Backend, StoppedError, exclusion
from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.program import Formulation, Program
from locinv_conic.options import CUTS, Options
from locinv_conic.problems.base import Floats
from locinv_conic.tracker import Tracker, importing

_MOST_ATTEMPTS = 50


def make_backend(
    program: Program, options: Options, cones: bool = True, tracker: Tracker | None = None
) -> Backend:
    """Without `cones`, roots are enforced by polymatroid cuts alone."""
    if options.uses_cvxpy:
        with importing():
            from locinv_conic.backends.cvxpy import CvxpyBackend

        return CvxpyBackend(program, options)
    with importing():
        from locinv_conic.backends.scip import ScipBackend

    return ScipBackend(program, options, cones, tracker)


def relax(backend: Backend, solver: str | None) -> float:
    """The continuous optimum. Interior-point solvers find it far better than SCIP does."""
    from locinv_conic.backends.cvxpy import CvxpyBackend

    if isinstance(backend, CvxpyBackend):
        return backend.relax(solver)
    if backend.extended:
        raise NotApplicableError(
            "The relaxation of a model with your own additions needs backend='cvxpy'."
        )
    return CvxpyBackend(backend.program, Options()).relax(solver)


def run(
    formulation: Formulation,
    options: Options,
    tracker: Tracker,
    cones: bool = True,
    equip: Callable[[Backend], None] = lambda _: None,
) -> None:
    """Offer the tracker the designs found, and raise its bound. Its design serves as a cutoff."""
    started = time.perf_counter()
    with suppress(StoppedError):
        backend = make_backend(formulation.program, options, cones, tracker)
        tracker.count("build_seconds", time.perf_counter() - started)
        equip(backend)
        search(backend, tracker, lambda values, _: formulation.decode(values))


def search(
    backend: Backend, tracker: Tracker, decode: Callable[[Floats, Callable[[Any], float]], Any]
) -> None:
    """A solver's tolerances can hide a little cost or overload, which the evaluator then finds.

    If that leaves the gap open, the search is repeated with finer tolerances, and after that
    without each solution that the evaluator rejects.
    """
    tracker.notes += backend.notes
    for name in ("nodes", "separation_seconds", *(f"{cut}_cuts" for cut in CUTS)):
        tracker.count(name, 0)
    rejected: list[Floats] = []

    def accept(values: Floats, value_of: Callable[[Any], float]) -> None:
        if not tracker.offer(decode(values, value_of)):
            rejected.append(values)

    for attempt in range(_MOST_ATTEMPTS):
        if tracker.should_stop() or not backend.solve(tracker, accept, precise=attempt > 0):
            return
        if tracker.should_stop() or (attempt > 0 and not rejected):
            return
        while rejected:
            backend.add(exclusion(backend, rejected.pop()))
