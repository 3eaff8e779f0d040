"""What one solve leaves for the next solve of a like problem."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from locinv_conic.problems.base import Floats


class Solved(NamedTuple):
    """The best design and the bound with which a method left a problem."""

    design: Any
    bound: float
    method: str


@dataclass
class WarmStart:
    """A solve takes what fits its problem's shape, and puts its own in.

    Only `looser` bears on a proof. Whoever sets it vouches that every design of the next problem
    is one of that problem too, at the same cost.
    """

    design: Any = None
    duals: Floats | None = None  # of the items, at the root
    guess: Floats | None = None  # what that solve would have started them at, knowing nothing
    last: Solved | None = None
    looser: Solved | None = None

    def items_from(self, guess: Floats, same_sites: bool) -> Floats:
        """The last duals, moved as a guess from this problem's first design has moved.

        With the same sites, the two guesses differ only by what has changed in the costs. With
        others, each item's guess is noisy, and only their total says how far the duals must move.
        """
        if self.duals is None or self.guess is None or len(self.duals) != len(guess):
            return guess
        if same_sites:
            return self.duals + (guess - self.guess)
        before = float(np.abs(self.guess).sum())
        return self.duals * (np.abs(guess).sum() / before) if before else guess
