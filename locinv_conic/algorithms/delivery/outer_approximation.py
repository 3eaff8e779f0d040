"""Direct delivery as linear programs, with tangent planes in place of its cones."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from locinv_conic import backends
from locinv_conic.formulations.additions import with_additions
from locinv_conic.formulations.direct_delivery import approximate
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.delivery.plan import Plan
from locinv_conic.problems.siting import Siting
from locinv_conic.tracker import Tracker

# Tangents are laid at these multiples of a site's multipliers: close together where the optimum is.
SPREAD = 1.04 ** np.array([-24, -12, -6, -3, -2, -1, 0, 1, 2, 3, 6, 12, 24])


class Restriction(NamedTuple):
    """The part of a problem to solve: under this siting and these rows, on the `allowed` lanes."""

    siting: Siting
    allowed: Bools
    additions: Additions | None


def cut_in_rounds(
    problem: DirectDelivery,
    part: Restriction,
    guesses: list[Floats],
    options: Options,
    tracker: Tracker,
) -> None:
    """Solve, add tangents at the multipliers of the designs found, and repeat."""
    tangents: dict[int, set[tuple[float, float]]] = defaultdict(set)

    def add(multipliers: Floats, spread: Floats) -> None:
        for j in np.flatnonzero(multipliers.any(axis=0) & part.allowed.any(axis=1)).tolist():
            room, trip = multipliers[:, j]
            tangents[j].update((room * factor, trip) for factor in spread)
            tangents[j].update((room, trip * factor) for factor in spread)

    def to_design(is_open: Bools, site_of: Ints) -> Plan:
        add(np.array(problem.limit_multipliers(site_of)), SPREAD[::6])
        return problem.plan(is_open, site_of)

    for multipliers in guesses:
        add(multipliers, SPREAD)
    while not tracker.should_stop():
        known = sum(map(len, tangents.values()))
        program = approximate(problem, part.siting, part.allowed, tangents, to_design)
        backends.run(with_additions(program, part.additions), options, tracker)
        if sum(map(len, tangents.values())) == known:
            break
    tracker.notes[:] = dict.fromkeys(tracker.notes)
