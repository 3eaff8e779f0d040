"""How to solve: the choices that are not part of an instance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from locinv_conic.errors import InputError, did_you_mean, listed

METHODS = ("auto", "branch_and_price", "conic", "branch_and_cut", "lagrangian", "column_generation")
BACKENDS = ("scip", "cvxpy")
FORMULATIONS = ("strengthened", "paper", "pairwise")
CUTS = (
    "polymatroid",
    "cover",
    "extended_cover",
    "lifted_cover",
    "site_cover",
    "correlated",
    "block",
)

# The one tolerance of a proof. A smaller gap would measure rounding and not the design, and a bound
# that passes a checked design by more is a fault.
SMALLEST_GAP = 1e-8


@dataclass(frozen=True)
class Options:
    """Checked arguments of `solve` and `build`. None leaves a choice to the method."""

    method: str = "auto"
    backend: str | None = None
    solver: str | None = None
    formulation: str | None = None
    cuts: tuple[str, ...] | None = None
    root_only: bool = False
    gap: float = 1e-4
    time_limit: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        if self.backend is not None:
            _check_choice("backend", self.backend, BACKENDS)
        if self.formulation is not None:
            _check_choice("formulation", self.formulation, FORMULATIONS)
        for cut in self.cuts or ():
            _check_choice("cut", cut, CUTS)
        if not (isinstance(self.gap, Real) and 0 <= self.gap < 1):
            raise InputError(f"The gap is {self.gap!r}: give a fraction from 0 to below 1.")
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 <= limit <= math.inf):
            raise InputError(f"The time limit is {limit!r}: give seconds, 0 or more.")
        if not (isinstance(self.seed, Integral) and 0 <= self.seed < 2**31):
            raise InputError(f"The seed is {self.seed!r}: give a whole number from 0 to 2³¹ − 1.")
        if not isinstance(self.solver, str | None):
            raise InputError(f"The solver is {self.solver!r}: give its name in cvxpy, as text.")
        if self.solver is not None and self.backend == "scip":
            raise InputError(f"The solver {self.solver!r} needs the backend 'cvxpy', not 'scip'.")

    @property
    def shapes_program(self) -> bool:
        """Whether any choice was made that only a solver of the conic program can honour."""
        choices = (self.backend, self.solver, self.formulation, self.cuts)
        return self.root_only or any(choice is not None for choice in choices)

    @property
    def uses_cvxpy(self) -> bool:
        return self.backend == "cvxpy" or self.solver is not None


def parse_cuts(cuts: str | Iterable[str] | None) -> tuple[str, ...] | None:
    """Cut families from a list or from text such as "polymatroid,cover", "all" or "none"."""
    if cuts is None:
        return None
    if not isinstance(cuts, Iterable):
        raise InputError(f"The cuts are {cuts!r}: give any of {listed(CUTS)}, or 'none'.")
    names = [str(name).strip() for name in (cuts.split(",") if isinstance(cuts, str) else cuts)]
    if names in (["none"], [""]):
        return ()
    return CUTS if names == ["all"] else tuple(dict.fromkeys(names))


def _check_choice(what: str, value: str, known: tuple[str, ...]) -> None:
    if value not in known:
        hint = did_you_mean(str(value), known)
        raise InputError(f"Unknown {what} {value!r}: choose from {listed(known)}.{hint}")
