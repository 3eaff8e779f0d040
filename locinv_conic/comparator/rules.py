"""The measures of the rules, written a second time from their definitions."""

import numpy as np

from locinv_conic.comparator.costs import SLACK
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.rules import Rule
from locinv_conic.problems.siting import Siting


def may_open(siting: Siting, is_open: Bools) -> bool:
    """Whether a set of sites keeps to status, sizes, counts and the rules on sites."""
    for location in set(siting.location[is_open | (siting.status == 1)].tolist()):
        if is_open[siting.location == location].sum() != 1:
            return False
    most = len(is_open) if siting.max_sites is None else siting.max_sites
    if (is_open & (siting.status == -1)).any() or not siting.min_sites <= is_open.sum() <= most:
        return False
    each = {"open_sites": np.ones(len(is_open)), "fixed_cost": siting.fixed_cost}
    rules = (rule for rule in siting.rules if rule.measure in each)
    return all(holds(rule, each[rule.measure][is_open & rule.sites].sum()) for rule in rules)


def lane_rules(siting: Siting) -> list[Rule]:
    return [rule for rule in siting.rules if rule.measure not in ("open_sites", "fixed_cost")]


def contribution(rule: Rule, site: int, served: Bools, volume: Floats, distance: Floats) -> Floats:
    """What a site adds to a rule for each of the sets `served` (sets × products × customers).

    `volume` is products × customers, and `distance` is from this site to each customer.
    """
    of_product = np.array([rule.product in (-1, p) for p in range(len(volume))])
    asked = volume * np.outer(of_product, rule.customers)
    if not rule.sites[site] or not asked.any():
        return np.zeros(len(served))
    sent = (served * asked).sum(axis=1)
    if rule.measure == "average_distance":
        return sent @ np.nan_to_num(distance, posinf=0.0) / asked.sum()
    near = sent[:, ~(distance > rule.within * SLACK)].sum(axis=1)
    return near / asked.sum() if rule.measure == "share" else near


def holds(rule: Rule, value: Floats | float) -> Bools:
    return np.logical_and(value * SLACK >= rule.at_least, value <= rule.at_most * SLACK)
