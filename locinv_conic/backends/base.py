"""What the two backends have in common."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.program import Program
from locinv_conic.options import CUTS, Options
from locinv_conic.problems.base import Floats
from locinv_conic.tracker import Tracker

# Called with a solution's values and a function that evaluates the backend's expressions in it.
Accept = Callable[[Floats, Callable[[Any], float]], None]

# The built-in costs are nonnegative, so only a user's terms can cause this.
UNBOUNDED = "A cost that was added to the model can fall without limit. Bound its variables."


class StoppedError(Exception):
    """The time limit or Ctrl-C came while a model was still being built."""


class Backend(Protocol):
    """A program inside a modelling library, open to additions."""

    program: Program
    notes: list[str]

    @property
    def native(self) -> Any: ...

    @property
    def extended(self) -> bool:
        """Whether the model differs from the program."""

    def variable(self, column: int) -> Any: ...

    def new_variable(self, lower: float, upper: float, integer: bool) -> Any: ...

    def add(self, *constraints: Any) -> None: ...

    def add_cost(self, expression: Any) -> None: ...

    def solve(self, tracker: Tracker, accept: Accept, precise: bool) -> bool:
        """Search for designs cheaper than the tracker's; say whether the search was completed."""


def chosen_cuts(program: Program, options: Options) -> tuple[set[str], list[str]]:
    """The cut families to use, and a note for each requested one that has nothing to act on."""
    targets = {"polymatroid": bool(program.roots)} | dict.fromkeys(
        CUTS[1:], bool(program.knapsacks)
    )
    asked = CUTS if options.cuts is None else options.cuts
    notes = [
        f"The {cut} cuts do not apply: {_why_idle(program, cut)}."
        for cut in options.cuts or ()
        if not targets[cut]
    ]
    return {cut for cut in asked if targets[cut]}, notes


def _why_idle(program: Program, cut: str) -> str:
    if not program.pools_stock:
        return "they act on pooled stock, and this model has none"
    if cut != "polymatroid":
        return "no site has a capacity that can bind"
    hint = "; with correlation, the strengthened and pairwise ones do" if program.cones else ""
    return f"this formulation has no root of a plain sum{hint}"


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
