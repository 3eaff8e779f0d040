"""What one solve leaves for the next solve of a like problem."""

from dataclasses import dataclass
from typing import Any

from locinv_conic.problems.base import Floats


@dataclass
class WarmStart:
    """A solve takes what fits its problem's shape, and puts its own in. Neither affects a proof."""

    design: Any = None
    duals: Floats | None = None  # of the items, at the root
