"""The table of rules, and the groups of sites and customers that it names."""

from functools import cached_property

import numpy as np

from locinv_conic.errors import did_you_mean
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.lanes import Lanes, blocks
from locinv_conic.problems.rules import LANE_MEASURES, MEASURES, SITE_MEASURES, Rule
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.lanes import NO_DISTANCES
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.table import Table, shown

_TAKES = {
    "customers": LANE_MEASURES,
    "product": LANE_MEASURES,
    "within": ("volume", "share"),
}


def read_rules(inputs: Inputs, location: Ints, demand: Floats, lanes: Lanes) -> tuple[Rule, ...]:
    """`location` is the site of each copy; `demand` is scenarios × products × customers."""
    table = inputs.table("rules")
    if table is None:
        return ()
    sites, customers = _Groups(inputs, table, "site"), _Groups(inputs, table, "customer")
    names, measures = inputs.text(table, "name"), inputs.text(table, "measure")
    low, high, within = (inputs.column(table, name) for name in ("at_least", "at_most", "within"))
    product, rules = inputs.positions(table, "product"), []
    for row, (name, measure) in enumerate(zip(names, measures, strict=True)):
        if name in names[:row]:
            first = table.frame.index[names.index(name)]
            raise table.fault(row, "name", f"{name!r} is already the name of row {first}.")
        _check_columns(table, row, measure)
        _check_sides(table, row, measure, low[row], high[row])
        rule = Rule(
            name,
            measure,
            at_least=float(np.fmax(low[row], -np.inf)),
            at_most=float(np.fmin(high[row], np.inf)),
            sites=sites.members(row)[location],
            customers=customers.members(row),
            product=int(product[row]),
            within=float(np.fmin(within[row], np.inf)),
        )
        _check_demand(inputs, table, row, rule, demand)
        rules.append(rule)
    for row in np.flatnonzero([rule.needs_distances for rule in rules])[:1]:
        _check_distances(inputs, table, int(row), lanes, location)
    return tuple(rules)


class _Groups:
    """What a rule may name in its column `sites` or `customers`."""

    def __init__(self, inputs: Inputs, rules: Table, kind: str) -> None:
        self.inputs, self.rules, self.kind = inputs, rules, kind
        self.table = inputs.sites if kind == "site" else inputs.customers
        self.named = inputs.text(rules, f"{kind}s")

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The rows of each group, by its name in folded case."""
        groups: dict[str, list[int]] = {}
        for row, cell in enumerate(self.inputs.text(self.table, "group")):
            for name in filter(None, map(str.strip, cell.split(","))):
                groups.setdefault(folded(name), []).append(row)
        return groups

    def members(self, row: int) -> Bools:
        name, column = self.named[row], f"{self.kind}s"
        members = np.full(len(self.table), not name)
        if name:
            group, own = self.groups.get(folded(name)), self._own_row(name)
            if group is None and own is None:
                raise self.rules.fault(row, column, self._unknown(name))
            if group and own and group != own:
                message = f"{name!r} is both a group and a {self.kind}. It is taken as the group."
                self.inputs.warn(str(self.rules.fault(row, column, message)))
            members[group or own] = True
        return members

    def _own_row(self, name: str) -> list[int] | None:
        found = (int(self.inputs.lookup(keys, [name])[0]) for keys in self.inputs.keys(self.kind))
        return next(([row] for row in found if row >= 0), None)

    def _unknown(self, name: str) -> str:
        cells = set(self.inputs.text(self.table, "group"))
        groups = sorted({part.strip() for cell in cells for part in cell.split(",")} - {""})
        hint = did_you_mean(name, groups) or did_you_mean(name, self.inputs.names(self.kind))
        if "," in name:
            hint = f" A rule names one: for several {self.kind}s, put them in a group."
        hint = hint or (" Leave the cell empty for all." if folded(name) == "all" else "")
        return f"there is no group or {self.kind} {shown(name)} in {self.table.source}.{hint}"


def _check_columns(table: Table, row: int, measure: str) -> None:
    known = (*SITE_MEASURES, *LANE_MEASURES)
    if measure not in known:
        raise table.fault(row, "measure", f"{shown(measure)} is not one of {', '.join(known)}.")
    for column, measures in _TAKES.items():
        value = table.frame[column].iloc[row] if column in table else ""
        given = value != "" if isinstance(value, str) else np.isfinite(value)
        if given and measure not in measures:
            raise table.fault(
                row,
                column,
                f"{shown(value)} has no meaning for the measure {measure}, only for "
                f"{' or '.join(measures)}. Leave the cell empty.",
            )


def _check_sides(table: Table, row: int, measure: str, low: float, high: float) -> None:
    if np.isnan(low) and np.isnan(high):
        column = "at_most" if "at_most" in table and "at_least" not in table else "at_least"
        raise table.fault(row, column, "the cell is empty. A rule needs at_least, at_most or both.")
    if low > high:
        raise table.fault(row, "at_least", f"{low:,.10g} is above the at_most of {high:,.10g}.")
    for column, side in (("at_least", low), ("at_most", high)):
        if measure == "share" and 1 < side < np.inf:
            advice = f" For {side:g} per cent, write {side / 100:g}." if side <= 100 else ""
            raise table.fault(row, column, f"{side:.10g} is not a share from 0 to 1.{advice}")


def _check_demand(inputs: Inputs, table: Table, row: int, rule: Rule, demand: Floats) -> None:
    """A share of nothing is 0, which is no use as a lower limit."""
    if MEASURES[rule.measure].is_relative and rule.at_least > 0:
        for s in np.flatnonzero([not rule.on_demand(layer).any() for layer in demand])[:1]:
            scenarios = inputs.names("scenario")
            where = f" in scenario {scenarios[s]!r}" if scenarios else ""
            message = f"the customers of this rule have no demand{where}, so no {rule.measure}."
            raise table.fault(row, "customers", message)


def _check_distances(inputs: Inputs, table: Table, row: int, lanes: Lanes, location: Ints) -> None:
    """Each lane needs one known length."""
    column = "measure" if MEASURES[table.frame["measure"].iloc[row]].per_length else "within"
    rule = f"{shown(table.frame[column].iloc[row])} needs"
    if lanes.lengths is None:
        raise table.fault(row, column, f"{rule} distances, and lanes have none. {NO_DISTANCES}")
    if lanes.lengths.complete:
        return
    layers = np.maximum(lanes.layers, lanes.lengths.layers)
    runs = blocks(np.arange(lanes.shape[0]), lanes.shape[1])
    every = ((run[:, None], np.arange(lanes.shape[1])) for run in runs)
    for j, i in every if lanes.pairs is None else [lanes.pairs]:
        distance = lanes.distance(j, i)
        for s, p in np.ndindex(*layers):
            exists = np.isfinite(lanes.unscaled_cost(s, p, j, i))
            for at in np.argwhere(exists & (lanes.lengths(s, p, j, i) != distance))[:1]:
                site, customer = (ends[tuple(at)] for ends in np.broadcast_arrays(j, i))
                known = np.isfinite(lanes.lengths(s, p, site, customer))
                raise table.fault(
                    row,
                    column,
                    f"{rule} one distance for each lane, but that from "
                    f"{inputs.names('site')[location[site]]!r} to "
                    f"{inputs.names('customer')[customer]!r} "
                    f"{'differs by product or scenario' if known else 'is not given'}.",
                )
