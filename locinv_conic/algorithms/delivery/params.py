"""The tuning of the search for the deterministic models. None of it affects what is proved."""

from dataclasses import dataclass

from locinv_conic.algorithms.records import record


@record
class VolumeParams:
    """The volume algorithm.

    Attributes:
        weight: of each new subgradient in the direction, and of each new solution in the mean.
        first_step_size: as a share of the way to the target.
        growth: of the step size after a serious step, which is one that raises the bound.
        patience: null steps in a row, after which the step size is multiplied by `decay`.
        least_step_size: the ascent ends below this.
        sweeps: over the user's variables, to settle them in each step.
    """

    weight: float = 0.1
    first_step_size: float = 0.3
    growth: float = 1.2
    patience: int = 8
    decay: float = 0.66
    least_step_size: float = 1e-5
    sweeps: int = 4


@dataclass(frozen=True)
class ScaleParams:
    """How far each kind of multiplier moves in a step, beside a customer's.

    Attributes:
        limit: a site's limit moves all of its lanes at once, so its steps are short.
        supplier: the reward for using one must grow to a link's cost, far above a lane's.
        coupling_row: divided by the row's squared length.
        site_term: the weight in that length of a coefficient on a site, beside one on a lane.
    """

    limit: float = 0.1
    supplier: float = 10.0
    coupling_row: float = 3.0
    site_term: float = 0.15


@dataclass(frozen=True)
class SearchParams:
    """The tree over suppliers and sites.

    Attributes:
        root_steps, node_steps, leaf_steps: the most steps of an ascent there.
        nodes_per_dive: how often a design is sought by rounding.
        split: the switch to branch on is the one whose mean is nearest to this.
        least_fraction: a mean that is nearer than this to a whole number is not branched on.
        first_reach: a leaf is first searched for designs within this share of its bound.
        reach_growth: of that distance, each time that there is none.
        rough_gap: to which a leaf is solved when rounding gives no design that meets the rules.
        patience: after as many nodes without a design, a MIP solver is asked for one.
        packing_work: pairs of customers that the tabu search may look at, in all of its steps.
    """

    root_steps: int = 1500
    node_steps: int = 80
    leaf_steps: int = 400
    nodes_per_dive: int = 50
    split: float = 0.6
    least_fraction: float = 0.1
    first_reach: float = 2e-3
    reach_growth: float = 1.5
    rough_gap: float = 0.01
    patience: int = 300
    packing_work: int = 40_000_000


@record
class TabuParams:
    """The tabu search for an assignment that fits.

    Attributes:
        rise: of the penalty on a limit, in each step that passes it.
        fall: of every penalty, in each step that passes none.
        tenure: a customer that has moved stays put for up to this many steps more.
    """

    rise: float = 1.1
    fall: float = 0.5
    tenure: int = 5


@dataclass(frozen=True)
class PartitionParams:
    """Sharing customers out among sites that barely have room.

    Attributes:
        root_steps, node_steps: the most steps of an ascent there.
        first_reach: designs are first sought within this share of the bound.
        reach_growth: of that distance, each time that there is none.
        refixing: a node ascends again if fixing leaves less than this share of its choices.
        most_sets: a node with more sets to list than this is split instead.
        work: steps of the knapsack searches in one ascent or listing, or of one search for a
            cover. That is a fraction of a second.
        most_nodes: after as many, the leaf goes to the MIP solver.
    """

    root_steps: int = 600
    node_steps: int = 150
    first_reach: float = 1e-3
    reach_growth: float = 1.25
    refixing: float = 0.7
    most_sets: int = 20_000
    work: int = 20_000_000
    most_nodes: int = 20_000
