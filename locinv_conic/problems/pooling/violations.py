"""Each limit that a risk-pooling design breaks, as a sentence."""

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.problems.base import TOLERANCE
from locinv_conic.problems.pooling.cost import Evaluation
from locinv_conic.problems.pooling.supply import Supply


def violations(found: Evaluation) -> list[str]:
    problem, design, siting = found.problem, found.design, found.problem.siting
    broken = siting.opening_violations(design.is_open) + _lanes(found)
    for s, state in enumerate(found.pools):
        where, reserved = problem.where(s), problem.volume @ state.reorder_point
        broken += siting.serving_violations(
            design.is_open, found.flows(s), where, problem.needed[s]
        )
        broken += [
            f"Site {siting.label(j)} needs room for {reserved[j]:,.10g} units{where} before any "
            f"order arrives, but its capacity is {problem.capacity[j]:,.10g}."
            for j in np.flatnonzero(state.overfull)
        ]
    if problem.supply is not None:
        broken += _feeding(found, problem.supply) + _supplied(found, problem.supply)
    return broken + _ties(found) + _regret(found)


def _lanes(found: Evaluation) -> list[str]:
    problem, siting = found.problem, found.problem.siting
    sites, customers = siting.sites.names, siting.customers.names
    missing = np.isinf(found.lane_cost)
    return [
        f"Customer {customers[i]!r} has no site{problem.where(s, p)}."
        for s, p, i in zip(*np.nonzero(problem.required & (found.design.site_of < 0)), strict=True)
    ] + [
        f"There is no lane within max_distance from {sites[j]!r} to "
        f"{customers[i]!r}{problem.where(s, p)}."
        for s, p, j, i in zip(*(axis[missing] for axis in found.items), strict=True)
    ]


def _feeding(found: Evaluation, supply: Supply) -> list[str]:
    problem, fed = found.problem, found.supplier_of
    sites, suppliers = problem.siting.sites.names, supply.places.names
    broken = [
        f"Site {sites[j]!r} has no supplier{problem.where(s, p)}."
        if fed[s, p, j] < 0
        else f"Supplier {suppliers[fed[s, p, j]]!r} cannot feed site {sites[j]!r}"
        f"{problem.where(s, p)}: it has no lane there, or does not make the product."
        for s, p, j in np.argwhere(found.stacked("used") & np.isinf(found.term("inbound_cost")))
    ]
    if problem.joint_safety_stock:
        mixed = ((fed >= 0) & (fed != fed.max(axis=1, keepdims=True))).any(axis=1)
        for s, j in np.argwhere(mixed):
            names = listed(suppliers[k] for k in np.unique(fed[s, :, j]) if k >= 0)
            broken.append(
                f"Site {sites[j]!r} is fed by {names}{problem.where(s)}, but with "
                "product_correlation one supplier feeds all of its products."
            )
    return broken


def _supplied(found: Evaluation, supply: Supply) -> list[str]:
    problem, names = found.problem, supply.places.names
    volume = found.supplied * problem.volume[:, None]
    total = volume.sum(axis=1)
    return [
        f"Supplier {names[k]!r} sends {total[s, k]:,.10g} units a year{problem.where(s)}, above "
        f"its throughput of {supply.throughput[k]:,.10g}."
        for s, k in np.argwhere(total > supply.throughput * (1 + TOLERANCE))
    ] + [
        f"Supplier {names[k]!r} makes {volume[s, p, k]:,.10g} units a year{problem.where(s, p)}, "
        f"above its throughput of {supply.product_throughput[p, k]:,.10g} in production."
        for s, p, k in np.argwhere(volume > supply.product_throughput * (1 + TOLERANCE))
    ]


def _ties(found: Evaluation) -> list[str]:
    problem, site_of = found.problem, found.design.site_of
    if not problem.tied_axes:
        return []
    differs = site_of != site_of.max(axis=problem.tied_axes, keepdims=True)
    moved = (differs & (site_of >= 0)).any(axis=(0, 1))
    partly = (differs & found.left_out).any(axis=(0, 1))
    return [
        f"Customer {problem.siting.customers.names[i]!r} "
        f"{'changes site' if moved[i] else 'is served in part'}, against fixed_assignment."
        for i in np.flatnonzero(moved | partly)
    ]


def _regret(found: Evaluation) -> list[str]:
    totals, limits = found.scenario_costs, found.problem.cost_limits
    return [
        f"The design costs {totals[s]:,.10g}{found.problem.where(int(s))}, above the "
        f"{limits[s]:,.10g} that max_regret allows."
        for s in np.flatnonzero(totals > limits * (1 + TOLERANCE))
    ]
