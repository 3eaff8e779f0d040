"""What the two backends have in common."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np

from cuts.structure import Cut
from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.program import Program, SiteColumns
from locinv_conic.problems.base import Floats
from locinv_conic.tracker import Tracker

# Called with a solution's values and a function that evaluates the backend's expressions in it.
Accept = Callable[[Floats, Callable[[Any], float]], None]

# The built-in costs are nonnegative, so only a user's terms can cause this.
UNBOUNDED = "A cost that was added to the model can fall without limit. Bound its variables."
# Solvers meet rows and optimality to this precision, and no better.
_SOLVER_TOLERANCE = 1e-6


class StoppedError(Exception):
    """The time limit or Ctrl-C came while a model was still being built."""


class Backend(Protocol):
    """A program inside a modelling library, open to additions."""

    program: Program
    notes: list[str]
    families: set[str]  # of cuts, those chosen that apply
    waiting_for: set[str]  # those of them that `add_cuts` has yet to bring

    @property
    def native(self) -> Any: ...

    @property
    def extended(self) -> bool:
        """Whether the model differs from the program."""

    def variable(self, column: int) -> Any: ...

    def new_variable(self, lower: float, upper: float, integer: bool) -> Any: ...

    def add(self, *constraints: Any) -> None: ...

    def add_cost(self, expression: Any) -> None: ...

    def add_cuts(self, family: str, cuts: Iterable[Cut]) -> None:
        """Add rows that the program implies. They are no part of an export or a relaxation."""

    def round_by(self, by_site: SiteColumns) -> None:
        """Learn the sites' columns, for a rounding heuristic if the backend has one."""

    def solve(self, tracker: Tracker, accept: Accept, precise: bool) -> bool:
        """Search for designs cheaper than the tracker's; say whether the search was completed."""


def within_tolerance(bound: float, tracker: Tracker) -> float:
    """A solver's bound, lowered to the best design's cost if its tolerance explains the excess."""
    excess = bound - tracker.objective
    return tracker.objective if 0 < excess <= _SOLVER_TOLERANCE * abs(tracker.objective) else bound


def failed(solver: str, reason: str, tracker: Tracker, has_design: bool = False) -> None:
    """A failure is a note if there is a design to return, and an error if there is none."""
    message = f"{solver} did not finish: {reason.rstrip('.')}."
    if not has_design and tracker.design is None:
        raise NotApplicableError(f"{message} Try another solver or method.")
    tracker.notes.append(message)


def require_cones(program: Program, what: str) -> None:
    if any(root.function for root in program.roots):
        raise NotApplicableError(
            f"{what} needs every cost as a cone, and a general concave cost is not one. Use the "
            "method 'auto' or 'branch_and_cut', or build with backend='scip' and cones=False: "
            "polymatroid cuts enforce any concave cost exactly."
        )


def exclusion(backend: Backend, values: Floats) -> Any:
    """A constraint that rules out these values of the program's binaries, and nothing else."""
    program = backend.program
    binaries = np.flatnonzero(
        program.integer & (program.lower >= 0) & (program.upper <= 1)
    ).tolist()
    flips = [1 - backend.variable(k) if values[k] > 0.5 else backend.variable(k) for k in binaries]
    return sum(flips) >= 1
