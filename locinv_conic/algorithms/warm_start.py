"""What one solve leaves for the next solve of a like problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locinv_conic.problems.base import Floats


@dataclass
class WarmStart:
    """A solve takes what fits its problem's shape, and puts its own in. Neither affects a proof."""

    design: Any = None
    duals: Floats | None = None  # of the items, at the root
    guess: Floats | None = None  # what that solve would have started them at, knowing nothing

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
