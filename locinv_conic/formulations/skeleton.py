"""The part of the program that direct delivery and three echelons share."""

from collections.abc import Callable, Hashable

import numpy as np

from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.program import Builder, Formulation
from locinv_conic.formulations.siting import (
    add_assignment,
    add_lane_rules,
    add_sites,
    add_volume_limits,
    chosen_sites,
)
from locinv_conic.options import Options
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import Siting


class Skeleton:
    """Sites and lanes under all of a siting's rules. `lane_cost` is ∞ where there is no lane."""

    def __init__(self, siting: Siting, lane_cost: Floats, demand: Floats, distance: Floats) -> None:
        self.builder, self.siting = Builder(), siting
        self.sites = add_sites(self.builder, siting)
        self.lanes = add_assignment(self.builder, siting, self.sites, np.isfinite(lane_cost))
        add_volume_limits(self.builder, siting, self.sites, [self.lanes], [demand])
        lanes, volume = self.lanes[None], demand[None]
        add_lane_rules(self.builder, siting, self.sites, lanes, volume, lambda j, i: distance[j, i])
        cheap = np.sort(lane_cost, axis=0)[:2]
        self.typical_cost = siting.fixed_cost.min() + cheap[np.isfinite(cheap)].sum() / len(cheap)

    def charge_lanes(self, cost: Floats, where: Bools | bool = True) -> None:
        charged = (self.lanes >= 0) & where
        self.builder.charge(self.lanes[charged], cost[charged])

    def finish(self, to_design: Callable[[Bools, Ints, Floats], object]) -> Formulation:
        """`to_design` takes the open sites, each customer's site, and the values of all columns."""

        def decode(values: Floats) -> object:
            return to_design(values[self.sites] > 0.5, chosen_sites(values, self.lanes), values)

        def named_lanes() -> dict[Hashable, int]:
            sites, customers = self.siting.sites.names, self.siting.customers.names
            lanes = np.argwhere(self.lanes >= 0)
            return {(customers[i], sites[j]): int(self.lanes[j, i]) for j, i in lanes}

        opened = dict(zip(self.siting.sites.names, self.sites.tolist(), strict=True))
        program = self.builder.build(self.typical_cost, pools_stock=False)
        by_site = self.builder.by_site(self.sites, self.lanes[None, None])
        return Formulation(program, decode, opened, named_lanes, by_site)


def is_plain(options: Options) -> bool:
    """Whether the formulation is wanted without anything that only strengthens it."""
    refuse_pairwise(options)
    return options.formulation == "paper"


def refuse_pairwise(options: Options) -> None:
    if options.formulation == "pairwise":
        raise NotApplicableError(
            "The pairwise formulation is for correlated demand, and demand is certain in this "
            "model. Use the formulation 'strengthened' or 'paper'."
        )
