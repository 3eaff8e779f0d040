"""The tuning of this search. None of it bears on what is proved, only on how soon."""

from dataclasses import dataclass, field

from locinv_conic.algorithms.records import record


@record
class AscentParams:
    """Subgradient steps. A step size is a share of Polyak's step.

    Attributes:
        steps: in one turn; sites and lanes are fixed between turns.
        turns: at most.
        least_closed: the share of the open gap that a turn must close for another to follow.
        growth: of the step size after a success.
        decay: of it after `patience` failures in a row.
        weight: of the newest subgradient in the direction.
        damping: its share in the direction's length, which bounds a step when that is short.
        pull: the share of the way back to the best duals, before each step.
        lift: how much further than any other the direction of the loads is followed. It changes
            the price of all room alike, and so hardly changes what a full site takes.
        most_rise: the share of the bound that a step aims to add, at most.
        least_rise: and at least.
        headroom: how far a dual may rise in one turn, in units of its scale.
        loss: the share of the open gap that inexact knapsacks may give away.
    """

    steps: int = 16
    turns: int = 8
    least_closed: float = 0.15
    first_step_size: float = 0.14
    growth: float = 1.08
    decay: float = 0.62
    patience: int = 2
    weight: float = 0.08
    damping: float = 0.008
    pull: float = 0.5
    lift: float = 50.0
    most_rise: float = 0.02
    least_rise: float = 0.0005
    headroom: float = 0.08
    loss: float = 0.1


def _from_afar() -> AscentParams:
    return AscentParams(
        steps=50,
        turns=4,
        least_closed=0.02,
        first_step_size=0.27,
        decay=0.75,
        patience=5,
        weight=0.13,
        lift=25.0,
        most_rise=0.03,
        headroom=0.7,
    )


def _along_the_ridge() -> AscentParams:
    return AscentParams(steps=40, turns=4, least_closed=0.02, lift=400.0)


@dataclass(frozen=True)
class AnnealingParams:
    """Heats are in units of what an item's second site typically costs more than its first.

    Attributes:
        sweeps: over the lanes. Sites that are tried again and again get more.
        most_moves: sweeps × items, which keeps one run short.
        lanes: that are tried, on average for each item.
        penalty_rise: of an overfull site, in one sweep.
    """

    sweeps: int = 300
    most_moves: int = 2_000_000
    lanes: float = 4.0
    penalty_rise: float = 0.1
    first_heat: float = 0.3
    last_heat: float = 0.05


@dataclass(frozen=True)
class Params:
    """Work is counted in lanes looked at, and a heuristic's share is of the tree's.

    Attributes:
        most_lanes: of a problem that is solved here.
        most_probed: choices that strong branching tries at one node.
        reliable: a choice's pseudocosts are trusted after this many observations.
        call_work: what a call from Python is worth.
        parallel_work: of a child, from which on its sibling takes a second thread.
        fading: of the shares with each failure.
        least_favour: that is left of them.
        part_items: in the first part of a design that is solved afresh; then as many as are easy.
        part_nodes: the limit of that search.
    """

    at_root: AscentParams = field(default_factory=_from_afar)
    to_finish_root: AscentParams = field(default_factory=_along_the_ridge)
    at_nodes: AscentParams = field(default_factory=AscentParams)
    annealing: AnnealingParams = field(default_factory=AnnealingParams)
    most_lanes: int = 400_000
    most_probed: int = 3
    reliable: int = 1
    call_work: int = 25_000
    parallel_work: int = 400_000
    annealing_share: float = 0.15
    diving_share: float = 0.1
    part_share: float = 0.7
    fading: float = 0.98
    least_favour: float = 0.25
    part_items: int = 60
    part_nodes: int = 25
