"""The solver's tuning. None of it bears on what is proved, only on how soon."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class MasterParams:
    """When a site's limits are a knapsack in the pricing, and not coupling rows.

    Attributes:
        knapsack_items: the most items that a full site may hold, with several products.
        knapsack_customers: likewise with one product, where a knapsack ties nothing together.
    """

    knapsack_items: float = 120.0
    knapsack_customers: float = 150.0


@dataclass(frozen=True)
class PricingParams:
    """How carefully sites are priced.

    Attributes:
        rough_effort: bounds that a block's search may compute while the duals are still moving.
        careful_effort: likewise, for a node's final bound.
        loss: the share of a node's open gap that inexact pricing may give away, over all blocks.
        headroom: how far above its dual, in units of its scale, an item's lanes are kept at hand.
        known_headroom: likewise, how far they are computed ahead.
        most_gathered: where more than this share of the known lanes is at hand, all are taken.
        few_lanes: up to this many, all lanes are computed at once.
        parallel_work: from this many lanes on, each counted by its oracle's cost, pricing takes
            two threads. It depends on no machine, so that results are the same everywhere.
        limit_items: from this many items a site on, the multipliers of a site's own limits are
            tuned while it is priced. With fewer, its load moves in jumps.
        limit_band: the share by which a site may miss such a limit without that.
        limit_step: the length of such a step, in units of the row's scale.
        limit_steps: the most for one site in one evaluation.
    """

    rough_effort: int = 40
    careful_effort: int = 300
    loss: float = 0.15
    headroom: float = 0.35
    known_headroom: float = 1.2
    most_gathered: float = 0.65
    few_lanes: int = 400_000
    parallel_work: int = 100_000
    limit_items: int = 40
    limit_band: float = 0.4
    limit_step: float = 1.0
    limit_steps: int = 3


@dataclass(frozen=True)
class VolumeParams:
    """The volume algorithm. A step size is a share of Polyak's step.

    Attributes:
        first_step_size: at the start of a node.
        most_rise: the share of the bound that a step aims to add, at most, below the root.
        least_rise: and at least.
        growth: of the step size after a success.
        decay: of it after `patience` failures in a row.
        pull: the share of the way back to the best duals, before each step.
        least_weight: of the newest subgradient in the direction.
        most_weight: likewise.
        least_primal_weight: of the newest solution in the relaxed one.
        boost_up: a row's scale grows by this while its subgradient agrees with the direction.
        boost_down: and shrinks by this when it does not.
        most_boost: in all.
        idle: a site that is less open has the multipliers of its limits tuned apart.
        root_steps: in one turn at the root; sites are fixed and designs tried between turns.
        node_steps: likewise at the other nodes.
    """

    first_step_size: float = 0.1
    most_rise: float = 0.02
    least_rise: float = 0.002
    growth: float = 1.15
    decay: float = 0.75
    patience: int = 3
    pull: float = 0.5
    least_weight: float = 0.06
    most_weight: float = 0.2
    least_primal_weight: float = 0.01
    boost_up: float = 1.05
    boost_down: float = 0.92
    most_boost: float = 1000.0
    root_steps: int = 40
    node_steps: int = 25
    idle: float = 0.2


@dataclass(frozen=True)
class BundleParams:
    """The bundle method. A step size is how far a dual moves, in units of its scale, for an item
    that is not served at all.

    Attributes:
        first_step_size: at the start of a node.
        probing_step_size: in strong branching.
        longest_step_size: which bounds the growth along a ray.
        recalled: stored columns that a node starts with, for each block.
        oldest: steps that a column may stay unused.
        least_closed: the share of the open gap that further steps must promise.
        window: steps that the root takes even so,
        window_items: from this many items on,
        window_closed: again and again while they close this share of its gap.
        sweeps: over the columns, in one solve of the master.
    """

    first_step_size: float = 0.2
    probing_step_size: float = 0.3
    longest_step_size: float = 1e4
    recalled: int = 300
    oldest: int = 4
    sweeps: int = 40
    least_closed: float = 0.2
    window: int = 8
    window_items: int = 1000
    window_closed: float = 0.05


@dataclass(frozen=True)
class SiftingParams:
    """The core of sites at the root of a large problem. Counts are for each site that opens.

    Attributes:
        least_lanes: that pay at the first duals, for a core to be worth it.
        joining: sites that may join the core in one round.
        kept: sites that stay in it, besides those that the relaxation opens.
        spare: sites that may join besides; twice as many may stay.
        least_outside: live sites for each one in the core, or else the tree takes them all.
        batch_lanes: that are computed at once when all sites are priced.
    """

    least_lanes: int = 3_000_000
    rounds: int = 40
    joining: float = 2.0
    kept: float = 4.0
    spare: int = 10
    least_outside: float = 0.5
    batch_lanes: int = 4_000_000


@dataclass(frozen=True)
class TreeParams:
    """Branching.

    Attributes:
        reliable: a region's pseudocosts are trusted after this many observations a side.
        most_probed: candidates that strong branching tries at one node.
        size_power: without strong branching, a region not yet tried counts for this power of
            its sites in doubt, since those of a small one have substitutes just outside it.
    """

    reliable: int = 4
    most_probed: int = 8
    size_power: float = 0.7


@dataclass(frozen=True)
class PrimalParams:
    """The search for designs.

    Attributes:
        table_cells: lane costs that local search may hold at once.
        most_swaps: pairs of items up to which every swap is tried.
        draws: random roundings, of which the best is improved.
        repairs: sets of sites that one rounding tries, each with more room than the last.
        linear_moves: moves that the linear program of an assignment starts with.
        integer_moves: moves that its integer program leaves open.
        integer_nodes: that program's limit.
        thorough: both are this many times greater for the sites of a node that has no others.
        aggregated_items: from this many items on, several products under rows start as one;
            without rows, from ten times as many.
        aggregated_nodes: the nodes of that search.
    """

    table_cells: int = 12_000_000
    most_swaps: int = 5_000_000
    draws: int = 8
    repairs: int = 4
    linear_moves: int = 1500
    integer_moves: int = 60
    integer_nodes: int = 30
    thorough: int = 3
    aggregated_items: int = 4000
    aggregated_nodes: int = 25


@dataclass(frozen=True)
class Params:
    master: MasterParams = field(default_factory=MasterParams)
    pricing: PricingParams = field(default_factory=PricingParams)
    volume: VolumeParams = field(default_factory=VolumeParams)
    bundle: BundleParams = field(default_factory=BundleParams)
    sifting: SiftingParams = field(default_factory=SiftingParams)
    tree: TreeParams = field(default_factory=TreeParams)
    primal: PrimalParams = field(default_factory=PrimalParams)
